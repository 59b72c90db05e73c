//! Located events in the awkward places: several in a step, on a level, at the start, and during
//! a slide. The fields are polynomials in time, so the classical scheme is exact at any step.

use std::sync::Arc;

use proptest::prelude::*;
use rstest::rstest;
use saltus_impl::Linearization::{CoarseGrain, Conventional, Generalized};
use saltus_impl::model::*;
use saltus_impl::scheme::RungeKutta;
use saltus_impl::{Integral, Output, Switch};

use crate::support::*;

/// Adds `offset` to the field where `normal`·x > `level`.
pub fn switch(normal: [f64; 2], level: f64, offset: [f64; 2]) -> PlanarSwitch {
    PlanarSwitch { normal, level, speed: 0.0, matrix: [[0.0; 2]; 2], offset }
}

pub fn steady(offset: [f64; 2], switches: &[PlanarSwitch]) -> Planar {
    Planar { matrix: [[0.0; 2]; 2], offset, switches: switches.to_vec() }
}

pub const VACUUM: Ball =
    Ball { gravity: 2.0, drag: 0.0, restitution: 0.5, floor_amplitude: 0.0, floor_frequency: 0.0 };

/// The final state, and the columns of its Jacobian.
fn solve(mut problem: saltus_impl::Problem, x0: [f64; 2], end: f64, steps: usize) -> Vec<f64> {
    let grid = grid(end, steps);
    let columns =
        [[1.0, 0.0], [0.0, 1.0]].map(|dx| problem.tangent(&x0, &dx, &grid, &LAST).unwrap());
    [problem.forward(&x0, &grid, &LAST).unwrap(), columns.concat()].concat()
}

#[rstest]
fn a_ball_bounces_many_times_in_one_step(#[values(1, 2, 3, 23, 46)] steps: usize) {
    // It lands at 1, 2, 2.5, 2.75 and so on, and is at the top of that bounce at 2.8125.
    let found = solve(located(VACUUM), [1.0, 0.0], 2.8125, steps);
    assert_near(&found[..2], &[1.0 / 256.0, 0.0], 1e-13);
    assert_near(&found, &solve(located(VACUUM), [1.0, 0.0], 2.8125, 1000), 1e-10);
}

#[test]
fn a_ball_may_start_on_the_floor_going_either_way() {
    assert_near(&solve(located(VACUUM), [0.0, 1.0], 1.25, 1)[..2], &[0.0625, 0.0], 1e-14);
    assert_near(&solve(located(VACUUM), [0.0, -1.0], 0.25, 1)[..2], &[0.0625, 0.0], 1e-14);
}

#[rstest]
fn two_guards_in_one_step_act_in_their_order(
    #[values(Switch::Interpolated, Switch::Located)] how: Switch,
    #[values(false, true)] swapped: bool,
) {
    // x reaches 1 at t = 1, and then y, at twice its speed, reaches 2 at t = 1.5.
    let mut switches = [switch([1.0, 0.0], 1.0, [0.0, 1.0]), switch([0.0, 1.0], 2.0, [2.0, 0.0])];
    switches.rotate_left(swapped.into());
    let euler =
        |switch, how| problem(steady([1.0; 2], &switches), RungeKutta::euler(), switch, how);
    let expected = [6.0, 5.0, 2.0, 1.0, 1.0, 1.0];
    assert_near(&solve(euler(how, Generalized), [0.0; 2], 3.0, 1), &expected, 1e-14);
    assert_near(&solve(euler(how, Conventional), [0.0; 2], 3.0, 1)[2..], &[1., 0., 0., 1.], 0.0);
    let coarse = solve(euler(Switch::Snapped, CoarseGrain), [0.0; 2], 3.0, 1);
    assert_near(&coarse[2..], &expected[2..], 1e-14);
}

#[rstest]
fn guards_that_coincide_both_act(
    #[values(Switch::Interpolated, Switch::Located)] how: Switch,
    #[values(1, 2, 7)] steps: usize,
    #[values(0.3, 0.5, 0.7)] level: f64,
) {
    let model = steady([1.0, 0.0], &[switch([1.0, 0.0], level, [0.5, 1.0]); 2]);
    let found = solve(problem(model, RungeKutta::heun(), how, Generalized), [0.0; 2], 1.0, steps);
    assert_near(&found, &[2.0 - level, 2.0 - 2.0 * level, 2.0, 2.0, 0.0, 1.0], 1e-14);
}

#[rstest]
fn a_guard_is_entered_and_left_inside_one_step(#[values(1, 2, 3)] steps: usize) {
    // q = 0.75 + 2t - 2t² would pass 1 between t = 0.146 and 0.854.
    let model = ZhengDai { a: 4.0, b: 2.0, g: -5.0, threshold: 1.0 };
    let (mut problem, grid) = (located(model), grid(1.0, steps));
    assert_near(&problem.forward(&[0.75], &grid, &LAST).unwrap(), &[0.5], 1e-14);
    assert_near(&problem.adjoint(&[0.75], &[1.0], &grid, &LAST).unwrap(), &[0.0], 1e-14);
    assert_near(&problem.forward(&[0.499_999], &grid, &LAST).unwrap(), &[0.499_999], 1e-14);
    assert_near(&problem.forward(&[0.500_001], &grid, &LAST).unwrap(), &[0.5], 1e-14);
}

