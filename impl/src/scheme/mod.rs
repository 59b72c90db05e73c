//! Time-stepping schemes, each with its tangent and adjoint.

use std::any::Any;

use crate::{Error, Model, Step};

mod adams_bashforth;
mod band;
mod field;
mod implicit;
mod leapfrog;
mod radau;
mod runge_kutta;

pub use adams_bashforth::{AdamsBashforth, AdamsBashforthMoulton};
pub use field::Field;
pub(crate) use field::FieldSpace;
pub use implicit::Implicit;
pub use leapfrog::Leapfrog;
pub(crate) use radau::Radau;
pub use runge_kutta::RungeKutta;

/// A way to step through a smooth vector field. The switch treatment chooses the field.
///
/// A scheme's *state* is x followed by [`memory`](Self::memory) more vectors of the same length,
/// which start as zeros. A multistep scheme is thus a one-step map of its state, and one reverse
/// sweep serves all.
pub trait Scheme: Any + Send + Sync {
    /// What error messages call the scheme.
    fn name(&self) -> &str;

    /// The order of convergence that it claims on a smooth model.
    fn order(&self) -> u32;

    /// How many vectors it carries from one step to the next beside x.
    fn memory(&self) -> usize {
        0
    }

    /// Whether its step holds the Jacobian, so that its derivative needs the model's
    /// [`Curvature`](crate::model::Curvature).
    fn is_implicit(&self) -> bool {
        false
    }

    /// How many numbers a step records for its tangent and adjoint, beside x.
    fn record_len(&self, _model: &dyn Model) -> usize {
        0
    }

    /// How much scratch space the three methods below need.
    fn scratch_len(&self, _model: &dyn Model) -> usize {
        0
    }

    /// Advances `state` by one step, and fills `record`.
    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        record: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Error>;

    /// Multiplies `dstate` by the Jacobian of a step that was taken.
    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], scratch: &mut [f64]);

    /// Multiplies `statebar` by the transpose of that Jacobian.
    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], scratch: &mut [f64]);
}

/// What is kept of a step for its derivatives.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Taken<'a> {
    /// The step.
    pub step: Step,
    /// x at its start.
    pub x: &'a [f64],
    /// What [`Scheme::step`] recorded.
    pub record: &'a [f64],
}

/// A family of schemes of which Euler's, forward or backward, is the simplest.
pub(crate) trait Euler: Scheme + Clone {
    /// Whether a step evaluates f once, and has no memory.
    fn is_euler(&self) -> bool;
}
