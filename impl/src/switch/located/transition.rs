//! The mode that follows an event.

use super::boundary::Boundary;
use super::search::{ROUNDINGS, Search};
use super::{End, Timing, contact};
use crate::Error;
use crate::model::{Mode, Point};
use crate::switch::guards;

impl Search {
    /// Changes the mode, or the state, at the end of a piece. Returns the guard that reset it.
    pub(super) fn transition(
        &mut self,
        end: End,
        t: f64,
        x: &mut [f64],
        flags: &mut [f64],
        contacts: &mut [f64],
    ) -> Result<Option<usize>, Error> {
        let (End::At(boundary) | End::Pinned(boundary)) = end else { return Ok(None) };
        let (guard, pinned) = (boundary.guard(), matches!(end, End::Pinned(_)));
        let was_touching = contacts[guard] == contact::TOUCHING;
        contacts[guard] = contact::TOUCHING;
        match boundary {
            Boundary::Exit { on, .. } => flags[guard] = f64::from(on),
            Boundary::Guard { .. } if guards::of(&self.field).reset(guard).is_some() => {
                let falls = self.rate(guard, t, x, flags) < 0.0;
                if pinned || (was_touching && !falls) {
                    return Err(Error::EndlessEvents { time: t });
                }
                if falls {
                    self.reset(guard, t, x, flags, contacts);
                    return Ok(Some(guard));
                }
            }
            Boundary::Guard { on, .. } => {
                let before = flags[guard];
                self.arrive(guard, on, t, x, flags, contacts)?;
                if flags[guard] == before {
                    contacts[guard] = contact::IGNORED;
                }
            }
        }
        Ok(None)
    }

    /// Crosses a guard that was reached from the side `on`, slides on it, or turns back.
    fn arrive(
        &mut self,
        guard: usize,
        on: bool,
        t: f64,
        x: &[f64],
        flags: &mut [f64],
        contacts: &mut [f64],
    ) -> Result<(), Error> {
        let across = if on { -1.0 } else { 1.0 };
        let sliding = Mode::new(flags).sliding();
        let approach = across * self.rate(guard, t, x, flags);
        flags[guard] = f64::from(!on);
        self.settle(t, x, flags, contacts);
        let onward = across * self.rate(guard, t, x, flags);
        // The field is the same on both sides of a kink, so nothing slides on one.
        let is_kink = guards::of(&self.field).is_kink(guard);
        if onward > 0.0 || (is_kink && onward == 0.0) {
            return Ok(());
        }
        match sliding {
            // Only the scheme's error brought it here.
            _ if is_kink || approach <= ROUNDINGS * f64::EPSILON * -onward => {
                flags[guard] = f64::from(on);
                if let Some(other) = sliding {
                    flags[other] = Mode::SLIDING;
                }
            }
            Some(other) => return Err(Error::DoubleSliding { time: t, guards: [other, guard] }),
            None if self.timing == Timing::Interpolated => {
                return Err(Error::Sliding { time: t, guard });
            }
            None => flags[guard] = Mode::SLIDING,
        }
        Ok(())
    }

    /// Applies a reset, and puts each switch on the side that the state jumped to.
    fn reset(
        &mut self,
        fired: usize,
        t: f64,
        x: &mut [f64],
        flags: &mut [f64],
        contacts: &mut [f64],
    ) {
        let (switches, before) = (guards::of(&self.field), &mut self.x);
        before.copy_from_slice(x);
        if let Some(reset) = switches.reset(fired) {
            reset.apply(fired, t, before, x);
        }
        for (guard, (flag, contact)) in flags.iter_mut().zip(&mut *contacts).enumerate() {
            let moved = switches.guard(guard, t, x) != switches.guard(guard, t, before);
            if moved && switches.reset(guard).is_none() {
                (*flag, *contact) = (guards::side(switches, guard, t, x), contact::CLEAR);
            }
        }
        self.settle(t, x, flags, contacts);
    }

    /// Ends a slide if, after another event, one of its sides leads away.
    fn settle(&mut self, t: f64, x: &[f64], flags: &mut [f64], contacts: &mut [f64]) {
        let at = Point { t, x, mode: Mode::new(flags) };
        let Some(guard) = at.mode.sliding() else { return };
        let leads_away = |&on: &bool| {
            let exit = Boundary::Exit { guard, on };
            exit.is_passed(&self.field, exit.margin(&self.field, at, &mut self.scratch))
        };
        if let Some(on) = [false, true].into_iter().find(leads_away) {
            (flags[guard], contacts[guard]) = (f64::from(on), contact::TOUCHING);
        }
    }

    /// Ends the contacts with the guards that the solution has left by the end of a step.
    /// Only a step with no event is sure to have moved it by more than rounding.
    pub(super) fn release(
        &self,
        t: f64,
        x: &[f64],
        flags: &[f64],
        contacts: &mut [f64],
        uneventful: bool,
    ) {
        for (guard, contact) in contacts.iter_mut().enumerate() {
            if *contact != contact::CLEAR {
                let side = guards::side(guards::of(&self.field), guard, t, x);
                let clear = uneventful && side == flags[guard];
                *contact = if clear { contact::CLEAR } else { contact::TOUCHING };
            }
        }
    }

    /// The error for a touch of a guard. A barrier that is touched again just after its reset has
    /// bounces too small to follow.
    pub(super) fn grazing(&self, guard: usize, time: f64, contacts: &[f64]) -> Error {
        let barrier = guards::of(&self.field).reset(guard).is_some();
        if barrier && contacts[guard] == contact::TOUCHING {
            Error::EndlessEvents { time }
        } else {
            Error::Grazing { time, guard }
        }
    }

    fn rate(&mut self, guard: usize, t: f64, x: &[f64], flags: &[f64]) -> f64 {
        guards::rate(&self.field, guard, Point { t, x, mode: Mode::new(flags) }, &mut self.scratch)
    }
}
