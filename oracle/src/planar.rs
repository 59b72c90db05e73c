//! A piecewise-linear system in the plane, with any number of moving guards.

use std::f64::consts::E;

use crate::error::{Result, require, require_finite};
use crate::flow::{Contact, Gap, first_contact};
use crate::math::{IDENTITY, Matrix, Vector, add, apply, dot, length, rank_one_update};
use crate::{EventKind, Flow};

/// x' = matrix·x + offset, plus the terms of each [`Switch`] that is on.
///
/// The solution must cross every guard that it meets, and the matrix of every region that it
/// visits must be invertible. From [0, 1], the default crosses its two guards 0.002 apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Planar {
    /// The matrix with every switch off, row by row.
    pub matrix: [[f64; 2]; 2],
    /// The constant term with every switch off.
    pub offset: [f64; 2],
    /// The switches, whose indices are the guards of the events.
    pub switches: Vec<Switch>,
}

/// Adds matrix·x + offset to the field where the guard normal·x - level - speed·t is positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switch {
    /// The guard's gradient.
    pub normal: [f64; 2],
    /// The threshold at t = 0.
    pub level: f64,
    /// The rate at which the threshold rises.
    pub speed: f64,
    /// What the switch adds to the matrix, row by row.
    pub matrix: [[f64; 2]; 2],
    /// What the switch adds to the constant term.
    pub offset: [f64; 2],
}

impl Default for Planar {
    fn default() -> Self {
        let fixed = Switch {
            normal: [1.0, 0.0],
            level: 0.5,
            speed: 0.0,
            matrix: [[-0.3, 0.0], [0.5, 0.0]],
            offset: [0.4, -0.5],
        };
        let moving = Switch {
            normal: [0.0, 1.0],
            level: 0.592,
            speed: 0.1,
            matrix: [[0.0, 0.4], [0.0, -0.3]],
            offset: [0.1, -0.2],
        };
        Self {
            matrix: [[-0.2, 1.0], [-1.0, -0.2]],
            offset: [0.0, 0.0],
            switches: vec![fixed, moving],
        }
    }
}

impl Planar {
    /// The solution from `x0` at time `t`.
    ///
    /// Where it starts on a guard or meets two at once, the Jacobian is one-sided.
    pub fn flow(&self, x0: [f64; 2], t: f64) -> Result<Flow> {
        self.validate()?;
        let mut flow = Flow::start(x0, t)?;
        let mut on: Vec<_> =
            self.switches.iter().map(|switch| switch.guard(x0, 0.0) > 0.0).collect();
        let mut region = self.region(&on);
        let mut now = 0.0;
        loop {
            region.require_invertible(now)?;
            let event = self.next_event(&region, &on, flow.state, now, t)?;
            let (state, jacobian) = region.advance(flow.state, event.map_or(t, |e| e.1.time) - now);
            flow.map(state, jacobian)?;
            let Some((guard, contact)) = event else { return Ok(flow) };
            now = contact.crossing_time()?;

            let before = region.field(state);
            on[guard] = !on[guard];
            region = self.region(&on);
            let after = region.field(state);
            let switch = &self.switches[guard];
            let crosses = switch.rate(after) / switch.rate(before) > 0.0;
            let place = [("the solution slides on guard", guard as f64), ("t", now)];
            require(crosses, "that every guard is crossed", &place)?;
            let delay = switch.normal.map(|n| n / switch.rate(before));
            flow.map(state, rank_one_update(add(after, -1.0, before), delay))?;
            flow.record(
                now,
                guard,
                if on[guard] { EventKind::Rising } else { EventKind::Falling },
            )?;
        }
    }

