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
use super::forward::{Metric, blend};
use super::rows::{Fields, Ring, Rings, Span};
use crate::model::Update;

struct Fluxes<'a> {
    u: Ring<'a, 2>,
    v: Ring<'a, 2>,
    z: Ring<'a, 2>,
    /// One over the sum of the four p around Z.
    inverse: Ring<'a, 2>,
}

/// The adjoints of the sums that are multiplied in the vorticity terms. Those of -Z·U have the
/// opposite sign.
struct Factors<'a> {
    z_at_u: Ring<'a, 2>,
    v_at_u: Ring<'a, 2>,
    z_at_v: Ring<'a, 2>,
    u_at_v: Ring<'a, 2>,
}

struct Bars<'a> {
    /// The adjoint of U.
    u: Ring<'a, 2>,
    /// What the adjoint of V owes to v, and to each p beside it.
    v: Ring<'a, 2>,
    p_at_v: Ring<'a, 2>,
    /// Half the adjoint of H.
    h: Ring<'a, 3>,
    /// The adjoint of the numerator of Z, and minus that of its denominator.
    vorticity: Ring<'a, 2>,
    p_at_z: Ring<'a, 2>,
}

#[inline(always)]
fn fluxes(
    (span, (Metric { curl, .. }, [x, west])): (Span, (Metric, [Fields; 2])),
    flux_u: &mut [f64],
    flux_v: &mut [f64],
    z: &mut [f64],
    inverse: &mut [f64],
) {
    let n = z.len();
    let (flux_u, flux_v, inverse) = (&mut flux_u[..n], &mut flux_v[..n], &mut inverse[..n]);
    let ([u, v, p], [_, v_west, p_west]) = (x.views(span, n), west.views(span, n));
    for j in 0..n {
        let p_at_v = p.here[j] + p.south[j];
        flux_u[j] = (p.here[j] + p_west.here[j]) * u.here[j];
        flux_v[j] = p_at_v * v.here[j];
        inverse[j] = 1.0 / (p_at_v + (p_west.here[j] + p_west.south[j]));
        z[j] = blend(curl, v.here[j] - v_west.here[j], u.south[j] - u.here[j]) * inverse[j];
    }
}

#[inline(always)]
fn factors(
    (of, [east, w]): (&Fluxes, [Fields; 2]),
    z_at_u: &mut [f64],
    v_at_u: &mut [f64],
    z_at_v: &mut [f64],
    u_at_v: &mut [f64],
) {
    let (all, n) = (Span::All, z_at_u.len());
    let (v_at_u, z_at_v, u_at_v) = (&mut v_at_u[..n], &mut z_at_v[..n], &mut u_at_v[..n]);
    let ([u_east, u], [v_east, v]) = (of.u.views(all, n), of.v.views(all, n));
    let ([z_east, z], wu_east, wv) = (of.z.views(all, n), east.u.view(all, n), w.v.view(all, n));
    for j in 0..n {
        let (wu_east, wv) = (wu_east.here[j], wv.here[j]);
        z_at_u[j] = wu_east * ((v_east.here[j] + v_east.north[j]) + (v.here[j] + v.north[j]));
        v_at_u[j] = wu_east * (z_east.here[j] + z_east.north[j]);
        z_at_v[j] = wv * ((u.here[j] + u.south[j]) + (u_east.here[j] + u_east.south[j]));
        u_at_v[j] = wv * (z.here[j] + z_east.here[j]);
    }
}

/// Stage 3 for U and Z.
#[inline(always)]
fn u_and_z_bars(
    (metric, of, f, [w, west]): (Metric, &Fluxes, &Factors, [Fields; 2]),
    ubar: &mut [f64],
    vorticity: &mut [f64],
    p_at_z: &mut [f64],
) {
    let (all, n) = (Span::All, ubar.len());
    let (vorticity, p_at_z) = (&mut vorticity[..n], &mut p_at_z[..n]);
    let ([_, z], [_, inverse]) = (of.z.views(all, n), of.inverse.views(all, n));
    let ([_, z_at_u], [z_at_v, z_at_west]) = (f.z_at_u.views(all, n), f.z_at_v.views(all, n));
    let [u_at_v, u_at_west] = f.u_at_v.views(all, n);
    let (wp, wp_west) = (w.p.view(all, n), west.p.view(all, n));
    for j in 0..n {
        let zbar = (z_at_u.here[j] + z_at_u.south[j]) - (z_at_v.here[j] + z_at_west.here[j]);
        let turned = (u_at_v.here[j] + u_at_v.north[j]) + (u_at_west.here[j] + u_at_west.north[j]);
        ubar[j] = metric.divergence[0].mul_add(wp.here[j] - wp_west.here[j], -turned);
        vorticity[j] = zbar * inverse.here[j];
        p_at_z[j] = vorticity[j] * z.here[j];
    }
}

/// Stage 3 for V and H.
#[inline(always)]
fn v_and_h_bars(
    (span, (metric, f, [x, east, w])): (Span, (Metric, &Factors, [Fields; 3])),
    to_v: &mut [f64],
    to_p: &mut [f64],
    half_h: &mut [f64],
) {
    let (n, divergence) = (half_h.len(), metric.divergence);
    let (to_v, to_p) = (&mut to_v[..n], &mut to_p[..n]);
    let ([_, v, p], [wu, wv, wp]) = (x.views(span, n), w.views(span, n));
    let (wu_east, [v_at_east, v_at_u]) = (east.u.view(span, n), f.v_at_u.views(span, n));
    for j in 0..n {
        let turned = (v_at_u.here[j] + v_at_u.south[j]) + (v_at_east.here[j] + v_at_east.south[j]);
        let vbar = divergence[1].mul_add(wp.here[j] - wp.south[j], turned);
        to_v[j] = (p.here[j] + p.south[j]) * vbar;
        to_p[j] = v.here[j] * vbar;
        half_h[j] = blend(divergence, wu_east.here[j] - wu.here[j], wv.north[j] - wv.here[j]);
    }
}

