//! Each input group's reach, from growth on both sides of `x0`.

use std::collections::HashMap;

use fastrand::Rng;

use super::growth::{Growth, Limits, Side};
use super::{Neighbourhood, Selection};
use crate::Run;
use crate::audit::runs::{Attempt, Call, Runs, finite};

/// The part of their sizes by which a linear model's input and output move.
const FRACTION: f64 = 0.05;

/// The range of the first step, as a part of the input's size. Finer ones are mostly rounding.
const FIRST_STEP: [f64; 2] = [1e-12, 1e-6];

/// The first and last steps from 0, which cover picoamperes or molecules, each in units from
/// 1e-12 to 1e12.
const FROM_ZERO: [f64; 2] = [1e-30, 1e24];

/// An input without effect is followed to this many times its size, and at least to 1.
const WITHOUT_EFFECT: f64 = 1e3;

/// A step towards zero stops at this part of the way, since many domains end there.
const TOWARDS_ZERO: f64 = 0.9;

/// A side whose reach is this many times shorter than the other's is left out.
const LOPSIDED: f64 = 16.0;

/// In a field, no element moves by less than this part of what the largest does.
const LEAST_SHARE: f64 = 1e-3;

/// The reach is at most this part of a scale that the user gives.
const OF_A_GIVEN_SCALE: f64 = 0.1;

/// The finest step is this many roundings of the input.
pub(in crate::audit) const FINEST_ROUNDINGS: f64 = 16.0;

/// Groups grow side by side while their outputs together have at most this many numbers.
const SIDE_BY_SIDE: usize = 1 << 20;

/// What is known along one input group's direction, in units of its reach.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::audit) struct Reach {
    /// How far the group may move backwards and forwards.
    pub room: [f64; 2],
    /// Whether it is the model that ends that room, by turning or by refusing.
    pub closed: [bool; 2],
    /// No jump or kink is nearer than this, unless it is at `x0` itself.
    pub smooth: f64,
    /// A distance that holds the nearest few jumps, or 1.
    pub span: f64,
    /// The finest step that floating point resolves.
    pub resolution: f64,
    /// On each side, a step just past a kink that limits the reach.
    pub past_kinks: [Option<f64>; 2],
}

impl Reach {
    pub(super) fn jointly(self, other: Self) -> Self {
        Self {
            room: [0, 1].map(|side| self.room[side].min(other.room[side])),
            closed: [false; 2],
            smooth: self.smooth.min(other.smooth),
            span: self.span.min(other.span),
            resolution: self.resolution.max(other.resolution),
            past_kinks: [None; 2],
        }
    }
}

/// A group's direction before its reach is known.
#[derive(Clone, Copy)]
struct Start {
    limits: Limits,
    /// The step backwards that first takes an input to zero.
    to_zero: f64,
}

