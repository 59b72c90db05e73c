//! What must hold for every method. The submodules test each one's own rules.

mod bundle;
mod lbfgs;
mod line_search;
mod nonsmooth;

use std::convert::Infallible;

use rstest::rstest;

use super::*;

fn run_within(
    method: Method,
    start: &[f64],
    limits: Limits,
    mut cost: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> Minimisation {
    let Ok(run) = method.minimise(start, limits, |x, slope| Ok::<_, Infallible>(cost(x, slope)));
    run
}

fn run(method: Method, start: &[f64], cost: impl FnMut(&[f64], &mut [f64]) -> f64) -> Minimisation {
    run_within(method, start, Limits::default(), cost)
}

fn scalar(cost: impl Fn(f64) -> (f64, f64)) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, gradient| {
        let (cost, slope) = cost(x[0]);
        gradient[0] = slope;
        cost
    }
}

fn rosenbrock(x: &[f64], gradient: &mut [f64]) -> f64 {
    gradient.fill(0.0);
    let mut cost = 0.0;
    for i in 1..x.len() {
        let (valley, offset) = (x[i] - x[i - 1].powi(2), 1.0 - x[i - 1]);
        cost += 100.0 * valley * valley + offset * offset;
        gradient[i] += 200.0 * valley;
        gradient[i - 1] -= 400.0 * valley * x[i - 1] + 2.0 * offset;
    }
    cost
}

fn liu_nocedal() -> Method {
    Method::Lbfgs(Lbfgs::new(Rules::LiuNocedal))
}

fn lbfgs_b() -> Method {
    Method::Lbfgs(Lbfgs::new(Rules::LbfgsB))
}

fn bundle() -> Method {
    Method::Bundle(Bundle::default())
}

fn dilation() -> Method {
    Method::SpaceDilation(SpaceDilation::default())
}

fn methods() -> [Method; 4] {
    [liu_nocedal(), lbfgs_b(), bundle(), dilation()]
}

#[test]
fn the_history_descends_to_the_minimum_and_counts_every_call() {
    for method in methods() {
        let mut calls = 0;
        let limits = Limits { keep_points: true, ..Limits::default() };
        let run = run_within(method, &[-1.2, 1.0], limits, |x, gradient| {
            calls += 1;
            rosenbrock(x, gradient)
        });
        assert!(run.stop.is_convergence() && run.cost < 1e-6, "{method:?}: {run:?}");
        assert_eq!(run.evaluations, calls);
        assert_eq!((&run.history[0].x[..], run.history[0].evaluations), (&[-1.2, 1.0][..], 1));
        assert_eq!(run.history.last().unwrap().x, run.x);
        assert!(run.history.is_sorted_by(|a, b| a.cost >= b.cost && a.evaluations < b.evaluations));
        for iterate in &run.history {
            let mut gradient = [0.0; 2];
            assert_eq!(iterate.cost, rosenbrock(&iterate.x, &mut gradient));
            assert_eq!(iterate.gradient_norm, crate::vector::norm(&gradient));
        }
    }
}

#[test]
fn limits_are_kept_and_named() {
    for method in methods() {
        let within = |limits| run_within(method, &[-1.2, 1.0], limits, rosenbrock);
        let run = within(Limits { iterations: 3, ..Limits::default() });
        assert_eq!((run.stop, run.history.len()), (Stop::IterationLimit, 4));
        assert!(run.history[0].x.is_empty());
        let run = within(Limits { evaluations: 7, ..Limits::default() });
        assert_eq!((run.stop, run.evaluations), (Stop::EvaluationLimit, 7));
    }
}

#[test]
fn a_stationary_first_guess_is_the_answer() {
    for method in methods() {
        let run = run(method, &[1.0, 1.0], rosenbrock);
        assert_eq!((run.stop, run.evaluations, run.x), (Stop::Stationary, 1, vec![1.0, 1.0]));
    }
}

#[test]
fn an_error_from_the_cost_ends_the_run() {
    for method in methods() {
        let mut calls = 0;
        let result = method.minimise(&[-1.2, 1.0], Limits::default(), |x, gradient| {
            calls += 1;
            if calls == 5 { Err("crashed") } else { Ok(rosenbrock(x, gradient)) }
        });
        assert_eq!((result, calls), (Err("crashed"), 5));
    }
}

#[rstest]
#[case(0.0, f64::NAN, 1.0)]
#[case(0.0, f64::NEG_INFINITY, 1.0)]
#[case(0.0, 1.0, f64::NAN)]
#[case(f64::NAN, 1.0, 1.0)]
fn a_first_guess_that_is_not_finite_says_so(#[case] x: f64, #[case] cost: f64, #[case] slope: f64) {
    for method in methods() {
        let run = run(method, &[x], scalar(|_| (cost, slope)));
        assert!(run.stop == Stop::NotFinite && run.cost.is_nan() && run.history.is_empty());
    }
}

#[test]
fn a_step_out_of_the_domain_is_taken_back() {
    for method in methods() {
        let run = run(method, &[0.5], scalar(|x| (x - 0.01 * x.ln(), 1.0 - 0.01 / x)));
        assert!(run.stop.is_convergence() && (run.x[0] - 0.01).abs() < 1e-4, "{method:?}: {run:?}");
    }
}

#[rstest]
#[case::wrong_sign(|x: f64| (x * x, -2.0 * x))]
#[case::jump(|x: f64| (x * x + if x < 1.0 { 10.0 } else { 0.0 }, 2.0 * x))]
#[case::edge_of_the_domain(|x: f64| (if x < 1.0 { f64::NAN } else { x * x }, 2.0 * x))]
#[case::unbounded(|x: f64| (x, 1.0))]
fn failure_never_reads_as_convergence(#[case] cost: fn(f64) -> (f64, f64)) {
    for method in methods() {
        let run = run(method, &[2.5], scalar(cost));
        assert!(!run.stop.is_convergence(), "{method:?}: {}", run.stop);
        assert!(run.cost <= cost(2.5).0 && run.cost == cost(run.x[0]).0, "{method:?}");
    }
}

#[test]
fn a_stop_reads_as_words() {
    assert_eq!(Stop::LineSearchFailed.to_string(), "line search failed");
}