type Stage<'a> = (Metric, Update, &'a Bars<'a>, [Fields<'a>; 3]);

/// Stage 4 for u and v. One loop for all three fields would run out of registers.
#[inline(always)]
fn wind(
    (Metric { curl, .. }, update, bars, [_, x, west]): Stage,
    new_u: &mut [f64],
    new_v: &mut [f64],
    other_u: &mut [f64],
    other_v: &mut [f64],
) {
    let (all, n) = (Span::All, new_u.len());
    let (new_v, other_u, other_v) = (&mut new_v[..n], &mut other_u[..n], &mut other_v[..n]);
    let ([u, v, p], p_west) = (x.views(all, n), west.p.view(all, n));
    let ([_, ubar], [_, to_v]) = (bars.u.views(all, n), bars.v.views(all, n));
    let ([h, h_west], [spin_east, spin]) = (bars.h.older(n), bars.vorticity.views(all, n));
    for j in 0..n {
        let to_u = (p.here[j] + p_west.here[j]) * ubar.here[j];
        let of_u = u.here[j].mul_add(h.here[j] + h_west.here[j], to_u);
        let of_v = v.here[j].mul_add(h.here[j] + h.south[j], to_v.here[j]);
        let of_u = curl[1].mul_add(spin.north[j] - spin.here[j], of_u);
        let of_v = curl[0].mul_add(spin.here[j] - spin_east.here[j], of_v);
        let old = [(new_u[j], other_u[j]), (new_v[j], other_v[j])];
        (new_u[j], other_u[j]) = update.of(of_u, old[0]);
        (new_v[j], other_v[j]) = update.of(of_v, old[1]);
    }
}

/// Stage 4 for p.
#[inline(always)]
fn depth((_, update, bars, [east, x, _]): Stage, new: &mut [f64], other: &mut [f64]) {
    let (all, n) = (Span::All, new.len());
    let other = &mut other[..n];
    let (u_east, u, [h, _]) = (east.u.view(all, n), x.u.view(all, n), bars.h.older(n));
    let ([ubar_east, ubar], [_, of_v]) = (bars.u.views(all, n), bars.p_at_v.views(all, n));
    let [of_east, of_z] = bars.p_at_z.views(all, n);
    for j in 0..n {
        let of_z = (of_z.here[j] + of_z.north[j]) + (of_east.here[j] + of_east.north[j]);
        let sum = h.here[j].mul_add(2.0, of_v.here[j] + of_v.north[j] - of_z);
        let sum = u.here[j].mul_add(ubar.here[j], u_east.here[j].mul_add(ubar_east.here[j], sum));
        update.apply(sum, &mut new[j], &mut other[j]);
    }
}

pub(super) struct Adjoint;

impl Kernel for Adjoint {
    const LAG: usize = 2;

    #[inline(always)]
    fn run(band: &mut Band, mut rings: Rings) {
        let (steps, metric, h) = (band.steps(), Metric::new(band.grid), rings.ring());
        let Band { update, base, vectors, .. } = band;
        let mut ring = || rings.ring();
        let mut of = Fluxes { u: ring(), v: ring(), z: ring(), inverse: ring() };
        let mut f = Factors { z_at_u: ring(), v_at_u: ring(), z_at_v: ring(), u_at_v: ring() };
        let mut bars =
            Bars { u: ring(), v: ring(), p_at_v: ring(), h, vorticity: ring(), p_at_z: ring() };
        for step in steps {
            let (x, w) = ([base.row(step), base.row(step - 1)], vectors.row(step - 1));
            let (u, v, z, inverse) = (of.u.next(), of.v.next(), of.z.next(), of.inverse.next());
            on_each_span!(fluxes((metric, x), u, v, z, inverse));
            of.u.wrap();
            of.v.wrap();
            of.z.wrap();

            let (east, z_at_u, v_at_u) = (vectors.row(step), f.z_at_u.next(), f.v_at_u.next());
            factors((&of, [east, w]), z_at_u, v_at_u, f.z_at_v.next(), f.u_at_v.next());
            f.z_at_u.wrap();
            f.v_at_u.wrap();
            f.u_at_v.wrap();
            let Some(before) = step.checked_sub(2) else { continue };

            let stage = (metric, &of, &f, [w, vectors.row(before)]);
            u_and_z_bars(stage, bars.u.next(), bars.vorticity.next(), bars.p_at_z.next());
            let (to_v, to_p, half_h) = (bars.v.next(), bars.p_at_v.next(), bars.h.next());
            on_each_span!(v_and_h_bars((metric, &f, [x[1], east, w]), to_v, to_p, half_h));
            bars.vorticity.wrap();
            bars.p_at_z.wrap();
            bars.p_at_v.wrap();
            bars.h.wrap();

            if let Some([[u, v, p], [a, b, c]]) = vectors.completed(step) {
                let stage = (metric, *update, &bars, [x[1], base.row(before), base.row(step - 3)]);
                wind(stage, u, v, a, b);
                depth(stage, p, c);
            }
        }
    }
}
