//! `code`: are the tangent and the adjoint the derivative of the code, and each other's transpose?

use super::{derivatives, inputs_name, outputs_name, plots};
use crate::audit::experiments::ladder::{self, Ladders};
use crate::audit::experiments::{Derivative, Line, Origin, Probe};
use crate::audit::finding::{Judgement, Kind, entry_name, relative};
use crate::audit::neighbourhood::Place;
use crate::audit::rules::hull::{difference, dot};
use crate::audit::rules::ladder::Ladder;
use crate::audit::runs::{Attempt, if_affordable};
use crate::audit::witness::hull::Hull;
use crate::audit::witness::slope::{self, Examined};
use crate::audit::witness::{Witness, first_step};
use crate::{Finding, Question, Run};

/// A pass must rule out errors of this size, which are those that people care about. In low
/// precision the fifth root of the rounding will do, up to the second figure.
const COARSEST: [f64; 2] = [0.01, 0.1];

/// The suspects that are examined in one set of ladders, the worst first.
const EXAMINED: usize = 6;

/// A claim is clearly outside a tie's hull when it is this part of the slopes away from it.
const OUTSIDE: f64 = 0.02;

/// Around a kink, the derivative is sampled this near, so that curvature is far below `OUTSIDE`.
const AROUND_A_KINK: f64 = 1e-6;

/// An error that shrinks with Δt is looked for at this multiple of the steps. First order would
/// leave an eighth of it, and a third allows for a coarse usual step.
const FINER: (usize, f64) = (8, 3.0);

/// The error that a ladder at `x0` rules out.
struct Bound {
    line: Line,
    ladder: Ladder,
    size: f64,
    /// The noise of the output or of the claim, if nothing else limits the bound.
    noise: Option<f64>,
}

/// What `code` has learnt so far.
#[derive(Default)]
struct Survey {
    bounds: Vec<Bound>,
    /// The lines along which `x0` is not smooth.
    kinks: Vec<Line>,
    findings: Vec<Finding>,
    /// The output groups whose jumps proved to be rounding.
    rounded: Vec<usize>,
}

/// The judgement, and the witness of a wrong slope that stays as Δt falls.
pub(in crate::audit) fn judge(probe: &mut Probe) -> Attempt<(Judgement, Option<Witness>)> {
    for derivative in probe.derivatives() {
        if let Some(fault) = derivatives::misbehaviour(probe, derivative)? {
            return Ok((fault, None));
        }
    }
    let (inputs, everything) = (&probe.around.inputs, probe.around.inputs.everything());
    let at_x0: Vec<_> =
        inputs.split(everything).into_iter().map(|g| probe.line(Origin::X0, g)).collect();
    // A zero in `x0` can hide a wrong term, and a recorded branch is right at `x0` alone.
    let (seed, mut around) = (probe.rng.u64(..), Vec::new());
    for radius in [0.9, -0.9] {
        let origin =
            probe.origin(Place { zeros: radius, ..probe.around.scattered(seed, |_| radius) });
        around.push(probe.line(origin, everything));
    }
    for &line in &at_x0 {
        let past_kinks = probe.around.reach_of(line.inputs).past_kinks.into_iter().flatten();
        around.extend(past_kinks.map(|t| Line { inputs: everything, ..probe.moved(line, t) }));
    }
    let mut survey = Survey::default();
    for lines in [at_x0, around] {
        if let Some(fault) = survey.test(probe, &lines)? {
            return Ok(fault);
        }
    }
    Ok((survey.conclude(probe), None))
}

type Fault = (Judgement, Option<Witness>);

