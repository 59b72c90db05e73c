//! A forced block on a spring, with dry friction.

use std::f64::consts::{PI, TAU};

use crate::error::{Result, require, require_not_negative, require_positive};
use crate::flow::{Gap, first_contact};
use crate::math::{Matrix, Vector};
use crate::{EventKind, Flow};

/// x' = v, v' = -stiffness·x + force·sin(frequency·t) - friction·sign(v).
///
/// The state is [x, v] and the guard is v. The block sticks, which is Filippov's sliding mode,
/// while v = 0 and the other forces are no larger than the friction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Block {
    /// The spring constant per unit mass.
    pub stiffness: f64,
    /// The amplitude of the forcing.
    pub force: f64,
    /// The angular frequency of the forcing.
    pub frequency: f64,
    /// The deceleration by friction.
    pub friction: f64,
}

impl Default for Block {
    fn default() -> Self {
        Self { stiffness: 1.0, force: 1.5, frequency: 2.0, friction: 1.0 }
    }
}

const STICK: Matrix = [[1.0, 0.0], [0.0, 0.0]];

impl Block {
    /// The solution from `x0` at time `t`.
    ///
    /// If the block starts from v = 0 and moves at once, the derivative by v is one-sided, from
    /// the direction of motion.
    pub fn flow(&self, x0: [f64; 2], t: f64) -> Result<Flow> {
        self.validate()?;
        let mut flow = Flow::start(x0, t)?;
        let mut now = 0.0;
        loop {
            let [x, v] = flow.state;
            let mut direction = if v == 0.0 { self.pull(x, now) } else { v }.signum();
            let sticks = v == 0.0 && self.pull(x, now).abs() <= self.friction;
            if sticks {
                flow.map([x, 0.0], STICK)?;
                flow.record(now, 0, EventKind::SlideStarts)?;
                (now, direction) = self.release(x, now);
                if now > t {
                    return Ok(flow);
                }
                flow.record(now, 0, EventKind::SlideEnds)?;
            }
            let slip = Slip::new(*self, flow.state, now, direction);
            let search_from = if sticks { now + slip.getaway() } else { now };
            let stop = first_contact(search_from, t, |time| slip.gap(time))?;
            let Some(stop) = stop else {
                flow.map(slip.state(t), slip.jacobian(t))?;
                return Ok(flow);
            };
            now = stop.crossing_time()?;
            let x = slip.state(now)[0];
            flow.map([x, 0.0], slip.jacobian(now))?;
            let (pull, friction) = (self.pull(x, now), direction * self.friction);
            if pull.abs() > self.friction {
                flow.map([x, 0.0], [[1.0, 0.0], [0.0, (pull + friction) / (pull - friction)]])?;
                let rises = pull.is_sign_positive();
                flow.record(now, 0, if rises { EventKind::Rising } else { EventKind::Falling })?;
            }
        }
    }

    fn validate(&self) -> Result<()> {
        let rates = [("stiffness", self.stiffness), ("frequency", self.frequency)];
        require_positive(&rates)?;
        require_not_negative(&[("force", self.force), ("friction", self.friction)])?;
        // Nearer to resonance, the forced and free motions cancel and take digits with them.
        let detuning = self.frequency.powi(2) / self.stiffness - 1.0;
        require(
            detuning.abs() >= 0.01,
            "no resonance: frequency² at least 1% from stiffness",
            &rates,
        )
    }

    /// The forces other than friction.
    fn pull(&self, x: f64, t: f64) -> f64 {
        self.force * (self.frequency * t).sin() - self.stiffness * x
    }

    /// When a block that is stuck at `x` starts to move (∞ if never), and in which direction.
    fn release(&self, x: f64, now: f64) -> (f64, f64) {
        let time = |direction: f64, half_turn: f64| {
            let sine = (self.friction + direction * self.stiffness * x) / self.force;
            if (-1.0..1.0).contains(&sine) {
                let phase = sine.asin() + half_turn;
                now + (phase - self.frequency * now).rem_euclid(TAU) / self.frequency
            } else {
                f64::INFINITY
            }
        };
        let (forward, backward) = (time(1.0, 0.0), time(-1.0, PI));
        (forward.min(backward), (backward - forward).signum())
    }
}

/// Motion in one direction: a free oscillation about `centre`, plus the forced response.
struct Slip {
    block: Block,
    start: f64,
    direction: f64,
    natural_frequency: f64,
    centre: f64,
    /// The coefficients of the free oscillation's cosine and sine.
    free: Vector,
    forced: f64,
}

impl Slip {
    fn new(block: Block, [x, v]: Vector, start: f64, direction: f64) -> Self {
        let natural_frequency = block.stiffness.sqrt();
        let centre = -direction * block.friction / block.stiffness;
        let forced = block.force / (block.stiffness - block.frequency.powi(2));
        let (sin, cos) = (block.frequency * start).sin_cos();
        let free =
            [x - centre - forced * sin, (v - forced * block.frequency * cos) / natural_frequency];
        Self { block, start, direction, natural_frequency, centre, free, forced }
    }

    fn state(&self, t: f64) -> Vector {
        let (sin, cos) = (self.natural_frequency * (t - self.start)).sin_cos();
        let (push, push_rate) = (self.block.frequency * t).sin_cos();
        let [a, b] = self.free;
        [
            self.centre + a * cos + b * sin + self.forced * push,
            self.natural_frequency * (b * cos - a * sin)
                + self.forced * self.block.frequency * push_rate,
        ]
    }

    fn jacobian(&self, t: f64) -> Matrix {
        let (sin, cos) = (self.natural_frequency * (t - self.start)).sin_cos();
        [[cos, sin / self.natural_frequency], [-sin * self.natural_frequency, cos]]
    }

    /// A bound on the size of the derivative of x of this `order`.
    fn bound(&self, order: i32) -> f64 {
        self.free[0].hypot(self.free[1]) * self.natural_frequency.powi(order)
            + self.forced.abs() * self.block.frequency.powi(order)
    }

    fn gap(&self, t: f64) -> Gap {
        let [x, v] = self.state(t);
        let rate = self.direction * self.block.pull(x, t) - self.block.friction;
        Gap { value: self.direction * v, rate, curvature: self.bound(3), reach: f64::INFINITY }
    }

    /// A time for which a block that has just come unstuck, with v = v' = 0, surely keeps moving.
    fn getaway(&self) -> f64 {
        let Block { force, frequency, .. } = self.block;
        (force * frequency * (frequency * self.start).cos()).abs() / self.bound(4)
    }
}
