//! Which combinations have a meaning, and the stepper for each.

use std::fmt::Display;
use std::sync::Arc;

use super::guards::{self, has_resets};
use super::located::{Located, Timing};
use super::npe::Perturbed;
use super::smoothed::Smoothed;
use super::snapped::{Known, Parts, Snapped};
use super::{Linearization, Switch};
use crate::error::require_positive;
use crate::output::Integrated;
use crate::scheme::Euler;
use crate::sweep::{Sweeper, Sweeps};
use crate::{Error, Grid, Integral, Model, Scheme};

/// Builds sweeps for so many threads.
type Build = Arc<dyn Fn(usize) -> Result<Box<dyn Sweeps>, Error> + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Choices {
    pub model: Arc<dyn Model>,
    pub scheme: Arc<dyn Scheme>,
    pub switch: Switch,
    pub linearization: Linearization,
    /// The same sweeps, compiled for the types of the model and the scheme.
    pub inlined: Option<Build>,
}

fn refuse(choice: impl Display, with: impl Display, reason: &'static str) -> Result<(), Error> {
    Err(Error::Refused { choice: choice.to_string(), with: with.to_string(), reason })
}

impl Choices {
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.check_scheme()?;
        self.check_switch()?;
        self.check_linearization()
    }

    fn is_multistep(&self) -> bool {
        self.scheme.memory() > 0
    }

    fn check_scheme(&self) -> Result<(), Error> {
        let (scheme, model) = (self.scheme.name(), self.model.name());
        if self.scheme.is_implicit() && self.model.curvature().is_none() {
            let reason = "the derivative of an implicit step needs second derivatives, which the \
                          model does not give";
            return refuse(scheme, model, reason);
        }
        if self.is_multistep() && has_resets(&*self.model) {
            return refuse(
                scheme,
                model,
                "a reset voids the earlier levels; use a one-step scheme",
            );
        }
        Ok(())
    }

    fn check_switch(&self) -> Result<(), Error> {
        let (switch, scheme, model) = (self.switch, self.scheme.name(), self.model.name());
        match switch {
            Switch::Snapped => Ok(()),
            _ if self.model.switches().is_none() => {
                refuse(switch, model, "the model has no switch; keep the default, snapped")
            }
            _ if self.scheme.is_implicit() => refuse(switch, scheme, "use an explicit scheme"),
            Switch::Smoothed { .. } if has_resets(&*self.model) => {
                refuse(switch, model, "a jump of the state cannot be smoothed; locate it")
            }
            Switch::Smoothed { .. } if guards::count(&*self.model) > 8 => refuse(
                switch,
                model,
                "each overlapping band triples the work, so at most 8 guards can be smoothed",
            ),
            Switch::Smoothed { half_width, sharpness } => {
                require_positive("the half-width and the sharpness", &[half_width, sharpness])
            }
            _ if self.is_multistep() => {
                refuse(switch, scheme, "only a one-step scheme can split a step")
            }
            Switch::Interpolated | Switch::Located => Ok(()),
        }
    }

    fn check_linearization(&self) -> Result<(), Error> {
        use Linearization::{Conventional, Generalized, Npe};
        let Self { model, scheme, switch, linearization, .. } = self;
        let Some(switches) = model.switches() else {
            return match linearization {
                Conventional => Ok(()),
                _ => refuse(
                    linearization,
                    model.name(),
                    "the model has no switch, so the conventional linearization is exact",
                ),
            };
        };
        let reason = match (linearization, switch) {
            (Conventional, _) | (Generalized, Switch::Interpolated | Switch::Located) => {
                return Ok(());
            }
            (_, Switch::Smoothed { .. }) => "there is no switch time to vary; use conventional",
            (Generalized, _) => "its derivative holds delta functions; use coarse-grain",
            (_, Switch::Interpolated | Switch::Located) => {
                "it repairs a snapped switch; use generalized"
            }
            _ if self.is_multistep() => {
                let reason = "the jump has no meaning for earlier levels; use a one-step scheme";
                return refuse(linearization, scheme.name(), reason);
            }
            (Npe(_), _) if model.dim() > 1 || switches.count() > 1 || has_resets(&**model) => {
                let reason = "it needs one variable, one guard and no reset; use coarse-grain";
                return refuse(linearization, model.name(), reason);
            }
            _ => return Ok(()),
        };
        refuse(linearization, switch, reason)
    }

    pub(crate) fn check_grid(&self, grid: &Grid) -> Result<(), Error> {
        if self.is_multistep() && !grid.is_equal() {
            let reason = "its coefficients assume equal steps; use a one-step scheme";
            return refuse(self.scheme.name(), "unequal steps", reason);
        }
        Ok(())
    }

    /// Compiles the snapped sweeps again for copies of the model and the scheme, unless a step
    /// may end in a jump.
    pub(crate) fn inline<M: Model + Clone, S: Euler>(&mut self, model: M, scheme: S) {
        let linearization = self.linearization;
        if linearization != Linearization::CoarseGrain && !has_resets(&model) {
            let build = move |threads| {
                snapped(Known(model.clone(), scheme.clone()), linearization, threads)
            };
            self.inlined = Some(Arc::new(build));
        }
    }

    /// The sweeps of choices that passed [`check`](Self::check).
    pub(crate) fn sweeps(
        &self,
        integral: Option<&Integral>,
        threads: usize,
    ) -> Result<Box<dyn Sweeps>, Error> {
        if let (Some(build), None) = (&self.inlined, integral) {
            return build(threads);
        }
        let Self { mut model, scheme, switch, linearization, .. } = self.clone();
        if let Switch::Smoothed { half_width, sharpness } = switch {
            model = Arc::new(Smoothed { model, half_width, sharpness });
        }
        if let Some(integral) = integral {
            if let Linearization::Npe(_) = linearization {
                let reason = "it needs one variable; sum the cost, or use coarse-grain";
                refuse(linearization, "an integrated cost", reason)?;
            }
            model = Arc::new(Integrated::new(model, integral, switch == Switch::Located)?);
        }
        let timing = match switch {
            Switch::Interpolated => Timing::Interpolated,
            Switch::Located => Timing::Solved,
            Switch::Snapped | Switch::Smoothed { .. } => {
                return snapped((model, scheme), linearization, threads);
            }
        };
        let times_vary = linearization == Linearization::Generalized;
        Sweeper::boxed(Located::new(model, scheme, timing, times_vary)?)
    }
}

fn snapped(
    parts: impl Parts,
    linearization: Linearization,
    threads: usize,
) -> Result<Box<dyn Sweeps>, Error> {
    let stepper = Snapped::new(parts, linearization == Linearization::CoarseGrain, threads)?;
    match linearization {
        Linearization::Npe(form) => Sweeper::boxed(Perturbed::new(stepper, form)),
        _ => Sweeper::boxed(stepper),
    }
}
