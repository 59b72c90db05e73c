//! Cases and helpers that the tests share.

use std::sync::Arc;

use saltus_impl::model::{
    Ball, Block, Burgers, Forced, Planar, Point, ShallowWater, Shift, Switches, Xu, Zhang, ZhengDai,
};
use saltus_impl::scheme::{AdamsBashforth, AdamsBashforthMoulton, Implicit, Leapfrog, RungeKutta};
use saltus_impl::{
    Grid, Levels, Linearization, Model, Npe, Output, Problem, Scheme, Switch, Target,
};

pub const LAST: Output = Output::States(Levels::Last);
pub const ALL: Output = Output::States(Levels::All);

pub fn grid(end: f64, steps: usize) -> Grid {
    Grid::new(end, steps).unwrap()
}

pub fn problem(
    model: impl Model,
    scheme: impl Scheme,
    switch: Switch,
    linearization: Linearization,
) -> Problem {
    Problem::new(Arc::new(model), Arc::new(scheme), switch, linearization).unwrap()
}

pub fn plain(model: impl Model, scheme: impl Scheme) -> Problem {
    problem(model, scheme, Switch::Snapped, Linearization::Conventional)
}

pub fn located(model: impl Model) -> Problem {
    problem(model, RungeKutta::classical(), Switch::Located, Linearization::Generalized)
}

/// Numbers between -1 and 1 with no pattern.
pub fn scatter(len: usize, phase: f64) -> Vec<f64> {
    (1..=len).map(|i| ((i * i) as f64 * 0.7 + phase).sin()).collect()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

pub fn shifted(x: &[f64], by: f64, direction: &[f64]) -> Vec<f64> {
    assert_eq!(x.len(), direction.len());
    x.iter().zip(direction).map(|(x, d)| x + by * d).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    norm(&shifted(a, -1.0, b))
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(distance(found, expected) <= tolerance, "{found:?} is not {expected:?}");
}

/// A model, where to start it, and for how long.
#[derive(Clone)]
pub struct Case {
    pub model: Arc<dyn Model>,
    pub x0: Vec<f64>,
    pub end: f64,
    pub slides: bool,
}

impl Case {
    pub fn new(model: impl Model, x0: &[f64], end: f64) -> Self {
        Self { model: Arc::new(model), x0: x0.to_vec(), end, slides: false }
    }

    pub fn sliding(self) -> Self {
        Self { slides: true, ..self }
    }

    pub fn burgers() -> Self {
        Self::new(
            Burgers { cells: 7, length: 1.3 },
            &shifted(&[1.0; 7], 0.1, &scatter(7, 0.)),
            0.25,
        )
    }

    pub fn forced() -> Self {
        Self::new(Forced::default(), &[1.0, 0.5], 2.0)
    }

    pub fn ball() -> Self {
        Self::new(Ball { floor_amplitude: 0.05, ..Ball::default() }, &[1.0, 0.1], 1.5)
    }

    pub fn block() -> Self {
        Self::new(Block { stiffness: 1.1, ..Block::default() }, &[0.1, 0.3], 3.0).sliding()
    }

    pub fn planar() -> Self {
        let mut planar = Planar::default();
        planar.switches[1].level = 0.2;
        Self::new(planar, &[0.01, 1.0], 4.0)
    }

    pub fn crossing_disc() -> Self {
        Self::new(Disc { pull: 0.2 }, &[0.5, 0.1], 2.0)
    }

    pub fn sliding_disc() -> Self {
        Self::new(Disc { pull: 2.0 }, &[0.5, 0.1], 3.0).sliding()
    }

    pub fn all() -> Vec<Self> {
        let water = ShallowWater { m: 3, n: 4, dx: 1.0, dy: 0.8 };
        let rest = [[0.0; 12], [0.0; 12], [2.0; 12]].concat();
        vec![
            Self::new(Xu::default(), &[0.2003], 1.0),
            Self::new(Xu { mirrored: true, ..Xu::default() }, &[-0.2003], 1.0),
            Self::new(ZhengDai::default(), &[2.05], 1.0).sliding(),
            Self::new(ZhengDai::default(), &[1.5], 1.0).sliding(),
            Self::new(Zhang { threshold: 0.8, ..Zhang::default() }, &[1.4], 0.4),
            Self::new(water, &shifted(&rest, 0.2, &scatter(36, 0.0)), 0.5),
            Self::burgers(),
            Self::forced(),
            Self::ball(),
            Self::block(),
            Self::planar(),
            Self::new(Planar::default(), &[0.0, 1.0], 4.0),
            Self::crossing_disc(),
            Self::sliding_disc(),
        ]
    }

    pub fn problem(&self, scheme: impl Scheme, switch: Switch, how: Linearization) -> Problem {
        Problem::new(Arc::clone(&self.model), Arc::new(scheme), switch, how).unwrap()
    }
}

pub fn schemes() -> Vec<Arc<dyn Scheme>> {
    vec![
        Arc::new(RungeKutta::euler()),
        Arc::new(RungeKutta::heun()),
        Arc::new(RungeKutta::classical()),
        Arc::new(AdamsBashforth),
        Arc::new(Leapfrog::new(0.05).unwrap()),
        Arc::new(AdamsBashforthMoulton::new()),
        Arc::new(Implicit::backward_euler()),
        Arc::new(Implicit::trapezoidal()),
        Arc::new(Implicit::bdf2()),
        Arc::new(Implicit::adams_moulton()),
    ]
}

pub const SMOOTHED: Switch = Switch::Smoothed { half_width: 0.33, sharpness: 7.0 };
pub const SWITCHES: [Switch; 4] =
    [Switch::Snapped, Switch::Interpolated, Switch::Located, SMOOTHED];
pub const LINEARIZATIONS: [Linearization; 5] = [
    Linearization::Conventional,
    Linearization::Generalized,
    Linearization::CoarseGrain,
    Linearization::Npe(Npe::Corrected),
    Linearization::Npe(Npe::Truncated),
];

/// Observations with a kink: |t - 0.123|·cos(t + i) in component i.
pub struct Kinked;

impl Target for Kinked {
    fn value(&self, t: f64, out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = (t - 0.123).abs() * (t + i as f64).cos();
        }
    }

    fn rate(&self, t: f64, out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            let (sin, cos) = (t + i as f64).sin_cos();
            *out = (t - 0.123).signum() * (cos - (t - 0.123) * sin);
        }
    }

    fn kinks(&self) -> Vec<f64> {
        vec![0.123]
    }
}

