//! Subjects at the edges of the audit's methods. In the expected verdicts `p`, `f`, `i` and `s`
//! are their initials, and `?` is anything but a failure. `SALTUS_SEEDS` sets the number of seeds.

use saltus::Model;

use crate::dual::{Dual, with_adjoint, with_tangent};
use crate::subjects::{audit, euler, initials, pendulum, rk4, snapped};

fn expect(subject: impl Fn() -> Model<'static>, verdicts: &str, finding: &str) {
    let seeds = std::env::var("SALTUS_SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let report = audit(&mut subject(), seed);
        let matches = |(wanted, got)| wanted == got || (wanted == '?' && got != 'f');
        let found = finding.is_empty() || report.finding(finding).is_some();
        let right = verdicts.chars().zip(initials(&report).chars()).all(matches);
        assert!(right && found, "seed {seed}: expected {verdicts} {finding}\n{report:#}");
    }
}

macro_rules! cases {
    ($($name:ident: $verdicts:literal $finding:literal $subject:expr;)*) => {
        $(#[test]
        fn $name() {
            expect(|| $subject, $verdicts, $finding);
        })*

        /// Each subject with its name and its source text.
        pub fn subjects() -> Vec<(&'static str, &'static str, Model<'static>)> {
            vec![$((stringify!($name), stringify!($subject), $subject)),*]
        }
    };
}

fn step(on: bool) -> Dual {
    f64::from(on).into()
}

fn decayed(x: &[Dual], steps: usize) -> Dual {
    euler(|x, _| vec![-x[0] * 0.3])(x, steps)[0]
}

fn field_of(cells: usize, value: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..cells).map(|cell| value(cell as f64 / cells as f64)).collect()
}

fn lorenz(window: f64) -> Model<'static> {
    let field = move |x: &[Dual], _| {
        let rates =
            [(x[1] - x[0]) * 10.0, x[0] * (-x[2] + 28.0) - x[1], x[0] * x[1] - x[2] * (8.0 / 3.0)];
        rates.map(|rate| rate * window).to_vec()
    };
    with_tangent(&[-5.0, -7.0, 20.0], euler(field)).steps(60 * window as usize).order(1)
}

/// Iterates x ← ρx + p to a tolerance, with the derivative of the fixed point.
fn iteration(p: f64, rate: f64, tolerance: f64) -> Model<'static> {
    let solve = move |x: &[f64], _| {
        let mut value = 0.0;
        loop {
            let next = rate * value + x[0];
            if (next - value).abs() < tolerance {
                return vec![next];
            }
            value = next;
        }
    };
    Model::new([p], solve).adjoint(move |_, ybar, _| vec![ybar[0] / (1.0 - rate)])
}

/// Decaying cells, of which the one at `odd` also has a weak snapped switch. Its gap of 3% is under
/// 0.4% of the whole.
fn one_switched_cell(cells: usize, odd: usize) -> Model<'static> {
    let field = move |x: &[Dual], _| {
        let rate =
            |(cell, &x): (usize, &Dual)| -x * 0.5 - step(cell == odd && x.value > 0.7) * 0.01;
        x.iter().enumerate().map(rate).collect()
    };
    with_tangent(&field_of(cells, |z| 1.0 + 0.1 * (6.0 * z).sin()), euler(field)).steps(10)
}

/// A pressure that falls by `fall` in the window, and from 1e5 Pa on `slower` times as fast. The
/// derivative has the factor `jump` if the switch is passed. `ahead` is the way to it, in falls.
fn pressure(fall: f64, ahead: f64, slower: f64, jump: f64) -> Model<'static> {
    let field = move |x: &[Dual], _| {
        vec![-(x[0] - 1e5) * 0.1 - fall * if x[0].value > 1e5 { 1.0 } else { slower }]
    };
    with_adjoint(&[1e5 + ahead * fall], move |x: &[Dual], steps| {
        let end = euler(field)(x, steps)[0];
        vec![end.skewed(if x[0].value > 1e5 && end.value <= 1e5 { jump } else { 1.0 })]
    })
    .steps(40)
}

