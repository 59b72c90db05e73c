//! Switches with a memory: those with a dead band, and those that reset the state as they turn on.
//!
//! Such a switch is a component of the state, 0 or 1. Its guard is a barrier that stands wherever
//! the switch must turn next, and the barrier's reset turns it.

use std::collections::VecDeque;

use super::function::{Function, Product, Seeds, unswitched};
use super::system::System;
use crate::model::{Reset, Shift, Switches};
use crate::switch::ROUNDINGS;
use crate::vector::dot;

/// How often each switch may turn at one instant, before that is taken to have no end.
const MOST_TURNS: usize = 4;

pub(super) struct Latch {
    /// Its value at time 0.
    pub start: Function,
    /// The variables and parameters after it turns on.
    pub jump: Option<Function>,
    pub has_band: bool,
}

/// The jumps of one instant, each with the state before it.
type Jumps<'a> = Vec<(&'a Function, Vec<f64>)>;

impl System {
    pub(super) fn first_latched(&self) -> usize {
        self.guards.len() - self.latches.len()
    }

    /// Turns the switch of `guard`, and then each whose guard a jump has carried `x` across.
    fn cascade(&self, guard: usize, t: f64, x: &mut [f64]) -> Jumps<'_> {
        let latched = self.first_latched()..self.guards.len();
        let (mut due, mut jumps) = (VecDeque::from([guard]), Vec::new());
        for turn in 0..=MOST_TURNS * latched.len() {
            let Some(guard) = due.pop_front() else { return jumps };
            let (latch, before) = (&self.latches[guard - latched.start], x.to_vec());
            let place = self.inputs + guard - latched.start;
            x[place] = 1.0 - x[place];
            if let Some(jump) = latch.jump.as_ref().filter(|_| x[place] == 1.0) {
                jump.run(
                    Product::Value,
                    unswitched(t, &before),
                    Seeds::default(),
                    &mut x[..self.inputs],
                );
                jumps.push((jump, before.clone()));
                if !latch.has_band {
                    let met = (turn == 0).then(|| -self.guard(guard, t, &before));
                    x[place] = f64::from(self.stays_on(guard, t, x, met));
                }
            }
            due.retain(|&other| self.guard(other, t, x) < 0.0);
            for other in latched.clone().filter(|&other| other != guard || latch.has_band) {
                let margin = self.guard(other, t, x);
                if margin < 0.0 && margin != self.guard(other, t, &before) && !due.contains(&other)
                {
                    due.push_back(other);
                }
            }
        }
        x.fill(f64::NAN);
        jumps
    }

    /// Whether a comparison still holds after its reset. `met` is the amount by which it held when
    /// the solution ran into it. If the reset leaves it there, as a bounce does, the motion decides.
    fn stays_on(&self, guard: usize, t: f64, x: &[f64], met: Option<f64>) -> bool {
        let (mut f, mut gradient) = (vec![0.0; x.len()], vec![0.0; x.len()]);
        self.by_sign.run(Product::Value, unswitched(t, x), Seeds::default(), &mut f);
        let rate = self.guard_gradient(guard, t, x, &mut gradient) + dot(&gradient, &f);
        let terms: f64 = gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum();
        let rounding = ROUNDINGS * f64::EPSILON * (terms + (rate * t).abs());
        match self.guard(guard, t, x) {
            margin if Some(margin) == met || margin.abs() <= rounding => rate > 0.0,
            margin => margin > 0.0,
        }
    }
}

impl Reset for System {
    fn apply(&self, guard: usize, t: f64, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(x);
        self.cascade(guard, t, out);
    }

    fn tangent(&self, guard: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]) {
        out.copy_from_slice(by.dx);
        for (jump, before) in self.cascade(guard, t, &mut x.to_vec()) {
            let dx = out.to_vec();
            let seeds = Seeds::shifted(Shift::new(by.dt, &dx), &[]);
            jump.run(Product::Tangent, unswitched(t, &before), seeds, &mut out[..self.inputs]);
        }
    }

    fn adjoint(&self, guard: usize, t: f64, x: &[f64], rbar: &[f64], xbar: &mut [f64]) -> f64 {
        xbar.copy_from_slice(rbar);
        let transposed = |(jump, before): (&Function, Vec<f64>)| {
            let (weights, at) = (xbar.to_vec(), unswitched(t, &before));
            jump.run(Product::Adjoint, at, Seeds::new(&weights, &[]), &mut xbar[..self.inputs])
        };
        self.cascade(guard, t, &mut x.to_vec()).into_iter().rev().map(transposed).sum()
    }
}