/// A spiral that is pulled back outside a moving disc. No built-in model has a curved guard, or
/// switches a nonlinear term.
///
/// x' = cos(t)·x - y - H(g)·pull·x·(1 + y²), y' = x + cos(t)·y - H(g)·pull·y·(1 + t/5), with
/// g = (x - sin(t)/5)² + y² - 1.
pub struct Disc {
    pub pull: f64,
}

impl Disc {
    fn pull(&self, at: Point) -> f64 {
        if at.mode.is_on(0) { self.pull } else { 0.0 }
    }

    fn jacobian(&self, at: Point) -> [[f64; 2]; 2] {
        let (x, y, pull) = (at.x[0], at.x[1], self.pull(at));
        [
            [at.t.cos() - pull * (1.0 + y * y), -1.0 - 2.0 * pull * x * y],
            [1.0, at.t.cos() - pull * (1.0 + at.t / 5.0)],
        ]
    }
}

impl Model for Disc {
    fn name(&self) -> &str {
        "the disc"
    }

    fn dim(&self) -> usize {
        2
    }

    // It uses none, but spoils what it is lent, as any model may.
    fn scratch_len(&self) -> usize {
        3
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        scratch[..3].fill(f64::NAN);
        let (x, y, pull) = (at.x[0], at.x[1], self.pull(at));
        f[0] = at.t.cos() * x - y - pull * x * (1.0 + y * y);
        f[1] = x + at.t.cos() * y - pull * y * (1.0 + at.t / 5.0);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        scratch[..3].fill(f64::NAN);
        df.copy_from_slice(&self.jacobian(at).map(|row| dot(&row, dx)));
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]) {
        scratch[..3].fill(f64::NAN);
        let [top, bottom] = self.jacobian(at);
        xbar.copy_from_slice(&[0, 1].map(|j| top[j] * fbar[0] + bottom[j] * fbar[1]));
    }

    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }
}

impl Switches for Disc {
    fn count(&self) -> usize {
        1
    }

    fn guard(&self, _: usize, t: f64, x: &[f64]) -> f64 {
        (x[0] - t.sin() / 5.0).powi(2) + x[1] * x[1] - 1.0
    }

    fn guard_gradient(&self, _: usize, t: f64, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&[2.0 * (x[0] - t.sin() / 5.0), 2.0 * x[1]]);
        -gradient[0] * t.cos() / 5.0
    }

    fn guard_curvature(&self, _: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]) -> f64 {
        out.copy_from_slice(&[2.0 * (by.dx[0] - by.dt * t.cos() / 5.0), 2.0 * by.dx[1]]);
        (2.0 * (x[0] - t.sin() / 5.0) * t.sin() * by.dt - out[0] * t.cos()) / 5.0
    }

    fn time_derivative(&self, at: Point, out: &mut [f64], scratch: &mut [f64]) {
        scratch[..3].fill(f64::NAN);
        out[0] = -at.t.sin() * at.x[0];
        out[1] = -(at.t.sin() + self.pull(at) / 5.0) * at.x[1];
    }
}

pub fn pairs<A: Clone, B: Clone>(a: &[A], b: &[B]) -> Vec<(A, B)> {
    a.iter().flat_map(|a| b.iter().map(|b| (a.clone(), b.clone()))).collect()
}
