//! A built-in model with all its choices made, and its exact outputs.

use super::choices::{Choices, Cost, Output, Switch};
use super::entry::{Defaults, Entry, Query};
use super::layout::Layout;
use super::setting::Setting;
use crate::check::limits;
use crate::check::read::values::Many;
use crate::description::spread;
use crate::{Description, ModelError, Run};

/// What a stepped subject and an exact one are both made from.
pub(crate) struct Setup {
    pub(super) entry: Box<dyn Entry>,
    pub(super) setting: Setting,
    pub(super) layout: Layout,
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
        let is_computed = entry.computed().is_some();
        let variables = defaults.x0.len() - defaults.parameters;
        let layout = Layout { variables, dim: entry.start(&defaults.x0).len() };
        let has_exact = match &output {
            Output::Cost(cost) | Output::Integral(cost) => {
                let plain = defaults.cost.truth.is_some() && cost.weights.is_none();
                cost.times.is_some() || is_computed || (plain && cost.truth.is_some())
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
            has_exact_error: is_computed,
            outputs: match output {
                Output::State | Output::Tendency => {
                    defaults.variables[..defaults.variables.len() - defaults.parameters].into()
                }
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
        Ok(Self { entry, setting, layout, factor: defaults.factor, description })
    }

    pub fn problem(&self) -> Result<saltus_impl::Problem, saltus_impl::Error> {
        self.entry.problem(&self.setting)
    }

    /// The outputs of the equation's own solution. A computed one may be `displaced` by its error.
    pub(super) fn exact(
        &self,
        query: Query<'_>,
        run: Run,
        displaced: bool,
    ) -> Result<Vec<f64>, String> {
        let setting = &self.setting;
        if let Output::Cost(cost) | Output::Integral(cost) = &setting.output {
            return Ok(vec![self.exact_cost(cost, query, displaced)?]);
        }
        let states = self.flows(query, &setting.output_times(run)?, displaced)?;
        Ok(setting.finish(states, query.dx.unwrap_or(query.x)))
    }

    /// The same at `x`, for outputs that do not depend on the steps.
    pub(super) fn limit(&self, x: &[f64], displaced: bool) -> Result<Vec<f64>, ModelError> {
        self.exact(Query { x, dx: None }, Run::new(1), displaced).map_err(ModelError::Refused)
    }

    pub(super) fn error_of_limit(&self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        let (limit, displaced) = (self.limit(x, false)?, self.limit(x, true)?);
        Ok(limit.iter().zip(displaced).map(|(value, moved)| (moved - value).abs()).collect())
    }

    fn flows(&self, query: Query<'_>, times: &[f64], displaced: bool) -> Result<Vec<f64>, String> {
        match self.entry.computed() {
            Some(computed) => computed.states(&self.setting, query, times, displaced),
            None => self.entry.flows(&self.setting, query, times),
        }
    }

    fn exact_cost(&self, cost: &Cost, query: Query<'_>, displaced: bool) -> Result<f64, String> {
        let Some(times) = &cost.times else { return self.exact_integral(cost, query, displaced) };
        let (weights, observed) = (self.weights(cost)?, self.observations(cost, times)?);
        let states = self.flows(Query { dx: None, ..query }, times, displaced)?;
        let change = query.dx.map(|_| self.flows(query, times, displaced)).transpose()?;
        let term = |(index, state): (usize, &f64)| {
            let misfit = state - observed[index % observed.len()];
            let other = change.as_ref().map_or(misfit, |dx| 2.0 * dx[index]);
            weights[index % weights.len()] * misfit * other
        };
        Ok(self.factor * states.iter().enumerate().map(term).sum::<f64>())
    }

    fn exact_integral(
        &self,
        cost: &Cost,
        query: Query<'_>,
        displaced: bool,
    ) -> Result<f64, String> {
        let Self { entry, setting, layout, .. } = self;
        if let Some(computed) = entry.computed() {
            let vectors = [self.observed(cost)?, self.weights(cost)?];
            let vectors = vectors.map(|vector| layout.padded(&vector).into());
            return computed.integral(setting, query, cost, vectors, displaced);
        }
        let truth = cost.truth.as_ref().filter(|_| cost.weights.is_none());
        let truth = truth.ok_or("an exact cost needs `times`, or a `truth` and no `weights`")?;
        entry.integral(setting, query, truth[0])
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

    /// The observed states at `times`, or the one that stands for them all.
    pub(super) fn observations(&self, cost: &Cost, times: &[f64]) -> Result<Vec<f64>, String> {
        match &cost.truth {
            Some(truth) => self.flows(Query { x: truth, dx: None }, times, false),
            None => self.observed(cost),
        }
    }

    /// The observed state of a cost that has no `truth`.
    pub(super) fn observed(&self, cost: &Cost) -> Result<Vec<f64>, String> {
        self.spread(cost.observed.as_deref().unwrap_or(&[0.0]), "observed")
    }

    pub(super) fn weights(&self, cost: &Cost) -> Result<Vec<f64>, String> {
        self.spread(cost.weights.as_deref().unwrap_or(&[1.0]), "weights")
    }

    /// One number for each component of the state.
    fn spread(&self, given: &[f64], key: &str) -> Result<Vec<f64>, String> {
        let Description { x0, inputs, .. } = &self.description;
        let (len, parameters) = (self.layout.variables, x0.len() - self.layout.variables);
        spread(given, &inputs[..inputs.len() - parameters], len, key)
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
    let (variables, parameters) = defaults.x0.split_at(defaults.x0.len() - defaults.parameters);
    if let Some(truth) = cost.truth.as_mut().filter(|truth| truth.len() == variables.len()) {
        truth.extend(parameters.iter().copied());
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