impl Survey {
    fn test(&mut self, probe: &mut Probe, lines: &[Line]) -> Attempt<Option<Fault>> {
        let (derivative, run) = (probe.derivatives()[0], probe.run(1));
        if probe.derivatives().len() == 2 {
            let pairs: Vec<_> = lines.iter().flat_map(|&line| probe.by_output(line)).collect();
            let suspects = worst_first(derivatives::mismatches(probe, &pairs, run)?, probe);
            for &suspect in suspects.iter().take(EXAMINED) {
                if let Some((witness, finding)) = derivatives::transpose(probe, suspect)? {
                    return mismatch(probe, &witness, finding, &suspects)
                        .map(|fault| Some((fault, None)));
                }
            }
        }
        let pairs = lines.iter().flat_map(|&line| probe.by_output(line)).map(|line| (line, run));
        probe.foresee(derivative, &pairs.collect::<Vec<_>>())?;
        let ladders = ladder::climb(probe, lines, run)?;
        let defects = defects(probe, derivative, &ladders, run)?;
        // A defect within the derivative's own rounding is no suspect, though it weakens the bound.
        let noisy = slope::claims_with_noise(
            probe,
            derivative,
            &defects.iter().map(|d| d.0).collect::<Vec<_>>(),
            run,
        )?;
        let (rounded, clear): (Vec<_>, Vec<_>) = defects
            .iter()
            .zip(noisy)
            .partition(|(d, claim)| claim.is_some_and(|[_, noise]| d.1.abs() <= noise));
        let (suspects, mut ties) =
            (worst_first(clear.into_iter().map(|(d, _)| *d).collect(), probe), Vec::new());
        for &suspect in suspects.iter().take(EXAMINED) {
            let (kind, witness) = match slope::examine(probe, derivative, suspect)? {
                Examined::Wrong(witness) => (Kind::WrongSlope, witness),
                Examined::WrongOnlyThere(witness) => (Kind::WrongAtExactValue, witness),
                Examined::Rounding(size) if !self.rounded.contains(&suspect.group()) => {
                    self.rounded.push(suspect.group());
                    probe.raise_noise(suspect.group(), size);
                    return self.test(probe, lines);
                }
                Examined::Noisy(witness, jump) => {
                    self.note(too_noisy(probe, &witness, jump));
                    continue;
                }
                Examined::Floor(input, floor) => {
                    self.note(under_a_floor(probe, input, floor));
                    ties.push(suspect.inputs);
                    continue;
                }
                Examined::Tie => {
                    self.kinks.push(suspect);
                    ties.push(suspect.inputs);
                    continue;
                }
                Examined::Rounding(_) | Examined::Unconfirmed => continue,
            };
            let (mut judgement, stays) = wrong_slope(probe, kind, witness, &suspects)?;
            let shown = ladders.iter().find(|(line, _)| *line == suspect);
            judgement
                .plots
                .extend(shown.and_then(|(line, ladder)| plots::ladder(probe, *line, ladder)));
            return Ok(Some((judgement, stays)));
        }
        // More ties than can be examined are taken for ties: the points around `x0` judge them.
        let unexamined = if ties.len() >= EXAMINED { &suspects[EXAMINED..] } else { &[] };
        for (line, ladder) in ladders {
            let measured = ladder.measured();
            let defect =
                defects.iter().find(|(suspect, _)| *suspect == line).map(|(_, by)| by.abs());
            let excused = ties.contains(&line.inputs) || unexamined.contains(&line);
            let bound = measured.map_or(f64::INFINITY, |measured| ladder.bound(&measured));
            if line.origin == Origin::X0 {
                if measured.is_some_and(|measured| measured.is_kink()) {
                    if let Some((input, floor)) =
                        slope::floor_at_kink(probe, derivative, line, &ladder)?
                    {
                        self.note(under_a_floor(probe, input, floor));
                    }
                    self.kinks.push(line);
                }
                let rounding = rounded.iter().find(|(d, _)| d.0 == line).map(|(d, _)| d.1.abs());
                let noise = match defect.filter(|_| !excused) {
                    _ if measured.is_none() || self.rounded.contains(&line.group()) => None,
                    // A claim that adds up to less than one step of a flat output says nothing.
                    Some(by)
                        if measured.is_some_and(|m| m.size() == 0.0)
                            && by < ladder.tolerance.response =>
                    {
                        Some(by)
                    }
                    Some(_) => rounding,
                    None => Some(ladder.noise()),
                };
                self.bounds.push(Bound {
                    line,
                    size: defect.filter(|_| !excused).unwrap_or(bound),
                    noise,
                    ladder,
                });
            }
        }
        if lines[0].origin == Origin::X0 {
            self.test_hulls(probe, derivative, lines)
        } else {
            Ok(None)
        }
    }

