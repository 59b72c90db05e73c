//! Words and a plot for what refinement showed.

use super::trend::{Sequence, Trend, local_orders};
use super::{Behaviour, Study, remaining_error};
use crate::audit::finding::{Judgement, Kind, relative};
use crate::audit::jumps::roughness;
use crate::audit::lab::Lab;
use crate::audit::meter::Attempt;
use crate::audit::outputs::SENSITIVE;
use crate::plot::{Axis, Plot, Style};
use crate::rate::Rate;
use crate::report::Order;
use crate::{Finding, Question};

pub(super) fn of(lab: &mut Lab, study: &Study) -> Attempt<Judgement> {
    let badness = |group: usize| match study.behaviours[group] {
        ref behaviour if behaviour.is_fault() => f64::INFINITY,
        Behaviour::Trend(Trend::Converges(rate)) => -rate.order,
        Behaviour::Trend(Trend::Exact) if all_noise(study, group) => f64::NEG_INFINITY,
        Behaviour::Trend(Trend::Exact) => f64::MIN,
        _ => f64::MAX,
    };
    let groups = 0..study.behaviours.len();
    let group = groups.rev().max_by(|&a, &b| badness(a).total_cmp(&badness(b))).unwrap_or(0);
    let mut judgement = describe(lab, study, group)?;
    let name = lab.outputs.groups.members(lab.outputs.groups.whole(group)).next();
    let name = name
        .filter(|_| study.behaviours.len() > 1 || lab.outputs.y0.len() == 1)
        .map(|index| lab.output_name(index));
    // A group of many outputs goes by its variable's name.
    let many = lab.outputs.groups.counts[group] > 1;
    let name = name.map(|name| if many { name.trim_end_matches("[0]").to_owned() } else { name });
    judgement.findings.iter_mut().for_each(|finding| finding.outputs.extend(name.clone()));

    let rate = match study.behaviours[group] {
        Behaviour::Trend(
            Trend::Converges(r) | Trend::Slow(r) | Trend::Fades(r) | Trend::Diverges(r),
        ) => Some(r),
        _ => None,
    };
    judgement.order = rate.map(|rate| Order {
        measured: rate.order.into(),
        low: rate.low().into(),
        high: rate.high().into(),
        declared: lab.description.order.map(Into::into),
    });
    judgement.plots.push(plot(lab, &study.sequences[group], rate));
    Ok(judgement)
}

/// Whether rounding is as large as the group itself, so that agreement within it means nothing.
fn all_noise(study: &Study, group: usize) -> bool {
    study.sequences[group].floors[0] > 1e-2
}

fn interval(rate: &Rate) -> String {
    format!("{:.2} ± {:.2}", rate.order, rate.margin)
}

fn found(kind: Kind, message: String) -> Finding {
    kind.found(Question::Scheme, message)
}

