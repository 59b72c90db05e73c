//! Says what kind of fault a failed ladder or dot-product test shows, and where it is.

use super::ladder::{Comparison, slope_at_step};
use super::operators::mismatched;
use super::test::Test;
use crate::audit::finding::{Judgement, Kind, contrast, entry_name, relative};
use crate::audit::lab::{Derivative, Lab, Line, Slope};
use crate::audit::locate::{first_step, narrow};
use crate::audit::meter::{Attempt, if_affordable};
use crate::audit::outputs::TOTAL;
use crate::{Finding, Question, Run};

/// The derivative is asked at this many points around a suspected tie. Even where two in three of
/// a tie's branches look alike, all of them do so less than once in ten thousand audits.
const NEIGHBOURS: usize = 24;

/// What a second look makes of a slope that differed.
pub(super) enum Second {
    Confirmed(Kind),
    /// The point is a tie, where the code has no derivative, or the first look was unlucky.
    Refuted,
    Unclear,
}

/// Repeats the comparison just beside the test's point.
pub(super) fn look_again(
    lab: &mut Lab,
    test: &Test,
    group: usize,
    first: &Comparison,
) -> Attempt<Second> {
    let radius = if lab.is_single() { 1e-3 } else { 1e-5 } * lab.grain;
    for _ in 0..3 {
        let again =
            Test::beside(lab, &test.line.origin, radius, test.line.inputs, test.derivative)?;
        let Some(again) = again.and_then(|again| again.ladder.compare(group)) else { continue };
        if again.differs() {
            return Ok(Second::Confirmed(Kind::WrongSlope));
        }
        if again.tolerance < first.difference().abs() {
            return tie_or_shortcut(lab, test, group, first);
        }
    }
    Ok(Second::Unclear)
}

/// Around a tie the claimed slope depends on the side; around a shortcut it is the same on all.
fn tie_or_shortcut(
    lab: &mut Lab,
    test: &Test,
    group: usize,
    first: &Comparison,
) -> Attempt<Second> {
    let radius = if lab.is_single() { 1e-5 } else { 1e-10 } * lab.grain;
    let near = |a: f64, b: f64| (a - b).abs() < first.difference().abs() / 4.0;
    let (mut right, mut wrong) = (0, 0);
    for _ in 0..NEIGHBOURS {
        let seed = lab.rng.u64(..);
        let mut line = lab.line(&lab.beside(&test.line.origin, seed, radius), test.line.inputs);
        match lab.slope(&mut line, test.derivative, group, 0.0, lab.run)? {
            Some(slope) if near(slope.value, first.measured.value) => right += 1,
            Some(slope) if near(slope.value, first.claimed.value) => wrong += 1,
            Some(_) => return Ok(Second::Refuted),
            None => {}
        }
    }
    Ok(match (right, wrong) {
        (1.., 0) => Second::Confirmed(Kind::WrongAtExactValue),
        // Noise alone can do this to one ladder, so it takes a wide margin.
        (0, 1..) if first.difference().abs() > 100.0 * first.tolerance => {
            Second::Confirmed(Kind::WrongSlope)
        }
        _ => Second::Refuted,
    })
}

/// One entry of the Jacobian, with two values for it in the user's units.
struct Entry {
    input: String,
    output: String,
    values: [f64; 2],
}

impl Entry {
    fn locate(
        lab: &mut Lab,
        line: &Line,
        group: usize,
        mut values: impl FnMut(&mut Lab, &mut Line) -> Attempt<Option<[f64; 2]>>,
    ) -> Attempt<Option<Self>> {
        let defect = |lab: &mut Lab, line: &mut Line| Ok(values(lab, line)?.map(|[a, b]| a - b));
        let Some(mut line) = if_affordable(narrow(lab, line, group, defect))? else {
            return Ok(None);
        };
        let Some(Some(values)) = if_affordable(values(lab, &mut line))? else { return Ok(None) };
        let place =
            lab.inputs.groups.single(line.inputs).zip(lab.outputs.groups.single(line.outputs));
        Ok(place.map(|(input, output)| Self {
            input: lab.input_name(input),
            output: lab.output_name(output),
            values: values.map(|slope| lab.in_user_units(slope, input, output)),
        }))
    }

