//! Grows a step from tiny, on one side of `x0`, until the model's response changes character.
//!
//! Each step's change of the outputs is predicted from the steps before it. What the prediction
//! misses is rounding, curvature that grows steadily, or a break: a jump or a kink that was not
//! there before. None of this knows a unit, and only the last resort, `goal`, knows an origin.

use super::groups::Groups;

/// The factor from one step to the next, and the larger one while nothing is near.
const STRIDE: f64 = 6.0;
const LONG_STRIDE: f64 = STRIDE * STRIDE * STRIDE;

/// Long strides stay this far below the goal, so that overshooting a narrow regime does no harm.
const LONG_STRIDE_MARGIN: f64 = 20.0;

/// A prediction that misses this part of the change has met a response of another character.
const TURN: f64 = 0.1;

/// A slope that has turned smoothly by this part of itself has come far enough.
const BENT: f64 = 0.3;

/// A miss under this part of the change is ignored: it would be a gap of under 0.1%.
const NEGLIGIBLE: f64 = 1e-4;

/// After the slope has bent by this part of itself, a long stride could pass the turn.
const CURVING: f64 = 1.0 / LONG_STRIDE;

/// A bend is as predicted if their ratio is in this range. One that then falls short shows a feature
/// that the step has outgrown: beyond it the model may be linear again, with another slope.
const AS_PREDICTED: std::ops::Range<f64> = 0.3..50.0;

/// A feature that changes the slope by less than this is below what `code` looks for.
const FEATURE: f64 = 1e-7;

/// Extrapolation magnifies earlier misses by about the stride. A turn is this much more.
const MAGNIFIED: f64 = 5.0;

/// The misses of a smooth function grow by up to `STRIDE`⁴ a step. A break's is larger still.
const ABRUPT: f64 = 2000.0;

/// A group of outputs has turned once this part of those that respond have.
const TURNED_PART: f64 = 0.1;

/// The step of a local slope, as a part of the distance from `x0`: seldom across a jump.
const LOCAL: f64 = 1e-3;

/// A value or a change under this many times its noise is a residue of rounding.
const RESIDUE: f64 = 100.0;

/// A miss this many times smaller than the turn of the local slope shows that turn to be noise.
const NOISY_TURN: f64 = 50.0;

/// Growth ends this many times further out than a jump of `LARGE_JUMP` of the output or more: the
/// regime of a switch may be no wider than some tens of its teeth.
const PAST_A_JUMP: f64 = STRIDE;
const LARGE_JUMP: f64 = 1e-5;

/// A first response nearer than this part of the reach is one step of rounding, not a switch.
const ROUNDING_STEP: f64 = 1e-5;

/// Where to start and stop, in units of the direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub first: f64,
    pub last: f64,
    /// Where to give up on an input to which nothing responds.
    pub last_if_flat: f64,
    /// The input's own size, which may be 0.
    pub size: f64,
    /// The part of their sizes by which a linear model's input and an output move. With `None`
    /// the step grows to `last`.
    pub fraction: Option<f64>,
    pub epsilon: f64,
}

/// What growth found on one side.
#[derive(Clone, Debug, Default)]
pub(super) struct Side {
    pub reach: f64,
    /// Whether the model itself set no limit.
    pub open: bool,
    /// Whether it ended because it had passed a large jump.
    pub at_a_jump: bool,
    /// Whether neither the model nor any size ended it.
    pub is_guess: bool,
    /// The steps between which the nearest break lies.
    pub nearest_break: Option<[f64; 2]>,
    /// A step just past the kink that ended the growth, if one did.
    pub past_kink: Option<f64>,
    /// How far each output has moved at the reach.
    pub response: Vec<f64>,
    /// The outputs whose first move was a step of rounding, and its size.
    pub rounding_steps: Vec<(usize, f64)>,
}

