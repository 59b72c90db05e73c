//! Experiments: each makes some runs in the neighbourhood, and returns a plain record.

mod exact_error;
pub(super) mod jumps;
pub(super) mod ladder;
pub(super) mod operators;
mod projection;
pub(super) mod refinement;
pub(super) mod segment;

use std::collections::HashMap;
use std::fmt;

use fastrand::Rng;
pub(super) use projection::{Projection, Reading};

use super::neighbourhood::{Neighbourhood, Place, Selection};
use super::rules::gap::TOLERANCE;
use super::runs::{Attempt, Call, Function, Runs, finite};
use crate::description::name_of;
use crate::{Description, Run};

/// A subject in its measured neighbourhood. It remembers its runs, so that experiments share them.
pub(super) struct Probe<'r, 'a> {
    pub runs: &'r mut Runs<'a>,
    /// Everything but `x0`, which `around` holds.
    pub description: Description,
    pub around: Neighbourhood,
    pub rng: Rng,
    /// While `code` judges an adaptive solver at a tight tolerance: the multiple that gives it.
    pub tightening: usize,
    /// The outputs at `x0` with 2, 4, ... times the usual steps, for the first few levels.
    refined_x0: Vec<Vec<f64>>,
    places: Vec<Place>,
    readings: HashMap<Key, Option<Reading>>,
    gradients: HashMap<Key, Option<Vec<f64>>>,
}

/// One of a subject's two derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Derivative {
    Tangent,
    Adjoint,
}

impl fmt::Display for Derivative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Tangent { "tangent" } else { "adjoint" })
    }
}

/// A [`Place`] that the probe knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Origin(usize);

impl Origin {
    pub const X0: Self = Self(0);
}

/// The points `origin + t · direction`, moving only `inputs` and reading only `outputs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Line {
    pub origin: Origin,
    pub inputs: Selection,
    pub outputs: Selection,
}

/// Where values come from: the forward model with some time stepping, or the exact solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Forward(Run),
    Exact,
}

/// What tells one call from another. The number is the step, or the factor on a derivative's seed.
type Key = (Line, Option<Derivative>, u64, Source);

fn key(line: Line, derivative: Option<Derivative>, number: f64, source: Source) -> Key {
    (line, derivative, number.to_bits(), source)
}

impl<'r, 'a> Probe<'r, 'a> {
    pub fn new(
        runs: &'r mut Runs<'a>,
        description: Description,
        around: Neighbourhood,
        rng: Rng,
    ) -> Self {
        let (readings, gradients, refined_x0) = Default::default();
        let places = vec![Place::default()];
        let mut this = Self {
            runs,
            description,
            around,
            rng,
            tightening: 1,
            refined_x0,
            places,
            readings,
            gradients,
        };
        let all = this.line(Origin::X0, this.around.inputs.everything());
        let at_x0 = projection::of_values(&this.around, &this.around.y0, all.outputs);
        this.readings.insert(key(all, None, 0.0, Source::Forward(this.run(1))), Some(at_x0));
        this
    }

    /// The weighted noise of an output group at `x0`.
    pub fn noise(&self, group: usize) -> f64 {
        projection::of_values(&self.around, &self.around.y0, self.around.outputs.whole(group))
            [group]
            .noise
    }

    /// The least slope that an error in an output group counts against. An output that is mostly
    /// noise, as one that a clamp or sliding pins, can only be checked to have a small slope.
    pub fn least_scale(&self, group: usize) -> f64 {
        let (response, noise) = (self.around.response[group], self.noise(group));
        if TOLERANCE * response < noise { noise / TOLERANCE.powi(3) } else { response }
    }

    /// Takes jumps of this weighted `size` in an output group for rounding, from now on.
    pub fn raise_noise(&mut self, group: usize, size: f64) {
        let Neighbourhood { outputs, noise, weights, .. } = &mut self.around;
        for j in outputs.members(outputs.whole(group)) {
            noise[j] = noise[j].max(size / 2.0 / weights[j].abs());
        }
        self.readings.clear();
    }

    /// The derivatives that the subject has, the adjoint first.
    pub fn derivatives(&self) -> Vec<Derivative> {
        let Description { has_adjoint, has_tangent, .. } = self.description;
        let both = [(has_adjoint, Derivative::Adjoint), (has_tangent, Derivative::Tangent)];
        both.into_iter().filter(|pair| pair.0).map(|pair| pair.1).collect()
    }

