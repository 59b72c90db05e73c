//! What the catalogue needs to know of each model.

use std::borrow::Cow;
use std::sync::Arc;

use saltus_impl::{Error, Problem};

use super::choices::{Cost, Solution};
use super::equations::Computed;
use super::setting::Setting;
use crate::check::error::text;
use crate::check::subject::measurable::{Jump, Side};
use crate::check::subject::quantity::Quantity;
use crate::{Run, Variable};

/// What a model is run with, unless a fixture says otherwise.
pub(super) struct Defaults {
    pub x0: Vec<f64>,
    pub variables: Vec<Variable>,
    /// How many of the last inputs are constants, which no output shows.
    pub parameters: usize,
    pub scales: Vec<f64>,
    pub window: f64,
    pub steps: usize,
    pub cost: Cost,
    /// What the model's paper multiplies its cost by.
    pub factor: f64,
    /// Whether the oracle solves these very equations, from any initial state.
    pub solved: bool,
}

impl Defaults {
    /// A model of a few named numbers, each of a size near 1.
    pub fn small(start: &[(&str, f64)], window: f64, steps: usize) -> Self {
        Self {
            x0: start.iter().map(|&(_, value)| value).collect(),
            variables: start.iter().map(|&(name, _)| name.into()).collect(),
            parameters: 0,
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
pub(super) struct Query<'a> {
    pub x: &'a [f64],
    pub dx: Option<&'a [f64]>,
}

impl Query<'_> {
    /// The answer for a model with one input.
    pub fn scalar<E: ToString>(
        self,
        value: impl FnOnce() -> Result<f64, E>,
        slope: impl FnOnce() -> Result<f64, E>,
    ) -> Result<f64, String> {
        self.dx.map_or_else(value, |dx| Ok(slope()? * dx[0])).map_err(text)
    }
}

/// A model with its oracles. Those that it lacks give an error.
pub(super) trait Entry: Send + Sync {
    fn defaults(&self) -> Result<Defaults, String>;

    /// The model, discretized. Usually [`Setting::problem`] of it.
    fn problem(&self, setting: &Setting) -> Result<Problem, Error>;

    /// The problem's initial state for the inputs `x`.
    fn start<'a>(&self, x: &'a [f64]) -> Cow<'a, [f64]> {
        x.into()
    }

    /// Where the exact solution comes from, if it is computed and so has an error.
    fn computed(&self) -> Option<&Computed> {
        None
    }

    /// See [`Measurable::evaluations`](crate::check::subject::Measurable::evaluations).
    fn evaluations(&self) -> u64 {
        0
    }

    /// The exact state at time `t`.
    fn flow(&self, setting: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String>;

    /// The exact states at `times`, one after the other.
    fn flows(
        &self,
        setting: &Setting,
        query: Query<'_>,
        times: &[f64],
    ) -> Result<Vec<f64>, String> {
        let states = times.iter().map(|&t| self.flow(setting, query, t));
        Ok(states.collect::<Result<Vec<_>, _>>()?.concat())
    }

    /// The exact integral of the squared misfit to the solution from `truth`, factor included.
    fn integral(&self, _: &Setting, _: Query<'_>, _truth: f64) -> Result<f64, String> {
        Err("this model has an exact cost only at given `times`".into())
    }

    /// The exact solution from `truth`, for a scheme to integrate a misfit to.
    fn target(&self, _: &Setting, _truth: &[f64]) -> Result<Arc<dyn saltus_impl::Target>, String> {
        Err("for this model an `integral` takes `observed`, and no `truth`".into())
    }

    /// The outputs by the model's own formula for a `solution` that is neither stepped nor exact.
    fn formula(&self, setting: &Setting, _: Query<'_>, _: Run) -> Result<Vec<f64>, String> {
        Err(no_formula(setting))
    }

    fn jumps(&self, _: &Setting, _: Run, _: Side) -> Result<Vec<Jump>, String> {
        Err("this model has no closed form for its jumps".into())
    }

    /// See [`Measurable::closed_form`](crate::check::subject::Measurable::closed_form).
    fn closed_form(
        &self,
        _: &Setting,
        _: Quantity,
        _: Query<'_>,
        _: Run,
    ) -> Option<Result<f64, String>> {
        None
    }
}

pub(super) fn no_formula(setting: &Setting) -> String {
    match setting.solution {
        Solution::Discrete => "this model has no discrete closed form".into(),
        _ => "this model has no misprinted solution".into(),
    }
}
