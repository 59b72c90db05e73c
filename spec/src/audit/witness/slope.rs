//! Examines a claimed slope that a ladder contradicts, and the innocent explanations for it.

use super::hull::Hull;
use super::{Witness, narrow};
use crate::Run;
use crate::audit::experiments::segment::{self, Plan};
use crate::audit::experiments::{Derivative, Line, Origin, Probe, Source, jumps, ladder};
use crate::audit::rules::ladder::{Ladder, Measured, SIGNIFICANCE};
use crate::audit::rules::slope::through;
use crate::audit::runs::Attempt;

/// A witness is this many error bars off, so that its numbers are right to a tenth of that.
const WITNESS: f64 = 16.0;

/// Two samples of a derivative's rounding can both be this many times too small.
const ROUNDING_MARGIN: f64 = 100.0;

/// A slope changes by about its size across the reach. Points for which that change is this part
/// of a defect are "just beside".
const BESIDE: f64 = 0.01;

/// An inner iteration that is stopped this loosely is a fault of its own, and excuses nothing.
const LOOSEST_ITERATION: f64 = 0.01;

/// Jumps excuse an error that they could make up for: the errors of many passes of an iteration
/// add up while their jumps come singly, and a jump far above the error is a switch.
const LIKE_SIZE: std::ops::Range<f64> = 1.0 / 60.0..100.0;

/// Teeth shrink with Δt, and steps of rounding do not. They are compared at this multiple.
const FINER: usize = 8;

/// The least distance from 0 at which a floor is looked for, in the input's unit.
const LEAST_FLOOR: f64 = 1e-290;

pub(in crate::audit) enum Examined {
    Wrong(Witness),
    /// Wrong at `x0`, and right at every point around it.
    WrongOnlyThere(Witness),
    /// `x0` is a tie, and the claim is one of its branches or a mixture of them.
    Tie,
    /// The input is just under a floor at about this value, and the claim is the slope under it.
    Floor(usize, f64),
    /// The output moves in steps of rounding of this weighted size, and the claim follows them.
    Rounding(f64),
    /// Jumps of this weighted size could explain the defect.
    Noisy(Witness, f64),
    /// The entry is right, or the defect is within its noise.
    Unconfirmed,
}

/// Each line's claimed slope, with the rounding that the derivative itself has. Scaling a seed
/// changes nothing else. The factors are drawn, so that a suspect which is examined again is not
/// confirmed by the same chance.
pub(in crate::audit) fn claims_with_noise(
    probe: &mut Probe,
    derivative: Derivative,
    lines: &[Line],
    run: Run,
) -> Attempt<Vec<Option<[f64; 2]>>> {
    let wanted: Vec<_> = lines.iter().map(|&line| (line, run)).collect();
    let claims = probe.claims(derivative, 1.0, &wanted)?;
    let [a, b] = [(); 2].map(|()| probe.rng.f64().exp2());
    let [a, b] = [probe.claims(derivative, a, &wanted)?, probe.claims(derivative, b, &wanted)?];
    let with_noise = |index: usize| {
        let claim = claims[index]?;
        Some([claim, ROUNDING_MARGIN * (claim - a[index]?).abs().max((claim - b[index]?).abs())])
    };
    Ok((0..lines.len()).map(with_noise).collect())
}

/// The entry of `line` in which the claim is farthest from the code's slope.
pub(in crate::audit) fn locate(
    probe: &mut Probe,
    derivative: Derivative,
    line: Line,
    run: Run,
) -> Attempt<Line> {
    narrow(probe, line, |probe, parts| {
        let ladders = ladder::climb(probe, parts, run)?;
        let claims = probe.claims(
            derivative,
            1.0,
            &parts.iter().map(|&part| (part, run)).collect::<Vec<_>>(),
        )?;
        let defect = |(part, claim): (&Line, Option<f64>)| {
            let measured = ladders.iter().find(|(line, _)| line == part)?.1.measured()?;
            Some(claim? - measured.nearest(claim?))
        };
        Ok(parts.iter().zip(claims).map(defect).collect())
    })
}

