//! Random smooth and switched systems, with or without a planted fault of a known size.

use std::array::from_fn;

use num_dual::DualNum;
use saltus::Question;

use crate::Specimen;
use crate::program::{Dual, Program, Step, constant, step};
use crate::schemes::{Scheme, Switched, Timing};
use crate::witness::Probe;

/// The most variables that a system has.
pub const VARIABLES: usize = 12;
/// Systems with no more variables than this are stepped in smaller, faster arrays.
const FEW: usize = 3;

/// A system on a window of 1, in variables z that are of order 1:
///
/// z_i' = 0.7·Σ linear_ij·z_j + nonlinear_i·z_(i+1)/(1 + z_i²) + forcing_i·t·(1 - 2t).
///
/// The sum is over j = 0, i and i + 1, which keeps a step cheap.
#[derive(Clone, Debug)]
pub struct System {
    /// How many variables are in use.
    pub variables: usize,
    /// The initial z, from 0.5 to 1.5.
    pub start: [f64; VARIABLES],
    /// Unless this is 0, each output y is given as exp(steepness · y), a cost after averaging.
    pub steepness: f64,
    /// Coefficients from -1 to 1.
    pub linear: [[f64; 3]; VARIABLES],
    /// Coefficients from -1 to 1.
    pub nonlinear: [f64; VARIABLES],
    /// Coefficients from -1 to 1.
    pub forcing: [f64; VARIABLES],
    /// The order of the Runge-Kutta scheme: 1, 2 or 4.
    pub order: u8,
    /// The usual number of steps.
    pub steps: usize,
    /// Whether the output is a cost integrated over the window, in place of the final state.
    pub is_cost: bool,
    /// The derivatives on offer.
    pub offer: Offer,
    /// The switch, if there is one. Unless a fault says otherwise it is interpolated.
    pub switch: Option<Switch>,
}

/// Which derivatives a system comes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    /// The tangent alone.
    Tangent,
    /// The adjoint alone.
    Adjoint,
    /// Tangent and adjoint.
    Both,
}

/// A threshold on z_0. That variable is given a drift that outweighs its other terms, so that it
/// crosses once and transversally.
#[derive(Clone, Debug)]
pub struct Switch {
    /// The distance from the start to the threshold, from 0.3 to 0.6.
    pub distance: f64,
    /// Whether z_0 falls through it.
    pub falling: bool,
    /// What the switch adds to each rate, from -1 to 1. That of z_0 is scaled down with its terms.
    pub jump: [f64; VARIABLES],
}

/// A fault to plant.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// One entry of the field's Jacobian is wrong, in every derivative or in the adjoint alone.
    WrongEntry {
        /// Its row, modulo the number of variables.
        row: usize,
        /// Its column, likewise.
        column: usize,
        /// The relative error that it makes in the whole Jacobian.
        size: f64,
        /// Whether the tangent escapes it, when there are both.
        adjoint_only: bool,
    },
    /// The scheme has a slip that lowers its order, or is declared one order too high if it is Euler.
    LostOrder,
    /// The switch is snapped to a time level.
    Snapped,
    /// The derivatives ignore the time of the interpolated switch.
    IgnoredSwitchTime,
}

impl Fault {
    /// The verdict that must fail.
    pub fn question(self) -> Question {
        match self {
            Self::LostOrder => Question::Scheme,
            Self::WrongEntry { .. } | Self::IgnoredSwitchTime => Question::Code,
            Self::Snapped => Question::Equation,
        }
    }
}

/// An error added to one entry of the field's Jacobian.
#[derive(Clone, Copy, Default)]
struct Skew {
    row: usize,
    column: usize,
    amount: f64,
}

impl System {
    /// The system as a subject. It is `None` if the fault would be smaller than those that the
    /// audit promises to find: a gap of 2%, or half an order.
    pub fn subject(&self, fault: Option<Fault>) -> Option<Specimen> {
        match self.variables {
            ..=FEW => Arrays::<{ FEW + 1 }>(self.clone()).subject(fault),
            _ => Arrays::<{ VARIABLES + 1 }>(self.clone()).subject(fault),
        }
    }

