//! What happens at the end of a snapped step: resets, and the jumps of the coarse-grain tangent.
//!
//! Where the solution meets a guard g, the tangent of the continuous problem jumps by the
//! saltation matrix
//!
//! ```text
//! S = ∂R/∂x + (f⁺ - ∂R/∂x·f⁻ - ∂R/∂t)·∇gᵀ/σ⁻,    σ = ∇g·f + ∂g/∂t,
//! ```
//!
//! with f⁻ the field before, f⁺ the field after, and R the reset or the identity. For one
//! variable it is the factor 1 + G/F of Xu (1997), (5.5). The coarse-grain linearization applies
//! S at the first level past the guard: Xu, Gao and Gu (1998), (3.3). The conventional one keeps
//! only ∂R/∂x.

use super::guards;
use crate::model::{Mode, Point, Shift};
use crate::scheme::Taken;
use crate::vector::{add_scaled, carve, dot, set_scaled, zeros};
use crate::{Error, Model};

/// The divisor of (f⁺ - f⁻)·∇gᵀ in S at a switch, from the guard's rates on either side. There is
/// none if the solution did not approach the guard.
///
/// Where f⁺ pushes back, the snapped solution chatters and the true one slides. With Filippov's
/// field for f⁺ the divisor becomes σ⁻ - σ⁺, and S projects on the guard. This is the jump in the
/// NPE gradient of Zheng and Dai (2008).
pub(super) fn divisor(turns_on: bool, before: f64, after: f64) -> Option<f64> {
    let direction = if turns_on { 1.0 } else { -1.0 };
    let divisor = before - direction * (direction * after).min(0.0);
    (direction * divisor > 0.0).then_some(divisor)
}

/// The jumps at the end of one step, in order. Each is δx ← ∂R/∂x·δx + column·(row·δx).
pub(super) struct Jumps {
    coarse_grain: bool,
    guards: Vec<usize>,
    /// For each jump: the state before it, its column and its row.
    vectors: Vec<f64>,
    flags: Vec<f64>,
    x: Vec<f64>,
    scratch: Vec<f64>,
}

impl Jumps {
    pub(super) fn new(model: &dyn Model, coarse_grain: bool) -> Result<Self, Error> {
        let (n, count) = (model.dim(), guards::count(model));
        Ok(Self {
            coarse_grain,
            guards: Vec::with_capacity(count),
            vectors: zeros(count.saturating_mul(3 * n))?,
            flags: zeros(count)?,
            x: zeros(n)?,
            scratch: zeros(2 * n + model.scratch_len())?,
        })
    }

    /// Applies each reset whose guard `x` has passed and is still moving away from.
    pub(super) fn reset(&mut self, model: &dyn Model, t: f64, x: &mut [f64]) {
        self.guards.clear();
        self.x.copy_from_slice(x);
        self.find_resets(model, t);
        x.copy_from_slice(&self.x);
    }

    /// Finds the jumps after a step in the mode `flags` that ended at `end`.
    pub(super) fn find(
        &mut self,
        model: &dyn Model,
        taken: Taken,
        flags: &[f64],
        end: &[f64],
    ) -> Result<(), Error> {
        self.guards.clear();
        self.x.copy_from_slice(end);
        if self.coarse_grain {
            self.flags.copy_from_slice(flags);
            self.find_switches(model, taken)?;
        }
        self.find_resets(model, taken.step.end);
        Ok(())
    }

    fn find_switches(&mut self, model: &dyn Model, taken: Taken) -> Result<(), Error> {
        let Self { guards: turned, vectors, flags, x, scratch, .. } = self;
        let (switches, n, t) = (guards::of(model), x.len(), taken.step.end);
        turned.extend((0..flags.len()).filter(|&guard| {
            guards::side(switches, guard, t, x) != flags[guard]
                && switches.reset(guard).is_none()
                && !switches.is_kink(guard)
        }));
        // Saltation matrices do not commute, so take them in the order of the crossings.
        let fraction = |guard| {
            let start = switches.guard(guard, taken.step.t, taken.x);
            start / (start - switches.guard(guard, t, x))
        };
        turned.sort_unstable_by(|&a, &b| fraction(a).total_cmp(&fraction(b)));
        for (&guard, vectors) in turned.iter().zip(vectors.chunks_exact_mut(3 * n)) {
            let [_, column, row] = carve(vectors, n).0;
            let at = Point { t, x, mode: Mode::new(flags) };
            let turns_on = !at.mode.is_on(guard);
            let before = guards::rate(model, guard, at, scratch);
            set_scaled(column, -1.0, &scratch[..n]);
            let after = guards::rate(model, guard, at.with(guard, turns_on), scratch);
            add_scaled(column, 1.0, &scratch[..n]);
            let divisor =
                divisor(turns_on, before, after).ok_or(Error::Grazing { time: t, guard })?;
            set_scaled(row, divisor.recip(), &scratch[n..]);
            flags[guard] = f64::from(turns_on);
        }
        Ok(())
    }

    fn find_resets(&mut self, model: &dyn Model, t: f64) {
        let Self { coarse_grain, guards: jumped, vectors, flags, x, scratch } = self;
        let (switches, n) = (guards::of(model), x.len());
        for guard in 0..flags.len() {
            let Some(reset) = switches.reset(guard) else { continue };
            if guards::side(switches, guard, t, x) != 0.0 {
                continue;
            }
            guards::classify(model, t, x, flags);
            let rate = guards::rate(model, guard, Point { t, x, mode: Mode::new(flags) }, scratch);
            if rate >= 0.0 || rate.is_nan() {
                continue;
            }
            let [before, column, row] = carve(&mut vectors[jumped.len() * 3 * n..], n).0;
            let ([f, gradient], scratch) = carve(scratch, n);
            jumped.push(guard);
            before.copy_from_slice(x);
            reset.apply(guard, t, before, x);
            // The column is minus that of S, so the row is too.
            set_scaled(row, -f64::from(*coarse_grain) / rate, gradient);
            reset.tangent(guard, t, before, Shift { dt: 1.0, dx: f }, column);
            guards::classify(model, t, x, flags);
            model.tendency(Point { t, x, mode: Mode::new(flags) }, f, scratch);
            add_scaled(column, -1.0, f);
        }
    }

    pub(super) fn tangent(&mut self, model: &dyn Model, t: f64, dx: &mut [f64]) {
        let n = dx.len();
        for (&guard, vectors) in self.guards.iter().zip(self.vectors.chunks_exact_mut(3 * n)) {
            let [before, column, row] = carve(vectors, n).0;
            let delay = dot(row, dx);
            if let Some(reset) = guards::of(model).reset(guard) {
                self.x.copy_from_slice(dx);
                reset.tangent(guard, t, before, Shift { dt: 0.0, dx: &self.x }, dx);
            }
            add_scaled(dx, delay, column);
        }
    }

    pub(super) fn adjoint(&mut self, model: &dyn Model, t: f64, xbar: &mut [f64]) {
        let n = xbar.len();
        for (&guard, vectors) in self.guards.iter().zip(self.vectors.chunks_exact_mut(3 * n)).rev()
        {
            let [before, column, row] = carve(vectors, n).0;
            let delay = dot(column, xbar);
            if let Some(reset) = guards::of(model).reset(guard) {
                self.x.copy_from_slice(xbar);
                reset.adjoint(guard, t, before, &self.x, xbar);
            }
            add_scaled(xbar, delay, row);
        }
    }
}
