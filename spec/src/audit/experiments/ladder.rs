//! The Taylor ladder: differences of the forward model at falling steps along a line.

use super::{Line, Probe, Source};
use crate::Run;
use crate::audit::rules::ladder::{Ladder, Next, Tolerance};
use crate::audit::runs::Attempt;

/// The first step. In double precision a smooth slope needs only this rung and the next.
const FIRST_STEP: f64 = 7e-4;

/// The least ratio of neighbouring steps. It is drawn a little above this, so that the steps cannot
/// keep time with the teeth of a sawtooth, and so that a second ladder is independent of the first.
const RATIO: f64 = 4.0;

/// A derivative's own rounding: this many roundings a step, adding up at random.
const ROUNDINGS: f64 = 8.0;

/// The ladder of each output group that a line reads, with the line that reads just that group.
pub(in crate::audit) type Ladders = Vec<(Line, Ladder)>;

struct Climb {
    line: Line,
    ladders: Ladders,
    /// The finest and the widest step so far.
    steps: [f64; 2],
}

pub(in crate::audit) fn tolerance(probe: &Probe, line: Line, run: Run) -> Tolerance {
    let around = &probe.around;
    let [inputs, outputs] = [around.inputs.count(line.inputs), around.outputs.count(line.outputs)];
    let share = outputs as f64 / around.outputs.count(around.outputs.whole(line.group())) as f64;
    let rounding = ROUNDINGS * around.epsilon * (run.steps as f64).sqrt();
    Tolerance::new(inputs.max(outputs), rounding, around.response[line.group()] * share.sqrt())
}

/// Adds rungs to each of `lines` until every output group's slope is as sharp as it can be. A line
/// whose origin is outside the domain gives nothing.
pub(in crate::audit) fn climb(probe: &mut Probe, lines: &[Line], run: Run) -> Attempt<Ladders> {
    let (source, ratio) = (Source::Forward(run), RATIO + probe.rng.f64());
    let centres = probe.read(&lines.iter().map(|&line| (line, 0.0, source)).collect::<Vec<_>>())?;
    let mut climbs = Vec::new();
    for (&line, centre) in lines.iter().zip(centres) {
        let Some(centre) = centre else { continue };
        let ladder = |part: Line| {
            let (centre, tolerance) =
                (centre[part.group()].sample(0.0), tolerance(probe, part, run));
            (part, Ladder { centre, rungs: Vec::new(), tolerance })
        };
        let reach = probe.around.reach_of(line.inputs);
        let first = FIRST_STEP.min(reach.smooth / ratio).max(reach.resolution * ratio.powi(3));
        let first = first.min(1.0) * ratio / (RATIO + 1.0);
        let ladders = probe.by_output(line).into_iter().map(ladder).collect();
        climbs.push(Climb { line, ladders, steps: [first * ratio, first] });
    }
    loop {
        let mut rungs = Vec::new();
        for (index, Climb { line, ladders, steps }) in climbs.iter_mut().enumerate() {
            let can_descend = steps[0] / ratio > probe.around.reach_of(line.inputs).resolution;
            let wants = |next| ladders.iter().any(|(_, ladder)| ladder.next(can_descend) == next);
            // No estimate is possible with fewer than two rungs.
            let count = if ladders[0].1.rungs.is_empty() { 2 } else { 1 };
            if wants(Next::Finer) && (count == 2 || can_descend) {
                for _ in 0..count {
                    steps[0] /= ratio;
                    rungs.push((index, steps[0], Next::Finer));
                }
            } else if wants(Next::Wider) && steps[1] < 1.0 / 2.0 {
                steps[1] = (steps[1] * ratio).min(1.0);
                rungs.push((index, steps[1], Next::Wider));
            }
        }
        if rungs.is_empty() {
            return Ok(climbs.into_iter().flat_map(|climb| climb.ladders).collect());
        }
        let sides = |&(index, h, _): &(usize, f64, Next)| {
            let line = climbs[index].line;
            [(h <= probe.room(line)[0]).then_some((line, -h, source)), Some((line, h, source))]
        };
        let wanted: Vec<_> = rungs.iter().map(sides).collect();
        let calls: Vec<_> = wanted.iter().flatten().flatten().copied().collect();
        let mut readings = probe.read(&calls)?.into_iter();
        for ((index, _, next), sides) in rungs.into_iter().zip(wanted) {
            let sides = sides.map(|side| Some((side?.1, readings.next()??)));
            for (line, ladder) in &mut climbs[index].ladders {
                let rung =
                    sides.each_ref().map(|s| s.as_ref().map(|(t, r)| r[line.group()].sample(*t)));
                ladder.rungs.insert(if next == Next::Wider { 0 } else { ladder.rungs.len() }, rung);
            }
        }
    }
}
