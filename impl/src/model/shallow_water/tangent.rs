//! The tangent of the tendency, line by line as in `forward`. It replaces its input.

use super::bands::{Band, Kernel};
use super::forward::{Fluxes, Metric, blend};
use super::rows::{Fields, Rings, Span};

#[inline(always)]
fn dfluxes(
    (span, (metric, [east, x, deast, dx], of)): (Span, (Metric, [Fields; 4], &Fluxes)),
    dflux_u: &mut [f64],
    dflux_v: &mut [f64],
    dz: &mut [f64],
    dh: &mut [f64],
) {
    let n = dh.len();
    let (dflux_u, dflux_v, dz) = (&mut dflux_u[..n], &mut dflux_v[..n], &mut dz[..n]);
    let ([u_east, _, p_east], [u, v, p]) = (east.views(span, n), x.views(span, n));
    let ([du_east, dv_east, dp_east], [du, dv, dp]) = (deast.views(span, n), dx.views(span, n));
    let [z_east, _] = of.z.views(span, n);
    for j in 0..n {
        let (p_at_u, p_at_v) = (p_east.here[j] + p.here[j], p.here[j] + p.south[j]);
        let (dp_at_u, dp_at_v) = (dp_east.here[j] + dp.here[j], dp.here[j] + dp.south[j]);
        let p_at_z = p_at_v + (p_east.here[j] + p_east.south[j]);
        let dp_at_z = dp_at_v + (dp_east.here[j] + dp_east.south[j]);
        let dvorticity =
            blend(metric.curl, dv_east.here[j] - dv.here[j], du_east.south[j] - du_east.here[j]);
        let dspeeds = (u.here[j] * du.here[j] + u_east.here[j] * du_east.here[j])
            + (v.here[j] * dv.here[j] + v.north[j] * dv.north[j]);
        dflux_u[j] = dp_at_u * u_east.here[j] + p_at_u * du_east.here[j];
        dflux_v[j] = dp_at_v * v.here[j] + p_at_v * dv.here[j];
        dz[j] = (dvorticity - z_east.here[j] * dp_at_z) / p_at_z;
        dh[j] = dp.here[j] + 0.5 * dspeeds;
    }
}

#[inline(always)]
fn dtendency(
    (Metric { gradient, divergence, .. }, of, d): (Metric, &Fluxes, &Fluxes),
    dfu: &mut [f64],
    dfv: &mut [f64],
    dfp: &mut [f64],
) {
    let (all, n) = (Span::All, dfp.len());
    let ([u_east, u], [v, v_west]) = (of.u.views(all, n), of.v.views(all, n));
    let ([du_east, du], [dv, dv_west]) = (d.u.views(all, n), d.v.views(all, n));
    let ([z_east, z], [dz_east, dz]) = (of.z.views(all, n), d.z.views(all, n));
    let [dh, dh_west] = d.h.views(all, n);
    for j in 0..n {
        let v_at_u = (v.here[j] + v.north[j]) + (v_west.here[j] + v_west.north[j]);
        let u_at_v = (u.here[j] + u.south[j]) + (u_east.here[j] + u_east.south[j]);
        let dv_at_u = (dv.here[j] + dv.north[j]) + (dv_west.here[j] + dv_west.north[j]);
        let du_at_v = (du.here[j] + du.south[j]) + (du_east.here[j] + du_east.south[j]);
        dfu[j] = (dz.here[j] + dz.north[j]) * v_at_u + (z.here[j] + z.north[j]) * dv_at_u
            - gradient[0] * (dh.here[j] - dh_west.here[j]);
        dfv[j] = gradient[1] * (dh.south[j] - dh.here[j])
            - (dz.here[j] + dz_east.here[j]) * u_at_v
            - (z.here[j] + z_east.here[j]) * du_at_v;
        dfp[j] = blend(divergence, du.here[j] - du_east.here[j], dv.here[j] - dv.north[j]);
    }
}

pub(super) struct Tangent;

impl Kernel for Tangent {
    const LAG: usize = 1;

    #[inline(always)]
    fn run(band: &mut Band, mut rings: Rings) {
        let metric = Metric::new(band.grid);
        let (mut of, mut d) = (Fluxes::new(&mut rings), Fluxes::new(&mut rings));
        for step in band.steps() {
            let (east, x) = (band.base.row(step), band.base.row(step - 1));
            let rows = [east, x, band.vectors.row(step), band.vectors.row(step - 1)];
            of.push(metric, [east, x]);
            let (u, v, z, h) = (d.u.next(), d.v.next(), d.z.next(), d.h.next());
            on_each_span!(dfluxes((metric, rows, &of), u, v, z, h));
            d.wrap();
            if let Some([[u, v, p], _]) = band.vectors.completed(step) {
                dtendency((metric, &of, &d), u, v, p);
            }
        }
    }
}
