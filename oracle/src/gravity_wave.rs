//! Small waves on the C grid of Sadourny (1975).

use std::f64::consts::{PI, TAU};

use crate::error::{Result, finite, require, require_finite, require_positive, require_time};

/// The shallow-water equations on a doubly periodic C grid, linearised about u = v = 0, p = depth.
///
/// They are discrete in space and solved exactly in time, so waves have the grid's own dispersion.
/// A state is u, then v, then p, each with point (i, j) at index i·n + j. p lies at (i, j),
/// u at (i - ½, j) and v at (i, j - ½).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GravityWave {
    /// The number of points along x.
    pub m: usize,
    /// The number of points along y.
    pub n: usize,
    /// The spacing along x.
    pub dx: f64,
    /// The spacing along y.
    pub dy: f64,
    /// p at rest, which is the square of the speed of long waves.
    pub depth: f64,
}

impl Default for GravityWave {
    fn default() -> Self {
        Self { m: 64, n: 64, dx: 1e5, dy: 1e5, depth: 5e4 }
    }
}

impl GravityWave {
    /// The angular frequency of the mode with `waves` wavelengths along x and y.
    pub fn frequency(&self, waves: [i32; 2]) -> Result<f64> {
        self.validate()?;
        finite(self.dispersion(waves.map(f64::from)))
    }

    /// The whole state at time `t` of the travelling wave
    /// p = depth + amplitude·cos(2π(k·i/m + l·j/n) - ωt), where `waves` is [k, l].
    ///
    /// The nonlinear equations depart from it by a multiple of amplitude²/depth.
    pub fn wave(&self, waves: [i32; 2], amplitude: f64, t: f64) -> Result<Vec<f64>> {
        let frequency = self.frequency(waves)?;
        require_finite(&[("amplitude", amplitude)])?;
        require_time(t)?;
        let [k, l] = waves.map(f64::from);
        let (m, n) = (self.m as f64, self.n as f64);
        let travels = k % m != 0.0 || l % n != 0.0;
        require(travels, "a wave that varies on the grid", &[("k", k), ("l", l)])?;
        let field = |mean: f64, size: f64, [di, dj]: [f64; 2]| {
            self.field(|i, j| {
                let turns = k * (i as f64 - di) / m + l * (j as f64 - dj) / n;
                mean + size * amplitude * (TAU * turns - frequency * t).cos()
            })
        };
        let [sx, sy] = self.wavenumbers([k, l]);
        let u = field(0.0, sx / frequency, [0.5, 0.0]);
        let v = field(0.0, sy / frequency, [0.0, 0.5]);
        [u, v, field(self.depth, 1.0, [0.0, 0.0])].concat().into_iter().map(finite).collect()
    }

    /// Any `perturbation` of the state of rest, a time `t` later. This is the product with the
    /// nonlinear model's Jacobian at rest. It takes of the order of m·n·(m + n) operations.
    pub fn tangent(&self, perturbation: &[f64], t: f64) -> Result<Vec<f64>> {
        require_time(t)?;
        self.propagate(perturbation, t, 1.0)
    }

    /// The transpose of [`tangent`](Self::tangent).
    pub fn adjoint(&self, weights: &[f64], t: f64) -> Result<Vec<f64>> {
        require_time(t)?;
        // The flow conserves depth·(u² + v²) + p², so its transpose is its inverse, rescaled.
        self.propagate(weights, -t, self.depth)
    }

    fn validate(&self) -> Result<()> {
        let fits = (1..=1 << 24).contains(&self.m.saturating_mul(self.n));
        require(fits, "1 <= m·n <= 2^24", &[("m", self.m as f64), ("n", self.n as f64)])?;
        require_positive(&[("dx", self.dx), ("dy", self.dy), ("depth", self.depth)])
    }

    /// What centred differences make of the wavenumbers.
    fn wavenumbers(&self, [k, l]: [f64; 2]) -> [f64; 2] {
        [
            2.0 * (PI * k / self.m as f64).sin() / self.dx,
            2.0 * (PI * l / self.n as f64).sin() / self.dy,
        ]
    }

    fn dispersion(&self, waves: [f64; 2]) -> f64 {
        let [sx, sy] = self.wavenumbers(waves);
        self.depth.sqrt() * sx.hypot(sy)
    }

    fn field(&self, value: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        (0..self.m * self.n).map(|index| value(index / self.n, index % self.n)).collect()
    }

    /// Advances a state whose velocities are multiplied by `unit`.
    fn propagate(&self, state: &[f64], t: f64, unit: f64) -> Result<Vec<f64>> {
        self.validate()?;
        let Self { m, n, dx, dy, depth } = *self;
        let sizes = [("its length", state.len() as f64), ("m·n", (m * n) as f64)];
        require(state.len() == 3 * m * n, "a state of 3·m·n numbers", &sizes)?;
        state.iter().try_for_each(|&x| require_finite(&[("an entry of the state", x)]))?;
        let [u, v, p] = [0, 1, 2].map(|part| &state[part * m * n..][..m * n]);
        let at = |field: &[f64], i: usize, j: usize| field[i % m * n + j % n];

        let rise = self.hartley(&self.field(|i, j| {
            let outflow =
                (at(u, i + 1, j) - at(u, i, j)) / dx + (at(v, i, j + 1) - at(v, i, j)) / dy;
            -depth * outflow / unit
        }));
        let height = self.hartley(p);
        // Each mode of p is an oscillator. These are cos ωt and its first two integrals in time.
        let response = |k: usize, l: usize| match self.dispersion([k as f64, l as f64]) {
            0.0 => [1.0, 0.0, 0.0], // The mean of p stays, and drives no flow.
            w => [(w * t).cos(), (w * t).sin() / w, 2.0 * ((w * t / 2.0).sin() / w).powi(2)],
        };
        let [pressure, impulse] = [0, 1].map(|integrals| {
            self.hartley(&self.field(|k, l| {
                let response = &response(k, l)[integrals..];
                response[0] * at(&height, k, l) + response[1] * at(&rise, k, l)
            }))
        });
        let kick =
            |i, j, di, dj| unit * (at(&impulse, i, j) - at(&impulse, i + m - di, j + n - dj));
        let u = self.field(|i, j| at(u, i, j) - kick(i, j, 1, 0) / dx);
        let v = self.field(|i, j| at(v, i, j) - kick(i, j, 0, 1) / dy);
        [u, v, pressure].concat().into_iter().map(finite).collect()
    }

    /// The Hartley transform along each axis. It is its own inverse, and like Fourier's it makes
    /// the grid's Laplacian diagonal.
    fn hartley(&self, field: &[f64]) -> Vec<f64> {
        let Self { m, n, .. } = *self;
        let [along_x, along_y] = [m, n].map(|size| {
            let angles = (0..size).map(|i| TAU * i as f64 / size as f64);
            angles
                .map(|angle| (angle.cos() + angle.sin()) / (size as f64).sqrt())
                .collect::<Vec<_>>()
        });
        let half = self.field(|i, l| (0..n).map(|j| field[i * n + j] * along_y[j * l % n]).sum());
        self.field(|k, l| (0..m).map(|i| half[i * n + l] * along_x[i * k % m]).sum())
    }
}
