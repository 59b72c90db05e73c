//! Smoothing: Zhang et al. (2000), (4) to (6).

use std::sync::Arc;

use super::guards;
use crate::Model;
use crate::model::{Mode, Point, Shift};
use crate::vector::{add_scaled, carve, dot, scale};

/// A model with its switches smoothed away.
///
/// In the band -h ≤ g < h of a guard, their (5) is f = mean + tanh(α·|g|)·(f_side - mean), where
/// f_side is the field of the side that x lies on. The mean is that of the two fields, each at its
/// own edge of the band: their 0.9 and 1.1 are read as x_c ∓ h. For a vector, the edges are
/// reached along ∇g. Where bands overlap, the fields of each guard are those that the later guards
/// have smoothed.
///
/// At an edge f still jumps, by the share 1 - tanh(α·h) of f_side - mean.
pub(super) struct Smoothed {
    pub model: Arc<dyn Model>,
    pub half_width: f64,
    pub sharpness: f64,
}

/// The vectors of scratch space that each band takes.
const VECTORS: usize = 5;

/// A guard whose band holds the state.
#[derive(Clone, Copy)]
struct Band<'a> {
    guard: usize,
    g: f64,
    side: f64,
    gradient: &'a [f64],
    /// 1/|∇g|², or 0 for a guard on the clock alone.
    reach: f64,
    /// tanh(α·|g|)
    blend: f64,
}

/// Where the fields are evaluated. The guards before `first` have their flags set already.
#[derive(Clone, Copy)]
struct Place<'a> {
    t: f64,
    x: &'a [f64],
    first: usize,
}

impl<'a> Place<'a> {
    fn point(self, flags: &'a [f64]) -> Point<'a> {
        Point { t: self.t, x: self.x, mode: Mode::new(flags) }
    }
}

impl Smoothed {
    /// Sets the flags up to the next guard whose band holds the state, and returns that band with
    /// the rest of the scratch space.
    fn band<'a>(
        &self,
        at: Place,
        flags: &mut [f64],
        scratch: &'a mut [f64],
    ) -> (Option<Band<'a>>, &'a mut [f64]) {
        let switches = guards::of(&*self.model);
        for (guard, flag) in flags.iter_mut().enumerate().skip(at.first) {
            let g = switches.guard(guard, at.t, at.x);
            *flag = f64::from(switches.threshold(guard).is_on(g));
            if (-self.half_width..self.half_width).contains(&g) {
                let (gradient, rest) = scratch.split_at_mut(at.x.len());
                switches.guard_gradient(guard, at.t, at.x, gradient);
                let norm = dot(gradient, gradient);
                let reach = if norm == 0.0 { 0.0 } else { norm.recip() };
                let blend = (self.sharpness * g.abs()).tanh();
                return (Some(Band { guard, g, side: *flag, gradient, reach, blend }), rest);
            }
        }
        (None, scratch)
    }

    /// Sets `edge` to the point on the side `flag` of the band, and returns the change of g.
    fn edge(&self, band: Band, x: &[f64], flag: f64, edge: &mut [f64]) -> f64 {
        let change = (2.0 * flag - 1.0) * self.half_width - band.g;
        edge.copy_from_slice(x);
        add_scaled(edge, change * band.reach, band.gradient);
        change
    }

    /// The derivative of the blend with respect to g.
    fn blend_slope(&self, band: Band) -> f64 {
        (2.0 * band.side - 1.0) * self.sharpness * (1.0 - band.blend * band.blend)
    }

    /// `out` ← `weights[0]`·f_side + `weights[1]`·mean
    fn combine(
        &self,
        (at, band): (Place, Band),
        weights: [f64; 2],
        flags: &mut [f64],
        out: &mut [f64],
        scratch: &mut [f64],
    ) {
        let ([edge, f], scratch) = carve(scratch, out.len());
        let at = Place { first: band.guard + 1, ..at };
        self.field(at, flags, out, scratch);
        scale(out, weights[0]);
        for flag in [0.0, 1.0] {
            self.edge(band, at.x, flag, edge);
            flags[band.guard] = flag;
            self.field(Place { x: edge, ..at }, flags, f, scratch);
            add_scaled(out, 0.5 * weights[1], f);
        }
        flags[band.guard] = band.side;
    }

