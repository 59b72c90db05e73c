//! Words for what the trials of `equation` showed.

use super::equation::{Ending, Trial};
use super::scheme::Limit;
use super::{adaptive, derivatives, inputs_name, outputs_name, plots, scheme_findings};
use crate::audit::experiments::segment::{self, Plan};
use crate::audit::experiments::{Derivative, Probe, ladder, operators};
use crate::audit::finding::{Judgement, Kind, entry_name, relative};
use crate::audit::rules::gap::{self, Gap, Segment, TOLERANCE};
use crate::audit::runs::{Attempt, all_finite, if_affordable};
use crate::audit::witness::{Witness, first_step};
use crate::digits::significant;
use crate::{Finding, Question};

/// The judgement, and how far the slope at the usual steps is from the limit's.
pub(super) fn of(
    probe: &mut Probe,
    derivative: Derivative,
    ended: &[(Trial, Ending)],
    limit: &Limit,
) -> Attempt<(Judgement, Option<f64>)> {
    let gravity = |(trial, ending): &&(Trial, Ending)| {
        let rank = match ending {
            Ending::Gap => 4,
            Ending::NeverSettles(_) => 3,
            Ending::Refused(_) => 2,
            Ending::Pass => 0,
            _ => 1,
        };
        let steepest = trial
            .history
            .last()
            .map_or(0.0, |last| last.claimed.abs() / trial.standard.response.max(1.0));
        (rank, trial.scaled_gap(), steepest)
    };
    let gravest = ended
        .iter()
        .max_by(|a, b| gravity(a).partial_cmp(&gravity(b)).unwrap_or(std::cmp::Ordering::Equal));
    let Some((trial, ending)) = gravest else { return Ok((Judgement::default(), None)) };
    let (input, output) =
        (inputs_name(probe, trial.line.inputs), outputs_name(probe, trial.line.outputs));
    let doubt = |summary: &str, kind: Kind, message: String| {
        let mut finding = kind.found(Question::Equation, message);
        finding.involve(Some(input.clone()), Some(output.clone()));
        Judgement::because(summary, finding)
    };
    let mut judgement = match *ending {
        Ending::Pass => pass(probe, derivative, ended),
        Ending::Gap => fault(probe, derivative, trial, ended)?,
        Ending::NeverSettles(level) => never_settles(probe, derivative, trial, level),
        Ending::Refused(multiple) => {
            let call = operators::call(probe, derivative, &[(0, 1.0)], probe.run(multiple));
            match probe.runs.batch([call], |_, reply| reply)?.remove(0) {
                Ok(result) if !all_finite(&result) => derivatives::not_finite(
                    probe,
                    derivative,
                    &result,
                    Question::Equation,
                    multiple,
                )?,
                _ => scheme_findings::refused(probe, Question::Equation),
            }
        }
        Ending::JumpInLimit => {
            let message = format!(
                "However short the segment, {output} jumps as {input} passes its value in x0, so the limit has no derivative there."
            );
            doubt("the limit jumps at x0", Kind::JumpInLimit, message)
        }
        Ending::NoRoom => {
            let message = format!(
                "The model refused part of every segment along {input}, down to the shortest."
            );
            doubt("no room for a segment around x0", Kind::NoRoom, message)
        }
        Ending::Unclear => {
            let slope = Gap::of(&trial.history).slope(&trial.standard).max(trial.standard.response);
            let bound = gap::bound(&trial.history, &trial.standard) / slope;
            let finest = probe.runs.resolutions.name(1 << (trial.history.len() - 1));
            let message = format!(
                "With {finest} the gap in {} is bounded no better than {}.",
                entry_name(&input, &output),
                relative(bound)
            );
            let mut judgement = doubt("the gap cannot be bounded", Kind::GapUnclear, message);
            judgement.findings[0].evidence.insert("bound".into(), bound.into());
            judgement
        }
    };
    judgement.plots = if_affordable(plots::gap(probe, derivative, trial))?.unwrap_or_default();
    let decided = ended.iter().filter(|(_, ending)| matches!(ending, Ending::Pass | Ending::Gap));
    Ok((
        judgement,
        decided.map(|(trial, ending)| usual_error(trial, *ending, limit)).reduce(f64::max),
    ))
}

/// How far the slope at the usual steps is from the limit's, relative to the larger of that and
/// the output's response.
fn usual_error(trial: &Trial, ending: Ending, limit: &Limit) -> f64 {
    let [.., before, finest] = &trial.history[..] else { return 0.0 };
    let of = |segment: &Segment| {
        if ending == Ending::Pass { segment.claimed } else { segment.slope().value }
    };
    // Richardson's extrapolation, where the outputs follow an order.
    let slope = of(finest)
        + limit.order.map_or(0.0, |order| (of(finest) - of(before)) / (order.exp2() - 1.0));
    let (error, noise) = ((trial.history[0].claimed - slope).abs(), finest.slope().noise);
    if error > noise { error / slope.abs().max(trial.standard.response) } else { 0.0 }
}

fn pass(probe: &Probe, derivative: Derivative, ended: &[(Trial, Ending)]) -> Judgement {
    let limit = if probe.description.has_exact { "exact" } else { "limit's" };
    let mut judgement =
        Judgement::passed(format!("the {derivative} tends to the {limit} slope"), TOLERANCE);
    let message = "Near x0, though not at it, the limit has a jump or a kink. The verdict holds only on this side of it.";
    let mut note = Kind::TroubleNearby.found(Question::Equation, message.to_owned());
    let is_troubled = |trial: &&Trial| trial.trouble_nearby;
    for trial in ended.iter().map(|(trial, _)| trial).filter(is_troubled) {
        note.involve(Some(inputs_name(probe, trial.line.inputs)), None);
    }
    judgement.findings.extend(Some(note).filter(|note| !note.inputs.is_empty()));
    judgement
}