fn describe(lab: &mut Lab, study: &Study, group: usize) -> Attempt<Judgement> {
    let sequence = &study.sequences[group];
    let (usual, finest) = (lab.run.steps, lab.refined(1 << (study.cloud.levels - 1)).steps);
    let span = format!("From {usual} to {finest} steps");
    let last = sequence.differences.last().copied().unwrap_or(0.0);
    let amplification = match study.behaviours[group] {
        Behaviour::Trend(Trend::Diverges(_) | Trend::Undecided) => {
            study.cloud.amplification(lab, group)?
        }
        _ => lab.outputs.amplification[group],
    };
    let declared = lab.description.order.unwrap_or(0.0);
    let with_rate = |finding: Finding, rate: &Rate| {
        finding.with("order", rate.order).with("low", rate.low()).with("high", rate.high())
    };
    Ok(match study.behaviours[group] {
        Behaviour::Trend(trend @ Trend::Converges(rate)) => {
            let summary = format!("converges at order {}", interval(&rate));
            Judgement::passed(summary, remaining_error(sequence, trend))
        }
        Behaviour::Trend(Trend::Exact) if !all_noise(study, group) => {
            let summary = "exact to rounding".to_owned();
            Judgement::passed(summary, remaining_error(sequence, Trend::Exact))
        }
        Behaviour::Trend(_)
            if amplification > SENSITIVE && (last > 1e-2 || all_noise(study, group)) =>
        {
            let message = format!(
                "The window magnifies small changes of the inputs about {amplification:.0e} \
                 times, and up to {finest} steps the runs do not approach one another."
            );
            let finding =
                found(Kind::SensitiveWindow, message).with("amplification", amplification);
            Judgement::because("the window is too sensitive to tell", finding)
        }
        Behaviour::Trend(Trend::Slow(rate)) if !is_noisy(lab, study, group, &rate)? => {
            let message = format!(
                "{span} the scheme converges at order {}, but declares {declared}.",
                interval(&rate)
            );
            let finding = with_rate(found(Kind::OrderBelowDeclared, message), &rate);
            let summary = format!("order {}, not {declared}", interval(&rate));
            Judgement::because(summary, finding.with("declared", declared))
        }
        Behaviour::Trend(Trend::Diverges(rate)) if !is_noisy(lab, study, group, &rate)? => {
            let message = format!(
                "{span} the result does not settle: the first doubling changes it by {} and the \
                 last by {}.",
                relative(sequence.differences[0]),
                relative(last)
            );
            let finding = with_rate(found(Kind::NoConvergence, message), &rate);
            Judgement::because("does not converge", finding)
        }
        Behaviour::Trend(Trend::Slow(rate) | Trend::Diverges(rate)) => {
            let message = format!(
                "{span} the measured order is {}, but the forward model has small jumps, as an \
                 iteration stopped at a tolerance does. That may be the whole cause.",
                interval(&rate)
            );
            let finding = with_rate(found(Kind::TooNoisy, message), &rate);
            Judgement::because("the forward model is too noisy to tell", finding)
        }
        Behaviour::Trend(Trend::Fades(rate)) => {
            let first = local_orders(&sequence.differences)[0];
            let message = format!(
                "At {usual} steps the scheme shows order {first:.2}, as declared, but by {finest} \
                 steps only {}.",
                interval(&rate)
            );
            let finding = with_rate(found(Kind::OrderFades, message), &rate);
            Judgement::because(format!("order {declared} fades to {:.2}", rate.order), finding)
        }
        Behaviour::Trend(Trend::Undecided | Trend::Exact) => {
            let message = format!(
                "{span} the changes follow no steady order; the last doubling changed the result \
                 by {}.",
                relative(last)
            );
            let finding = found(Kind::ConvergenceUnclear, message).with("last_change", last);
            Judgement::because("no steady order", finding)
        }
        Behaviour::Forgets => {
            let message = format!(
                "With {usual} steps the outputs depend on the inputs, and with {finest} they no \
                 longer do: each step loses a fixed fraction, whatever Δt is."
            );
            let finding = found(Kind::NoConvergence, message).with("steps", finest as f64);
            Judgement::because("refining wipes out the solution", finding)
        }
        Behaviour::WrongLimit { error, .. } if !error.is_finite() => {
            let message = "The exact solution is not finite at x0.".to_owned();
            Judgement::because("no exact solution to compare with", found(Kind::Blocked, message))
        }
        Behaviour::WrongLimit { error, remaining } => {
            let message = format!(
                "With {finest} steps the result is within {} of its limit, but {} from the exact \
                 solution.",
                relative(remaining),
                relative(error)
            );
            let finding =
                found(Kind::WrongLimit, message).with("error", error).with("remaining", remaining);
            Judgement::because("converges, but not to the exact solution", finding)
        }
    })
}

/// Whether an inner iteration's jumps could be what spoils the order. A snapped switch jumps too,
/// but then its teeth are the first-order error that was measured, and the fault stands.
fn is_noisy(lab: &mut Lab, study: &Study, group: usize, rate: &Rate) -> Attempt<bool> {
    let finest = study.cloud.levels - 1;
    let sawtooth =
        study.cloud.irregularity(group, finest) > 0.3 * study.cloud.difference(group, finest - 1);
    if sawtooth && rate.low() < 1.2 && rate.high() > 0.8 {
        return Ok(false);
    }
    // An iteration errs by about its jump at each step, at most.
    let per_step = study.cloud.difference(group, 0) / lab.run.steps as f64;
    let plausible = per_step / 100.0..1e-3 * lab.outputs.unit(group);
    let jumps = roughness(lab, lab.inputs.groups.everything(), group, lab.run)?;
    Ok(jumps.is_some_and(|jumps| plausible.contains(&jumps)))
}

fn plot(lab: &Lab, sequence: &Sequence, rate: Option<Rate>) -> Plot {
    let levels = || (0..sequence.differences.len()).map(|level| 0.5_f64.powi(level as i32));
    let dt = |h: f64| h / lab.run.steps as f64;
    let against_dt = |values: &[f64]| levels().map(dt).zip(values.to_vec()).collect::<Vec<_>>();
    let (x, y) = (Axis::log("Δt, as a fraction of the window"), Axis::log("relative change"));
    let mut plot = Plot::new("Error against Δt", x, y)
        .caption("The rms, over x0 and points around it, of the change when Δt is halved.")
        .with("change on halving Δt", Style::LinePoints, against_dt(&sequence.differences));
    // Far below the curve, the bound would only flatten it.
    if sequence.differences.iter().zip(&sequence.floors).any(|(d, floor)| *d < 100.0 * floor) {
        plot = plot.with("rounding bound", Style::Dashed, against_dt(&sequence.floors));
    }
    let Some(rate) = rate else { return plot };
    let pivot = 0.5_f64.powf(sequence.differences.len() as f64 - 2.5);
    let bound =
        |order: f64| levels().map(move |h| (dt(h), rate.at(pivot) * (h / pivot).powf(order)));
    let bounds = bound(rate.low()).chain([(f64::NAN, f64::NAN)]).chain(bound(rate.high()));
    plot.with(format!("order {:.2}", rate.order), Style::Line, bound(rate.order)).with(
        format!("95% interval, ± {:.2}", rate.margin),
        Style::Dashed,
        bounds,
    )
}
