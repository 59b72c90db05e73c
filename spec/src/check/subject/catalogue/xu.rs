//! The model of Xu (1997) with its oracles.

use std::sync::Arc;

use saltus_impl::{Error, Problem, Threshold};
use saltus_oracle::xu as oracle;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::{Cost, Linearization, Output, Scheme, Solution, Switch};
use super::entry::{Defaults, Entry, Query};
use super::setting::Setting;
use super::trajectory::Trajectory;
use crate::Run;
use crate::check::error::text;
use crate::check::limits;
use crate::check::read::values::Many;
use crate::check::subject::measurable::{Jump, Side};
use crate::check::subject::quantity::Quantity;

/// The parameters of Xu (1997), (2.1).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Xu {
    /// The source that is always on.
    #[serde(rename = "F")]
    f: f64,
    /// The source that the switch adds.
    #[serde(rename = "G")]
    g: f64,
    /// x_c.
    threshold: f64,
    /// Whether the switch needs x > x_c, and not x ≥ x_c.
    strict: bool,
    /// Whether the state is -x, so that it falls through -x_c.
    mirrored: bool,
}

impl Default for Xu {
    fn default() -> Self {
        let oracle::Xu { f, g, threshold, .. } = oracle::Xu::default();
        Self { f, g, threshold, strict: false, mirrored: false }
    }
}

impl Xu {
    /// The state over the paper's x.
    fn sign(self) -> f64 {
        if self.mirrored { -1.0 } else { 1.0 }
    }

    fn model(self) -> saltus_impl::model::Xu {
        let Self { f, g, threshold, strict, mirrored } = self;
        let comparison = if strict { Threshold::Strict } else { Threshold::Inclusive };
        saltus_impl::model::Xu { forcing: f, source: g, threshold, comparison, mirrored }
    }

    fn oracle(self, setting: &Setting) -> oracle::Xu {
        let Self { f, g, threshold, strict, .. } = self;
        let comparison =
            if strict { oracle::Comparison::Above } else { oracle::Comparison::AtOrAbove };
        oracle::Xu { f, g, threshold, comparison, window: setting.window }
    }

    fn solve(self, setting: &Setting, x0: f64) -> Result<oracle::Solution, String> {
        self.oracle(setting).solve(self.sign() * x0).map_err(text)
    }

    fn grid(self, setting: &Setting, run: Run) -> Result<(oracle::Grid, oracle::Switch), String> {
        let plain = setting.scheme == Scheme::Euler && setting.spacing.is_none();
        let switch = match setting.switch {
            Switch::Snapped if plain => oracle::Switch::Snapped,
            Switch::Interpolated if plain => oracle::Switch::Interpolated,
            _ => {
                return Err(
                    "the closed forms are for equal Euler steps, snapped or interpolated".into()
                );
            }
        };
        Ok((self.oracle(setting).grid(run.steps).map_err(text)?, switch))
    }

    fn levels(self, setting: &Setting, x0: f64, run: Run) -> Result<oracle::Levels, String> {
        let (grid, switch) = self.grid(setting, run)?;
        grid.solve(switch, self.sign() * x0).map_err(text)
    }

    /// The paper's initial state of the observations, if the output is the paper's cost.
    fn observed(self, output: &Output) -> Option<f64> {
        match output {
            Output::Cost(Cost { truth: Some(truth), times: None, weights: None, .. }) => {
                Some(self.sign() * truth[0])
            }
            _ => None,
        }
    }
}

fn linearization(setting: &Setting) -> oracle::Linearization {
    match setting.linearization {
        Linearization::Conventional => oracle::Linearization::Conventional,
        _ => oracle::Linearization::Generalized,
    }
}

/// The levels whose states are put out.
fn chosen_levels(setting: &Setting, run: Run) -> Result<Vec<usize>, String> {
    let level = |&t: &f64| {
        let level = t / setting.window * run.steps as f64;
        let on_level = (level - level.round()).abs() < 1e-9 && level >= 0.0;
        on_level.then_some(level.round() as usize).ok_or(format!("time {t} is on no level"))
    };
    match &setting.output {
        Output::State => Ok(vec![run.steps]),
        Output::Levels => Ok((0..=run.steps).collect()),
        Output::Times(times) => times.iter().map(level).collect(),
        _ => Err("the closed forms are for states, and for the paper's cost".into()),
    }
}

impl Entry for Xu {
    fn defaults(&self) -> Result<Defaults, String> {
        let cost = Cost { truth: Some(Many::one(0.0)), ..Cost::default() };
        // The papers' 0.2 would put the switch exactly on a time level.
        Ok(Defaults { cost, ..Defaults::small(&[("x0", self.sign() * 0.2003)], 1.0, 100) })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        match (&setting.scheme, setting.switch) {
            // The papers' figures take millions of these steps.
            (Scheme::Euler, Switch::Snapped) => {
                Problem::forward_euler(self.model(), setting.linearization.into())
            }
            _ => setting.problem(self.model()),
        }
    }

