//! The part of `code` that needs no differences: are the tangent and the adjoint finite, repeatable
//! and linear, and each other's transpose?

use super::reordering;
use crate::audit::experiments::operators::{self, Behaviour, Distance, LEAST_NONLINEARITY};
use crate::audit::experiments::{Derivative, Line, Probe, ladder};
use crate::audit::finding::{Judgement, Kind, contrast, non_finite, relative};
use crate::audit::runs::{Attempt, finite};
use crate::audit::witness::slope::claims_with_noise;
use crate::audit::witness::{Witness, first_step, narrow};
use crate::{Finding, Question, Run};

/// A departure from linearity counts from this many times the derivative's own rounding.
const ABOVE_ROUNDING: f64 = 30.0;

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
    let (kind, what, distance) = if exceeds(&repeat, reordering(probe)) {
        (Kind::DerivativeNotRepeatable, "repeatable", repeat)
    } else if exceeds(&linearity, LEAST_NONLINEARITY.max(reordering(probe)))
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
    let steps = probe.run(multiple).steps;
    let when = if multiple > 1 { format!(" with {steps} steps") } else { String::new() };
    let message =
        format!("At x0{when} the forward model is finite, but the {derivative} returns {phrase}.");
    let count = result.iter().filter(|value| !value.is_finite()).count();
    let mut finding = Kind::DerivativeNotFinite
        .found(question, message)
        .with("count", count as f64)
        .with("steps", steps as f64);
    *names(&mut finding, derivative) = named;
    finding.first_step = first_step(probe.stops(), multiple, |run| {
        let call = operators::call(probe, derivative, &[(0, 1.0)], run);
        Ok(probe.runs.batch([call], |_, reply| finite(reply).is_none())?[0])
    })?;
    Ok(Judgement::because(format!("the {derivative} is not finite"), finding))
}

/// The dot-product test: by how much the adjoint exceeds the tangent on each line, where that is
/// more than their own rounding explains.
pub(super) fn mismatches(probe: &mut Probe, lines: &[Line], run: Run) -> Attempt<Vec<(Line, f64)>> {
    let wanted: Vec<_> = lines.iter().map(|&line| (line, run)).collect();
    probe.foresee(Derivative::Tangent, &wanted)?;
    let adjoints = probe.claims(Derivative::Adjoint, 1.0, &wanted)?;
    let tangents = probe.claims(Derivative::Tangent, 1.0, &wanted)?;
    let suspect = |(&line, (adjoint, tangent)): (&Line, (Option<f64>, Option<f64>))| {
        let (tolerance, size) =
            (ladder::tolerance(probe, line, run), adjoint?.abs().max(tangent?.abs()));
        let allowed = tolerance.of(size) + reordering(probe) * (size + tolerance.response);
        ((adjoint? - tangent?).abs() > allowed).then_some(line)
    };
    let suspects: Vec<_> =
        lines.iter().zip(adjoints.into_iter().zip(tangents)).filter_map(suspect).collect();
    let adjoints = claims_with_noise(probe, Derivative::Adjoint, &suspects, run)?;
    let tangents = claims_with_noise(probe, Derivative::Tangent, &suspects, run)?;
    let confirmed = |(line, pair): (Line, (Option<[f64; 2]>, Option<[f64; 2]>))| {
        let (Some([adjoint, noise]), Some([tangent, other])) = pair else { return None };
        Some((line, adjoint - tangent)).filter(|(_, by)| by.abs() > noise + other)
    };
    Ok(suspects.into_iter().zip(adjoints.into_iter().zip(tangents)).filter_map(confirmed).collect())
}

/// The entry of `line` in which the adjoint and the tangent differ most.
pub(super) fn locate(probe: &mut Probe, line: Line, run: Run) -> Attempt<Line> {
    narrow(probe, line, |probe, parts| {
        let found = mismatches(probe, parts, run)?;
        Ok(parts.iter().map(|part| found.iter().find(|f| f.0 == *part).map(|f| f.1)).collect())
    })
}

/// Confirms a mismatch in one entry, and lets a ladder say which side is wrong.
pub(super) fn transpose(probe: &mut Probe, suspect: Line) -> Attempt<Option<(Witness, Finding)>> {
    let run = probe.run(1);
    let line = locate(probe, suspect, run)?;
    let adjoint = probe.claim(Derivative::Adjoint, line, run)?;
    let tangent = probe.claim(Derivative::Tangent, line, run)?;
    let (Some(adjoint), Some(tangent), false) =
        (adjoint, tangent, mismatches(probe, &[line], run)?.is_empty())
    else {
        return Ok(None);
    };
    let between = Witness::new(probe, line, Derivative::Adjoint, [adjoint, tangent], 0.0);
    let mut message = between.sentence("the tangent gives");
    let ladders = ladder::climb(probe, &[line], run)?;
    let wrong = |(derivative, claimed): (Derivative, f64)| {
        let (ladder, measured) = (&ladders.first()?.1, ladders.first()?.1.measured()?);
        let slopes = [claimed, measured.nearest(claimed)];
        Some((
            ladder.defect(claimed)?.abs(),
            Witness::new(probe, line, derivative, slopes, measured.error),
        ))
    };
    let witness = match [(Derivative::Adjoint, adjoint), (Derivative::Tangent, tangent)].map(wrong)
    {
        [None, None] => between.clone(),
        [Some((_, wrong)), None] | [None, Some((_, wrong))] => {
            message += &format!(" It is the {} that misses the code's slope.", wrong.derivative);
            wrong
        }
        [Some(a), Some(b)] => {
            let worse = if a.0 >= b.0 { a.1 } else { b.1 };
            message += &format!(
                " Neither is the code's slope, {}.",
                contrast(worse.claimed, worse.actual)[1]
            );
            worse
        }
    };
    let finding = witness.finding(Kind::TransposeMismatch, Question::Code, message);
    Ok(Some((witness, finding.with("adjoint", between.claimed).with("tangent", between.actual))))
}
