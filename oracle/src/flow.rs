//! The solution of a problem in two variables, and the search for its events.

use crate::Error;
use crate::error::{Result, finite, require, require_finite, require_time};
use crate::math::{IDENTITY, Matrix, Vector, product};

/// Where an initial state has gone by some time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// The state.
    pub state: [f64; 2],
    /// `jacobian[i][j]` is the derivative of `state[i]` by component j of the initial state.
    pub jacobian: [[f64; 2]; 2],
    /// The events on the way, in order.
    pub events: Vec<Event>,
}

/// One change of mode, or one reset.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it happens.
    pub time: f64,
    /// The index of its guard.
    pub guard: usize,
    /// What happens.
    pub kind: EventKind,
}

/// What happens at an [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// The guard turns positive.
    Rising,
    /// The guard turns negative, or would without the reset.
    Falling,
    /// The solution starts to slide on the guard.
    SlideStarts,
    /// The solution leaves the guard tangentially.
    SlideEnds,
}

const MAX_EVENTS: usize = 10_000;
const MAX_ADVANCES: usize = 1_000_000;

impl Flow {
    /// The flow at time 0, on its way to time `end`.
    pub(crate) fn start(x0: Vector, end: f64) -> Result<Self> {
        require_finite(&[("x0[0]", x0[0]), ("x0[1]", x0[1])])?;
        require_time(end)?;
        Ok(Self { state: x0, jacobian: IDENTITY, events: Vec::new() })
    }

    /// Follows a map to `state` whose derivative is `jacobian`.
    pub(crate) fn map(&mut self, state: Vector, jacobian: Matrix) -> Result<()> {
        self.state = state;
        self.jacobian = product(jacobian, self.jacobian);
        state.iter().chain(self.jacobian.as_flattened()).try_for_each(|&x| finite(x).map(drop))
    }

    pub(crate) fn record(&mut self, time: f64, guard: usize, kind: EventKind) -> Result<()> {
        self.events.push(Event { time, guard, kind });
        require(
            self.events.len() <= MAX_EVENTS,
            "at most 10,000 events",
            &[("the next is at t", time)],
        )
    }
}

/// A guard that is positive on the side where the solution is, seen at one instant.
pub(crate) struct Gap {
    pub value: f64,
    pub rate: f64,
    /// A bound on the size of its second derivative, from now until `reach` later.
    pub curvature: f64,
    pub reach: f64,
}

/// The first zero of a [`Gap`].
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub time: f64,
    grazes: bool,
}

impl Contact {
    pub(crate) fn crossing_time(self) -> Result<f64> {
        if self.grazes { Err(Error::Grazing { time: self.time }) } else { Ok(self.time) }
    }
}

/// The first zero of `gap` from `start` to `end`, to rounding.
///
/// Each advance goes to the zero of a parabola that lies below the gap, so no zero is passed over,
/// however brief the dip, and a simple zero is approached quadratically.
pub(crate) fn first_contact(
    start: f64,
    end: f64,
    gap: impl Fn(f64) -> Gap,
) -> Result<Option<Contact>> {
    let mut time = start;
    for _ in 0..MAX_ADVANCES {
        if time > end {
            return Ok(None);
        }
        let Gap { value, rate, curvature, reach } = gap(time);
        let value = finite(value)?.max(0.0);
        let speed = finite(rate.hypot((2.0 * curvature * value).sqrt()))?;
        let safe =
            if rate < 0.0 { 2.0 * value / (speed - rate) } else { (speed + rate) / curvature };
        // `min` also discards the 0/0 of a constant gap.
        let next = time + safe.min(reach);
        if next == time {
            // Rounding hides a dip that lasts less than about √ε of the time that has passed.
            let grazes = -rate <= curvature * time * 1e-7;
            return Ok(Some(Contact { time, grazes }));
        }
        time = next;
    }
    let found = format!("the search had only reached t = {time} of {end}");
    Err(Error::Assumption { assumption: "a window short enough to search for events", found })
}
