//! Chooses where the ladders stand: at `x0` for each input group, beside it where `x0` has no
//! derivative, and at one ordinary point, since zeros in `x0` can hide a wrong term.

use super::Suspicion;
use super::diagnose::{self, Failure, Second};
use super::ladder::{Comparison, Ladder, Obstacle};
use super::operators::Claims;
use super::test::Test;
use crate::Question;
use crate::audit::finding::{Judgement, Kind, relative};
use crate::audit::lab::{Derivative, Lab};
use crate::audit::meter::Attempt;
use crate::audit::partition::{GROUPS, Selection};

/// How far the ordinary point is from `x0`, in scales.
const ORDINARY: f64 = 0.01;

pub(super) type Outcome = Result<Judgement, Box<Suspicion>>;

#[derive(Default)]
struct Survey {
    /// The tests that agreed, and count towards a pass.
    agreed: Vec<Test>,
    /// Each output group's largest slope in any test.
    response: [f64; GROUPS],
    obstacle: Option<Obstacle>,
    /// A difference that a second look could neither confirm nor refute.
    unclear: Option<f64>,
}

/// `claims` are those of [`Lab::derivatives`], in order.
pub(super) fn survey(lab: &mut Lab, claims: &[Box<Claims>]) -> Attempt<Outcome> {
    let derivative = lab.derivatives()[0];
    let mut survey = Survey::default();
    let mut at_x0 = Vec::new();
    for group in 0..lab.inputs.groups.len() {
        let mut line = lab.line(&None, lab.inputs.groups.whole(group));
        let ladder = Ladder::climb(lab, &mut line, claims[0][group], lab.run)?;
        let both = claims.get(1).map(|tangent| [claims[0][group], tangent[group]]);
        at_x0.push(Test { line, ladder, derivative, both });
    }
    if let Some(suspicion) = survey.examine(lab, &at_x0)? {
        return Ok(Err(suspicion));
    }
    for test in at_x0 {
        let obstacle = match test.unresolved() {
            Some(group) => test.ladder.obstacle(group),
            None if test.differs() => Obstacle::Kink,
            None => {
                survey.agreed.push(test);
                continue;
            }
        };
        survey.obstacle.get_or_insert(obstacle);
        if let Some(suspicion) = survey.step_aside(lab, test, derivative)? {
            return Ok(Err(suspicion));
        }
    }

    let everything = lab.inputs.groups.everything();
    if let Some(mut test) = Test::beside(lab, &None, ORDINARY, everything, derivative)? {
        ask_both(lab, &mut test)?;
        if let Some(suspicion) = survey.examine(lab, std::slice::from_ref(&test))? {
            return Ok(Err(suspicion));
        }
        if test.unresolved().is_none() && !test.differs() {
            survey.agreed.push(test);
        }
    }
    Ok(Ok(survey.conclude(lab)))
}

fn ask_both(lab: &mut Lab, test: &mut Test) -> Attempt<()> {
    if lab.derivatives().len() == 2 {
        let adjoint = lab.slopes(&mut test.line, Derivative::Adjoint, lab.run)?;
        let tangent = lab.slopes(&mut test.line, Derivative::Tangent, lab.run)?;
        test.both = adjoint.zip(tangent).map(Into::into);
    }
    Ok(())
}

impl Survey {
    /// Looks for a fault in `tests`: first in the dot products, then in the ladders.
    fn examine(&mut self, lab: &mut Lab, tests: &[Test]) -> Attempt<Option<Box<Suspicion>>> {
        let mut mismatches = Vec::new();
        let mut differences = Vec::new();
        for test in tests {
            for (group, comparison) in test.comparisons() {
                let resolved = test.ladder.is_resolved(group) || comparison.differs();
                let size = if resolved { comparison.size } else { comparison.claimed.size };
                self.response[group] = self.response[group].max(size);
                if comparison.differs() {
                    differences.push(((test, group), comparison.difference()));
                }
            }
            mismatches.extend(test.mismatches(lab).into_iter().map(|(g, by)| ((test, g), by)));
        }
        if let Some((failures, difference)) = self.worst_first(mismatches) {
            let error = self.relative(failures[0].1, difference);
            let judgement = diagnose::transpose(lab, &failures, error)?;
            return Ok(Some(self.suspicion(judgement, failures[0], difference)));
        }
        let Some((failures, _)) = self.worst_first(differences) else { return Ok(None) };
        for (index, &(test, group)) in failures.iter().enumerate() {
            let Some(first) = test.ladder.compare(group) else { continue };
            let error = self.relative(group, first.difference());
            match diagnose::look_again(lab, test, group, &first)? {
                Second::Confirmed(kind) => {
                    let judgement = diagnose::wrong_slope(lab, kind, &failures[index..], error)?;
                    return Ok(Some(self.suspicion(judgement, (test, group), first.difference())));
                }
                Second::Refuted => {}
                Second::Unclear => self.unclear = Some(error),
            }
        }
        Ok(None)
    }

