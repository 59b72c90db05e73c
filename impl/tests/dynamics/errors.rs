//! Each way to fail has its own error.

use std::sync::Arc;

use rstest::rstest;
use saltus_impl::Linearization::{CoarseGrain, Conventional, Generalized};
use saltus_impl::Switch::{Interpolated, Located, Snapped};
use saltus_impl::model::*;
use saltus_impl::scheme::*;
use saltus_impl::{
    Cost, Error, Grid, Integral, Levels, Linearization, Output, Problem, Scheme, Switch, Weights,
};

use crate::events::{VACUUM, steady, switch};
use crate::support::*;

/// The error that all three sweeps end in.
#[track_caller]
fn failure(mut problem: Problem, x0: &[f64], end: f64, steps: usize) -> Error {
    let grid = grid(end, steps);
    let error = problem.forward(x0, &grid, &LAST).unwrap_err();
    assert_eq!(problem.tangent(x0, &vec![0.0; x0.len()], &grid, &LAST), Err(error.clone()));
    assert_eq!(problem.adjoint(x0, x0, &grid, &LAST), Err(error.clone()));
    error
}

#[track_caller]
fn assert_ends(error: &Error, kind: &str, time: f64, tolerance: f64) {
    assert_eq!(error.kind(), kind, "{error}");
    assert_near(&[error.time().unwrap()], &[time], tolerance);
    assert!(error.to_string().contains(&format!("t = {}", error.time().unwrap())));
}

#[rstest]
fn a_touch_is_grazing_between_levels_or_on_one(
    #[values(1, 2, 7, 100, 101)] steps: usize,
    #[values(-1e-14, 0.0, 1e-14)] nudge: f64,
) {
    // q = 0.5 + 2t - 2t² touches 1 at t = 0.5.
    let problem = located(ZhengDai { a: 4.0, b: 2.0, g: -5.0, threshold: 1.0 });
    assert_ends(&failure(problem, &[0.5 + nudge], 1.0, steps), "grazing", 0.5, 1e-6);
}

#[test]
fn a_snapped_crossing_against_the_field_has_no_coarse_grain_jump() {
    // Euler's step carries q over the guard, where the field without the switch has turned back.
    let model = ZhengDai { a: 4.0, b: 2.0, g: 5.0, threshold: 1.0 };
    for how in [CoarseGrain, LINEARIZATIONS[3]] {
        let mut problem = problem(model, RungeKutta::euler(), Snapped, how);
        let outcome = problem.adjoint(&[0.0], &[1.0], &grid(1.0, 1), &LAST);
        assert!(matches!(outcome, Err(Error::Grazing { time: 1.0, guard: 0, .. })), "{outcome:?}");
    }
}

#[rstest]
fn bounces_that_accumulate_are_endless(
    #[values(0.0, 0.1, 0.5, 0.9)] restitution: f64,
    #[values(3, 1000)] steps: usize,
) {
    let (ball, rest) = (Ball { restitution, ..VACUUM }, (1.0 + restitution) / (1.0 - restitution));
    // A hundred bounces leave 0.9¹⁰⁰ of the time.
    assert_ends(&failure(located(ball), &[1.0, 0.0], 20.0, steps), "endless-events", rest, 1e-3);
    let problem = problem(ball, RungeKutta::heun(), Interpolated, Generalized);
    assert_ends(&failure(problem, &[1.0, 0.0], 20.0, 20_000), "endless-events", rest, 0.1);
}

#[test]
fn a_slide_needs_a_located_switch_and_one_guard() {
    let switches = [switch([0.0, 1.0], 0.0, [0.0, -2.0]), switch([1.0, 0.0], 2.0, [-2.0, 0.0])];
    let model = steady([1.0; 2], &switches);
    let error = failure(located(model.clone()), &[0.0, -0.7], 3.0, 10);
    assert_ends(&error, "double-sliding", 2.0, 1e-14);
    assert!(error.to_string().contains("guards 0 and 1"));
    let problem = problem(model, RungeKutta::euler(), Interpolated, Generalized);
    assert_ends(&failure(problem, &[0.0, -0.7], 3.0, 10), "sliding", 0.7, 1e-14);
}