struct Break {
    /// The steps before and after it.
    between: [f64; 2],
    /// Each output that it moved for the first time, and by how much.
    first_moves: Vec<(usize, f64)>,
    /// Whether it moved no other.
    is_first: bool,
    /// Whether it is a kink that growth passed, as a floor.
    is_floor: bool,
}

/// The outputs at one step.
#[derive(Default)]
struct Point {
    t: f64,
    y: Vec<f64>,
}

pub(super) struct Growth<'a> {
    outputs: &'a Groups,
    limits: Limits,
    /// The first step stands in for `x0`, which may itself lie on a jump.
    start: Vec<f64>,
    /// The last three steps, the latest first.
    points: Vec<Point>,
    /// Each output's largest miss so far.
    noise: Vec<f64>,
    /// Whether each output's latest bend was as predicted.
    curved: Vec<bool>,
    /// A step that turned abruptly, until local slopes tell a kink from a jump.
    suspect: Option<Point>,
    /// Strides are short up to here.
    careful_until: f64,
    breaks: Vec<Break>,
    /// The farthest step that a large jump allows.
    past_a_jump: f64,
    side: Option<Side>,
}

/// How the outputs at a new step compare with their prediction.
#[derive(Default)]
struct Misses {
    sizes: Vec<f64>,
    curved: Vec<bool>,
    /// Whether some output missed a prediction that may have been noise.
    is_unsure: bool,
    /// The outputs that missed by a good part of their change.
    turned: Vec<usize>,
    /// The outputs whose bend has died down.
    outgrown: Vec<usize>,
    /// The outputs that missed by far more than before.
    abrupt: Vec<usize>,
    responding: Vec<usize>,
    curving: bool,
    /// The outputs whose response was linear, and whose slope has turned smoothly.
    bent: Vec<usize>,
}

impl<'a> Growth<'a> {
    pub fn new(outputs: &'a Groups, limits: Limits) -> Self {
        let side = (limits.first > limits.last).then(Side::default);
        let (start, points, noise, curved, breaks) = Default::default();
        let (past_a_jump, suspect) = (f64::INFINITY, None);
        Self {
            outputs,
            limits,
            start,
            points,
            noise,
            curved,
            suspect,
            careful_until: 0.0,
            breaks,
            past_a_jump,
            side,
        }
    }

    /// The steps to run next. There are none once the side is known.
    pub fn wanted(&self) -> Vec<f64> {
        match (&self.side, &self.suspect, self.points.first()) {
            (Some(_), ..) => Vec::new(),
            (_, _, None) => vec![self.limits.first],
            (_, Some(new), Some(old)) => vec![old.t - LOCAL * new.t, new.t + LOCAL * new.t],
            (_, None, Some(&Point { t, .. })) => {
                let (goal, size) = (self.goal(), self.limits.size);
                // Thresholds often lie within a few decades of the input's own size.
                let near =
                    if t < size / NEGLIGIBLE { goal.min(self.limits.size / 10.0) } else { goal };
                let long = t >= self.careful_until && t * LONG_STRIDE * LONG_STRIDE_MARGIN < near;
                vec![(t * if long { LONG_STRIDE } else { STRIDE }).min(goal)]
            }
        }
    }

    /// Takes the outputs at the `wanted` steps, with `None` for a refusal.
    pub fn take(&mut self, mut results: Vec<Option<Vec<f64>>>) {
        let t = self.wanted()[0];
        if let Some(new) = self.suspect.take() {
            return self.resolve(new, &results);
        }
        let long = self.points.first().is_some_and(|old| t > STRIDE * STRIDE * old.t);
        let new = results.pop().flatten().map(|y| Point { t, y });
        let misses = new.as_ref().map(|new| self.misses(new)).unwrap_or_default();
        let turned = self.has_turned(&misses.turned, &misses.responding);
        match new {
            _ if long
                && (new.is_none()
                    || turned
                    || misses.is_unsure
                    || !misses.bent.is_empty()
                    || !misses.abrupt.is_empty()) =>
            {
                self.careful_until = t;
            }
            Some(new) if turned => self.suspect = Some(new),
            Some(new) => self.accept(new, &misses, false),
            None => self.finish(false, None),
        }
    }

