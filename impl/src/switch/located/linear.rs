//! The derivative of one piece of a step.
//!
//! A piece maps (x, t) to (Φ(x, t, h), t + h), where its length h depends on x and t too. The
//! scheme differentiates Φ only in x. So the piece is taken again as a step of length 1 in the
//! [`Rescaled`] field, whose state holds t and h, and every scheme gets those derivatives free.

use std::sync::Arc;

use super::boundary::Boundary;
use super::{End, Piece, Timing};
use crate::model::{Point, Shift};
use crate::scheme::{FieldSpace, Taken};
use crate::switch::filippov::Filippov;
use crate::switch::guards;
use crate::vector::{add_scaled, carve, dot, scale, zeros};
use crate::{Error, Model, Scheme, Step};

/// dx/ds = h·f(t + s·h, x) for s from 0 to 1. The state is x, then the constants t and h.
struct Rescaled(Filippov);

impl Rescaled {
    /// The point of the model's own field, and h.
    fn unpack(at: Point) -> (Point, f64) {
        let n = at.x.len() - 2;
        let (t, h) = (at.x[n], at.x[n + 1]);
        (Point { t: t + at.t * h, x: &at.x[..n], ..at }, h)
    }
}

impl Model for Rescaled {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn dim(&self) -> usize {
        self.0.dim() + 2
    }

    fn scratch_len(&self) -> usize {
        self.0.dim() + self.0.scratch_len()
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        let (inner, h) = Self::unpack(at);
        let (f, constants) = f.split_at_mut(inner.x.len());
        self.0.tendency(inner, f, scratch);
        scale(f, h);
        constants.fill(0.0);
    }

    fn tangent(&self, at: Point, dz: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        let ((inner, h), (by, dh)) = (Self::unpack(at), Self::unpack(Point { x: dz, ..at }));
        let (df, constants) = df.split_at_mut(inner.x.len());
        let ([f], scratch) = carve(scratch, df.len());
        self.0.tendency(inner, f, scratch);
        self.0.shifted(inner, Shift { dt: by.t, dx: by.x }, df, scratch);
        scale(df, h);
        add_scaled(df, dh, f);
        constants.fill(0.0);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], zbar: &mut [f64], scratch: &mut [f64]) {
        let (inner, h) = Self::unpack(at);
        let (xbar, constants) = zbar.split_at_mut(inner.x.len());
        let (fbar, ([f], scratch)) = (&fbar[..xbar.len()], carve(scratch, xbar.len()));
        self.0.tendency(inner, f, scratch);
        let tbar = h * self.0.transposed(inner, fbar, xbar, scratch);
        scale(xbar, h);
        constants.copy_from_slice(&[tbar, at.t * tbar + dot(f, fbar)]);
    }
}

const UNIT: Step = Step { index: 0, t: 0.0, h: 1.0, end: 1.0 };

/// A step in the rescaled field.
struct UnitStep {
    field: Rescaled,
    scheme: Arc<dyn Scheme>,
    space: FieldSpace,
    start: Vec<f64>,
    end: Vec<f64>,
    record: Vec<f64>,
}

impl UnitStep {
    fn take(&mut self, from: Point, h: f64) -> Result<(), Error> {
        let (x, constants) = self.start.split_at_mut(from.x.len());
        x.copy_from_slice(from.x);
        constants.copy_from_slice(&[from.t, h]);
        self.end.copy_from_slice(&self.start);
        let (mut field, scratch) = self.space.field(&self.field, from.mode);
        self.scheme.step(&mut field, UNIT, &mut self.end, &mut self.record, scratch)
    }

    fn tangent(&mut self, from: Point, dz: &mut [f64]) {
        let (mut field, scratch) = self.space.field(&self.field, from.mode);
        let taken = Taken { step: UNIT, x: &self.start, record: &self.record };
        self.scheme.tangent(&mut field, taken, dz, scratch);
    }

    fn adjoint(&mut self, from: Point, zbar: &mut [f64]) {
        let (mut field, scratch) = self.space.field(&self.field, from.mode);
        let taken = Taken { step: UNIT, x: &self.start, record: &self.record };
        self.scheme.adjoint(&mut field, taken, zbar, scratch);
    }

    /// The margin at the end of the step. `zbar` ← its gradient in x, t and h at the start.
    fn end_margin(&mut self, from: Point, boundary: Boundary, zbar: &mut [f64]) -> f64 {
        let (end, _) = Rescaled::unpack(Point { t: 1.0, x: &self.end, ..from });
        let (gradient, constants) = zbar.split_at_mut(end.x.len());
        constants.fill(boundary.gradient(&self.field.0, end, gradient, self.space.scratch()));
        let margin = boundary.margin(&self.field.0, end, self.space.scratch());
        self.adjoint(from, zbar);
        margin
    }
}

