//! Time levels.

use std::sync::Arc;

use crate::Error;
use crate::error::{require, require_finite, require_positive};

/// The time levels of a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    spacing: Spacing,
    steps: usize,
    stop: usize,
}

#[derive(Clone, Debug, PartialEq)]
enum Spacing {
    Equal(f64),
    Times(Arc<[f64]>),
}

/// One time step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// How many steps came before it.
    pub index: usize,
    /// The time at its start.
    pub t: f64,
    /// Its length.
    pub h: f64,
    /// The time at its end: `t + h`, rounded as the next step's `t` is.
    pub end: f64,
}

impl Grid {
    /// `steps` equal steps from time 0 to `end`.
    pub fn new(end: f64, steps: usize) -> Result<Self, Error> {
        require_positive("the end time", &[end])?;
        require(steps > 0, "the number of steps", "at least 1")?;
        Ok(Self { spacing: Spacing::Equal(end / steps as f64), steps, stop: steps })
    }

    /// `steps` steps from time 0 to `end`, whose relative lengths repeat `pattern`.
    pub fn patterned(end: f64, steps: usize, pattern: &[f64]) -> Result<Self, Error> {
        Self::new(end, steps)?;
        require(!pattern.is_empty(), "the pattern of steps", "at least one length")?;
        require_positive("the pattern of steps", pattern)?;
        let mut times = vec![0.0];
        let mut total = 0.0;
        for length in pattern.iter().cycle().take(steps) {
            total += length;
            times.push(total);
        }
        Self::from_times(times.iter().map(|t| t / total * end).collect())
    }

    /// Steps between the given times, of which the first is the initial time.
    pub fn from_times(times: Vec<f64>) -> Result<Self, Error> {
        require_finite("the time levels", &times)?;
        let increasing = times.len() >= 2 && times.is_sorted_by(|a, b| a < b);
        require(increasing, "the time levels", "two or more, and increasing")?;
        let steps = times.len() - 1;
        Ok(Self { spacing: Spacing::Times(times.into()), steps, stop: steps })
    }

    /// The same levels, of which a run takes only the first `stop` steps.
    ///
    /// Outputs keep their size: a later level reads the last state reached, and a cost leaves
    /// out its later terms.
    pub fn stopping_after(self, stop: usize) -> Result<Self, Error> {
        if stop > self.steps {
            return Err(Error::invalid("the stop", format!("at most {} steps", self.steps)));
        }
        Ok(Self { stop, ..self })
    }

    /// The number of steps that span the window.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The time of a level.
    ///
    /// # Panics
    /// May panic if `level` is more than [`steps`](Self::steps).
    #[inline]
    pub fn time(&self, level: usize) -> f64 {
        match &self.spacing {
            // Signed conversion is one instruction on x86-64, and unsigned is five.
            Spacing::Equal(h) => level as i64 as f64 * h,
            Spacing::Times(times) => times[level],
        }
    }

    pub(crate) fn stop(&self) -> usize {
        self.stop
    }

    pub(crate) fn is_equal(&self) -> bool {
        matches!(self.spacing, Spacing::Equal(_))
    }

    #[inline]
    pub(crate) fn step(&self, index: usize) -> Step {
        Step { index, t: self.time(index), h: self.length(index), end: self.time(index + 1) }
    }

    /// The length of the step that starts at `level`, or for the last level of the one before.
    #[inline]
    pub(crate) fn length(&self, level: usize) -> f64 {
        match &self.spacing {
            Spacing::Equal(h) => *h,
            Spacing::Times(times) => {
                let index = level.min(self.steps - 1);
                times[index + 1] - times[index]
            }
        }
    }

    /// The level at time `t`, allowing a millionth of a step for the rounding of either.
    pub(crate) fn level_at(&self, t: f64) -> Result<usize, Error> {
        let nearest = match &self.spacing {
            Spacing::Equal(h) => ((t / h).round() as usize).min(self.steps),
            Spacing::Times(times) => times.windows(2).filter(|w| w[0].midpoint(w[1]) < t).count(),
        };
        let time = self.time(nearest);
        if (time - t).abs() <= 1e-6 * self.length(nearest) {
            return Ok(nearest);
        }
        let steps = self.steps;
        let requirement = format!("a time level: with {steps} steps the nearest to {t} is {time}");
        Err(Error::invalid("each output time", requirement))
    }
}