    /// The relative error of the sound system's derivatives against central differences.
    pub fn error_when_sound(&self) -> f64 {
        let plain = Arrays::<{ VARIABLES + 1 }>(Self { steepness: 0.0, ..self.clone() });
        plain.error(plain.program(plain.scheme()))
    }
}

/// A system in arrays of `N` numbers: its variables, and in the last place a cost.
#[derive(Clone)]
struct Arrays<const N: usize>(System);

impl<const N: usize> std::ops::Deref for Arrays<N> {
    type Target = System;

    fn deref(&self) -> &System {
        &self.0
    }
}

impl<const N: usize> Arrays<N> {
    fn subject(&self, fault: Option<Fault>) -> Option<Specimen> {
        // A steep output only scales the Jacobian's rows, but spoils the differences that measure a fault.
        let plain = Self(System { steepness: 0.0, ..self.0.clone() });
        match fault {
            None => Some(self.finish(self.program(self.scheme()))),
            Some(Fault::WrongEntry { row, column, size, adjoint_only }) => {
                let (row, column) = (row % self.variables, column % self.variables);
                let plant = |of: &Self, amount| {
                    let skewed =
                        of.step(of.scheme(), Skew { row, column, amount }, Some(Timing::Followed));
                    match of.offer {
                        Offer::Both if adjoint_only => of.program(of.scheme()).adjoint_of(skewed),
                        _ => of.program(of.scheme()).linearising(skewed),
                    }
                };
                // The error is nearly proportional to the amount, so one trial sets the scale.
                let amount = size * 1e-3 / plain.error(plant(&plain, 1e-3));
                (amount < 1.0 && plain.error(plant(&plain, amount)) > 0.9 * size)
                    .then(|| self.finish(plant(self, amount)))
            }
            Some(Fault::LostOrder) => {
                let (scheme, declared) = match self.scheme() {
                    Scheme::Rk4 => (Scheme::MistypedRk4, 4),
                    Scheme::Heun => (Scheme::HeunAtOldTime, 2),
                    euler => (euler, 2),
                };
                let plant = |of: &Self| of.finish(of.program(scheme)).order(declared);
                (Probe::new(plant(&plain), None).order() < f64::from(declared) - 0.5)
                    .then(|| plant(self))
            }
            Some(Fault::Snapped) => {
                let snapped = |of: &Self| of.wrap(of.step(of.scheme(), Skew::default(), None));
                // A part of the gap at the usual steps falls with Δt, and is no fault.
                let fine = Self(System { steps: 8 * self.steps, ..plain.0.clone() });
                let shows = plain.ignores_a_gap()
                    && plain.error(snapped(&plain)) >= 0.02
                    && fine.ignores_a_gap();
                shows.then(|| self.finish(snapped(self)).order(1))
            }
            Some(Fault::IgnoredSwitchTime) => {
                plain.ignores_a_gap().then(|| self.finish(self.ignoring()))
            }
        }
    }

    fn ignoring(&self) -> Program<N> {
        let conventional = self.step(self.scheme(), Skew::default(), Some(Timing::Ignored));
        self.program(self.scheme()).linearising(conventional)
    }

    /// Whether the switch time accounts for 2% of the derivative, free of any error of the scheme.
    fn ignores_a_gap(&self) -> bool {
        self.error(self.ignoring()) >= 0.02
    }

    /// The Frobenius distance of a program's last derivative from the differences of the sound
    /// system, relative to their norm.
    fn error(&self, program: Program<N>) -> f64 {
        let mut sound = Probe::new(self.finish(self.program(self.scheme())), None);
        let run = sound.usual();
        // Short enough that the switch stays within its step, and good to 1e-8.
        let truth = sound.differences(run, 1e-7);
        let given = Probe::new(self.finish(program), None)
            .derivatives(run, 1.0)
            .pop()
            .expect("a derivative");
        let pairs = given.into_iter().flatten().zip(truth.into_iter().flatten());
        let (error, size) = pairs.fold((0.0, 0.0), |(e, s), (a, b)| ((a - b).hypot(e), b.hypot(s)));
        error / size
    }

