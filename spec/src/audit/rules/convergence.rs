//! Reads the changes between resolutions, each with twice the steps of the last.

use crate::rate::Rate;

/// The confidence of the interval that reports show.
const CONFIDENCE: f64 = 0.95;

/// The confidence that decides a sawtooth's order: at the last level, and at any before it, since
/// the question is asked again at each.
const SURE: [f64; 2] = [0.99, 0.9999];

/// A measured order this close below the declared one meets it: half-way to the next order that
/// schemes have, which is a half lower.
const SLACK: f64 = 0.25;

/// Without a declared order, convergence must be at least this fast to be told from none.
const SLOWEST: f64 = 0.5;

/// The changes that a smooth order is fitted to, and a sawtooth's.
const WINDOWS: [usize; 2] = [4, 7];

/// The rms over many points of a sawtooth's changes does not grow by this factor once it has begun.
const LEAP: f64 = 4.0;

/// Local orders within this range of one another are steady.
const STEADY: f64 = 0.15;

/// A local order that falls by more than this, and ever faster, shows a small term of lower order.
const SINKING: f64 = 0.03;

/// Changes that stall below this part of the response have met a solver's tolerance.
const SETTLED: f64 = 1e-6;

/// Changes this many times the response make the runs strangers to one another, as chaos does.
const STRANGERS: f64 = 30.0;

/// Outputs that depend on the inputs this much less than at first have forgotten them.
const FORGOTTEN: f64 = 1e-7;

/// One output group under refinement. Each figure is an rms over `x0` and the points around it.
#[derive(Clone, Debug, Default)]
pub(in crate::audit) struct Sequence {
    /// The change from each level to the next.
    pub changes: Vec<f64>,
    /// What rounding alone could make each change.
    pub floors: Vec<f64>,
    /// How far the points' changes are from a common multiple of their previous ones.
    pub misfits: Vec<f64>,
    /// How far the points' changes are from those at `x0`.
    pub unlike_x0: Vec<f64>,
    /// How far the points' outputs are from those at `x0`, at each level.
    pub widths: Vec<f64>,
    /// The change across the neighbourhood.
    pub response: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::audit) enum Convergence {
    AtOrder(Rate),
    /// The changes are erratic, but stay under C·Δtᵖ for the order p that is needed.
    Bounded,
    /// The changes reach rounding too soon for an order to be measured.
    Exact,
    Slow(Rate),
    /// The declared order holds at first, and then gives way to a lower one.
    Fades(Rate),
    Diverges(Rate),
    /// The outputs converge only because a term in each step wipes out the inputs.
    Forgets,
    Undecided,
}

impl Convergence {
    pub fn passes(self) -> bool {
        matches!(self, Self::AtOrder(_) | Self::Bounded | Self::Exact)
    }

    pub fn fails(self) -> bool {
        matches!(self, Self::Slow(_) | Self::Diverges(_) | Self::Forgets)
    }

    pub fn rate(self) -> Option<Rate> {
        match self {
            Self::AtOrder(r) | Self::Slow(r) | Self::Fades(r) | Self::Diverges(r) => Some(r),
            _ => None,
        }
    }
}

