//! What the claims can ask of a subject.

use schemars::JsonSchema;
use serde::Deserialize;

use super::quantity::Quantity;
use crate::external::External;
use crate::{ModelError, Run, Subject};

/// A subject, with what claims can ask of it beyond the audit's interface.
pub(crate) trait Measurable: Subject + Send {
    /// The one output at `x`, with its gradient written to `gradient`.
    fn cost_and_gradient(
        &mut self,
        x: &[f64],
        run: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        in_two_runs(self, x, run, gradient)
    }

    /// The stored states of which the subject's `x0` is one, if it comes from a data file.
    fn dataset(&self) -> Option<&dyn Dataset> {
        None
    }

    /// The time of each level; none if the subject does not tell.
    fn times(&self, _run: Run) -> Vec<f64> {
        Vec::new()
    }

    /// How many of the first inputs are the state, if it tells. The rest are parameters.
    fn variables(&self) -> Option<usize> {
        None
    }

    /// Moves each result by its estimated error from now on, or stops that. Returns whether the
    /// subject is a computed solution, which alone has such an estimate.
    fn displace(&mut self, _displaced: bool) -> bool {
        false
    }

    /// How often it has evaluated its rates or a product with their Jacobian, if it counts that.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    fn evaluations(&self) -> u64 {
        0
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

impl Measurable for External {}

/// A cost by the forward model, and its gradient by the adjoint.
pub(super) fn in_two_runs(
    subject: &mut (impl Subject + ?Sized),
    x: &[f64],
    run: Run,
    gradient: &mut [f64],
) -> Result<f64, ModelError> {
    let (cost, slope) = (subject.forward(x, run)?, subject.adjoint(x, &[1.0], run)?);
    if cost.len() != 1 || slope.len() != gradient.len() {
        let message = "a cost is one number, and its gradient has one for each input";
        return Err(ModelError::Broken(message.into()));
    }
    gradient.copy_from_slice(&slope);
    Ok(cost[0])
}

/// Numbered vertical profiles, any of which can be a first guess or the truth of an experiment.
pub(crate) trait Dataset {
    /// Each profile's number and state.
    fn profiles(&self) -> Vec<(usize, Vec<f64>)>;

    /// The number of the one that is the subject's `x0`.
    fn own(&self) -> usize;

    /// The state of the profile with this `number`.
    fn profile(&self, number: usize) -> Result<Vec<f64>, String>;

    /// The same model on each profile that its switch acts on.
    fn active(&self) -> Vec<Box<dyn Measurable>>;

    /// The branch that the model takes at `x`, in words.
    fn branch(&self, x: &[f64]) -> String;

    fn labels(&self) -> Labels;
}

/// What plots and tables call the parts of a [`Dataset`].
#[derive(Clone, Copy)]
pub(crate) struct Labels {
    /// The unit of each variable.
    pub units: &'static [&'static str],
    /// The model's outputs at the truth.
    pub observed: &'static str,
    /// What its branches decide.
    pub branch: &'static str,
}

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

pub(super) fn expect_length(x: &[f64], len: usize) -> Result<(), ModelError> {
    let broken = || ModelError::Broken(format!("got {} numbers where {len} belong", x.len()));
    (x.len() == len).then_some(()).ok_or_else(broken)
}
