//! The proximal bundle method: Zhang et al. (2000), (12)-(13).
//!
//! The paper leaves the details open. The weight u follows Kiwiel (1990). For nonconvex costs the
//! linearization error becomes a locality measure, and a line search makes sure that a null step
//! changes the model (Kiwiel 1985).

use std::mem::swap;

use super::Stop;
use super::progress::{Point, Progress, Stopped};
use super::simplex::minimise_on_simplex;
use crate::vector::{add_scaled, dot, norm, scale};

/// The part of the predicted decrease that makes a step serious.
const SERIOUS: f64 = 0.01;
/// The part of the predicted decrease that shows the model to be good, and that a null step's cut
/// must take away.
const GOOD: f64 = 0.5;
/// Below this share of the predicted decrease, the proximal term no longer limits the step.
const SLACK: f64 = 0.01;
const SEARCH_EVALUATIONS: usize = 20;

/// The settings of the proximal bundle method.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bundle {
    /// The most cuts to keep; at least two are kept.
    pub size: usize,
    /// The run converges when the aggregate cut promises less decrease than this.
    pub tolerance: f64,
    /// A cut made at distance s counts as wrong by at least `locality` · s². Zero suits a convex
    /// cost.
    pub locality: f64,
}

impl Default for Bundle {
    fn default() -> Self {
        Self { size: 64, tolerance: 1e-6, locality: 0.1 }
    }
}

impl Bundle {
    pub(super) fn descend(&self, mut centre: Point, progress: &mut Progress) -> Stopped {
        let mut model = Model::new(Cut::at(&centre));
        let mut proximity = Proximity::new(norm(&centre.gradient));
        let mut trial = centre.clone();
        loop {
            let aggregate = model.aggregate(proximity.weight, self.locality);
            let (square, error) =
                (dot(&aggregate.slope, &aggregate.slope), model.error(self.locality));
            // A large weight shortens the step but proves nothing, so it may not help to converge.
            if square / proximity.weight.min(1.0) + error <= self.tolerance {
                return Err(Stop::Stationary);
            }
            progress.may_iterate()?;
            let mut direction = aggregate.slope.clone();
            scale(&mut direction, -1.0 / proximity.weight);
            let predicted = square / proximity.weight + error;
            model.make_room(self.size.max(2), aggregate);

            let step = self.search(&centre, &direction, predicted, &mut trial, progress)?;
            let achieved = (centre.cost - trial.cost) / (step.length * predicted);
            if let Some(cut) = step.null {
                let far = cut.locality(self.locality) > (10.0 * predicted).max(proximity.variation);
                proximity.variation = proximity.variation.min(square.sqrt() + error);
                proximity.after_null_step(achieved, far);
                model.add(cut);
            } else {
                proximity.variation = proximity.variation.max(2.0 * predicted);
                // A weight that falls without lengthening the step only ruins the conditioning.
                if predicted - error >= SLACK * predicted {
                    proximity.after_serious_step(achieved);
                }
                model.recentre(trial.cost - centre.cost, step.length, &direction);
                model.add(Cut::at(&trial));
                progress.record(&trial);
                swap(&mut centre, &mut trial);
            }
            proximity.weight /= step.length;
        }
    }

    /// Shortens the step until it is serious or gives a useful cut. On a convex cost with zero
    /// `locality` the whole step is always one or the other.
    fn search(
        &self,
        centre: &Point,
        direction: &[f64],
        predicted: f64,
        trial: &mut Point,
        progress: &mut Progress,
    ) -> Result<Step, Stop> {
        let mut length = 1.0;
        for _ in 0..SEARCH_EVALUATIONS {
            progress.probe(trial, &centre.x, length, direction)?;
            let fall = centre.cost - trial.cost;
            if fall >= SERIOUS * length * predicted {
                return Ok(Step { length, null: None });
            }
            let slope = dot(&trial.gradient, direction);
            let cut = Cut {
                slope: trial.gradient.clone(),
                error: fall + length * slope,
                distance: length * norm(direction),
            };
            if trial.cost.is_finite() && slope - cut.locality(self.locality) >= -GOOD * predicted {
                return Ok(Step { length, null: Some(cut) });
            }
            let parabola = 0.5 * length * predicted / (length * predicted - fall);
            length *= parabola.max(0.1);
        }
        Err(Stop::LineSearchFailed)
    }
}

/// The result of a line search.
struct Step {
    /// The part of the direction that was taken.
    length: f64,
    /// The new cut, if the step is a null step.
    null: Option<Cut>,
}

/// A linearization of the cost, as seen from the centre.
#[derive(Clone, Debug, PartialEq)]
struct Cut {
    slope: Vec<f64>,
    /// How far it lies below the cost at the centre: the paper's α.
    error: f64,
    /// A bound on the distance from the centre to where it was made.
    distance: f64,
}