    pub fn into_side(self) -> Side {
        self.side.unwrap_or_default()
    }

    /// A jump leaves the local slope as it was, and growth goes on. A kink turns it.
    fn resolve(&mut self, new: Point, beside: &[Option<Vec<f64>>]) {
        let [Some(before), Some(after)] = beside else { return self.finish(false, None) };
        let (old, mut misses) = (&self.points[0], self.misses(&new));
        let turns = |&j: &usize| {
            let [from, to] = [old.y[j] - before[j], after[j] - new.y[j]]
                .map(|change| change / LOCAL * (1.0 - old.t / new.t));
            // Without a jump, the change lies between what the two local slopes would give.
            let (change, miss) = (new.y[j] - old.y[j], misses.sizes[j]);
            let is_continuous =
                (change - change.clamp(from.min(to), from.max(to))).abs() < miss / 2.0;
            let may_be_noise = self.noise[j] == 0.0 || miss < ABRUPT * ABRUPT * self.noise[j];
            let turn = (to - from).abs() / miss;
            is_continuous
                && turn > 0.5
                && !(may_be_noise && misses.is_abrupt(j) && turn > NOISY_TURN)
        };
        let turned: Vec<_> = misses.turned.iter().copied().filter(turns).collect();
        // An input that starts at 0, under a floor, has its neighbourhood above the floor.
        let floor = self.limits.size == 0.0 && old.y == self.start;
        match self.has_turned(&turned, &misses.responding) {
            true if !floor => self.finish(false, Some(new.t).filter(|_| !misses.abrupt.is_empty())),
            is_kink => {
                misses.abrupt.extend(misses.turned.clone());
                self.accept(new, &misses, is_kink);
            }
        }
    }

    fn misses(&self, new: &Point) -> Misses {
        let mut misses = Misses { responding: vec![0; self.outputs.len()], ..Misses::default() };
        let [old, older, ..] = &self.points[..] else { return misses };
        let Limits { epsilon, size, .. } = self.limits;
        let past_teeth = self.breaks.iter().any(|found| !found.is_first);
        let (span, last_span) = (new.t - old.t, old.t - older.t);
        // Above this, rounding cannot mislead the prediction of a response as steep as t⁴.
        let resolved = epsilon.powf(-0.25);
        for (j, &y) in new.y.iter().enumerate() {
            let (change, slope) = (y - old.y[j], (old.y[j] - older.y[j]) / last_span);
            let bend = change - slope * span;
            let predicted = self.points.get(2).map_or(0.0, |oldest| {
                let earlier = (older.y[j] - oldest.y[j]) / (older.t - oldest.t);
                (slope - earlier) * (new.t - older.t) / (old.t - oldest.t) * span
            });
            let mut miss = bend.abs().min((bend - predicted).abs());
            // At a stationary point the response is a power of the step, and has no length.
            let [moved, before] = [old, older].map(|point| point.y[j] - self.start[j]);
            let is_power = moved / before > 2.0 * old.t / older.t;
            if miss > NEGLIGIBLE * change.abs() && is_power {
                let power = (moved / before).ln() / (old.t / older.t).ln();
                miss = miss.min((y - self.start[j] - moved * (new.t / old.t).powf(power)).abs());
            }
            let rounding = epsilon * (y.abs() + slope.abs() * size);
            let (noise, scale) =
                (self.noise[j].max(rounding), change.abs().max(slope.abs() * span));
            let stride = new.t / old.t;
            // Until an output has risen clear of its misses, they may be steps of rounding.
            let is_clear = |part: f64| noise < part * moved.abs();
            let (as_predicted, magnified) =
                (AS_PREDICTED.contains(&(bend / predicted)), MAGNIFIED * stride * noise);
            let is_curved =
                as_predicted && is_clear(TURN) && bend.abs() > MAGNIFIED * STRIDE * noise;
            if scale > resolved * rounding {
                misses.responding[self.outputs.group_of(j)] += 1;
                let falls_short = bend / predicted < AS_PREDICTED.start
                    && predicted.abs()
                        > (FEATURE * scale).max(RESIDUE * rounding * stride * stride);
                // In a field, some element's bend always happens to be near zero.
                let is_sudden = self.outputs.len() == new.y.len()
                    && !as_predicted
                    && !is_power
                    && is_clear(STRIDE * NEGLIGIBLE)
                    && miss > magnified;
                let is_abrupt = miss > NEGLIGIBLE * scale && (miss > ABRUPT * noise || is_sudden);
                misses.outgrown.extend(
                    (falls_short && !is_abrupt && self.curved.get(j) == Some(&true)).then_some(j),
                );
                if miss > TURN * scale && (is_abrupt || (is_clear(TURN) && miss > magnified)) {
                    misses.turned.push(j);
                }
                misses.abrupt.extend(is_abrupt.then_some(j));
                misses.is_unsure |= falls_short || (self.points.len() == 2 && miss > TURN * scale);
                misses.curving |= is_curved && !is_power && bend.abs() > CURVING * scale;
                // Next to a stationary point the slope doubles at once, with no response to speak of.
                let is_bent = bend.abs() > BENT * scale && scale > resolved * resolved * rounding;
                // Teeth blur the bend until it is far above them.
                let is_smooth = (is_curved && !is_power)
                    || (past_teeth && !is_abrupt && bend.abs() > magnified);
                misses.bent.extend((is_smooth && is_bent).then_some(j));
            }
            misses.curved.push(is_curved && !misses.is_abrupt(j));
            misses.sizes.push(miss);
        }
        misses
    }

