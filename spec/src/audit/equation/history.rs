//! Reads the sweeps of one segment, each with about four times the steps of the last.

use super::sweep::{Half, Sweep};

/// Whether the gap on `side` has levelled off, or keeps growing, over the last three sweeps.
pub(super) fn gap_persists(history: &[Sweep], side: usize) -> bool {
    let [.., first, second, last] = history else { return false };
    let [a, b, c] = [first, second, last].map(|sweep| sweep.halves[side].gap());
    // A slope that still moves by as much as it misses can repeat its gap by chance.
    let (drift, gap) = (last.drift(second), last.total(Half::gap));
    let level = (c - b).abs() <= 0.3 * c.abs() && drift <= 0.5 * gap;
    let growing = c / b > 1.3
        && b.abs() > 1.3 * a.abs()
        && c.abs() > 0.2 * last.halves[side].variation
        && drift <= 1.25 * gap;
    level || growing
}

/// Whether the last gap is on its way to zero. From the fourth sweep on, it may also have come down
/// to the last sweep's `tooth`, or to a `negligible` share of the variation.
pub(super) fn gap_shrinks(history: &[Sweep], tooth: f64, negligible: f64) -> bool {
    let [.., first, second, last] = history else { return false };
    let gap = last.total(Half::gap);
    let earlier = first.total(Half::gap).max(second.total(Half::gap));
    if history.len() == 3 {
        return gap <= 0.15 * earlier;
    }
    gap <= 0.25 * earlier || gap <= 2.0 * tooth || gap < negligible * last.total(|h| h.variation)
}

/// Whether the slope has come to rest, given how far it moved at each refinement.
pub(super) fn slope_settles(drifts: &[f64]) -> bool {
    match *drifts {
        [.., before, drift] => drift <= 0.02 || drift <= (0.6 * before).min(0.1),
        [drift] => drift <= 0.02,
        [] => false,
    }
}

/// The last drift of the slope, if it shows no sign of falling. Even at order ½, as after a
/// tangential exit, each would be half of the one before.
pub(super) fn steady_drift(drifts: &[f64]) -> Option<f64> {
    let (&drift, earlier) = drifts.split_last()?;
    let kept = match earlier {
        [first, second] => 0.8 * first.max(*second),
        [.., first, second, third] => {
            (0.8 * second.max(*third)).min(0.5 * first.max(*second).max(*third))
        }
        _ => return None,
    };
    (drift > kept.max(0.05)).then_some(drift)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::super::sweep::Segment;
    use super::*;

    /// Sweeps with these gaps on each side, out of a variation of 1. The slope moves by `drift`,
    /// summed over the segment, from each to the next.
    fn history(gaps: &[f64], drift: f64) -> Vec<Sweep> {
        let sweep = |(level, &change): (usize, &f64)| Sweep {
            segment: Segment { centre: 0.0, reach: 0.05 },
            multiple: 1,
            halves: [Half { change, variation: 1.0, ..Half::default() }; 2],
            slopes: vec![10.0 * drift * level as f64; 10],
        };
        gaps.iter().enumerate().map(sweep).collect()
    }

    #[rstest]
    #[case::too_few(&[0.1, 0.1], 0.0, false)]
    #[case::level(&[0.2, 0.12, 0.1], 0.09, true)]
    #[case::level_and_negative(&[-0.2, -0.12, -0.1], 0.0, true)]
    #[case::level_by_chance(&[0.2, 0.12, 0.1], 0.11, false)]
    #[case::order_one_half(&[0.4, 0.2, 0.1], 0.0, false)]
    #[case::changing_sign(&[0.1, -0.1, 0.1], 0.0, false)]
    #[case::growing(&[0.1, 0.2, 0.4], 0.9, true)]
    #[case::growing_less_than_it_drifts(&[0.1, 0.2, 0.4], 1.1, false)]
    #[case::growing_once(&[0.2, 0.2, 0.4], 0.0, false)]
    #[case::growing_but_small(&[0.01, 0.02, 0.04], 0.0, false)]
    fn persistence(#[case] gaps: &[f64], #[case] drift: f64, #[case] persists: bool) {
        assert_eq!(gap_persists(&history(gaps, drift), 1), persists);
    }

    #[rstest]
    #[case::too_few(&[0.1, 0.0], 0.0, false)]
    #[case::first_order(&[0.16, 0.04, 0.01], 0.0, true)]
    #[case::too_early_for_order_one_half(&[0.04, 0.02, 0.01], 1.0, false)]
    #[case::order_one_half(&[0.08, 0.04, 0.02, 0.009], 0.0, true)]
    #[case::slower(&[0.08, 0.04, 0.02, 0.011], 0.0, false)]
    #[case::after_a_lucky_sweep(&[0.08, 0.0, 0.04, 0.009], 0.0, true)]
    #[case::two_teeth(&[0.01; 4], 0.011, true)]
    #[case::three_teeth(&[0.01; 4], 0.007, false)]
    #[case::negligible(&[0.003; 4], 0.0, true)]
    fn shrinking(#[case] gaps: &[f64], #[case] tooth: f64, #[case] shrinks: bool) {
        assert_eq!(gap_shrinks(&history(gaps, 0.0), tooth, 0.004), shrinks);
    }

    #[rstest]
    #[case::unknown(&[], false, None)]
    #[case::at_rest(&[0.01], true, None)]
    #[case::moved_once(&[0.03], false, None)]
    #[case::order_one_half(&[0.32, 0.16, 0.08], true, None)]
    #[case::falling_but_large(&[0.8, 0.4, 0.2], false, None)]
    #[case::small_and_steady(&[0.04, 0.04, 0.04], false, None)]
    #[case::tiny_and_steady(&[0.01, 0.01, 0.01], true, None)]
    #[case::steady(&[0.2, 0.3, 0.25], false, Some(0.25))]
    #[case::falling_slowly(&[0.3, 0.3, 0.2], false, None)]
    #[case::never_halved(&[0.3, 0.3, 0.3, 0.2], false, Some(0.2))]
    #[case::steady_at_last(&[0.9, 0.2, 0.2, 0.18], false, Some(0.18))]
    #[case::falling_at_last(&[0.3, 0.3, 0.3, 0.14], false, None)]
    fn slopes(#[case] drifts: &[f64], #[case] settles: bool, #[case] steady: Option<f64>) {
        assert_eq!((slope_settles(drifts), steady_drift(drifts)), (settles, steady));
    }
}
