//! The verdict on a fitted order, at each edge of its band.

use rstest::rstest;

use super::order::{ObservedOrder, Rung};
use super::validate;
use crate::check::limits;
use crate::check::read::values::Positive;
use crate::check::results::Status::{self, Fail, Inconclusive, Pass};
use crate::rate::Rate;

fn fitted([low, high]: [f64; 2]) -> ObservedOrder {
    let mut rate = Rate::fit(&[(1.0, 1.0), (0.5, 0.5), (0.25, 0.25)], 0.95).unwrap();
    (rate.order, rate.margin) = (low.midpoint(high), (high - low) / 2.0);
    ObservedOrder::Fitted(rate)
}

#[rstest]
#[case(3.0, [2.875, 3.125], Pass)]
#[case(3.0, [2.75, 3.0], Inconclusive)]
#[case(3.0, [3.0, 3.25], Inconclusive)]
#[case(3.0, [2.5, 2.75], Inconclusive)]
#[case(3.0, [3.25, 3.5], Inconclusive)]
#[case(3.0, [2.5, 2.625], Fail)]
#[case(3.0, [3.375, 3.5], Fail)]
#[case::half_of_a_low_order(0.25, [0.1875, 0.25], Pass)]
#[case::half_of_a_low_order(0.25, [0.0625, 0.125], Inconclusive)]
#[case::half_of_a_low_order(0.25, [0.03125, 0.0625], Fail)]
fn an_interval_decides_only_inside_the_band_or_clear_of_it(
    #[case] order: f64,
    #[case] interval: [f64; 2],
    #[case] status: Status,
) {
    assert_eq!(fitted(interval).has_order(order, order), status);
}

#[rstest]
#[case([0.0, 0.125], Pass)]
#[case([0.0, 0.25], Inconclusive)]
#[case([0.25, 0.5], Inconclusive)]
#[case([0.375, 0.5], Fail)]
fn an_error_stays_away_only_below_the_band(#[case] interval: [f64; 2], #[case] status: Status) {
    assert_eq!(fitted(interval).stays_away(), status);
}

#[rstest]
#[case([1.0, 1.0, 1.0], "exact to rounding", Pass)]
#[case([8.0, 2.0, 1.0], "fewer than three errors above rounding", Inconclusive)]
#[case([32.0, 8.0, 2.0], "order 2.00 (2.00 to 2.00)", Pass)]
#[case([32.0, 8.0, f64::INFINITY], "values that are not finite", Fail)]
fn only_errors_above_rounding_count(
    #[case] errors: [f64; 3],
    #[case] words: &str,
    #[case] status: Status,
) {
    let rungs = [0, 1, 2].map(|level| Rung {
        h: 0.5_f64.powi(level),
        error: errors[level as usize],
        rounding: 1.0,
        doubt: 0.0,
    });
    let observed = ObservedOrder::of(&rungs);
    assert!(observed.describe(&rungs).starts_with(words), "{}", observed.describe(&rungs));
    assert_eq!(observed.has_order(2.0, 2.0), status);
}

#[test]
fn a_ladder_may_reach_the_limit_on_steps() {
    let up_to =
        |most: usize| [("steps".into(), [1.0, 2.0, most as f64].map(Positive).into())].into();
    assert_eq!([0, 1].map(|more| validate(&up_to(limits::STEPS + more)).is_ok()), [true, false]);
}