    fn has_turned(&self, turned: &[usize], responding: &[usize]) -> bool {
        let mut counts = vec![0.0; responding.len()];
        turned.iter().for_each(|&j| counts[self.outputs.group_of(j)] += 1.0);
        counts.iter().zip(responding).any(|(&count, &of)| count > TURNED_PART * of as f64)
    }

    fn accept(&mut self, new: Point, misses: &Misses, is_floor: bool) {
        let is_flat =
            |&&j: &&usize| (self.points[0].y[j] - self.start[j]).abs() <= RESIDUE * self.noise[j];
        let (flat, mut large): (Vec<usize>, Vec<usize>) = misses.abrupt.iter().partition(is_flat);
        let outgrown = self.has_turned(&misses.outgrown, &misses.responding);
        if outgrown || !misses.abrupt.is_empty() {
            let first_moves =
                flat.into_iter().map(|j| (j, (new.y[j] - self.start[j]).abs())).collect();
            self.breaks.push(Break {
                between: [self.points[0].t, new.t],
                first_moves,
                is_first: large.is_empty() && !outgrown,
                is_floor,
            });
        }
        large.retain(|&j| misses.sizes[j] > LARGE_JUMP * self.start[j].abs());
        if outgrown || self.has_turned(&large, &misses.responding) {
            self.past_a_jump = self.past_a_jump.min(PAST_A_JUMP * new.t);
        }
        // The first change counts as noise until it has predicted the second.
        match &self.points[..] {
            [] => self.start = new.y.clone(),
            [first] => {
                self.noise = new.y.iter().zip(&first.y).map(|(a, b)| (a - b).abs()).collect()
            }
            [_, _] => self.noise.clone_from(&misses.sizes),
            _ => self
                .noise
                .iter_mut()
                .zip(&misses.sizes)
                .for_each(|(noise, miss)| *noise = noise.max(*miss)),
        }
        let t = new.t;
        self.curved.clone_from(&misses.curved);
        if misses.curving {
            self.careful_until = self.careful_until.max(STRIDE * t);
        }
        let is_still = self.points.first().is_some_and(|old| old.y == new.y);
        self.points.insert(0, new);
        self.points.truncate(3);
        // An output that has moved and come to rest will never move by its size.
        let has_saturated =
            is_still && self.step_to_double().is_some_and(|step| LARGE_JUMP * step < t);
        // A weak output's slope can double by chance, so most must have bent.
        // A last stride that is much shorter than the others would add nothing.
        if has_saturated
            || 1.5 * t >= self.goal()
            || 2 * misses.bent.len() > misses.responding.iter().sum()
        {
            self.finish(true, None);
        }
    }

