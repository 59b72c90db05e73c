//! Each switch treatment and its hand-written derivatives, against dual numbers through the same
//! steps written out plainly.

use num_dual::{Dual64, DualNum};
use rstest::rstest;
use saltus_impl::Linearization::{Conventional, Generalized};
use saltus_impl::model::{Ball, Block, Zhang};
use saltus_impl::scheme::RungeKutta;
use saltus_impl::{Problem, Switch};

use crate::support::*;

type State = [Dual64; 2];

const H: f64 = 0.1;
const DX: [f64; 2] = [0.3, -0.8];

/// Some hundreds of operations on numbers near 1, each rounded.
const NEAR: f64 = 1e-13;

fn assert_follows(mut problem: Problem, x0: &[f64], steps: usize, end: &[Dual64]) {
    let (grid, dx) = (grid(H * steps as f64, steps), &DX[..x0.len()]);
    let (values, slopes): (Vec<_>, Vec<_>) = end.iter().map(|x| (x.re, x.eps)).unzip();
    assert_near(&problem.forward(x0, &grid, &LAST).unwrap(), &values, NEAR);
    assert_near(&problem.tangent(x0, dx, &grid, &LAST).unwrap(), &slopes, NEAR);
    let xbar = problem.adjoint(x0, dx, &grid, &LAST).unwrap();
    assert_near(&[dot(&xbar, dx)], &[dot(&slopes, dx)], NEAR);
}

/// Newton's method in dual numbers carries the derivative of each bounce time.
#[test]
fn located_bounces_and_their_tangent_follow_dual_numbers() {
    const X0: [f64; 2] = [1.0, 0.5];
    let ball = Ball { floor_amplitude: 0.05, ..Ball::default() };
    let floor = |t: Dual64| [(t * 3.0).sin() * 0.05, (t * 3.0).cos() * 0.15];
    let heun = |[height, v]: State, h: Dual64| {
        let acceleration = -v * 0.5 - 9.81;
        [height + (v + acceleration * h / 2.0) * h, v + acceleration * (-h * 0.25 + 1.0) * h]
    };
    let (mut x, mut bounces) = ([0, 1].map(|i| Dual64::new(X0[i], DX[i])), 0);
    for level in 0..15 {
        let (t, mut rest) = (Dual64::from(H * f64::from(level)), Dual64::from(H));
        let gap = |h| heun(x, h)[0] - floor(t + h)[0];
        if gap(rest).re < 0.0 {
            let slope = |h| x[1] - (x[1] * 0.5 + 9.81) * h - floor(t + h)[1];
            let h = (0..8).fold(rest, |h, _| h - gap(h) / slope(h));
            let ([height, v], speed) = (heun(x, h), floor(t + h)[1]);
            (x, rest, bounces) = ([height, speed - (v - speed) * 0.8], rest - h, bounces + 1);
        }
        x = heun(x, rest);
    }
    assert_eq!(bounces, 2);
    assert_follows(problem(ball, RungeKutta::heun(), Switch::Located, Generalized), &X0, 15, &x);
}

/// The block stops, sticks, and is released when the force overcomes spring and friction.
#[test]
fn a_slide_and_its_end_follow_dual_numbers() {
    const X0: [f64; 2] = [0.1, 0.15];
    let slip = |[x, v]: State, t: Dual64, h: Dual64| {
        [x + v * h, v + ((t * 2.0).sin() * 1.5 - x - 1.0) * h]
    };
    let (mut x, mut t) = ([0, 1].map(|i| Dual64::new(X0[i], DX[i])), Dual64::from(0.0));
    while slip(x, t, H.into())[1].re > 0.0 {
        (x, t) = (slip(x, t, H.into()), t + H);
    }
    let deceleration = x[1] - slip(x, t, 1.0.into())[1];
    x = slip(x, t, x[1] / deceleration);
    let release = ((x[0] + 1.0) / 1.5).asin() / 2.0;
    assert!(t.re < 0.3 && (0.4..0.5).contains(&release.re));
    x = slip(x, release, -release + 0.5);
    for level in 5..10 {
        x = slip(x, (H * f64::from(level)).into(), H.into());
    }
    let problem = problem(Block::default(), RungeKutta::euler(), Switch::Located, Generalized);
    assert_follows(problem, &X0, 10, &x);
}

const ZHANG: Zhang = Zhang { below: [0.7, 0.4], above: [-0.6, 1.1], threshold: 1.0 };

fn zhang(x: Dual64, above: bool) -> Dual64 {
    let [slope, offset] = if above { ZHANG.above } else { ZHANG.below };
    x * slope + offset
}

fn heun(x: Dual64, h: Dual64, f: impl Fn(Dual64) -> Dual64) -> Dual64 {
    x + (f(x) + f(x + f(x) * h)) * h / 2.0
}

#[test]
fn an_interpolated_switch_follows_dual_numbers() {
    let mut x = Dual64::new(0.6, DX[0]);
    for _ in 0..10 {
        let above = x.re >= 1.0;
        let trial = heun(x, H.into(), |x| zhang(x, above));
        x = if above || trial.re < 1.0 {
            trial
        } else {
            let before = (-x + 1.0) / (trial - x) * H;
            heun(heun(x, before, |x| zhang(x, false)), -before + H, |x| zhang(x, true))
        };
    }
    assert!(x.re > 1.1);
    let problem = problem(ZHANG, RungeKutta::heun(), Switch::Interpolated, Generalized);
    assert_follows(problem, &[0.6], 10, &[x]);
}

/// Zhang et al. (2000), (4) to (6).
#[rstest]
fn a_smoothed_switch_follows_dual_numbers(#[values(0.15, 0.5)] half_width: f64) {
    let sharpness = 6.0;
    let edge = |side: f64| zhang((1.0 + side * half_width).into(), side > 0.0);
    let mean = (edge(-1.0) + edge(1.0)) / 2.0;
    let f = |x: Dual64| {
        let (g, own) = (x - 1.0, zhang(x, x.re >= 1.0));
        let blend = (g * sharpness).tanh() * g.re.signum();
        if g.re.abs() < half_width { mean + (own - mean) * blend } else { own }
    };
    let end = (0..12).fold(Dual64::new(0.6, DX[0]), |x, _| heun(x, H.into(), f));
    assert!(end.re > 1.15);
    let switch = Switch::Smoothed { half_width, sharpness };
    assert_follows(problem(ZHANG, RungeKutta::heun(), switch, Conventional), &[0.6], 12, &[end]);
}
