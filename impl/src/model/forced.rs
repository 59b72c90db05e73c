use super::{Curvature, Model, Point};
use crate::Error;
use crate::error::require_finite;
use crate::vector::dot;

/// A smooth, nonlinear oscillator whose damping varies in time.
///
/// For z = x + iy, dz/dt = (growth + i·rotation)·z - s(t)·|z|²·z, with
/// s(t) = 1 + modulation·cos(frequency·t). The state is [x, y].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forced {
    /// The linear growth rate. The default is 0.5.
    pub growth: f64,
    /// The angular velocity. The default is 2.
    pub rotation: f64,
    /// The amplitude of the damping's variation. The default is 0.5.
    pub modulation: f64,
    /// Its angular frequency. The default is 3.
    pub frequency: f64,
}

impl Default for Forced {
    fn default() -> Self {
        Self { growth: 0.5, rotation: 2.0, modulation: 0.5, frequency: 3.0 }
    }
}

impl Forced {
    fn damping(&self, t: f64) -> f64 {
        1.0 + self.modulation * (self.frequency * t).cos()
    }

    /// J·v for the given rotation. All else in J is symmetric, so the opposite one gives Jᵀ·v.
    fn product(&self, at: Point, rotation: f64, v: &[f64], out: &mut [f64]) {
        let (x, s) = (at.x, self.damping(at.t));
        let (radial, along) = (self.growth - s * dot(x, x), 2.0 * s * dot(x, v));
        out[0] = radial * v[0] - rotation * v[1] - along * x[0];
        out[1] = radial * v[1] + rotation * v[0] - along * x[1];
    }
}

impl Model for Forced {
    fn name(&self) -> &str {
        "the forced oscillator"
    }

    fn dim(&self) -> usize {
        2
    }

    fn validate(&self) -> Result<(), Error> {
        let parameters = [self.growth, self.rotation, self.modulation, self.frequency];
        require_finite("the oscillator's parameters", &parameters)
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let x = at.x;
        let radial = self.growth - self.damping(at.t) * dot(x, x);
        f[0] = radial * x[0] - self.rotation * x[1];
        f[1] = radial * x[1] + self.rotation * x[0];
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        self.product(at, self.rotation, dx, df);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        self.product(at, -self.rotation, fbar, xbar);
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(self)
    }
}

impl Curvature for Forced {
    fn tangent(&self, at: Point, d: &[f64], dx: &[f64], out: &mut [f64]) {
        let (x, factor) = (at.x, -2.0 * self.damping(at.t));
        for (i, out) in out.iter_mut().enumerate() {
            *out = factor * (dot(x, dx) * d[i] + dot(d, dx) * x[i] + dot(x, d) * dx[i]);
        }
    }

    fn adjoint(&self, at: Point, d: &[f64], weight: &[f64], xbar: &mut [f64]) {
        // The cubic term is a gradient, so Γ is symmetric.
        Curvature::tangent(self, at, d, weight, xbar);
    }
}