    fn relative(&self, group: usize, difference: f64) -> f64 {
        difference.abs() / self.response[group].max(difference.abs() / 2.0)
    }

    /// The worst failure of each test, and the difference in the worst of all.
    fn worst_first<'t>(
        &self,
        mut found: Vec<(Failure<'t>, f64)>,
    ) -> Option<(Vec<Failure<'t>>, f64)> {
        let size = |&((_, group), difference): &(Failure, f64)| self.relative(group, difference);
        found.sort_by(|a, b| size(b).total_cmp(&size(a)));
        let difference = found.first()?.1;
        let mut failures: Vec<Failure> = Vec::new();
        for (failure, _) in found {
            if !failures.iter().any(|(seen, _)| std::ptr::eq(*seen, failure.0)) {
                failures.push(failure);
            }
        }
        Some((failures, difference))
    }

    fn suspicion(
        &self,
        mut judgement: Judgement,
        (test, group): Failure,
        difference: f64,
    ) -> Box<Suspicion> {
        judgement.plots.extend(test.plot(group));
        let (inputs, response) = (test.line.inputs, self.response[group]);
        Box::new(Suspicion { judgement, inputs, group, difference, response })
    }

    /// Tests on both sides of an `x0` that has no slope along `at_x0`, since a fault may lie in
    /// one branch alone. If nothing is sharper there, `at_x0` counts for what it is worth.
    fn step_aside(
        &mut self,
        lab: &mut Lab,
        at_x0: Test,
        derivative: Derivative,
    ) -> Attempt<Option<Box<Suspicion>>> {
        let inputs: Selection = at_x0.line.inputs;
        let mut blunt = Vec::from_iter((!at_x0.differs()).then_some(at_x0));
        let radii = if lab.is_single() { [0.01, 0.03, 0.05] } else { [1e-4, 1e-3, 0.02] };
        for radius in radii {
            let seed = lab.rng.u64(..);
            let mut sides = Vec::new();
            for radius in [radius, -radius] {
                let point = lab.beside(&None, seed, radius);
                sides.extend(Test::at(lab, &point, inputs, derivative, lab.run)?);
            }
            if let Some(suspicion) = self.examine(lab, &sides)? {
                return Ok(Some(suspicion));
            }
            sides.retain(|test| !test.differs());
            let (sharp, rest): (Vec<_>, Vec<_>) =
                sides.into_iter().partition(|t| t.unresolved().is_none());
            if !sharp.is_empty() {
                self.agreed.extend(sharp);
                return Ok(None);
            }
            blunt.extend(rest);
        }
        let coarseness = |test: &Test| {
            let of = |g| {
                test.ladder.compare(g).map_or(f64::INFINITY, |c| c.tolerance / self.response[g])
            };
            test.ladder.groups().map(of).fold(0.0, f64::max)
        };
        let best = blunt.into_iter().min_by(|a, b| coarseness(a).total_cmp(&coarseness(b)));
        self.unclear = self.unclear.or(best.is_none().then_some(1.0));
        self.agreed.extend(best);
        Ok(None)
    }

    /// The smallest error detectable in `group`, relative to its largest slope. `None` if the
    /// claimed and the measured slopes are all zero.
    fn detectable(&self, lab: &Lab, group: usize) -> Option<f64> {
        let comparisons: Option<Vec<Comparison>> =
            self.agreed.iter().map(|test| test.ladder.compare(group)).collect();
        let Some(comparisons) = comparisons else { return Some(f64::INFINITY) };
        let largest = |of: fn(&Comparison) -> f64| comparisons.iter().map(of).fold(0.0, f64::max);
        let (claimed, tolerance) = (largest(|c| c.claimed.size), largest(|c| c.tolerance));
        let unit = lab.outputs.unit(group);
        let flat =
            claimed <= 4.0 * lab.epsilon() * unit && tolerance <= lab.epsilon().cbrt() * unit;
        (!flat).then(|| tolerance / largest(|c| c.size).max(f64::MIN_POSITIVE))
    }