    /// The usual resolution, refined `multiple` times.
    pub fn run(&self, multiple: usize) -> Run {
        self.runs.resolutions.run(multiple * self.tightening)
    }

    /// The usual steps, if the subject can stop after any of them.
    pub fn stops(&self) -> Option<usize> {
        self.description.steps.filter(|_| self.description.can_stop)
    }

    /// A line that reads every output.
    pub fn line(&self, origin: Origin, inputs: Selection) -> Line {
        Line { origin, inputs, outputs: self.around.outputs.everything() }
    }

    pub fn origin(&mut self, place: Place) -> Origin {
        let known = self.places.iter().position(|known| *known == place);
        Origin(known.unwrap_or_else(|| {
            self.places.push(place);
            self.places.len() - 1
        }))
    }

    /// The same line, with its origin moved along it by `t`.
    pub fn moved(&mut self, line: Line, t: f64) -> Line {
        let mut place = self.places[line.origin.0].clone();
        place.along.push((line.inputs, t));
        Line { origin: self.origin(place), ..line }
    }

    /// A random point within `part` of each input's span from `origin`, unless that is one already.
    pub fn beside(&mut self, origin: Origin, part: f64) -> Origin {
        let (seed, mut place) = (self.rng.u64(..), self.places[origin.0].clone());
        if place.radii.is_empty() {
            let scattered = self.around.scattered(seed, |reach| part * reach.span);
            place = Place { zeros: 1.0, along: place.along, ..scattered };
        }
        self.origin(place)
    }

    pub fn point(&self, origin: Origin) -> Vec<f64> {
        self.around.point(&self.places[origin.0])
    }

    /// How far the line may be followed backwards and forwards.
    pub fn room(&self, line: Line) -> [f64; 2] {
        let room = self.around.reach_of(line.inputs).room;
        // Other origins lie inside the neighbourhood, where only a refusal tells of an edge.
        if line.origin == Origin::X0 { room } else { room.map(|room| room.max(0.1)) }
    }

    pub fn starts_at_zero(&self, line: Line) -> bool {
        self.around.inputs.members(line.inputs).all(|i| self.around.x0[i] == 0.0)
    }

    /// The outputs at each line's step, or `None` outside the model's domain.
    pub fn read(&mut self, wanted: &[(Line, f64, Source)]) -> Attempt<Vec<Option<Reading>>> {
        let resolutions = self.runs.resolutions;
        let Self { runs, around, places, readings, refined_x0, .. } = self;
        let shared = |&(line, t, source): &(Line, f64, Source)| {
            let inputs = if t == 0.0 { around.inputs.everything() } else { line.inputs };
            let whole = line.outputs.group.is_some_and(|g| line.outputs == around.outputs.whole(g));
            let outputs = if whole { around.outputs.everything() } else { line.outputs };
            let line = Line { inputs, outputs, ..line };
            (key(line, None, t + 0.0, source), (line, t, source))
        };
        let wanted: Vec<_> = wanted.iter().map(shared).collect();
        let missing = unknown(&wanted, readings);
        let calls = missing.iter().map(|&(_, (line, t, source))| {
            let mut x = around.point(&places[line.origin.0]);
            around.shift(&mut x, line.inputs, t);
            match source {
                Source::Forward(run) => Call::forward(x, run),
                Source::Exact => Call { function: Function::Exact, x, run: Run::new(1) },
            }
        });
        runs.batch(calls, |index, reply| {
            let ((key, (line, t, source)), y) = (missing[index], finite(reply));
            readings
                .insert(key, y.as_ref().map(|y| projection::of_values(around, y, line.outputs)));
            let level = refined_x0.len() + 1;
            let is_next = source == Source::Forward(resolutions.run(1 << level))
                && level < refinement::TOOTH_LEVELS;
            refined_x0.extend(y.filter(|_| is_next && line.origin == Origin::X0 && t == 0.0));
        })?;
        if self.description.has_exact_error {
            let exact = missing.iter().filter(|(_, call)| call.2 == Source::Exact);
            self.allow_for_exact_error(
                &exact.map(|(_, call)| (call.0, call.1)).collect::<Vec<_>>(),
            )?;
        }
        Ok(wanted.iter().map(|(key, _)| self.readings[key].clone()).collect())
    }

