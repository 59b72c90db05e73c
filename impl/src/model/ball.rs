use super::{Affine, Curvature, Model, Point, Reset, Shift, Switches};
use crate::Error;
use crate::error::{require, require_finite};

/// A ball with linear drag that bounces on a floor at z(t) = amplitude·sin(frequency·t).
///
/// The state is [h, v], with dh/dt = v and dv/dt = -gravity - drag·v. A bounce reverses the
/// velocity relative to the floor, and multiplies it by the restitution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ball {
    /// The downward acceleration. The default is 9.81.
    pub gravity: f64,
    /// The rate at which the air slows the ball. The default is 0.5.
    pub drag: f64,
    /// The share of the relative speed that a bounce keeps. The default is 0.8.
    pub restitution: f64,
    /// The amplitude of the floor's motion. The default is 0.
    pub floor_amplitude: f64,
    /// Its angular frequency. The default is 3.
    pub floor_frequency: f64,
}

impl Default for Ball {
    fn default() -> Self {
        Self {
            gravity: 9.81,
            drag: 0.5,
            restitution: 0.8,
            floor_amplitude: 0.0,
            floor_frequency: 3.0,
        }
    }
}

impl Ball {
    fn floor(&self, t: f64) -> f64 {
        self.floor_amplitude * (self.floor_frequency * t).sin()
    }

    fn floor_velocity(&self, t: f64) -> f64 {
        self.floor_amplitude * self.floor_frequency * (self.floor_frequency * t).cos()
    }

    fn floor_acceleration(&self, t: f64) -> f64 {
        -self.floor_frequency.powi(2) * self.floor(t)
    }
}

impl Model for Ball {
    fn name(&self) -> &str {
        "the bouncing ball"
    }

    fn dim(&self) -> usize {
        2
    }

    fn validate(&self) -> Result<(), Error> {
        let Self { gravity, drag, restitution, floor_amplitude, floor_frequency } = *self;
        let parameters = [gravity, drag, restitution, floor_amplitude, floor_frequency];
        require_finite("the ball's parameters", &parameters)?;
        require(restitution >= 0.0, "the restitution", "at least 0")
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        f.copy_from_slice(&[at.x[1], -self.gravity - self.drag * at.x[1]]);
    }

    fn tangent(&self, _: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        df.copy_from_slice(&[dx[1], -self.drag * dx[1]]);
    }

    fn adjoint(&self, _: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        xbar.copy_from_slice(&[0.0, fbar[0] - self.drag * fbar[1]]);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(&Affine)
    }
}

impl Switches for Ball {
    fn count(&self) -> usize {
        1
    }

    fn guard(&self, _: usize, t: f64, x: &[f64]) -> f64 {
        x[0] - self.floor(t)
    }

    fn guard_gradient(&self, _: usize, t: f64, _: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&[1.0, 0.0]);
        -self.floor_velocity(t)
    }

    fn guard_curvature(&self, _: usize, t: f64, _: &[f64], by: Shift, out: &mut [f64]) -> f64 {
        out.fill(0.0);
        -self.floor_acceleration(t) * by.dt
    }

    fn time_derivative(&self, _: Point, out: &mut [f64], _: &mut [f64]) {
        out.fill(0.0);
    }

    fn reset(&self, _: usize) -> Option<&dyn Reset> {
        Some(self)
    }
}

impl Reset for Ball {
    fn apply(&self, _: usize, t: f64, x: &[f64], out: &mut [f64]) {
        let floor = self.floor_velocity(t);
        out.copy_from_slice(&[x[0], floor - self.restitution * (x[1] - floor)]);
    }

    fn tangent(&self, _: usize, t: f64, _: &[f64], by: Shift, out: &mut [f64]) {
        let floor = self.floor_acceleration(t) * by.dt;
        out.copy_from_slice(&[by.dx[0], floor - self.restitution * (by.dx[1] - floor)]);
    }

    fn adjoint(&self, _: usize, t: f64, _: &[f64], rbar: &[f64], xbar: &mut [f64]) -> f64 {
        xbar.copy_from_slice(&[rbar[0], -self.restitution * rbar[1]]);
        (1.0 + self.restitution) * self.floor_acceleration(t) * rbar[1]
    }
}