    fn validate(&self) -> Result<()> {
        let all =
            |name, values: &[f64]| values.iter().try_for_each(|&x| require_finite(&[(name, x)]));
        all("matrix", self.matrix.as_flattened())?;
        all("offset", &self.offset)?;
        self.switches.iter().try_for_each(|switch| {
            all("a switch's normal", &switch.normal)?;
            all("a switch's matrix", switch.matrix.as_flattened())?;
            all("a switch's offset", &switch.offset)?;
            require_finite(&[("level", switch.level), ("speed", switch.speed)])
        })
    }

    fn region(&self, on: &[bool]) -> Region {
        let mut region = Region { matrix: self.matrix, offset: self.offset };
        for (switch, _) in self.switches.iter().zip(on).filter(|(_, on)| **on) {
            region.matrix = [0, 1].map(|i| add(region.matrix[i], 1.0, switch.matrix[i]));
            region.offset = add(region.offset, 1.0, switch.offset);
        }
        region
    }

    fn next_event(
        &self,
        region: &Region,
        on: &[bool],
        x: Vector,
        now: f64,
        end: f64,
    ) -> Result<Option<(usize, Contact)>> {
        let mut first: Option<(usize, Contact)> = None;
        for (index, switch) in self.switches.iter().enumerate() {
            let side = if on[index] { 1.0 } else { -1.0 };
            let contact = first_contact(now, first.map_or(end, |e| e.1.time), |time| {
                let x = region.advance(x, time - now).0;
                let field = region.field(x);
                Gap {
                    value: side * switch.guard(x, time),
                    rate: side * switch.rate(field),
                    // x'' obeys y' = A·y, so it grows by less than e within a time of 1/‖A‖.
                    curvature: E * length(switch.normal) * length(apply(region.matrix, field)),
                    reach: region.norm().recip(),
                }
            })?;
            first = contact.map(|contact| (index, contact)).or(first);
        }
        Ok(first)
    }
}

impl Switch {
    fn guard(&self, x: Vector, t: f64) -> f64 {
        dot(self.normal, x) - self.level - self.speed * t
    }

    fn rate(&self, field: Vector) -> f64 {
        dot(self.normal, field) - self.speed
    }
}

/// x' = A·x + b.
struct Region {
    matrix: Matrix,
    offset: Vector,
}

impl Region {
    fn field(&self, x: Vector) -> Vector {
        add(apply(self.matrix, x), 1.0, self.offset)
    }

    fn norm(&self) -> f64 {
        length(self.matrix.map(length))
    }

    fn determinant(&self) -> f64 {
        let [[a, b], [c, d]] = self.matrix;
        a * d - b * c
    }

    /// The solution is measured from the equilibrium, and loses digits as that recedes.
    fn require_invertible(&self, now: f64) -> Result<()> {
        let holds = self.determinant().abs() > 1e-4 * self.norm().powi(2);
        let values = [("the determinant", self.determinant()), ("from t", now)];
        require(holds, "a matrix with a condition number below 10^4 in every region", &values)
    }

    /// The state after `duration`, and its Jacobian e^(A·duration).
    fn advance(&self, x: Vector, duration: f64) -> (Vector, Matrix) {
        let [[a, b], [c, d]] = self.matrix;
        let mean = a.midpoint(d);
        // (A - mean·I)² = discriminant·I, so the exponential has an even and an odd part.
        let discriminant = (a - mean).powi(2) + b * c;
        let (root, growth) = (discriminant.abs().sqrt(), (mean * duration).exp());
        let (even, odd) = match root * duration {
            0.0 => (1.0, duration),
            angle if discriminant.is_sign_negative() => (angle.cos(), angle.sin() / root),
            angle => (angle.cosh(), angle.sinh() / root),
        };
        let row =
            |i: usize| add(IDENTITY[i].map(|one| one * (even - odd * mean)), odd, self.matrix[i]);
        let exponential = [0, 1].map(|i| row(i).map(|entry| growth * entry));
        let from_rest = apply([[d, -b], [-c, a]], self.field(x)).map(|y| y / self.determinant());
        (add(x, 1.0, add(apply(exponential, from_rest), -1.0, from_rest)), exponential)
    }
}
