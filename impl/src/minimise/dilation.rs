//! The subgradient method with space dilation: Zhang et al. (2000), (9)-(11).
//!
//! The paper does not say how to choose the dilations or the step. This is Shor's (1985)
//! r-algorithm: space is dilated along the difference of successive subgradients, and steps are
//! repeated until the slope turns.

use super::Stop;
use super::progress::{Point, Progress, Stopped};
use crate::vector::{add_scaled, dot, norm, scale, subtract};

/// The most steps along one direction. They grow, so this spans a factor of 10¹⁵.
const SEARCH_EVALUATIONS: usize = 200;

/// The settings of the subgradient method with space dilation. It stores an n × n matrix.
///
/// Its points do not always descend, so an iterate in its history is the best point so far.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SpaceDilation {
    /// The factor, above 1, by which each iteration stretches space.
    pub dilation: f64,
    /// The run converges when a subgradient, or the decrease that it promises for an iteration's
    /// move, is below this.
    pub tolerance: f64,
}

impl Default for SpaceDilation {
    fn default() -> Self {
        Self { dilation: 3.0, tolerance: 1e-10 }
    }
}

impl SpaceDilation {
    pub(super) fn descend(&self, first: Point, progress: &mut Progress) -> Stopped {
        let size = first.x.len();
        let mut space = Space::new(size);
        let mut walk = Walk { here: first.clone(), trial: first.clone(), best: first, step: 1.0 };
        let mut turn = vec![0.0; size];
        loop {
            if norm(&walk.here.gradient) <= self.tolerance {
                return Err(walk.verdict(Stop::Stationary, self.tolerance));
            }
            progress.may_iterate()?;
            let before = walk.here.gradient.clone();
            let mut direction = space.expand(&space.unit_image(&before));
            scale(&mut direction, -1.0);
            let moved = walk.along(&direction, progress);
            progress.record(&walk.best);
            if moved? * -dot(&before, &direction) <= self.tolerance {
                return Err(walk.verdict(Stop::SmallDecrease, self.tolerance));
            }
            subtract(&mut turn, &walk.here.gradient, &before);
            space.dilate(&space.unit_image(&turn), self.dilation);
        }
    }
}

struct Walk {
    here: Point,
    trial: Point,
    best: Point,
    /// The γ of (9).
    step: f64,
}

impl Walk {
    /// Steps along `direction` until the slope turns, and returns the multiple of it covered.
    fn along(&mut self, direction: &[f64], progress: &mut Progress) -> Result<f64, Stop> {
        let mut covered = 0.0;
        for count in 1..=SEARCH_EVALUATIONS {
            progress.probe(&mut self.trial, &self.here.x, self.step, direction)?;
            if self.trial.cost.is_infinite() {
                self.step /= 2.0;
                continue;
            }
            std::mem::swap(&mut self.here, &mut self.trial);
            covered += self.step;
            if self.here.cost < self.best.cost {
                self.best.clone_from(&self.here);
            }
            if dot(&self.here.gradient, direction) >= 0.0 {
                if count == 1 {
                    self.step *= 0.95;
                }
                return Ok(covered);
            }
            if count >= 3 {
                self.step *= 1.2;
            }
        }
        Err(Stop::LineSearchFailed)
    }

    /// The walk follows slopes and ignores the cost, so a jump or a wrong gradient can bring it to
    /// rest well above the best point. That says nothing about the best point.
    fn verdict(&self, stop: Stop, tolerance: f64) -> Stop {
        let slack = tolerance.sqrt() * self.best.cost.abs().max(1.0);
        if self.here.cost - self.best.cost <= slack { stop } else { Stop::LineSearchFailed }
    }
}

/// A factor F of the matrix B = F·Fᵀ of (11), by rows. Updating F keeps B positive.
struct Space {
    rows: Vec<Vec<f64>>,
}

impl Space {
    fn new(size: usize) -> Self {
        let row = |i| (0..size).map(|j| f64::from(i == j)).collect();
        Self { rows: (0..size).map(row).collect() }
    }

    /// Fᵀ·`vector`, scaled to unit length.
    fn unit_image(&self, vector: &[f64]) -> Vec<f64> {
        let mut image = vec![0.0; vector.len()];
        for (row, &component) in self.rows.iter().zip(vector) {
            add_scaled(&mut image, component, row);
        }
        let length = norm(&image);
        scale(&mut image, 1.0 / length);
        image
    }

    /// F·`image`
    fn expand(&self, image: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| dot(row, image)).collect()
    }

    fn dilate(&mut self, axis: &[f64], dilation: f64) {
        for row in &mut self.rows {
            let along = dot(row, axis);
            add_scaled(row, (1.0 / dilation - 1.0) * along, axis);
        }
    }
}