/// The orders shown by neighbouring changes.
pub(in crate::audit) fn local_orders(changes: &[f64]) -> Vec<f64> {
    changes.windows(2).map(|pair| (pair[0] / pair[1]).log2()).collect()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

fn spread(values: &[f64]) -> f64 {
    largest(values) - values.iter().copied().fold(f64::MAX, f64::min)
}

impl Sequence {
    /// `last` says that no finer resolution will be tried.
    pub fn convergence(&self, declared: Option<f64>, last: bool) -> Convergence {
        let (count, usable, erratic) = (self.changes.len(), self.usable(), self.is_erratic());
        // A sawtooth is often zero for a level or two; a smooth sequence stays down.
        let ended = usable == 0 || count - usable >= if erratic { WINDOWS[0] } else { 1 };
        match () {
            () if count < 2 => Convergence::Undecided,
            () if self.forgets() => Convergence::Forgets,
            () if ended => self.ending_in_rounding(usable, declared, last),
            () if erratic => self.erratic(declared, last),
            () => {
                let found = match self.smooth(declared, last) {
                    Convergence::Undecided if last => self.erratic(declared, last),
                    found => found,
                };
                let held_at_first = declared.is_some_and(|order| self.starts_at(order));
                match (found, self.fit(count, WINDOWS[0], CONFIDENCE)) {
                    (Convergence::Slow(rate), _) if held_at_first => Convergence::Fades(rate),
                    (Convergence::Undecided, Some(rate))
                        if last && held_at_first && rate.low() > SLACK =>
                    {
                        Convergence::Fades(rate)
                    }
                    _ => found,
                }
            }
        }
    }

    /// Whether the changes follow no expansion in Δt, as with a snapped switch.
    pub fn is_erratic(&self) -> bool {
        let above = self.above_rounding();
        let orders = local_orders(&self.changes[..above]);
        // The terms of an expansion hand over smoothly, so their local orders do not zigzag.
        let zigzags = |o: &[f64]| (o[1] - o[0]) * (o[2] - o[1]) < 0.0 && spread(o) > STEADY;
        // A sawtooth's rms can look smooth while no single point follows it.
        let misfit = |level: usize| self.misfits[level] > self.changes[level] / 2.0;
        orders[orders.len().saturating_sub(WINDOWS[0])..].windows(3).any(zigzags)
            || (0..above).any(|level| self.changes[level] <= self.floors[level])
            || (above > 2 && misfit(above - 1) && misfit(above - 2))
    }

    /// Whether every point has the same changes, as under a switch on the clock or a fixed noise
    /// path. More points would then add nothing.
    pub fn is_common(&self) -> bool {
        let scaled =
            |values: &[f64]| values.iter().zip(0..).map(|(v, k)| v * 2.0_f64.powi(k)).sum::<f64>();
        scaled(&self.unlike_x0) < SLACK * scaled(&self.changes)
    }

    /// Whether noise, or the latest change, swamps all that the neighbourhood does to the outputs.
    pub fn is_swamped(&self) -> bool {
        let latest = self.changes.last().is_some_and(|&change| change > STRANGERS * self.response);
        self.response > 0.0 && (self.floors.first() > Some(&self.response) || latest)
    }

    /// Whether the changes have fallen far enough for there to be a limit, at whatever order.
    pub fn settles(&self) -> bool {
        let latest = &self.changes[self.changes.len().saturating_sub(3)..];
        self.usable() < self.changes.len() || largest(latest) <= largest(&self.changes) / 4.0
    }

    /// A bound on the distance from the finest level to the limit, for changes of this `order`.
    pub fn remaining(&self, order: f64) -> f64 {
        let (ratio, count) = (order.clamp(SLOWEST, 2.0).exp2(), self.changes.len());
        // An erratic change may be small by luck, so the ones before it count too.
        let recent = if self.is_erratic() { WINDOWS[0] } else { 1 };
        let projected =
            self.changes.iter().rev().take(recent).zip(0..).map(|(c, k)| c / ratio.powi(k));
        let tail = 2.0 * projected.fold(0.0, f64::max) / (ratio - 1.0);
        tail + self.floors[count - 1] + SETTLED * self.response
    }

    /// A factor lost at each step squares when the steps double. A coarse scheme that merely
    /// overstates a real decay approaches it ever more slowly, and chatter narrows only as Δt.
    fn forgets(&self) -> bool {
        let losses = local_orders(&self.widths);
        let doubles = |pair: &[f64]| pair[0] > 0.0 && (pair[1] / pair[0] - 2.0).abs() < STEADY;
        self.widths[0] > self.floors[0]
            && self.widths[self.widths.len() - 1] < FORGOTTEN * self.widths[0]
            && losses.windows(2).any(doubles)
    }

    fn starts_at(&self, order: f64) -> bool {
        let orders = local_orders(&self.changes[..3]);
        orders.iter().all(|&first| first >= order - SLACK) && spread(&orders) < SLACK
    }

    fn above_rounding(&self) -> usize {
        self.changes.iter().zip(&self.floors).rposition(|(c, floor)| c > floor).map_or(0, |i| i + 1)
    }

    /// How many changes come before the sequence sinks into rounding, or settles, for good.
    fn usable(&self) -> usize {
        let (changes, above) = (&self.changes, self.above_rounding());
        let small = changes.iter().rposition(|&c| c > SETTLED * self.response).map_or(0, |i| i + 1);
        let stalls = |&i: &usize| (changes[i] / changes[i + 1]).log2() < SLOWEST;
        (small..above.saturating_sub(1)).find(stalls).unwrap_or(above)
    }

    /// Fits the last `window` changes before `end` that are above rounding.
    fn fit(&self, end: usize, window: usize, confidence: f64) -> Option<Rate> {
        let above = (end.saturating_sub(window)..end).filter(|&i| self.changes[i] > self.floors[i]);
        let points: Vec<_> = above.map(|i| (0.5_f64.powi(i as i32), self.changes[i])).collect();
        Rate::fit(&points, confidence)
    }

    fn ending_in_rounding(&self, usable: usize, declared: Option<f64>, last: bool) -> Convergence {
        let needed = declared.unwrap_or(SLOWEST) - SLACK;
        let orders = local_orders(&self.changes[..usable]);
        // A slow order sinks into rounding at its own pace, and not at once.
        let sinking = local_orders(&self.changes[..=usable.min(self.changes.len() - 1)]);
        let steadily_slow = !self.is_erratic() && !orders.is_empty() && largest(&sinking) < needed;
        // A snapped switch looks exact while its error happens to be the same at each level.
        let sudden =
            usable > 0 && self.changes[usable - 1] > STRANGERS.powi(2) * self.floors[usable];
        let is_sure = last || !sudden || self.changes.len() - usable >= WINDOWS[0];
        match self.fit(usable, WINDOWS[0], CONFIDENCE) {
            Some(rate) if rate.order >= needed && rate.low() > 0.0 => Convergence::AtOrder(rate),
            Some(rate)
                if steadily_slow
                    && declared.is_some()
                    && rate.order > SLACK
                    && spread(&orders) < STEADY =>
            {
                Convergence::Slow(rate)
            }
            _ if is_sure && !steadily_slow => Convergence::Exact,
            _ => Convergence::Undecided,
        }
    }

    fn smooth(&self, declared: Option<f64>, last: bool) -> Convergence {
        let (count, orders) = (self.changes.len(), local_orders(&self.changes));
        let (Some(rate), &[.., earlier, before, latest]) =
            (self.fit(count, WINDOWS[0], CONFIDENCE), &orders[..])
        else {
            return Convergence::Undecided;
        };
        let (target, change) = (declared.unwrap_or(SLOWEST), latest - before);
        let sinking = change < -SINKING
            && change < before - earlier
            && declared.is_none_or(|_| latest < target - SINKING);
        let meets = rate.low() > target - 2.0 * SLACK && rate.order.min(latest) >= target - SLACK;
        if meets && change.abs() < 2.0 * SLACK && !sinking {
            return Convergence::AtOrder(rate);
        }
        // Growth that is slowing may be a coarse scheme on its way to the limit.
        let runaway = earlier.max(latest) < SLACK - 1.0 && change.max(before - earlier) < SINKING;
        let steady = spread(&[earlier, before, latest]) < STEADY;
        // Orders approach their limit geometrically, so the latest change bounds the rest.
        let highest = rate.high().max(latest + 4.0 * change.max(0.0));
        match () {
            () if count <= WINDOWS[0] => Convergence::Undecided,
            () if runaway || (last && steady && latest < SLACK) => Convergence::Diverges(rate),
            () if declared.is_some()
                && steady
                && change.abs() < 2.0 * SINKING
                && latest > SLACK
                && highest < target - SLACK =>
            {
                Convergence::Slow(rate)
            }
            () => Convergence::Undecided,
        }
    }

    fn erratic(&self, declared: Option<f64>, last: bool) -> Convergence {
        let (count, target) = (self.changes.len(), declared.unwrap_or(SLOWEST));
        // Points that lie on one tooth show the sawtooth only once Δt is small enough to part them.
        let leaps = |&i: &usize| self.changes[i] > LEAP * self.changes[i - 1];
        let onset = (1..count).find(leaps).filter(|_| !self.is_common()).unwrap_or(0);
        let window = (count - onset).clamp(WINDOWS[0], WINDOWS[1]);
        let fit = |confidence| self.fit(count, window, confidence);
        let (Some(rate), Some(sure)) = (fit(CONFIDENCE), fit(SURE[usize::from(!last)])) else {
            return Convergence::Undecided;
        };
        let latest = self.changes[count - 1];
        let keeps_up = latest <= 2.0 * rate.at(0.5_f64.powi(count as i32 - 1));
        let meets = rate.low() > target - 2.0 * SLACK && rate.order >= target - SLACK;
        match () {
            () if count <= WINDOWS[0] => Convergence::Undecided,
            // Without the average of many points, changes that are random in Δt can fall by chance.
            () if meets && keeps_up && (sure.low() > 0.0 || !self.is_common()) => {
                Convergence::AtOrder(rate)
            }
            // Changes that merely stay large may be a sound scheme that has not found the limit.
            () if last && sure.high() < -SLACK && latest > 2.0 * self.changes[count - 3] => {
                Convergence::Diverges(rate)
            }
            () if declared.is_some() && sure.high() < target - SLACK && rate.low() > SLACK => {
                Convergence::Slow(rate)
            }
            () if last && self.is_bounded(target) => Convergence::Bounded,
            () => Convergence::Undecided,
        }
    }

    /// Changes that no average smooths still fall, and stay under C·Δtᵖ. At order p - ½ they would
    /// outgrow that sixfold.
    fn is_bounded(&self, order: f64) -> bool {
        let count = self.changes.len();
        let scaled = self.changes.iter().zip(0..).map(|(c, k)| c * (order * f64::from(k)).exp2());
        let scaled: Vec<_> = scaled.collect();
        // One change may be tiny by luck, but two in a row seldom are.
        let envelope =
            self.changes.windows(2).zip(0..).map(|(pair, k)| (0.5_f64.powi(k), largest(pair)));
        count > WINDOWS[1]
            && largest(&scaled[count - 3..]) <= 2.0 * largest(&scaled[..WINDOWS[0]])
            && Rate::fit(&envelope.collect::<Vec<_>>(), SURE[0])
                .is_some_and(|rate| rate.low() > 0.0)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::audit::tests::erratic;

    /// The first decision as levels are added to the errors of one point.
    fn decide(error: impl Fn(f64) -> f64, declared: Option<f64>) -> String {
        let h = |level: usize| 0.01 * 0.5_f64.powi(level as i32);
        let decided = (4..=10).map(|count| {
            let changes = (0..count).map(|i| (error(h(i)) - error(h(i + 1))).abs()).collect();
            let (zeros, widths) = (vec![0.0; count], vec![1.0; count + 1]);
            let (floors, misfits, unlike_x0) = (vec![1e-14; count], zeros.clone(), zeros);
            let sequence = Sequence { changes, floors, misfits, unlike_x0, widths, response: 0.1 };
            sequence.convergence(declared, count == 10)
        });
        let first = decided.into_iter().find(|found| *found != Convergence::Undecided);
        format!("{:?}", first.unwrap_or(Convergence::Undecided))
    }

    #[rstest]
    #[case::as_declared(|h: f64| h * h, Some(2.0), "AtOrder")]
    #[case::better_than_declared(|h: f64| h.powi(3), Some(2.0), "AtOrder")]
    #[case::half_an_order_short(|h: f64| h.powf(1.5), Some(2.0), "Slow")]
    #[case::late_to_its_order(|h: f64| h * h - 70.0 * h.powi(3), Some(2.0), "AtOrder")]
    #[case::small_lower_term(|h: f64| h * h + 4e-4 * h, Some(2.0), "Fades")]
    #[case::fourth_order_into_rounding(|h: f64| 0.1 * h.powi(4), Some(4.0), "AtOrder")]
    #[case::second_for_fourth(|h: f64| 1e-5 * h * h, Some(4.0), "Slow")]
    #[case::exact(|_: f64| 0.0, Some(4.0), "Exact")]
    #[case::at_a_solvers_tolerance(|h: f64| 1e-9 * erratic(h), Some(4.0), "Exact")]
    #[case::term_per_step(|h: f64| h + 1e-4 / h, None, "Diverges")]
    #[case::small_term_per_step(|h: f64| h + 1e-6 / h, None, "Diverges")]
    #[case::logarithmic(|h: f64| 0.01 * h.ln(), None, "Diverges")]
    #[case::heavily_damped(|h: f64| (-3000.0 * h).exp(), Some(1.0), "AtOrder")]
    #[case::switch_on_the_clock(|h: f64| 0.7137 % h, Some(1.0), "AtOrder")]
    #[case::switch_on_the_clock_declared_better(|h: f64| 0.7137 % h, Some(2.0), "Slow")]
    #[case::noise_drawn_afresh(|h: f64| 0.01 * erratic(h), None, "Undecided")]
    fn errors_are_read_as(
        #[case] error: fn(f64) -> f64,
        #[case] declared: Option<f64>,
        #[case] expected: &str,
    ) {
        let found = decide(error, declared);
        assert!(found.starts_with(expected), "{found}");
    }

    /// One point cannot tell such noise from a limit for certain. The confidence is 99%, twice.
    #[test]
    fn noise_that_does_not_fall_seldom_passes() {
        let passes = |draw: &u32| {
            let found = decide(|h| 0.01 * erratic(h * f64::from(2 * draw + 1)), None);
            found.starts_with("AtOrder") || found == "Bounded"
        };
        let passed = (0..2000).filter(passes).count();
        assert!(passed < 40, "{passed} of 2000");
    }

    #[rstest]
    #[case::at_many_points(1.0, true)]
    #[case::the_same_at_every_point(0.0, false)]
    fn a_sawtooth_that_begins_late_is_fitted_from_there(#[case] unlike: f64, #[case] passes: bool) {
        let changes = vec![1e-7, 6e-9, 4e-10, 1.4e-3, 6.3e-4, 3.5e-4, 1.6e-4, 8e-5];
        let sequence = Sequence {
            floors: vec![1e-14; 8],
            unlike_x0: changes.iter().map(|change| unlike * change).collect(),
            changes,
            ..Sequence::default()
        };
        assert_eq!(sequence.erratic(Some(1.0), true).passes(), passes);
    }

    #[rstest]
    #[case::clearly_short([1.6, 1.6, 1.6, 1.6], true)]
    #[case::still_rising([1.52, 1.56, 1.6, 1.64], false)]
    #[case::interval_reaches_the_order([1.85, 1.8, 1.71, 1.67], false)]
    fn an_order_is_too_low_only_beyond_doubt(#[case] orders: [f64; 4], #[case] slow: bool) {
        let mut changes = vec![1e-2];
        for (level, order) in orders.into_iter().enumerate() {
            changes.push(changes[level] / order.exp2());
        }
        let sequence = Sequence { changes, floors: vec![1e-14; 5], ..Sequence::default() };
        assert_eq!(matches!(sequence.smooth(Some(2.0), false), Convergence::Slow(_)), slow);
    }
}