    /// A linear model has no length of its own. It is followed until the input and some output
    /// have each moved by a fraction of their size.
    fn goal(&self) -> f64 {
        let Limits { last, last_if_flat, size, fraction, epsilon, .. } = self.limits;
        let last = last.min(self.past_a_jump);
        let (Some(fraction), Some(latest)) = (fraction, self.points.first()) else { return last };
        // An output that is counted from its value at `x0` still rounds as that value does.
        let first_moves = self.breaks.iter().flat_map(|found| &found.first_moves);
        let by_rounding = first_moves
            .map(|&(j, step)| latest.t * step / epsilon / (latest.y[j] - self.start[j]).abs());
        let goal = match self.step_to_double() {
            Some(step) => fraction * step.max(size),
            None if size > 0.0 && latest.y != self.start => fraction * size,
            None => last_if_flat.min(fraction * by_rounding.fold(f64::INFINITY, f64::min)),
        };
        goal.min(last)
    }

    /// The step that would move some group of outputs by its own size, if any has one.
    fn step_to_double(&self) -> Option<f64> {
        let latest = self.points.first()?;
        let mut norms = vec![[0.0_f64; 2]; self.outputs.len()];
        for (j, noise) in self.noise.iter().enumerate() {
            let (y, start) = (latest.y[j], self.start[j]);
            let first_change = (y - start).abs() * self.limits.first / latest.t;
            if y != start && start.abs() > RESIDUE * noise.max(first_change) {
                let [moved, value] = &mut norms[self.outputs.group_of(j)];
                (*moved, *value) = (moved.max((y - start).abs()), value.max(start.abs()));
            }
        }
        let sized = norms.iter().filter(|[moved, _]| *moved > 0.0);
        sized.map(|[moved, value]| latest.t * value / moved).reduce(f64::min)
    }

    fn finish(&mut self, open: bool, past_kink: Option<f64>) {
        let still = matches!(&self.points[..], [latest, before, ..] if latest.y == before.y);
        let at_a_jump = self.points.first().is_some_and(|p| 1.5 * p.t >= self.past_a_jump);
        let is_guess = open
            && !at_a_jump
            && self.limits.size == 0.0
            && self.step_to_double().is_none()
            && self.points.first().is_some_and(|p| 1.5 * p.t >= self.goal());
        let Point { t: mut reach, y: mut response } =
            self.points.drain(..).next().unwrap_or_default();
        response.iter_mut().zip(&self.start).for_each(|(y, start)| *y = (*y - start).abs());
        let is_rounding = |found: &Break| {
            found.is_first
                && !still
                && !(found.is_floor && is_guess)
                && found.between[1] < ROUNDING_STEP * reach
        };
        let (rounding, breaks): (Vec<_>, Vec<_>) = self.breaks.drain(..).partition(is_rounding);
        let rounding_steps = rounding.into_iter().flat_map(|found| found.first_moves).collect();
        let nearest_break = breaks.first().map(|found| found.between);
        // Where input and output both start at 0, a break is the only length that there is.
        if let Some([_, t]) = nearest_break.filter(|_| is_guess) {
            let shorter = reach.min(STRIDE * t);
            response.iter_mut().filter(|_| !still).for_each(|moved| *moved *= shorter / reach);
            reach = shorter;
        }
        (self.start, self.noise) = Default::default();
        self.side = Some(Side {
            reach,
            open,
            at_a_jump,
            is_guess: is_guess && nearest_break.is_none(),
            nearest_break,
            past_kink,
            response,
            rounding_steps,
        });
    }
}

