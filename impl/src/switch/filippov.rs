//! Sliding along a guard: Filippov (1988), Differential Equations with Discontinuous Righthand
//! Sides.

use std::sync::Arc;

use super::guards;
use crate::Model;
use crate::model::{Point, Shift, Switches};
use crate::vector::{add_scaled, carve, dot, scale};

/// A model that has one more mode for each guard, in which it slides.
///
/// The field there is f = (1 - a)·f_off + a·f_on. With σ = ∇g·f + ∂g/∂t on each side, the share
/// a = σ_off/(σ_off - σ_on) keeps g constant.
#[derive(Clone)]
pub(super) struct Filippov {
    pub model: Arc<dyn Model>,
}

/// A slide at one point.
struct Slide<'a> {
    guard: usize,
    share: f64,
    /// σ_off - σ_on
    squeeze: f64,
    f: &'a [f64],
    /// f_on - f_off
    jump: &'a [f64],
    gradient: &'a [f64],
}

impl Slide<'_> {
    /// Whether each side is on, and its weight.
    fn sides(&self) -> [(bool, f64); 2] {
        [(false, 1.0 - self.share), (true, self.share)]
    }
}

impl Filippov {
    fn guards(&self) -> &dyn Switches {
        guards::of(&*self.model)
    }

    fn slide<'a>(
        &self,
        guard: usize,
        at: Point,
        scratch: &'a mut [f64],
    ) -> (Slide<'a>, &'a mut [f64]) {
        let ([f, jump, gradient], scratch) = carve(scratch, at.x.len());
        self.model.tendency(at.with(guard, false), f, scratch);
        self.model.tendency(at.with(guard, true), jump, scratch);
        add_scaled(jump, -1.0, f);
        let off_rate = self.guards().guard_gradient(guard, at.t, at.x, gradient) + dot(gradient, f);
        let squeeze = -dot(gradient, jump);
        let share = off_rate / squeeze;
        add_scaled(f, share, jump);
        (Slide { guard, share, squeeze, f, jump, gradient }, scratch)
    }

    /// `df` ← the derivative of one side's f along `by`.
    fn side_tangent(&self, at: Point, by: Shift, df: &mut [f64], scratch: &mut [f64]) {
        self.model.tangent(at, by.dx, df, &mut scratch[df.len()..]);
        if by.dt != 0.0 {
            let ([rate], scratch) = carve(scratch, df.len());
            self.guards().time_derivative(at, rate, scratch);
            add_scaled(df, by.dt, rate);
        }
    }

    /// `xbar` ← Jᵀ·`w` on one side. Returns ∂f/∂t·`w`.
    fn side_adjoint(&self, at: Point, w: &[f64], xbar: &mut [f64], scratch: &mut [f64]) -> f64 {
        self.guards().time_derivative(at, xbar, scratch);
        let tbar = dot(xbar, w);
        self.model.adjoint(at, w, xbar, scratch);
        tbar
    }

    /// `df` ← the derivative of f along `by`.
    ///
    /// In a slide it is that of the two sides at fixed a, plus (f_on - f_off)·δa, where δa keeps
    /// σ at zero.
    pub(super) fn shifted(&self, at: Point, by: Shift, df: &mut [f64], scratch: &mut [f64]) {
        let Some(guard) = at.mode.sliding() else { return self.side_tangent(at, by, df, scratch) };
        let (slide, scratch) = self.slide(guard, at, scratch);
        let ([part], scratch) = carve(scratch, df.len());
        df.fill(0.0);
        for (on, weight) in slide.sides() {
            self.side_tangent(at.with(slide.guard, on), by, part, scratch);
            add_scaled(df, weight, part);
        }
        let drift = self.guards().guard_curvature(guard, at.t, at.x, by, part);
        let drate = dot(slide.gradient, df) + dot(part, slide.f) + drift;
        add_scaled(df, drate / slide.squeeze, slide.jump);
    }

    /// The transpose of [`shifted`](Self::shifted). Returns the part for the time.
    pub(super) fn transposed(
        &self,
        at: Point,
        fbar: &[f64],
        xbar: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        let Some(guard) = at.mode.sliding() else {
            return self.side_adjoint(at, fbar, xbar, scratch);
        };
        let (slide, scratch) = self.slide(guard, at, scratch);
        let ([w, part], scratch) = carve(scratch, xbar.len());
        let ratebar = dot(slide.jump, fbar) / slide.squeeze;
        let along = Shift { dt: 1.0, dx: slide.f };
        let mut tbar = ratebar * self.guards().guard_curvature(guard, at.t, at.x, along, xbar);
        scale(xbar, ratebar);
        w.copy_from_slice(fbar);
        add_scaled(w, ratebar, slide.gradient);
        for (on, weight) in slide.sides() {
            tbar += weight * self.side_adjoint(at.with(guard, on), w, part, scratch);
            add_scaled(xbar, weight, part);
        }
        tbar
    }

    /// `out` ← ∂σ/∂x of a guard, with `at` on one of its sides. Returns ∂σ/∂t.
    pub(super) fn rate_gradient(
        &self,
        guard: usize,
        at: Point,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        let ([f, gradient, turn], scratch) = carve(scratch, out.len());
        self.model.tendency(at, f, scratch);
        self.guards().guard_gradient(guard, at.t, at.x, gradient);
        let along = Shift { dt: 1.0, dx: f };
        let drift = self.guards().guard_curvature(guard, at.t, at.x, along, turn);
        let of_time = self.side_adjoint(at, gradient, out, scratch);
        add_scaled(out, 1.0, turn);
        of_time + drift
    }
}

impl Model for Filippov {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn scratch_len(&self) -> usize {
        5 * self.dim() + self.model.scratch_len()
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        match at.mode.sliding() {
            Some(guard) => f.copy_from_slice(self.slide(guard, at, scratch).0.f),
            None => self.model.tendency(at, f, scratch),
        }
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        self.shifted(at, Shift { dt: 0.0, dx }, df, scratch);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]) {
        self.transposed(at, fbar, xbar, scratch);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        self.model.switches()
    }
}
