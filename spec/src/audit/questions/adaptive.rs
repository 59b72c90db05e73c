//! Adaptive solvers. Their derivatives are right only to the tolerance, so `code` is judged at a
//! tight one, where a mismatch counts only if a looser one shows it too.

use super::transpose;
use crate::Run;
use crate::audit::experiments::{Line, Probe, Source, ladder};
use crate::audit::neighbourhood::FINEST_ROUNDINGS;
use crate::audit::rules::ladder::SIGNIFICANCE;
use crate::audit::runs::Attempt;

/// The levels by which the tolerance is tightened, if the solver goes along: up to 30,000 times.
const TIGHTENING: u32 = 5;

/// A tolerance this many times looser leaves a clearly larger error.
const LOOSER: f64 = 50.0;

/// The usual tolerance will do if its ladders rule out errors of this size.
const SHARP: f64 = 1e-5;

/// From this tolerance down, a smooth solve's local slope is that of the limit. This many are tried,
/// since across a switch the two can agree by chance.
const CONVERGED: (f64, usize) = (1e-6, 3);

/// The largest relative mismatch on `lines` at the usual tolerance: between the tangent and the
/// adjoint, and with `slopes` between the derivative and the code. It is `None` if there is
/// clearly none.
pub(super) fn usual_mismatch(
    probe: &mut Probe,
    lines: &[Line],
    slopes: bool,
) -> Attempt<Option<f64>> {
    let (derivative, run) = (probe.derivatives()[0], probe.run(1));
    let differences = transpose::differences(probe, lines, run)?;
    let mut sizes: Vec<_> = differences
        .iter()
        .filter(|d| d.by.abs() > d.allowed)
        .map(|d| d.by.abs() / d.scale)
        .collect();
    for (line, ladder) in ladder::climb(probe, if slopes { lines } else { &[] }, run)? {
        let (Some(measured), Some(claim)) =
            (ladder.measured(), probe.claim(derivative, line, run)?)
        else {
            continue;
        };
        let scale = measured.size().max(claim.abs()).max(ladder.tolerance.response);
        let is_blunt = ladder.bound(&measured) > SHARP * scale;
        sizes.extend(ladder.defect(claim).map(|by| by.abs() / scale).or(is_blunt.then_some(0.0)));
    }
    Ok(sizes.into_iter().reduce(f64::max))
}

/// Makes the probe's usual run the tightest at which the model and its derivatives answer.
pub(super) fn tighten(probe: &mut Probe, line: Line) -> Attempt<()> {
    for level in (1..=TIGHTENING).rev() {
        let run = probe.runs.resolutions.run(1 << level);
        let mut answers = probe.read(&[(line, 0.0, Source::Forward(run))])?[0].is_some();
        for derivative in probe.derivatives() {
            answers = answers && probe.claim(derivative, probe.by_output(line)[0], run)?.is_some();
        }
        if answers {
            probe.tightening = 1 << level;
            break;
        }
    }
    Ok(())
}

/// While the probe is tightened: a run at a clearly looser tolerance.
pub(super) fn looser(probe: &Probe) -> Option<Run> {
    let (resolutions, tight) = (probe.runs.resolutions, probe.tightening);
    let levels = (0..tight.ilog2()).rev().map(|level| 1 << level);
    let mut clearly =
        levels.filter(|&m| m == 1 || resolutions.spacing(m) > LOOSER * resolutions.spacing(tight));
    clearly.next().map(|multiple| resolutions.run(multiple))
}

/// Whether a mismatch of `by` at the tight tolerance is the same as `before`, at a looser one.
pub(super) fn stays(by: f64, before: Option<f64>) -> bool {
    before.is_some_and(|before| (before - by).abs() < by.abs() / 4.0)
}

/// Whether the slope between the solver's jumps stays a good part of `gap` away from the `limit`'s.
/// The jumps then carry a part of the slope, as they do when the solver steps across a switch.
pub(super) fn crosses_a_switch(
    probe: &mut Probe,
    line: Line,
    limit: f64,
    gap: f64,
) -> Attempt<bool> {
    let resolutions = probe.runs.resolutions;
    let multiples = (0..usize::BITS).map(|level| 1 << level);
    for multiple in multiples.filter(|&m| resolutions.spacing(m) <= CONVERGED.0).take(CONVERGED.1) {
        // Half-way, in decades, from the input's rounding to the tolerance, which spaces the jumps.
        let roundings = resolutions.spacing(multiple) / (FINEST_ROUNDINGS * probe.around.epsilon);
        let step = probe.around.reach_of(line.inputs).resolution * roundings.sqrt();
        let source = Source::Forward(resolutions.run(multiple));
        let readings = probe.read(&[0.0, 1.0, 2.0].map(|t| (line, t * step, source)))?;
        let [Some(a), Some(b), Some(c)] = &readings[..] else { continue };
        let rounding = probe.around.epsilon * a[line.group()].size / step;
        let [a, b, c] = [a, b, c].map(|reading| reading[line.group()].sample(0.0).value);
        let [local, next] = [(b - a) / step, (c - b) / step];
        if (local - limit).abs() > (gap / 3.0).max(SIGNIFICANCE * ((local - next).abs() + rounding))
        {
            return Ok(true);
        }
    }
    Ok(false)
}