    fn scheme(&self) -> Scheme {
        match self.order {
            1 => Scheme::Euler,
            2 => Scheme::Heun,
            _ => Scheme::Rk4,
        }
    }

    fn rates(&self, z: [Dual; N], t: Dual, on: bool, skew: Skew) -> [Dual; N] {
        let n = self.variables;
        let mut rates = [constant(0.0); N];
        for i in 0..n {
            let (next, [first, own, following]) =
                (z[if i + 1 == n { 0 } else { i + 1 }], self.linear[i]);
            let linear = (z[0] * first + z[i] * own + next * following) * 0.7;
            let nonlinear = next * self.nonlinear[i] / (z[i] * z[i] + 1.0);
            rates[i] = linear + nonlinear + t * (-t * 2.0 + 1.0) * self.forcing[i];
            rates[N - 1] += (z[i] + 0.5) * (z[i] + 0.5);
        }
        if let Some(switch) = &self.switch {
            // The squashed terms are at most 0.25 and the jump 0.5, against a drift of 1.
            let squashed = rates[0] * 0.25 / (rates[0] * rates[0] * 0.25 + 1.0);
            rates[0] = squashed + if switch.falling { -1.0 } else { 1.0 };
            for (i, jump) in switch.jump[..n].iter().enumerate().filter(|_| on) {
                rates[i] += if i == 0 { 0.5 * jump } else { *jump };
            }
        }
        rates[skew.row].eps += skew.amount * z[skew.column].eps;
        rates
    }

    /// One step, with the switch snapped if there is no `timing`.
    fn step(&self, scheme: Scheme, skew: Skew, timing: Option<Timing>) -> Step<N> {
        let system = self.clone();
        let field = move |z, t, on| system.rates(z, t, on, skew);
        let advance = match &self.switch {
            None => scheme.on(move |z, t| field(z, t, false)),
            Some(switch) => {
                let sign = if switch.falling { -1.0 } else { 1.0 };
                let threshold = self.start[0] + sign * switch.distance;
                let model =
                    Switched::new(scheme, move |z: [Dual; N], _| (z[0] - threshold) * sign, field);
                timing.map_or_else(|| model.snapped(), |timing| model.interpolated(timing))
            }
        };
        let steepness =
            self.steepness / if self.is_cost { 4.0 * self.variables as f64 } else { 1.0 };
        let is_cost = self.is_cost;
        step(move |z: [Dual; N], clock| {
            let z = advance(z, clock);
            if steepness > 0.0 && clock.ends_at(1, 1) {
                // The cost is left alone unless it is the output, since it could overflow.
                from_fn(|i| if is_cost == (i == N - 1) { (z[i] * steepness).exp() } else { z[i] })
            } else {
                z
            }
        })
    }

    fn program(&self, scheme: Scheme) -> Program<N> {
        self.wrap(self.step(scheme, Skew::default(), Some(Timing::Followed)))
    }

    fn wrap(&self, advance: Step<N>) -> Program<N> {
        let x0 = from_fn(|i| if i < self.variables { self.start[i] } else { 0.0 });
        let outputs = if self.is_cost { N - 1..N } else { 0..self.variables };
        Program::new(x0, 1.0, advance).maps(self.variables, outputs)
    }

    fn finish(&self, program: Program<N>) -> Specimen {
        let order = if self.switch.is_some() { self.order.min(2) } else { self.order };
        let specimen = program.steps(self.steps).order(order);
        match self.offer {
            Offer::Tangent => specimen.tangent_only(),
            Offer::Adjoint => specimen.adjoint_only(),
            Offer::Both => specimen,
        }
    }
}
