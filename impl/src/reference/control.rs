//! What the error of a step is measured against.

use super::Reference;
use super::method::{Method, Track};
use crate::model::Mode;
use crate::vector::dot;

/// One step may differ from two half steps by this part of each number. Those err 30 times less,
/// and the result 1000 times less: about its rounding.
const TOLERANCE: f64 = 1e-11;

/// A number that passes through zero counts as this part of the most that it has been.
const OWN_SHARE: f64 = 1e-2;

/// It also counts as this part of the largest beside it. Times the tolerance that is a few
/// roundings, which are all that a variable at rest may hold.
const COMMON_SHARE: f64 = 1e-4;

/// A result is trusted if its estimated error is below this part of the most that it has been:
/// ten thousand times below the errors that an audit looks for.
const TRUSTED: f64 = 1e-6;

/// A derivative counts as at least this part of the size of its output over that of its input.
const NATURAL_SHARE: f64 = 1e-3;

/// A guard is resolved if Simpson's rule on its rate gives its change to this part of its size.
const RESOLVED: f64 = 1e-3;

/// The size of each number of a [`Track`].
pub(super) struct Scales {
    moving: Vec<usize>,
    /// The largest magnitude of each so far.
    peaks: Vec<f64>,
    /// The largest in the state, and then in each column.
    common: Vec<f64>,
    /// For the column of a parameter: 1 over that parameter.
    per_parameter: Vec<f64>,
    /// The sizes that some numbers must be resolved at.
    pub required: Vec<Option<f64>>,
}

impl Scales {
    pub fn new(reference: &Reference, start: &Track) -> Self {
        let (moving, vectors) = (reference.moving.clone(), 1 + start.columns.len());
        let per_parameter = |(index, x): (usize, &f64)| match moving.contains(&index) || *x == 0.0 {
            true => 0.0,
            false => x.abs().recip(),
        };
        let inputs = start.state[..vectors - 1].iter().enumerate();
        let mut scales = Self {
            per_parameter: inputs.map(per_parameter).collect(),
            peaks: vec![0.0; vectors * moving.len()],
            common: vec![0.0; vectors],
            required: vec![None; vectors * moving.len()],
            moving,
        };
        scales.note(start, 0.0);
        scales
    }

    /// Takes account of a point of the solution. `pull` is how far a rate would move the state in a
    /// step, if no slide held it back.
    pub fn note(&mut self, track: &Track, pull: f64) {
        self.common[0] = self.common[0].max(pull);
        for (index, value) in track.numbers(&self.moving).enumerate() {
            let (peak, common) =
                (&mut self.peaks[index], &mut self.common[index / self.moving.len()]);
            (*peak, *common) = (peak.max(value.abs()), common.max(value.abs()));
        }
        for (input, factor) in self.per_parameter.iter().enumerate() {
            self.common[1 + input] = self.common[1 + input].max(factor * self.common[0]);
        }
    }

    /// The largest difference between two ends of a step, in units of the tolerance.
    pub fn error(&self, whole: &Track, halves: &Track) -> f64 {
        let n = self.moving.len();
        let fine: Vec<_> = halves.numbers(&self.moving).collect();
        let largest =
            |(vector, &common): (&[f64], _)| vector.iter().fold(common, |a, b| b.abs().max(a));
        let common: Vec<f64> = fine.chunks(n).zip(&self.common).map(largest).collect();
        let error = |(index, (coarse, fine)): (usize, (f64, &f64))| {
            let floor = OWN_SHARE * self.peaks[index] + COMMON_SHARE * common[index / n];
            let floor = self.required[index].map_or(floor, |size| floor.min(size));
            (coarse - fine).abs() / (TOLERANCE * (fine.abs() + floor) + f64::MIN_POSITIVE)
        };
        whole.numbers(&self.moving).zip(&fine).enumerate().map(error).fold(0.0, f64::max)
    }

    /// `error` of the number `index`, in units of what can be trusted.
    pub fn distrust(&self, index: usize, error: f64) -> f64 {
        let (vector, variable) = (index / self.moving.len(), index % self.moving.len());
        let per_input = vector.checked_sub(1).map_or(0.0, |input| self.per_input(input));
        let natural = NATURAL_SHARE * self.peaks[variable] * per_input;
        let size = self.peaks[index] + natural + TRUSTED * self.common[vector];
        error.abs() / (TRUSTED * size + f64::MIN_POSITIVE)
    }

    /// The size that the number `index` has by its units, if its variable is at least `least`.
    pub fn natural(&self, index: usize, least: f64) -> f64 {
        let (vector, variable) = (index / self.moving.len(), index % self.moving.len());
        let per_input = vector.checked_sub(1).map_or(1.0, |input| self.per_input(input));
        self.peaks[index].max(self.peaks[variable].max(least) * per_input)
    }

    /// 1 over the size of an input, or 0 if it has none.
    fn per_input(&self, input: usize) -> f64 {
        let own = self.moving.iter().position(|&index| index == input).map(|at| self.peaks[at]);
        let is_a_size = |&peak: &f64| peak > TRUSTED * TRUSTED * self.common[0];
        own.filter(is_a_size).map_or(self.per_parameter[input], f64::recip)
    }

    /// The largest [`distrust`](Self::distrust) of the difference between two states.
    pub fn distance(&self, one: &Track, other: &Track) -> f64 {
        let each = self.moving.iter().map(|&index| one.state[index] - other.state[index]);
        each.enumerate().map(|(index, gap)| self.distrust(index, gap)).fold(0.0, f64::max)
    }
}

/// Whether the start, the middle and the end of a step resolve every guard. The
/// state alone does not show it: a pulse on the clock leaves no trace until it is found.
pub(super) fn resolves_guards(reference: &Reference, method: &mut Method, at: [&Track; 3]) -> bool {
    let Some(switches) = reference.model.switches() else { return true };
    let (n, h) = (reference.model.dim(), at[2].t - at[0].t);
    let rates = at.map(|track| method.stepper.rate(track.t, &track.state));
    let mut gradient = vec![0.0; n];
    (0..switches.count()).all(|guard| {
        let (mut sum, mut size) = (0.0, 0.0);
        for ((track, f), [weight, sign]) in
            at.iter().zip(&rates).zip([[1.0, 1.0], [4.0, 0.0], [1.0, -1.0]])
        {
            let (t, x) = (track.t, &track.state[..n]);
            let rate = switches.guard_gradient(guard, t, x, &mut gradient) + dot(&gradient, f);
            let value = switches.guard(guard, t, x);
            // A guard that rests at zero holds only the error of its terms.
            let terms: f64 = gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum();
            sum += weight * h / 6.0 * rate + sign * value;
            size += (value.abs() + (h * rate).abs() + TRUSTED * terms) / 3.0;
        }
        sum.abs() <= RESOLVED * size || at[0].state[n + guard] == Mode::SLIDING || !sum.is_finite()
    })
}