    fn conclude(self, lab: &Lab) -> Judgement {
        // Coarser than this, a pass would not exclude the errors that people care about.
        let coarsest = if lab.is_single() { 0.05 } else { 0.01 };
        let groups = 0..lab.outputs.groups.len();
        let measured: Vec<_> = groups.filter_map(|g| Some((g, self.detectable(lab, g)?))).collect();
        let (seen, blind): (Vec<_>, Vec<_>) = measured.iter().partition(|(_, d)| *d <= coarsest);
        let worst =
            |groups: &[(usize, f64)]| groups.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
        let lost_in_rounding =
            |&(g, _): &(usize, f64)| self.agreed.iter().all(|test| test.ladder.is_resolved(g));
        let undecided =
            !blind.is_empty() && (seen.is_empty() || !blind.iter().all(lost_in_rounding));

        let mut judgement = if let Some(error) =
            self.unclear.or(worst(&blind).filter(|_| undecided).map(|w| w.1))
        {
            self.doubt(error)
        } else {
            let subject = match lab.derivatives().as_slice() {
                [only] => format!("the {only} matches"),
                _ => "tangent and adjoint match".to_owned(),
            };
            let flat = if seen.is_empty() { ", which is flat" } else { "" };
            let detectable = worst(&seen).map_or(lab.epsilon().cbrt(), |(_, size)| size);
            let mut judgement = Judgement::passed(format!("{subject} the code{flat}"), detectable);
            judgement.findings.extend(self.notes(lab, &blind));
            judgement
        };
        let shown = worst(&seen).or(worst(&blind)).map_or(0, |(group, _)| group);
        let size = |test: &&Test| test.ladder.compare(shown).map_or(0.0, |c| c.size);
        let steepest = self.agreed.iter().max_by(|a, b| size(a).total_cmp(&size(b)));
        judgement.plots.extend(steepest.and_then(|test| test.plot(shown)));
        judgement
    }

    fn doubt(&self, error: f64) -> Judgement {
        if self.obstacle == Some(Obstacle::Edge) && error.is_infinite() {
            let message =
                "The model refused the probes on every side of x0, down to the smallest step.";
            let finding = Kind::NoRoom.found(Question::Code, message.to_owned());
            return Judgement::because("no room for differences around x0", finding);
        }
        let message = format!(
            "At x0 and beside it, differences of the forward model fix its slope to no better \
             than {}.",
            relative(error.min(1.0))
        );
        let finding = Kind::TooNoisy.found(Question::Code, message).with("resolution", error);
        Judgement::because("the forward model is too noisy to tell", finding)
    }

    fn notes(&self, lab: &Lab, blind: &[(usize, f64)]) -> Vec<crate::Finding> {
        let mut notes = Vec::new();
        let obstacle = match self.obstacle {
            Some(Obstacle::Kink) => Some("on a kink or a tie"),
            Some(Obstacle::Jump) => Some("on a jump of the forward model"),
            Some(Obstacle::Edge) => Some("on the edge of the model's domain"),
            Some(Obstacle::Noise) | None => None,
        };
        if let Some(obstacle) = obstacle {
            let message = format!("x0 is {obstacle}, so the derivative was judged just beside it.");
            notes.push(Kind::NotSmoothAtX0.found(Question::Code, message));
        }
        if !blind.is_empty() {
            let first = |&(g, _): &(usize, f64)| {
                lab.outputs.groups.members(lab.outputs.groups.whole(g)).next()
            };
            let message = "Some outputs change by little more than their rounding error, so \
                           their slopes could only be checked to be small.";
            let mut note = Kind::LostInRounding.found(Question::Code, message.to_owned());
            note.outputs =
                blind.iter().filter_map(first).map(|index| lab.output_name(index)).collect();
            notes.push(note);
        }
        notes
    }
}
