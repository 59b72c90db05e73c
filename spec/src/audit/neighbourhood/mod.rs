//! The neighbourhood: each input's reach and sides, and each output's weight and noise. It is
//! measured once, and everything after it is dimensionless: a step of 1 moves an input by its
//! reach, and a weighted output by about 1.

mod groups;
mod growth;
mod reach;
#[cfg(test)]
mod tests;

use fastrand::Rng;
pub(super) use groups::{Groups, Selection};
pub(super) use reach::{FINEST_ROUNDINGS, Reach};

use super::runs::{Attempt, Call, Runs, finite};
use crate::{Description, Run};

/// Noise is measured at these multiples of `NOISE_STEP`, irregular so that rounding cannot keep
/// time with them.
const NOISE_POINTS: [f64; 6] = [1.0, 2.13, 2.91, 4.27, 5.06, 6.31];

/// Two measurements of noise differ by less than this factor, unless one has crossed a jump.
const JUMP_OVER_NOISE: f64 = 100.0;

/// At this part of an input's span, a smooth fourth difference is rounding.
const NOISE_STEP: f64 = 5e-5;

/// An output's scale is at least this many times its noise, so that one which is mostly noise
/// cannot drown the others in its group.
const SCALE_OVER_NOISE: f64 = 1e7;

pub(super) struct Neighbourhood {
    pub x0: Vec<f64>,
    /// The outputs at `x0` and the usual steps.
    pub y0: Vec<f64>,
    pub inputs: Groups,
    pub outputs: Groups,
    /// How far each input moves for a step of 1.
    pub direction: Vec<f64>,
    /// By input group.
    pub reach: Vec<Reach>,
    /// One over each output's scale, with a random sign.
    pub weights: Vec<f64>,
    /// Each output's rounding noise, in its own unit.
    pub noise: Vec<f64>,
    /// The norm of each output group's weighted change across the neighbourhood.
    pub response: Vec<f64>,
    /// The precision of the outputs' type.
    pub epsilon: f64,
}

/// A point of the inputs: `x0`, moved at random and then along the direction.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Place {
    pub seed: u64,
    /// How far each input group moves at random. A negative radius mirrors the point.
    pub radii: Vec<f64>,
    /// The inputs whose random move is mirrored.
    pub mirrored: Vec<Selection>,
    /// The sign of the random move of inputs that start at 0, or 0 for either. Many of them are
    /// amounts, and a model may do anything with a negative one.
    pub zeros: f64,
    pub along: Vec<(Selection, f64)>,
}

impl Neighbourhood {
    /// Measures around `x0`, where the model gives the finite outputs `y0`. It takes `x0` out of
    /// the description, since a state may be large.
    pub fn measure(
        runs: &mut Runs,
        description: &mut Description,
        y0: Vec<f64>,
        run: Run,
        rng: &mut Rng,
    ) -> Attempt<Self> {
        let scales = crate::description::scales(description);
        let x0 = std::mem::take(&mut description.x0);
        let passive = description.inputs.iter().flat_map(|variable| {
            std::iter::repeat_n(crate::description::is_passive(description, variable), variable.len)
        });
        let passive = passive.enumerate().filter(|pair| pair.1).map(|pair| pair.0);
        let mut this = Self {
            inputs: Groups::of_inputs(&x0, &description.inputs).without(passive),
            outputs: Groups::of_outputs(y0.len(), &description.outputs),
            direction: Vec::new(),
            reach: Vec::new(),
            weights: Vec::new(),
            noise: vec![0.0; y0.len()],
            response: Vec::new(),
            epsilon: runs.precision().epsilon(),
            x0,
            y0,
        };
        let moved = reach::measure(runs, &mut this, scales, run, rng)?;
        let mut noise = this.noise_at(runs, run, rng.u64(..))?.unwrap_or_default();
        let is_large =
            noise.iter().zip(&moved).any(|(noise, moved)| SCALE_OVER_NOISE * noise > *moved);
        // A line that happens to cross a jump would take it for noise.
        if is_large || this.reach.iter().any(|reach| reach.smooth < 1.0) {
            let again = this.noise_at(runs, run, rng.u64(..))?.unwrap_or_default();
            for (noise, again) in noise.iter_mut().zip(again) {
                let [less, more] = [noise.min(again), noise.max(again)];
                *noise = if more > JUMP_OVER_NOISE * less { less } else { more };
            }
        }
        this.noise.iter_mut().zip(noise).for_each(|(known, noise)| *known = known.max(noise));
        this.weigh(&moved, rng);
        Ok(this)
    }

    /// A random point, at which each input group has moved by about `radius`.
    pub fn scattered(&self, seed: u64, radius: impl Fn(&Reach) -> f64) -> Place {
        Place { seed, radii: self.reach.iter().map(radius).collect(), ..Place::default() }
    }

