use std::f64::consts::{PI, TAU};

use super::{Blocks, InPlace, Mode, Model, Point, Update};
use crate::Error;
use crate::error::{require, require_positive};

/// Runs a loop that reads neighbours in rows of the state on each [`rows::Span`] of its results.
macro_rules! on_each_span {
    ($stage:ident($inputs:expr, $($result:ident),+)) => {
        $stage((Span::All, $inputs), $($result),+);
        $stage((Span::First, $inputs), $(Span::First.of($result)),+);
        $stage((Span::Last, $inputs), $(Span::Last.of($result)),+);
    };
}

mod adjoint;
mod bands;
mod forward;
mod rows;
mod tangent;

use adjoint::Adjoint;
use forward::Forward;
use tangent::Tangent;

/// The shallow-water equations on a doubly periodic C grid, in the form of Sadourny (1975) that
/// conserves potential enstrophy. It is the last example of Taylor (1991).
///
/// The state is u, then v, then p, each with point (i, j) at `i * n + j`. p sits at (i, j), u at
/// (i - ½, j) and v at (i, j - ½). With the mass fluxes U = p·u and V = p·v, the potential
/// vorticity Z = (v_x - u_y)/p and H = p + (u² + v²)/2:
///
/// ```text
/// u_t = Z·V - H_x      v_t = -Z·U - H_y      p_t = -U_x - V_y
/// ```
///
/// The default is the grid of Swarztrauber's NCAR benchmark, at 64 × 64.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ShallowWater {
    /// The number of points along x.
    pub m: usize,
    /// The number of points along y.
    pub n: usize,
    /// The spacing along x.
    pub dx: f64,
    /// The spacing along y.
    pub dy: f64,
}

impl Default for ShallowWater {
    fn default() -> Self {
        Self { m: 64, n: 64, dx: 1e5, dy: 1e5 }
    }
}

impl ShallowWater {
    /// The initial state of the NCAR benchmark, whose stream function has the amplitude 10⁶.
    pub fn benchmark_state(&self, amplitude: f64) -> Vec<f64> {
        let Self { m, n, dx, dy } = *self;
        let angle = |index: f64, points: usize| TAU * index / points as f64;
        let psi = |i: f64, j: f64| amplitude * angle(i + 0.5, m).sin() * angle(j + 0.5, n).sin();
        let relief = (PI * amplitude / (n as f64 * dx)).powi(2);
        let points = || (0..m).flat_map(|i| (0..n).map(move |j| (i as f64, j as f64)));
        let u = points().map(|(i, j)| -(psi(i, j + 1.0) - psi(i, j)) / dy);
        let v = points().map(|(i, j)| (psi(i + 1.0, j) - psi(i, j)) / dx);
        let p = points()
            .map(|(i, j)| relief * (angle(2.0 * i, m).cos() + angle(2.0 * j, n).cos()) + 5e4);
        u.chain(v).chain(p).collect()
    }
}

/// Lets a kernel that works in place put its result for `input` in `out`.
fn into<'a>(out: &'a mut [f64], input: &[f64]) -> InPlace<'a> {
    out.copy_from_slice(input);
    InPlace {
        input: out,
        other: &mut [],
        update: Update { input: [1.0, 0.0, 0.0], other: [0.0; 3] },
    }
}

impl Model for ShallowWater {
    fn name(&self) -> &str {
        "the shallow-water model"
    }

    fn dim(&self) -> usize {
        3 * self.m * self.n
    }

    fn validate(&self) -> Result<(), Error> {
        let cells = self.m.saturating_mul(self.n);
        require((1..=1 << 28).contains(&cells), "the grid", "of 1 to 2^28 points")?;
        require_positive("the grid spacing", &[self.dx, self.dy])
    }

    fn scratch_len(&self) -> usize {
        bands::scratch_len(self)
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        bands::sweep::<Forward>(self, &[], into(f, at.x), scratch);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        bands::sweep::<Tangent>(self, at.x, into(df, dx), scratch);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]) {
        bands::sweep::<Adjoint>(self, at.x, into(xbar, fbar), scratch);
    }

    fn blocks(&self) -> Option<&dyn Blocks> {
        Some(self)
    }
}

impl Blocks for ShallowWater {
    fn tendency(&self, _: f64, _: Mode, vectors: InPlace, scratch: &mut [f64]) {
        bands::sweep::<Forward>(self, &[], vectors, scratch);
    }

    fn adjoint(&self, at: Point, vectors: InPlace, scratch: &mut [f64]) {
        bands::sweep::<Adjoint>(self, at.x, vectors, scratch);
    }
}
