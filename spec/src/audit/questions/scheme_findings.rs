//! Words for what refinement showed.

use super::scheme::Study;
use super::{outputs_name, plots};
use crate::audit::experiments::{Line, Origin, Probe, jumps};
use crate::audit::finding::{Judgement, Kind, contrast, relative};
use crate::audit::rules::convergence::{Convergence, local_orders};
use crate::audit::runs::{Attempt, Call, Function, finite, if_affordable};
use crate::rate::Rate;
use crate::report::Order;
use crate::{Finding, Question};

/// An iteration errs at each step by up to this many times the jump that it leaves in the outputs.
const ERROR_PER_JUMP: f64 = 10.0;

/// An order that is known to this margin is no accident of noise.
const STEADY_MARGIN: f64 = 0.03;

pub(super) fn of(probe: &mut Probe, study: &Study) -> Attempt<Judgement> {
    if study.refinement.levels() < 2 {
        return Ok(refused(probe, Question::Scheme));
    }
    // The group with the gravest result speaks for all; among passes, that of the lowest order.
    let gravity = |group: usize| match study.groups[group] {
        (_, convergence) if convergence.fails() || study.has_wrong_limit(group) => f64::INFINITY,
        (_, convergence) if study.is_open(group) || !convergence.passes() => f64::MAX,
        (_, Convergence::AtOrder(rate)) => -rate.order,
        (_, Convergence::Bounded) => 0.0,
        (ref sequence, _) if sequence.is_swamped() || sequence.response == 0.0 => f64::NEG_INFINITY,
        _ => f64::MIN,
    };
    let group = (0..study.groups.len())
        .rev()
        .max_by(|&a, &b| gravity(a).total_cmp(&gravity(b)))
        .unwrap_or(0);
    let mut judgement = describe(probe, study, group)?;
    let name = outputs_name(probe, probe.around.outputs.whole(group));
    judgement.findings.iter_mut().for_each(|finding| finding.involve(None, Some(name.clone())));
    let (sequence, convergence) = &study.groups[group];
    // An adaptive solver has no order in its tolerance.
    let rate = convergence.rate().filter(|_| !probe.runs.resolutions.is_adaptive());
    judgement.order = rate.map(|rate| Order {
        measured: rate.order.into(),
        low: rate.low().into(),
        high: rate.high().into(),
        declared: probe.description.order.map(Into::into),
    });
    judgement.plots.push(plots::refinement(probe, sequence, rate, study.size(group)));
    Ok(judgement)
}

/// The model raised an error at the finer steps that `question` needs.
pub(super) fn refused(probe: &Probe, question: Question) -> Judgement {
    let why = probe.runs.refusal.as_deref().unwrap_or("the model gave no result");
    let message = format!("`{question}` needs a finer resolution than the model gives: {why}");
    Judgement::because(
        "the model refuses finer steps",
        Kind::FinerStepsRefused.found(question, message),
    )
}

fn steps_ignored(span: &str, parameter: &str) -> Judgement {
    let message = format!(
        "{span} the outputs are the same to the last bit, at x0 and at \
         every point tried, so nothing shows that the model was refined."
    );
    Judgement::because(
        format!("the outputs do not depend on `{parameter}`"),
        Kind::StepsIgnored.found(Question::Scheme, message),
    )
}

fn interval(rate: &Rate) -> String {
    format!("{:.2} ± {:.2}", rate.order, rate.margin)
}

fn found(kind: Kind, message: String, rate: Option<Rate>) -> Finding {
    let with_rate = |finding: Finding, rate: Rate| {
        finding.with("order", rate.order).with("low", rate.low()).with("high", rate.high())
    };
    rate.into_iter().fold(kind.found(Question::Scheme, message), with_rate)
}