    pub fn point(&self, place: &Place) -> Vec<f64> {
        let mut x = self.x0.clone();
        let mut rng = Rng::with_seed(place.seed);
        for i in self.inputs.members(self.inputs.everything()).filter(|_| !place.radii.is_empty()) {
            let group = self.inputs.group_of(i);
            let mirrors = |s: &&Selection| s.group == Some(group) && (s.start..s.end).contains(&i);
            let sign = (-1.0_f64).powi(place.mirrored.iter().filter(mirrors).count() as i32);
            let t = sign * place.radii[group] * signed_unit(&mut rng);
            let t = if self.x0[i] == 0.0 && place.zeros != 0.0 {
                t.copysign(place.zeros * self.direction[i])
            } else {
                t
            };
            x[i] += self.direction[i] * if -t > self.reach[group].room[0] { -t / 2.0 } else { t };
        }
        place.along.iter().for_each(|&(inputs, t)| self.shift(&mut x, inputs, t));
        x
    }

    pub fn shift(&self, x: &mut [f64], inputs: Selection, t: f64) {
        self.inputs.members(inputs).for_each(|i| x[i] += t * self.direction[i]);
    }

    /// What holds for all the groups in `inputs` when they move together.
    pub fn reach_of(&self, inputs: Selection) -> Reach {
        let groups = self.reach[self.inputs.among(inputs)].iter().copied();
        groups.reduce(Reach::jointly).unwrap_or_default()
    }

    /// Takes fourth differences on a short line beside `x0`, after Moré and Wild (2011).
    fn noise_at(&self, runs: &mut Runs, run: Run, seed: u64) -> Attempt<Option<Vec<f64>>> {
        let place = Place { zeros: 1.0, ..self.scattered(seed, |reach| reach.span / 2.0) };
        let weights = [&NOISE_POINTS[..5], &NOISE_POINTS[1..]].map(|points| {
            let weight = |a: &f64| match points.contains(a) {
                true => points.iter().filter(|b| *b != a).map(|b| 1.0 / (a - b)).product(),
                false => 0.0,
            };
            let weights: [f64; 6] = NOISE_POINTS.each_ref().map(weight);
            let norm = weights.iter().map(|w| w * w).sum::<f64>().sqrt();
            weights.map(|weight| weight / norm)
        });
        let call = |multiple: f64| {
            let mut x = self.point(&place);
            for (group, reach) in self.reach.iter().enumerate() {
                let step = (NOISE_STEP * reach.span).max(reach.resolution.min(reach.span / 16.0));
                self.shift(&mut x, self.inputs.whole(group), multiple * step);
            }
            Call::forward(x, run)
        };
        let (mut sums, mut first) = (vec![[0.0; 2]; self.y0.len()], None);
        let taken = runs.batch(NOISE_POINTS.into_iter().map(call), |index, reply| {
            let y = finite(reply)?;
            let first = first.get_or_insert_with(|| y.clone());
            for ((sums, y), first) in sums.iter_mut().zip(y).zip(first) {
                (0..2).for_each(|k| sums[k] += weights[k][index] * (y - *first));
            }
            Some(())
        })?;
        // Two samples of a standard deviation, doubled to bound most errors.
        let noise = sums.iter().map(|[a, b]| 2.0 * f64::max(a.abs(), b.abs()));
        Ok(taken.iter().all(Option::is_some).then(|| noise.collect()))
    }

    fn weigh(&mut self, moved: &[f64], rng: &mut Rng) {
        let scale = |j: usize| {
            moved[j].max(SCALE_OVER_NOISE * self.noise[j].max(f64::EPSILON * self.y0[j].abs()))
        };
        self.weights = vec![0.0; moved.len()];
        for group in 0..self.outputs.len() {
            let members = || self.outputs.members(self.outputs.whole(group));
            // An output that is zero and stays so has no scale: it borrows the group's largest.
            let usable = |scale: &f64| scale.recip().is_finite();
            let largest = Some(members().map(scale).fold(0.0, f64::max)).filter(usable);
            let mut squares = 0.0;
            for j in members() {
                let scale = Some(scale(j)).filter(usable).or(largest).unwrap_or(1.0);
                self.weights[j] = signed_unit(rng) / scale;
                squares += (self.weights[j] * moved[j]).powi(2);
            }
            self.response.push(f64::sqrt(squares));
        }
    }
}

/// A size in [½, 1) with a random sign: never so small that an element goes untested, and never
/// so regular that two faults cancel.
pub(super) fn signed_unit(rng: &mut Rng) -> f64 {
    let draw = rng.f64() - 0.5;
    draw + 0.5_f64.copysign(draw)
}