#[rstest]
#[case::goes_on([0.0, 0.5], [3.0, 0.0])]
#[case::ends_upward([0.0, 3.0], [3.0, 2.0])]
#[case::ends_downward([0.0, -3.0], [3.0, -2.0])]
fn a_slide_meets_another_guard(
    #[case] added: [f64; 2],
    #[case] end: [f64; 2],
    #[values(1, 4, 30)] steps: usize,
) {
    // y is pushed to 0 from both sides at speed 1, until x passes 2.
    let switches = [switch([0.0, 1.0], 0.0, [0.0, -2.0]), switch([1.0, 0.0], 2.0, added)];
    let found = solve(located(steady([1.0; 2], &switches)), [0.0, -0.7], 3.0, steps);
    assert_near(&found, &[end[0], end[1], 1.0, end[1], 0.0, 0.0], 1e-13);
}

#[rstest]
#[case::stays_stuck(0.5, [0.5, 0.0])]
#[case::moves_back(3.0, [1.0 + 2.0 * 1_f64.cos(), -2.0 * 1_f64.sin()])]
#[case::moves_on(-3.0, [-1.0 - 2.0 * 1_f64.cos(), 2.0 * 1_f64.sin()])]
fn a_block_may_start_at_rest(#[case] x: f64, #[case] end: [f64; 2]) {
    let block = Block { force: 0.0, ..Block::default() };
    assert_near(&solve(located(block), [x, 0.0], 1.0, 200)[..2], &end, 1e-10);
}

#[test]
fn a_side_that_runs_along_its_guard_holds_the_solution_there() {
    let mut problem = located(Xu { source: -1.0, ..Xu::default() });
    assert_near(&problem.forward(&[0.1], &grid(1.0, 7), &LAST).unwrap(), &[0.38], 1e-15);
}

/// x' = -x, reset from ½ to 1. Beside it, y' = 1 where x > ¾.
struct Sawtooth;

impl Model for Sawtooth {
    fn name(&self) -> &str {
        "the sawtooth"
    }

    fn dim(&self) -> usize {
        2
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        f.copy_from_slice(&[-at.x[0], f64::from(at.mode.is_on(1))]);
    }

    fn tangent(&self, _: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        df.copy_from_slice(&[-dx[0], 0.0]);
    }

    fn adjoint(&self, _: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        xbar.copy_from_slice(&[-fbar[0], 0.0]);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }
}

impl Switches for Sawtooth {
    fn count(&self) -> usize {
        2
    }

    fn guard(&self, guard: usize, _: f64, x: &[f64]) -> f64 {
        x[0] - [0.5, 0.75][guard]
    }

    fn guard_gradient(&self, _: usize, _: f64, _: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&[1.0, 0.0]);
        0.0
    }

    fn guard_curvature(&self, _: usize, _: f64, _: &[f64], _: Shift, out: &mut [f64]) -> f64 {
        out.fill(0.0);
        0.0
    }

    fn time_derivative(&self, _: Point, out: &mut [f64], _: &mut [f64]) {
        out.fill(0.0);
    }

    fn reset(&self, guard: usize) -> Option<&dyn Reset> {
        (guard == 0).then_some(self)
    }
}

impl Reset for Sawtooth {
    fn apply(&self, _: usize, _: f64, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[1.0, x[1]]);
    }

    fn tangent(&self, _: usize, _: f64, _: &[f64], by: Shift, out: &mut [f64]) {
        out.copy_from_slice(&[0.0, by.dx[1]]);
    }

    fn adjoint(&self, _: usize, _: f64, _: &[f64], rbar: &[f64], xbar: &mut [f64]) -> f64 {
        xbar.copy_from_slice(&[0.0, rbar[1]]);
        0.0
    }
}

#[rstest]
#[case(Switch::Located, Generalized, 1e-11)]
#[case(Switch::Interpolated, Generalized, 3e-3)]
#[case(Switch::Snapped, CoarseGrain, 1e-2)]
fn a_reset_can_turn_another_switch(
    #[case] switch: Switch,
    #[case] how: saltus_impl::Linearization,
    #[case] tolerance: f64,
) {
    let found = solve(problem(Sawtooth, RungeKutta::classical(), switch, how), [0.7, 0.], 0.5, 500);
    let decay = (-0.5_f64).exp();
    let expected = [1.4 * decay, 0.5 - 1.4_f64.ln(), 2.0 * decay, -1.0 / 0.7, 0.0, 1.0];
    assert_near(&found, &expected, tolerance);
}

#[test]
fn an_integral_keeps_a_strict_threshold() {
    // The state rests on the guard, where the switch is off.
    let model = steady([0.0; 2], &[switch([1.0, 0.0], 0.0, [0.0, 1.0])]);
    let integral = Output::Integral(Integral::new(Arc::new(vec![0.0; 2])));
    assert_eq!(located(model).forward(&[0.0; 2], &grid(1.0, 3), &integral), Ok(vec![0.0]));
}

proptest! {
    /// Leaving a slide is tangential, and a coarse scheme may then brush the guard again.
    #[test]
    fn no_slide_ends_in_an_error(
        [a, b] in prop::array::uniform(-0.6..0.6),
        steps in 20..120_usize,
        scheme in prop::sample::select(schemes_of_one_step()),
    ) {
        let zheng_dai = Case::new(ZhengDai::default(), &[2.0 + a], 1.0);
        let block = Case { x0: vec![a, b], end: 8.0, ..Case::block() };
        let disc = Case { x0: vec![0.5 + a / 3.0, b], ..Case::sliding_disc() };
        for case in [zheng_dai, block, disc] {
            let mut problem = case.problem(scheme.clone(), Switch::Located, Generalized);
            let outcome = problem.adjoint(&case.x0, &case.x0, &grid(case.end, steps), &LAST);
            prop_assert!(outcome.is_ok(), "{problem:?}: {outcome:?}");
        }
    }
}

fn schemes_of_one_step() -> Vec<RungeKutta> {
    vec![RungeKutta::euler(), RungeKutta::heun(), RungeKutta::classical()]
}
