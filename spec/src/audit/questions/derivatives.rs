//! What `code` and `transpose` take for granted: that a derivative is finite, repeatable and linear.

use super::reordering;
use crate::audit::experiments::operators::{self, Behaviour, Distance, LEAST_NONLINEARITY};
use crate::audit::experiments::{Derivative, Probe};
use crate::audit::finding::{Judgement, Kind, contrast, non_finite, relative};
use crate::audit::runs::{Attempt, finite};
use crate::audit::witness::first_step;
use crate::{Finding, Question};

/// A departure from linearity counts from this many times the derivative's own rounding.
const ABOVE_ROUNDING: f64 = 30.0;

/// An adaptive solver's steps depend on the seed, so it is linear only to its tolerance. Anything
/// under this is left to the ladders.
const ADAPTIVE_NONLINEARITY: f64 = 0.01;

/// Objects if `derivative` is not a finite, repeatable and linear map at `x0`.
pub(super) fn misbehaviour(
    probe: &mut Probe,
    derivative: Derivative,
) -> Attempt<Option<Judgement>> {
    let (repeat, linearity, rounding) = match operators::behaviour(probe, derivative)? {
        Behaviour::NotFinite(result) => {
            return not_finite(probe, derivative, &result, Question::Code, 1).map(Some);
        }
        Behaviour::Finite { repeat, linearity, rounding } => (repeat, linearity, rounding),
    };
    // Where the derivative is zero by cancellation, its rounding is that of the outputs.
    let response = probe.around.response.iter().fold(0.0, |norm, part| part.hypot(norm));
    let exceeds =
        |distance: &Distance, part: f64| distance.apart > part * (distance.size + response);
    let least = if probe.runs.resolutions.is_adaptive() {
        ADAPTIVE_NONLINEARITY
    } else {
        LEAST_NONLINEARITY
    };
    let (kind, what, distance) = if exceeds(&repeat, reordering(probe)) {
        (Kind::DerivativeNotRepeatable, "repeatable", repeat)
    } else if exceeds(&linearity, least.max(reordering(probe)))
        && linearity.apart > ABOVE_ROUNDING * rounding.apart
    {
        (Kind::DerivativeNotLinear, "linear", linearity)
    } else {
        return Ok(None);
    };
    let (index, values) = distance.farthest;
    let (name, [first, second]) = (name(probe, derivative, index), contrast(values[0], values[1]));
    let error = (values[0] - values[1]).abs() / values[0].abs().max(values[1].abs());
    let message = match kind {
        Kind::DerivativeNotLinear => format!(
            "For a weighted sum of vectors the {derivative} gives {second} in {name}, but the same \
             sum of its results for each is {first}."
        ),
        _ => format!(
            "The same call of the {derivative} at x0 gave {first} in {name}, and after other calls \
             {second}: a change of {}.",
            relative(error)
        ),
    };
    let mut finding = kind.found(Question::Code, message).with("relative_error", error);
    *names(&mut finding, derivative) = vec![name];
    Ok(Some(Judgement::because(format!("the {derivative} is not {what}"), finding)))
}

fn name(probe: &Probe, derivative: Derivative, index: usize) -> String {
    if derivative == Derivative::Adjoint {
        probe.input_name(index)
    } else {
        probe.output_name(index)
    }
}

fn names(finding: &mut Finding, derivative: Derivative) -> &mut Vec<String> {
    if derivative == Derivative::Adjoint { &mut finding.inputs } else { &mut finding.outputs }
}

/// Judges a `result` that is not finite, from `x0` at `multiple` times the usual steps.
pub(super) fn not_finite(
    probe: &mut Probe,
    derivative: Derivative,
    result: &[f64],
    question: Question,
    multiple: usize,
) -> Attempt<Judgement> {
    let (named, phrase) = non_finite(result, |index| name(probe, derivative, index));
    let (resolutions, refined) = (probe.runs.resolutions, multiple * probe.tightening);
    let when =
        if refined > 1 { format!(" with {}", resolutions.name(refined)) } else { String::new() };
    let (key, resolution) = resolutions.evidence(refined);
    let message =
        format!("At x0{when} the forward model is finite, but the {derivative} returns {phrase}.");
    let count = result.iter().filter(|value| !value.is_finite()).count();
    let mut finding = Kind::DerivativeNotFinite
        .found(question, message)
        .with("count", count as f64)
        .with(key, resolution);
    *names(&mut finding, derivative) = named;
    finding.first_step = first_step(probe.stops(), multiple, |run| {
        let call = operators::call(probe, derivative, &[(0, 1.0)], run);
        Ok(probe.runs.batch([call], |_, reply| finite(reply).is_none())?[0])
    })?;
    Ok(Judgement::because(format!("the {derivative} is not finite"), finding))
}
