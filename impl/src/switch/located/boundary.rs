//! The conditions under which a mode lasts.

use crate::model::{Mode, Point};
use crate::switch::filippov::Filippov;
use crate::switch::guards;
use crate::vector::scale;

/// A smooth function of time and state, the *margin*, which is positive while a mode lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Boundary {
    /// A guard, seen from one side. The margin is ±g.
    Guard { guard: usize, on: bool },
    /// The end of a slide, where the field of one side stops pushing towards the guard. The
    /// margin is ∓σ of that side.
    Exit { guard: usize, on: bool },
}

impl Boundary {
    /// The boundaries of a mode of `count` guards.
    pub(super) fn all(mode: Mode<'_>, count: usize) -> impl Iterator<Item = Self> {
        let sliding = mode.sliding();
        let others = (0..count).filter(move |&guard| Some(guard) != sliding);
        let exits =
            sliding.into_iter().flat_map(|guard| [false, true].map(|on| Self::Exit { guard, on }));
        others.map(move |guard| Self::Guard { guard, on: mode.is_on(guard) }).chain(exits)
    }

    pub(super) fn guard(self) -> usize {
        let (Self::Guard { guard, .. } | Self::Exit { guard, .. }) = self;
        guard
    }

    fn sign(self) -> f64 {
        match self {
            Self::Guard { on: true, .. } | Self::Exit { on: false, .. } => 1.0,
            _ => -1.0,
        }
    }

    pub(super) fn margin(self, field: &Filippov, at: Point, scratch: &mut [f64]) -> f64 {
        self.sign()
            * match self {
                Self::Guard { guard, .. } => guards::of(field).guard(guard, at.t, at.x),
                Self::Exit { guard, on } => {
                    guards::rate(&*field.model, guard, at.with(guard, on), scratch)
                }
            }
    }

    /// `out` ← the margin's gradient in x. Returns its derivative in t.
    pub(super) fn gradient(
        self,
        field: &Filippov,
        at: Point,
        out: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        let of_time = match self {
            Self::Guard { guard, .. } => guards::of(field).guard_gradient(guard, at.t, at.x, out),
            Self::Exit { guard, on } => {
                field.rate_gradient(guard, at.with(guard, on), out, scratch)
            }
        };
        scale(out, self.sign());
        self.sign() * of_time
    }

    /// Whether a margin ends the mode. At zero a guard's threshold decides, and a slide goes on.
    pub(super) fn is_passed(self, field: &Filippov, margin: f64) -> bool {
        match self {
            Self::Guard { guard, on } => {
                guards::of(field).threshold(guard).is_on(self.sign() * margin) != on
            }
            Self::Exit { .. } => margin < 0.0,
        }
    }
}
