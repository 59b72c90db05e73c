use super::{Field, Scheme, Taken};
use crate::error::require;
use crate::vector::{add_scaled, carve};
use crate::{Error, Step};

/// Leapfrog with the Robert-Asselin filter, started by an Euler step.
///
/// With y the filtered state, and y_0 = x_0:
///
/// ```text
/// x_(n+1) = y_(n-1) + 2h·f(x_n)
/// y_n     = x_n + α·(x_(n+1) - 2x_n + y_(n-1))
/// ```
///
/// Outputs read the unfiltered x. The order is 2 without the filter. With a fixed α > 0 it
/// falls to 1 as h → 0.
//
// The memory is m = y_n - α·x_(n+1), the part of y_n that does not hold f. So f enters x alone,
// and the adjoint applies Jᵀ to a vector that it already has, in one pass like the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leapfrog {
    alpha: f64,
    /// The factor of x_n inside the filter.
    middle: f64,
    starts_from_x1: bool,
}

impl Leapfrog {
    /// The scheme with filter coefficient `alpha`.
    pub fn new(alpha: f64) -> Result<Self, Error> {
        require((0.0..1.0).contains(&alpha), "the filter's alpha", "at least 0 and below 1")?;
        Ok(Self { alpha, middle: -2.0, starts_from_x1: false })
    }

    /// With +2x_n in the filter, as Taylor (1991) prints it. It diverges as h → 0.
    #[must_use]
    pub fn misprinted_sign(self) -> Self {
        Self { middle: 2.0, ..self }
    }

    /// With x_2 = x_1 + 2h·f(x_1), as Taylor (1991) prints it. It has order 1.
    #[must_use]
    pub fn misprinted_start(self) -> Self {
        Self { starts_from_x1: true, ..self }
    }

    /// The factors of x_0 and of x_1 in the first memory.
    fn first_memory(self) -> (f64, f64) {
        if self.starts_from_x1 { (0.0, 1.0 - self.alpha) } else { (1.0, -self.alpha) }
    }

    /// The first step. It is linear in f and x, so the tangent shares it.
    fn start(self, h: f64) -> impl Fn(f64, f64, f64) -> (f64, f64) + Copy {
        let (of_old, of_new) = self.first_memory();
        move |f, x, _| {
            let new = x + h * f;
            (new, of_old * x + of_new * new)
        }
    }

    /// Any later step, shared likewise.
    fn leap(self, h: f64) -> impl Fn(f64, f64, f64) -> (f64, f64) + Copy {
        let (Self { alpha, middle, .. }, span) = (self, 2.0 * h);
        move |f, x, memory| {
            let y = memory + alpha * x;
            (y + span * f, x + alpha * (y + middle * x))
        }
    }
}

impl Scheme for Leapfrog {
    fn name(&self) -> &str {
        "the leapfrog scheme"
    }

    fn order(&self) -> u32 {
        if self.alpha == 0.0 { 2 } else { 1 }
    }

    fn memory(&self) -> usize {
        1
    }

    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        _: &mut [f64],
        _: &mut [f64],
    ) -> Result<(), Error> {
        let vectors = carve(state, field.dim()).0;
        match step.index {
            0 => field.update_with_tendency(step.t, vectors, self.start(step.h)),
            _ => field.update_with_tendency(step.t, vectors, self.leap(step.h)),
        }
        Ok(())
    }

    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], _: &mut [f64]) {
        let (Taken { step, x, .. }, vectors) = (taken, carve(dstate, field.dim()).0);
        match step.index {
            0 => field.update_with_tangent(step.t, x, vectors, self.start(step.h)),
            _ => field.update_with_tangent(step.t, x, vectors, self.leap(step.h)),
        }
    }

    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], _: &mut [f64]) {
        let Taken { step: Step { index, t, h, .. }, x, .. } = taken;
        let [xbar, memorybar] = carve(statebar, field.dim()).0;
        if index == 0 {
            let (of_old, of_new) = self.first_memory();
            add_scaled(xbar, of_new, memorybar);
            let update = move |product, new, memory| (new + h * product + of_old * memory, 0.0);
            field.update_with_adjoint(t, x, [xbar, memorybar], update);
        } else {
            let (alpha, kept, span) = (self.alpha, 1.0 + self.alpha * self.middle, 2.0 * h);
            let update = move |product, new, memory| {
                let y = new + alpha * memory;
                (alpha * y + kept * memory + span * product, y)
            };
            field.update_with_adjoint(t, x, [xbar, memorybar], update);
        }
    }
}
