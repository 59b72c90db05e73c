//! A discrete problem as a subject.

use std::sync::Arc;

use saltus_impl::{Error, Grid, Integral, Levels, Problem, Weights};

use super::choices::{Cost, Output};
use super::entry::Ask;
use super::setting::Setting;
use super::{Bound, closed, text};
use crate::{Description, ModelError, Run, Subject};

/// An audit goes back and forth between this many resolutions at most.
const KEPT_RUNS: usize = 8;

pub(super) struct Stepped {
    setting: Setting,
    problem: Problem,
    /// A cost's observations are worth computing once for each resolution.
    prepared: Vec<(Run, Grid, saltus_impl::Output)>,
    last_error: Option<Error>,
}

impl Stepped {
    pub fn new(setting: Setting) -> Result<Self, String> {
        Ok(Self {
            problem: setting.problem().map_err(text)?,
            setting,
            prepared: Vec::new(),
            last_error: None,
        })
    }

    fn output(&self, run: Run) -> Result<saltus_impl::Output, String> {
        use saltus_impl::Output as Kind;
        let setting = &self.setting;
        setting.afford(run)?;
        Ok(match &setting.output {
            Output::State | Output::Tendency => Kind::States(Levels::Last),
            Output::Levels => Kind::States(Levels::All),
            Output::Times(times) => Kind::States(Levels::Times(times.to_vec())),
            Output::Cost(cost) => Kind::Cost(self.sum(cost, run)?),
            Output::Integral(cost) => {
                let target = match &cost.truth {
                    Some(truth) => setting.entry.target(setting, truth[0])?,
                    None => Arc::new(setting.observation(cost, 0.0)?),
                };
                let integral = Integral::new(target).factor(setting.factor);
                Kind::Integral(integral.weights(setting.weights(cost)?).map_err(text)?)
            }
        })
    }

    fn sum(&self, cost: &Cost, run: Run) -> Result<saltus_impl::Cost, String> {
        let setting = &self.setting;
        let listed = cost.times.as_ref().map(|times| times.to_vec());
        let observed = match &cost.truth {
            None => setting.observation(cost, 0.0)?,
            Some(truth) => {
                let times = listed.clone().unwrap_or_else(|| setting.times(run));
                setting.entry.flows(setting, Ask { x: truth, dx: None }, &times)?
            }
        };
        let sum = saltus_impl::Cost::new(listed.map_or(Levels::All, Levels::Times), observed);
        let mut sum = sum.map_err(text)?.factor(setting.factor);
        if cost.times.is_none() {
            sum = sum.times_step();
        }
        if cost.weights.is_some() {
            sum = sum.weights(Weights::Diagonal(setting.weights(cost)?)).map_err(text)?;
        }
        Ok(sum)
    }

    /// Runs `call`. A blow-up gives `None`: to a check it is a result that is not finite, which
    /// fails the scheme, and no reason to give up.
    fn run<T>(
        &mut self,
        run: Run,
        call: impl FnOnce(&mut Problem, &Grid, &saltus_impl::Output) -> Result<T, Error>,
    ) -> Result<Option<T>, ModelError> {
        let mut found = self.prepared.iter().position(|(known, ..)| *known == run);
        if found.is_none() {
            let output = self.output(run).map_err(ModelError::Broken)?;
            let grid = self.setting.grid(run).map_err(|error| ModelError::Broken(text(error)))?;
            self.prepared.truncate(KEPT_RUNS - 1);
            self.prepared.insert(0, (run, grid, output));
            found = Some(0);
        }
        let (_, grid, output) = &self.prepared[found.unwrap_or(0)];
        let result = call(&mut self.problem, grid, output);
        self.last_error = result.as_ref().err().cloned();
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.kind() == "blow-up" => Ok(None),
            Err(error) => Err(ModelError::Refused(text(error))),
        }
    }

    /// The subject's outputs from the problem's, where `start` is the input that went in.
    fn outputs(&self, result: Option<Vec<f64>>, start: &[f64], run: Run) -> Vec<f64> {
        match (result, &self.setting.output) {
            (Some(end), Output::Tendency) => closed::tendency(end, start, self.setting.window),
            (Some(outputs), _) => outputs,
            (None, Output::State | Output::Tendency) => vec![f64::NAN; start.len()],
            (None, Output::Levels) => vec![f64::NAN; start.len() * (run.steps + 1)],
            (None, Output::Times(times)) => vec![f64::NAN; start.len() * times.len()],
            (None, Output::Cost(_) | Output::Integral(_)) => vec![f64::NAN],
        }
    }
}

impl Subject for Stepped {
    fn describe(&self) -> Description {
        // A sum over the time levels is a first-order quadrature.
        let summed = matches!(self.setting.output, Output::Cost(Cost { times: None, .. }));
        let order = self.problem.order().map(|order| if summed { 1.0 } else { order.into() });
        Description { order, can_stop: true, ..self.setting.description.clone() }
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let result = self.run(run, |problem, grid, output| problem.forward(x, grid, output))?;
        Ok(self.outputs(result, x, run))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let result = self.run(run, |problem, grid, output| problem.tangent(x, dx, grid, output))?;
        Ok(self.outputs(result, dx, run))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let result =
            self.run(run, |problem, grid, output| problem.adjoint(x, ybar, grid, output))?;
        Ok(match (result, &self.setting.output) {
            (Some(xbar), Output::Tendency) => closed::tendency(xbar, ybar, self.setting.window),
            (Some(xbar), _) => xbar,
            (None, _) => vec![f64::NAN; x.len()],
        })
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        closed::exact(&self.setting, x)
    }
}

impl Bound for Stepped {
    fn cost_and_gradient(
        &mut self,
        x: &[f64],
        run: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        if self.setting.output == Output::Tendency {
            return Err(ModelError::Broken("a `tendency` is not a cost".into()));
        }
        let cost =
            self.run(run, |problem, grid, output| problem.gradient(x, grid, output, gradient))?;
        Ok(cost.unwrap_or_else(|| {
            gradient.fill(f64::NAN);
            f64::NAN
        }))
    }

    fn times(&self, run: Run) -> Vec<f64> {
        self.setting.times(run)
    }

    fn last_error(&self) -> Option<&Error> {
        self.last_error.as_ref()
    }
}