    fn flow(&self, setting: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
        self.flows(setting, query, &[t])
    }

    fn flows(
        &self,
        setting: &Setting,
        query: Query<'_>,
        times: &[f64],
    ) -> Result<Vec<f64>, String> {
        let (exact, kind) = (self.solve(setting, query.x[0])?, linearization(setting));
        let state =
            |t| query.scalar(|| Ok(self.sign() * exact.state(t)?), || exact.tangent(kind, t));
        times.iter().copied().map(state).collect()
    }

    fn integral(&self, setting: &Setting, query: Query<'_>, truth: f64) -> Result<f64, String> {
        let (exact, truth) = (self.solve(setting, query.x[0])?, self.sign() * truth);
        let slope = || Ok(self.sign() * exact.cost_gradient(linearization(setting), truth)?);
        query.scalar(|| exact.cost(truth), slope)
    }

    fn target(
        &self,
        setting: &Setting,
        truth: &[f64],
    ) -> Result<Arc<dyn saltus_impl::Target>, String> {
        let truth = truth[0];
        let (exact, model) = (self.solve(setting, truth)?, *self);
        let switch = exact.switch_time();
        Ok(Arc::new(Trajectory {
            state: Box::new(move |t| exact.state(t).map(|x| model.sign() * x)),
            rate: Box::new(move |t, _| model.sign() * (model.f + f64::from(t >= switch) * model.g)),
            kinks: vec![switch],
            window: setting.window,
        }))
    }

    fn formula(&self, setting: &Setting, query: Query<'_>, run: Run) -> Result<Vec<f64>, String> {
        if setting.solution == Solution::Misprinted {
            if query.dx.is_some() {
                return Err("the misprinted solution has no derivative".into());
            }
            let state = |t| Ok(vec![self.model().misprinted_solution(t, query.x[0])]);
            return setting.sample(run, query.x, state);
        }
        let (levels, kind) = (self.levels(setting, query.x[0], run)?, linearization(setting));
        if let Some(observed) = self.observed(&setting.output) {
            let slope = || Ok(self.sign() * levels.cost_gradient(kind, observed)?);
            return Ok(vec![query.scalar(|| levels.cost(observed), slope)?]);
        }
        let state =
            |n| query.scalar(|| Ok(self.sign() * levels.state(n)?), || levels.tangent(kind, n));
        chosen_levels(setting, run)?.into_iter().map(state).collect()
    }

    fn jumps(&self, setting: &Setting, run: Run, side: Side) -> Result<Vec<Jump>, String> {
        let (grid, _) = self.grid(setting, run)?;
        if setting.output == Output::Levels && run.steps.pow(2) > limits::OUTPUTS {
            return Err(format!("steps × levels may be at most {} here", limits::OUTPUTS));
        }
        let side = match (side, self.mirrored) {
            (Side::Mean, _) => oracle::Side::Mean,
            (Side::Below, false) | (Side::Above, true) => oracle::Side::Below,
            (Side::Above, false) | (Side::Below, true) => oracle::Side::Above,
        };
        let jump = |k: usize| {
            let by: Result<Vec<_>, _> = match self.observed(&setting.output) {
                Some(observed) => {
                    grid.cost_jump(k, observed, side).map(|by| vec![self.sign() * by])
                }
                None => {
                    chosen_levels(setting, run)?.iter().map(|&n| grid.state_jump(k, n)).collect()
                }
            };
            Ok(Jump { at: self.sign() * grid.jump_point(k), by: by.map_err(text)? })
        };
        (0..run.steps).map(jump).collect()
    }

    fn closed_form(
        &self,
        setting: &Setting,
        quantity: Quantity,
        query: Query<'_>,
        run: Run,
    ) -> Option<Result<f64, String>> {
        let (kind, x0, size) = (linearization(setting), query.x[0], query.dx?[0]);
        let (dx0, every_level) = (self.sign() * size, setting.output == Output::Levels);
        let exact =
            |norm| self.solve(setting, x0)?.relative_difference(kind, norm, dx0).map_err(text);
        let levels = || self.levels(setting, x0, run);
        Some(match (setting.solution, quantity) {
            (Solution::Exact, Quantity::RelativeDifference) if every_level => {
                exact(oracle::Norm::L2)
            }
            (Solution::Exact, Quantity::RelativeDifferenceL1) if every_level => {
                exact(oracle::Norm::L1)
            }
            (Solution::Discrete, Quantity::RelativeDifference) if every_level => {
                levels().and_then(|levels| levels.relative_difference(kind, dx0).map_err(text))
            }
            (Solution::Discrete, Quantity::GradientCheck) => {
                let observed = self.observed(&setting.output)?;
                levels()
                    .and_then(|levels| levels.gradient_check(kind, observed, size).map_err(text))
            }
            _ => return None,
        })
    }
}
