//! The tangent of the tendency, line by line as in `forward`.

use super::bands::{Band, Kernel};
use super::forward::{Fluxes, Metric};
use super::rows::{Fields, Rows};

#[inline(always)]
fn dfluxes(
    Metric { curl, .. }: Metric,
    (x, dx, of): (&Fields<2>, &Fields<2>, &Fluxes),
    dflux_u: &mut [f64],
    dflux_v: &mut [f64],
    dz: &mut [f64],
    dh: &mut [f64],
) {
    let n = dh.len();
    let (dflux_u, dflux_v, dz) = (&mut dflux_u[..n], &mut dflux_v[..n], &mut dz[..n]);
    let ([u_east, u], [_, v], [p_east, p]) = (x.u.rows(n), x.v.rows(n), x.p.rows(n));
    let ([du_east, du], [dv_east, dv], [dp_east, dp]) = (dx.u.rows(n), dx.v.rows(n), dx.p.rows(n));
    let [z_east, _] = of.z.rows(n);
    for j in 0..n {
        let (p_at_u, p_at_v) = (p_east.here[j] + p.here[j], p.here[j] + p.south[j]);
        let (dp_at_u, dp_at_v) = (dp_east.here[j] + dp.here[j], dp.here[j] + dp.south[j]);
        let p_at_z = p_at_v + (p_east.here[j] + p_east.south[j]);
        let dp_at_z = dp_at_v + (dp_east.here[j] + dp_east.south[j]);
        let dvorticity = curl[0] * (dv_east.here[j] - dv.here[j])
            - curl[1] * (du_east.here[j] - du_east.south[j]);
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
    Metric { gradient, divergence, .. }: Metric,
    (of, d): (&Fluxes, &Fluxes),
    dfu: &mut [f64],
    dfv: &mut [f64],
    dfp: &mut [f64],
) {
    let n = dfp.len();
    let (dfu, dfv) = (&mut dfu[..n], &mut dfv[..n]);
    let ([u_east, u], [v, v_west], [z_east, z]) = (of.u.rows(n), of.v.rows(n), of.z.rows(n));
    let ([du_east, du], [dv, dv_west]) = (d.u.rows(n), d.v.rows(n));
    let ([dz_east, dz], [dh, dh_west]) = (d.z.rows(n), d.h.rows(n));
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
        dfp[j] = divergence[0] * (du.here[j] - du_east.here[j])
            + divergence[1] * (dv.here[j] - dv.north[j]);
    }
}

pub(super) struct Tangent;

impl Kernel for Tangent {
    const LAG: usize = 1;

    #[inline(always)]
    fn run(band: &mut Band, mut rows: Rows) {
        let metric = Metric::new(band.grid);
        let (mut x, mut of) = (Fields::new(&mut rows), Fluxes::new(&mut rows));
        let (mut dx, mut d) = (Fields::new(&mut rows), Fluxes::new(&mut rows));
        for step in band.steps() {
            x.push(band.base(step));
            dx.push(band.input(step));
            of.push(metric, &x);
            dfluxes(metric, (&x, &dx, &of), d.u.next(), d.v.next(), d.z.next(), d.h.next());
            d.wrap();
            if let Some([dfu, dfv, dfp]) = band.result(step) {
                dtendency(metric, (&of, &d), dfu, dfv, dfp);
            }
        }
    }
}