/// Sets the neighbourhood's direction and reach, and returns how far each output moves.
pub(super) fn measure(
    runs: &mut Runs,
    around: &mut Neighbourhood,
    scales: Option<Vec<f64>>,
    run: Run,
    rng: &mut Rng,
) -> Attempt<Vec<f64>> {
    around.direction = vec![0.0; around.x0.len()];
    let groups: Vec<_> = (0..around.inputs.len()).collect();
    // Below its tolerance, an adaptive solver's response is that of its step-size control.
    let first = run.tolerance().unwrap_or(0.0).clamp(FIRST_STEP[0], FIRST_STEP[1]);
    let starts: Vec<_> =
        groups.iter().map(|&g| start(around, g, scales.as_deref(), first, rng)).collect();
    drop(scales);
    // In a field, one element on its bound would stop all the others, so it moves the other way.
    for (i, step) in around.direction.iter_mut().enumerate() {
        let Some(bounds) = &runs.bounds else { break };
        let [behind, ahead] =
            [*step < 0.0, *step > 0.0].map(|up| (bounds[usize::from(up)][i] - around.x0[i]).abs());
        if ahead < behind.min(FRACTION * step.abs()) {
            *step = -*step;
        }
    }
    let (mut moved, mut idle) = (vec![0.0_f64; around.y0.len()], Vec::new());
    for groups in groups.chunks((SIDE_BY_SIDE / around.y0.len()).max(1)) {
        let plan = |&g: &usize| (vec![around.inputs.whole(g)], starts[g].limits);
        let plans: Vec<_> = groups.iter().map(plan).collect();
        let ahead = grow(runs, around, &around.x0, &plans, 1.0, run)?;
        let back = groups.iter().zip(plans).zip(&ahead);
        let plans: Vec<_> = back.map(|((&g, (at, _)), up)| (at, starts[g].backwards(up))).collect();
        let behind = grow(runs, around, &around.x0, &plans, -1.0, run)?;
        for ((&group, behind), ahead) in groups.iter().zip(behind).zip(ahead) {
            let (sides, Limits { last_if_flat, .. }) = ([behind, ahead], starts[group].limits);
            let [behind, ahead] = sides
                .each_ref()
                .map(|side| side.rounding_steps.iter().copied().collect::<HashMap<_, _>>());
            // On one side alone, a first move may be a jump at `x0`, unless the output is all noise.
            for (j, step) in sides.iter().flat_map(|side| side.rounding_steps.iter().copied()) {
                let both = behind.get(&j).zip(ahead.get(&j)).map(|(a, b)| a.min(*b));
                let is_noise = sides
                    .iter()
                    .all(|side| side.response.get(j).is_none_or(|&moved| moved <= LOPSIDED * step));
                around.noise[j] =
                    around.noise[j].max(both.or(is_noise.then_some(step)).unwrap_or(0.0) / 2.0);
            }
            let is_endless = |side: &Side| {
                (side.open && side.response.iter().all(|&m| m == 0.0))
                    || (side.is_guess && 1.5 * side.reach >= last_if_flat)
            };
            let is_idle = sides.iter().all(is_endless) && starts[group].limits.fraction.is_some();
            let (length, reach) =
                starts[group].combine(sides, if is_idle { &mut [] } else { &mut moved });
            idle.extend(is_idle.then_some((group, length)));
            around.reach.push(reach);
            rescale(around, group, length);
        }
    }
    settle_idle(runs, around, &starts, &idle, run, rng)?;
    // Along one direction, some outputs barely move by chance, and some only with two inputs.
    if around.outputs.len() < moved.len() || !idle.is_empty() || moved.contains(&0.0) {
        let places = [(); 2].map(|()| around.scattered(rng.u64(..), |reach| reach.span));
        runs.batch(places.iter().map(|at| Call::forward(around.point(at), run)), |_, reply| {
            for (j, y) in finite(reply).into_iter().flatten().enumerate() {
                // Many steep inputs together can move a single output beyond all proportion.
                if moved[j] == 0.0 || around.outputs.len() < moved.len() {
                    moved[j] = moved[j].max((y - around.y0[j]).abs());
                }
            }
        })?;
    }
    Ok(moved)
}

/// Some inputs show no length by themselves: they have no effect, or a linear one from 0 to 0. One
/// with a size gets a modest reach. The others grow again together, from a point beside `x0`,
/// since the product of two zeros has a length.
fn settle_idle(
    runs: &mut Runs,
    around: &mut Neighbourhood,
    starts: &[Start],
    idle: &[(usize, f64)],
    run: Run,
    rng: &mut Rng,
) -> Attempt<()> {
    let mut zeros = Vec::new();
    for &(group, length) in idle {
        let is_zero = starts[group].limits.size == 0.0;
        rescale(around, group, if is_zero { 1.0 } else { FRACTION } / length);
        around.reach[group] = starts[group].plain(FRACTION);
        zeros.extend(is_zero.then_some(group));
    }
    let Some(&first) = zeros.first() else { return Ok(()) };
    let mut beside = around.scattered(rng.u64(..), |reach| reach.span / 2.0);
    zeros.iter().for_each(|&group| beside.radii[group] = 0.0);
    let plan = (zeros.iter().map(|&g| around.inputs.whole(g)).collect(), starts[first].limits);
    let sides = grow(runs, around, &around.point(&beside), &[plan], 1.0, run)?;
    zeros.into_iter().for_each(|group| rescale(around, group, sides[0].reach.max(FROM_ZERO[0])));
    Ok(())
}

