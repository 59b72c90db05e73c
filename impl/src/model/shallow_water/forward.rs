//! The tendency.
//!
//! Here and in the derivatives, `east` is the row i + 1 and `west` the row i - 1. The fluxes are
//! kept without their constant factors: U and V are doubled and Z is divided by 16, so that
//! Z·V needs no further factor. Each row that a loop writes is an argument of its own, which tells
//! the compiler that it overlaps nothing.

use super::ShallowWater;
use super::bands::{Band, Kernel};
use super::rows::{Fields, Ring, Rings, Span};
use crate::model::Update;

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

/// a[0]·x + a[1]·y
#[inline(always)]
pub(super) fn blend(a: [f64; 2], x: f64, y: f64) -> f64 {
    a[0].mul_add(x, a[1] * y)
}

/// U and Z in rows i + 1 and i, and V and H in rows i and i - 1: what row i of the tendency needs.
pub(super) struct Fluxes<'a> {
    pub u: Ring<'a, 2>,
    pub v: Ring<'a, 2>,
    pub z: Ring<'a, 2>,
    pub h: Ring<'a, 2>,
}

impl<'a> Fluxes<'a> {
    pub(super) fn new(rings: &mut Rings<'a>) -> Self {
        Self { u: rings.ring(), v: rings.ring(), z: rings.ring(), h: rings.ring() }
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
    pub(super) fn push(&mut self, metric: Metric, x: [Fields; 2]) {
        let (u, v, z, h) = (self.u.next(), self.v.next(), self.z.next(), self.h.next());
        on_each_span!(fluxes((metric, x), u, v, z, h));
        self.wrap();
    }
}

#[inline(always)]
fn fluxes(
    (span, (Metric { curl, .. }, [east, x])): (Span, (Metric, [Fields; 2])),
    flux_u: &mut [f64],
    flux_v: &mut [f64],
    z: &mut [f64],
    h: &mut [f64],
) {
    let n = h.len();
    let (flux_u, flux_v, z) = (&mut flux_u[..n], &mut flux_v[..n], &mut z[..n]);
    let ([u_east, v_east, p_east], [u, v, p]) = (east.views(span, n), x.views(span, n));
    for j in 0..n {
        let p_at_v = p.here[j] + p.south[j];
        let vorticity = blend(curl, v_east.here[j] - v.here[j], u_east.south[j] - u_east.here[j]);
        let speeds = blend([u.here[j], u_east.here[j]], u.here[j], u_east.here[j]);
        let speeds = v.here[j].mul_add(v.here[j], v.north[j].mul_add(v.north[j], speeds));
        flux_u[j] = (p_east.here[j] + p.here[j]) * u_east.here[j];
        flux_v[j] = p_at_v * v.here[j];
        z[j] = vorticity / (p_at_v + (p_east.here[j] + p_east.south[j]));
        h[j] = speeds.mul_add(0.25, p.here[j]);
    }
}

#[inline(always)]
fn tendency(
    (Metric { gradient, divergence, .. }, update, of): (Metric, Update, &Fluxes),
    new_u: &mut [f64],
    new_v: &mut [f64],
    new_p: &mut [f64],
    other_u: &mut [f64],
    other_v: &mut [f64],
    other_p: &mut [f64],
) {
    let n = new_p.len();
    let (new_u, new_v) = (&mut new_u[..n], &mut new_v[..n]);
    let (other_u, other_v, other_p) = (&mut other_u[..n], &mut other_v[..n], &mut other_p[..n]);
    let ([u_east, u], [v, v_west]) = (of.u.views(Span::All, n), of.v.views(Span::All, n));
    let ([z_east, z], [h, h_west]) = (of.z.views(Span::All, n), of.h.views(Span::All, n));
    for j in 0..n {
        let v_at_u = (v.here[j] + v.north[j]) + (v_west.here[j] + v_west.north[j]);
        let u_at_v = (u.here[j] + u.south[j]) + (u_east.here[j] + u_east.south[j]);
        let fu = blend([v_at_u, gradient[0]], z.here[j] + z.north[j], h_west.here[j] - h.here[j]);
        let fv = blend([-u_at_v, gradient[1]], z.here[j] + z_east.here[j], h.south[j] - h.here[j]);
        let fp = blend(divergence, u.here[j] - u_east.here[j], v.here[j] - v.north[j]);
        // Fields often lie a multiple of 4 KiB apart, where a read waits for a write just before it.
        let old = [(new_u[j], other_u[j]), (new_v[j], other_v[j]), (new_p[j], other_p[j])];
        (new_u[j], other_u[j]) = update.of(fu, old[0]);
        (new_v[j], other_v[j]) = update.of(fv, old[1]);
        (new_p[j], other_p[j]) = update.of(fp, old[2]);
    }
}

pub(super) struct Forward;

impl Kernel for Forward {
    const LAG: usize = 1;

    #[inline(always)]
    fn run(band: &mut Band, mut rings: Rings) {
        let (metric, mut fluxes) = (Metric::new(band.grid), Fluxes::new(&mut rings));
        for step in band.steps() {
            fluxes.push(metric, [band.vectors.row(step), band.vectors.row(step - 1)]);
            if let Some([[u, v, p], [a, b, c]]) = band.vectors.completed(step) {
                tendency((metric, band.update, &fluxes), u, v, p, a, b, c);
            }
        }
    }
}
