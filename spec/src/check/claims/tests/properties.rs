//! What must hold of the claims for any numbers. Above its threshold, Xu's state is x0 + 1/2.

use proptest::prelude::*;

use super::{judge, run};
use crate::check::{Standing, Status};

proptest! {
    #![proptest_config(ProptestConfig::with_cases(32))]

    #[test]
    fn a_tolerance_decides_and_a_denial_reverses_it(
        x0 in 1.0..9.0,
        absolute in 0.01..0.3,
        relative in 0.01..0.3,
        share in prop_oneof![-0.99..0.99, 1.01..2.0, -2.0..-1.01],
    ) {
        // The state misses this reference by `share` of what is allowed.
        let reference: f64 = (x0 + 0.5 - share * absolute) / (1.0 + share * relative);
        let tolerance = format!("{{absolute: {absolute}, relative: {relative}, because: b}}");
        let claim = format!("equals: {{to: {{values: {reference}}}, tolerance: {tolerance}}}, at: {{x0: {x0}}}");
        let holds = f64::abs(share) < 1.0;
        prop_assert_eq!(judge("XU", &claim).status, Status::of(holds));
        prop_assert_eq!(judge("XU", &format!("{claim}, holds: false")).status, Status::of(!holds));
    }

    /// Four Euler steps of decay give (3/4)⁴ x, and the equation x/e. The small variable misses by less.
    #[test]
    fn a_computed_reference_decides_only_beyond_its_error(x in 0.1..9.0) {
        let subject = format!(
            "model: {{equations: {{state: {{x: {x}, y: 0.01}}, rates: {{x: -x, y: -y}}}}}}, window: 1, steps: 4"
        );
        let gap = x * (f64::exp(-1.0) - 0.75_f64.powi(4));
        // The reference is good to 1e-9.
        for (slack, status) in [(-1e-8, Status::Fail), (0.0, Status::Inconclusive), (1e-8, Status::Pass)] {
            let allowed = gap + slack * x;
            let equals = format!("equals: {{to: exact, tolerance: {{absolute: {allowed}, because: b}}}}");
            let curves = format!(
                "curves: {{title: t, index: 0, along: {{name: x, between: [0.05, {x}], points: 2}}, \
                 series: {{label: s, expect: [{{feature: {{gap: exact}}, at-most: {allowed}}}]}}}}"
            );
            for claim in [equals, curves] {
                let report = judge(&subject, &claim);
                prop_assert_eq!(report.status, status, "{}: {}", claim, report.observed);
            }
        }
    }

    #[test]
    fn a_number_reproduces_its_own_rounding_and_no_neighbour(
        x0 in 1.0..1e4,
        digits in 0..6_usize,
        exponent in "[eEdD]",
    ) {
        let rounded = format!("{:.digits$e}", x0 + 0.5);
        let unit = 10_f64.powi(rounded.split_once('e').unwrap().1.parse::<i32>().unwrap() - digits as i32);
        let below = format!("{:.digits$e}", rounded.parse::<f64>().unwrap() - unit);
        for (printed, standing) in [(rounded, Standing::Reproduced), (below, Standing::NotReproduced)] {
            let number = format!("{{is: {{label: l, printed: '{}'}}}}", printed.replace('e', &exponent));
            let report = judge("XU", &format!("published: {{numbers: {number}}}, at: {{x0: {x0}}}"));
            prop_assert_eq!(report.published[0].standing, standing, "{}", printed);
        }
    }

    #[test]
    fn every_jump_of_a_snapped_switch_is_found_in_its_place(steps in 4..40_u32, number in 1..3_u32) {
        // They lie at 3/8 - k/steps, and the curve takes in the last three.
        let dt = 1.0 / f64::from(steps);
        let (low, high, place) = (0.375 - 2.53 * dt, 0.375 + 0.41 * dt, 0.375 - f64::from(3 - number) * dt);
        let claim = format!(
            "curves: {{title: t, along: {{name: x0, between: [{low}, {high}], points: 9}}, series: \
             {{label: s, expect: [{{feature: {{jumps: {{above: {above}}}}}, is: 3}}, {{feature: \
             {{jump: {{number: {number}, above: {above}}}}}, is: {place}, within: 1e-13}}]}}}}, at: {{steps: {steps}}}",
            above = 0.49 * dt,
        );
        let report = judge("XU", &claim);
        prop_assert_eq!(report.status, Status::Pass, "{}", report.observed);
    }

    /// A run of one evaluation ends where it starts.
    #[test]
    fn statistics_are_those_of_the_ends(ends in prop::collection::vec(1.0..3.0_f64, 2..9), truth in 1.0..3.0) {
        let (count, errors) = (ends.len() as f64, ends.iter().map(|end| f64::abs(end - truth)));
        let mean = ends.iter().sum::<f64>() / count;
        let squares = ends.iter().map(|end| end * end).sum::<f64>() - count * mean * mean;
        let failures = errors.clone().filter(|&error| error > 0.5).count() as f64;
        let statistics = [
            ("mean", mean),
            ("sum-of-squares", squares),
            ("standard-deviation", (squares / count).sqrt()),
            ("mean-error", errors.clone().sum::<f64>() / count),
            ("largest-error", errors.clone().fold(0.0, f64::max)),
            ("largest-cost", 3.0 * errors.fold(0.0, f64::max).powi(2)),
            ("failures", failures),
            ("successes", count - failures),
            ("evaluations", count),
        ];
        // The sum of squares above cancels, and its root magnifies that.
        let expect = statistics.map(|(name, is)| format!("{{statistic: {name}, is: {is:e}, within: 1e-6}}"));
        let claim = format!(
            "minimises: {{twin: {{weights: 3}}, truth: {truth}, from: {{list: {:?}}}, evaluations: 1, \
             success: {{within: 0.5}}, expect: [{}]}}",
            ends.iter().map(|end| [end]).collect::<Vec<_>>(),
            expect.join(", "),
        );
        let report = judge("XU", &claim);
        prop_assert_eq!(report.status, Status::Pass, "{}\n{}", report.expected, report.observed);
    }

    #[test]
    fn a_grid_holds_every_multiple_and_both_ends(first in -50..50_i32, count in 2..30_i32, step in 1..100_i32) {
        let [low, high] = [first, first + count - 1].map(|multiple| f64::from(multiple * step) / 100.0);
        let claim = format!(
            "minimises: {{twin: {{}}, from: {{grid: {{between: [{low}, {high}], step: {}}}}}, evaluations: 1, \
             success: {{within: 1e9}}, expect: [{{statistic: successes, is: {count}}}, \
             {{statistic: mean, is: {}, within: 1e-12}}]}}",
            f64::from(step) / 100.0,
            low.midpoint(high),
        );
        let report = judge("XU", &claim);
        prop_assert_eq!(report.status, Status::Pass, "{}", report.observed);
    }
}

#[test]
fn each_limit_admits_its_own_figure_and_no_more() {
    let is_loaded =
        |claim: String| run("model: zhang, output: cost, steps: 1", &claim).error.is_none();
    let cases = |count| {
        let cases = vec!["{}"; count].join(", ");
        format!(
            "minimises: {{evaluations: 1, success: {{cost-within: 1}}, cases: [{cases}], expect: [{{statistic: mean, is: 0}}]}}"
        )
    };
    assert_eq!([100, 101].map(cases).map(is_loaded), [true, false]);
    let rungs = |count| {
        format!(
            "converges: {{to: finer, order: 1, over: {{steps: {:?}}}}}",
            Vec::from_iter(1..=count)
        )
    };
    assert_eq!([64, 65].map(rungs).map(is_loaded), [true, false]);
}
