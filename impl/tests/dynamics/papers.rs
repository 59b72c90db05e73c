//! The discrete models of the papers, against their formulas and published values.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use quickcheck::quickcheck;
use rstest::rstest;
use saltus_impl::Linearization::{CoarseGrain, Conventional, Generalized};
use saltus_impl::model::{Xu, Zhang, ZhengDai};
use saltus_impl::scheme::{Implicit, RungeKutta};
use saltus_impl::{Cost, Levels, Linearization, Npe, Output, Problem, Switch, Threshold};

use crate::support::*;

fn euler(model: impl saltus_impl::Model, switch: Switch, how: Linearization) -> Problem {
    problem(model, RungeKutta::euler(), switch, how)
}

quickcheck! {
    /// Starts on the jump points c_k and between them. Every number here is exact in binary.
    fn the_switch_level_follows_the_comparison(quarters: u8, strict: bool, mirrored: bool) -> bool {
        let (quarters, h, sign) = (quarters % 80, 1.0 / 16.0, if mirrored { -1.0 } else { 1.0 });
        let comparison = if strict { Threshold::Strict } else { Threshold::Inclusive };
        let xu = Xu { threshold: 0.375, comparison, mirrored, ..Xu::default() };
        let tau = (f64::from(quarters) - 8.0) * h / 4.0;
        let (x0, grid) = ([sign * (0.375 - tau)], grid(1.0, 16));
        let past = |t: f64| if strict { t > tau } else { t >= tau };
        let first = (0..).map(|k| f64::from(k) * h).find(|&t| past(t)).unwrap();
        let levels = |f: &dyn Fn(f64) -> f64| (0..=16).map(|n| f(f64::from(n) * h)).collect::<Vec<_>>();
        let states = |start: f64| levels(&|t| x0[0] + sign * (t - 0.5 * (t - start).max(0.0)));
        let jumped = levels(&|t| if past(t) && !past(0.0) { 0.5 } else { 1.0 });
        [
            (Switch::Snapped, Conventional, first),
            (Switch::Snapped, CoarseGrain, first),
            (Switch::Interpolated, Conventional, tau.max(0.0)),
            (Switch::Interpolated, Generalized, tau.max(0.0)),
            (Switch::Located, Generalized, tau.max(0.0)),
        ]
        .into_iter()
        .all(|(switch, how, start)| {
            let mut problem = euler(xu, switch, how);
            let slopes = if how == Conventional { vec![1.0; 17] } else { jumped.clone() };
            problem.forward(&x0, &grid, &ALL) == Ok(states(start))
                && problem.tangent(&x0, &[1.0], &grid, &ALL) == Ok(slopes)
        })
    }
}

proptest! {
    #[test]
    fn fm1_is_exact_and_the_printed_solution_only_from_below(
        forcing in 0.5..2.0_f64, share in 0.1..0.9_f64, x0 in -1.0..1.0_f64, steps in 1..40_usize, mirrored: bool
    ) {
        let xu = Xu { forcing, source: -share * forcing, mirrored, ..Xu::default() };
        let (sign, tau) = (if mirrored { -1.0 } else { 1.0 }, (0.38_f64 - x0) / forcing);
        let exact = x0 + forcing * 0.9 + xu.source * ((0.9 - tau).max(0.0) + tau.min(0.0));
        let mut fm1 = euler(xu, Switch::Interpolated, Generalized);
        let found = fm1.forward(&[sign * x0], &grid(0.9, steps), &LAST).unwrap();
        assert_abs_diff_eq!(sign * found[0], exact, epsilon = 1e-13);
        let printed = sign * xu.misprinted_solution(0.9, sign * x0);
        assert_abs_diff_eq!(printed - exact, -2.0 * xu.source * tau.min(0.0), epsilon = 1e-13);
    }
}

/// The solution of Zheng and Dai from q_0 = 3 at each level.
fn zheng_dai_truth(steps: usize) -> Vec<f64> {
    let ZhengDai { a, b, g, threshold } = ZhengDai::default();
    let on = |t: f64| a * t / g + a / (g * g) - b / g + (g * t).exp() * (b / g - a / (g * g) + 3.0);
    let q = |t: f64| {
        if on(t) > threshold { on(t) } else { threshold - a / 2.0 * (t - b / a).max(0.0).powi(2) }
    };
    (0..=steps).map(|k| q(k as f64 / steps as f64)).collect()
}

fn zheng_dai_cost(steps: usize) -> Output {
    Output::Cost(Cost::new(Levels::All, zheng_dai_truth(steps)).unwrap().factor(0.5).times_step())
}

