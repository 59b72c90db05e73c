//! Reduces an output vector of any length and any mix of units to a few comparable numbers.

use std::ops::Sub;

use super::partition::{GROUPS, Partition, Selection};

/// The sums kept per group. Eight estimate a norm to about 25%, and are exact for eight outputs.
const BUCKETS: usize = 8;

/// A window that multiplies perturbations this much can keep a sound scheme from showing its
/// convergence at any affordable Δt.
pub(super) const SENSITIVE: f64 = 100.0;

pub(super) struct Outputs {
    /// The outputs at `x0` and the usual resolution.
    pub y0: Vec<f64>,
    pub groups: Partition,
    /// Random signs over each output's scale, so that every output counts as about 1.
    pub weights: Vec<f64>,
    /// The rounding noise measured in each group, in weighted units.
    pub noise: [f64; GROUPS + 1],
    /// How many times its own size a group moves per unit of an infinitesimal relative change of
    /// the inputs. It is about 1 for a well-conditioned model, and huge for a chaotic one.
    pub amplification: [f64; GROUPS + 1],
}

/// One group's weighted outputs, as a count sketch.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sketch {
    buckets: [f64; BUCKETS],
    /// The norm of the weighted outputs themselves, which sets their rounding error.
    pub size: f64,
}

/// A sketch for each output group, and for [`TOTAL`].
pub(super) type Reading = [Sketch; GROUPS + 1];

/// Stands for all the output groups together, wherever a group is asked for.
pub(super) const TOTAL: usize = GROUPS;

impl Outputs {
    /// Sketches the change of `y` from `y0`. Subtracting first keeps the sums' rounding small.
    pub fn read(&self, y: &[f64], selection: Selection) -> Reading {
        self.sketch(selection, |index| (y[index] - self.y0[index], y[index]))
    }

    /// Sketches a perturbation of the outputs.
    pub fn read_change(&self, dy: &[f64], selection: Selection) -> Reading {
        self.sketch(selection, |index| (dy[index], dy[index]))
    }

    fn sketch(
        &self,
        selection: Selection,
        change_and_value: impl Fn(usize) -> (f64, f64),
    ) -> Reading {
        let mut reading = Reading::default();
        for index in self.groups.members(selection) {
            let sketch = &mut reading[self.groups.group_of(index)];
            let (change, value) = change_and_value(index);
            sketch.buckets[index % BUCKETS] += self.weights[index] * change;
            sketch.size += (self.weights[index] * value).powi(2);
        }
        for group in 0..GROUPS {
            let Sketch { buckets, size } = reading[group];
            reading[TOTAL].buckets.iter_mut().zip(buckets).for_each(|(sum, bucket)| *sum += bucket);
            reading[TOTAL].size += size;
        }
        reading.map(|sketch| Sketch { size: sketch.size.sqrt(), ..sketch })
    }

    /// The weights, zero outside `selection`: the `ybar` whose adjoint is a sketch's gradient.
    pub fn weights_in(&self, selection: Selection) -> Vec<f64> {
        let mut weights = vec![0.0; self.y0.len()];
        self.groups.members(selection).for_each(|index| weights[index] = self.weights[index]);
        weights
    }

    pub fn is_sensitive(&self, group: usize) -> bool {
        self.amplification[group] > SENSITIVE
    }

    /// The norm of a group's own values, which chaos can put far below its `unit`.
    pub fn size(&self, group: usize) -> f64 {
        self.unit(group) / self.amplification[group]
    }

    /// The norm of a group whose every output changed by its own scale.
    pub fn unit(&self, group: usize) -> f64 {
        (self.groups.counts.get(group).copied().unwrap_or(self.y0.len()) as f64).sqrt()
    }

    /// The part of `selection` that lies in `group`.
    pub fn part(&self, group: usize, selection: Selection) -> Selection {
        Selection { group: (group != TOTAL).then_some(group), ..selection }
    }
}

impl Sketch {
    /// The weighted sum of the outputs.
    pub fn value(&self) -> f64 {
        self.buckets.iter().sum()
    }

    /// The norm of the weighted outputs. Unlike `value`, it does not cancel by chance.
    pub fn norm(&self) -> f64 {
        self.buckets.iter().fold(0.0, |norm, &bucket| norm.hypot(bucket))
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { buckets: self.buckets.map(|bucket| factor * bucket), ..self }
    }
}

impl Sub for Sketch {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let buckets = std::array::from_fn(|index| self.buckets[index] - other.buckets[index]);
        Self { buckets, size: self.size.max(other.size) }
    }
}
