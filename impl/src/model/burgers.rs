use super::{Curvature, Model, Point};
use crate::Error;
use crate::error::{require, require_positive};

/// The inviscid Burgers equation on a ring, by centred differences: Taylor (1991), (2).
///
/// du_i/dt = -u_i·(u_(i+1) - u_(i-1))/(2Δz), with u_i at z = i·Δz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Burgers {
    /// The number of grid points. The default is 16.
    pub cells: usize,
    /// The length of the ring. The default is 1.
    pub length: f64,
}

impl Default for Burgers {
    fn default() -> Self {
        Self { cells: 16, length: 1.0 }
    }
}

impl Burgers {
    /// Sets each `out[i]` to -`stencil(i - 1, i, i + 1)`/(2Δz).
    #[inline(always)]
    fn apply(&self, out: &mut [f64], stencil: impl Fn(usize, usize, usize) -> f64) {
        let factor = -0.5 * self.cells as f64 / self.length;
        let last = self.cells - 1;
        out[0] = factor * stencil(last, 0, 1);
        for (i, out) in out[..last].iter_mut().enumerate().skip(1) {
            *out = factor * stencil(i - 1, i, i + 1);
        }
        out[last] = factor * stencil(last - 1, last, 0);
    }

    /// J(u)·du. The field is quadratic, so this is linear in u too.
    fn product(&self, u: &[f64], du: &[f64], out: &mut [f64]) {
        self.apply(out, |l, i, r| du[i] * (u[r] - u[l]) + u[i] * (du[r] - du[l]));
    }

    /// J(u)ᵀ·w.
    fn transposed_product(&self, u: &[f64], w: &[f64], out: &mut [f64]) {
        self.apply(out, |l, i, r| w[i] * (u[r] - u[l]) + w[l] * u[l] - w[r] * u[r]);
    }
}

impl Model for Burgers {
    fn name(&self) -> &str {
        "the Burgers ring"
    }

    fn dim(&self) -> usize {
        self.cells
    }

    fn validate(&self) -> Result<(), Error> {
        require(self.cells >= 3, "the number of cells", "at least 3")?;
        require_positive("the length of the ring", &[self.length])
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let u = at.x;
        self.apply(f, |l, i, r| u[i] * (u[r] - u[l]));
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        self.product(at.x, dx, df);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        self.transposed_product(at.x, fbar, xbar);
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(self)
    }

    fn bandwidth(&self) -> Option<usize> {
        Some(1)
    }
}

impl Curvature for Burgers {
    fn tangent(&self, _: Point, d: &[f64], dx: &[f64], out: &mut [f64]) {
        self.product(d, dx, out);
    }

    fn adjoint(&self, _: Point, d: &[f64], weight: &[f64], xbar: &mut [f64]) {
        self.transposed_product(d, weight, xbar);
    }
}