    fn derivative(&self) -> String {
        entry_name(&self.input, &self.output)
    }

    fn add_to(&self, finding: &mut Finding) {
        finding.involve(Some(self.input.clone()), Some(self.output.clone()));
    }
}

/// A failing output group of a test.
pub(super) type Failure<'t> = (&'t Test, usize);

fn place(test: &Test) -> &'static str {
    if test.line.origin.is_none() { "At x0" } else { "Just beside x0" }
}

/// The claimed and the measured slope of `group`, at the step that was good for `failure`.
fn claimed_and_measured(
    lab: &mut Lab,
    line: &mut Line,
    (test, failed): Failure,
    group: usize,
    run: Run,
) -> Attempt<Option<[f64; 2]>> {
    let Some(Comparison { measured, .. }) = test.ladder.compare(failed) else { return Ok(None) };
    let claimed = lab.slope(line, test.derivative, group, 0.0, run)?;
    let measured = slope_at_step(lab, line, group, measured.h, run)?;
    Ok(claimed.zip(measured).map(|(claimed, measured)| [claimed.value, measured]))
}

/// By the end of the window a fault has spread, so this adds the entry in which it first shows.
fn add_source(
    lab: &mut Lab,
    test: &Test,
    finding: &mut Finding,
    mut values: impl FnMut(&mut Lab, &mut Line, Run) -> Attempt<Option<[f64; 2]>>,
) -> Attempt<()> {
    let Some(step) = finding.first_step.filter(|&step| step < lab.run.steps) else { return Ok(()) };
    let (line, run) =
        (lab.line(&test.line.origin, lab.inputs.groups.everything()), lab.run.stopping_after(step));
    if let Some(entry) = Entry::locate(lab, &line, TOTAL, |lab, line| values(lab, line, run))? {
        finding.message += &format!(" It starts in {} at step {step}.", entry.derivative());
        entry.add_to(finding);
    }
    Ok(())
}

/// Describes slopes that differ from the measured ones. `failures` has the worst first.
pub(super) fn wrong_slope(
    lab: &mut Lab,
    kind: Kind,
    failures: &[Failure],
    error: f64,
) -> Attempt<Judgement> {
    let (test, group) = failures[0];
    let derivative = test.derivative;
    let mut entries = Vec::new();
    for &(test, group) in failures {
        entries.extend(Entry::locate(lab, &test.line, group, |lab, line| {
            claimed_and_measured(lab, line, (test, group), group, lab.run)
        })?);
    }
    let mut message = match entries.first() {
        Some(entry) => {
            let [claimed, measured] = contrast(entry.values[0], entry.values[1]);
            let (place, name) = (place(test), entry.derivative());
            format!(
                "{place} the {derivative} gives {name} = {claimed}, but the code's slope is {measured}."
            )
        }
        None => {
            format!("{} the {derivative} is {} off the code's slope.", place(test), relative(error))
        }
    };
    if kind == Kind::WrongAtExactValue {
        message += " At every neighbouring point it is right.";
    }
    let mut finding = kind.found(Question::Code, message).with("relative_error", error);
    let mut error = error;
    if let Some(Entry { values: [claimed, measured], .. }) = entries.first() {
        finding = finding.with("claimed", *claimed).with("measured", *measured);
        error = (claimed - measured).abs() / claimed.abs().max(measured.abs());
    }
    entries.iter().for_each(|entry| entry.add_to(&mut finding));
    finding.first_step = first_step(lab, 1, |lab, run| {
        let everything = lab.inputs.groups.everything();
        Ok(Test::at(lab, &test.line.origin, everything, derivative, run)?
            .is_some_and(|t| t.differs()))
    })?;

    add_source(lab, test, &mut finding, |lab, line, run| {
        claimed_and_measured(lab, line, (test, group), TOTAL, run)
    })?;

    let summary = format!("the {derivative} is {} off the code's slope", relative(error));
    let mut judgement = Judgement::because(summary, finding);
    if kind == Kind::WrongSlope && lab.description.steps.is_some() {
        judgement.findings.extend(if_affordable(shrinks_with_dt(lab, test, group))?.flatten());
    }
    Ok(judgement)
}

