//! Recognises a wrong derivative of complex values as a forgotten conjugate.

use std::ops::Range;

use super::coarsest;
use crate::Variable;
use crate::audit::experiments::{Line, Probe, ladder};
use crate::audit::finding::{Judgement, Kind};
use crate::audit::neighbourhood::{Groups, Selection};
use crate::audit::runs::{Attempt, if_affordable};
use crate::audit::witness::Witness;

/// The slopes of an output's real and imaginary part, by row, against those of an input. A part
/// that a real variable lacks has zeros.
type Block = [[f64; 2]; 2];

/// What a slip in conjugation makes of the block of dw = a·dz + b·conj(dz).
const SLIPS: [fn(Block) -> Block; 4] = [
    // Both a and b are conjugated, as by a plain transpose or by JAX's convention.
    |[[p, q], [r, s]]| [[p, -q], [-r, s]],
    // Only a is.
    |[[p, q], [r, s]]| [[p, r], [q, s]],
    // The input is, or else the output.
    |[[p, q], [r, s]]| [[p, -q], [r, -s]],
    |[[p, q], [r, s]]| [[p, q], [-r, -s]],
];

#[derive(Default)]
struct Slopes {
    claimed: Block,
    actual: Block,
    error: Block,
}

/// Renames the faults of `judgements` if conjugation explains the whole block around `witness`.
/// No verdict changes.
pub(super) fn recognise(
    probe: &mut Probe,
    judgements: [&mut Judgement; 2],
    witness: Option<&Witness>,
) -> Attempt<()> {
    let Some(witness) = witness else { return Ok(()) };
    let slopes = if_affordable(measure(probe, witness))?.flatten();
    if !slopes.is_some_and(|slopes| slopes.are_conjugated(coarsest(probe))) {
        return Ok(());
    }
    for finding in judgements.into_iter().flat_map(|judgement| &mut judgement.findings) {
        if finding.is(Kind::WrongSlope) || finding.is(Kind::TransposeMismatch) {
            let message = format!(
                "{} Over both real and imaginary parts, the {} is off by a complex conjugate.",
                finding.message, witness.derivative
            );
            let named = Kind::ForgottenConjugate.found(finding.question, message);
            (finding.id, finding.message, finding.remedy) = (named.id, named.message, named.remedy);
        }
    }
    Ok(())
}

/// The block that holds the witness, unless both its variables are real.
fn measure(probe: &mut Probe, witness: &Witness) -> Attempt<Option<Slopes>> {
    let Some([input, output]) = probe.entry(witness.line) else { return Ok(None) };
    let inputs = parts(&probe.description.inputs, input);
    let outputs = parts(&probe.description.outputs, output);
    if inputs.len() == 1 && outputs.len() == 1 {
        return Ok(None);
    }
    let (run, mut slopes) = (probe.run(1), Slopes::default());
    for (row, output) in outputs.enumerate() {
        for (column, input) in inputs.clone().enumerate() {
            let line = Line {
                origin: witness.line.origin,
                inputs: only(&probe.around.inputs, input),
                outputs: only(&probe.around.outputs, output),
            };
            let ladders = ladder::climb(probe, &[line], run)?;
            let measured = ladders.first().and_then(|(_, ladder)| ladder.measured());
            let claimed = probe.claim(witness.derivative, line, run)?;
            let (Some(measured), Some(claimed)) = (measured, claimed) else { return Ok(None) };
            let unit = probe.around.direction[input] * probe.around.weights[output];
            slopes.claimed[row][column] = claimed / unit;
            slopes.actual[row][column] = measured.nearest(claimed) / unit;
            slopes.error[row][column] = measured.error / unit;
        }
    }
    Ok(Some(slopes))
}

/// The numbers that make up one value with the number at `index`: two if it is complex.
fn parts(variables: &[Variable], index: usize) -> Range<usize> {
    let mut end = 0;
    for variable in variables {
        let start = end;
        end += variable.len;
        if variable.is_complex && (start..end).contains(&index) {
            let first = index - (index - start) % 2;
            return first..end.min(first + 2);
        }
    }
    index..index + 1
}

fn only(groups: &Groups, index: usize) -> Selection {
    Selection { group: Some(groups.group_of(index)), start: index, end: index + 1 }
}

impl Slopes {
    /// Whether one of the slips leaves no more than `part` of the mismatch unexplained.
    fn are_conjugated(&self, part: f64) -> bool {
        let distance = |slip: fn(Block) -> Block| {
            let [claimed, actual, error] = [self.claimed, slip(self.actual), slip(self.error)];
            let excess = |k: usize| {
                (claimed[k / 2][k % 2] - actual[k / 2][k % 2]).abs() - error[k / 2][k % 2].abs()
            };
            (0..4).map(excess).fold(0.0, f64::max)
        };
        SLIPS.into_iter().any(|slip| distance(slip) < part * distance(|block| block))
    }
}
