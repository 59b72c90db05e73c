//! A built-in model that is stepped in time, as a subject.

use std::sync::Arc;

use saltus_impl::{Error, Integral, Levels, Weights};

use super::choices::{Cost, Output};
use super::layout::Layout;
use super::setup::Setup;
use crate::check::error::text;
use crate::check::subject::measurable::{Measurable, in_two_runs};
use crate::{Description, ModelError, ProblemSubject, Run, Subject};

/// A discrete problem, with its oracle and the outputs that only fixtures have.
pub(super) struct Stepped {
    setup: Arc<Setup>,
    discrete: ProblemSubject,
    /// Which of the problem's outputs are the subject's.
    outputs: Layout,
}

impl Stepped {
    pub fn new(setup: Setup) -> Result<Self, String> {
        let (problem, setup) = (setup.problem().map_err(text)?, Arc::new(setup));
        let (for_grid, for_output) = (setup.clone(), setup.clone());
        let summed = matches!(setup.setting.output, Output::Cost(Cost { times: None, .. }));
        let discrete = ProblemSubject::varying(
            problem,
            setup.description.clone(),
            move |run| for_grid.setting.grid(run),
            move |run| output(&for_output, run),
        );
        let outputs = match setup.setting.output {
            Output::Cost(_) | Output::Integral(_) => Layout { variables: 1, dim: 1 },
            _ => setup.layout,
        };
        Ok(Self { setup, discrete: discrete.summed(summed), outputs })
    }

    /// Speaks of a user's switches by their names.
    fn named(&self, error: ModelError) -> ModelError {
        match (error, self.setup.entry.computed().zip(self.discrete.last_error())) {
            (ModelError::Refused(_), Some((own, typed))) => ModelError::Refused(own.named(typed)),
            (error, _) => error,
        }
    }
}

fn output(setup: &Setup, run: Run) -> Result<saltus_impl::Output, String> {
    use saltus_impl::Output as Kind;
    let setting = &setup.setting;
    setup.afford(run)?;
    Ok(match &setting.output {
        Output::State | Output::Tendency => Kind::States(Levels::Last),
        Output::Levels => Kind::States(Levels::All),
        Output::Times(times) => Kind::States(Levels::Times(times.to_vec())),
        Output::Cost(cost) => Kind::Cost(sum(setup, cost, run)?),
        Output::Integral(cost) => {
            let target = match &cost.truth {
                Some(truth) => setup.entry.target(setting, truth)?,
                None => Arc::new(setup.layout.padded(&setup.observed(cost)?).into_owned()),
            };
            let integral = Integral::new(target).factor(setup.factor);
            Kind::Integral(integral.weights(weights(setup, cost)?).map_err(text)?)
        }
    })
}

/// A weight for each component of the problem's state.
fn weights(setup: &Setup, cost: &Cost) -> Result<Vec<f64>, String> {
    Ok(setup.layout.padded(&setup.weights(cost)?).into())
}

fn sum(setup: &Setup, cost: &Cost, run: Run) -> Result<saltus_impl::Cost, String> {
    let setting = &setup.setting;
    let listed = cost.times.as_ref().map(|times| times.to_vec());
    let observed = match cost.truth {
        None => setup.observed(cost)?,
        Some(_) => {
            setup.observations(cost, &listed.clone().unwrap_or_else(|| setting.times(run)))?
        }
    };
    let observed = setup.layout.widened(&observed).into_owned();
    let sum = saltus_impl::Cost::new(listed.map_or(Levels::All, Levels::Times), observed);
    let mut sum = sum.map_err(text)?.factor(setup.factor);
    if cost.times.is_none() {
        sum = sum.times_step();
    }
    if cost.weights.is_some() || setup.layout.variables < setup.layout.dim {
        sum = sum.weights(Weights::Diagonal(weights(setup, cost)?)).map_err(text)?;
    }
    Ok(sum)
}

impl Subject for Stepped {
    fn describe(&self) -> Description {
        self.discrete.describe()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let y = self.discrete.forward(&self.setup.entry.start(x), run);
        let y = y.map_err(|error| self.named(error))?;
        Ok(self.setup.setting.finish(self.outputs.narrowed(y), x))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let Setup { entry, layout, setting, .. } = &*self.setup;
        let dy = self.discrete.tangent(&entry.start(x), &layout.padded(dx), run);
        let dy = dy.map_err(|error| self.named(error))?;
        Ok(setting.finish(self.outputs.narrowed(dy), dx))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let ybar = self.outputs.widened(ybar);
        let xbar = self.discrete.adjoint(&self.setup.entry.start(x), &ybar, run);
        let mut xbar = xbar.map_err(|error| self.named(error))?;
        xbar.truncate(x.len());
        Ok(self.setup.setting.finish(xbar, &ybar))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.setup.limit(x, false)
    }

    fn exact_error(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.setup.error_of_limit(x)
    }
}

impl Measurable for Stepped {
    fn cost_and_gradient(
        &mut self,
        x: &[f64],
        run: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        if self.setup.setting.output == Output::Tendency {
            return Err(ModelError::Broken("a `tendency` is not a cost".into()));
        }
        if self.setup.layout.variables == self.setup.layout.dim {
            return self.discrete.cost_and_gradient(x, run, gradient);
        }
        in_two_runs(self, x, run, gradient)
    }

    fn evaluations(&self) -> u64 {
        self.setup.entry.evaluations()
    }

    fn variables(&self) -> Option<usize> {
        Some(self.setup.layout.variables)
    }

    fn times(&self, run: Run) -> Vec<f64> {
        self.setup.setting.times(run)
    }

    fn last_error(&self) -> Option<&Error> {
        self.discrete.last_error()
    }
}
