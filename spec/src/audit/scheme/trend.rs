//! Reads a sequence of differences between resolutions, each with twice the steps of the last.

use crate::rate::Rate;

/// The confidence of the interval that reports show.
pub(super) const CONFIDENCE: f64 = 0.95;

/// A measured order this close below the declared one meets it: half-way to the next order that
/// schemes have, which is a half lower.
const SLACK: f64 = 0.25;

/// Without a declared order, convergence must be at least this fast to be told from none.
const SLOWEST: f64 = 0.5;

/// Differences that stall below this fraction of the outputs have met a solver's tolerance.
const SETTLED: f64 = 1e-7;

/// One output group's differences, in units of the group's scale.
pub(super) struct Sequence {
    pub differences: Vec<f64>,
    /// What rounding alone could make each difference.
    pub floors: Vec<f64>,
    /// Whether the differences follow no expansion in Δt, as with a snapped switch.
    pub erratic: bool,
    /// Whether no finer resolution will be tried.
    pub last_chance: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Trend {
    Converges(Rate),
    /// The differences reach rounding too soon for an order to be measured.
    Exact,
    Slow(Rate),
    /// The declared order holds at first, and then gives way to a lower one.
    Fades(Rate),
    Diverges(Rate),
    Undecided,
}

/// The orders shown by neighbouring differences.
pub(super) fn local_orders(differences: &[f64]) -> Vec<f64> {
    differences.windows(2).map(|pair| (pair[0] / pair[1]).log2()).collect()
}

impl Sequence {
    pub fn trend(&self, declared: Option<f64>) -> Trend {
        let count = self.differences.len();
        let usable = self.usable();
        // A sawtooth is often zero for a level or two; a smooth sequence stays down.
        let ended = usable == 0 || count - usable >= if self.erratic { 4 } else { 1 };
        match () {
            () if ended => self.ending_in_rounding(usable, declared),
            () if self.erratic => self.erratic_trend(declared),
            () => {
                let trend = match self.smooth_trend(declared) {
                    Trend::Undecided if self.last_chance => self.erratic_trend(declared),
                    trend => trend,
                };
                match (trend, declared) {
                    (Trend::Slow(rate), Some(order)) if self.starts_at(order) => Trend::Fades(rate),
                    _ => trend,
                }
            }
        }
    }

    /// Whether the coarsest three differences steadily show `order`.
    fn starts_at(&self, order: f64) -> bool {
        let orders = local_orders(&self.differences[..3]);
        orders.iter().all(|&first| first >= order - SLACK) && spread(&orders) < 0.2
    }

    /// How many differences come before the sequence sinks into rounding, or settles, for good.
    fn usable(&self) -> usize {
        let d = &self.differences;
        let above = (0..d.len()).rposition(|i| d[i] > self.floors[i]).map_or(0, |i| i + 1);
        let small = (0..d.len()).rposition(|i| d[i] > SETTLED).map_or(0, |i| i + 1);
        let stalls = |&i: &usize| d[i + 1] > d[i] / 2.0_f64.sqrt();
        (small..above.saturating_sub(1)).find(stalls).unwrap_or(above)
    }

    /// Fits the last `window` differences before `end` that are above rounding.
    fn fit(&self, end: usize, window: usize, confidence: f64) -> Option<Rate> {
        let above =
            (end.saturating_sub(window)..end).filter(|&i| self.differences[i] > self.floors[i]);
        let points: Vec<_> = above.map(|i| (0.5_f64.powi(i as i32), self.differences[i])).collect();
        Rate::fit(&points, confidence)
    }

