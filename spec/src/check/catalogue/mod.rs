//! From a fixture's `subject` to a [`Subject`]. Only here do the models meet their oracles.

mod amended;
mod choices;
mod closed;
mod convection;
mod entry;
mod fields;
mod label;
mod model;
mod nonsmooth;
mod presets;
mod scalar;
mod setting;
mod spec;
mod stepped;
mod two_state;
mod xu;

use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use amended::Amended;
pub(crate) use choices::Solution;
pub(crate) use convection::ConvectingColumn;
#[cfg(feature = "cli")]
pub(crate) use presets::{built_in_subjects, open_built_in};
pub(crate) use spec::SubjectSpec;

use super::claims::quantity::Quantity;
use crate::external::External;
use crate::{ModelError, Run, Subject};

/// A subject, with what claims can ask of it beyond the audit's interface.
pub(crate) trait Bound: Subject + Send {
    /// The one output at `x`, with its gradient written to `gradient`.
    fn cost_and_gradient(
        &mut self,
        x: &[f64],
        run: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        let (cost, slope) = (self.forward(x, run)?, self.adjoint(x, &[1.0], run)?);
        if cost.len() != 1 || slope.len() != gradient.len() {
            let message = "a cost is one number, and its gradient has one for each input";
            return Err(ModelError::Broken(message.into()));
        }
        gradient.copy_from_slice(&slope);
        Ok(cost[0])
    }

    /// The column of air, if the subject is shallow convection.
    fn convection(&self) -> Option<&ConvectingColumn> {
        None
    }

    /// The time of each level; none if the subject does not tell.
    fn times(&self, _run: Run) -> Vec<f64> {
        Vec::new()
    }

    /// The typed error in which the last call ended.
    fn last_error(&self) -> Option<&saltus_impl::Error> {
        None
    }

    /// Where the outputs jump as the one input varies.
    fn jumps(&self, _run: Run, _side: Side) -> Result<Vec<Jump>, String> {
        Err("the subject has no closed form for its jumps".into())
    }

    /// A quantity of a finite perturbation, where the oracle has a formula of its own for it.
    fn closed_form(
        &self,
        _quantity: Quantity,
        _x: &[f64],
        _perturbation: f64,
        _run: Run,
    ) -> Option<Result<f64, String>> {
        None
    }
}

impl Bound for External {}

/// A discontinuity of the outputs, and so a delta function in their derivative.
pub(crate) struct Jump {
    pub at: f64,
    pub by: Vec<f64>,
}

/// The value given to a factor that jumps at the very point of its delta function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Side {
    /// Its limit from below.
    Below,
    /// Its limit from above.
    Above,
    /// The mean of the two.
    Mean,
}

/// An oracle's or a model's error, as a fixture's author reads it.
fn text(error: impl ToString) -> String {
    error.to_string()
}

fn expect_length(x: &[f64], len: usize) -> Result<(), ModelError> {
    let broken = || ModelError::Broken(format!("got {} numbers where {len} belong", x.len()));
    (x.len() == len).then_some(()).ok_or_else(broken)
}
