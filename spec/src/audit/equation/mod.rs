//! `equation`: does the derivative converge to the derivative of the limit?

mod diagnose;
mod history;
mod plots;
mod regime;
mod sweep;
mod trial;

use super::finding::{Judgement, Kind, relative};
use super::lab::{Lab, Line};
use super::meter::{Attempt, if_affordable};
use super::outputs::TOTAL;
use super::scheme::Texture;
use crate::Question;
use sweep::{Half, Target};
use trial::{Outcome, SMALLEST_FAULT, Trial};

/// Slopes under this fraction of an output's largest are judged against that fraction.
const MINOR: f64 = 0.1;

/// A gap this small a part of one term is a hundredth of the smallest fault in a minor slope.
const SMOOTH: f64 = 0.01 * MINOR * SMALLEST_FAULT;

/// The trials of every input group against every output group. Trials on a line share its runs.
struct Trials {
    lines: Vec<Line>,
    open: Vec<Trial>,
    ended: Vec<(Trial, Outcome)>,
}

pub(super) fn judge(lab: &mut Lab, texture: Texture) -> Attempt<Judgement> {
    if let Some(smooth) = screen(lab, texture)? {
        return smooth.conclude(lab);
    }
    let mut trials = Trials::new(lab, texture);
    trials.first_sweeps(lab)?;

    while let Some(next) = (0..trials.open.len()).min_by_key(|&index| trials.open[index].turn()) {
        let trial = &mut trials.open[next];
        let Some(outcome) = trial.advance(lab, &mut trials.lines[trial.line])? else { continue };
        let trial = trials.open.remove(next);
        match outcome {
            Outcome::Gap | Outcome::Unsettled { .. } => return trials.fault(lab, &trial, &outcome),
            Outcome::Diluted { detectable } => {
                trials.concentrate(lab, &trial)?;
                trials.ended.push((trial, Outcome::Pass { detectable }));
            }
            outcome => {
                // The largest gap was not at `x0`, and may have hidden one that is.
                if let Some((line, least_slope)) = trial.whole.filter(|_| trial.gap_nearby) {
                    trials.open.push(trial.on_line(line, least_slope));
                }
                trials.ended.push((trial, outcome));
            }
        }
    }
    trials.conclude(lab)
}

/// One trial of all inputs against all outputs, at a sixteenth of the cost. It passes a smooth
/// model, whose gap and teeth are so far below any fault that no dilution could be hiding one.
fn screen(lab: &mut Lab, texture: Texture) -> Attempt<Option<Trials>> {
    if lab.inputs.groups.len() * lab.outputs.groups.len() == 1 || lab.description.has_exact {
        return Ok(None);
    }
    let mut line = lab.line(&None, lab.inputs.groups.everything());
    let target = Target { derivative: lab.derivatives()[0], group: TOTAL, exact: false };
    let mut trial = Trial::new(0, target, texture);
    let terms = lab.inputs.x0.len().max(lab.outputs.y0.len()) as f64;
    for depth in 1..=3 {
        let outcome = trial.advance(lab, &mut line)?;
        let Some(sweep) = trial.history.get(depth - 1) else { break };
        let negligible = SMOOTH / terms.sqrt() * sweep.total(|half| half.variation);
        if sweep.total(Half::gap) > negligible || trial.tooth > 150.0 * negligible {
            break;
        }
        match outcome {
            Some(outcome @ Outcome::Pass { .. }) => {
                return Ok(Some(Trials {
                    lines: vec![line],
                    open: Vec::new(),
                    ended: vec![(trial, outcome)],
                }));
            }
            Some(_) => break,
            None => {}
        }
    }
    Ok(None)
}

impl Trials {
    fn new(lab: &Lab, texture: Texture) -> Self {
        let inputs = 0..lab.inputs.groups.len();
        let lines: Vec<_> = inputs.map(|g| lab.line(&None, lab.inputs.groups.whole(g))).collect();
        let mut open = Vec::new();
        for line in 0..lines.len() {
            for group in 0..lab.outputs.groups.len() {
                let target = Target {
                    derivative: lab.derivatives()[0],
                    group,
                    exact: lab.description.has_exact,
                };
                open.push(Trial::new(line, target, texture));
            }
        }
        Self { lines, open, ended: Vec::new() }
    }