fn finding(
    probe: &Probe,
    derivative: Derivative,
    trial: &Trial,
    level: usize,
    kind: Kind,
    cause: &str,
) -> (Witness, Finding) {
    let (gap, resolutions) = (Gap::of(&trial.history), probe.runs.resolutions);
    let (finest, (key, resolution)) =
        (resolutions.name(1 << level), resolutions.evidence(1 << level));
    let slopes = [trial.history[level].claimed, gap.actual.value];
    let error = gap.actual.shape() + gap.drift;
    let witness = Witness::new(probe, trial.line, derivative, slopes, error);
    let message =
        format!("{} That is with {finest}. {cause}", witness.sentence("the limit's slope is"));
    let finding = witness.finding(kind, Question::Equation, message.trim_end().to_owned());
    let finding = finding.with("relative_gap", witness.relative_error()).with(key, resolution);
    (witness, finding)
}

fn never_settles(probe: &Probe, derivative: Derivative, trial: &Trial, level: usize) -> Judgement {
    let cause =
        "The outputs converge, and the slope comes no nearer to theirs than at coarse steps.";
    let (witness, finding) =
        finding(probe, derivative, trial, level, Kind::SlopeDoesNotSettle, cause);
    Judgement::because(witness.summary(), finding.with("drift", witness.relative_error()))
}

fn fault(
    probe: &mut Probe,
    derivative: Derivative,
    trial: &Trial,
    ended: &[(Trial, Ending)],
) -> Attempt<Judgement> {
    let level = trial.history.len() - 1;
    let (kind, cause) =
        if_affordable(cause(probe, derivative, trial))?.unwrap_or((Kind::WrongLimitSlope, ""));
    let (witness, mut finding) = finding(probe, derivative, trial, level, kind, cause);
    for (other, _) in ended.iter().filter(|(other, _)| other.scaled_gap() > TOLERANCE) {
        finding.involve(
            probe.around.inputs.single(other.line.inputs).map(|i| probe.input_name(i)),
            None,
        );
    }
    let plan = Plan { exact: false, ..trial.plan(probe, level) };
    finding.first_step = first_step(probe.stops(), plan.multiple, |run| {
        let lines = probe.by_output(probe.line(plan.line.origin, plan.line.inputs));
        let plans: Vec<_> = lines.into_iter().map(|line| Plan { line, run, ..plan }).collect();
        Ok(segment::measure(probe, derivative, &plans)?.iter().flatten().any(Segment::has_begun))
    })?;
    if let (Some(step), Some(steps)) = (finding.first_step, probe.stops()) {
        let time = (step as f64 - 0.5) / steps as f64;
        let what = if kind == Kind::SnappedSwitch { "switch first fires" } else { "gap opens" };
        finding.message += &format!(" The {what} at about {} of the window.", significant(time, 2));
        finding = finding.with("window_fraction", time);
    }
    Ok(Judgement::because(witness.summary(), finding))
}

/// What the gap is made of.
fn cause(
    probe: &mut Probe,
    derivative: Derivative,
    trial: &Trial,
) -> Attempt<(Kind, &'static str)> {
    let (gap, finest) = (Gap::of(&trial.history), trial.plan(probe, trial.history.len() - 1));
    let near = |a: f64, b: f64| (a - b).abs() < gap.size() / 3.0;
    let beside = [1.0, 2.0, 3.0]
        .map(|part| (probe.moved(trial.line, part * trial.half_width / 8.0), finest.run));
    // Three claims beside the point are extrapolated to it, which takes out their curvature.
    if let [Some(first), Some(second), Some(third)] = probe.claims(derivative, 1.0, &beside)?[..]
        && let extrapolated = [2.0 * first - second, 1.5 * first - 0.5 * third]
        && !extrapolated.iter().all(|&claim| near(claim, gap.claimed))
        && ![first, second, third].iter().all(|&claim| near(claim, gap.claimed))
    {
        return Ok(match extrapolated.iter().all(|&claim| near(claim, gap.actual.value)) {
            true => (Kind::WrongLimitSlope, "Beside that point the derivative is right."),
            false => (
                Kind::SlopeDoesNotSettle,
                "The slope ripples as the input changes, however fine the steps.",
            ),
        });
    }
    // The gap is made of jumps if the code's local slope is not that of its own change. A claim
    // that is the local slope shows that at coarse steps already.
    let own = segment::measure(probe, derivative, &[Plan { exact: false, ..finest }])?.remove(0);
    let own = own.map_or(gap.actual.value, |own| own.slope().value);
    let local = |probe: &mut Probe, run| {
        let ladders = ladder::climb(probe, &[trial.line], run)?;
        Attempt::Ok(ladders.first().and_then(|(_, ladder)| ladder.measured()))
    };
    let coarse = trial
        .history
        .iter()
        .find(|segment| near(segment.claimed, gap.claimed))
        .unwrap_or(&trial.history[0]);
    let is_local = local(probe, probe.run(coarse.multiple))?
        .is_some_and(|local| near(local.nearest(coarse.claimed), coarse.claimed));
    let is_snapped = match is_local {
        true => !near(own, gap.claimed),
        false if probe.runs.resolutions.is_adaptive() => {
            adaptive::crosses_a_switch(probe, trial.line, own, gap.size())?
        }
        false => local(probe, finest.run)?
            .is_some_and(|local| local.error < gap.size() / 10.0 && !near(local.nearest(own), own)),
    };
    Ok(match is_snapped {
        true => (
            Kind::SnappedSwitch,
            "The rest comes as jumps, when a switch moves from one time step to the next.",
        ),
        false => (Kind::WrongLimitSlope, ""),
    })
}
