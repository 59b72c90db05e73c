//! The gradient from the nonlinear perturbation equation: Zheng and Dai (2008).

use super::saltation::divisor;
use super::snapped::{Parts, Snapped};
use super::{Npe, guards};
use crate::model::{Mode, Point};
use crate::scheme::Taken;
use crate::sweep::Stepper;
use crate::vector::carve;
use crate::{Error, Step};

/// A snapped scalar model that also follows w = δq/δq_0 of the continuous problem.
///
/// w is exp ∫ ∂f/∂q dt times the saltation factor of each crossing. That factor is 0 where a
/// slide begins, which gives (13) and (21), and nothing later counts. A crossing with no slide,
/// which the paper leaves out, keeps its true factor.
///
/// The state is q, the exponent of w, and the product of the factors. A perturbation holds δq
/// and δq_0. The record starts with what δq_0 adds to the next δq.
pub(super) struct Perturbed<P> {
    snapped: Snapped<P>,
    form: Npe,
}

impl<P: Parts> Perturbed<P> {
    pub(super) fn new(snapped: Snapped<P>, form: Npe) -> Self {
        Self { snapped, form }
    }

    /// The saltation factor of a step in the mode `flag` that ended at `q`.
    #[inline(always)]
    fn factor(&mut self, t: f64, q: &[f64], flag: &[f64]) -> Result<f64, Error> {
        let (model, scratch) = self.snapped.model();
        if guards::side(guards::of(model), 0, t, q) == flag[0] {
            return Ok(1.0);
        }
        let at = Point { t, x: q, mode: Mode::new(flag) };
        let turns_on = !at.mode.is_on(0);
        let (mut slope, mut f) = ([0.0], [0.0]);
        let drift = guards::of(model).guard_gradient(0, t, q, &mut slope);
        let [before, after] = [at, at.with(0, turns_on)].map(|at| {
            model.tendency(at, &mut f, scratch);
            slope[0] * f[0] + drift
        });
        let divisor =
            divisor(turns_on, before, after).ok_or(Error::Grazing { time: t, guard: 0 })?;
        Ok(1.0 + (after - before) / divisor)
    }
}

impl<P: Parts> Stepper for Perturbed<P> {
    #[inline(always)]
    fn dim(&self) -> usize {
        1
    }

    fn state_len(&self) -> usize {
        3
    }

    #[inline(always)]
    fn record_len(&self) -> usize {
        1 + self.snapped.record_len()
    }

    fn start(&mut self, _: f64, state: &mut [f64]) -> Result<(), Error> {
        state[2] = 1.0;
        Ok(())
    }

    #[inline(always)]
    fn step(&mut self, step: Step, state: &mut [f64], record: &mut [f64]) -> Result<(), Error> {
        let ([q, exponent, product], (added, record)) = (carve(state, 1).0, record.split_at_mut(1));
        let start = [q[0]];
        self.snapped.step(step, q, record)?;
        added[0] = 0.0;
        if product[0] == 0.0 {
            return Ok(());
        }
        let (flag, mut slope) = (&record[..1], [0.0]);
        let (model, scratch) = self.snapped.model();
        let at = Point { t: step.t, x: &start, mode: Mode::new(flag) };
        model.tangent(at, &[1.0], &mut slope, scratch);
        exponent[0] += step.h * slope[0];
        let factor = self.factor(step.end, q, flag)?;
        if self.form == Npe::Truncated {
            added[0] = product[0] * exponent[0].exp();
        } else if factor != 1.0 {
            added[0] = (factor - 1.0) * product[0] * (exponent[0] + step.h * slope[0]).exp();
        }
        product[0] *= factor;
        Ok(())
    }

    #[inline(always)]
    fn tangent(&mut self, taken: Taken, dstate: &mut [f64]) -> Result<(), Error> {
        let ([dq, dq0], (added, record)) = (carve(dstate, 1).0, taken.record.split_at(1));
        if taken.step.index == 0 {
            dq0[0] = dq[0];
        }
        match self.form {
            Npe::Corrected => self.snapped.tangent(Taken { record, ..taken }, dq)?,
            Npe::Truncated => dq[0] = 0.0,
        }
        dq[0] += added[0] * dq0[0];
        Ok(())
    }

    #[inline(always)]
    fn adjoint(&mut self, taken: Taken, statebar: &mut [f64]) -> Result<(), Error> {
        let ([qbar, q0bar], (added, record)) = (carve(statebar, 1).0, taken.record.split_at(1));
        q0bar[0] += added[0] * qbar[0];
        match self.form {
            Npe::Corrected => self.snapped.adjoint(Taken { record, ..taken }, qbar)?,
            Npe::Truncated => qbar[0] = 0.0,
        }
        if taken.step.index == 0 {
            qbar[0] += q0bar[0];
        }
        Ok(())
    }
}