    /// In several dimensions a claim can lie between the two sides of every input, and yet be no
    /// mixture of the branches, as when each of two equal values counts as the larger.
    fn test_hulls(
        &self,
        probe: &mut Probe,
        derivative: Derivative,
        lines: &[Line],
    ) -> Attempt<Option<Fault>> {
        let run = probe.run(1);
        for outputs in probe.around.outputs.split(probe.around.outputs.everything()) {
            let entries = lines
                .iter()
                .map(|&line| Line { outputs, ..line })
                .filter(|&line| probe.entry(line).is_some());
            let entries: Vec<_> = entries.collect();
            if entries.iter().filter(|line| self.kinks.contains(line)).count() < 2 {
                continue;
            }
            let wanted: Vec<_> = entries.iter().map(|&line| (line, run)).collect();
            let claims = probe.claims(derivative, 1.0, &wanted)?;
            let claimed: Vec<_> = claims.into_iter().map(Option::unwrap_or_default).collect();
            let size =
                dot(&claimed, &claimed).sqrt().max(probe.around.response[entries[0].group()]);
            let mut hull = Hull::sample(probe, derivative, &entries, AROUND_A_KINK, run)?;
            let Some(nearest) = hull.excludes(probe, &claimed, OUTSIDE * size)? else { continue };
            let excess = difference(&claimed, &nearest);
            let worst = (0..excess.len())
                .max_by(|&a, &b| excess[a].abs().total_cmp(&excess[b].abs()))
                .unwrap_or(0);
            let witness = Witness::new(
                probe,
                entries[worst],
                derivative,
                [claimed[worst], nearest[worst]],
                0.0,
            );
            let message =
                witness.sentence("x0 is a tie, and the nearest mixture of its branches has");
            let finding = witness.finding(Kind::WrongAtExactValue, Question::Code, message);
            return Ok(Some((Judgement::because(witness.summary(), finding), None)));
        }
        Ok(None)
    }

    fn note(&mut self, finding: Finding) {
        match self.findings.iter_mut().find(|known| known.id == finding.id) {
            Some(known) => known.involve(finding.inputs.first().cloned(), None),
            None => self.findings.push(finding),
        }
    }

    fn conclude(mut self, probe: &mut Probe) -> Judgement {
        let coarsest = probe.around.epsilon.powf(0.2).clamp(COARSEST[0], COARSEST[1]);
        let largest_slope = |group: usize| {
            let of_group = self.bounds.iter().filter(|bound| bound.line.group() == group);
            let slopes =
                of_group.filter_map(|bound| bound.ladder.measured().filter(|m| m.size() > m.error));
            slopes.map(|measured| measured.size()).fold(probe.around.response[group], f64::max)
        };
        // An output that nothing moves beyond its noise can only be checked to have a small slope.
        let is_noisy = |bound: &Bound| {
            bound.noise.is_some_and(|noise| bound.ladder.tolerance.response * coarsest <= noise)
        };
        let is_still = |line: Line| {
            let of_group =
                || self.bounds.iter().filter(move |bound| bound.line.group() == line.group());
            of_group().any(is_noisy)
                && self.bounds.iter().any(|bound| bound.line == line && bound.noise.is_some())
        };
        let mut bounds: Vec<_> = self
            .bounds
            .iter()
            .map(|b| (b.line, &b.ladder, b.size / largest_slope(b.line.group())))
            .collect();
        bounds.sort_by(|a, b| b.2.total_cmp(&a.2));
        let (still, moving): (Vec<_>, Vec<_>) =
            bounds.into_iter().partition(|bound| is_still(bound.0));
        let is_flat = probe.around.response.iter().all(|&response| response == 0.0);
        let shown = moving.first().or(still.first()).copied();
        let plot = shown.and_then(|(line, ladder, _)| plots::ladder(probe, line, ladder));
        let subject = match probe.derivatives()[..] {
            [only] => format!("the {only} matches"),
            _ => "tangent and adjoint match".to_owned(),
        };
        let mut judgement = match shown {
            _ if is_flat && moving.is_empty() => Judgement::passed(
                format!("{subject} the code, which is flat"),
                probe.around.epsilon.cbrt(),
            ),
            Some((_, _, bound)) if bound <= coarsest => {
                Judgement::passed(format!("{subject} the code"), bound)
            }
            Some((line, ladder, bound)) => unresolved(probe, line, ladder, bound),
            None => Judgement::default(),
        };
        let noisy = still
            .iter()
            .filter(|(_, ladder, _)| ladder.tolerance.response > 0.0 && !moving.is_empty());
        let noisy: Vec<_> = noisy.map(|(line, ..)| outputs_name(probe, line.outputs)).collect();
        if !noisy.is_empty() {
            let message = "Some outputs change by little more than their rounding error, so their slopes could only be checked to be small.";
            let mut note = Kind::LostInRounding.found(Question::Code, message.to_owned());
            noisy.into_iter().for_each(|name| note.involve(None, Some(name)));
            self.findings.push(note);
        }
        if !self.kinks.is_empty() {
            let message = "x0 is on a kink or a tie, so the derivative there was held to the range of its values nearby.";
            let mut note = Kind::NotSmoothAtX0.found(Question::Code, message.to_owned());
            self.kinks
                .iter()
                .for_each(|line| note.involve(Some(inputs_name(probe, line.inputs)), None));
            self.findings.push(note);
        }
        if self.findings.iter().any(|finding| finding.is(Kind::TooNoisy)) {
            judgement = Judgement { summary: NOISY.into(), ..Judgement::default() };
        }
        judgement.findings.extend(self.findings);
        judgement.plots.extend(plot);
        judgement
    }
}

