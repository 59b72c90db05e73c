//! A calibrated subject, and its values and claimed slopes along lines through the inputs.

use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use fastrand::Rng;

use super::inputs::Inputs;
use super::meter::{Attempt, Call, Meter};
use super::outputs::{Outputs, Reading, Sketch};
use super::partition::{GROUPS, Selection};
use crate::description::name_of;
use crate::{Description, Precision, Run};

pub(super) struct Lab<'a> {
    pub meter: Meter<'a>,
    /// Everything but `x0`, which `inputs` holds.
    pub description: Description,
    pub inputs: Inputs,
    pub outputs: Outputs,
    pub precision: Precision,
    /// See [`Inputs::grain`].
    pub grain: f64,
    /// The usual resolution.
    pub run: Run,
    pub rng: Rng,
    /// Whether `code` has passed.
    pub matches_code: bool,
}

/// One of a subject's two derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Derivative {
    Tangent,
    Adjoint,
}

impl fmt::Display for Derivative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Tangent { "tangent" } else { "adjoint" })
    }
}

/// The slope that a derivative claims for one output group along a line.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slope {
    pub value: f64,
    /// What the value would be without chance cancellation among its terms.
    pub size: f64,
}

impl From<Sketch> for Slope {
    fn from(sketch: Sketch) -> Self {
        Self { value: sketch.value(), size: sketch.size }
    }
}

/// A point of the inputs: `x0`, or another.
pub(super) type Origin = Option<Rc<[f64]>>;

type Key = (u64, usize, usize);

/// The points `origin + t · direction`, moving only `inputs` and reading only `outputs`.
/// It remembers its runs, so that the output groups share them.
#[derive(Clone)]
pub(super) struct Line {
    pub origin: Origin,
    pub inputs: Selection,
    pub outputs: Selection,
    readings: HashMap<Key, Option<Reading>>,
    tangents: HashMap<Key, Option<Reading>>,
    adjoints: HashMap<(Key, usize), Option<Slope>>,
}

impl Line {
    pub fn new(origin: Origin, inputs: Selection, outputs: Selection) -> Self {
        let (readings, tangents, adjoints) = Default::default();
        Self { origin, inputs, outputs, readings, tangents, adjoints }
    }
}

fn key(t: f64, run: Run) -> Key {
    (t.to_bits(), run.steps, run.stop)
}

