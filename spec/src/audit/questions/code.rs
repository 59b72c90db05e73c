//! `code`: are the tangent and the adjoint the derivative of the code, and each other's transpose?

use super::suspects::{EXAMINED, defects, trace, unexplained, worst_first};
use super::{
    adaptive, coarsest, conjugate, derivatives, inputs_name, outputs_name, pairs, plots, transpose,
};
use crate::audit::experiments::ladder;
use crate::audit::experiments::{Derivative, Line, Origin, Probe};
use crate::audit::finding::{Judgement, Kind, entry_name, relative};
use crate::audit::neighbourhood::Place;
use crate::audit::rules::hull::{difference, dot};
use crate::audit::rules::ladder::Ladder;
use crate::audit::runs::{Attempt, if_affordable};
use crate::audit::witness::Witness;
use crate::audit::witness::hull::Hull;
use crate::audit::witness::slope::{self, Examined};
use crate::report::Pair;
use crate::{Finding, Question, Verdict};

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

/// What the derivatives showed.
#[derive(Default)]
pub(in crate::audit) struct Answers {
    pub code: Judgement,
    pub transpose: Judgement,
    /// The entry that fails `code`.
    pub witness: Option<Witness>,
    pub pairs: Vec<Pair>,
}

/// Judges `transpose` if there are two derivatives, and with `slopes` all of `code`.
pub(in crate::audit) fn judge(probe: &mut Probe, slopes: bool) -> Attempt<Answers> {
    let (is_adaptive, mut fault) = (probe.runs.resolutions.is_adaptive(), misbehaviour(probe)?);
    let (stages, mut usual_mismatch) = (lines(probe), None);
    if is_adaptive && fault.as_ref().is_none_or(|fault| fault.has(Kind::DerivativeNotLinear)) {
        usual_mismatch = adaptive::usual_mismatch(probe, &stages.concat(), slopes)?;
        if usual_mismatch.is_some() || fault.is_some() {
            adaptive::tighten(probe, stages[0][0])?;
            fault = if fault.is_some() { misbehaviour(probe)? } else { None };
        }
    }
    let mut answers = match fault {
        Some(fault) => Answers { code: fault.clone(), transpose: fault, ..Answers::default() },
        None => compare(probe, &stages, slopes)?,
    };
    if probe.tightening > 1 && answers.transpose.verdict() == Verdict::Pass {
        answers.transpose.summary +=
            &format!(" at {}", probe.runs.resolutions.name(probe.tightening));
    }
    if let Some(mismatch) =
        usual_mismatch.filter(|&size| size > 0.0 && answers.code.verdict() == Verdict::Pass)
    {
        let (usual, size) = (probe.runs.resolutions.name(1), relative(mismatch));
        answers.code.summary += &format!(" as the tolerance falls ({size} off at the usual one)");
        let message = format!(
            "With {usual} the mismatch is {size} of the largest slope. It falls with the tolerance."
        );
        answers
            .code
            .findings
            .push(Kind::RightToTolerance.found(Question::Code, message).with("mismatch", mismatch));
    }
    probe.tightening = 1;
    Ok(answers)
}

fn misbehaviour(probe: &mut Probe) -> Attempt<Option<Judgement>> {
    let each = probe
        .derivatives()
        .into_iter()
        .map(|derivative| derivatives::misbehaviour(probe, derivative));
    each.filter_map(Result::transpose).next().transpose()
}

fn compare(probe: &mut Probe, stages: &[Vec<Line>; 2], slopes: bool) -> Attempt<Answers> {
    let (mut transpose, mismatch) = transpose::judge(probe, stages)?;
    let (mut code, witness) = match mismatch {
        None if slopes => Survey::default().judge(probe, stages)?,
        _ => (transpose.clone(), mismatch),
    };
    conjugate::recognise(probe, [&mut code, &mut transpose], witness.as_ref())?;
    let table = if slopes {
        if_affordable(pairs::table(probe, code.verdict(), witness.as_ref(), stages[1][0].origin))?
    } else {
        None
    };
    Ok(Answers { code, transpose, witness, pairs: table.unwrap_or_default() })
}

/// The lines through `x0`, one for each input group, and those through points around it.
fn lines(probe: &mut Probe) -> [Vec<Line>; 2] {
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
    [at_x0, around]
}

type Fault = (Judgement, Option<Witness>);

impl Survey {
    fn judge(mut self, probe: &mut Probe, stages: &[Vec<Line>]) -> Attempt<Fault> {
        for lines in stages {
            if let Some(fault) = self.test(probe, lines)? {
                return Ok(fault);
            }
        }
        Ok((self.conclude(probe), None))
    }

