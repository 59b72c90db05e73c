use proptest::prelude::*;
use rstest::rstest;
use saltus_oracle::xu::Linearization::{Conventional, Generalized};
use saltus_oracle::xu::{Comparison, Norm, Xu};

use crate::big::{Big, big, slope};
use crate::{assert_as_printed, assert_close, assert_refused, draws};

pub fn models() -> impl Strategy<Value = Xu> {
    let comparison = prop_oneof![Just(Comparison::Above), Just(Comparison::AtOrAbove)];
    (0.5..2.0, -0.9..0.9, -0.5..0.5, comparison, 0.5..2.0).prop_map(
        |(f, ratio, threshold, comparison, window)| Xu {
            f,
            g: ratio * f,
            threshold,
            comparison,
            window,
        },
    )
}

/// The initial state whose switch comes at this fraction of the window.
pub fn start(model: &Xu, fraction: f64) -> f64 {
    model.threshold - fraction * model.window * model.f
}

fn switch_time(model: &Xu, x0: &Big) -> Big {
    (big(model.threshold) - x0) / model.f
}

/// The state `t` after `x0`: rise at F up to the threshold, and at F + G beyond it.
pub fn flow(model: &Xu, x0: &Big, t: &Big) -> Big {
    let free = x0 + t * model.f;
    let from = x0.max(&big(model.threshold));
    if free < from { free } else { &from + (free - &from) * (big(model.f) + model.g) / model.f }
}

/// Milne's open rule between the switch times, which is exact for a piecewise quadratic.
fn integral(model: &Xu, starts: [&Big; 2], from: f64, f: impl Fn(&Big) -> Big) -> Big {
    let [a, b] = starts.map(|x0| switch_time(model, x0).max(&big(from)).min(&big(model.window)));
    let piece = |cut: &[Big]| {
        let width = &cut[1] - &cut[0];
        let at = |fraction: f64| f(&(&cut[0] + &width * fraction));
        (at(0.25) * 2.0 - at(0.5) + at(0.75) * 2.0) * &width / 3.0
    };
    [big(from), a.min(&b), a.max(&b), big(model.window)].windows(2).map(piece).sum()
}

proptest! {
    #![proptest_config(draws(200))]

    #[test]
    fn states_tangents_and_response_adjoints(
        model in models(), tau in -0.5..1.5, t in 0.0..1.0, earlier in 0.0..1.0,
    ) {
        let (x0, t) = (start(&model, tau), t * model.window);
        let solution = model.solve(x0)?;
        assert_close(solution.switch_time(), tau * model.window);
        assert_close(solution.state(t)?, flow(&model, &big(x0), &big(t)));
        assert_close(solution.tangent(Generalized, t)?, slope(|x| flow(&model, &x, &big(t)), big(x0)));
        assert_eq!(solution.tangent(Conventional, t)?, 1.0);

        let s = earlier * t;
        let restarted = slope(|x| flow(&model, &x, &(big(t) - s)), flow(&model, &big(x0), &big(s)));
        assert_close(solution.response_adjoint(Generalized, t, s)?, restarted);
        assert_eq!(solution.response_adjoint(Generalized, s, t)?, 0.0);
        assert_eq!(solution.response_adjoint(Generalized, t, t)?, 1.0);
    }

    #[test]
    fn costs_gradients_and_cost_adjoints(
        model in models(), tau in -0.5..1.5, observed_tau in -0.5..1.5, t in 0.0..1.0,
    ) {
        let (x0, observed) = (start(&model, tau), start(&model, observed_tau));
        let solution = model.solve(x0)?;
        let truth = |t: &Big| flow(&model, &big(observed), t);
        let cost_from = |from: f64, x: Big| {
            let misfit = |t: &Big| flow(&model, &x, &(t - from)) - truth(t);
            integral(&model, [&(&x - big(from) * model.f), &big(observed)], from, |t| misfit(t).squared())
        };
        assert_close(solution.cost(observed)?, cost_from(0.0, big(x0)));
        assert_close(solution.cost_gradient(Generalized, observed)?, slope(|x| cost_from(0.0, x), big(x0)));

        let t = t * model.window;
        let restarted = slope(|x| cost_from(t, x), flow(&model, &big(x0), &big(t)));
        assert_close(solution.cost_adjoint(Generalized, observed, t)?, restarted);
        let misfit = |t: &Big| (flow(&model, &big(x0), t) - truth(t)) * 2.0;
        let conventional = integral(&model, [&big(x0), &big(observed)], t, misfit);
        assert_close(solution.cost_adjoint(Conventional, observed, t)?, conventional);
    }

    #[test]
    fn relative_differences(
        model in models(), tau in -0.5..1.5, decades in -12.0..0.5, negative: bool, generalized: bool,
    ) {
        let x0 = big(start(&model, tau));
        let dx0 = 10f64.powf(decades) * if negative { -1.0 } else { 1.0 };
        let moved = &x0 + dx0;
        let change = |t: &Big| flow(&model, &moved, t) - flow(&model, &x0, t);
        let growth = |t: &Big| {
            let switched = big(0.0) < switch_time(&model, &x0) && switch_time(&model, &x0) < *t;
            if generalized && switched { big(model.g) / model.f + 1.0 } else { big(1.0) }
        };
        let ratio = |size: fn(&Big) -> Big| f64::from(
            integral(&model, [&x0, &moved], 0.0, |t| size(&(growth(t) * dx0 - change(t))))
                / integral(&model, [&x0, &moved], 0.0, |t| size(&change(t)))
        );
        let linearization = if generalized { Generalized } else { Conventional };
        let solution = model.solve(start(&model, tau))?;
        assert_close(solution.relative_difference(linearization, Norm::L1, dx0)?, ratio(Big::abs));
        assert_close(solution.relative_difference(linearization, Norm::L2, dx0)?, ratio(Big::squared).sqrt());
    }
}