impl Cut {
    fn at(centre: &Point) -> Self {
        Self { slope: centre.gradient.clone(), error: 0.0, distance: 0.0 }
    }

    fn locality(&self, locality: f64) -> f64 {
        self.error.abs().max(locality * self.distance.powi(2))
    }
}

/// The cuts, oldest first, with the products of their slopes and their last weights.
struct Model {
    cuts: Vec<Cut>,
    gram: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl Model {
    fn new(cut: Cut) -> Self {
        Self { gram: vec![vec![dot(&cut.slope, &cut.slope)]], cuts: vec![cut], weights: vec![1.0] }
    }

    /// Solves the dual of (13), and returns the combination of cuts that it picks.
    fn aggregate(&mut self, weight: f64, locality: f64) -> Cut {
        let linear: Vec<_> = self.cuts.iter().map(|cut| weight * cut.locality(locality)).collect();
        minimise_on_simplex(&self.gram, &linear, &mut self.weights);
        let slope = vec![0.0; self.cuts[0].slope.len()];
        let mut sum = Cut { slope, error: 0.0, distance: 0.0 };
        for (cut, &weight) in self.cuts.iter().zip(&self.weights) {
            add_scaled(&mut sum.slope, weight, &cut.slope);
            sum.error += weight * cut.error;
            sum.distance += weight * cut.distance;
        }
        sum
    }

    /// The weighted locality measure of the cuts.
    fn error(&self, locality: f64) -> f64 {
        self.cuts.iter().zip(&self.weights).map(|(cut, w)| w * cut.locality(locality)).sum()
    }

    /// Frees a place by dropping the oldest idle cut. If none is idle, `aggregate` stands in for
    /// the two oldest, which keeps the last solution within reach.
    fn make_room(&mut self, size: usize, aggregate: Cut) {
        if self.cuts.len() < size {
            return;
        }
        if let Some(idle) = self.weights.iter().position(|&weight| weight == 0.0) {
            return self.remove(idle);
        }
        self.remove(0);
        self.remove(0);
        self.add(aggregate);
        self.weights.fill(0.0);
        self.weights[size - 2] = 1.0;
    }

    fn remove(&mut self, index: usize) {
        self.cuts.remove(index);
        self.weights.remove(index);
        self.gram.remove(index);
        for row in &mut self.gram {
            row.remove(index);
        }
    }

    fn add(&mut self, cut: Cut) {
        self.cuts.push(cut);
        let slope = &self.cuts[self.cuts.len() - 1].slope;
        let products: Vec<_> = self.cuts.iter().map(|cut| dot(&cut.slope, slope)).collect();
        for (row, &product) in self.gram.iter_mut().zip(&products) {
            row.push(product);
        }
        self.gram.push(products);
        self.weights.push(0.0);
    }

    /// Moves the centre by `length · direction`, where the cost is higher by `rise`.
    fn recentre(&mut self, rise: f64, length: f64, direction: &[f64]) {
        let distance = length * norm(direction);
        for cut in &mut self.cuts {
            cut.error += rise - length * dot(&cut.slope, direction);
            cut.distance += distance;
        }
    }
}

/// The weight u of (13), steered by Kiwiel's (1990) Procedure 2.2.
#[derive(Debug, PartialEq)]
struct Proximity {
    weight: f64,
    /// Serious steps (positive) or null steps (negative) in a row at this weight.
    streak: i32,
    /// An estimate of how much the cost varies within a unit distance of the centre.
    variation: f64,
}

impl Proximity {
    /// The first step has unit length, as in L-BFGS.
    fn new(gradient_norm: f64) -> Self {
        Self { weight: gradient_norm.max(1e-10), streak: 0, variation: f64::INFINITY }
    }

    /// The weight whose step would reach the minimum of a parabola through the last trial, which
    /// achieved the given part of the predicted decrease.
    fn interpolated(&self, achieved: f64) -> f64 {
        2.0 * self.weight * (1.0 - achieved)
    }

    fn after_serious_step(&mut self, achieved: f64) {
        let wanted = if achieved >= GOOD && self.streak > 0 {
            self.interpolated(achieved)
        } else if self.streak > 3 {
            self.weight / 2.0
        } else {
            self.weight
        };
        self.streak = if wanted == self.weight { self.streak.max(0) + 1 } else { 1 };
        self.weight = wanted.max(self.weight / 10.0);
    }

    fn after_null_step(&mut self, achieved: f64, far: bool) {
        if far && self.streak < -3 {
            self.weight = self.interpolated(achieved).min(10.0 * self.weight);
            self.streak = -1;
        } else {
            self.streak = self.streak.min(0) - 1;
        }
    }
}
