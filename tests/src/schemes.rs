//! Runge-Kutta steps, sound and unsound, and the ways to step through a switch.

use std::array::from_fn;
use std::rc::Rc;

use crate::program::{Dual, Step, constant, step};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Scheme {
    Euler,
    Heun,
    Rk4,
    /// Heun with both stages at the old time: order 1 on a field that depends on time.
    HeunAtOldTime,
    /// RK4 whose third stage starts from the first slope, not the second: order 2.
    MistypedRk4,
    /// RK4 with 0.33 and 0.16 for its weights, which then sum to 0.98.
    RoundedRk4,
}

fn along<const N: usize>(x: [Dual; N], dt: Dual, slope: [Dual; N]) -> [Dual; N] {
    from_fn(|i| x[i] + dt * slope[i])
}

impl Scheme {
    fn advance<const N: usize>(
        self,
        field: impl Fn([Dual; N], Dual) -> [Dual; N],
        x: [Dual; N],
        t: Dual,
        dt: Dual,
    ) -> [Dual; N] {
        let (k1, half) = (field(x, t), dt * 0.5);
        let heun = |time| along(along(x, half, k1), half, field(along(x, dt, k1), time));
        let rk4 = |mistyped: bool, outer: f64, inner: f64| {
            let k2 = field(along(x, half, k1), t + half);
            let k3 = field(along(x, half, if mistyped { k1 } else { k2 }), t + half);
            let k4 = field(along(x, dt, k3), t + dt);
            along(x, dt, from_fn(|i| (k1[i] + k4[i]) * outer + (k2[i] + k3[i]) * inner))
        };
        match self {
            Self::Euler => along(x, dt, k1),
            Self::Heun => heun(t + dt),
            Self::HeunAtOldTime => heun(t),
            Self::Rk4 => rk4(false, 1.0 / 6.0, 1.0 / 3.0),
            Self::MistypedRk4 => rk4(true, 1.0 / 6.0, 1.0 / 3.0),
            Self::RoundedRk4 => rk4(false, 0.16, 0.33),
        }
    }

    /// The step of this scheme on x' = `field`(x, t).
    pub(crate) fn on<const N: usize>(
        self,
        field: impl Fn([Dual; N], Dual) -> [Dual; N] + 'static,
    ) -> Step<N> {
        step(move |x, clock| self.advance(&field, x, constant(clock.t), constant(clock.dt)))
    }
}

/// How a derivative follows the time of an interpolated switch.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    Followed,
    Ignored,
    /// It is followed only when the guard rises.
    RisingOnly,
    /// It is computed from the guard's rate after the event, not before it.
    WrongSide,
}

type Field<const N: usize> = Rc<dyn Fn([Dual; N], Dual, bool) -> [Dual; N]>;

/// A field with two modes, the second of which holds where the guard is positive.
#[derive(Clone)]
pub(crate) struct Switched<const N: usize> {
    scheme: Scheme,
    guard: Rc<dyn Fn([Dual; N], Dual) -> Dual>,
    field: Field<N>,
    reset: Option<fn([Dual; N]) -> [Dual; N]>,
}

impl<const N: usize> Switched<N> {
    pub(crate) fn new(
        scheme: Scheme,
        guard: impl Fn([Dual; N], Dual) -> Dual + 'static,
        field: impl Fn([Dual; N], Dual, bool) -> [Dual; N] + 'static,
    ) -> Self {
        Self { scheme, guard: Rc::new(guard), field: Rc::new(field), reset: None }
    }

    /// When the guard falls through 0, applies `reset` and keeps the mode.
    pub(crate) fn resetting(self, reset: fn([Dual; N]) -> [Dual; N]) -> Self {
        Self { reset: Some(reset), ..self }
    }

    fn advance(&self, x: [Dual; N], t: Dual, dt: Dual, on: bool) -> [Dual; N] {
        self.scheme.advance(|x, t| (self.field)(x, t, on), x, t, dt)
    }

    /// Tests the guard only at time levels.
    pub(crate) fn snapped(&self) -> Step<N> {
        let this = self.clone();
        step(move |x, clock| {
            let (t, dt) = (constant(clock.t), constant(clock.dt));
            let on = (this.guard)(x, t).re > 0.0;
            let next = this.advance(x, t, dt, on);
            match this.reset {
                Some(reset) if on && (this.guard)(next, t + dt).re <= 0.0 => reset(next),
                _ => next,
            }
        })
    }

    /// Splits the step at the guard's interpolated zero. This keeps the order up to 2.
    pub(crate) fn interpolated(&self, timing: Timing) -> Step<N> {
        let this = self.clone();
        step(move |x, clock| {
            let (t, dt) = (constant(clock.t), constant(clock.dt));
            let before = (this.guard)(x, t);
            let on = before.re > 0.0;
            let whole = this.advance(x, t, dt, on);
            let after = (this.guard)(whole, t + dt);
            if (after.re > 0.0) == on {
                return whole;
            }
            let split = |part: Dual| {
                let event = this.advance(x, t, part, on);
                this.reset.map_or((event, !on), |reset| (reset(event), on))
            };
            let mut part = dt * before / (before - after);
            part.eps *= match timing {
                Timing::Followed => 1.0,
                Timing::Ignored => 0.0,
                Timing::RisingOnly => f64::from(!on),
                Timing::WrongSide => {
                    let (event, mode) = split(part);
                    let later =
                        (this.guard)(this.advance(event, t + part, dt, mode), t + part + dt);
                    ((after - before) / (later - (this.guard)(event, t + part))).re
                }
            };
            let (event, mode) = split(part);
            this.advance(event, t + part, dt - part, mode)
        })
    }

    /// The snapped step if `faulty`, and otherwise its cure.
    pub(crate) fn snapped_if(&self, faulty: bool) -> Step<N> {
        if faulty { self.snapped() } else { self.interpolated(Timing::Followed) }
    }
}