const NOISY: &str = "the forward model is too noisy to tell";

fn defects(
    probe: &mut Probe,
    derivative: Derivative,
    ladders: &Ladders,
    run: Run,
) -> Attempt<Vec<(Line, f64)>> {
    let wanted: Vec<_> = ladders.iter().map(|(line, _)| (*line, run)).collect();
    let claims = probe.claims(derivative, 1.0, &wanted)?;
    let defect = |((line, ladder), claim): (&(Line, Ladder), Option<f64>)| {
        Some((*line, ladder.defect(claim?)?))
    };
    Ok(ladders.iter().zip(claims).filter_map(defect).collect())
}

/// Orders defects by their size beside their output's response.
fn worst_first(mut defects: Vec<(Line, f64)>, probe: &Probe) -> Vec<Line> {
    let scaled =
        |(line, by): &(Line, f64)| by.abs() / probe.around.response[line.group()].max(f64::EPSILON);
    defects.sort_by(|a, b| scaled(b).total_cmp(&scaled(a)));
    defects.into_iter().map(|(line, _)| line).collect()
}

/// Adds the other suspects' inputs to `finding`, and the step and the entry in which the fault
/// starts: by the end of the window it has spread.
fn trace(
    probe: &mut Probe,
    finding: &mut Finding,
    suspects: &[Line],
    defects: impl Fn(&mut Probe, Line, Run) -> Attempt<Vec<(Line, f64)>>,
    locate: impl Fn(&mut Probe, Line, Run) -> Attempt<Line>,
) -> Attempt<()> {
    let all = probe.line(suspects[0].origin, probe.around.inputs.everything());
    for line in suspects {
        finding.involve(probe.around.inputs.single(line.inputs).map(|i| probe.input_name(i)), None);
    }
    finding.first_step =
        first_step(probe.stops(), 1, |run| Ok(!defects(probe, all, run)?.is_empty()))?;
    let Some(step) = finding.first_step.filter(|&step| step < probe.run(1).steps) else {
        return Ok(());
    };
    let run = probe.run(1).stopping_after(step);
    let found = defects(probe, all, run)?;
    let Some(&line) = worst_first(found, probe).first() else { return Ok(()) };
    let line = locate(probe, line, run)?;
    if let Some([input, output]) = probe.entry(line) {
        let (input, output) = (probe.input_name(input), probe.output_name(output));
        finding.message +=
            &format!(" It starts in {} at step {step}.", entry_name(&input, &output));
        finding.involve(Some(input), Some(output));
    }
    Ok(())
}

fn mismatch(
    probe: &mut Probe,
    witness: &Witness,
    finding: Finding,
    suspects: &[Line],
) -> Attempt<Judgement> {
    let mut finding = finding.with("relative_error", witness.relative_error());
    let found =
        |probe: &mut Probe, line, run| derivatives::mismatches(probe, &probe.by_output(line), run);
    if_affordable(trace(probe, &mut finding, suspects, found, derivatives::locate))?;
    Ok(Judgement::because(format!("the two are not transposes: {}", witness.summary()), finding))
}