    fn ending_in_rounding(&self, usable: usize, declared: Option<f64>) -> Trend {
        let needed = declared.unwrap_or(SLOWEST) - SLACK;
        let orders = local_orders(&self.differences[..usable]);
        let Some(rate) = self.fit(usable, 4, CONFIDENCE) else {
            // A snapped switch looks exact while its error happens to be the same at each level.
            let convincing = self.differences.len() >= if usable == 0 { 5 } else { 6 };
            let at_once = usable > 0 && self.differences[usable - 1] < 1e3 * self.floors[usable];
            let too_slow = !self.erratic && orders.first().is_some_and(|&o| o < needed - SLACK);
            return if !too_slow && (convincing || at_once) {
                Trend::Exact
            } else {
                Trend::Undecided
            };
        };
        let best = orders.iter().copied().fold(f64::MIN, f64::max);
        match () {
            () if rate.order >= needed || orders.last() >= Some(&needed) => Trend::Converges(rate),
            () if declared.is_some()
                && rate.order > SLACK
                && best < needed - 0.1
                && spread(&orders) < 0.2 =>
            {
                Trend::Slow(rate)
            }
            () => Trend::Undecided,
        }
    }

    fn smooth_trend(&self, declared: Option<f64>) -> Trend {
        let count = self.differences.len();
        let orders = local_orders(&self.differences);
        let (Some(rate), &[.., earlier, before, last]) =
            (self.fit(count, 4, CONFIDENCE), &orders[..])
        else {
            return Trend::Undecided;
        };
        let target = declared.unwrap_or(SLOWEST);
        let change = last - before;
        // A small term of lower order shows as a deficit that doubles with each level.
        let sinking = change < -0.03
            && change < before - earlier
            && (declared.is_none() || last < target - 0.05);
        let steady = change.abs() < 0.5 && !sinking;
        if steady && rate.low() > target - 2.0 * SLACK && rate.order.min(last) >= target - SLACK {
            return Trend::Converges(rate);
        }
        if count < 5 {
            return Trend::Undecided;
        }
        // Growth that is slowing may be a coarse scheme on its way to the limit.
        let runaway = earlier.max(last) < -0.8 && change < 0.02 && before - earlier < 0.02;
        let level = last < SLACK && spread(&orders[orders.len() - 4..]) < 0.1;
        if runaway || (self.last_chance && level) {
            return Trend::Diverges(rate);
        }
        // Orders approach their limit geometrically, so the last change bounds the rest.
        let settled = change.abs() < 0.05 && (before - earlier).abs() < 0.1;
        let short = last + 4.0 * change.max(0.0) < target - SLACK && rate.high() < target - SLACK;
        let slow = declared.is_some() && settled && short && last > SLACK;
        if slow { Trend::Slow(rate) } else { Trend::Undecided }
    }

    fn erratic_trend(&self, declared: Option<f64>) -> Trend {
        let count = self.differences.len();
        let target = declared.unwrap_or(SLOWEST);
        let Some(rate) = self.fit(count, 7, CONFIDENCE) else { return Trend::Undecided };
        let keeps_up = self.differences[count - 1] <= 2.0 * rate.at(0.5_f64.powi(count as i32 - 1));
        // A wide interval may clear the target and still say little of the order.
        let narrow = rate.margin < SLACK || self.last_chance;
        if count >= 5
            && narrow
            && keeps_up
            && rate.low() > target - 2.0 * SLACK
            && rate.order >= target - SLACK
        {
            return Trend::Converges(rate);
        }
        // The question is asked again at each level, so an early answer must be surer.
        let confidence = if self.last_chance { 0.99 } else { 0.9999 };
        let high = self.fit(count, 7, confidence).map_or(f64::INFINITY, |rate| rate.high());
        let still_growing = self.differences[count - 1] > 2.0 * self.differences[count - 3];
        match () {
            () if count < 6 => Trend::Undecided,
            // Changes that merely stay large may be a sound scheme that has not yet found the limit.
            () if high < -SLACK && self.last_chance && still_growing => Trend::Diverges(rate),
            () if declared.is_some() && high < target - SLACK && rate.low() > SLACK => {
                Trend::Slow(rate)
            }
            () if self.last_chance && self.stays_under_envelope(target) => Trend::Converges(rate),
            () => Trend::Undecided,
        }
    }