/// A rise from `start` above `offset`, at half the rate from 0.4 on. The time of the switch is
/// interpolated, but off by a term of second order that vanishes on the time levels.
fn interpolated(offset: f64, start: f64) -> Model<'static> {
    with_adjoint(&[offset + start], move |x: &[Dual], steps: usize| {
        let (time, n) = (-(x[0] - offset) + 0.4, steps as f64);
        let part = time * n - (time.value * n).floor();
        let after = -(time + part * (-part + 1.0) / (n * n)) + 1.0;
        vec![
            x[0] + 1.0
                - after.max(0.0).min(1.0.into()) * step((0.0..1.0).contains(&time.value)) * 0.5
                - step(time.value < 0.0) * 0.5,
        ]
    })
    .steps(20)
    .order(2)
}

cases! {
    switch_on_a_time_level: "ppf" "snapped-switch" snapped(0.2, -0.5, 100);
    switch_between_levels: "ppf" "snapped-switch" snapped(0.2003, -0.5, 1000);
    switch_with_four_steps: "ppf" "snapped-switch" snapped(0.2, -0.5, 4);
    switch_from_a_tiny_input: "ppf" "snapped-switch" snapped(1e-6, -0.5, 100);
    switch_from_zero: "ppf" "snapped-switch" snapped(0.0, -0.5, 10);
    switch_in_the_first_step: "ppf" "snapped-switch" snapped(0.375, -0.5, 100);
    switch_at_the_start: "ppf" "snapped-switch" snapped(0.38, -0.5, 100);
    switch_of_two_percent: "ppf" "snapped-switch" snapped(0.2, -0.02, 20);
    no_input_matters: "ppp" ""
        with_adjoint(&[2.0], |x: &[Dual], steps| vec![x[0] * 0.0 + decayed(&[1.0.into()], steps)]).steps(20);
    negative_amount_upsets_finer_steps: "ppp" "" with_adjoint(&[0.0], |x: &[Dual], steps| {
        let wrong_root = step(steps > 20 && x[0].value < -1e-4 / steps as f64) * steps as f64;
        vec![decayed(&[x[0] + 1.0], steps) + wrong_root]
    }).steps(20);
    switch_just_passed: "ppp" "" snapped(0.385, -0.5, 100);
    switch_just_out_of_reach: "ppp" "" snapped(-0.63, -0.5, 100);
    switch_spoils_the_order: "fpf" "order-below-declared"
        with_adjoint(&[0.2], rk4(|x, _| -x * 0.3 + 1.0 - step(x.value > 0.38) * 0.5)).steps(50).order(4);
    switch_out_of_reach_keeps_the_order: "ppp" ""
        with_adjoint(&[1.0], rk4(|x, _| x - step(x.value > 2.75) * 0.5)).steps(10).order(4);
    switch_time_early_in_the_window: "ppf" "snapped-switch"
        with_adjoint(&[0.0, 0.004], euler(|x, t| vec![step(t < x[1].value), 0.0.into()])).steps(100);
    switch_on_a_large_offset: "ppf" "snapped-switch"
        with_adjoint(&[288.0], euler(|x, _| vec![step(x[0].value < 288.4) + 1.0])).steps(50);
    narrow_regime: "ppf" "snapped-switch" pressure(50.0, 0.413, 0.4, 1.0);
    very_narrow_regime: "ppf" "snapped-switch" pressure(0.9, 0.413, 0.4, 1.0);
    narrow_regime_of_two_percent: "ppf" "snapped-switch" pressure(50.0, 0.413, 0.98, 1.0);
    edge_of_a_narrow_regime: "ppf" "snapped-switch" pressure(50.0, 0.031, 0.4, 1.0);
    narrow_regime_just_passed: "ppp" "" pressure(50.0, -0.1, 0.4, 1.0);
    narrow_regime_just_out_of_reach: "ppp" "" pressure(50.0, 1.2, 0.4, 1.0);
    narrow_regime_with_its_jump: "pfp" "coarse-grain-adjoint" pressure(50.0, 0.413, 0.4, 0.4);
    narrow_regime_with_a_wrong_jump: "pff" "" pressure(50.0, 0.413, 0.4, 0.41);
    narrow_regime_in_one_cell_of_many: "ppf" "snapped-switch"
        with_tangent(&field_of(100, |z| 273.2 + 20.0 * z), euler(|x, _| {
            x.iter().map(|x| step(x.value < 273.15) * 0.06 - 0.1).collect()
        })).steps(20);
    narrow_regime_in_a_steep_cost: "ppf" "snapped-switch" with_adjoint(&[5000.2], |x: &[Dual], steps| {
        let end = euler(|x, _| vec![-step(x[0].value > 0.58) * 0.1 + 1.0])(&[x[0] - 5000.0], steps)[0];
        vec![end * end]
    }).steps(30);
    narrow_regime_of_a_weak_input: "ppf" "snapped-switch" with_adjoint(&[1e-3], |x: &[Dual], steps| {
        let rise = euler(|x, _| vec![-step(x[0].value > 1.0004e-3) * 5e-7 + 1e-6]);
        vec![rise(x, steps)[0] + 1.0]
    }).steps(30);
    switches_only_within_a_raised_scale: "ppp" "trouble-nearby" with_adjoint(&[1e-3], |x: &[Dual], steps: usize| {
        let beyond = (x[0].value - 1.3e-3).max(0.0) + 0.2 * (x[0].value - 0.7e-3).min(0.0);
        vec![x[0] + 1.0 + (beyond * (100 * steps) as f64).trunc() / (100 * steps) as f64]
    }).steps(30);
    narrow_regime_beside_a_time_level: "ppp" "" interpolated(300.0, 2e-4);
    switch_beside_a_time_level: "ppp" "" interpolated(1.0, 2e-4);
    switch_in_one_cell_of_many: "ppf" "snapped-switch" one_switched_cell(400, 123);
    switch_in_single_precision: "ppf" "snapped-switch" with_adjoint(&[0.2], |x: &[Dual], steps: usize| {
        let rate = |x: Dual| if x.value > 0.38 { 0.5 } else { 1.0 } / steps as f64;
        vec![(0..steps).fold(x[0].single(), |x, _| (x + rate(x)).single())]
    }).steps(100).single_precision();
    switch_smoothed_over_one_step: "ppf" "" with_adjoint(&[0.2], |x: &[Dual], steps: usize| {
        let dt = 1.0 / steps as f64;
        vec![(0..steps).fold(x[0], |x, _| x + (-((x - 0.38) / (0.2 * dt)).tanh() * 0.25 + 0.75) * dt)]
    }).steps(50);
    switch_smoothed_over_a_fixed_width: "ppp" ""
        with_adjoint(&[0.2], euler(|x, _| vec![-((x[0] - 0.38) * 100.0).tanh() * 0.25 + 0.75])).steps(50).order(1);
    clock_at_a_third: "ppp" ""
        with_adjoint(&[0.2], euler(|_, t| vec![step(t > 1.0 / 3.0)])).steps(100).order(1);
    clock_with_decay: "ppp" ""
        with_adjoint(&[1.0], euler(|x, t| vec![-x[0] + step(t > 0.7137)])).steps(30).order(1);
    clock_with_fast_decay: "ppp" ""
        with_adjoint(&[1.0], euler(|x, t| vec![-x[0] * 5.0 + step(t > 0.6180339)])).steps(64).order(1);
    kink_in_the_field: "ppp" ""
        with_adjoint(&[0.2], euler(|x, _| vec![-(x[0] - 0.5).max(0.0) + 1.0])).steps(40).order(1);
    chatter: "ppf" "snapped-switch"
        with_adjoint(&[0.3], euler(|x, _| vec![(-x[0].value.signum()).into()])).steps(100);
    chatter_with_the_sliding_derivative: "pfp" "coarse-grain-adjoint"
        with_adjoint(&[0.3], |x: &[Dual], steps| {
            vec![euler(|x, _| vec![(-x[0].value.signum()).into()])(x, steps)[0].skewed(0.0)]
        }).steps(100);

    smooth: "ppp" "" with_adjoint(&[1.0, 0.0], pendulum()).steps(100).order(1);
    smooth_with_one_step: "ppp" "" with_adjoint(&[1.0], rk4(|x, t| -x * x + t)).steps(1).order(4);
    smooth_beyond_rounding: "ppp" "" with_adjoint(&[1.0], rk4(|x, t| -x * x + t)).steps(2000).order(4);
    at_an_equilibrium: "ppp" "" with_adjoint(&[0.0, 0.0], pendulum()).steps(50).order(1);
    fast_dependence: "ppp" ""
        with_adjoint(&[1.0], |x: &[Dual], n| euler(|x, _| vec![-x[0]])(&[(x[0] * 500.0).sin()], n)).steps(20);
    fast_decay: "ppp" "" with_adjoint(&[1.0], euler(|x, _| vec![-x[0] * 30.0])).steps(100).order(1);
    coarse_oscillator: "??p" ""
        with_tangent(&[1.0, 0.0], euler(|x, _| vec![x[1] * 12.0, -x[0] * 12.0])).steps(30).order(1);
    cost_at_its_minimum: "ppp" "" with_adjoint(&[1.0], |x: &[Dual], steps| {
        let decay = euler(|x, _| vec![-x[0]]);
        let miss = decay(x, steps)[0] - decay(&[1.0.into()], steps)[0];
        vec![miss * miss]
    }).steps(50).order(1);
    wrong_cost_at_its_minimum: "sfs" "wrong-slope"
        with_adjoint(&[1.0], |x: &[Dual], _| vec![((x[0] - 1.0) * (x[0] - 1.0)).skewed(0.5)]);
    constant: "ipi" "steps-ignored" with_adjoint(&[1.0], |_: &[Dual], _| vec![3.0.into()]).steps(10);
    constant_field_with_rounded_slopes: "sps" "" with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0] * 3e-16 + 1.0; 100]);
    small_slope_on_a_large_offset: "sps" "" with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0] * 1e-10 + 1.0]);
    wrong_in_a_tiny_branch: "sfs" "wrong-slope"
        with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0].skewed(if (x[0].value - 1.0).abs() < 1e-8 { 0.5 } else { 1.0 })]);
    conservation_residual: "ppp" "" with_adjoint(&[0.3, 0.9], |x: &[Dual], steps| {
        let end = euler(|x, _| vec![x[1] - x[0], x[0] - x[1]])(x, steps);
        vec![end[0], end[0] + end[1] - x[0] - x[1]]
    }).steps(50).order(1);
    increments_that_are_only_rounding: "sps" "" with_adjoint(&field_of(12, |z| 0.011 + z / 70.0), |x: &[Dual], _| {
        let after = |(i, &q): (usize, &Dual)| if i < 4 { q * 0.9 + x[i + 1] * 0.1 } else { q * 1.37 / 1.37 };
        x.iter().enumerate().map(after).zip(x).map(|(after, &before)| after - before).collect()
    });
    short_chaos: "ppp" "" lorenz(1.0);
    long_chaos: "i?i" "sensitive-window" lorenz(16.0);
    middling_chaos: "???" "" lorenz(7.0);
    very_long_chaos: "i?i" "" lorenz(50.0);
    damping_per_step: "fpi" "no-convergence"
        with_adjoint(&[1.0], |x: &[Dual], n: usize| vec![(0..n).fold(x[0], |x, _| x * (0.998 + 0.5 / n as f64))]).steps(100);
    strong_damping_per_step: "fpi" "no-convergence"
        with_adjoint(&[1.0], |x: &[Dual], n: usize| vec![(0..n).fold(x[0], |x, _| x * 0.98 + 1.0 / n as f64)]).steps(100);
    sum_without_dt: "fpi" "no-convergence"
        with_adjoint(&[1.0], |x: &[Dual], n: usize| vec![x[0] * (n + 1) as f64]).steps(20);
    wrong_window: "fp?" "wrong-limit" with_adjoint(&[1.0], euler(|x, _| vec![-x[0] * 1.001]))
        .steps(100).exact(|x| vec![x[0] * (-1.0_f64).exp()]);
    right_window: "ppp" "" with_adjoint(&[1.0], euler(|x, _| vec![-x[0]]))
        .steps(10).exact(|x| vec![x[0] * (-1.0_f64).exp()]);
    derivative_with_a_fixed_dt: "ppf" "wrong-limit-slope" with_adjoint(&[1.0], |x: &[Dual], steps: usize| {
        vec![(0..steps).fold(x[0], |x, _| x - (x / steps as f64).skewed(steps as f64 / 50.0))]
    }).steps(50);

    order_that_fades: "ipp" "order-fades"
        with_adjoint(&[1.0], |x: &[Dual], n: usize| vec![x[0] * (1.0 + (0.04 + 100.0 / n as f64) / (100 * n) as f64)])
            .steps(100).order(2);
    order_that_never_settles: "i??" "convergence-unclear"
        with_adjoint(&[1.0], |x: &[Dual], n: usize| vec![x[0] * (1.0 + f64::from(n.ilog2() % 3) / 100.0)]).steps(8);
    smooth_order_too_low: "fpp" "order-below-declared"
        with_tangent(&[1.0, 2.0], euler(|x, _| vec![-x[0] * x[1], x[0]])).steps(40).order(2).outputs(["u", "v"]);
    order_too_low_in_the_second_output: "fpp" "order-below-declared"
        with_adjoint(&[1.0], |x: &[Dual], n: usize| [n * n, n].map(|n| x[0] + x[0] / n as f64).to_vec()).steps(20).order(2);
    true_jump_at_x0: "ppi" "jump-in-limit"
        with_adjoint(&[1.0], |x: &[Dual], n| vec![decayed(x, n) + step(x[0].value > 1.0)]).steps(2);
    true_jump_beside_x0: "ppp" "trouble-nearby"
        with_adjoint(&[1.0], |x: &[Dual], n| vec![decayed(x, n) + step(x[0].value > 1.0001)]).steps(2);
    ripples_one_step_wide: "ppf" "slope-does-not-settle" with_adjoint(&[1.0], |x: &[Dual], n: usize| {
        let phase = x[0] * (40 * n) as f64 - (x[0].value * (40 * n) as f64).floor();
        vec![x[0] + phase * (-phase + 1.0) * (phase * -2.0 + 1.0) / (40 * n) as f64]
    }).steps(1);
    tiny_slope_on_a_large_value: "ppp" "" with_adjoint(&[1.0], |x: &[Dual], n| vec![decayed(x, n) * 1e-12 + 1.0]).steps(4);
    defined_only_at_x0: "?ii" "no-room"
        with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0] * if x[0].value == 1.0 { 1.0 } else { f64::NAN }]).steps(4);
    derivative_nan_at_finer_steps: "ppf" "derivative-not-finite"
        with_adjoint(&[1.0], |x: &[Dual], n| vec![decayed(x, n).skewed(if n > 4 { f64::NAN } else { 1.0 })]).steps(4);
    untransposed: "sfs" "transpose-mismatch"
        with_tangent(&[1.0, 2.0], |x: &[Dual], _| vec![x[0] + x[1] * 3.0, x[1]]).adjoint(|_, w, _| vec![w[0] + 3.0 * w[1], w[1]]);
    adjoint_that_ignores_its_seed: "sfs" "derivative-not-linear"
        Model::new([1.5], |x, _| vec![x[0] * x[0]]).adjoint(|x, _, _| vec![2.0 * x[0]]);
    adjoint_that_accumulates: "sfs" "derivative-not-repeatable" {
        let mut sum = 0.0;
        Model::new([1.5], |x, _| x.to_vec()).adjoint(move |_, ybar, _| { sum += ybar[0]; vec![sum] })
    };
    forward_that_remembers: "fii" "forward-not-repeatable" {
        let mut last = 0.0;
        Model::new([1.5], move |x, _| vec![x[0] + 1e-6 * std::mem::replace(&mut last, x[0])])
            .adjoint(|_, ybar, _| ybar.to_vec()).steps(4)
    };
    shortcut_at_zero: "sfs" "wrong-at-exact-value"
        with_adjoint(&[0.0, 3.0], |x: &[Dual], _| vec![if x[0].value == 0.0 { 0.0.into() } else { x[0] * x[1] }]);
    continuous_adjoint: "pfp" "continuous-adjoint"
        with_tangent(&[1.0], |x: &[Dual], n: usize| {
            euler(|x, _| vec![-x[0]])(x, n).into_iter().map(|y| y.skewed(1.0 + 1.0 / n as f64)).collect()
        }).steps(20);

    median_of_a_tie: "sps" "not-smooth-at-x0" with_adjoint(&[1.0; 3], |x: &[Dual], _| {
        vec![x[0].max(x[1]).min(x[0].min(x[1]).max(x[2]))]
    });
    limiter_on_a_flat_field: "sps" "not-smooth-at-x0" with_tangent(&[2.0; 12], |x: &[Dual], _| {
        x.windows(3).map(|w| w[0].max(w[1]).min(w[0].min(w[1]).max(w[2]))).collect()
    });
    one_wrong_branch_of_a_kink: "sfs" "wrong-slope"
        with_adjoint(&[0.0], |x: &[Dual], _| vec![x[0].max((-x[0]).skewed(0.9))]);
    root_near_its_edge: "sps" "" with_adjoint(&[1.0 + 1e-7], |x: &[Dual], _| vec![(x[0] - 1.0).sqrt()]);
    zeros_on_the_edge: "ppp" "" with_tangent(&field_of(30, |z| (z - 0.5).max(0.0)), |x: &[Dual], steps| {
        let valid = x.iter().all(|x| x.value >= 0.0);
        let end = euler(|x, _| x.iter().map(|&x| -x * x).collect())(x, steps);
        end.into_iter().map(|y| y * if valid { 1.0 } else { f64::NAN }).collect()
    }).steps(10);
    hidden_single_precision: "ppp" "" with_adjoint(&[1.0], |x: &[Dual], steps: usize| {
        vec![(0..steps).fold(x[0].single(), |x, _| (x - x * x / steps as f64).single()) * 0.1]
    }).steps(20).order(1);
    one_term_in_single_precision: "s?s" "" with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0] + x[0].sin().single()]);
    wrong_in_single_precision: "sfs" "wrong-slope"
        with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0].single().sin().single().skewed(1.01)]).single_precision();
    halving_iteration: "s?s" "" iteration(1.0, 0.5, 1e-4);
    fast_iteration: "s?s" "" iteration(0.7, 0.1, 1e-4);
    slow_iteration: "s?s" "" iteration(3.0, 0.9, 1e-4);
    tight_iteration: "sps" "" iteration(1.0, 0.5, 1e-13);

    wrong_for_a_tiny_input: "sfs" "wrong-slope"
        with_adjoint(&[1.0, 1e-13], |x: &[Dual], _| vec![x[0].sin() + x[1].skewed(1.001)]);
    wrong_in_a_tiny_sensitivity: "sfs" "wrong-slope"
        with_adjoint(&[1.0], |x: &[Dual], _| vec![x[0].skewed(1.1) * 1e-11 + 1.0]);
    wrong_in_the_tail_of_a_blob: "sfs" "wrong-slope"
        with_adjoint(&field_of(60, |z| (-300.0 * z * z).exp()), |x: &[Dual], _| {
            vec![x[..59].iter().fold(x[59].skewed(0.0), |sum, &x| sum + x * (x + 1.0))]
        });
    wrong_only_away_from_rest: "sfs" "wrong-slope"
        with_tangent(&[0.0, 0.0], |x: &[Dual], _| vec![x[0] + (x[0] * x[1]).skewed(0.0), x[1]]);
    wrong_by_a_millionth_in_one_cell: "sfs" "wrong-slope"
        with_tangent(&field_of(10_000, |z| 2.0 + z), |x: &[Dual], _| {
            x.iter().enumerate().map(|(i, x)| x.sin().skewed(if i == 777 { 1.000_001 } else { 1.0 })).collect()
        });
}
