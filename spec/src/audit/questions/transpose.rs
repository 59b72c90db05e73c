//! `transpose`: the dot-product test of the tangent against the adjoint.

use super::suspects::{EXAMINED, trace, worst_first};
use super::{adaptive, coarsest, inputs_name, outputs_name, reordering};
use crate::audit::experiments::{Derivative, Line, Probe, ladder};
use crate::audit::finding::{Judgement, Kind, contrast, entry_name, relative};
use crate::audit::runs::{Attempt, if_affordable};
use crate::audit::witness::slope::claims_with_noise;
use crate::audit::witness::{Witness, narrow};
use crate::{Finding, Question, Run};

/// By how much the adjoint exceeds the tangent on a line that reads one output group.
pub(super) struct Difference {
    pub line: Line,
    pub by: f64,
    /// What summing in another order can explain.
    pub allowed: f64,
    /// The larger of the slope and the output's response.
    pub scale: f64,
}

/// The judgement on each of `stages` in turn, and the witness of a mismatch.
pub(super) fn judge(
    probe: &mut Probe,
    stages: &[Vec<Line>],
) -> Attempt<(Judgement, Option<Witness>)> {
    let (run, mut widest) = (probe.run(1), None);
    for lines in stages {
        let suspects = worst_first(mismatches(probe, lines, run)?, probe);
        for &suspect in suspects.iter().take(EXAMINED) {
            let Some((witness, finding)) = confirm(probe, suspect)? else { continue };
            let mut finding = finding.with("relative_error", witness.relative_error());
            let found = |probe: &mut Probe, line, run| mismatches(probe, &[line], run);
            if_affordable(trace(probe, &mut finding, &suspects, found, locate))?;
            let summary = format!("the two are not transposes: {}", witness.summary());
            return Ok((Judgement::because(summary, finding), Some(witness)));
        }
        for Difference { line, by, allowed, scale } in differences(probe, lines, run)? {
            let bound = allowed.max(2.0 * by.abs()) / scale.max(probe.least_scale(line.group()));
            widest = widest.filter(|&(_, most)| most > bound).or(Some((line, bound)));
        }
    }
    let judgement = match widest {
        Some((_, bound)) if bound <= coarsest(probe) => Judgement::passed(
            "the adjoint is the tangent's transpose".into(),
            bound.max(probe.around.epsilon),
        ),
        Some((line, bound)) => {
            let entry =
                entry_name(&inputs_name(probe, line.inputs), &outputs_name(probe, line.outputs));
            let message = format!(
                "Noise in the tangent and the adjoint lets them be compared in {entry} to no better than {}.",
                relative(bound.min(1.0))
            );
            let finding = Kind::TooNoisy.found(Question::Code, message).with("resolution", bound);
            Judgement::because("the derivatives are too noisy to tell", finding)
        }
        None => Judgement::default(),
    };
    Ok((judgement, None))
}

/// The differences on `lines`, for each output group. There are none with only one derivative.
pub(super) fn differences(probe: &mut Probe, lines: &[Line], run: Run) -> Attempt<Vec<Difference>> {
    let lines = lines.iter().filter(|_| probe.derivatives().len() == 2);
    let wanted: Vec<_> =
        lines.flat_map(|&line| probe.by_output(line)).map(|line| (line, run)).collect();
    probe.foresee(Derivative::Tangent, &wanted)?;
    let adjoints = probe.claims(Derivative::Adjoint, 1.0, &wanted)?;
    let tangents = probe.claims(Derivative::Tangent, 1.0, &wanted)?;
    let difference = |index: usize| {
        let (line, adjoint, tangent) = (wanted[index].0, adjoints[index]?, tangents[index]?);
        let (tolerance, size) =
            (ladder::tolerance(probe, line, run), adjoint.abs().max(tangent.abs()));
        let allowed = tolerance.of(size) + reordering(probe) * (size + tolerance.response);
        let scale = size.max(tolerance.response).max(f64::MIN_POSITIVE);
        Some(Difference { line, by: adjoint - tangent, allowed, scale })
    };
    Ok((0..wanted.len()).filter_map(difference).collect())
}

/// The differences that neither the derivatives' own rounding nor a solver's tolerance explains.
pub(super) fn mismatches(probe: &mut Probe, lines: &[Line], run: Run) -> Attempt<Vec<(Line, f64)>> {
    let mut found = differences(probe, lines, run)?;
    found.retain(|difference| difference.by.abs() > difference.allowed);
    let suspects: Vec<_> = found.iter().map(|difference| difference.line).collect();
    if let Some(looser) = adaptive::looser(probe) {
        let before = differences(probe, &suspects, looser)?;
        let before = |line| before.iter().find(|other| other.line == line).map(|other| other.by);
        let staying = found.iter().filter(|now| adaptive::stays(now.by, before(now.line)));
        return Ok(staying.map(|now| (now.line, now.by)).collect());
    }
    let adjoints = claims_with_noise(probe, Derivative::Adjoint, &suspects, run)?;
    let tangents = claims_with_noise(probe, Derivative::Tangent, &suspects, run)?;
    let confirmed = |(index, Difference { line, by, .. }): (usize, Difference)| {
        (by.abs() > adjoints[index]?[1] + tangents[index]?[1]).then_some((line, by))
    };
    Ok(found.into_iter().enumerate().filter_map(confirmed).collect())
}

/// The entry of `line` in which the adjoint and the tangent differ most.
fn locate(probe: &mut Probe, line: Line, run: Run) -> Attempt<Line> {
    narrow(probe, line, |probe, parts| {
        let found = mismatches(probe, parts, run)?;
        Ok(parts.iter().map(|part| found.iter().find(|f| f.0 == *part).map(|f| f.1)).collect())
    })
}

/// Confirms a mismatch in one entry, and lets a ladder say which side is wrong.
fn confirm(probe: &mut Probe, suspect: Line) -> Attempt<Option<(Witness, Finding)>> {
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