pub(in crate::audit) fn examine(
    probe: &mut Probe,
    derivative: Derivative,
    suspect: Line,
) -> Attempt<Examined> {
    let run = probe.run(1);
    let line = locate(probe, derivative, suspect, run)?;
    let (ladders, claim) =
        (ladder::climb(probe, &[line], run)?, claims_with_noise(probe, derivative, &[line], run)?);
    let (Some((_, ladder)), Some([claimed, rounding])) = (ladders.first(), claim[0]) else {
        return Ok(Examined::Unconfirmed);
    };
    let (Some(measured), Some(defect)) = (ladder.measured(), ladder.defect(claimed)) else {
        return Ok(Examined::Unconfirmed);
    };
    let resolution = probe.around.reach_of(line.inputs).resolution;
    let saturated = ladder.is_saturated(claimed, resolution, line.origin == Origin::X0);
    if defect.abs() <= rounding.max(WITNESS * measured.error) || saturated {
        return Ok(Examined::Unconfirmed);
    }
    let witness =
        Witness::new(probe, line, derivative, [claimed, measured.nearest(claimed)], measured.error);
    let case = Case { derivative, line, run, claimed, defect: defect.abs(), measured };
    match case.at_a_tie(probe, ladder, &witness)? {
        Some(examined) => Ok(examined),
        None => case.among_jumps(probe, witness),
    }
}

/// The input and its floor, if the kink that `ladder` shows lies just above an input of 0.
pub(in crate::audit) fn floor_at_kink(
    probe: &mut Probe,
    derivative: Derivative,
    line: Line,
    ladder: &Ladder,
) -> Attempt<Option<(usize, f64)>> {
    let (run, has_zero) =
        (probe.run(1), probe.around.inputs.members(line.inputs).any(|i| probe.around.x0[i] == 0.0));
    let (true, Some(measured), Some(claimed)) =
        (has_zero, ladder.measured(), probe.claim(derivative, line, run)?)
    else {
        return Ok(None);
    };
    let case = Case {
        derivative,
        line,
        run,
        claimed,
        defect: measured.range[1] - measured.range[0],
        measured,
    };
    let radius = BESIDE * measured.step;
    if case.persists(probe, radius)? != Some(false) {
        return Ok(None);
    }
    Ok(case
        .under_a_floor(probe, ladder, radius)?
        .filter(|found| found.2)
        .map(|found| (found.0, found.1)))
}

struct Case {
    derivative: Derivative,
    line: Line,
    run: Run,
    claimed: f64,
    defect: f64,
    measured: Measured,
}

impl Case {
    /// Whether the derivative gives the same slope a step `t` along the line, if it gives any.
    fn persists(&self, probe: &mut Probe, t: f64) -> Attempt<Option<bool>> {
        let beside = probe.moved(self.line, t);
        let claim = probe.claim(self.derivative, beside, self.run)?;
        Ok(claim.map(|claim| (claim - self.claimed).abs() < self.defect / 4.0))
    }

    /// What to make of a claim that holds at the point alone.
    fn at_a_tie(
        &self,
        probe: &mut Probe,
        ladder: &Ladder,
        witness: &Witness,
    ) -> Attempt<Option<Examined>> {
        let size = self.measured.size().max(ladder.tolerance.response).max(self.defect);
        let resolution = probe.around.reach_of(self.line.inputs).resolution;
        let radius = (BESIDE * self.measured.step * self.defect / size).max(resolution);
        if self.persists(probe, radius)? == Some(true) {
            return Ok(None);
        }
        if self.line.origin != Origin::X0 {
            return Ok(Some(Examined::Unconfirmed));
        }
        match self.under_a_floor(probe, ladder, radius)? {
            Some((input, floor, true)) => return Ok(Some(Examined::Floor(input, floor))),
            Some(_) => return Ok(Some(Examined::Wrong(witness.clone()))),
            None => {}
        }
        let mut hull = Hull::sample(probe, self.derivative, &[self.line], radius, self.run)?;
        let margin = self.defect / 4.0;
        let actual = self.measured.nearest(self.claimed);
        Ok(Some(match hull.excludes(probe, &[self.claimed], margin)? {
            None => Examined::Tie,
            Some(_) if hull.excludes(probe, &[actual], margin)?.is_none() => {
                Examined::WrongOnlyThere(witness.clone())
            }
            Some(_) => Examined::Wrong(witness.clone()),
        }))
    }