#[test]
fn a_singular_step_has_its_time() {
    let model = ZhengDai { a: 0.0, b: 1.0, g: 10.0, threshold: 0.25 };
    let error = failure(plain(model, Implicit::backward_euler()), &[0.0], 1.0, 10);
    assert_ends(&error, "singular", 0.4, 1e-15);
}

#[rstest]
fn a_blow_up_has_its_time(#[values(Snapped, Interpolated, Located)] switch: Switch) {
    // Each step multiplies x by 1e100.
    let model = Zhang { above: [1e100, 0.0], ..Zhang::default() };
    let problem = problem(model, RungeKutta::euler(), switch, Conventional);
    assert_ends(&failure(problem.with_memory(100), &[2.0], 9.0, 9), "blow-up", 4.0, 0.0);
}

#[test]
fn a_derivative_or_a_cost_can_blow_up_alone() {
    let mut problem = plain(Zhang { below: [1e100, 0.0], ..Zhang::default() }, RungeKutta::euler());
    let (grid, blow_up) = (grid(9.0, 9), |time| Err(Error::BlowUp { time }));
    assert_eq!(problem.tangent(&[0.0], &[1.0], &grid, &LAST), blow_up(4.0));
    assert_eq!(problem.adjoint(&[0.0], &[1.0], &grid, &LAST), blow_up(5.0));
    let cost = Output::Cost(Cost::new(Levels::All, vec![1e200]).unwrap());
    assert_eq!(problem.forward(&[0.0], &grid, &cost), blow_up(9.0));
}

#[rstest]
fn a_ball_cannot_start_under_the_floor(#[values(Snapped, Located)] switch: Switch) {
    let error =
        failure(problem(VACUUM, RungeKutta::heun(), switch, Conventional), &[-0.1, 1.], 1., 5);
    assert_eq!((error.kind(), error.time()), ("beyond-reset", None));
}

