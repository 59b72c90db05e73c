//! The idealized model of Zhang, Zou, Ahlquist, Navon and Sela (2000), section 2.

use crate::error::{
    Result, finite, require, require_finite, require_positive, require_steps, require_time,
};

/// dx/dt = 2x - 2 for x < 1 and x - sink for x ≥ 1, as in (3), with the cost (2), J = x(t_R)².
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zhang {
    /// The constant of f2, which Table 1 varies from 1.5 to 4.5.
    pub sink: f64,
    /// t_R, the length of the window.
    pub window: f64,
}

/// The smoother (4)-(6).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Smoothing {
    /// h, the distance from the threshold within which it acts.
    pub half_width: f64,
    /// α, the steepness of its tanh.
    pub sharpness: f64,
}

/// The end of a solution, and the cost there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// x.
    pub state: f64,
    /// ∂x/∂x0. Where there is a jump or a kink, it is taken from above.
    pub tangent: f64,
    /// J = x².
    pub cost: f64,
    /// ∂J/∂x0.
    pub gradient: f64,
}

/// A discontinuity of the discrete cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Jump {
    /// The initial state at which it lies.
    pub at: f64,
    /// The limit of J from smaller x0.
    pub cost_below: f64,
    /// J there, which is also its limit from larger x0.
    pub cost_above: f64,
}

/// The model under forward Euler. The paper takes four steps.
#[derive(Clone, Copy, Debug)]
pub struct Euler {
    sink: f64,
    dt: f64,
    steps: usize,
}

impl Default for Zhang {
    fn default() -> Self {
        Self { sink: 4.0, window: 0.4 }
    }
}

impl Zhang {
    /// The time-continuous solution from `x0` at time `t`.
    ///
    /// One that falls to the threshold stays there, since f1 vanishes on it. So the limit forgets
    /// `x0`, whereas a discrete solution overshoots and goes on falling.
    pub fn solve(&self, x0: f64, t: f64) -> Result<Outcome> {
        self.validate()?;
        require_finite(&[("x0", x0)])?;
        require_time(t)?;
        if x0 < 1.0 {
            return Outcome::new(1.0 + (x0 - 1.0) * (2.0 * t).exp(), (2.0 * t).exp());
        }
        match x0 + (x0 - self.sink) * t.exp_m1() {
            ..1.0 => Outcome::new(1.0, 0.0),
            state => Outcome::new(state, t.exp()),
        }
    }

    /// The window divided into `steps` Euler steps.
    pub fn euler(&self, steps: usize) -> Result<Euler> {
        self.validate()?;
        require_steps(steps)?;
        Ok(Euler { sink: self.sink, dt: self.window / steps as f64, steps })
    }

    /// The smoothed f(x) of (6), reading the 0.9 and 1.1 of (5) as x_c ∓ h.
    pub fn smoothed_tendency(&self, smoothing: Smoothing, x: f64) -> Result<f64> {
        let Smoothing { half_width, sharpness } = smoothing;
        self.validate()?;
        require_positive(&[("h", half_width), ("α", sharpness)])?;
        require_finite(&[("x", x)])?;
        let f = |x: f64| if x < 1.0 { 2.0 * x - 2.0 } else { x - self.sink };
        let zone = 1.0 - half_width..1.0 + half_width;
        if !zone.contains(&x) {
            return finite(f(x));
        }
        let middle = f(zone.start).midpoint(f(zone.end));
        finite(middle + (f(x) - middle) * (sharpness * (x - 1.0)).tanh().abs())
    }

    fn validate(&self) -> Result<()> {
        require_finite(&[("sink", self.sink)])?;
        let falls = "sink > 1, so that solutions fall through the threshold";
        require(self.sink > 1.0, falls, &[("sink", self.sink)])?;
        require_positive(&[("window", self.window)])
    }
}

impl Euler {
    /// The discrete solution from `x0` at the end of the window.
    pub fn solve(&self, x0: f64) -> Result<Outcome> {
        require_finite(&[("x0", x0)])?;
        self.on_branch(x0, (0..self.steps).take_while(|&k| x0 >= self.jump_point(k)).count())
    }

    /// The jumps of J in ascending order, one for each step.
    pub fn jumps(&self) -> Result<Vec<Jump>> {
        let jump = |k| {
            let at = self.jump_point(k);
            let (below, above) = (self.on_branch(at, k)?, self.on_branch(at, k + 1)?);
            Ok(Jump { at, cost_below: below.cost, cost_above: above.cost })
        };
        (0..self.steps).map(jump).collect()
    }

    /// The x0 below the threshold at which J = 0. For the paper's window there is no other zero.
    pub fn minimum(&self) -> f64 {
        -(-self.log_growth(2.0, self.steps)).exp_m1()
    }

    /// ln (1 + slope·Δt)^steps.
    fn log_growth(&self, slope: f64, steps: usize) -> f64 {
        steps as f64 * (slope * self.dt).ln_1p()
    }

    /// The x0 that reaches the threshold exactly at level k.
    fn jump_point(&self, k: usize) -> f64 {
        1.0 - (self.sink - 1.0) * (-self.log_growth(1.0, k)).exp_m1()
    }

    /// The solution that takes `upper_steps` steps with f2, and the rest with f1.
    fn on_branch(&self, x0: f64, upper_steps: usize) -> Result<Outcome> {
        let upper = self.log_growth(1.0, upper_steps).exp();
        let lower = self.log_growth(2.0, self.steps - upper_steps).exp();
        let handed_over = self.sink + (x0 - self.sink) * upper;
        Outcome::new(1.0 + (handed_over - 1.0) * lower, upper * lower)
    }
}

impl Outcome {
    fn new(state: f64, tangent: f64) -> Result<Self> {
        Ok(Self {
            state,
            tangent,
            cost: finite(state * state)?,
            gradient: finite(2.0 * state * tangent)?,
        })
    }
}
