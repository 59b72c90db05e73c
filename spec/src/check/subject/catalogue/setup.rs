//! A built-in model with all its choices made, and its exact outputs.

use super::choices::{Choices, Cost, Output, Switch};
use super::entry::{Defaults, Entry, Query};
use super::setting::Setting;
use crate::check::limits;
use crate::check::read::values::Many;
use crate::description::spread;
use crate::{Description, Run};

/// What a stepped subject and a closed form are both made from.
pub(crate) struct Setup {
    pub(super) entry: Box<dyn Entry>,
    pub(super) setting: Setting,
    /// What the model's paper multiplies its cost by.
    pub(super) factor: f64,
    /// All but the order.
    pub(super) description: Description,
}

impl Setup {
    pub(super) fn new(entry: Box<dyn Entry>, choices: Choices) -> Result<Self, String> {
        let defaults = entry.defaults()?;
        let window = choices.window.unwrap_or(defaults.window);
        let switch = choices.switch.unwrap_or_default();
        let mut output = choices.output.unwrap_or_default();
        let integrated = matches!(output, Output::Integral(_));
        if let Output::Cost(cost) | Output::Integral(cost) = &mut output {
            complete(cost, &defaults, window, integrated)?;
        }
        let has_exact = match &output {
            Output::Cost(cost) | Output::Integral(cost) => {
                let plain = defaults.cost.truth.is_some() && cost.weights.is_none();
                cost.times.is_some() || (plain && cost.truth.is_some())
            }
            // Their number depends on the steps.
            Output::Levels => false,
            _ => true,
        };
        let description = Description {
            steps: Some(choices.steps.unwrap_or(defaults.steps)),
            has_tangent: true,
            has_adjoint: true,
            has_exact: has_exact && defaults.solved && !matches!(switch, Switch::Smoothed { .. }),
            outputs: match output {
                Output::State | Output::Tendency => defaults.variables.clone(),
                Output::Cost(_) | Output::Integral(_) => vec!["cost".into()],
                Output::Levels | Output::Times(_) => Vec::new(),
            },
            inputs: defaults.variables,
            scales: defaults.scales,
            ..Description::new(defaults.x0)
        };
        let setting = Setting {
            scheme: choices.scheme.unwrap_or_default(),
            switch,
            linearization: choices.linearization.unwrap_or_default(),
            output,
            solution: choices.solution.unwrap_or_default(),
            window,
            spacing: choices.spacing,
        };
        Ok(Self { entry, setting, factor: defaults.factor, description })
    }

    pub fn problem(&self) -> Result<saltus_impl::Problem, saltus_impl::Error> {
        self.entry.problem(&self.setting)
    }

    /// The outputs of the equation's own solution.
    pub(super) fn exact(&self, query: Query<'_>, run: Run) -> Result<Vec<f64>, String> {
        let Self { entry, setting, .. } = self;
        match &setting.output {
            Output::Cost(cost) | Output::Integral(cost) => Ok(vec![self.exact_cost(cost, query)?]),
            _ => {
                setting.sample(run, query.dx.unwrap_or(query.x), |t| entry.flow(setting, query, t))
            }
        }
    }

    fn exact_cost(&self, cost: &Cost, query: Query<'_>) -> Result<f64, String> {
        let Self { entry, setting, .. } = self;
        let Some(times) = &cost.times else {
            let truth = cost.truth.as_ref().filter(|_| cost.weights.is_none());
            let truth =
                truth.ok_or("an exact cost needs `times`, or a `truth` and no `weights`")?;
            return entry.integral(setting, query, truth[0]);
        };
        let (weights, mut sum) = (self.weights(cost)?, 0.0);
        for &t in times.iter() {
            let state = entry.flow(setting, Query { dx: None, ..query }, t)?;
            let change = query.dx.map(|_| entry.flow(setting, query, t)).transpose()?;
            for (index, observed) in self.observation(cost, t)?.into_iter().enumerate() {
                let misfit = state[index] - observed;
                let other = change.as_ref().map_or(misfit, |dx| 2.0 * dx[index]);
                sum += weights[index] * misfit * other;
            }
        }
        Ok(self.factor * sum)
    }

    /// Refuses a run that would take more memory or time than a fixture may.
    pub(super) fn afford(&self, run: Run) -> Result<(), String> {
        let numbers = (run.steps + 1).saturating_mul(self.description.x0.len());
        let every_level = match &self.setting.output {
            Output::Cost(cost) => cost.times.is_none() && cost.truth.is_some(),
            output => *output == Output::Levels,
        };
        let most = if every_level { limits::OUTPUTS as f64 } else { limits::WORK };
        if numbers as f64 > most {
            return Err(format!("steps × inputs is {numbers}, and the limit here is {most:e}"));
        }
        Ok(())
    }

    /// The observed state at time `t`.
    pub(super) fn observation(&self, cost: &Cost, t: f64) -> Result<Vec<f64>, String> {
        match &cost.truth {
            Some(truth) => self.entry.flow(&self.setting, Query { x: truth, dx: None }, t),
            None => self.spread(cost.observed.as_deref().unwrap_or(&[0.0]), "observed"),
        }
    }

    pub(super) fn weights(&self, cost: &Cost) -> Result<Vec<f64>, String> {
        self.spread(cost.weights.as_deref().unwrap_or(&[1.0]), "weights")
    }

    /// One number for each component of the state.
    fn spread(&self, given: &[f64], key: &str) -> Result<Vec<f64>, String> {
        let Description { x0, inputs, .. } = &self.description;
        spread(given, inputs, x0.len(), key)
    }
}

/// Fills in the paper's cost where the fixture says nothing.
fn complete(
    cost: &mut Cost,
    defaults: &Defaults,
    window: f64,
    integrated: bool,
) -> Result<(), String> {
    if cost.truth.is_none() && cost.observed.is_none() {
        cost.truth.clone_from(&defaults.cost.truth);
    }
    if cost.times.is_none() && defaults.cost.times.is_some() && !integrated {
        cost.times = Some(Many::one(window));
    }
    if cost.truth.is_some() && cost.observed.is_some() {
        Err("a cost takes `truth` or `observed`, and not both".into())
    } else if cost.truth.as_ref().is_some_and(|truth| truth.len() != defaults.x0.len()) {
        Err(format!("`truth` must have {} number(s), one for each input", defaults.x0.len()))
    } else if integrated && cost.times.is_some() {
        Err("an `integral` covers the whole window; leave `times` out, or write `cost`".into())
    } else {
        Ok(())
    }
}