pub(super) struct Linear {
    step: UnitStep,
    /// How event times were found, or none if the linearization holds them fixed.
    timing: Option<Timing>,
    /// Whether the time of a kink is held fixed all the same. It has no effect on the true
    /// derivative, and near a touch it moves without bound.
    pub holds_kinks: bool,
    /// The gradient of the piece's length in x and t, and one spare number.
    length: Vec<f64>,
    z: Vec<f64>,
}

impl Linear {
    pub(super) fn new(
        field: Filippov,
        scheme: Arc<dyn Scheme>,
        timing: Option<Timing>,
    ) -> Result<Self, Error> {
        let field = Rescaled(field);
        let len = field.dim();
        let step = UnitStep {
            space: FieldSpace::new(&field, &*scheme, 1)?,
            start: zeros(len)?,
            end: zeros(len)?,
            record: zeros(scheme.record_len(&field))?,
            field,
            scheme,
        };
        Ok(Self { step, timing, holds_kinks: false, length: zeros(len)?, z: zeros(len)? })
    }

    /// Takes a piece again, and finds the gradient of its length.
    fn prepare(&mut self, piece: Piece, from: Point) -> Result<(), Error> {
        let Self { step, timing, holds_kinks, length, z } = self;
        let (n, rest) = (from.x.len(), piece.rest.h);
        length.fill(0.0);
        match (piece.end, *timing) {
            (End::Level, _) => length[n] = -1.0,
            (End::Pinned(_), _) | (_, None) => {}
            (End::At(at), _) if *holds_kinks && guards::of(&step.field.0).is_kink(at.guard()) => {}
            // The margin at the end stays zero.
            (End::At(boundary), Some(Timing::Solved)) => {
                step.take(from, piece.length)?;
                step.end_margin(from, boundary, z);
                // A slide may end with no slope, and then its time has no effect.
                if z[n + 1] != 0.0 {
                    add_scaled(length, -z[n + 1].recip(), z);
                }
            }
            // h = H·a/(a - b), with a and b the margins at the ends of the rest H of the step.
            (End::At(boundary), Some(Timing::Interpolated)) => {
                let (field, scratch) = (&step.field.0, step.space.scratch());
                let first = boundary.margin(field, from, scratch);
                length[n] = boundary.gradient(field, from, &mut length[..n], scratch);
                step.take(from, rest)?;
                let last = step.end_margin(from, boundary, z);
                z[n] -= z[n + 1];
                let fall = first - last;
                scale(length, -rest * (last / fall) / fall);
                add_scaled(length, piece.length / fall, z);
                length[n] -= first / fall;
            }
        }
        step.take(from, piece.length)
    }

    /// Carries a perturbation of the state and of the time across a piece.
    pub(super) fn tangent(
        &mut self,
        piece: Piece,
        from: Point,
        dx: &mut [f64],
        dt: &mut f64,
    ) -> Result<(), Error> {
        self.prepare(piece, from)?;
        let (Self { step, length, z, .. }, n) = (self, dx.len());
        let dh = dot(&length[..n], dx) + length[n] * *dt;
        z[..n].copy_from_slice(dx);
        z[n..].copy_from_slice(&[*dt, dh]);
        step.tangent(from, z);
        *dt += dh;
        dx.copy_from_slice(&z[..n]);
        if let Some(guard) = piece.reset
            && let Some(reset) = guards::of(&step.field.0).reset(guard)
        {
            let by = Shift { dt: *dt, dx: &z[..n] };
            reset.tangent(guard, from.t + piece.length, &step.end[..n], by, dx);
        }
        Ok(())
    }

    /// The transpose of [`tangent`](Self::tangent).
    pub(super) fn adjoint(
        &mut self,
        piece: Piece,
        from: Point,
        xbar: &mut [f64],
        tbar: &mut f64,
    ) -> Result<(), Error> {
        self.prepare(piece, from)?;
        let (Self { step, length, z, .. }, n) = (self, xbar.len());
        z[..n].copy_from_slice(xbar);
        if let Some(guard) = piece.reset
            && let Some(reset) = guards::of(&step.field.0).reset(guard)
        {
            let t = from.t + piece.length;
            *tbar += reset.adjoint(guard, t, &step.end[..n], xbar, &mut z[..n]);
        }
        z[n..].fill(*tbar);
        step.adjoint(from, z);
        let hbar = z[n + 1];
        add_scaled(z, hbar, length);
        xbar.copy_from_slice(&z[..n]);
        *tbar = z[n];
        Ok(())
    }
}
