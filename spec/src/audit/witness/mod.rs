//! Witnesses: a suspected fault is narrowed to one entry of the Jacobian, and measured again there.
//! A suspicion that leaves no witness fails nothing.

pub(super) mod hull;
pub(super) mod slope;

use super::experiments::{Derivative, Line, Origin, Probe};
use super::finding::{Kind, contrast, entry_name, headline};
use super::neighbourhood::Selection;
use super::runs::{Attempt, if_affordable};
use crate::digits::significant;
use crate::{Finding, Question, Run};

/// A point away from `x0` is given in full if it has no more inputs than this.
const INPUTS_SHOWN: usize = 4;

/// A claim under this part of the actual slope is a zero that was rounded.
const ZERO: f64 = 1e-14;

/// An actual slope within its error bar of zero is given as zero, if that changes the difference
/// by no more than this part.
const TO_ZERO: f64 = 0.04;

/// An error bar above this part of the actual slope makes its third digit doubtful, and is shown.
const SHOWN: f64 = 0.005;

/// One entry of the Jacobian with its claimed and its actual value, in the user's units.
#[derive(Clone, Debug)]
pub(super) struct Witness {
    pub line: Line,
    pub derivative: Derivative,
    pub claimed: f64,
    pub actual: f64,
    /// The error bar of `actual`.
    error: f64,
    /// The same two on the line, where they have no unit.
    pub weighted: [f64; 2],
    pub input: String,
    pub output: String,
    /// The inputs that have moved from `x0`, or else the entry's own, with their values.
    at: Vec<(String, f64)>,
}

impl Witness {
    /// From weighted slopes on a line that is one entry, and the error bar of the actual one.
    pub fn new(
        probe: &Probe,
        line: Line,
        derivative: Derivative,
        slopes: [f64; 2],
        error: f64,
    ) -> Self {
        let [input, output] = probe.entry(line).unwrap_or([line.inputs.start, line.outputs.start]);
        let unit = probe.around.direction[input] * probe.around.weights[output];
        let least = [ZERO * slopes[1].abs(), error.min(TO_ZERO * (slopes[0] - slopes[1]).abs())];
        let [claimed, actual] =
            [0, 1].map(|k| if slopes[k].abs() <= least[k] { 0.0 } else { slopes[k] / unit });
        let x = probe.point(line.origin);
        let mut moved: Vec<_> =
            (0..x.len()).filter(|&i| x[i] != probe.around.x0[i]).take(INPUTS_SHOWN + 1).collect();
        if moved.len() > INPUTS_SHOWN {
            moved = vec![input];
        }
        let at = moved.into_iter().map(|i| (probe.input_name(i), x[i])).collect();
        let (input, output) = (probe.input_name(input), probe.output_name(output));
        let error = error / unit.abs();
        Self { line, derivative, claimed, actual, error, weighted: slopes, input, output, at }
    }

    /// "At x0 the adjoint gives dy/dx = 2.00, but `truth` 1.00."
    pub fn sentence(&self, truth: &str) -> String {
        let each: Vec<_> = self.at.iter().map(|(name, x)| format!("{name} = {x}")).collect();
        let place = match self.line.origin {
            Origin::X0 => "At x0".to_owned(),
            _ => format!("Beside x0, at {},", each.join(", ")),
        };
        let ([claimed, actual], derivative) =
            (contrast(self.claimed, self.actual), self.derivative);
        let entry = entry_name(&self.input, &self.output);
        let actual = match self.actual.abs() {
            0.0 => "about 0".to_owned(),
            size if self.error > SHOWN * size => {
                format!("{actual} ± {}", significant(self.error, 2))
            }
            _ => actual,
        };
        format!("{place} the {derivative} gives {entry} = {claimed}, but {truth} {actual}.")
    }

    pub fn summary(&self) -> String {
        format!("the {} is {}", self.derivative, headline(self.claimed, self.actual))
    }

    pub fn relative_error(&self) -> f64 {
        (self.claimed - self.actual).abs() / self.claimed.abs().max(self.actual.abs())
    }

    pub fn finding(&self, kind: Kind, question: Question, message: String) -> Finding {
        let mut finding =
            kind.found(question, message).with("claimed", self.claimed).with("actual", self.actual);
        finding.involve(Some(self.input.clone()), Some(self.output.clone()));
        self.at.iter().fold(finding, |finding, (name, x)| finding.with(&format!("at {name}"), *x))
    }
}

/// Narrows `line`, which reads one output group, to the entry in which `defects` is largest, in a
/// number of runs that grows with the logarithm of its size.
pub(super) fn narrow(
    probe: &mut Probe,
    line: Line,
    mut defects: impl FnMut(&mut Probe, &[Line]) -> Attempt<Vec<Option<f64>>>,
) -> Attempt<Line> {
    let mut descend = |probe: &mut Probe, mut line: Line, inputs: bool| loop {
        let parts: Vec<_> = match inputs {
            true => probe
                .around
                .inputs
                .split(line.inputs)
                .into_iter()
                .map(|inputs| Line { inputs, ..line })
                .collect(),
            false => probe
                .around
                .outputs
                .split(line.outputs)
                .into_iter()
                .map(|outputs| Line { outputs, ..line })
                .collect(),
        };
        let sizes = defects(probe, &parts)?.into_iter().map(|size| size.map_or(-1.0, f64::abs));
        match parts.into_iter().zip(sizes).max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((part, _)) => line = part,
            None => return Attempt::Ok(line),
        }
    };
    let column = descend(probe, line, true)?;
    let entry = descend(probe, column, false)?;
    // A sum over many outputs can cancel, so the input is chosen again given the output.
    let inputs: Selection = if entry.outputs == line.outputs { entry.inputs } else { line.inputs };
    descend(probe, Line { inputs, ..entry }, true)
}

/// The first of the `usual` time steps after which `at_fault` holds; they are `None` unless the
/// subject can stop early. The runs take `multiple` steps for each usual one.
pub(super) fn first_step(
    usual: Option<usize>,
    multiple: usize,
    mut at_fault: impl FnMut(Run) -> Attempt<bool>,
) -> Attempt<Option<usize>> {
    let Some(usual) = usual else { return Ok(None) };
    let (mut sound, mut faulty) = (0, usual);
    while faulty - sound > 1 {
        let middle = sound.midpoint(faulty);
        match if_affordable(at_fault(Run::new(usual * multiple).stopping_after(middle * multiple)))?
        {
            Some(true) => faulty = middle,
            Some(false) => sound = middle,
            None => return Ok(None),
        }
    }
    Ok(Some(faulty))
}