fn shrinks_with_dt(lab: &mut Lab, test: &Test, group: usize) -> Attempt<Option<Finding>> {
    let finer =
        Test::at(lab, &test.line.origin, test.line.inputs, test.derivative, lab.refined(8))?;
    let Some((usual, finer)) =
        test.ladder.compare(group).zip(finer.and_then(|t| t.ladder.compare(group)))
    else {
        return Ok(None);
    };
    let [before, after] = [usual.difference().abs(), finer.difference().abs().max(finer.tolerance)];
    // First order would give an eighth; a third leaves room for a coarse usual step.
    Ok((after < before / 3.0).then(|| {
        let message = format!(
            "With 8 times the steps the error is {:.0} times smaller, so the {} is consistent \
             with the equation but is not the derivative of this scheme.",
            before / after,
            test.derivative
        );
        Kind::ContinuousAdjoint.found(Question::Code, message).with("shrinkage", before / after)
    }))
}

fn both_slopes(
    lab: &mut Lab,
    line: &mut Line,
    group: usize,
    run: Run,
) -> Attempt<Option<[Slope; 2]>> {
    let adjoint = lab.slope(line, Derivative::Adjoint, group, 0.0, run)?;
    let tangent = lab.slope(line, Derivative::Tangent, group, 0.0, run)?;
    Ok(adjoint.zip(tangent).map(Into::into))
}

/// Describes a failed dot-product test, and lets the ladder say which side is wrong.
pub(super) fn transpose(lab: &mut Lab, failures: &[Failure], error: f64) -> Attempt<Judgement> {
    let (test, group) = failures[0];
    let mut entries = Vec::new();
    for &(test, group) in failures {
        entries.extend(Entry::locate(lab, &test.line, group, |lab, line| {
            Ok(both_slopes(lab, line, group, lab.run)?.map(|slopes| slopes.map(|s| s.value)))
        })?);
    }
    let mut message = match entries.first() {
        Some(entry) => {
            let [adjoint, tangent] = contrast(entry.values[0], entry.values[1]);
            let (place, name) = (place(test), entry.derivative());
            format!(
                "{place} the adjoint gives {name} = {adjoint}, but the tangent gives {tangent}."
            )
        }
        None => format!("{} the dot-product test fails by {}.", place(test), relative(error)),
    };
    let wrong = test
        .both
        .unwrap_or_default()
        .map(|claims| test.ladder.compare_claim(group, claims[group]).is_some_and(|c| c.differs()));
    message += match wrong {
        [true, false] => " The tangent matches the code, so the adjoint is wrong.",
        [false, true] => " The adjoint matches the code, so the tangent is wrong.",
        [true, true] => " Neither matches the code.",
        [false, false] => "",
    };
    let mut finding =
        Kind::TransposeMismatch.found(Question::Code, message).with("relative_error", error);
    if let Some(Entry { values: [adjoint, tangent], .. }) = entries.first() {
        finding = finding.with("adjoint", *adjoint).with("tangent", *tangent);
    }
    entries.iter().for_each(|entry| entry.add_to(&mut finding));
    finding.first_step = first_step(lab, 1, |lab, run| {
        let mut line = lab.line(&test.line.origin, lab.inputs.groups.everything());
        for group in 0..lab.outputs.groups.len() {
            let slopes = both_slopes(lab, &mut line, group, run)?;
            if slopes.is_some_and(|slopes| mismatched(lab, lab.inputs.x0.len(), group, slopes)) {
                return Ok(true);
            }
        }
        Ok(false)
    })?;
    add_source(lab, test, &mut finding, |lab, line, run| {
        Ok(both_slopes(lab, line, TOTAL, run)?.map(|slopes| slopes.map(|s| s.value)))
    })?;
    Ok(Judgement::because("the adjoint is not the tangent's transpose", finding))
}