    fn test(&mut self, probe: &mut Probe, lines: &[Line]) -> Attempt<Option<Fault>> {
        let (derivative, run) = (probe.derivatives()[0], probe.run(1));
        let pairs = lines.iter().flat_map(|&line| probe.by_output(line)).map(|line| (line, run));
        probe.foresee(derivative, &pairs.collect::<Vec<_>>())?;
        let ladders = ladder::climb(probe, lines, run)?;
        let defects = defects(probe, derivative, &ladders, run)?;
        // A defect that has an explanation is no suspect, though it weakens the bound.
        let (suspects, mut ties) =
            (worst_first(unexplained(probe, derivative, &defects)?, probe), Vec::new());
        for &suspect in suspects.iter().take(EXAMINED) {
            let (kind, witness) = match slope::examine(probe, derivative, suspect)? {
                Examined::Wrong(witness)
                    if probe.tightening > 1 && crosses_a_switch(probe, &witness)? =>
                {
                    self.note(unsteady(&witness));
                    break;
                }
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
            let mut judgement = wrong_slope(probe, kind, &witness, &suspects)?;
            let shown = ladders.iter().find(|(line, _)| *line == suspect);
            judgement
                .plots
                .extend(shown.and_then(|(line, ladder)| plots::ladder(probe, *line, ladder)));
            return Ok(Some((judgement, Some(witness))));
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
                let rounding =
                    defect.filter(|_| !suspects.contains(&line) && probe.tightening == 1);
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
                    // An error as large as the defect could be hiding in it.
                    size: defect
                        .filter(|_| !excused)
                        .map_or(bound, |by| by * if probe.tightening > 1 { 2.0 } else { 1.0 }),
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
            return Ok(Some((Judgement::because(witness.summary(), finding), Some(witness))));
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
        let coarsest = coarsest(probe);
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
        if self.findings.iter().any(|finding| finding.is(Kind::SwitchInSolver)) {
            judgement = Judgement {
                summary: "the solver steps across a switch".into(),
                ..Judgement::default()
            };
        }
        judgement.findings.extend(self.findings);
        judgement.plots.extend(plot);
        judgement
    }
}

const NOISY: &str = "the forward model is too noisy to tell";

fn wrong_slope(
    probe: &mut Probe,
    kind: Kind,
    witness: &Witness,
    suspects: &[Line],
) -> Attempt<Judgement> {
    let derivative = witness.derivative;
    let mut message = witness.sentence("the code's slope is");
    if kind == Kind::WrongAtExactValue {
        message += " At every neighbouring point it is right.";
    }
    if probe.tightening > 1 {
        message += &format!(
            " That is with {}, and a looser one gives the same.",
            probe.runs.resolutions.name(probe.tightening)
        );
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
        return Ok(judgement);
    }
    let Some(Some(shrinkage)) = if_affordable(shrinkage(probe, witness))? else {
        return Ok(judgement);
    };
    let message = format!(
        "With {} times the steps the error is at least {shrinkage:.0} times smaller, so the \
         {derivative} is consistent with the equation but is not the derivative of this scheme.",
        FINER.0
    );
    judgement
        .findings
        .push(Kind::ContinuousAdjoint.found(Question::Code, message).with("shrinkage", shrinkage));
    Ok(judgement)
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
    let stays = code.findings.len() == 1 && code.has(Kind::WrongSlope);
    if stays && witness.line.origin == Origin::X0 && witness.relative_error() > 2.0 * detectable {
        let finding = &mut code.findings[0];
        let message = format!(
            "{} Across the model's jumps, the {} is right.",
            finding.message, witness.derivative
        );
        let named = Kind::CoarseGrainAdjoint.found(Question::Code, message);
        (finding.id, finding.message, finding.remedy) = (named.id, named.message, named.remedy);
    }
}

fn crosses_a_switch(probe: &mut Probe, witness: &Witness) -> Attempt<bool> {
    let [claimed, actual] = witness.weighted;
    adaptive::crosses_a_switch(probe, witness.line, actual, (claimed - actual).abs())
}

fn unsteady(witness: &Witness) -> Finding {
    let message = format!(
        "The code's slope {} differs from one tolerance to the next, as it does when the solver \
         steps across a switch. There is no one slope to hold the {} to.",
        entry_name(&witness.input, &witness.output),
        witness.derivative
    );
    let mut finding = Kind::SwitchInSolver.found(Question::Code, message);
    finding.involve(Some(witness.input.clone()), Some(witness.output.clone()));
    finding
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
