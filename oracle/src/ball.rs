//! A ball that bounces on a moving floor.

use crate::error::{Result, require, require_finite, require_not_negative, require_positive};
use crate::flow::{Gap, first_contact};
use crate::math::{Matrix, Vector, moment};
use crate::{Error, EventKind, Flow};

/// h' = v, v' = -gravity - drag·v, above the floor z(t) = floor_amplitude·sin(floor_frequency·t).
///
/// The state is [h, v]. When h falls to z, v becomes z' - restitution·(v - z').
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ball {
    /// The acceleration of gravity.
    pub gravity: f64,
    /// The rate of linear drag. Without it a flight is a parabola, on which RK4 is exact.
    pub drag: f64,
    /// The fraction of the speed relative to the floor that survives a bounce.
    pub restitution: f64,
    /// How far the floor moves up and down.
    pub floor_amplitude: f64,
    /// The floor's angular frequency.
    pub floor_frequency: f64,
}

impl Default for Ball {
    fn default() -> Self {
        Self {
            gravity: 9.81,
            drag: 0.5,
            restitution: 0.8,
            floor_amplitude: 0.0,
            floor_frequency: 3.0,
        }
    }
}

/// The floor's motion at one instant.
struct Floor {
    height: f64,
    velocity: f64,
    acceleration: f64,
}

impl Ball {
    /// The solution from `x0` at time `t`.
    pub fn flow(&self, x0: [f64; 2], t: f64) -> Result<Flow> {
        require_positive(&[("gravity", self.gravity), ("restitution", self.restitution)])?;
        require_not_negative(&[("drag", self.drag)])?;
        require_finite(&[
            ("floor_amplitude", self.floor_amplitude),
            ("floor_frequency", self.floor_frequency),
        ])?;
        let mut flow = Flow::start(x0, t)?;
        require(x0[0] >= 0.0, "a start on or above the floor", &[("h", x0[0])])?;
        let mut now = 0.0;
        loop {
            let bounce = self.next_bounce(&flow, now, t)?;
            let (state, jacobian) = self.flight(flow.state, bounce.unwrap_or(t) - now);
            flow.map(state, jacobian)?;
            let Some(time) = bounce else { return Ok(flow) };
            let (state, saltation) = self.bounce(state[1], time);
            flow.map(state, saltation)?;
            flow.record(time, 0, EventKind::Falling)?;
            now = time;
        }
    }

    fn next_bounce(&self, flow: &Flow, now: f64, end: f64) -> Result<Option<f64>> {
        let shaking = (self.floor_amplitude * self.floor_frequency.powi(2)).abs();
        let contact = first_contact(now, end, |time| {
            let ([h, v], floor) = (self.flight(flow.state, time - now).0, self.floor(time));
            // Drag only ever shrinks the ball's acceleration.
            let curvature = self.acceleration(v).abs() + shaking;
            Gap {
                value: h - floor.height,
                rate: v - floor.velocity,
                curvature,
                reach: f64::INFINITY,
            }
        })?;
        match contact.map(|contact| contact.crossing_time()).transpose() {
            // A ball too slow to tell from a graze, just after a bounce, is coming to rest.
            Err(Error::Grazing { time }) if time - now < 1e-4 * now => {
                Err(Error::EndlessEvents { time })
            }
            other => other,
        }
    }

    fn acceleration(&self, v: f64) -> f64 {
        -self.gravity - self.drag * v
    }

    fn floor(&self, t: f64) -> Floor {
        let (amplitude, frequency) = (self.floor_amplitude, self.floor_frequency);
        let (sin, cos) = (frequency * t).sin_cos();
        Floor {
            height: amplitude * sin,
            velocity: amplitude * frequency * cos,
            acceleration: -amplitude * frequency.powi(2) * sin,
        }
    }

    fn flight(&self, [h, v]: Vector, duration: f64) -> (Vector, Matrix) {
        let z = -self.drag * duration;
        let coast = duration * moment(0, z);
        let fall = duration.powi(2) * (moment(0, z) - moment(1, z));
        let state = [h + v * coast - self.gravity * fall, v * z.exp() - self.gravity * coast];
        (state, [[1.0, coast], [0.0, z.exp()]])
    }

    /// The state after a bounce at velocity `before`, and the saltation matrix.
    fn bounce(&self, before: f64, time: f64) -> (Vector, Matrix) {
        let (floor, e) = (self.floor(time), self.restitution);
        let approach = before - floor.velocity;
        let after = floor.velocity - e * approach;
        // A ball that is δh higher lands δh/|approach| later, and this is what v gains per delay.
        let gain = (1.0 + e) * floor.acceleration
            - e * self.acceleration(before)
            - self.acceleration(after);
        ([floor.height, after], [[-e, 0.0], [-gain / approach, -e]])
    }
}