    /// A switch on the clock gives every input the same sawtooth, which no average smooths.
    /// Its differences still stay under C·Δtᵖ; at order p - ½ they would outgrow that sixfold.
    fn stays_under_envelope(&self, order: f64) -> bool {
        let scaled = |(i, d): (usize, &f64)| d * 2.0_f64.powf(order * i as f64);
        let scaled: Vec<f64> = self.differences.iter().enumerate().map(scaled).collect();
        let largest = |part: &[f64]| part.iter().copied().fold(0.0, f64::max);
        scaled.len() >= 8 && largest(&scaled[scaled.len() - 3..]) <= 2.0 * largest(&scaled[..4])
    }
}

pub(super) fn spread(values: &[f64]) -> f64 {
    let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(l, h), &v| (l.min(v), h.max(v)));
    high - low
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// The first decision as levels are added, as the check would reach it.
    fn decide(error: fn(f64) -> f64, declared: Option<f64>) -> &'static str {
        for count in 4..=10 {
            let h = |level: i32| 0.01 * 0.5_f64.powi(level);
            let differences = (0..count).map(|i| (error(h(i)) - error(h(i + 1))).abs()).collect();
            let floors = vec![1e-14; count as usize];
            let sequence =
                Sequence { differences, floors, erratic: false, last_chance: count == 10 };
            match sequence.trend(declared) {
                Trend::Converges(_) => return "converges",
                Trend::Exact => return "exact",
                Trend::Slow(_) => return "slow",
                Trend::Fades(_) => return "fades",
                Trend::Diverges(_) => return "diverges",
                Trend::Undecided => {}
            }
        }
        "undecided"
    }

    #[rstest]
    #[case::as_declared(|h: f64| h * h, Some(2.0), "converges")]
    #[case::better_than_declared(|h: f64| h.powi(3), Some(2.0), "converges")]
    #[case::half_an_order_short(|h: f64| h.powf(1.5), Some(2.0), "slow")]
    #[case::late_to_its_order(|h: f64| h * h - 70.0 * h.powi(3), Some(2.0), "converges")]
    #[case::small_lower_term(|h: f64| h * h + 4e-4 * h, Some(2.0), "fades")]
    #[case::fourth_order_into_rounding(|h: f64| 0.1 * h.powi(4), Some(4.0), "converges")]
    #[case::second_for_fourth(|h: f64| 1e-5 * h * h, Some(4.0), "slow")]
    #[case::exact(|_: f64| 0.0, Some(4.0), "exact")]
    #[case::term_per_step(|h: f64| h + 1e-4 / h, None, "diverges")]
    #[case::small_term_per_step(|h: f64| h + 1e-6 / h, None, "diverges")]
    #[case::logarithmic(|h: f64| 0.01 * h.ln(), None, "diverges")]
    #[case::heavily_damped(|h: f64| (-3000.0 * h).exp(), Some(1.0), "converges")]
    fn trends(
        #[case] error: fn(f64) -> f64,
        #[case] declared: Option<f64>,
        #[case] expected: &str,
    ) {
        assert_eq!(decide(error, declared), expected);
    }

    #[rstest]
    #[case::clearly_short([1.6, 1.6, 1.6, 1.6], true)]
    #[case::still_rising([1.52, 1.56, 1.6, 1.64], false)]
    #[case::interval_reaches_the_order([1.85, 1.8, 1.71, 1.67], false)]
    fn an_order_is_too_low_only_beyond_doubt(#[case] orders: [f64; 4], #[case] slow: bool) {
        let mut differences = vec![1e-2];
        for (level, order) in orders.into_iter().enumerate() {
            differences.push(differences[level] / order.exp2());
        }
        let floors = vec![1e-14; 5];
        let sequence = Sequence { differences, floors, erratic: false, last_chance: false };
        assert_eq!(matches!(sequence.smooth_trend(Some(2.0)), Trend::Slow(_)), slow);
    }
}
