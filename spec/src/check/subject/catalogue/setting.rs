//! The discretization and the output of a built-in model.

use std::sync::Arc;

use saltus_impl::{Error, Grid, Problem};

use super::choices::{Linearization, Output, Scheme, Solution, Switch};
use crate::Run;

/// A fixture's choices, with every default filled in.
#[derive(Clone)]
pub(super) struct Setting {
    pub scheme: Scheme,
    pub switch: Switch,
    pub linearization: Linearization,
    pub output: Output,
    pub solution: Solution,
    pub window: f64,
    pub spacing: Option<Vec<f64>>,
}

impl Setting {
    pub fn problem(&self, model: impl saltus_impl::Model) -> Result<Problem, Error> {
        let (switch, linearization) = (self.switch.into(), self.linearization.into());
        Problem::new(Arc::new(model), self.scheme.build()?, switch, linearization)
    }

    pub fn grid(&self, run: Run) -> Result<Grid, Error> {
        match &self.spacing {
            None => Grid::new(self.window, run.steps),
            Some(pattern) => Grid::patterned(self.window, run.steps, pattern),
        }?
        .stopping_after(run.stop)
    }

    pub fn times(&self, run: Run) -> Vec<f64> {
        let levels = |grid: Grid| (0..=run.steps).map(|n| grid.time(n)).collect();
        self.grid(Run::new(run.steps)).map_or(Vec::new(), levels)
    }

    /// The outputs of the solution `state(t)` that begins at `start`. A cost is not among them.
    pub fn sample(
        &self,
        run: Run,
        start: &[f64],
        state: impl Fn(f64) -> Result<Vec<f64>, String>,
    ) -> Result<Vec<f64>, String> {
        let states = self.output_times(run)?.into_iter().map(state);
        Ok(self.finish(states.collect::<Result<Vec<_>, _>>()?.concat(), start))
    }

    /// The times of the states that are put out.
    pub fn output_times(&self, run: Run) -> Result<Vec<f64>, String> {
        match &self.output {
            Output::State | Output::Tendency => Ok(vec![self.window]),
            // The last level can pass the end of the window by rounding.
            Output::Levels => Ok(self.times(run).iter().map(|t| t.min(self.window)).collect()),
            Output::Times(times) => match times.iter().find(|t| !(0.0..=self.window).contains(t)) {
                Some(t) => Err(format!("time {t} is not in the window")),
                None => Ok(times.to_vec()),
            },
            Output::Cost(_) | Output::Integral(_) => Err("this solution has no cost".into()),
        }
    }

    /// `end` itself, or its change from `start` per unit of time if the output is a tendency.
    pub fn finish(&self, end: Vec<f64>, start: &[f64]) -> Vec<f64> {
        if self.output != Output::Tendency {
            return end;
        }
        end.iter().zip(start).map(|(end, start)| (end - start) / self.window).collect()
    }
}
