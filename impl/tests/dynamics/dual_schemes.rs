//! Each scheme and its hand-written tangent, against dual numbers through the formulas as Taylor
//! (1991) writes them. The duality test then ties each adjoint to its tangent.

use num_dual::{Dual, Dual64};
use rstest::rstest;
use saltus_impl::model::{Burgers, Forced, Mode, Point};
use saltus_impl::scheme::*;
use saltus_impl::{Cost, Levels, Model, Output, Scheme};

use crate::dual_models::forced;
use crate::support::*;

type State = [Dual64; 2];

const H: f64 = 0.1;
const STEPS: usize = 8;
const X0: [f64; 2] = [1.0, 0.5];
const DX: [f64; 2] = [0.3, -0.8];

fn f(level: f64, x: State) -> State {
    forced(Forced::default(), level * H, x)
}

fn sum(terms: &[(f64, State)]) -> State {
    [0, 1].map(|i| terms.iter().map(|(factor, x)| x[i] * *factor).sum())
}

/// One Newton iteration from `x` on y - h·β·f(t_j, y) = `known`: (9).
fn newton(j: f64, x: State, beta: f64, known: State) -> State {
    let column = |k: usize| {
        let seeded = [0, 1].map(|i| Dual::new(x[i], f64::from(i == k).into()));
        let slope = forced(Forced::default(), j * H, seeded);
        [0, 1].map(|i| -slope[i].eps * H * beta + f64::from(i == k))
    };
    let ([a, c], [b, d]) = (column(0), column(1));
    let r = sum(&[(1.0, known), (-1.0, x), (H * beta, f(j, x))]);
    let determinant = a * d - b * c;
    [x[0] + (d * r[0] - b * r[1]) / determinant, x[1] + (a * r[1] - c * r[0]) / determinant]
}

/// Level j from levels j - 1 and j - 2.
type Formula = fn(f64, State, State) -> State;

fn euler(j: f64, x: State, _: State) -> State {
    sum(&[(1.0, x), (H, f(j - 1.0, x))])
}

fn heun(j: f64, x: State, _: State) -> State {
    sum(&[(1.0, x), (H / 2.0, f(j - 1.0, x)), (H / 2.0, f(j, euler(j, x, x)))])
}

fn kutta(j: f64, x: State, _: State) -> State {
    let first = f(j - 1.0, x);
    let second = f(j - 0.5, sum(&[(1.0, x), (H / 2.0, first)]));
    let third = f(j, sum(&[(1.0, x), (-H, first), (2.0 * H, second)]));
    sum(&[(1.0, x), (H / 6.0, first), (H * 2.0 / 3.0, second), (H / 6.0, third)])
}

fn bashforth(j: f64, x: State, older: State) -> State {
    if j == 1.0 {
        return euler(j, x, x);
    }
    sum(&[(1.0, x), (1.5 * H, f(j - 1.0, x)), (-0.5 * H, f(j - 2.0, older))])
}

fn theta(theta: f64, j: f64, x: State) -> State {
    newton(j, x, theta, sum(&[(1.0, x), (H * (1.0 - theta), f(j - 1.0, x))]))
}

fn alternating(j: f64, x: State, older: State) -> State {
    if j >= 3.0 && j % 2.0 == 1.0 { theta(0.5, j, x) } else { bashforth(j, x, older) }
}

fn bdf2(j: f64, x: State, older: State) -> State {
    let known = sum(&[(4.0 / 3.0, x), (-1.0 / 3.0, older)]);
    if j == 1.0 { theta(0.5, j, x) } else { newton(j, x, 2.0 / 3.0, known) }
}

fn moulton(j: f64, x: State, older: State) -> State {
    let known = sum(&[(1.0, x), (H * 8.0 / 12.0, f(j - 1.0, x)), (-H / 12.0, f(j - 2.0, older))]);
    if j == 1.0 { theta(0.5, j, x) } else { newton(j, x, 5.0 / 12.0, known) }
}

fn start() -> State {
    [0, 1].map(|i| Dual64::new(X0[i], DX[i]))
}

/// How far the state and the tangent are from a dual state.
fn errors(scheme: impl Scheme, expected: State) -> [f64; 2] {
    let (mut problem, grid) = (plain(Forced::default(), scheme), grid(H * STEPS as f64, STEPS));
    [
        distance(&problem.forward(&X0, &grid, &LAST).unwrap(), &expected.map(|x| x.re)),
        distance(&problem.tangent(&X0, &DX, &grid, &LAST).unwrap(), &expected.map(|x| x.eps)),
    ]
}

fn follow(formula: Formula) -> State {
    (1..=STEPS).fold([start(); 2], |[x, older], j| [formula(j as f64, x, older), x])[0]
}

