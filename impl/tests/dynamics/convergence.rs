//! Orders of convergence, against a far finer run of the located classical scheme. The fixtures
//! make the same claims against closed forms.

use std::sync::Arc;

use rstest::rstest;
use saltus_impl::Linearization::{CoarseGrain, Conventional, Generalized};
use saltus_impl::model::{Xu, ZhengDai};
use saltus_impl::scheme::*;
use saltus_impl::{Integral, Linearization, Npe, Output, Problem, Scheme, Switch};

use crate::support::*;

/// The orders of the output and of its tangent between `steps` and 16 times as many.
///
/// The error at one input is a sawtooth in the step, so each is an rms over inputs and over
/// several numbers of steps.
fn orders(case: &Case, mut problem: Problem, output: &Output, steps: usize) -> [f64; 2] {
    let dx = scatter(case.x0.len(), 2.0);
    let mut truth = match case.model.switches() {
        Some(_) => case.problem(RungeKutta::classical(), Switch::Located, Generalized),
        None => case.problem(RungeKutta::classical(), Switch::Snapped, Conventional),
    };
    let run = |problem: &mut Problem, x0: &[f64], steps| {
        let grid = grid(case.end, steps);
        [problem.forward(x0, &grid, output), problem.tangent(x0, &dx, &grid, output)]
            .map(Result::unwrap)
    };
    let mut squares = [[0.0; 2]; 2];
    for sample in 0..6 {
        let x0 = shifted(&case.x0, 0.01, &scatter(dx.len(), sample as f64));
        let exact = run(&mut truth, &x0, 2000);
        for (squares, steps) in squares.iter_mut().zip([steps, 16 * steps]) {
            let found = run(&mut problem, &x0, steps + steps * sample / 16);
            (0..2).for_each(|k| squares[k] += distance(&found[k], &exact[k]).powi(2));
        }
    }
    [0, 1].map(|k| (squares[0][k] / squares[1][k]).log2() / 8.0)
}

/// Over a factor of 16, a sawtooth that changes an error by 3 moves the order by 0.4.
#[track_caller]
fn assert_order(found: f64, expected: u32) {
    assert!((found - f64::from(expected)).abs() < 0.4, "order {found}, not {expected}");
}

#[rstest]
#[case(RungeKutta::euler(), 1)]
#[case(RungeKutta::heun(), 2)]
#[case(RungeKutta::classical(), 4)]
#[case(AdamsBashforth, 2)]
#[case(AdamsBashforthMoulton::new(), 2)]
#[case(Implicit::backward_euler(), 1)]
#[case(Implicit::theta(0.5).unwrap(), 2)]
#[case(Implicit::theta(0.9).unwrap(), 1)]
#[case(Implicit::bdf2(), 2)]
#[case(Implicit::adams_moulton(), 2)]
#[case(Leapfrog::new(0.0).unwrap(), 2)]
#[case(Leapfrog::new(0.3).unwrap(), 1)]
fn a_scheme_has_its_declared_order(#[case] scheme: impl Scheme, #[case] order: u32) {
    let case = Case { end: 1.0, ..Case::forced() };
    let problem = case.problem(scheme, Switch::Snapped, Conventional);
    assert_eq!(problem.order(), Some(order));
    orders(&case, problem, &LAST, 40).into_iter().for_each(|found| assert_order(found, order));
}

#[rstest]
fn a_located_switch_keeps_the_order_of_state_integral_and_their_derivatives(
    #[values(
        Case::ball(),
        Case::block(),
        Case::planar(),
        Case::crossing_disc(),
        Case::sliding_disc()
    )]
    case: Case,
    #[values(RungeKutta::heun(), RungeKutta::classical())] scheme: RungeKutta,
) {
    let (order, problem) = (scheme.order(), case.problem(scheme, Switch::Located, Generalized));
    assert_eq!(problem.order(), Some(order));
    for output in [LAST, Output::Integral(Integral::new(Arc::new(Kinked)))] {
        let found = orders(&case, problem.clone(), &output, 30);
        assert!(found.iter().all(|found| *found > f64::from(order) - 0.4), "{found:?}");
    }
}

#[rstest]
fn an_interpolated_switch_has_order_two_at_most(
    #[values(Case::ball(), Case::planar(), Case::crossing_disc())] case: Case,
) {
    let problem = case.problem(RungeKutta::classical(), Switch::Interpolated, Generalized);
    assert_eq!(problem.order(), Some(2));
    let [state, tangent] = orders(&case, problem, &LAST, 40);
    assert_order(state, 2);
    // The error of the interpolation is a sawtooth of height h², so its slope is of size h.
    assert_order(tangent, 1);
}

#[rstest]
fn only_the_coarse_grain_tangent_of_a_snapped_switch_converges(
    #[values(
        Case::ball(),
        Case::planar(),
        Case::crossing_disc(),
        Case::block(),
        Case::sliding_disc()
    )]
    case: Case,
) {
    let problem = |how| case.problem(RungeKutta::heun(), Switch::Snapped, how);
    assert_eq!(problem(CoarseGrain).order(), Some(1));
    let coarse = orders(&case, problem(CoarseGrain), &LAST, 200);
    let conventional = orders(&case, problem(Conventional), &LAST, 200);
    assert_eq!(coarse[0], conventional[0]);
    assert_order(coarse[0], 1);
    assert_order(conventional[1], 0);
    // Chatter slows as a slide ends, and its last turn can be √h from the end.
    assert!(coarse[1] > if case.slides { 0.4 } else { 0.6 }, "{coarse:?}");
}

#[rstest]
fn the_npe_tangent_follows_a_crossing_with_no_slide(
    #[values(
        Case::new(ZhengDai::default(), &[30.0], 1.0),
        Case::new(ZhengDai { g: -0.2, threshold: 1.0, ..ZhengDai::default() }, &[0.9], 1.0),
        Case::new(Xu::default(), &[0.2], 1.0)
    )]
    case: Case,
    #[values(Npe::Corrected, Npe::Truncated)] form: Npe,
) {
    let problem = case.problem(RungeKutta::euler(), Switch::Snapped, Linearization::Npe(form));
    let mut truth = case.problem(RungeKutta::classical(), Switch::Located, Generalized);
    let slope = |problem: &mut Problem, steps| {
        problem.adjoint(&case.x0, &[1.0], &grid(case.end, steps), &LAST).unwrap()
    };
    let exact = slope(&mut truth, 200);
    // First order, with rates of up to 5 and steps of 1e-4.
    assert_near(&slope(&mut problem.clone(), 10_000), &exact, 3e-3 * exact[0].abs());
}
