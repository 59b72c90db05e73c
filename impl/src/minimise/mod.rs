//! Minimisers for costs that may have kinks and jumps.
//!
//! ```
//! use std::convert::Infallible;
//! use saltus_impl::minimise::{Lbfgs, Limits, Method, Rules};
//!
//! let method = Method::Lbfgs(Lbfgs::new(Rules::LiuNocedal));
//! let Ok(run) = method.minimise(&[0.0], Limits::default(), |x, gradient| {
//!     gradient[0] = 2.0 * (x[0] - 3.0);
//!     Ok::<_, Infallible>((x[0] - 3.0).powi(2))
//! });
//! assert!(run.stop.is_convergence() && (run.x[0] - 3.0).abs() < 1e-9);
//! ```

mod bundle;
mod dilation;
mod lbfgs;
mod more_thuente;
mod problems;
mod progress;
mod simplex;
#[cfg(test)]
mod tests;

use std::fmt;

pub use bundle::Bundle;
pub use dilation::SpaceDilation;
pub use lbfgs::{Lbfgs, Rules};
pub use problems::Nonsmooth;
use progress::Progress;

/// A minimiser with its settings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Limited-memory BFGS.
    Lbfgs(Lbfgs),
    /// The proximal bundle method.
    Bundle(Bundle),
    /// The subgradient method with space dilation.
    SpaceDilation(SpaceDilation),
}

impl Method {
    /// Minimises `cost` from `start`.
    ///
    /// `cost(x, gradient)` returns the cost at `x` and writes a gradient or subgradient there.
    /// A NaN or infinity in either marks `x` as outside the cost's domain, and the minimiser steps
    /// back. An error from `cost` ends the run and is returned.
    pub fn minimise<E>(
        &self,
        start: &[f64],
        limits: Limits,
        mut cost: impl FnMut(&[f64], &mut [f64]) -> Result<f64, E>,
    ) -> Result<Minimisation, E> {
        let mut error = None;
        let run = self.run(start, limits, &mut |x, gradient| {
            cost(x, gradient).map_err(|cause| error = Some(cause)).ok()
        });
        error.map_or(Ok(run), Err)
    }

    /// Not generic, so that the methods are compiled once, here.
    fn run(&self, start: &[f64], limits: Limits, cost: progress::Cost) -> Minimisation {
        let mut progress = Progress::new(start, limits, cost);
        let Err(stop) = progress.begin().and_then(|first| match self {
            Self::Lbfgs(method) => method.descend(first, &mut progress),
            Self::Bundle(method) => method.descend(first, &mut progress),
            Self::SpaceDilation(method) => method.descend(first, &mut progress),
        });
        progress.finish(stop)
    }
}

/// Bounds on the work and memory of one run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most iterations to take.
    pub iterations: usize,
    /// The most evaluations of the cost and its gradient.
    pub evaluations: usize,
    /// Whether the history keeps the point of each iterate.
    pub keep_points: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self { iterations: 2_000, evaluations: 10_000, keep_points: false }
    }
}

/// The result of one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimisation {
    /// The last iterate.
    pub x: Vec<f64>,
    /// The cost at `x`. It is NaN only if the first guess could not be evaluated.
    pub cost: f64,
    /// Why the run ended.
    pub stop: Stop,
    /// The evaluations of the cost and its gradient, the one at the first guess included.
    pub evaluations: usize,
    /// The first guess, then each iterate. The bundle method's null steps are not iterates.
    pub history: Vec<Iterate>,
}

/// One entry of a run's history.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iterate {
    /// The point; empty unless [`Limits::keep_points`] is set.
    pub x: Vec<f64>,
    /// The cost there.
    pub cost: f64,
    /// The Euclidean norm of the gradient or subgradient there.
    pub gradient_norm: f64,
    /// The evaluations up to and including this iteration.
    pub evaluations: usize,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// The gradient, or the bundle's aggregate subgradient, fell below the tolerance.
    Stationary,
    /// A successful line search lowered the cost by next to nothing.
    SmallDecrease,
    /// The line search found no acceptable step, as happens at a jump or with a wrong gradient.
    LineSearchFailed,
    /// [`Limits::iterations`] was reached.
    IterationLimit,
    /// [`Limits::evaluations`] was reached.
    EvaluationLimit,
    /// The cost or its gradient is not finite at the first guess.
    NotFinite,
}

impl Stop {
    /// Whether the method's own test of convergence was met. The point may still be a local
    /// minimum or a false stationary point.
    pub fn is_convergence(self) -> bool {
        matches!(self, Self::Stationary | Self::SmallDecrease)
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stationary => "stationary",
            Self::SmallDecrease => "small decrease",
            Self::LineSearchFailed => "line search failed",
            Self::IterationLimit => "iteration limit",
            Self::EvaluationLimit => "evaluation limit",
            Self::NotFinite => "not finite at the first guess",
        })
    }
}
