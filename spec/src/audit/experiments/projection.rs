//! Reduces a vector of any length and any mix of units to a few comparable numbers.

use std::array::from_fn;

use super::Derivative;
use crate::audit::neighbourhood::{Neighbourhood, Selection};
use crate::audit::rules::slope::Sample;
use crate::audit::runs::Function;

/// The sums kept for each group. Eight estimate a norm to about 25%.
const SUMS: usize = 8;

/// A random projection of one group's weighted outputs, counted from their values at `x0`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::audit) struct Projection {
    sums: [f64; SUMS],
    /// The norm of the weighted outputs themselves, and of their noise.
    pub size: f64,
    pub noise: f64,
}

/// A projection for each output group.
pub(in crate::audit) type Reading = Vec<Projection>;

impl Projection {
    /// The weighted sum of the outputs, as a sample at the step `t`.
    pub fn sample(&self, t: f64) -> Sample {
        Sample { t, value: self.sums.iter().sum(), noise: self.noise }
    }

    /// The norm of the weighted outputs. Unlike their sum, it does not cancel by chance.
    pub fn norm(&self) -> f64 {
        self.sums.iter().fold(0.0, |norm, &sum| norm.hypot(sum))
    }

    /// `self - factor · other`.
    pub fn less(&self, factor: f64, other: &Self) -> Self {
        let sums = from_fn(|index| self.sums[index] - factor * other.sums[index]);
        Self { sums, size: self.size.max(other.size), noise: self.noise.max(other.noise) }
    }
}

pub(super) fn of_values(around: &Neighbourhood, y: &[f64], outputs: Selection) -> Reading {
    let mut reading = vec![Projection::default(); around.outputs.len()];
    for j in around.outputs.members(outputs) {
        let (part, weight) = (&mut reading[around.outputs.group_of(j)], around.weights[j]);
        // Subtracting first keeps the sums' rounding small.
        part.sums[j % SUMS] += weight * (y[j] - around.y0[j]);
        part.size += (weight * y[j]).powi(2);
        let rounding = around.epsilon * y[j].abs().max(around.y0[j].abs());
        part.noise += (weight * around.noise[j].max(rounding)).powi(2);
    }
    let root = |p: Projection| Projection { size: p.size.sqrt(), noise: p.noise.sqrt(), ..p };
    reading.into_iter().map(root).collect()
}

/// Adds the `errors` of some outputs to the noise of their `reading`. They may all have one sign.
pub(super) fn add_noise(
    around: &Neighbourhood,
    errors: &[f64],
    outputs: Selection,
    reading: &mut Reading,
) {
    for j in around.outputs.members(outputs) {
        reading[around.outputs.group_of(j)].noise += (around.weights[j] * errors[j]).abs();
    }
}

/// A call of `derivative` whose seed is the direction or the weights, each times its `factor`,
/// and zero outside `selection`.
pub(super) fn seeded(
    around: &Neighbourhood,
    derivative: Derivative,
    selection: Selection,
    mut factor: impl FnMut(usize) -> f64,
) -> Function {
    let (groups, scales, function): (_, _, fn(_) -> _) = match derivative {
        Derivative::Tangent => (&around.inputs, &around.direction, Function::Tangent),
        Derivative::Adjoint => (&around.outputs, &around.weights, Function::Adjoint),
    };
    let mut seed = vec![0.0; scales.len()];
    groups.members(selection).for_each(|index| seed[index] = factor(index) * scales[index]);
    function(seed)
}

/// The weighted sum of a derivative's `result` in each group, within `selection`.
pub(super) fn of_slopes(
    around: &Neighbourhood,
    derivative: Derivative,
    result: &[f64],
    selection: Selection,
) -> Vec<f64> {
    let (groups, scales) = match derivative {
        Derivative::Tangent => (&around.outputs, &around.weights),
        Derivative::Adjoint => (&around.inputs, &around.direction),
    };
    let mut sums = vec![0.0; groups.len()];
    groups.members(selection).for_each(|i| sums[groups.group_of(i)] += scales[i] * result[i]);
    sums
}