    /// A claim that holds for a tiny way from `x0` is no test for an exact value. Returns the input,
    /// where the claim ends, and whether the forward model upholds it as far as it can tell.
    fn under_a_floor(
        &self,
        probe: &mut Probe,
        ladder: &Ladder,
        radius: f64,
    ) -> Attempt<Option<(usize, f64, bool)>> {
        let x0 = &probe.around.x0;
        let least = probe
            .around
            .inputs
            .members(self.line.inputs)
            .min_by(|&a, &b| x0[a].abs().total_cmp(&x0[b].abs()));
        let input = least.unwrap_or(0);
        let (x, direction) = (x0[input], probe.around.direction[input]);
        let least = (2.0 * probe.around.epsilon * x.abs()).max(LEAST_FLOOR) / direction.abs();
        let [mut under, mut over] = [least, radius];
        if under >= over || self.persists(probe, under)? != Some(true) {
            return Ok(None);
        }
        while over > 1.1 * under {
            let middle = under.sqrt() * over.sqrt();
            *if self.persists(probe, middle)? == Some(true) { &mut under } else { &mut over } =
                middle;
        }
        let reading = probe.read(&[(self.line, under, Source::Forward(self.run))])?.remove(0);
        let samples =
            reading.map(|reading| [ladder.centre, reading[self.line.group()].sample(under)]);
        let contradicts = |(slope, noise): (f64, f64)| {
            (slope - self.claimed).abs() > (SIGNIFICANCE * noise).max(self.defect / 2.0)
        };
        // Rounding of the input itself can hide a step that the output could show.
        let resolved = under > probe.around.reach_of(self.line.inputs).resolution;
        let upheld =
            !(resolved && samples.map(|samples| through(&samples)).is_some_and(contradicts));
        // Below a floor the claim goes on. A step that is merely rounded away ends on both sides.
        let is_floor = !upheld || self.persists(probe, -radius)? != Some(false);
        Ok(is_floor.then_some((input, x + over * direction, upheld)))
    }

    /// What to make of a claim that is not the slope between the forward model's jumps, if it has
    /// any. Noise excuses an error only of its own size.
    fn among_jumps(&self, probe: &mut Probe, witness: Witness) -> Attempt<Examined> {
        let (line, run) = (self.line, self.run);
        let plan = |half_width| Plan {
            line,
            half_width,
            one_sided: false,
            multiple: 1,
            run,
            exact: false,
        };
        let segments = segment::measure(probe, self.derivative, &[plan(1.0), plan(1.0 / 16.0)])?;
        let (span, response) =
            (probe.around.reach_of(line.inputs).span, probe.around.response[line.group()]);
        let followed = segments.iter().flatten().rfind(|wide| wide.gap().abs() < self.defect / 3.0);
        // Chaos magnifies steps of rounding unevenly, so that no claim can follow them.
        let is_staircase = self.measured.size() == 0.0 && self.defect < response;
        let width = followed.map(|wide| wide.half_width().max(span));
        if let Some(width) = width.or(is_staircase.then_some(span))
            && let Some(jump) = jumps::largest(probe, line, width, run)?
            && jump.size / jump.length < LIKE_SIZE.end * self.defect
        {
            let finer = match probe.description.steps {
                Some(_) => jumps::largest(probe, line, width, probe.run(FINER))?,
                None => Some(jump),
            };
            return Ok(
                match finer.is_some_and(|finer| finer.size > 3.0 * jump.size / FINER as f64) {
                    true => Examined::Rounding(jump.size),
                    false => Examined::Wrong(witness),
                },
            );
        }
        let is_small = self.defect <= LOOSEST_ITERATION * self.measured.size().max(response);
        // An input that is counted from a far origin changes by its true size within one reach.
        for width in [jumps::WIDEST, 1.0].into_iter().filter(|_| is_small) {
            let Some(jump) = jumps::largest(probe, line, width, run)? else { break };
            if LIKE_SIZE.contains(&(jump.size / (self.defect * jump.length))) {
                return Ok(Examined::Noisy(witness, jump.size));
            }
        }
        Ok(Examined::Wrong(witness))
    }
}
