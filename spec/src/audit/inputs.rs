//! The scale of each input, and the directions and nearby points drawn from it.

use fastrand::Rng;

use super::partition::{GROUPS, Partition, Selection};
use crate::Description;
use crate::description::spread;

pub(super) struct Inputs {
    pub x0: Vec<f64>,
    pub groups: Partition,
    /// A random direction, each element about as large as its input's scale.
    pub direction: Vec<f64>,
    /// How far each group's scale was raised above the size of its values.
    pub lift: [f64; GROUPS],
    /// The largest scale in each group, which bounds how far it can be raised.
    largest: [f64; GROUPS],
    scales_given: bool,
}

impl Inputs {
    pub fn new(description: &mut Description, rng: &mut Rng) -> Self {
        let x0 = std::mem::take(&mut description.x0);
        let given = spread(&description.scales, &description.inputs, x0.len(), "scales").ok();
        let scales_given = given.is_some();
        let mut direction = given.unwrap_or_else(|| x0.iter().map(|x| x.abs()).collect());
        let groups = Partition::of_inputs(&direction);
        let mut largest = [0.0_f64; GROUPS];
        for (index, &scale) in direction.iter().enumerate() {
            let group = groups.group_of(index);
            largest[group] = largest[group].max(scale);
        }
        // Zeros tell nothing of their scale: start from the other inputs', and at most from 1.
        let overall = largest.into_iter().fold(0.0, f64::max);
        let for_zeros = if overall.is_normal() { overall.min(1.0) } else { 1.0 };
        largest.iter_mut().filter(|s| !s.is_normal()).for_each(|scale| *scale = for_zeros);

        for (index, element) in direction.iter_mut().enumerate() {
            let group = groups.group_of(index);
            // Only the last band is wider than this; its stragglers take the band's scale.
            let straggler = !scales_given && *element < largest[group] / 1024.0;
            let scale = if straggler { largest[group] } else { *element };
            *element = scale * random_factor(groups.counts[group], rng);
            *element = outward_if_large(*element, x0[index]);
        }
        Self { x0, groups, direction, lift: [1.0; GROUPS], largest, scales_given }
    }

    /// The factor by which `group`'s scale may still grow: up to 1, unless the user fixed it.
    pub fn headroom(&self, group: usize) -> f64 {
        if self.scales_given { 1.0 } else { (1.0 / self.largest[group]).max(1.0) }
    }

    /// Raises the scale of a group whose values understate it, such as a velocity of 1e-9.
    pub fn raise(&mut self, group: usize, factor: f64) {
        let factor = factor.clamp(1.0, self.headroom(group));
        for index in self.groups.members(self.groups.whole(group)) {
            self.direction[index] =
                outward_if_large(factor * self.direction[index], self.x0[index]);
        }
        self.lift[group] *= factor;
        self.largest[group] *= factor;
    }

    /// How much coarser than machine precision a step along the direction is rounded.
    pub fn grain(&self) -> f64 {
        self.x0.iter().zip(&self.direction).map(|(x, d)| (x / d).abs() / 2.0).fold(1.0, f64::max)
    }

    /// The direction, zero outside `selection`.
    pub fn direction_in(&self, selection: Selection) -> Vec<f64> {
        let mut direction = vec![0.0; self.x0.len()];
        self.groups.members(selection).for_each(|index| direction[index] = self.direction[index]);
        direction
    }

    /// `origin` moved by `t` along the direction, in the inputs of `selection` alone.
    pub fn along(&self, origin: &[f64], selection: Selection, t: f64) -> Vec<f64> {
        let mut x = origin.to_vec();
        self.groups.members(selection).for_each(|index| x[index] += t * self.direction[index]);
        x
    }

    /// `origin` moved by up to `radius` scales in every input. The same seed with the opposite
    /// radius gives the opposite point.
    pub fn nearby(&self, origin: &[f64], seed: u64, radius: f64) -> Vec<f64> {
        let mut rng = Rng::with_seed(seed);
        let moved = |((x, d), &x0): ((&f64, &f64), &f64)| {
            x + radius * outward_if_large(d * signed_unit(&mut rng), x0)
        };
        origin.iter().zip(&self.direction).zip(&self.x0).map(moved).collect()
    }
}

/// A size in [½, 1) with a random sign: never so small that an element goes untested, and never
/// so regular that two faults cancel.
pub(super) fn signed_unit(rng: &mut Rng) -> f64 {
    let draw = rng.f64() - 0.5;
    draw + 0.5_f64.copysign(draw)
}

/// The factor for an element of a group of `count`. One on its own needs no sign, only to differ
/// from its like in other groups.
pub(super) fn random_factor(count: usize, rng: &mut Rng) -> f64 {
    if count == 1 { 1.0 - 0.1 * rng.f64() } else { signed_unit(rng) }
}

/// Turns a step that dwarfs its input away from zero, where many domains end.
fn outward_if_large(step: f64, x0: f64) -> f64 {
    if step.abs() > 10.0 * x0.abs() { step.copysign(x0 + 0.0) } else { step }
}