fn build(
    model: impl Model,
    scheme: impl Scheme,
    switch: Switch,
    how: Linearization,
) -> Result<Problem, Error> {
    Problem::new(Arc::new(model), Arc::new(scheme), switch, how)
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(outcome: Result<T, Error>, kind: &str, words: &str) {
    let error = outcome.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
}

#[test]
fn a_combination_with_no_meaning_is_refused_by_name() {
    let (xu, euler, npe) = (Xu::default(), RungeKutta::euler, LINEARIZATIONS[3]);
    let (leapfrog, water) = (Leapfrog::new(0.0).unwrap(), ShallowWater::default());
    let moulton = AdamsBashforthMoulton::new;
    let guards = |count| steady([0.0; 2], &vec![switch([1.0; 2], 0.0, [1.0; 2]); count]);
    assert!(build(guards(8), euler(), SMOOTHED, Conventional).is_ok());
    for (outcome, choice, with) in [
        (build(guards(9), euler(), SMOOTHED, Conventional), "at most 8", "the planar"),
        (build(water, Implicit::bdf2(), Snapped, Conventional), "BDF2", "the shallow-water"),
        (build(water, moulton(), Snapped, Conventional), "Moulton", "the shallow-water"),
        (build(VACUUM, leapfrog, Snapped, Conventional), "leapfrog", "the bouncing ball"),
        (build(Burgers::default(), euler(), Located, Conventional), "located", "the Burgers"),
        (build(Forced::default(), euler(), Snapped, CoarseGrain), "coarse-grain", "the forced"),
        (build(xu, Implicit::trapezoidal(), Located, Generalized), "located", "the trapezoidal"),
        (build(xu, AdamsBashforth, Interpolated, Generalized), "interpolated", "the Adams-B"),
        (build(VACUUM, euler(), SMOOTHED, Conventional), "smoothed", "the bouncing ball"),
        (build(xu, euler(), SMOOTHED, Generalized), "generalized", "a smoothed switch: there is"),
        (build(xu, euler(), Snapped, Generalized), "generalized", "a snapped switch"),
        (build(xu, euler(), Located, CoarseGrain), "coarse-grain", "a located switch"),
        (build(xu, euler(), Interpolated, npe), "NPE", "an interpolated switch"),
        (build(xu, leapfrog, Snapped, CoarseGrain), "coarse-grain", "the leapfrog scheme"),
        (build(Block::default(), euler(), Snapped, npe), "NPE", "the block"),
        (build(Planar::default(), euler(), Snapped, npe), "NPE", "the planar"),
    ] {
        assert_says(outcome.clone(), "refused", choice);
        assert_says(outcome, "refused", &format!("cannot be combined with {with}"));
    }
    let uneven = Grid::patterned(1.0, 4, &[1.0, 2.0]).unwrap();
    assert_says(plain(xu, leapfrog).forward(&[0.0], &uneven, &LAST), "refused", "unequal steps");
    let integral = Output::Integral(Integral::new(Arc::new(vec![0.0])));
    let mut problem = problem(xu, euler(), Snapped, npe);
    assert_says(problem.forward(&[0.0], &uneven, &integral), "refused", "an integrated cost");
    let description =
        "Xu's model by Euler's scheme, with a snapped switch and the NPE linearization";
    assert_eq!(format!("{problem:?}"), description);
    assert!(format!("{:?}", located(Zhang::default())).contains("Zhang"));
    assert!(format!("{:?}", located(ZhengDai::default())).contains("Zheng"));
}

#[test]
fn bad_parameters_are_named() {
    let nan = f64::NAN;
    let flat = steady([0.0; 2], &[switch([0.0; 2], 1.0, [0.0; 2])]);
    let cases: [(Arc<dyn Model>, &str); 14] = [
        (Arc::new(Xu { source: nan, ..Xu::default() }), "F, G"),
        (Arc::new(ZhengDai { a: nan, ..ZhengDai::default() }), "A, B"),
        (Arc::new(Zhang { above: [1.0, nan], ..Zhang::default() }), "f2"),
        (Arc::new(Burgers { cells: 2, length: 1.0 }), "at least 3"),
        (Arc::new(Burgers { cells: 3, length: 0.0 }), "length of the ring"),
        (Arc::new(Forced { growth: nan, ..Forced::default() }), "finite"),
        (Arc::new(Ball { drag: nan, ..VACUUM }), "finite"),
        (Arc::new(Ball { restitution: -0.1, ..VACUUM }), "restitution"),
        (Arc::new(Block { force: nan, ..Block::default() }), "finite"),
        (Arc::new(steady([0.0; 2], &[switch([1.0; 2], nan, [0.0; 2])])), "finite"),
        (Arc::new(flat), "normal or speed"),
        (Arc::new(ShallowWater { m: 0, ..ShallowWater::default() }), "the grid"),
        (Arc::new(ShallowWater { m: usize::MAX, ..ShallowWater::default() }), "the grid"),
        (Arc::new(ShallowWater { dy: f64::INFINITY, ..ShallowWater::default() }), "spacing"),
    ];
    for (model, words) in cases {
        let outcome = Problem::new(model, Arc::new(AdamsBashforth), Snapped, Conventional);
        assert_says(outcome, "invalid", words);
    }
    let blunt = Switch::Smoothed { half_width: 0.1, sharpness: 0.0 };
    assert_says(build(Xu::default(), AdamsBashforth, blunt, Conventional), "invalid", "sharpness");
    assert_says(Leapfrog::new(1.0), "invalid", "alpha");
    assert_says(Implicit::theta(nan), "invalid", "theta");
}

#[rstest]
#[case(vec![], vec![], None, 1, "one stage or more")]
#[case(vec![], vec![1.0], None, 0, "the order")]
#[case(vec![], vec![0.5, 0.5], None, 1, "tableau's a is 0, but must be 2")]
#[case(vec![], vec![1.0], Some(vec![]), 1, "tableau's c")]
#[case(vec![vec![]], vec![0.5, 0.5], None, 1, "of 1 to 2 numbers for stage 2, not 0")]
#[case(vec![vec![1.0, 0.0, 0.0]], vec![0.5, 0.5], None, 1, "not 3")]
#[case(vec![vec![0.5]], vec![1.0], None, 1, "explicit")]
#[case(vec![], vec![f64::NAN], None, 1, "finite")]
fn a_tableau_of_the_wrong_shape_is_refused(
    #[case] a: Vec<Vec<f64>>,
    #[case] b: Vec<f64>,
    #[case] c: Option<Vec<f64>>,
    #[case] order: u32,
    #[case] words: &str,
) {
    let error = RungeKutta::new(a, b, c, order).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn bad_grids_and_outputs_are_named() {
    assert_says(Grid::new(0.0, 1), "invalid", "end time");
    assert_says(Grid::new(1.0, 0), "invalid", "number of steps");
    assert_says(Grid::patterned(1.0, 2, &[]), "invalid", "pattern");
    assert_says(Grid::patterned(1.0, 2, &[1.0, 0.0]), "invalid", "pattern");
    assert_says(Grid::from_times(vec![0.0]), "invalid", "two or more");
    assert_says(Grid::from_times(vec![0.0, 1.0, 1.0]), "invalid", "increasing");
    assert_says(grid(1.0, 4).stopping_after(5), "invalid", "at most 4");
    assert_says(Cost::new(Levels::All, vec![f64::NAN]), "invalid", "observations");
    let cost = |observed| Cost::new(Levels::From(3), vec![0.0; observed]).unwrap();
    let weighted = |weights| cost(2).weights(weights);
    let integral = |dim| Integral::new(Arc::new(vec![0.0; dim]));
    assert_says(weighted(Weights::Diagonal(vec![-1.0])), "invalid", "at least 0");
    assert_says(weighted(Weights::Matrix(vec![f64::NAN])), "invalid", "finite");
    assert_says(integral(2).weights(vec![f64::INFINITY]), "invalid", "finite");
    for (output, words) in [
        (Output::States(Levels::At(vec![])), "one or more"),
        (Output::States(Levels::At(vec![2, 1])), "in order"),
        (Output::States(Levels::From(5)), "at most 4, not 5"),
        (Output::States(Levels::Times(vec![0.3])), "nearest to 0.3 is 0.25"),
        (Output::States(Levels::Times(vec![1.25])), "nearest to 1.25 is 1"),
        (Output::Cost(cost(3)), "2 numbers, or 4 for 2 levels, not 3"),
        (Output::Cost(cost(2).factor(f64::NAN)), "factor"),
        (Output::Cost(weighted(Weights::Diagonal(vec![1.0])).unwrap()), "the weights"),
        (Output::Cost(weighted(Weights::Matrix(vec![1.0; 2])).unwrap()), "4 numbers, or 8"),
        (Output::Integral(integral(3)), "the target is 3"),
        (Output::Integral(integral(2).weights(vec![1.0]).unwrap()), "the weights is 1"),
    ] {
        let outcome =
            plain(Forced::default(), AdamsBashforth).forward(&[1.; 2], &grid(1., 4), &output);
        assert!(outcome.clone().unwrap_err().to_string().contains(words), "{outcome:?}");
    }
}

#[test]
fn bad_vectors_are_named() {
    let (mut problem, steps) = (plain(Forced::default(), AdamsBashforth), grid(1.0, 4));
    let (x, nan) = ([1.0; 2], [1.0, f64::NAN]);
    assert_says(problem.forward(&[1.0], &steps, &LAST), "length", "state is 1, but must be 2");
    assert_says(problem.forward(&nan, &steps, &LAST), "invalid", "initial state");
    assert_says(problem.tangent(&x, &[1.0], &steps, &LAST), "length", "perturbation");
    assert_says(problem.tangent(&x, &nan, &steps, &LAST), "invalid", "perturbation");
    assert_says(problem.adjoint(&x, &x, &steps, &ALL), "length", "is 2, but must be 10");
    assert_says(problem.adjoint(&x, &nan, &steps, &LAST), "invalid", "weights");
    assert_says(problem.gradient(&x, &steps, &LAST, &mut [0.0]), "length", "the gradient");
    assert_says(problem.gradient(&x, &steps, &LAST, &mut [0.0; 2]), "length", "must be 1");
    assert_says(problem.forward(&x, &grid(1.0, usize::MAX), &ALL), "invalid", "no memory");
}
