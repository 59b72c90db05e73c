//! The built-in models, and what the catalogue needs to know of each.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::{Cost, Linearization, Output, Scheme, Solution, Switch};
use super::closed::Closed;
use super::fields::{Burgers, ShallowWater};
use super::scalar::{Zhang, ZhengDai};
use super::stepped::Stepped;
use super::two_state::{Ball, Block, Forced, Planar};
use super::xu::Xu;
use super::{Bound, Jump, Side, SubjectSpec};
use crate::check::assimilation::{Convection, Nonsmooth};
use crate::check::claims::quantity::Quantity;
use crate::check::files::Origin;
use crate::check::limits;
use crate::{Description, Run, Variable};

/// A built-in model, by name or with parameters.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Model {
    /// x' = F + G·H(x - threshold).
    Xu(Xu),
    /// q' = B - A·t + H(q - threshold)·G·q.
    ZhengDai(ZhengDai),
    /// x' = 2x - 2 below 1, and x - sink from 1 on.
    Zhang(Zhang),
    /// Burgers' equation on a ring.
    Burgers(Burgers),
    /// Sadourny's shallow-water model.
    ShallowWater(ShallowWater),
    /// A smooth, forced, nonlinear oscillator.
    Forced(Forced),
    /// A bouncing ball.
    Ball(Ball),
    /// A block on a spring, with dry friction.
    Block(Block),
    /// A planar piecewise-linear system.
    Planar(Planar),
    /// NCEP's shallow convection on one column of a CSV file.
    Convection(Convection),
    /// A test problem for nonsmooth minimisers.
    Nonsmooth(Nonsmooth),
}

impl Model {
    pub(super) fn open(
        &self,
        spec: &SubjectSpec,
        origin: &Origin,
    ) -> Result<Box<dyn Bound>, String> {
        let entry: Arc<dyn Entry> = match self.clone() {
            Self::Xu(model) => Arc::new(model),
            Self::ZhengDai(model) => Arc::new(model),
            Self::Zhang(model) => Arc::new(model),
            Self::Burgers(model) => Arc::new(model),
            Self::ShallowWater(model) => Arc::new(model),
            Self::Forced(model) => Arc::new(model),
            Self::Ball(model) => Arc::new(model),
            Self::Block(model) => Arc::new(model),
            Self::Planar(model) => Arc::new(model),
            Self::Convection(model) => return timeless(spec).and_then(|()| model.open(origin)),
            Self::Nonsmooth(problem) => return timeless(spec).map(|()| problem.open()),
        };
        let setting = Setting::new(entry, spec)?;
        Ok(match setting.solution {
            Solution::Stepped => Box::new(Stepped::new(setting)?),
            _ => Box::new(Closed::new(setting)),
        })
    }
}

/// Refuses the keys that mean nothing to a model without time steps, and the request for an oracle.
fn timeless(spec: &SubjectSpec) -> Result<(), String> {
    let given = [
        ("solution", spec.solution.is_some()),
        ("scheme", spec.scheme.is_some()),
        ("switch", spec.switch.is_some()),
        ("linearization", spec.linearization.is_some()),
        ("output", spec.output.is_some()),
        ("window", spec.window.is_some()),
        ("spacing", spec.spacing.is_some()),
    ];
    given.iter().find(|(_, given)| *given).map_or(Ok(()), |(key, _)| {
        Err(format!("this model takes no time steps and has no oracle, so it has no `{key}`"))
    })
}

/// A model's usual case.
pub(super) struct Usual {
    pub x0: Vec<f64>,
    pub variables: Vec<Variable>,
    pub scales: Vec<f64>,
    pub window: f64,
    pub steps: usize,
    pub cost: Cost,
    /// What the model's paper multiplies its cost by.
    pub factor: f64,
    /// Whether the oracle solves these very equations, from any initial state.
    pub solved: bool,
}

impl Usual {
    /// A model of a few named numbers, each of a size near 1.
    pub fn small(start: &[(&str, f64)], window: f64, steps: usize) -> Self {
        Self {
            x0: start.iter().map(|&(_, value)| value).collect(),
            variables: start.iter().map(|&(name, _)| name.into()).collect(),
            scales: Vec::new(),
            window,
            steps,
            cost: Cost::default(),
            factor: 1.0,
            solved: true,
        }
    }
}

/// What an oracle is asked for: values at `x`, or their change for a change `dx`.
#[derive(Clone, Copy)]
pub(super) struct Ask<'a> {
    pub x: &'a [f64],
    pub dx: Option<&'a [f64]>,
}

impl Ask<'_> {
    /// The answer for a model with one input.
    pub fn scalar<E: ToString>(
        self,
        value: impl FnOnce() -> Result<f64, E>,
        slope: impl FnOnce() -> Result<f64, E>,
    ) -> Result<f64, String> {
        self.dx.map_or_else(value, |dx| Ok(slope()? * dx[0])).map_err(super::text)
    }
}

/// A model with its oracles. Those that it lacks give an error.
pub(super) trait Entry: Send + Sync {
    fn usual(&self) -> Result<Usual, String>;

    fn dynamics(&self) -> Arc<dyn saltus_impl::Model>;

    /// The exact state at time `t`.
    fn flow(&self, setting: &Setting, ask: Ask<'_>, t: f64) -> Result<Vec<f64>, String>;

    /// The exact states at `times`, one after the other.
    fn flows(&self, setting: &Setting, ask: Ask<'_>, times: &[f64]) -> Result<Vec<f64>, String> {
        let states = times.iter().map(|&t| self.flow(setting, ask, t));
        Ok(states.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The exact integral of the squared misfit to the solution from `truth`, factor included.
    fn integral(&self, _: &Setting, _: Ask<'_>, _truth: f64) -> Result<f64, String> {
        Err("this model has an exact cost only at given `times`".into())
    }

    /// The exact solution from `truth`, for a scheme to integrate a misfit to.
    fn target(&self, _: &Setting, _truth: f64) -> Result<Arc<dyn saltus_impl::Target>, String> {
        Err("for this model an `integral` takes `observed`, and no `truth`".into())
    }

    /// The outputs of the discrete model in closed form.
    fn discrete(&self, _: &Setting, _: Ask<'_>, _: Run) -> Result<Vec<f64>, String> {
        Err("this model has no discrete closed form".into())
    }

    /// The state at time `t` by a misprinted formula.
    fn misprinted(&self, _x: &[f64], _t: f64) -> Result<Vec<f64>, String> {
        Err("this model has no misprinted solution".into())
    }

    fn jumps(&self, _: &Setting, _: Run, _: Side) -> Result<Vec<Jump>, String> {
        Err("this model has no closed form for its jumps".into())
    }

    /// See [`Bound::closed_form`].
    fn closed_form(
        &self,
        _: &Setting,
        _: Quantity,
        _: Ask<'_>,
        _: Run,
    ) -> Option<Result<f64, String>> {
        None
    }
}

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
    fn new(entry: Arc<dyn Entry>, spec: &SubjectSpec) -> Result<Self, String> {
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
        match given.len() {
            1 => Ok(vec![given[0]; x0.len()]),
            len if len == x0.len() => Ok(given.to_vec()),
            len if len == inputs.len() => {
                Ok(inputs.iter().zip(given).flat_map(|(v, &value)| vec![value; v.len]).collect())
            }
            len => Err(format!(
                "`{key}` has {len} numbers; write 1, one per variable, or {}",
                x0.len()
            )),
        }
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