fn wrong_slope(
    probe: &mut Probe,
    kind: Kind,
    witness: Witness,
    suspects: &[Line],
) -> Attempt<Fault> {
    let derivative = witness.derivative;
    let mut message = witness.sentence("the code's slope is");
    if kind == Kind::WrongAtExactValue {
        message += " At every neighbouring point it is right.";
    }
    let finding = witness.finding(kind, Question::Code, message).with("measured", witness.actual);
    let mut finding = finding.with("relative_error", witness.relative_error());
    let found = |probe: &mut Probe, line, run| {
        let ladders = ladder::climb(probe, &[line], run)?;
        defects(probe, derivative, &ladders, run)
    };
    let locate = |probe: &mut Probe, line, run| slope::locate(probe, derivative, line, run);
    if_affordable(trace(probe, &mut finding, suspects, found, locate))?;
    let mut judgement = Judgement::because(witness.summary(), finding);
    if kind != Kind::WrongSlope || probe.description.steps.is_none() {
        return Ok((judgement, None));
    }
    let Some(Some(shrinkage)) = if_affordable(shrinkage(probe, &witness))? else {
        return Ok((judgement, Some(witness)));
    };
    let message = format!(
        "With {} times the steps the error is at least {shrinkage:.0} times smaller, so the \
         {derivative} is consistent with the equation but is not the derivative of this scheme.",
        FINER.0
    );
    judgement
        .findings
        .push(Kind::ContinuousAdjoint.found(Question::Code, message).with("shrinkage", shrinkage));
    Ok((judgement, None))
}

/// How many times smaller the witness's error is at finer steps, if it is clearly smaller.
fn shrinkage(probe: &mut Probe, witness: &Witness) -> Attempt<Option<f64>> {
    let mut errors = Vec::new();
    for run in [probe.run(1), probe.run(FINER.0)] {
        let ladders = ladder::climb(probe, &[witness.line], run)?;
        let claim = probe.claim(witness.derivative, witness.line, run)?;
        let error = |(_, ladder): &(Line, Ladder)| {
            Some(ladder.defect(claim?).map_or(ladder.bound(&ladder.measured()?), f64::abs))
        };
        errors.extend(ladders.first().and_then(error));
    }
    Ok(errors.get(1).map(|finer| errors[0] / finer).filter(|&shrinkage| shrinkage > FINER.1))
}

/// Once `equation` has passed: a slope that is wrong between the forward model's jumps at any Δt,
/// but right across them, is the coarse-grain one of Xu, Gao and Gu (1998, section 3d).
pub(in crate::audit) fn recognise_coarse_grain(
    code: &mut Judgement,
    witness: &Witness,
    detectable: f64,
) {
    if witness.line.origin == Origin::X0 && witness.relative_error() > 2.0 * detectable {
        let finding = &mut code.findings[0];
        let message = format!(
            "{} Across the model's jumps, the {} is right.",
            finding.message, witness.derivative
        );
        let named = Kind::CoarseGrainAdjoint.found(Question::Code, message);
        (finding.id, finding.message, finding.remedy) = (named.id, named.message, named.remedy);
    }
}

fn too_noisy(probe: &Probe, witness: &Witness, jump: f64) -> Finding {
    let output = probe.entry(witness.line).map_or(0, |entry| entry[1]);
    let size = jump / probe.around.weights[output].abs();
    let message = format!(
        "{} But {} itself jumps by {size:.1e} as {} changes, as it would after an iteration that \
         stops at a tolerance. That may be the whole cause.",
        witness.sentence("the code's slope is"),
        witness.output,
        witness.input
    );
    let finding = witness.finding(Kind::TooNoisy, Question::Code, message);
    let finding = finding.with("relative_jump", jump / probe.around.response[witness.line.group()]);
    finding.with("relative_error", witness.relative_error())
}

fn under_a_floor(probe: &Probe, input: usize, floor: f64) -> Finding {
    let (name, x) = (probe.input_name(input), probe.around.x0[input]);
    let message = format!(
        "{name} = {x} lies just under a floor at about {floor:.1e}. The derivative at x0 is the \
         slope under the floor, which is right for the code, but not the slope just above it."
    );
    let mut note = Kind::UnderAFloor.found(Question::Code, message).with("floor", floor);
    note.involve(Some(name), None);
    note
}

fn unresolved(probe: &Probe, line: Line, ladder: &Ladder, bound: f64) -> Judgement {
    let (input, output) = (inputs_name(probe, line.inputs), outputs_name(probe, line.outputs));
    let (summary, mut finding) = if ladder.measured().is_none() {
        let message =
            format!("The model refused every change of {input} from x0, down to the smallest.");
        ("no room for differences around x0", Kind::NoRoom.found(Question::Code, message))
    } else {
        let message = format!(
            "At x0, rounding or noise in the forward model fixes {} to no better than {} of the \
             largest slope of {output}.",
            entry_name(&input, &output),
            relative(bound.min(1.0))
        );
        (NOISY, Kind::TooNoisy.found(Question::Code, message).with("resolution", bound))
    };
    finding.involve(Some(input), Some(output));
    Judgement::because(summary, finding)
}
