//! The reference solution against formulas derived by hand. The built-in fixtures hold it against
//! `oracle`.

use std::f64::consts::{E, LN_2, PI};
use std::sync::Arc;

use rstest::rstest;

use super::*;
use crate::equations::tests::system;
use crate::scheme::{Radau, RungeKutta};
use crate::{Grid, Levels, Linearization, Output, Problem, Scheme, Switch};

/// The first variable at `end`, and then its derivative by each input. A parameter is called `k`.
fn solve(lines: &[&str], x0: &[f64], end: f64) -> Result<Vec<Estimate>, Doubt> {
    let variables = lines.iter().filter(|line| line.contains("' = ")).count();
    let system = system(&["k"][..x0.len() - variables], lines);
    let request =
        Request { x0: system.start(x0), times: vec![end], inputs: x0.len(), continuous: true };
    let solution = Reference::new(system, variables).solve(&request)?;
    Ok(solution.iter().map(|vector| vector[0]).collect())
}

#[rstest]
#[case::decay_by_twenty_digits(&["x' = -k*x"], &[1.0, 46.0], 1.0, &[1.0, 1.0, -1.0].map(|c| c / E.powi(46)))]
#[case::tiny_beside_huge(&["q' = -50*q", "p' = 1"], &[1e-12, 1e5], 0.2, &[1e-12 / E.powi(10), E.powi(-10), 0.0])]
#[case::many_periods(&["x' = v", "v' = -x"], &[1.0, 0.5], 100.25 * PI, &[1.5, 1.0, 1.0].map(|c| c / 2_f64.sqrt()))]
#[case::stiff(&["x' = -k*(x - cos(t)) - sin(t)"], &[3.0, 1e7], 10.0, &[10_f64.cos()])]
#[case::stiff_with_a_switch(&["y' = x + s", "x' = 1e6*(1 - x)", "s: y > 1"], &[0.0, 1.0], 2.0, &[3.0, 2.0, 2e-6])]
#[case::kink(&["x' = x + max(x - k, 0)"], &[1.0, 2.0], 1.0, &[1.0 + E * E / 4.0, E * E / 2.0, 0.5 - E * E / 8.0])]
#[case::kink_at_rest(&["y' = abs(x)", "x' = -t"], &[0.0, 0.0], 1.0, &[1.0 / 6.0])]
#[case::kink_that_is_touched(&["x' = max(sin(t), 1) + abs(x - x)"], &[0.0], 3.0, &[3.0, 1.0])]
#[case::kink_behind_a_switch(&["x' = max(1, 3*s)", "s: x > k"], &[0.0, 1.0], 2.0, &[4.0, 3.0, -2.0])]
#[case::root_beyond_a_kink(&["y' = max(x, 0)^1.5", "x' = 1"], &[0.0, -1.0], 2.0, &[0.4, 1.0, 1.0])]
#[case::root_behind_a_switch(&["y' = s*x*sqrt(x)", "x' = -1", "s: x > 0"], &[0.0, 1.0], 2.0, &[0.4, 1.0, 1.0])]
#[case::narrow_pulses(&["x' = s", "s: cos(400*t) < -0.9999"], &[0.0], PI, &[0.9999_f64.acos(), 1.0])]
#[case::fast_after_a_switch(&["x' = -1e3*s*x", "s: t > 0.999"], &[1.0], 1.0, &[1.0 / E, 1.0 / E])]
#[case::kink_left_slowly(&["y' = abs(x - 1)", "x' = -t^3"], &[0.0, 1.0], 1.0, &[0.05])]
#[case::dead_band(&["x' = 1 - 2*s", "s: x > k until x < 0"], &[0.25, 1.0], 3.0, &[0.75, -1.0, 4.0])]
#[case::dose_on_the_clock(&["x' = -x", "s: t > k", "s -> x = x + 1"], &[0.0, 1.0], 2.0, &[1.0 / E, E.powi(-2), 1.0 / E])]
#[case::periodic_doses(&["x' = 0", "s: sin(2*pi*t) > 0", "s -> x = 2*x"], &[1.0], 4.5, &[32.0, 32.0])]
#[case::on_from_the_start(&["x' = s", "s: t >= 0", "s -> x = 9"], &[1.0], 1.0, &[2.0, 1.0])]
#[case::spikes(&["x' = 2 - x", "s: x > 1", "s -> x = 0"], &[0.0], 2.5 * LN_2, &[2.0 - 2_f64.sqrt(), 0.5_f64.sqrt()])]
#[case::one_reset_sets_off_another(
    &["y' = 1", "x' = 1", "a: x > 1", "b: y > 5", "a -> x = -9; y = y + 10", "b -> y = y - 20 + t"],
    &[0.0, 0.25], 2.0, &[-7.25, 1.0, -1.0]
)]
#[case::at_rest_by_friction(&["v' = 0.3*sin(t) - k*(2*s - 1)", "s: v > 0"], &[0.0, 0.7], 5.0, &[0.0])]
fn the_estimate_bounds_a_small_error(
    #[case] lines: &[&str],
    #[case] x0: &[f64],
    #[case] end: f64,
    #[case] exact: &[f64],
) {
    for (Estimate { value, error }, exact) in solve(lines, x0, end).unwrap().into_iter().zip(exact)
    {
        // A zero has only the rounding of the numbers beside it, as has the formula itself.
        let size = if *exact == 0.0 { 1.0 } else { exact.abs() };
        assert!(
            (value - exact).abs() <= error.abs() + 1e-14 * size,
            "{value} ± {error:e}, not {exact}"
        );
        assert!(error.abs() <= 1e-8 * size, "{exact} ± {error:e}");
    }
}