#[rstest]
fn zheng_and_dais_schemes_and_gradients_follow_their_formulas(
    #[values(1.0, 1.5, 1.7, 2.05, 6.0)] q0: f64,
    #[values(false, true)] backward: bool,
) {
    let (ZhengDai { a, b, g, threshold }, h) = (ZhengDai::default(), 0.01);
    let (mut q, mut growth) = (vec![q0], Vec::new());
    for k in 0..100 {
        let (rate, t) = (if q[k] >= threshold { g } else { 0.0 }, k as f64 * h);
        growth.push(if backward { 1.0 / (1.0 - rate * h) } else { 1.0 + rate * h });
        q.push(match backward {
            true => (q[k] + (b - a * (t + h)) * h) * growth[k],
            false => q[k] * growth[k] + (b - a * t) * h,
        });
    }
    let misfit = shifted(&q, -1.0, &zheng_dai_truth(100));
    let adjoint = |k: usize| (k..100).rfold(misfit[100] * h, |a, j| growth[j] * a + misfit[j] * h);
    let (above, rate) = if q0 >= threshold { (true, g * h) } else { (false, 0.0) };
    let m = q.iter().position(|&q| (q >= threshold) != above);
    let corrected = adjoint(0) - m.map_or(0.0, |m| (rate * (m + 1) as f64).exp() * adjoint(m));
    let truncated = (0..=m.unwrap_or(100)).map(|k| (rate * k as f64).exp() * misfit[k] * h).sum();
    for (how, expected) in [
        (Conventional, adjoint(0)),
        (Linearization::Npe(Npe::Corrected), corrected),
        (Linearization::Npe(Npe::Truncated), truncated),
    ] {
        let mut problem = match backward {
            true => problem(ZhengDai::default(), Implicit::backward_euler(), Switch::Snapped, how),
            false => euler(ZhengDai::default(), Switch::Snapped, how),
        };
        let (grid, mut gradient) = (grid(1.0, 100), [0.0]);
        let cost = problem.gradient(&[q0], &grid, &zheng_dai_cost(100), &mut gradient).unwrap();
        assert_near(&problem.forward(&[q0], &grid, &ALL).unwrap(), &q, 1e-13);
        assert_near(&[cost, gradient[0]], &[0.5 * h * dot(&misfit, &misfit), expected], 1e-13);
    }
}

/// Values of the closed form in each of the four ranges of q_0.
#[rstest]
#[case(1.0, 0.8, -0.466_898_048_4)]
#[case(1.5, 1.119_736_842_105, -0.102_825_203_0)]
#[case(2.05, 1.119_736_842_105, -0.041_241_363_5)]
#[case(6.0, 1.119_736_842_105, 0.303_438_575_6)]
#[case(12.0, 1.120_665_836_071, 0.977_645_25)]
fn zheng_and_dais_gradient_is_found_by_sliding_and_by_npe(
    #[case] q0: f64,
    #[case] end: f64,
    #[case] gradient: f64,
) {
    let mut sliding = located(ZhengDai::default());
    let q = sliding.forward(&[q0], &grid(1.0, 400), &ALL).unwrap();
    assert_abs_diff_eq!(q[400], end, epsilon = 1e-9);
    let turns = q.windows(3).filter(|q| (q[1] - q[0]) * (q[2] - q[1]) < -1e-20).count();
    assert!(turns <= 1, "it oscillates");
    let snapped = |how| euler(ZhengDai::default(), Switch::Snapped, how);
    for mut problem in [sliding, snapped(LINEARIZATIONS[3]), snapped(CoarseGrain)] {
        let found = problem.adjoint(&[q0], &[1.0], &grid(1.0, 4000), &zheng_dai_cost(4000));
        // The sum errs by about a step times the misfit, which is 9 at most.
        assert_near(&found.unwrap(), &[gradient], 9.0 / 4000.0);
    }
}

fn zhang_cost(switch: Switch, x0: f64) -> [f64; 2] {
    let (cost, mut slope) = (Output::Cost(Cost::new(Levels::Last, vec![0.0]).unwrap()), [0.0]);
    let mut problem = euler(Zhang::default(), switch, Conventional);
    [problem.gradient(&[x0], &grid(0.4, 4), &cost, &mut slope).unwrap(), slope[0]]
}

#[test]
fn zhangs_cost_has_the_printed_values_and_smoothing_the_printed_zigzags() {
    assert_abs_diff_eq!(zhang_cost(Switch::Snapped, 1.521)[0], 0.41029, epsilon = 5e-6);
    assert_abs_diff_eq!(zhang_cost(Switch::Snapped, 1.518)[0], 0.99075, epsilon = 5e-6);
    for (half_width, sharpness, changes) in [(0.1, 100.0, 9), (0.2, 20.0, 9), (0.5, 5.0, 1)] {
        let switch = Switch::Smoothed { half_width, sharpness };
        let slopes: Vec<_> = (0..3000).map(|i| zhang_cost(switch, f64::from(i) / 1e3)[1]).collect();
        assert_eq!(slopes.windows(2).filter(|s| s[0] * s[1] < 0.0).count(), changes);
    }
}

#[rstest]
fn the_smoother_is_zhangs_five_and_six(#[values(0.25, 0.5, 0.8, 1.0, 1.3, 1.5, 2.0)] x: f64) {
    let (f1, f2) = (|x: f64| 2.0 * x - 2.0, |x: f64| x - 4.0);
    let (mean, smooth) = ((f1(0.5) + f2(1.5)) / 2.0, 0.5 * (1.0 + (5.0 * (x - 1.0)).tanh()));
    let f = match x {
        ..0.5 => f1(x),
        ..1.0 => mean + (mean - f1(x)) * (2.0 * smooth - 1.0),
        ..1.5 => mean - (mean - f2(x)) * (2.0 * smooth - 1.0),
        _ => f2(x),
    };
    let switch = Switch::Smoothed { half_width: 0.5, sharpness: 5.0 };
    let mut problem = euler(Zhang::default(), switch, Conventional);
    assert_eq!(problem.order(), None);
    assert_near(&problem.forward(&[x], &grid(1.0, 1), &LAST).unwrap(), &[x + f], 1e-14);
}