impl Misses {
    fn is_abrupt(&self, output: usize) -> bool {
        self.abrupt.binary_search(&output).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use rstest::rstest;

    use super::*;

    /// Grows from an input of this `size`. Returns the side, and the farthest step tried.
    fn grow(size: f64, response: fn(f64) -> f64) -> (Side, f64) {
        let outputs = Groups::of_outputs(1, &[]);
        let (first, last_if_flat) = if size > 0.0 { (1e-12, 1e3) } else { (1e-30, 1e15) };
        let (fraction, epsilon) = (Some(0.05), f64::EPSILON);
        let limits = Limits { first, last: 1e15, last_if_flat, size, fraction, epsilon };
        let (mut growth, mut farthest) = (Growth::new(&outputs, limits), 0.0_f64);
        while let steps @ [_, ..] = &growth.wanted()[..] {
            farthest = steps.iter().copied().fold(farthest, f64::max);
            let run = |&t: &f64| Some(vec![response(t)]).filter(|y| y[0].is_finite());
            growth.take(steps.iter().map(run).collect());
        }
        (growth.into_side(), farthest)
    }

    #[rstest]
    #[case::linear(1.0, |t: f64| 1.0 + t, 0.03..0.06, true)]
    #[case::weak(1.0, |t: f64| 1.0 + 1e-9 * t, 3e7..6e7, true)]
    #[case::steep(1.0, |t: f64| (1e4 * t).exp(), 1e-5..2e-4, false)]
    #[case::from_zero_in_large_units(0.0, |t: f64| (t / 1e9).sin(), 1e8..2e9, false)]
    #[case::from_zero_in_small_units(0.0, |t: f64| (t / 1e-9).sin(), 1e-10..2e-9, false)]
    #[case::stationary(0.0, |t: f64| 1.0 + t * t, 0.1..2.0, true)]
    #[case::kink(1.0, |t: f64| 1.0 + t.min(1e-4), 1e-5..1e-4, false)]
    #[case::edge_of_the_domain(1.0, |t: f64| 1.0 + t + 0.0 * (1e-6 - t).sqrt(), 1e-7..1e-6, false)]
    #[case::floor(0.0, |t: f64| (1e3 * t.max(1e-15)).sin(), 1e-4..2e-3, false)]
    #[case::no_effect(1.0, |_: f64| 1.0, 600.0..1001.0, true)]
    #[case::rounded_inside(0.0, |t: f64| (288.0 + t.tanh()) - 288.0, 0.1..2.0, false)]
    fn the_reach_is_where_the_response_changes(
        #[case] size: f64,
        #[case] response: fn(f64) -> f64,
        #[case] expected: Range<f64>,
        #[case] open: bool,
    ) {
        let (side, farthest) = grow(size, response);
        assert!(expected.contains(&side.reach) && side.open == open, "{side:?}");
        assert_eq!(side.nearest_break, None);
        assert!(farthest <= STRIDE * LONG_STRIDE * side.reach);
    }

    #[rstest]
    #[case::teeth(1.0, |t: f64| 1.0 + t - 5e-4 * (t * 1e3).floor())]
    #[case::weak_teeth(1.0, |t: f64| 1.0 + t - 2e-5 * (t * 1e3).floor())]
    #[case::low_stairs_from_zero(0.0, |t: f64| 1.0 + 1e-3 * (t * 1e3).floor().min(8.0))]
    #[case::stairs_from_zero(0.0, |t: f64| (t * 1e3).floor().min(8.0))]
    fn growth_passes_a_jump_and_brackets_it(#[case] size: f64, #[case] response: fn(f64) -> f64) {
        let (side, _) = grow(size, response);
        let [before, after] = side.nearest_break.unwrap();
        assert!((before..after).contains(&1e-3) && after < 1.01 * STRIDE * before, "{side:?}");
        assert!((1e-3..0.1).contains(&side.reach), "{side:?}");
    }
}