    fn field(&self, at: Place, flags: &mut [f64], f: &mut [f64], scratch: &mut [f64]) {
        match self.band(at, flags, scratch) {
            (None, scratch) => self.model.tendency(at.point(flags), f, scratch),
            (Some(band), scratch) => {
                self.combine((at, band), [band.blend, 1.0 - band.blend], flags, f, scratch);
            }
        }
    }

    fn product(&self, at: Place, flags: &mut [f64], dx: &[f64], df: &mut [f64], all: &mut [f64]) {
        let (band, scratch) = self.band(at, flags, all);
        let Some(band) = band else { return self.model.tangent(at.point(flags), dx, df, scratch) };
        let dg = dot(band.gradient, dx);
        let dblend = self.blend_slope(band) * dg;
        self.combine((at, band), [dblend, -dblend], flags, df, scratch);
        let ([edge, dedge, turn, part], scratch) = carve(scratch, dx.len());
        let at = Place { first: band.guard + 1, ..at };
        self.product(at, flags, dx, part, scratch);
        add_scaled(df, band.blend, part);
        // The change of the direction ∇g/|∇g|², times |∇g|².
        let by = Shift { dt: 0.0, dx };
        guards::of(&*self.model).guard_curvature(band.guard, at.t, at.x, by, turn);
        add_scaled(turn, -2.0 * band.reach * dot(band.gradient, turn), band.gradient);
        for flag in [0.0, 1.0] {
            let change = self.edge(band, at.x, flag, edge);
            dedge.copy_from_slice(dx);
            add_scaled(dedge, -dg * band.reach, band.gradient);
            add_scaled(dedge, change * band.reach, turn);
            flags[band.guard] = flag;
            self.product(Place { x: edge, ..at }, flags, dedge, part, scratch);
            add_scaled(df, 0.5 * (1.0 - band.blend), part);
        }
    }

    fn transposed(
        &self,
        at: Place,
        flags: &mut [f64],
        w: &[f64],
        out: &mut [f64],
        all: &mut [f64],
    ) {
        let (band, scratch) = self.band(at, flags, all);
        let Some(band) = band else { return self.model.adjoint(at.point(flags), w, out, scratch) };
        self.combine((at, band), [1.0, -1.0], flags, out, scratch);
        let mut gbar = self.blend_slope(band) * dot(w, out);
        let ([edge, edgebar, turnbar, part], scratch) = carve(scratch, w.len());
        let at = Place { first: band.guard + 1, ..at };
        self.transposed(at, flags, w, out, scratch);
        scale(out, band.blend);
        turnbar.fill(0.0);
        for flag in [0.0, 1.0] {
            let change = self.edge(band, at.x, flag, edge);
            flags[band.guard] = flag;
            self.transposed(Place { x: edge, ..at }, flags, w, edgebar, scratch);
            scale(edgebar, 0.5 * (1.0 - band.blend));
            add_scaled(out, 1.0, edgebar);
            gbar -= band.reach * dot(band.gradient, edgebar);
            add_scaled(turnbar, change * band.reach, edgebar);
        }
        add_scaled(turnbar, -2.0 * band.reach * dot(band.gradient, turnbar), band.gradient);
        let by = Shift { dt: 0.0, dx: turnbar };
        guards::of(&*self.model).guard_curvature(band.guard, at.t, at.x, by, part);
        add_scaled(out, 1.0, part);
        add_scaled(out, gbar, band.gradient);
    }

    fn begin<'a>(
        &self,
        at: Point<'a>,
        scratch: &'a mut [f64],
    ) -> (Place<'a>, &'a mut [f64], &'a mut [f64]) {
        let (flags, scratch) = scratch.split_at_mut(guards::count(&*self.model));
        (Place { t: at.t, x: at.x, first: 0 }, flags, scratch)
    }
}

impl Model for Smoothed {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn scratch_len(&self) -> usize {
        guards::count(&*self.model) * (1 + VECTORS * self.dim()) + self.model.scratch_len()
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        let (at, flags, scratch) = self.begin(at, scratch);
        self.field(at, flags, f, scratch);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        let (at, flags, scratch) = self.begin(at, scratch);
        self.product(at, flags, dx, df, scratch);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]) {
        let (at, flags, scratch) = self.begin(at, scratch);
        self.transposed(at, flags, fbar, xbar, scratch);
    }
}
