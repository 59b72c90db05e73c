//! A built-in model with all its choices made.

use std::sync::Arc;

use super::SubjectSpec;
use super::choices::{Cost, Linearization, Output, Scheme, Solution, Switch};
use super::entry::{Ask, Entry, Usual};
use crate::check::limits;
use crate::description::spread;
use crate::{Description, Run};

/// A subject with every default filled in.
#[derive(Clone)]
pub(super) struct Setting {
    pub entry: Arc<dyn Entry>,
    pub scheme: Scheme,
    pub switch: Switch,
    pub linearization: Linearization,
    pub output: Output,
    pub solution: Solution,
    pub window: f64,
    pub spacing: Option<Vec<f64>>,
    pub factor: f64,
    /// All but the order.
    pub description: Description,
}

impl Setting {
    pub fn new(entry: Arc<dyn Entry>, spec: &SubjectSpec) -> Result<Self, String> {
        let usual = entry.usual()?;
        let window = spec.window.map_or(usual.window, |window| window.0);
        let switch: Switch = first(&spec.switch);
        let mut output: Output = first(&spec.output);
        let integrated = matches!(output, Output::Integral(_));
        if let Output::Cost(cost) | Output::Integral(cost) = &mut output {
            complete(cost, &usual, window, integrated)?;
        }
        let has_exact = match &output {
            Output::Cost(cost) | Output::Integral(cost) => {
                let plain = usual.cost.truth.is_some() && cost.weights.is_none();
                cost.times.is_some() || (plain && cost.truth.is_some())
            }
            // Their number depends on the steps.
            Output::Levels => false,
            _ => true,
        };
        let description = Description {
            steps: Some(spec.steps.map_or(usual.steps, |steps| steps.0)),
            has_tangent: true,
            has_adjoint: true,
            has_exact: has_exact && usual.solved && !matches!(switch, Switch::Smoothed { .. }),
            outputs: match output {
                Output::State | Output::Tendency => usual.variables.clone(),
                Output::Cost(_) | Output::Integral(_) => vec!["cost".into()],
                Output::Levels | Output::Times(_) => Vec::new(),
            },
            inputs: usual.variables,
            scales: usual.scales,
            ..Description::new(usual.x0)
        };
        Ok(Self {
            entry,
            scheme: first(&spec.scheme),
            switch,
            linearization: first(&spec.linearization),
            output,
            solution: spec.solution.unwrap_or_default(),
            window,
            spacing: spec.spacing.as_ref().map(|list| list.iter().map(|step| step.0).collect()),
            factor: usual.factor,
            description,
        })
    }

    pub fn problem(&self) -> Result<saltus_impl::Problem, saltus_impl::Error> {
        let (model, scheme) = (self.entry.dynamics(), self.scheme.build()?);
        saltus_impl::Problem::new(model, scheme, self.switch.into(), self.linearization.into())
    }

    pub fn grid(&self, run: Run) -> Result<saltus_impl::Grid, saltus_impl::Error> {
        match &self.spacing {
            None => saltus_impl::Grid::new(self.window, run.steps),
            Some(pattern) => saltus_impl::Grid::patterned(self.window, run.steps, pattern),
        }?
        .stopping_after(run.stop)
    }

    pub fn times(&self, run: Run) -> Vec<f64> {
        let levels = |grid: saltus_impl::Grid| (0..=run.steps).map(|n| grid.time(n)).collect();
        self.grid(Run::new(run.steps)).map_or(Vec::new(), levels)
    }

    /// Refuses a run that would take more memory or time than a fixture may.
    pub fn afford(&self, run: Run) -> Result<(), String> {
        let numbers = (run.steps + 1).saturating_mul(self.description.x0.len());
        let every_level = match &self.output {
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
    pub fn observation(&self, cost: &Cost, t: f64) -> Result<Vec<f64>, String> {
        match &cost.truth {
            Some(truth) => self.entry.flow(self, Ask { x: truth, dx: None }, t),
            None => self.spread(cost.observed.as_deref().unwrap_or(&[0.0]), "observed"),
        }
    }

    pub fn weights(&self, cost: &Cost) -> Result<Vec<f64>, String> {
        self.spread(cost.weights.as_deref().unwrap_or(&[1.0]), "weights")
    }

    /// One number for each component of the state.
    fn spread(&self, given: &[f64], key: &str) -> Result<Vec<f64>, String> {
        let Description { x0, inputs, .. } = &self.description;
        spread(given, inputs, x0.len(), key)
    }
}

fn first<T: Clone + Default>(choices: &Option<crate::check::values::Many<T>>) -> T {
    choices.as_ref().map_or_else(T::default, |choices| choices[0].clone())
}

/// Fills in the paper's cost where the fixture says nothing.
fn complete(cost: &mut Cost, usual: &Usual, window: f64, integrated: bool) -> Result<(), String> {
    if cost.truth.is_none() && cost.observed.is_none() {
        cost.truth.clone_from(&usual.cost.truth);
    }
    if cost.times.is_none() && usual.cost.times.is_some() && !integrated {
        cost.times = Some(crate::check::values::Many::one(window));
    }
    if cost.truth.is_some() && cost.observed.is_some() {
        Err("a cost takes `truth` or `observed`, and not both".into())
    } else if cost.truth.as_ref().is_some_and(|truth| truth.len() != usual.x0.len()) {
        Err(format!("`truth` must have {} number(s), one for each input", usual.x0.len()))
    } else if integrated && cost.times.is_some() {
        Err("an `integral` covers the whole window; leave `times` out, or write `cost`".into())
    } else {
        Ok(())
    }
}