    /// Gives each trial one sweep, from which each output group's scale of slopes is set.
    fn first_sweeps(&mut self, lab: &mut Lab) -> Attempt<()> {
        for mut trial in std::mem::take(&mut self.open) {
            // Until the scale is known, a pair with next to no slope must not look unresolved.
            trial.least_slope = 1e-3 * lab.outputs.unit(trial.target.group);
            let mut outcome = None;
            while outcome.is_none() && trial.history.is_empty() {
                outcome = trial.advance(lab, &mut self.lines[trial.line])?;
            }
            match outcome {
                Some(outcome) => self.ended.push((trial, outcome)),
                None => self.open.push(trial),
            }
        }
        for group in 0..lab.outputs.groups.len() {
            let of_group = |trial: &Trial| trial.target.group == group;
            let steepest = |of: &dyn Fn(&Trial, &sweep::Sweep) -> f64| {
                let slope = |t: &Trial| of(t, &t.history[0]) / (2.0 * t.history[0].segment.reach);
                self.open.iter().filter(|t| of_group(t)).map(slope).fold(0.0, f64::max)
            };
            let claimed = steepest(&|_, sweep| sweep.total(|half| half.claimed));
            let seen = steepest(&|trial, sweep| sweep.total(|half| half.change).max(trial.tooth));
            let rounding = steepest(&|_, sweep| sweep.total(|half| half.rounding));
            // Where the claimed slope is zero, only the teeth and the rounding give a scale.
            let least = if claimed > (1e-3 * seen).max(rounding) {
                MINOR * claimed
            } else {
                seen.max(1e4 * rounding)
            };
            self.open
                .iter_mut()
                .filter(|t| of_group(t))
                .for_each(|trial| trial.least_slope = least);
        }
        Ok(())
    }

    /// Opens a trial of the one input and output that contribute most to a small, steady gap.
    fn concentrate(&mut self, lab: &mut Lab, trial: &Trial) -> Attempt<()> {
        let line = diagnose::narrow_gap(lab, &self.lines[trial.line], trial)?;
        let share = lab.outputs.unit(trial.target.group).max((lab.inputs.x0.len() as f64).sqrt());
        let mut narrow = trial.on_line(self.lines.len(), trial.least_slope / share);
        narrow.whole = Some((trial.line, trial.least_slope));
        self.lines.push(line);
        self.open.push(narrow);
        Ok(())
    }

    fn fault(mut self, lab: &mut Lab, trial: &Trial, outcome: &Outcome) -> Attempt<Judgement> {
        let line = &mut self.lines[trial.line];
        let mut judgement = match outcome {
            Outcome::Unsettled { drift } => diagnose::unsettled(lab, line, trial, *drift),
            _ => diagnose::gap(lab, line, trial)?,
        };
        judgement.plots = if_affordable(plots::of(lab, line, trial))?.unwrap_or_default();
        for (_, line) in self.lines.iter_mut().enumerate().filter(|(index, _)| *index != trial.line)
        {
            if_affordable(diagnose::name_if_alike(lab, line, trial, &mut judgement.findings[0]))?;
        }
        Ok(judgement)
    }

    fn conclude(mut self, lab: &mut Lab) -> Attempt<Judgement> {
        let doubtful =
            self.ended.iter().position(|(_, outcome)| !matches!(outcome, Outcome::Pass { .. }));
        let interest = |trial: &Trial| {
            let first = trial.history.first();
            first.map_or((0.0, 0.0), |s| {
                ((s.total(Half::gap) - 3.0 * s.total(|h| h.error)).max(0.0), s.total(|h| h.claimed))
            })
        };
        let most_telling = (0..self.ended.len()).max_by(|&a, &b| {
            interest(&self.ended[a].0)
                .partial_cmp(&interest(&self.ended[b].0))
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        let (trial, outcome) = &self.ended[doubtful.or(most_telling).unwrap_or(0)];
        let found = |kind: Kind, message: String| kind.found(Question::Equation, message);
        let mut judgement = match outcome {
            Outcome::JumpInLimit => {
                let message = "The limit itself seems to jump at x0 or very near it, so it may have no derivative there.";
                Judgement::because(
                    "the limit jumps near x0",
                    found(Kind::JumpInLimit, message.to_owned()),
                )
            }
            Outcome::NoRoom => diagnose::no_room(lab, trial)?,
            Outcome::Unclear { bound } => {
                let message =
                    format!("Refinement bounds the gap no better than {}.", relative(*bound));
                Judgement::because(
                    "the gap cannot be bounded",
                    found(Kind::GapUnclear, message).with("bound", *bound),
                )
            }
            _ => self.pass(lab),
        };
        let line = &mut self.lines[trial.line];
        if doubtful.is_some() {
            diagnose::name(lab, line, trial.target.group, &mut judgement.findings[0]);
        }
        judgement.plots = if_affordable(plots::of(lab, line, trial))?.unwrap_or_default();
        Ok(judgement)
    }

    fn pass(&self, lab: &Lab) -> Judgement {
        let detectable = |(_, outcome): &(Trial, Outcome)| match outcome {
            Outcome::Pass { detectable } => *detectable,
            _ => 0.0,
        };
        let limit = if lab.description.has_exact { "exact" } else { "limit's" };
        let summary = format!("the {} tends to the {limit} slope", lab.derivatives()[0]);
        let mut judgement =
            Judgement::passed(summary, self.ended.iter().map(detectable).fold(0.0, f64::max));
        if let Some((trial, _)) = self.ended.iter().find(|(trial, _)| trial.gap_nearby) {
            let message = "A few percent from x0, though not at it, the derivative misses part of the change of the outputs.";
            let mut note = Kind::TroubleNearby.found(Question::Equation, message.to_owned());
            diagnose::name(lab, &self.lines[trial.line], trial.target.group, &mut note);
            judgement.findings.push(note);
        }
        judgement
    }
}