fn kutta_tableau() -> RungeKutta {
    let (a, b) = (vec![vec![0.5], vec![-1.0, 2.0, 0.0]], vec![1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0]);
    RungeKutta::new(a, b, None, 3).unwrap()
}

/// A few roundings in each of eight steps.
const ROUNDING: f64 = 1e-14;

#[rstest]
#[case(RungeKutta::euler(), euler)]
#[case(RungeKutta::heun(), heun)]
#[case(kutta_tableau(), kutta)]
#[case::given_times(
    RungeKutta::new(vec![vec![0.0]], vec![1.0], Some(vec![0.5]), 1).unwrap(),
    |j, x, _| euler(j + 0.5, x, x)
)]
#[case(AdamsBashforth, bashforth)]
#[case(AdamsBashforthMoulton::default(), alternating)]
#[case(Implicit::backward_euler(), |j, x, _| theta(1.0, j, x))]
#[case(Implicit::trapezoidal(), |j, x, _| theta(0.5, j, x))]
#[case(Implicit::theta(0.7).unwrap(), |j, x, _| theta(0.7, j, x))]
#[case(Implicit::bdf2(), bdf2)]
#[case(Implicit::adams_moulton(), moulton)]
fn a_scheme_and_its_tangent_follow_the_formula(
    #[case] scheme: impl Scheme,
    #[case] formula: Formula,
) {
    assert_near(&errors(scheme, follow(formula)), &[0.0; 2], ROUNDING);
}

#[rstest]
#[case(RungeKutta::misprinted_heun(), heun)]
#[case(AdamsBashforthMoulton::misprinted(), alternating)]
fn a_misprinted_derivative_is_wrong_for_the_right_scheme(
    #[case] scheme: impl Scheme,
    #[case] formula: Formula,
) {
    let [state, tangent] = errors(scheme, follow(formula));
    assert!(state <= ROUNDING && tangent > 0.01, "{state:e}, {tangent:e}");
}

#[rstest]
fn leapfrog_and_its_misprints_follow_the_formula(
    #[values(false, true)] plus: bool,
    #[values(false, true)] from_x1: bool,
) {
    let (alpha, middle) = (0.07, if plus { 2.0 } else { -2.0 });
    let mut scheme = Leapfrog::new(alpha).unwrap();
    scheme = if plus { scheme.misprinted_sign() } else { scheme };
    scheme = if from_x1 { scheme.misprinted_start() } else { scheme };
    let mut x = euler(1.0, start(), start());
    let mut filtered = if from_x1 { x } else { start() };
    for level in 1..STEPS {
        let next = sum(&[(1.0, filtered), (2.0 * H, f(level as f64, x))]);
        filtered = sum(&[(1.0 + alpha * middle, x), (alpha, next), (alpha, filtered)]);
        x = next;
    }
    assert_near(&errors(scheme, x), &[0.0; 2], 10.0 * ROUNDING);

    let (mut problem, grid) = (plain(Forced::default(), scheme), grid(H * STEPS as f64, STEPS));
    let xbar = problem.adjoint(&X0, &[0.0, 1.0], &grid, &LAST).unwrap();
    assert_near(&[dot(&xbar, &DX)], &[x[1].eps], 10.0 * ROUNDING);
}

/// (44) and (45), which carry a multiplier for each level where the sweep carries a state with
/// memory.
#[test]
fn the_horner_sweep_equals_the_lagrange_multiplier_recursion() {
    let (Case { x0, .. }, model) = (Case::burgers(), Burgers { cells: 7, length: 1.3 });
    let (mut problem, h, r) = (plain(model, AdamsBashforth), 0.01, 25);
    let (grid, observed) = (grid(h * r as f64, r), scatter(7 * (r + 1), 0.0));
    let x = problem.forward(&x0, &grid, &ALL).unwrap();
    let misfit = shifted(&x, -1.0, &observed);
    let (mut next, mut after) = (vec![0.0; 7], vec![0.0; 7]);
    for j in (0..=r).rev() {
        let weight =
            shifted(&shifted(&[0.0; 7], -0.5, &after), if j == 0 { 1. } else { 1.5 }, &next);
        let (at, mut product) = (Point::new(0.0, &x[7 * j..][..7], Mode::default()), [0.; 7]);
        model.adjoint(at, &weight, &mut product, &mut []);
        let multiplier = shifted(&shifted(&next, 2.0, &misfit[7 * j..][..7]), h, &product);
        after = std::mem::replace(&mut next, multiplier);
    }
    let cost = Output::Cost(Cost::new(Levels::All, observed).unwrap());
    assert_near(
        &problem.adjoint(&x0, &[1.0], &grid, &cost).unwrap(),
        &next,
        ROUNDING * norm(&next),
    );
}
