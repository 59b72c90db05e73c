//! Switches snapped to time levels.

use std::sync::Arc;

use super::guards;
use super::saltation::Jumps;
use crate::model::Mode;
use crate::scheme::{Euler, FieldSpace, Taken};
use crate::sweep::Stepper;
use crate::{Error, Model, Scheme, Step};

/// A model and a scheme. Where their types are known, the compiler inlines every call to them.
pub(super) trait Parts: Send + Sync + 'static {
    /// Whether a step may end in resets or coarse-grain jumps.
    const MAY_JUMP: bool;

    fn model(&self) -> &dyn Model;

    fn scheme(&self) -> &dyn Scheme;
}

impl Parts for (Arc<dyn Model>, Arc<dyn Scheme>) {
    const MAY_JUMP: bool = true;

    fn model(&self) -> &dyn Model {
        &*self.0
    }

    fn scheme(&self) -> &dyn Scheme {
        &*self.1
    }
}

/// A model without resets, and Euler's scheme, forward or backward.
pub(super) struct Known<M, S>(pub M, pub S);

impl<M: Model, S: Euler> Parts for Known<M, S> {
    const MAY_JUMP: bool = false;

    #[inline(always)]
    fn model(&self) -> &dyn Model {
        &self.0
    }

    #[inline(always)]
    fn scheme(&self) -> &dyn Scheme {
        // This lets the compiler drop the loops over stages and levels.
        assert!(self.1.is_euler());
        &self.1
    }
}

/// Steps in the mode of each step's first level: Xu (1997), (3.1).
///
/// The record holds that mode, then x at the end of the step before any reset if there can be
/// jumps, then the scheme's record.
pub(super) struct Snapped<P> {
    parts: P,
    space: FieldSpace,
    jumps: Option<Box<Jumps>>,
}

impl<P: Parts> Snapped<P> {
    pub(super) fn new(parts: P, coarse_grain: bool, threads: usize) -> Result<Self, Error> {
        let model = parts.model();
        let jumps = (coarse_grain || guards::has_resets(model))
            .then(|| Jumps::new(model, coarse_grain).map(Box::new))
            .transpose()?;
        Ok(Self { space: FieldSpace::new(model, parts.scheme(), threads)?, parts, jumps })
    }

    /// The model and its scratch space.
    #[inline(always)]
    pub(super) fn model(&mut self) -> (&dyn Model, &mut [f64]) {
        (self.parts.model(), self.space.scratch())
    }

    #[inline(always)]
    fn end_len(&self) -> usize {
        if P::MAY_JUMP && self.jumps.is_some() { self.dim() } else { 0 }
    }

    /// The mode, x at the end, and the step as the scheme took it.
    #[inline(always)]
    fn split<'a>(&self, taken: Taken<'a>) -> (&'a [f64], &'a [f64], Taken<'a>) {
        let (flags, rest) = taken.record.split_at(guards::count(self.parts.model()));
        let (end, record) = rest.split_at(self.end_len());
        (flags, end, Taken { record, ..taken })
    }
}

impl<P: Parts> Stepper for Snapped<P> {
    #[inline(always)]
    fn dim(&self) -> usize {
        self.parts.model().dim()
    }

    #[inline(always)]
    fn state_len(&self) -> usize {
        self.dim() * (1 + self.parts.scheme().memory())
    }

    #[inline(always)]
    fn record_len(&self) -> usize {
        let model = self.parts.model();
        self.parts.scheme().record_len(model).saturating_add(guards::count(model) + self.end_len())
    }

    fn start(&mut self, t: f64, state: &mut [f64]) -> Result<(), Error> {
        guards::check_start(self.parts.model(), t, &state[..self.dim()])
    }

    #[inline(always)]
    fn step(&mut self, step: Step, state: &mut [f64], record: &mut [f64]) -> Result<(), Error> {
        let (model, n) = (self.parts.model(), self.dim());
        let (flags, rest) = record.split_at_mut(guards::count(model));
        let (end, record) = rest.split_at_mut(self.end_len());
        guards::classify(model, step.t, &state[..n], flags);
        let (mut field, scratch) = self.space.field(model, Mode::new(flags));
        self.parts.scheme().step(&mut field, step, state, record, scratch)?;
        if P::MAY_JUMP
            && let Some(jumps) = &mut self.jumps
        {
            end.copy_from_slice(&state[..n]);
            jumps.reset(model, step.end, &mut state[..n]);
        }
        Ok(())
    }

    #[inline(always)]
    fn tangent(&mut self, taken: Taken, dstate: &mut [f64]) -> Result<(), Error> {
        let (model, (flags, end, taken)) = (self.parts.model(), self.split(taken));
        let (mut field, scratch) = self.space.field(model, Mode::new(flags));
        self.parts.scheme().tangent(&mut field, taken, dstate, scratch);
        if P::MAY_JUMP
            && let Some(jumps) = &mut self.jumps
        {
            jumps.find(model, taken, flags, end)?;
            jumps.tangent(model, taken.step.end, dstate);
        }
        Ok(())
    }

    #[inline(always)]
    fn adjoint(&mut self, taken: Taken, statebar: &mut [f64]) -> Result<(), Error> {
        let (model, (flags, end, taken)) = (self.parts.model(), self.split(taken));
        if P::MAY_JUMP
            && let Some(jumps) = &mut self.jumps
        {
            jumps.find(model, taken, flags, end)?;
            jumps.adjoint(model, taken.step.end, statebar);
        }
        let (mut field, scratch) = self.space.field(model, Mode::new(flags));
        self.parts.scheme().adjoint(&mut field, taken, statebar, scratch);
        Ok(())
    }
}
