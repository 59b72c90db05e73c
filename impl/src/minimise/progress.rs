//! What every method shares: evaluating the cost, counting, and keeping the history.

use std::convert::Infallible;

use super::{Iterate, Limits, Minimisation, Stop};
use crate::vector::{add_scaled, norm};

/// The caller's cost. `None` means that it failed, and that the result will be thrown away.
pub(super) type Cost<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Option<f64>;

/// A method runs until something stops it, so `?` carries every reason out of its loops.
pub(super) type Stopped = Result<Infallible, Stop>;

/// A point with its cost and gradient. Outside the cost's domain the cost is infinite.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub x: Vec<f64>,
    pub cost: f64,
    pub gradient: Vec<f64>,
}

pub(super) struct Progress<'a> {
    cost: Cost<'a>,
    limits: Limits,
    evaluations: usize,
    history: Vec<Iterate>,
    last: Vec<f64>,
}

impl<'a> Progress<'a> {
    pub fn new(start: &[f64], limits: Limits, cost: Cost<'a>) -> Self {
        Self { cost, limits, evaluations: 0, history: Vec::new(), last: start.to_vec() }
    }

    /// Evaluates and records the first guess.
    pub fn begin(&mut self) -> Result<Point, Stop> {
        let gradient = vec![0.0; self.last.len()];
        let mut first = Point { x: self.last.clone(), cost: f64::INFINITY, gradient };
        self.evaluate(&mut first)?;
        if first.cost.is_infinite() {
            return Err(Stop::NotFinite);
        }
        self.record(&first);
        Ok(first)
    }

    /// Moves `trial` to `from + step · direction` and evaluates it there.
    pub fn probe(
        &mut self,
        trial: &mut Point,
        from: &[f64],
        step: f64,
        direction: &[f64],
    ) -> Result<(), Stop> {
        trial.x.copy_from_slice(from);
        add_scaled(&mut trial.x, step, direction);
        self.evaluate(trial)
    }

    fn evaluate(&mut self, point: &mut Point) -> Result<(), Stop> {
        if self.evaluations >= self.limits.evaluations {
            return Err(Stop::EvaluationLimit);
        }
        self.evaluations += 1;
        point.cost = f64::INFINITY;
        if point.x.iter().all(|x| x.is_finite()) {
            let cost = (self.cost)(&point.x, &mut point.gradient).ok_or(Stop::EvaluationLimit)?;
            if cost.is_finite() && norm(&point.gradient).is_finite() {
                point.cost = cost;
            }
        }
        Ok(())
    }

    /// The iterations finished so far.
    pub fn iterations(&self) -> usize {
        self.history.len() - 1
    }

    /// Stops the run unless another iteration is allowed.
    pub fn may_iterate(&self) -> Result<(), Stop> {
        if self.iterations() < self.limits.iterations { Ok(()) } else { Err(Stop::IterationLimit) }
    }

    /// Makes `point` the newest iterate.
    pub fn record(&mut self, point: &Point) {
        self.last.copy_from_slice(&point.x);
        self.history.push(Iterate {
            x: if self.limits.keep_points { point.x.clone() } else { Vec::new() },
            cost: point.cost,
            gradient_norm: norm(&point.gradient),
            evaluations: self.evaluations,
        });
    }

    pub fn finish(self, stop: Stop) -> Minimisation {
        let cost = self.history.last().map_or(f64::NAN, |iterate| iterate.cost);
        Minimisation {
            x: self.last,
            cost,
            stop,
            evaluations: self.evaluations,
            history: self.history,
        }
    }
}