fn rescale(around: &mut Neighbourhood, group: usize, factor: f64) {
    let Neighbourhood { inputs, direction, .. } = around;
    inputs.members(inputs.whole(group)).for_each(|i| direction[i] *= factor);
}

/// Points the group's direction away from zero, each element by about its size or its scale.
fn start(
    around: &mut Neighbourhood,
    group: usize,
    scales: Option<&[f64]>,
    first: f64,
    rng: &mut Rng,
) -> Start {
    let Neighbourhood { x0, inputs, direction, epsilon, .. } = around;
    let members = || inputs.members(inputs.whole(group));
    let scales = scales.filter(|scales| members().all(|i| scales[i].is_finite()));
    let largest = members().map(|i| x0[i].abs()).fold(0.0, f64::max);
    let is_zero = largest < FROM_ZERO[0] && scales.is_none();
    let least_factor = if inputs.count(inputs.whole(group)) == 1 { 0.8 } else { 0.3 };
    let (mut to_zero, mut size) = (f64::INFINITY, 0.0_f64);
    for i in members() {
        let own = if is_zero { 1.0 } else { x0[i].abs().max(LEAST_SHARE * largest) };
        let factor = 1.0 - (1.0 - least_factor) * rng.f64();
        direction[i] = (factor * scales.map_or(own, |scales| scales[i])).copysign(x0[i] + 0.0);
        let ratio = if is_zero { 0.0 } else { x0[i] / direction[i] };
        (to_zero, size) = (to_zero.min(if ratio > 0.0 { ratio } else { to_zero }), size.max(ratio));
    }
    if members().any(|i| x0[i] < 0.0) && members().any(|i| x0[i] > 0.0) {
        to_zero = f64::INFINITY;
    }
    let relative = first.max(4.0 * *epsilon);
    let unit = if is_zero { 1.0 } else { largest.min(1.0) };
    let last = if scales.is_some() { OF_A_GIVEN_SCALE } else { FROM_ZERO[1] / unit };
    let limits = Limits {
        first: if is_zero { FROM_ZERO[0] } else { (relative * size).max(FROM_ZERO[0]).min(last) },
        last,
        last_if_flat: if is_zero || scales.is_some() {
            last
        } else {
            WITHOUT_EFFECT.max(1.0 / largest)
        },
        size: if scales.is_some() { size } else { size.min(1.0) },
        // Coarse precision needs a wide neighbourhood.
        fraction: scales.is_none().then_some(FRACTION.max(epsilon.powf(1.0 / 6.0))),
        epsilon: *epsilon,
    };
    Start { limits, to_zero }
}

impl Start {
    /// An input that is tiny beside its reach counts as zero, and may cross it.
    fn room_behind(&self, ahead: &Side) -> f64 {
        let counts_as_zero = ahead.reach > LOPSIDED * self.to_zero
            && (ahead.response.iter().any(|&moved| moved > 0.0));
        if counts_as_zero { f64::INFINITY } else { TOWARDS_ZERO * self.to_zero }
    }

    /// Backwards there is no need to go further than an open side went forwards.
    fn backwards(&self, ahead: &Side) -> Limits {
        let last = self.limits.last.min(self.room_behind(ahead));
        let first = self.limits.first.max(if self.limits.size > 0.0 || ahead.is_guess {
            0.0
        } else {
            FIRST_STEP[0] * ahead.reach.min(last)
        });
        match ahead.open && !ahead.at_a_jump && !ahead.is_guess {
            true => Limits { first, last: last.min(ahead.reach), fraction: None, ..self.limits },
            false => Limits { first, last, ..self.limits },
        }
    }

    fn plain(&self, length: f64) -> Reach {
        let resolution =
            FINEST_ROUNDINGS * self.limits.epsilon * (self.limits.size / length).max(1.0);
        Reach { room: [1.0; 2], smooth: 1.0, span: 1.0, resolution, ..Reach::default() }
    }