fn describe(probe: &mut Probe, study: &Study, group: usize) -> Attempt<Judgement> {
    let ((sequence, convergence), size) = (&study.groups[group], study.size(group));
    let (resolutions, multiple) = (probe.runs.resolutions, 1 << (study.refinement.levels() - 1));
    let (usual, finest, span) =
        (resolutions.name(1), resolutions.name(multiple), resolutions.span(multiple));
    let (parameter, finest_value) = resolutions.evidence(multiple);
    let [first, last] = [0, sequence.changes.len() - 1].map(|level| sequence.changes[level] / size);
    let (declared, remaining) =
        (probe.description.order.unwrap_or(0.0), study.remaining(group) / size);
    let because = |summary: &str, kind, message| {
        Judgement::because(
            summary,
            found(kind, message, convergence.rate().filter(|_| !resolutions.is_adaptive())),
        )
    };
    Ok(match *convergence {
        _ if study.has_wrong_limit(group) => {
            let error = remaining * study.off_the_limit(group);
            let message = format!(
                "With {finest} the result is within {} of its limit, but {} from the exact \
                 solution, as an rms over x0 and points around it.{}",
                relative(remaining),
                relative(error),
                if_affordable(beside_exact(probe, group, multiple))?.flatten().unwrap_or_default()
            );
            let finding = found(Kind::WrongLimit, message, None)
                .with("error", error)
                .with("remaining", remaining);
            Judgement::because("converges, but not to the exact solution", finding)
        }
        _ if probe.description.has_exact && study.errors.is_none() => {
            let message =
                "The exact solution is not finite at x0, or raises an error there.".to_owned();
            because("no exact solution to compare with", Kind::Blocked, message)
        }
        _ if study.is_unchanged() && study.errors.is_none() => steps_ignored(&span, parameter),
        Convergence::Exact | Convergence::Undecided | Convergence::Diverges(_)
            if sequence.is_swamped() && (sequence.is_erratic() || !convergence.fails()) =>
        {
            let message = format!(
                "The window magnifies small changes so much that up to {finest} the runs do \
                 not approach one another."
            );
            because("the window is too sensitive to tell", Kind::SensitiveWindow, message)
        }
        _ if resolutions.is_adaptive() && convergence.passes() && !study.is_open(group) => {
            Judgement::passed("converges as the tolerance falls".into(), remaining)
        }
        Convergence::AtOrder(rate) if !study.is_open(group) => {
            Judgement::passed(format!("converges at order {}", interval(&rate)), remaining)
        }
        Convergence::Bounded if !study.is_open(group) => {
            Judgement::passed("converges, with an erratic error".into(), remaining)
        }
        Convergence::Exact if remaining >= 1.0 && sequence.changes.iter().any(|&c| c > 0.0) => {
            let message =
                "The noise of the outputs is as large as they are, so nothing is ruled out.";
            because("the forward model is too noisy to tell", Kind::TooNoisy, message.to_owned())
        }
        Convergence::Exact if !study.is_open(group) => {
            Judgement::passed("exact to rounding".into(), remaining)
        }
        Convergence::Slow(rate) | Convergence::Diverges(rate)
            if is_noisy(probe, study, group, &rate)? =>
        {
            let message = format!(
                "{span} the measured order is {}, but the forward model has small jumps, as an \
                 iteration stopped at a tolerance does. That may be the whole cause.",
                interval(&rate)
            );
            because("the forward model is too noisy to tell", Kind::TooNoisy, message)
        }
        Convergence::Slow(rate) => {
            let message = format!(
                "{span} the scheme converges at order {}, but declares {declared}.",
                interval(&rate)
            );
            let finding =
                found(Kind::OrderBelowDeclared, message, Some(rate)).with("declared", declared);
            Judgement::because(format!("order {}, not {declared}", interval(&rate)), finding)
        }
        Convergence::Diverges(_) => {
            let message = format!(
                "{span} the result does not settle: the first refinement changes it by {} and the last by {}.",
                relative(first),
                relative(last)
            );
            because("does not converge", Kind::NoConvergence, message)
        }
        Convergence::Forgets => {
            let message = format!(
                "With {usual} the outputs depend on the inputs, and with {finest} they no \
                 longer do: each step loses a fixed fraction, whatever Δt is."
            );
            let finding = found(Kind::NoConvergence, message, None).with(parameter, finest_value);
            Judgement::because("refining wipes out the solution", finding)
        }
        Convergence::Fades(rate) => {
            let message = format!(
                "At {usual} the scheme shows order {:.2}, as declared, but by {finest} only {}.",
                local_orders(&sequence.changes)[0],
                interval(&rate)
            );
            because(
                &format!("order {declared} fades to {:.2}", rate.order),
                Kind::OrderFades,
                message,
            )
        }
        _ if study.refused => refused(probe, Question::Scheme),
        _ => {
            let message = format!(
                "{span} the changes follow no steady order; the last refinement changed the result by {}.",
                relative(last)
            );
            Judgement::because(
                "no steady order",
                found(Kind::ConvergenceUnclear, message, None).with("last_change", last),
            )
        }
    })
}

/// The values at `x0` of the output in `group` that is farthest from the exact solution.
fn beside_exact(probe: &mut Probe, group: usize, multiple: usize) -> Attempt<Option<String>> {
    let call = |function| Call { function, x: probe.around.x0.clone(), run: probe.run(multiple) };
    let calls = [call(Function::Forward), call(Function::Exact)];
    let [Some(own), Some(exact)] = &probe.runs.batch(calls, |_, reply| finite(reply))?[..] else {
        return Ok(None);
    };
    let error = |&j: &usize| ((own[j] - exact[j]) * probe.around.weights[j]).abs();
    let members = probe.around.outputs.members(probe.around.outputs.whole(group));
    Ok(members.max_by(|a, b| error(a).total_cmp(&error(b))).map(|j| {
        let [own, exact] = contrast(own[j], exact[j]);
        format!(" At x0, {} is {own} and should be {exact}.", probe.output_name(j))
    }))
}

/// Whether an inner iteration's jumps could be what spoils the order. A switch leaves jumps too,
/// but then the erratic changes fall with Δt, and are the error that was measured.
fn is_noisy(probe: &mut Probe, study: &Study, group: usize, rate: &Rate) -> Attempt<bool> {
    let sequence = &study.groups[group].0;
    let is_steady = sequence.is_erratic() || rate.margin < STEADY_MARGIN;
    if probe.runs.resolutions.is_adaptive() || (rate.low() > 0.0 && is_steady) {
        return Ok(false);
    }
    let last = sequence.changes[sequence.changes.len() - 1];
    let finest = probe.run(1 << sequence.changes.len()).steps as f64;
    let all = probe.line(Origin::X0, probe.around.inputs.everything());
    let line = Line { outputs: probe.around.outputs.whole(group), ..all };
    let plausible = last / finest / ERROR_PER_JUMP..sequence.changes[0] / ERROR_PER_JUMP;
    Ok(jumps::largest(probe, line, jumps::WIDEST, probe.run(1))?
        .is_some_and(|jump| plausible.contains(&jump.size)))
}
