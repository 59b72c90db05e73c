//! Says what causes a gap, and where it is.

use super::sweep::{Half, Sweep, Target, sweep};
use super::trial::Trial;
use crate::audit::code::Test;
use crate::audit::finding::{Judgement, Kind, contrast, entry_name, relative};
use crate::audit::lab::{Derivative, Lab, Line};
use crate::audit::locate::{first_step, narrow};
use crate::audit::meter::{Attempt, Call, all_finite, if_affordable};

use crate::{Finding, Question};

/// Repeats `like` on another line.
fn repeat(lab: &mut Lab, line: &mut Line, target: Target, like: &Sweep) -> Attempt<Option<Sweep>> {
    sweep(lab, line, target, like.segment, lab.refined(like.multiple))
}

/// The one input and output of `line` that contribute most to the trial's gap.
pub(super) fn narrow_gap(lab: &mut Lab, line: &Line, trial: &Trial) -> Attempt<Line> {
    let Some(like) = trial.history.last() else { return Ok(line.clone()) };
    narrow(lab, line, trial.target.group, |lab, line| {
        Ok(repeat(lab, line, trial.target, like)?.map(|sweep| sweep.total(Half::gap)))
    })
}

/// The input and the output of `group` that `line` follows, where it follows just one.
pub(super) fn singles(lab: &Lab, line: &Line, group: usize) -> (Option<usize>, Option<usize>) {
    let outputs = lab.outputs.part(group, line.outputs);
    (lab.inputs.groups.single(line.inputs), lab.outputs.groups.single(outputs))
}

/// Adds those to `finding`.
pub(super) fn name(lab: &Lab, line: &Line, group: usize, finding: &mut Finding) {
    let (input, output) = singles(lab, line, group);
    finding.involve(input.map(|i| lab.input_name(i)), output.map(|i| lab.output_name(i)));
}

/// Adds the input of `line` to `finding` too, if it is a single one and has a gap like the trial's.
pub(super) fn name_if_alike(
    lab: &mut Lab,
    line: &mut Line,
    trial: &Trial,
    finding: &mut Finding,
) -> Attempt<()> {
    let (Some(_), Some(like)) = (lab.inputs.groups.single(line.inputs), trial.history.last())
    else {
        return Ok(());
    };
    if repeat(lab, line, trial.target, like)?.is_some_and(|sweep| trial.shows_gap(&sweep)) {
        name(lab, line, trial.target.group, finding);
    }
    Ok(())
}

pub(super) fn gap(lab: &mut Lab, line: &mut Line, trial: &Trial) -> Attempt<Judgement> {
    let (Target { derivative, group, .. }, Some(last)) = (trial.target, trial.latest()) else {
        return Ok(Judgement::default());
    };
    let steps = lab.refined(last.multiple).steps;
    let mut place = line.clone();
    let mut shown = last.clone();
    if !matches!(singles(lab, line, group), (Some(_), Some(_)))
        && let Some(mut narrowed) = if_affordable(narrow_gap(lab, line, trial))?
        && let Some(Some(sweep)) = if_affordable(repeat(lab, &mut narrowed, trial.target, last))?
    {
        (place, shown) = (narrowed, sweep);
    }
    // With a gap on one side alone, the other would only water it down.
    let [left, right] = shown.halves;
    let one_sided =
        left.gap().abs().max(right.gap().abs()) > 3.0 * left.gap().abs().min(right.gap().abs());
    let sides = if !one_sided {
        vec![left, right]
    } else if left.gap().abs() > right.gap().abs() {
        vec![left]
    } else {
        vec![right]
    };
    let mean = |of: fn(&Half) -> f64| {
        sides.iter().map(of).sum::<f64>() / (sides.len() as f64 * shown.segment.reach)
    };
    let (claimed, actual) = (mean(|half| half.integral), mean(|half| half.change));
    let size = (claimed - actual).abs()
        / if actual.abs() > 0.05 * claimed.abs() { actual.abs() } else { claimed.abs() };

    let snapped = if_affordable(is_snapped(lab, &mut place, trial.target, &shown))?.unwrap_or(true);
    let kind = if snapped { Kind::SnappedSwitch } else { Kind::WrongLimitSlope };
    let mut evidence = vec![("relative_gap", size), ("steps", steps as f64)];
    let mut message = match singles(lab, &place, group) {
        (Some(input), Some(output)) => {
            let [claimed, actual] =
                [claimed, actual].map(|slope| lab.in_user_units(slope, input, output));
            evidence.extend([("claimed", claimed), ("actual", actual)]);
            let [claimed, actual] = contrast(claimed, actual);
            format!(
                "The {derivative} gives {} = {claimed}, but the output really changes at \
                 {actual}, and {steps} steps do not close the gap.",
                entry_name(&lab.input_name(input), &lab.output_name(output))
            )
        }
        _ => format!(
            "The {derivative} misses {} of the outputs' change, and {steps} steps do not close \
             the gap.",
            relative(size)
        ),
    };
    if snapped {
        message += " The rest comes as jumps, when a switch moves from one time step to the next.";
    }
    let finding = kind.found(Question::Equation, message);
    let mut finding = evidence.into_iter().fold(finding, |f, (name, value)| f.with(name, value));
    name(lab, &place, group, &mut finding);
    finding.first_step = first_gap(lab, &place, trial, last)?;
    let summary = format!("the {derivative} stays {} off the limit's slope", relative(size));
    Ok(Judgement::because(summary, finding))
}

