//! The adjoint of the tendency.
//!
//! Each point gathers what its neighbours owe it, and none scatters. So the loops are vectorised,
//! and bands need nothing of each other. Once row i + 2 is read, four stages run:
//!
//! 1. the fluxes U, V and Z of row i + 2;
//! 2. the adjoints of the factors of Z·V in row i + 2, and of -Z·U in row i + 1;
//! 3. the adjoints of the fluxes in row i + 1;
//! 4. the result in row i.

use super::bands::{Band, Kernel};
use super::forward::Metric;
use super::rows::{Fields, Ring, Rows};

struct Fluxes<'a> {
    u: Ring<'a, 2>,
    v: Ring<'a, 2>,
    z: Ring<'a, 2>,
    /// One over the sum of the four p around Z.
    inverse: Ring<'a, 2>,
}

/// The adjoints of the sums that are multiplied in the vorticity terms.
struct Factors<'a> {
    z_at_u: Ring<'a, 2>,
    v_at_u: Ring<'a, 2>,
    z_at_v: Ring<'a, 2>,
    u_at_v: Ring<'a, 2>,
}

/// The adjoints of U, V and H, and of the numerator and the denominator of Z.
struct Bars<'a> {
    u: Ring<'a, 2>,
    v: Ring<'a, 2>,
    h: Ring<'a, 3>,
    vorticity: Ring<'a, 2>,
    p_at_z: Ring<'a, 2>,
}

#[inline(always)]
fn fluxes(
    Metric { curl, .. }: Metric,
    x: &Fields<4>,
    flux_u: &mut [f64],
    flux_v: &mut [f64],
    z: &mut [f64],
    inverse: &mut [f64],
) {
    let n = z.len();
    let (flux_u, flux_v, inverse) = (&mut flux_u[..n], &mut flux_v[..n], &mut inverse[..n]);
    let ([u, ..], [v, v_west, ..], [p, p_west, ..]) = (x.u.rows(n), x.v.rows(n), x.p.rows(n));
    for j in 0..n {
        let p_at_v = p.here[j] + p.south[j];
        let vorticity = curl[0] * (v.here[j] - v_west.here[j]) - curl[1] * (u.here[j] - u.south[j]);
        flux_u[j] = (p.here[j] + p_west.here[j]) * u.here[j];
        flux_v[j] = p_at_v * v.here[j];
        inverse[j] = 1.0 / (p_at_v + (p_west.here[j] + p_west.south[j]));
        z[j] = vorticity * inverse[j];
    }
}

#[inline(always)]
fn factors(
    (of, w): (&Fluxes, &Fields<3>),
    z_at_u: &mut [f64],
    v_at_u: &mut [f64],
    z_at_v: &mut [f64],
    u_at_v: &mut [f64],
) {
    let n = z_at_u.len();
    let (v_at_u, z_at_v, u_at_v) = (&mut v_at_u[..n], &mut z_at_v[..n], &mut u_at_v[..n]);
    let ([u_east, u], [v_east, v], [z_east, z]) = (of.u.rows(n), of.v.rows(n), of.z.rows(n));
    let ([wu_east, ..], [_, wv, _]) = (w.u.rows(n), w.v.rows(n));
    for j in 0..n {
        let (wu_east, wv) = (wu_east.here[j], -wv.here[j]);
        z_at_u[j] = wu_east * ((v_east.here[j] + v_east.north[j]) + (v.here[j] + v.north[j]));
        v_at_u[j] = wu_east * (z_east.here[j] + z_east.north[j]);
        z_at_v[j] = wv * ((u.here[j] + u.south[j]) + (u_east.here[j] + u_east.south[j]));
        u_at_v[j] = wv * (z.here[j] + z_east.here[j]);
    }
}