    /// The signed length of the reach, and what is known along it. Raises `moved` to the outputs'
    /// change there.
    fn combine(&self, sides: [Side; 2], moved: &mut [f64]) -> (f64, Reach) {
        let open_room = [self.room_behind(&sides[1]), f64::INFINITY];
        let room =
            [0, 1].map(|side| if sides[side].open { open_room[side] } else { sides[side].reach });
        let length_of = |[own, other]: [&Side; 2]| match () {
            // The nearest jump on one side may be much nearer than the next.
            () if own.at_a_jump && !other.is_guess => own.reach.max(other.reach),
            () if own.is_guess && !other.is_guess && other.reach > 0.0 => {
                own.reach.min(other.reach)
            }
            () => own.reach,
        };
        let lengths = [[&sides[0], &sides[1]], [&sides[1], &sides[0]]].map(length_of);
        let short = usize::from(lengths[1] < lengths[0]);
        let is_lopsided = LOPSIDED * room[short] < lengths[1 - short];
        let length =
            if is_lopsided { lengths[1 - short] } else { lengths[short].min(room[0]).min(room[1]) };
        let length = length.max(self.limits.first);
        let mut reach = self.plain(length);
        let mut farthest_break = None;
        for (index, side) in sides.iter().enumerate() {
            let share = (length / side.reach).min(1.0);
            // From far beyond the reach, the response cannot be scaled down: it may be no line.
            let near = side.response.iter().filter(|_| LOPSIDED * share >= 1.0);
            moved.iter_mut().zip(near).for_each(|(most, m)| *most = most.max(share * m));
            reach.room[index] = room[index] / length;
            reach.closed[index] = !side.open;
            reach.past_kinks[index] = side.past_kink.map(|t| t / length * [-1.0, 1.0][index]);
            if let Some([before, after]) = side.nearest_break {
                reach.smooth = reach.smooth.min(before / length);
                farthest_break = Some(f64::max(after / length, farthest_break.unwrap_or(0.0)));
            }
        }
        // What ends the short side may shape the long one too, as a root or a logarithm does.
        let edge = room[short] / length;
        if is_lopsided && !sides[short].open && edge > LOPSIDED.powi(4) * reach.resolution {
            (reach.smooth, farthest_break) =
                (reach.smooth.min(edge), farthest_break.or(Some(edge / 2.0)));
        }
        reach.span = farthest_break.map_or(1.0, |t| (2.0 * t).min(1.0));
        if room[1] >= length || room[0] < length {
            return (length, reach);
        }
        reach.room.reverse();
        reach.closed.reverse();
        reach.past_kinks = reach.past_kinks.map(|t| t.map(|t| -t));
        (-length, reach)
    }
}

/// Grows each plan's inputs from `origin` towards `sign`, all in step with one another.
fn grow(
    runs: &mut Runs,
    around: &Neighbourhood,
    origin: &[f64],
    plans: &[(Vec<Selection>, Limits)],
    sign: f64,
    run: Run,
) -> Attempt<Vec<Side>> {
    let mut growths: Vec<_> = plans.iter().map(|p| Growth::new(&around.outputs, p.1)).collect();
    loop {
        let wanted: Vec<_> = growths.iter().map(Growth::wanted).collect();
        let calls = plans.iter().zip(&wanted).flat_map(|((inputs, _), steps)| {
            steps.iter().map(move |&t| {
                let mut x = origin.to_vec();
                inputs.iter().for_each(|&inputs| around.shift(&mut x, inputs, sign * t));
                Call::forward(x, run)
            })
        });
        let mut results = runs.batch(calls, |_, reply| finite(reply))?.into_iter();
        if results.len() == 0 {
            return Ok(growths.into_iter().map(Growth::into_side).collect());
        }
        for (growth, steps) in growths.iter_mut().zip(&wanted).filter(|(_, s)| !s.is_empty()) {
            growth.take(results.by_ref().take(steps.len()).collect());
        }
    }
}