    /// The slope that `derivative` claims at the origin of each line, which must read one output
    /// group. `factor` scales the derivative's seed, and so changes only its rounding.
    pub fn claims(
        &mut self,
        derivative: Derivative,
        factor: f64,
        wanted: &[(Line, Run)],
    ) -> Attempt<Vec<Option<f64>>> {
        self.ask_claims(derivative, factor, wanted, false)
    }

    /// Announces [`claims`](Self::claims) that will be asked for after some other runs.
    pub fn foresee(&mut self, derivative: Derivative, wanted: &[(Line, Run)]) -> Attempt<()> {
        self.ask_claims(derivative, 1.0, wanted, true).map(drop)
    }

    fn ask_claims(
        &mut self,
        derivative: Derivative,
        factor: f64,
        wanted: &[(Line, Run)],
        later: bool,
    ) -> Attempt<Vec<Option<f64>>> {
        let Self { runs, around, places, gradients, .. } = self;
        let is_adjoint = derivative == Derivative::Adjoint;
        // One tangent serves every output group, and one adjoint every input group.
        let shared = |&(mut line, run): &(Line, Run)| {
            let (free, groups) = match is_adjoint {
                true => (&mut line.inputs, &around.inputs),
                false => (&mut line.outputs, &around.outputs),
            };
            if free.group.is_some_and(|group| *free == groups.whole(group)) {
                *free = groups.everything();
            }
            (key(line, Some(derivative), factor, Source::Forward(run)), (line, run))
        };
        let keyed: Vec<_> = wanted.iter().map(shared).collect();
        let missing = unknown(&keyed, gradients);
        let calls = missing.iter().map(|&(_, (line, run))| {
            let seeded = if is_adjoint { line.outputs } else { line.inputs };
            let function = projection::seeded(around, derivative, seeded, |_| factor);
            Call { function, x: around.point(&places[line.origin.0]), run }
        });
        if later {
            runs.foresee(calls);
            return Ok(Vec::new());
        }
        runs.batch(calls, |index, reply| {
            let (key, (line, _)) = missing[index];
            let free = if is_adjoint { line.inputs } else { line.outputs };
            let sums = |result: Vec<f64>| projection::of_slopes(around, derivative, &result, free);
            gradients.insert(key, finite(reply).map(sums));
        })?;
        let claim = |((key, _), (line, _)): (&(Key, _), &(Line, Run))| {
            let groups = match is_adjoint {
                true => around.inputs.among(line.inputs),
                false => around.outputs.among(line.outputs),
            };
            Some(gradients[key].as_ref()?[groups].iter().sum::<f64>() / factor)
        };
        Ok(keyed.iter().zip(wanted).map(claim).collect())
    }

    pub fn claim(&mut self, derivative: Derivative, line: Line, run: Run) -> Attempt<Option<f64>> {
        Ok(self.claims(derivative, 1.0, &[(line, run)])?[0])
    }

    /// `line`, once for each output group that it reads.
    pub fn by_output(&self, line: Line) -> Vec<Line> {
        let outputs = &self.around.outputs;
        match line.outputs.group {
            None => {
                (0..outputs.len()).map(|g| Line { outputs: outputs.whole(g), ..line }).collect()
            }
            Some(_) => vec![line],
        }
    }

    /// The input and the output of `line`, if it is one entry of the Jacobian.
    pub fn entry(&self, line: Line) -> Option<[usize; 2]> {
        Some([self.around.inputs.single(line.inputs)?, self.around.outputs.single(line.outputs)?])
    }

    pub fn input_name(&self, index: usize) -> String {
        name_of(&self.description.inputs, "x", index)
    }

    pub fn output_name(&self, index: usize) -> String {
        name_of(&self.description.outputs, "y", index)
    }
}

impl Line {
    /// The output group of a line that reads just one.
    pub fn group(&self) -> usize {
        self.outputs.group.unwrap_or(0)
    }
}

/// The calls in `wanted` that are not yet `known`, each once.
fn unknown<T: Copy, V>(wanted: &[(Key, T)], known: &HashMap<Key, V>) -> Vec<(Key, T)> {
    let mut seen = std::collections::HashSet::new();
    wanted
        .iter()
        .filter(|(key, _)| !known.contains_key(key) && seen.insert(*key))
        .copied()
        .collect()
}