#[inline(always)]
fn bars(
    (metric, of, factors, w): (Metric, &Fluxes, &Factors, &Fields<3>),
    ubar: &mut [f64],
    vbar: &mut [f64],
    hbar: &mut [f64],
    vorticity: &mut [f64],
    p_at_z: &mut [f64],
) {
    let (n, Metric { gradient, divergence, .. }) = (hbar.len(), metric);
    let (ubar, vbar) = (&mut ubar[..n], &mut vbar[..n]);
    let (vorticity, p_at_z) = (&mut vorticity[..n], &mut p_at_z[..n]);
    let ([_, z], [_, inverse]) = (of.z.rows(n), of.inverse.rows(n));
    let ([_, z_at_u], [v_at_east, v_at_u]) = (factors.z_at_u.rows(n), factors.v_at_u.rows(n));
    let ([z_at_v, z_at_west], [u_at_v, u_at_west]) =
        (factors.z_at_v.rows(n), factors.u_at_v.rows(n));
    let ([wu_east, wu, _], [_, wv, _], [_, wp, wp_west]) = (w.u.rows(n), w.v.rows(n), w.p.rows(n));
    for j in 0..n {
        let zbar = (z_at_u.here[j] + z_at_u.south[j]) + (z_at_v.here[j] + z_at_west.here[j]);
        ubar[j] = (u_at_v.here[j] + u_at_v.north[j])
            + (u_at_west.here[j] + u_at_west.north[j])
            + divergence[0] * (wp.here[j] - wp_west.here[j]);
        vbar[j] = (v_at_u.here[j] + v_at_u.south[j])
            + (v_at_east.here[j] + v_at_east.south[j])
            + divergence[1] * (wp.here[j] - wp.south[j]);
        hbar[j] =
            gradient[0] * (wu_east.here[j] - wu.here[j]) + gradient[1] * (wv.north[j] - wv.here[j]);
        vorticity[j] = zbar * inverse.here[j];
        p_at_z[j] = -vorticity[j] * z.here[j];
    }
}

#[inline(always)]
fn result(
    (Metric { curl, .. }, x, bars): (Metric, &Fields<4>, &Bars),
    out_u: &mut [f64],
    out_v: &mut [f64],
    out_p: &mut [f64],
) {
    let n = out_p.len();
    let (out_u, out_v) = (&mut out_u[..n], &mut out_v[..n]);
    let ([_, u_east, u, _], [_, _, v, _], [.., p, p_west]) =
        (x.u.rows(n), x.v.rows(n), x.p.rows(n));
    let ([ubar_east, ubar], [_, vbar], [_, h, h_west]) =
        (bars.u.rows(n), bars.v.rows(n), bars.h.rows(n));
    let ([spin_east, spin], [depth_east, depth]) = (bars.vorticity.rows(n), bars.p_at_z.rows(n));
    for j in 0..n {
        out_u[j] = (p.here[j] + p_west.here[j]) * ubar.here[j]
            + 0.5 * u.here[j] * (h.here[j] + h_west.here[j])
            + curl[1] * (spin.north[j] - spin.here[j]);
        out_v[j] = (p.here[j] + p.south[j]) * vbar.here[j]
            + 0.5 * v.here[j] * (h.here[j] + h.south[j])
            + curl[0] * (spin.here[j] - spin_east.here[j]);
        out_p[j] = h.here[j]
            + (u.here[j] * ubar.here[j] + u_east.here[j] * ubar_east.here[j])
            + (v.here[j] * vbar.here[j] + v.north[j] * vbar.north[j])
            + ((depth.here[j] + depth.north[j]) + (depth_east.here[j] + depth_east.north[j]));
    }
}

pub(super) struct Adjoint;

impl Kernel for Adjoint {
    const LAG: usize = 2;

    #[inline(always)]
    fn run(band: &mut Band, mut rows: Rows) {
        let metric = Metric::new(band.grid);
        let (mut x, mut w) = (Fields::new(&mut rows), Fields::new(&mut rows));
        let h = rows.ring();
        let mut ring = || rows.ring();
        let mut of = Fluxes { u: ring(), v: ring(), z: ring(), inverse: ring() };
        let mut f = Factors { z_at_u: ring(), v_at_u: ring(), z_at_v: ring(), u_at_v: ring() };
        let mut bar = Bars { u: ring(), v: ring(), h, vorticity: ring(), p_at_z: ring() };
        for step in band.steps() {
            x.push(band.base(step));
            w.push(band.input(step));
            fluxes(metric, &x, of.u.next(), of.v.next(), of.z.next(), of.inverse.next());
            for ring in [&mut of.u, &mut of.v, &mut of.z] {
                ring.wrap();
            }
            factors((&of, &w), f.z_at_u.next(), f.v_at_u.next(), f.z_at_v.next(), f.u_at_v.next());
            for ring in [&mut f.z_at_u, &mut f.v_at_u, &mut f.u_at_v] {
                ring.wrap();
            }
            let (vorticity, p_at_z) = (bar.vorticity.next(), bar.p_at_z.next());
            bars(
                (metric, &of, &f, &w),
                bar.u.next(),
                bar.v.next(),
                bar.h.next(),
                vorticity,
                p_at_z,
            );
            bar.h.wrap();
            for ring in [&mut bar.v, &mut bar.vorticity, &mut bar.p_at_z] {
                ring.wrap();
            }
            if let Some([u, v, p]) = band.result(step) {
                result((metric, &x, &bar), u, v, p);
            }
        }
    }
}
