//! What every switch treatment asks of a model's guards.

use crate::model::{Point, Switches};
use crate::vector::{carve, dot};
use crate::{Error, Model};

#[inline(always)]
pub(super) fn count(model: &dyn Model) -> usize {
    match model.switches() {
        Some(switches) => switches.count(),
        None => 0,
    }
}

/// The guards of a model that is known to have some.
#[inline(always)]
pub(super) fn of(model: &dyn Model) -> &dyn Switches {
    model.switches().expect("this treatment is refused for a model without guards")
}

pub(super) fn has_resets(model: &dyn Model) -> bool {
    (0..count(model)).any(|guard| of(model).reset(guard).is_some())
}

/// The flag of the side that a point lies on.
#[inline(always)]
pub(super) fn side(switches: &dyn Switches, guard: usize, t: f64, x: &[f64]) -> f64 {
    f64::from(switches.threshold(guard).is_on(switches.guard(guard, t, x)))
}

/// Sets the flag of each guard to the side that a point lies on.
#[inline(always)]
pub(super) fn classify(model: &dyn Model, t: f64, x: &[f64], flags: &mut [f64]) {
    for (guard, flag) in flags.iter_mut().enumerate() {
        *flag = side(of(model), guard, t, x);
    }
}

pub(super) fn check_start(model: &dyn Model, t: f64, x: &[f64]) -> Result<(), Error> {
    let beyond =
        |&guard: &usize| of(model).reset(guard).is_some() && of(model).guard(guard, t, x) < 0.0;
    (0..count(model)).find(beyond).map_or(Ok(()), |guard| Err(Error::BeyondReset { guard }))
}

/// σ = ∇g·f + ∂g/∂t, the rate at which a guard changes. Leaves f and ∇g in the first two vectors
/// of `scratch`, and lends the model the rest.
pub(super) fn rate(model: &dyn Model, guard: usize, at: Point, scratch: &mut [f64]) -> f64 {
    let ([f, gradient], scratch) = carve(scratch, at.x.len());
    model.tendency(at, f, scratch);
    of(model).guard_gradient(guard, at.t, at.x, gradient) + dot(gradient, f)
}