impl Lab<'_> {
    /// The derivatives that the subject has, the adjoint first.
    pub fn derivatives(&self) -> Vec<Derivative> {
        let adjoint = self.description.has_adjoint.then_some(Derivative::Adjoint);
        adjoint
            .into_iter()
            .chain(self.description.has_tangent.then_some(Derivative::Tangent))
            .collect()
    }

    pub fn is_single(&self) -> bool {
        self.precision == Precision::Single
    }

    pub fn epsilon(&self) -> f64 {
        self.precision.epsilon()
    }

    /// The rounding error of one reading of `group` at the usual resolution.
    pub fn rounding(&self, group: usize, sketch: &Sketch) -> f64 {
        let size = sketch.size.max(self.outputs.unit(group));
        (self.epsilon() * size).max(self.outputs.noise[group])
    }

    /// The usual resolution, refined `multiple` times.
    pub fn refined(&self, multiple: usize) -> Run {
        Run::new(self.run.steps.saturating_mul(multiple))
    }

    /// A line through `origin` that reads every output.
    pub fn line(&self, origin: &Origin, inputs: Selection) -> Line {
        Line::new(origin.clone(), inputs, self.outputs.groups.everything())
    }

    pub fn point<'s>(&'s self, origin: &'s Origin) -> &'s [f64] {
        origin.as_deref().unwrap_or(&self.inputs.x0)
    }

    /// See [`Inputs::nearby`].
    pub fn beside(&self, origin: &Origin, seed: u64, radius: f64) -> Origin {
        Some(self.inputs.nearby(self.point(origin), seed, radius).into())
    }

    fn at(&self, line: &Line, t: f64) -> Vec<f64> {
        self.inputs.along(self.point(&line.origin), line.inputs, t)
    }

    /// The forward model at `t`, or `None` outside its domain.
    pub fn read(&mut self, line: &mut Line, t: f64, run: Run) -> Attempt<Option<Reading>> {
        if let Some(&known) = line.readings.get(&key(t, run)) {
            return Ok(known);
        }
        let reading = if line.origin.is_none() && t == 0.0 && run == self.run {
            Some(self.outputs.read(&self.outputs.y0, line.outputs))
        } else {
            let y = self.meter.probe(Call::Forward, &self.at(line, t), run)?;
            y.map(|y| self.outputs.read(&y, line.outputs))
        };
        line.readings.insert(key(t, run), reading);
        Ok(reading)
    }

    /// The user's exact solution at `t`, or `None` outside its domain.
    pub fn read_exact(&mut self, line: &Line, t: f64) -> Attempt<Option<Reading>> {
        let y = self.meter.probe(Call::Exact, &self.at(line, t), self.run)?;
        Ok(y.map(|y| self.outputs.read(&y, line.outputs)))
    }

    /// The slope that `derivative` claims for `group` at `t`, or `None` outside its domain.
    pub fn slope(
        &mut self,
        line: &mut Line,
        derivative: Derivative,
        group: usize,
        t: f64,
        run: Run,
    ) -> Attempt<Option<Slope>> {
        let key = key(t, run);
        if derivative == Derivative::Tangent {
            if !line.tangents.contains_key(&key) {
                let dx = self.inputs.direction_in(line.inputs);
                let dy = self.meter.probe(Call::Tangent(&dx), &self.at(line, t), run)?;
                line.tangents.insert(key, dy.map(|dy| self.outputs.read_change(&dy, line.outputs)));
            }
            return Ok(line.tangents[&key].map(|reading| reading[group].into()));
        }
        if !line.adjoints.contains_key(&(key, group)) {
            let ybar = self.outputs.weights_in(self.outputs.part(group, line.outputs));
            let gradient = self.meter.probe(Call::Adjoint(&ybar), &self.at(line, t), run)?;
            line.adjoints.insert((key, group), gradient.map(|g| self.project(&g, line.inputs)));
        }
        Ok(line.adjoints[&(key, group)])
    }

    /// The slopes that `derivative` claims for every output group at the line's origin.
    pub fn slopes(
        &mut self,
        line: &mut Line,
        derivative: Derivative,
        run: Run,
    ) -> Attempt<Option<[Slope; GROUPS]>> {
        let mut slopes = [Slope::default(); GROUPS];
        for (group, slot) in slopes.iter_mut().enumerate().take(self.outputs.groups.len()) {
            let Some(slope) = self.slope(line, derivative, group, 0.0, run)? else {
                return Ok(None);
            };
            *slot = slope;
        }
        Ok(Some(slopes))
    }

    /// The slope along the direction, within `selection`, of a function with this gradient.
    pub fn project(&self, gradient: &[f64], selection: Selection) -> Slope {
        let terms = self.inputs.groups.members(selection);
        let terms = terms.map(|index| gradient[index] * self.inputs.direction[index]);
        let (value, squares) = terms.fold((0.0, 0.0), |(sum, sq), t| (sum + t, sq + t * t));
        Slope { value, size: f64::sqrt(squares) }
    }

    /// Turns a weighted slope along the direction into ∂y[output]/∂x[input].
    pub fn in_user_units(&self, slope: f64, input: usize, output: usize) -> f64 {
        slope / (self.outputs.weights[output] * self.inputs.direction[input]) + 0.0
    }

    pub fn input_name(&self, index: usize) -> String {
        name_of(&self.description.inputs, "x", index)
    }

    pub fn output_name(&self, index: usize) -> String {
        name_of(&self.description.outputs, "y", index)
    }
}
