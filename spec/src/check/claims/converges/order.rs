//! What errors from a known reference say about an order of convergence.
//!
//! A fixture chooses the ladder and states the order, so one that is too high fails too. The
//! audit's `Convergence` has no reference, and asks only for an order that is high enough.

use crate::check::results::Status;
use crate::digits::brief;
use crate::rate::Rate;

/// Half of the way to the next half order, so that p and p - 0.5 can never both pass.
pub(super) const BAND: f64 = 0.25;
const CONFIDENCE: f64 = 0.95;
/// What rounding adds up to in the thousands of steps of a computed reference.
const SHARP: f64 = 1e-12;

/// The error at one rung of a ladder of resolutions.
#[derive(Clone, Copy)]
pub(super) struct Rung {
    pub h: f64,
    pub error: f64,
    pub rounding: f64,
    /// The estimated error of a computed reference.
    pub doubt: f64,
}

impl Rung {
    /// The least error that says something of the subject.
    pub fn floor(&self) -> f64 {
        self.rounding + self.doubt
    }
}

/// The order at which errors from a known reference fall, as far as a ladder shows one.
#[derive(Clone, Copy)]
pub(super) enum ObservedOrder {
    Exact,
    /// The error is finite at first, and not at the finest rung.
    BlowsUp,
    /// Some error is not finite, in a way that says nothing of the limit.
    NotFinite,
    /// Too few errors stand above rounding to fit a line.
    Unclear,
    Fitted(Rate),
}

impl ObservedOrder {
    pub fn of(rungs: &[Rung]) -> Self {
        let above = rungs.iter().filter(|rung| rung.error > rung.floor());
        let errors: Vec<_> = above.map(|rung| (rung.h, rung.error)).collect();
        if errors.is_empty() {
            // Errors that only a doubtful reference hides may be of any order, or of none.
            let is_hidden = |rung: &Rung| rung.error > rung.rounding.max(SHARP);
            if rungs.iter().any(is_hidden) { Self::Unclear } else { Self::Exact }
        } else if errors.iter().any(|(_, error)| error.is_infinite()) {
            let finest = rungs.iter().min_by(|a, b| a.h.total_cmp(&b.h));
            let ends_so = finest.is_some_and(|rung| rung.error.is_infinite());
            let began_well = rungs.iter().any(|rung| rung.error.is_finite());
            if began_well && ends_so { Self::BlowsUp } else { Self::NotFinite }
        } else {
            Rate::fit(&errors, CONFIDENCE).map_or(Self::Unclear, Self::Fitted)
        }
    }

    /// Whether the order lies from `least` to `most`, give or take the band.
    pub fn has_order(self, least: f64, most: f64) -> Status {
        // An order below the band's width must not let a level error pass.
        let (low, high) = ((least - BAND).max(least / 2.0), most + BAND);
        match self {
            Self::Exact => Status::Pass,
            Self::BlowsUp | Self::NotFinite => Status::Fail,
            Self::Fitted(rate) if low < rate.low() && rate.high() < high => Status::Pass,
            Self::Fitted(rate) if rate.high() < low || high < rate.low() => Status::Fail,
            Self::Fitted(_) | Self::Unclear => Status::Inconclusive,
        }
    }

    pub fn stays_away(self) -> Status {
        match self {
            Self::Exact => Status::Fail,
            Self::BlowsUp => Status::Pass,
            Self::Fitted(rate) if rate.high() < BAND => Status::Pass,
            Self::Fitted(rate) if rate.low() > BAND => Status::Fail,
            Self::Fitted(_) | Self::Unclear | Self::NotFinite => Status::Inconclusive,
        }
    }

    pub fn describe(self, rungs: &[Rung]) -> String {
        let errors: Vec<_> = rungs.iter().map(|rung| brief(rung.error)).collect();
        let observed = match self {
            Self::Exact => "exact to rounding".into(),
            Self::BlowsUp | Self::NotFinite => "values that are not finite".into(),
            Self::Unclear if rungs.iter().any(|rung| rung.doubt > rung.rounding) => {
                "fewer than three errors above that of the reference solution, so start coarser"
                    .into()
            }
            Self::Unclear => "fewer than three errors above rounding, so start coarser".into(),
            Self::Fitted(rate) => {
                format!("order {:.2} ({:.2} to {:.2})", rate.order, rate.low(), rate.high())
            }
        };
        format!("{observed}; relative rms errors {}", errors.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Errors of `order`, each off by its share of `noise`.
    fn observed(order: f64, noise: &[f64]) -> ObservedOrder {
        let rung = |(level, noise): (i32, &f64)| {
            let h = 0.5_f64.powi(level);
            Rung { h, error: h.powf(order) * (1.0 + noise), rounding: 1e-15, doubt: 0.0 }
        };
        ObservedOrder::of(&(0..).zip(noise).map(rung).collect::<Vec<_>>())
    }

    proptest! {
        #[test]
        fn an_order_passes_and_its_neighbours_fail(
            order in 0.5..5.0,
            noise in prop::collection::vec(-0.05..0.05, 5),
        ) {
            prop_assert_eq!(observed(order, &noise).has_order(order, order), Status::Pass);
            for other in [order - 0.5, order + 0.5, 0.0, -order] {
                prop_assert_eq!(observed(other, &noise).has_order(order, order), Status::Fail);
            }
            prop_assert_eq!(observed(order, &noise).stays_away(), Status::Fail);
            prop_assert_eq!(observed(0.0, &noise).stays_away(), Status::Pass);
            prop_assert_eq!(observed(-order, &noise).stays_away(), Status::Pass);
        }
    }

    #[rstest::rstest]
    #[case::blows_up([0.0, 0.0, f64::INFINITY], Status::Pass)]
    #[case::unstable_when_coarse([f64::INFINITY, 0.0, 0.0], Status::Inconclusive)]
    #[case::never_finite([f64::INFINITY; 3], Status::Inconclusive)]
    fn only_a_blow_up_on_the_way_stays_away(#[case] noise: [f64; 3], #[case] status: Status) {
        assert_eq!(observed(1.0, &noise).stays_away(), status);
        assert_eq!(observed(1.0, &noise).has_order(1.0, 1.0), Status::Fail);
    }

    #[test]
    fn scattered_errors_decide_nothing() {
        let scattered = observed(1.0, &[0.0, 4.0, -0.8, 4.0, 0.0]);
        assert_eq!(scattered.has_order(1.0, 1.0), Status::Inconclusive);
    }

    #[test]
    fn a_level_error_has_no_order_however_low() {
        assert_eq!(observed(0.0, &[0.01, 0.0, 0.01, 0.0, 0.01]).has_order(0.1, 0.1), Status::Fail);
    }
}
