//! Limited-memory BFGS (Liu and Nocedal 1989).

use std::collections::VecDeque;
use std::mem::swap;

use super::Stop;
use super::more_thuente::{Ending, Sample, search};
use super::progress::{Point, Progress, Stopped};
use crate::vector::{add_scaled, dot, norm, scale, subtract};

/// Whose rules an [`Lbfgs`] follows in searching, recovering and stopping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rules {
    /// Liu and Nocedal (1989). Any failed search ends the run. It converges when
    /// ‖g‖ ≤ tolerance · max(1, ‖x‖).
    LiuNocedal,
    /// L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995) without bounds. A search that gets stuck is
    /// accepted, and one that runs out of evaluations clears the memory. It converges when
    /// ‖g‖∞ ≤ tolerance, or when the cost all but stops falling.
    ///
    /// One departure: if the cost stops falling because the search got stuck, the run ends at the
    /// same point as the original's, but as [`Stop::LineSearchFailed`] and not as convergence.
    LbfgsB,
}

/// The settings of limited-memory BFGS.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lbfgs {
    /// The rule set.
    pub rules: Rules,
    /// How many pairs of step and gradient change to keep; at least one is kept.
    pub memory: usize,
    /// The tolerance on the gradient.
    pub tolerance: f64,
    /// Under [`Rules::LbfgsB`], the fall of the cost, relative to max(1, |cost|), that ends a run.
    pub decrease: f64,
}

impl Lbfgs {
    /// The customary settings for `rules`.
    pub fn new(rules: Rules) -> Self {
        let memory = match rules {
            Rules::LiuNocedal => 5,
            Rules::LbfgsB => 10,
        };
        Self { rules, memory, tolerance: 1e-5, decrease: 1e7 * f64::EPSILON }
    }

    pub(super) fn descend(&self, mut here: Point, progress: &mut Progress) -> Stopped {
        let mut memory = Memory { pairs: VecDeque::new(), capacity: self.memory.max(1) };
        let mut trial = here.clone();
        let mut direction = vec![0.0; here.x.len()];
        self.stop_if_stationary(&here)?;
        loop {
            progress.may_iterate()?;
            memory.direction(&here.gradient, &mut direction);
            let ending = self.search(&here, &direction, &mut trial, progress)?;
            if self.rules == Rules::LiuNocedal && ending != Ending::Wolfe {
                if trial.cost < here.cost {
                    progress.record(&trial);
                }
                return Err(Stop::LineSearchFailed);
            }
            if ending == Ending::Exhausted {
                if memory.pairs.is_empty() {
                    return Err(Stop::LineSearchFailed);
                }
                memory.pairs.clear();
                continue;
            }
            progress.record(&trial);
            self.stop_if_stationary(&trial)?;
            let size = here.cost.abs().max(trial.cost.abs()).max(1.0);
            if self.rules == Rules::LbfgsB && here.cost - trial.cost <= self.decrease * size {
                let searched = ending == Ending::Wolfe;
                return Err(if searched { Stop::SmallDecrease } else { Stop::LineSearchFailed });
            }
            memory.remember(&here, &trial);
            swap(&mut here, &mut trial);
        }
    }

    /// Searches along `direction`, leaving the answer in `trial`.
    fn search(
        &self,
        here: &Point,
        direction: &[f64],
        trial: &mut Point,
        progress: &mut Progress,
    ) -> Result<Ending, Stop> {
        let origin = Sample { step: 0.0, cost: here.cost, slope: dot(&here.gradient, direction) };
        if !(f64::MIN..0.0).contains(&origin.slope) {
            trial.cost = f64::INFINITY;
            return Ok(Ending::Exhausted);
        }
        let step = if progress.iterations() == 0 { 1.0 / norm(direction) } else { 1.0 };
        let ending = search(self.rules, origin, step, |step| {
            progress.probe(trial, &here.x, step, direction)?;
            Ok(Sample { step, cost: trial.cost, slope: dot(&trial.gradient, direction) })
        })?;
        // A cost that is not repeatable can be infinite at a step where it once was finite.
        Ok(if trial.cost.is_finite() { ending } else { Ending::Exhausted })
    }

    fn stop_if_stationary(&self, point: &Point) -> Result<(), Stop> {
        let stationary = match self.rules {
            Rules::LiuNocedal => norm(&point.gradient) <= self.tolerance * norm(&point.x).max(1.0),
            Rules::LbfgsB => point.gradient.iter().all(|g| g.abs() <= self.tolerance),
        };
        if stationary { Err(Stop::Stationary) } else { Ok(()) }
    }
}

/// The newest pairs, oldest first, which stand for the inverse Hessian.
struct Memory {
    pairs: VecDeque<Pair>,
    capacity: usize,
}

struct Pair {
    step: Vec<f64>,
    gradient_change: Vec<f64>,
    /// The product of the two, yᵀs.
    curvature: f64,
    /// Carried from the first loop of the recursion to the second.
    weight: f64,
}

impl Memory {
    /// Keeps the move between two points, unless it would spoil positive definiteness. After a
    /// step that meets the Wolfe conditions it never does.
    fn remember(&mut self, from: &Point, to: &Point) {
        let (mut curvature, mut descent) = (0.0, 0.0);
        for i in 0..from.x.len() {
            let step = to.x[i] - from.x[i];
            curvature += (to.gradient[i] - from.gradient[i]) * step;
            descent -= from.gradient[i] * step;
        }
        if curvature <= f64::EPSILON * descent {
            return;
        }
        let oldest = if self.pairs.len() == self.capacity { self.pairs.pop_front() } else { None };
        let (mut step, mut gradient_change) = match oldest {
            Some(pair) => (pair.step, pair.gradient_change),
            None => (to.x.clone(), to.x.clone()),
        };
        subtract(&mut step, &to.x, &from.x);
        subtract(&mut gradient_change, &to.gradient, &from.gradient);
        self.pairs.push_back(Pair { step, gradient_change, curvature, weight: 0.0 });
    }

    /// -H·`gradient`, by the two-loop recursion of Nocedal (1980), with H₀ = yᵀs / yᵀy.
    fn direction(&mut self, gradient: &[f64], direction: &mut [f64]) {
        direction.copy_from_slice(gradient);
        scale(direction, -1.0);
        for pair in self.pairs.iter_mut().rev() {
            pair.weight = dot(&pair.step, direction) / pair.curvature;
            add_scaled(direction, -pair.weight, &pair.gradient_change);
        }
        if let Some(Pair { gradient_change, curvature, .. }) = self.pairs.back() {
            scale(direction, curvature / dot(gradient_change, gradient_change));
        }
        for pair in &self.pairs {
            let back = dot(&pair.gradient_change, direction) / pair.curvature;
            add_scaled(direction, pair.weight - back, &pair.step);
        }
    }
}
