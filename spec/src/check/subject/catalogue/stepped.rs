//! A built-in model that is stepped in time, as a subject.

use std::sync::Arc;

use saltus_impl::{Error, Integral, Levels, Weights};

use super::choices::{Cost, Output};
use super::entry::Query;
use super::setup::Setup;
use crate::check::error::text;
use crate::check::subject::measurable::Measurable;
use crate::{Description, ModelError, ProblemSubject, Run, Subject};

/// A discrete problem, with its oracle and the outputs that only fixtures have.
pub(super) struct Stepped {
    setup: Arc<Setup>,
    discrete: ProblemSubject,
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
        Ok(Self { setup, discrete: discrete.summed(summed) })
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
                Some(truth) => setup.entry.target(setting, truth[0])?,
                None => Arc::new(setup.observation(cost, 0.0)?),
            };
            let integral = Integral::new(target).factor(setup.factor);
            Kind::Integral(integral.weights(setup.weights(cost)?).map_err(text)?)
        }
    })
}

fn sum(setup: &Setup, cost: &Cost, run: Run) -> Result<saltus_impl::Cost, String> {
    let setting = &setup.setting;
    let listed = cost.times.as_ref().map(|times| times.to_vec());
    let observed = match &cost.truth {
        None => setup.observation(cost, 0.0)?,
        Some(truth) => {
            let times = listed.clone().unwrap_or_else(|| setting.times(run));
            setup.entry.flows(setting, Query { x: truth, dx: None }, &times)?
        }
    };
    let sum = saltus_impl::Cost::new(listed.map_or(Levels::All, Levels::Times), observed);
    let mut sum = sum.map_err(text)?.factor(setup.factor);
    if cost.times.is_none() {
        sum = sum.times_step();
    }
    if cost.weights.is_some() {
        sum = sum.weights(Weights::Diagonal(setup.weights(cost)?)).map_err(text)?;
    }
    Ok(sum)
}

impl Subject for Stepped {
    fn describe(&self) -> Description {
        self.discrete.describe()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.setup.setting.finish(self.discrete.forward(x, run)?, x))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.setup.setting.finish(self.discrete.tangent(x, dx, run)?, dx))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.setup.setting.finish(self.discrete.adjoint(x, ybar, run)?, ybar))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.setup.exact(Query { x, dx: None }, Run::new(1)).map_err(ModelError::Refused)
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
        self.discrete.cost_and_gradient(x, run, gradient)
    }

    fn times(&self, run: Run) -> Vec<f64> {
        self.setup.setting.times(run)
    }

    fn last_error(&self) -> Option<&Error> {
        self.discrete.last_error()
    }
}