#[rstest]
#[case(0.1, "0.00493333", "0.094500", "0.133000")]
#[case(0.2, "0.01806667", "0.164000", "0.256000")]
fn reference_costs(
    #[case] x0: f64,
    #[case] cost: &str,
    #[case] gradient: &str,
    #[case] limit: &str,
) {
    let solution = Xu::default().solve(x0).unwrap();
    assert_as_printed(solution.cost(0.0).unwrap(), cost);
    assert_as_printed(solution.cost_gradient(Generalized, 0.0).unwrap(), gradient);
    assert_as_printed(solution.cost_gradient(Conventional, 0.0).unwrap(), limit);
}

#[test]
fn reference_relative_differences() {
    let solution = Xu::default().solve(0.0).unwrap();
    let rd =
        |linearization, dx0| solution.relative_difference(linearization, Norm::L2, dx0).unwrap();
    assert_as_printed(rd(Generalized, 1e-3), "0.012485");
    assert_as_printed(rd(Generalized, 1e-4), "0.0039468");
    assert_as_printed(rd(Generalized, 1e-12) * 1e6, "0.39467");
    assert_as_printed(rd(Conventional, 1e-12), "0.53826");
}

#[rstest]
#[case::starts_on_the_threshold(0.5, Comparison::Above, 0.5)]
#[case::starts_on_the_threshold(0.5, Comparison::AtOrAbove, 1.0)]
#[case::ends_on_the_threshold(-0.5, Comparison::Above, 1.0)]
#[case::ends_on_the_threshold(-0.5, Comparison::AtOrAbove, 0.5)]
fn the_comparison_picks_the_side_of_a_kink(
    #[case] x0: f64,
    #[case] comparison: Comparison,
    #[case] expected: f64,
) {
    let model = Xu { threshold: 0.5, comparison, ..Xu::default() };
    assert_eq!(model.solve(x0).unwrap().tangent(Generalized, 1.0), Ok(expected));
    let beside = if comparison == Comparison::Above { x0 - 1e-15 } else { x0 + 1e-15 };
    let gradient = |x0| model.solve(x0).unwrap().cost_gradient(Generalized, 0.0).unwrap();
    assert_close(gradient(x0), gradient(beside));
}

#[rstest]
#[case(Xu { f: 0.0, g: 1.0, ..Xu::default() }, "assumes F > 0, but F = 0")]
#[case(Xu { g: -1.0, ..Xu::default() }, "F > -G, so that the solution crosses the threshold, but F = 1, G = -1")]
#[case(Xu { window: 0.0, ..Xu::default() }, "T > 0")]
#[case(Xu { threshold: f64::NAN, ..Xu::default() }, "finite values, but threshold = NaN")]
fn parameters_outside_the_assumptions(#[case] model: Xu, #[case] words: &str) {
    assert_refused(model.solve(0.1), words);
    assert_refused(model.grid(10), words);
}

#[test]
fn arguments_outside_the_assumptions() {
    let solution = Xu::default().solve(0.1).unwrap();
    assert_refused(Xu::default().solve(f64::INFINITY), "x0 = inf");
    assert_refused(solution.state(1.5), "0 <= t <= T");
    assert_refused(solution.tangent(Generalized, -0.1), "0 <= t <= T");
    assert_refused(solution.cost(f64::NAN), "observed = NaN");
    assert_refused(solution.cost(1e200), "range of f64");
    assert_refused(solution.relative_difference(Generalized, Norm::L2, 0.0), "other than 0");
}