/// The value at t = 40 is that of Hairer and Wanner's test set, to its seven digits.
#[test]
fn robertsons_stiff_reactions_are_solved() {
    let lines = ["a' = -0.04*a + 1e4*b*c", "b' = 0.04*a - 1e4*b*c - 3e7*b^2", "c' = 3e7*b^2"];
    let Estimate { value, error } = solve(&lines, &[1.0, 0.0, 0.0], 40.0).unwrap()[0];
    assert!((value - 0.715_827_1).abs() < 5e-8 && error.abs() < 1e-9, "{value} ± {error:e}");
}

#[rstest]
#[case::grazing(&["x' = 1 - t + s", "s: x > 0.5"], &[0.0], 2.0, "Grazing")]
#[case::a_ball_comes_to_rest(&["h' = v", "v' = -10", "s: h < 0", "s -> v = -v/2"], &[1.0, 0.0], 2.0, "Endless")]
#[case::a_ball_that_does_not_bounce(&["h' = v", "v' = -10", "s: h < 0", "s -> v = 0"], &[1.0, 0.0], 2.0, "Endless")]
#[case::chaos(&["x' = 10*(y - x)", "y' = x*(28 - z) - y", "z' = x*y - 8/3*z"], &[1.0; 3], 60.0, "Sensitive")]
#[case::two_slides(&["x' = 1 - 2*a", "y' = 1 - 2*b", "a: x > 1", "b: y > 2"], &[0.0; 2], 3.0, "DoubleSliding")]
#[case::jump_at_the_end(&["x' = 1", "s: x > 1", "s -> x = 0"], &[0.0], 3.0, "JumpsAt")]
#[case::no_value(&["x' = log(x)"], &[-1.0], 1.0, "NoRate")]
#[case::hidden_by_max(&["x' = -1 + 0.1*max(sqrt(x), 2)"], &[0.5], 1.0, "NoGuard")]
fn what_cannot_be_trusted_is_refused(
    #[case] lines: &[&str],
    #[case] x0: &[f64],
    #[case] end: f64,
    #[case] reason: &str,
) {
    let outcome = format!("{:?}", solve(lines, x0, end));
    assert!(outcome.starts_with("Err") && outcome.contains(reason), "{outcome}");
}

/// Moving an event leaves rounding in ∂T/∂c, which is 0. It is large only in the units of the two.
#[test]
fn a_slope_of_zero_between_unlike_units_is_trusted() {
    let lines = ["T' = 10 - T/100", "c' = 1e-6 - s*c*1e-3", "s: c > 5e-7"];
    assert!(solve(&lines, &[288.0, 0.0], 1.0).unwrap()[2].value.abs() < 1e-6);
}

/// An error relative to what rounding leaves of a zero would be 100% at every step length.
#[rstest]
#[case(&["x' = 1 - k*s", "s: x > 0.5"], &[0.0, 2.3], &[1, 2])]
#[case(&["v' = 0.3*sin(t) - k*(2*s - 1)", "s: v > 0"], &[0.1, 0.7], &[0, 1, 2])]
fn what_a_slide_cancels_is_zero(#[case] lines: &[&str], #[case] x0: &[f64], #[case] at: &[usize]) {
    let solution = solve(lines, x0, 1.0).unwrap();
    assert!(at.iter().all(|&index| solution[index].value == 0.0), "{solution:?}");
}

#[test]
fn a_blow_up_is_refused() {
    assert!(solve(&["x' = x^2"], &[1.0], 2.0).is_err());
}

/// x' = -k·t·x² has 1/x = 1/x₀ + k·t²/2.
#[rstest]
#[case(Arc::new(RungeKutta::sixth_order()))]
#[case(Arc::new(Radau::new(vec![0, 1])))]
fn each_scheme_has_its_order_and_its_adjoint(#[case] scheme: Arc<dyn Scheme>) {
    let (model, order) =
        (system(&["k"], &["x' = -k*t*x^2", "y' = x*y"]), f64::from(scheme.order()));
    let mut problem =
        Problem::new(model, scheme, Switch::Snapped, Linearization::Conventional).unwrap();
    let (x0, last, grid) =
        ([1.0, 2.0, 3.0], Output::States(Levels::Last), |n| Grid::new(2.0, n).unwrap());
    let [coarse, fine] = [32, 64].map(|steps| {
        let x = problem.forward(&x0, &grid(steps), &last).unwrap()[0];
        let slope = problem.tangent(&x0, &[0.0, 0.0, 1.0], &grid(steps), &last).unwrap()[0];
        [x - 1.0 / 7.0, slope + 2.0 / 49.0]
    });
    for (coarse, fine) in coarse.into_iter().zip(fine) {
        assert!(((coarse / fine).log2() - order).abs() < 0.5, "{coarse:e}, then {fine:e}");
    }
    let (dx, ybar) = ([0.3, -0.7, 1.1], [0.9, 0.4, -0.2]);
    let dy = problem.tangent(&x0, &dx, &grid(8), &last).unwrap();
    let xbar = problem.adjoint(&x0, &ybar, &grid(8), &last).unwrap();
    let dot = crate::vector::dot;
    approx::assert_relative_eq!(dot(&dy, &ybar), dot(&dx, &xbar), max_relative = 1e-13);
}
