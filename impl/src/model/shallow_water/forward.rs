//! The tendency.
//!
//! Here and in the derivatives, `east` is the row i + 1 and `west` the row i - 1. The fluxes are
//! kept without their constant factors: U and V are doubled and Z is divided by 16, so that
//! Z·V needs no further factor.

use super::ShallowWater;
use super::bands::{Band, Kernel};
use super::rows::{Fields, Ring, Rows};

/// The factors that turn differences into derivatives.
#[derive(Clone, Copy)]
pub(super) struct Metric {
    /// 1/Δx and 1/Δy.
    pub gradient: [f64; 2],
    /// Those for the doubled mass fluxes.
    pub divergence: [f64; 2],
    /// Those for Z/16, over a sum of four p.
    pub curl: [f64; 2],
}

impl Metric {
    pub(super) fn new(grid: &ShallowWater) -> Self {
        let over = |factor: f64| [factor / grid.dx, factor / grid.dy];
        Self { gradient: over(1.0), divergence: over(0.5), curl: over(0.25) }
    }
}

/// U and Z in rows i + 1 and i, and V and H in rows i and i - 1: what row i of the tendency needs.
pub(super) struct Fluxes<'a> {
    pub u: Ring<'a, 2>,
    pub v: Ring<'a, 2>,
    pub z: Ring<'a, 2>,
    pub h: Ring<'a, 2>,
}

impl<'a> Fluxes<'a> {
    pub(super) fn new(rows: &mut Rows<'a>) -> Self {
        Self { u: rows.ring(), v: rows.ring(), z: rows.ring(), h: rows.ring() }
    }

    #[inline(always)]
    pub(super) fn wrap(&mut self) {
        self.u.wrap();
        self.v.wrap();
        self.z.wrap();
        self.h.wrap();
    }

    /// Moves on by a row, given rows i + 1 and i of the state.
    #[inline(always)]
    pub(super) fn push(&mut self, metric: Metric, x: &Fields<2>) {
        fluxes(metric, x, self.u.next(), self.v.next(), self.z.next(), self.h.next());
        self.wrap();
    }
}

// The results are separate arguments so that the compiler knows that they overlap nothing.
#[inline(always)]
fn fluxes(
    Metric { curl, .. }: Metric,
    x: &Fields<2>,
    flux_u: &mut [f64],
    flux_v: &mut [f64],
    z: &mut [f64],
    h: &mut [f64],
) {
    let n = h.len();
    let (flux_u, flux_v, z) = (&mut flux_u[..n], &mut flux_v[..n], &mut z[..n]);
    let ([u_east, u], [v_east, v], [p_east, p]) = (x.u.rows(n), x.v.rows(n), x.p.rows(n));
    for j in 0..n {
        let (p_at_u, p_at_v) = (p_east.here[j] + p.here[j], p.here[j] + p.south[j]);
        let vorticity =
            curl[0] * (v_east.here[j] - v.here[j]) - curl[1] * (u_east.here[j] - u_east.south[j]);
        let speeds = (u.here[j] * u.here[j] + u_east.here[j] * u_east.here[j])
            + (v.here[j] * v.here[j] + v.north[j] * v.north[j]);
        flux_u[j] = p_at_u * u_east.here[j];
        flux_v[j] = p_at_v * v.here[j];
        z[j] = vorticity / (p_at_v + (p_east.here[j] + p_east.south[j]));
        h[j] = p.here[j] + 0.25 * speeds;
    }
}

#[inline(always)]
fn tendency(metric: Metric, of: &Fluxes, fu: &mut [f64], fv: &mut [f64], fp: &mut [f64]) {
    let (n, Metric { gradient, divergence, .. }) = (fp.len(), metric);
    let (fu, fv) = (&mut fu[..n], &mut fv[..n]);
    let ([u_east, u], [v, v_west]) = (of.u.rows(n), of.v.rows(n));
    let ([z_east, z], [h, h_west]) = (of.z.rows(n), of.h.rows(n));
    for j in 0..n {
        let v_at_u = (v.here[j] + v.north[j]) + (v_west.here[j] + v_west.north[j]);
        let u_at_v = (u.here[j] + u.south[j]) + (u_east.here[j] + u_east.south[j]);
        fu[j] = (z.here[j] + z.north[j]) * v_at_u - gradient[0] * (h.here[j] - h_west.here[j]);
        fv[j] = gradient[1] * (h.south[j] - h.here[j]) - (z.here[j] + z_east.here[j]) * u_at_v;
        fp[j] =
            divergence[0] * (u.here[j] - u_east.here[j]) + divergence[1] * (v.here[j] - v.north[j]);
    }
}

pub(super) struct Forward;

impl Kernel for Forward {
    const LAG: usize = 1;

    #[inline(always)]
    fn run(band: &mut Band, mut rows: Rows) {
        let metric = Metric::new(band.grid);
        let (mut x, mut fluxes) = (Fields::new(&mut rows), Fluxes::new(&mut rows));
        for step in band.steps() {
            x.push(band.input(step));
            fluxes.push(metric, &x);
            if let Some([fu, fv, fp]) = band.result(step) {
                tendency(metric, &fluxes, fu, fv, fp);
            }
        }
    }
}