/// Whether the gap is made of jumps: the derivative is the code's local slope at this resolution,
/// and yet misses the code's own change.
fn is_snapped(lab: &mut Lab, line: &mut Line, target: Target, seen: &Sweep) -> Attempt<bool> {
    let gap = seen.total(Half::gap);
    let own = repeat(lab, line, Target { exact: false, ..target }, seen)?;
    if own.is_some_and(|own| own.total(Half::gap) < gap / 2.0) {
        return Ok(false);
    }
    let run = lab.refined(seen.multiple);
    let mut local_gap = 0.0;
    for position in [-0.43, 0.57] {
        let t = seen.segment.centre + position * seen.segment.reach;
        let origin = Some(lab.inputs.along(&lab.inputs.x0, line.inputs, t).into());
        let test =
            Test::on(lab, Line::new(origin, line.inputs, line.outputs), target.derivative, run)?;
        // Single precision cannot get inside a tooth this fine; the usual resolution must do.
        let test = match test {
            Some(test) if lab.is_single() => Test::on(lab, test.line, target.derivative, lab.run)?,
            test => test,
        };
        let local = test.and_then(|test| test.ladder.compare(target.group)).filter(|c| c.differs());
        local_gap += local.map_or(0.0, |c| c.difference().abs() * seen.segment.reach);
    }
    Ok(local_gap < gap / 2.0)
}

/// The first step after which any output has a gap along the line.
fn first_gap(lab: &mut Lab, line: &Line, trial: &Trial, like: &Sweep) -> Attempt<Option<usize>> {
    let mut line = lab.line(&None, line.inputs);
    first_step(lab, like.multiple, |lab, run| {
        for group in 0..lab.outputs.groups.len() {
            let target = Target { group, exact: false, ..trial.target };
            let shortened = sweep(lab, &mut line, target, like.segment, run)?;
            if shortened.is_some_and(|s| s.total(Half::gap) > 10.0 * s.total(|half| half.error)) {
                return Ok(true);
            }
        }
        Ok(false)
    })
}

pub(super) fn unsettled(lab: &Lab, line: &Line, trial: &Trial, drift: f64) -> Judgement {
    let derivative = trial.target.derivative;
    let steps = trial.latest().map_or(0, |sweep| lab.refined(sweep.multiple).steps);
    let message = format!(
        "The outputs converge, but at {steps} steps the {derivative}'s slope still changes by {} \
         from one resolution to the next, as much as it did before.",
        relative(drift)
    );
    let mut finding =
        Kind::SlopeDoesNotSettle.found(Question::Equation, message).with("drift", drift);
    name(lab, line, trial.target.group, &mut finding);
    Judgement::because(format!("the {derivative} has no limit"), finding)
}

/// Every segment was refused. If the derivative fails at `x0` too, that is no edge of a domain.
pub(super) fn no_room(lab: &mut Lab, trial: &Trial) -> Attempt<Judgement> {
    let derivative = trial.target.derivative;
    for multiple in [4, 15] {
        let run = lab.refined(multiple);
        let call = match derivative {
            Derivative::Adjoint => Call::Adjoint(&lab.outputs.weights),
            Derivative::Tangent => Call::Tangent(&lab.inputs.direction),
        };
        if !all_finite(&lab.meter.insist(call, &lab.inputs.x0, run)?) {
            let message = format!("At x0 with {} steps the {derivative} is not finite.", run.steps);
            let finding = Kind::DerivativeNotFinite.found(Question::Equation, message);
            let summary = format!("the {derivative} is not finite at finer steps");
            return Ok(Judgement::because(summary, finding.with("steps", run.steps as f64)));
        }
    }
    let message = "The model refused part of every segment through x0, down to the shortest.";
    Ok(Judgement::because(
        "no room for a segment around x0",
        Kind::NoRoom.found(Question::Equation, message.to_owned()),
    ))
}
