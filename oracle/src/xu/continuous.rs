//! The time-continuous model: Xu (1997), section 2.

use super::{Linearization, Xu};
use crate::error::{Result, finite, require, require_finite, require_in_window};

/// The solution from one initial state, on either side of the threshold.
#[derive(Clone, Copy, Debug)]
pub struct Solution {
    pub(super) model: Xu,
    pub(super) x0: f64,
}

/// The norm in time of a relative difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// The integral of the absolute value.
    L1,
    /// The root of the integral of the square, as in (2.2) of the 1998 paper.
    L2,
}

impl Xu {
    /// The solution from `x0`.
    pub fn solve(&self, x0: f64) -> Result<Solution> {
        self.validate()?;
        require_finite(&[("x0", x0)])?;
        Ok(Solution { model: *self, x0 })
    }
}

impl Solution {
    /// τ = (x_c - x0)/F. It is negative if the switch starts on, and may lie beyond the window.
    pub fn switch_time(&self) -> f64 {
        (self.model.threshold - self.x0) / self.model.f
    }

    /// x(t), by (2.2). This is also the response R of (2.5) for t_i = `t`.
    pub fn state(&self, t: f64) -> Result<f64> {
        require_in_window(t, self.model.window)?;
        let time_on = t - self.switch_time().clamp(0.0, t);
        finite(self.x0 + self.model.f * t + self.model.g * time_on)
    }

    /// δx(t)/δx0, by (2.4). This is also the response's gradient (2.6) for t_i = `t`.
    pub fn tangent(&self, linearization: Linearization, t: f64) -> Result<f64> {
        self.response_adjoint(linearization, t, 0.0)
    }

    /// δx*(t), the solution of (2.7) for the response at `response_time`. It is 0 after that time.
    pub fn response_adjoint(
        &self,
        linearization: Linearization,
        response_time: f64,
        t: f64,
    ) -> Result<f64> {
        require_in_window(response_time, self.model.window)?;
        require_in_window(t, self.model.window)?;
        if t > response_time {
            return Ok(0.0);
        }
        let switches = !self.is_on(t) && self.is_on(response_time);
        finite(1.0 + f64::from(switches) * self.model.gain(linearization))
    }

    /// J = ∫D² dt, by (2.8).
    pub fn cost(&self, observed: f64) -> Result<f64> {
        finite(self.misfit(observed, 0.0)?.iter().map(Piece::integral_of_square).sum())
    }

    /// ∂J/∂x0, by (2.9). The conventional one is the limit of the conventional discrete gradient.
    pub fn cost_gradient(&self, linearization: Linearization, observed: f64) -> Result<f64> {
        self.cost_adjoint(linearization, observed, 0.0)
    }

    /// δx*(t), the solution of (2.10).
    pub fn cost_adjoint(&self, linearization: Linearization, observed: f64, t: f64) -> Result<f64> {
        require_in_window(t, self.model.window)?;
        let pieces = self.misfit(observed, t)?;
        let weighted = |piece: &Piece| self.growth(linearization, t, piece) * piece.integral();
        finite(2.0 * pieces.iter().map(weighted).sum::<f64>())
    }

    /// RD of the 1998 paper's (2.2), between the tangent solution and the nonlinear perturbation.
    pub fn relative_difference(
        &self,
        linearization: Linearization,
        norm: Norm,
        dx0: f64,
    ) -> Result<f64> {
        require_perturbation(dx0)?;
        let size = |piece: Piece| match norm {
            Norm::L1 => piece.integral_of_magnitude(),
            Norm::L2 => piece.integral_of_square(),
        };
        let (mut error, mut whole) = (0.0, 0.0);
        for piece in self.perturbation(dx0, 0.0) {
            let tangent = self.growth(linearization, 0.0, &piece);
            // In units of dx0, so that squares neither underflow nor overflow.
            let piece = piece.map(|value| value / dx0);
            error += size(piece.map(|value| value - tangent));
            whole += size(piece);
        }
        finite(match norm {
            Norm::L1 => error / whole,
            Norm::L2 => (error / whole).sqrt(),
        })
    }

    fn is_on(&self, t: f64) -> bool {
        self.model.comparison.is_on(t, self.switch_time())
    }

    /// The factor by which a small perturbation at time `from` has grown on `piece`.
    fn growth(&self, linearization: Linearization, from: f64, piece: &Piece) -> f64 {
        1.0 + f64::from(piece.switched && !self.is_on(from)) * self.model.gain(linearization)
    }

    /// D on [`from`, T].
    fn misfit(&self, observed: f64, from: f64) -> Result<[Piece; 3]> {
        require_finite(&[("observed", observed)])?;
        Ok(self.perturbation(observed - self.x0, from).map(|piece| piece.map(|value| -value)))
    }

    /// Δx on [`from`, T]: constant, then a ramp between the two switch times, then constant.
    fn perturbation(&self, dx0: f64, from: f64) -> [Piece; 3] {
        let Xu { f, g, window, .. } = self.model;
        // Times count from the switch, so that a tiny ramp keeps all the digits of its width.
        let origin = self.switch_time().clamp(0.0, window);
        let own = self.switch_time() - origin;
        let other = own - dx0 / f;
        let (first, last) = (own.min(other), own.max(other));
        let ramp = |s: f64| s.max(first).min(last);
        let value = |s: f64| dx0 + g * dx0.signum() * (ramp(s) - ramp(-origin));
        let (start, end) = (from - origin, window - origin);
        let cuts = [start, first.max(start).min(end), last.max(start).min(end), end];
        [0, 1, 2].map(|i| Piece {
            width: cuts[i + 1] - cuts[i],
            start: value(cuts[i]),
            end: value(cuts[i + 1]),
            switched: cuts[i] >= own,
        })
    }
}

pub(super) fn require_perturbation(dx0: f64) -> Result<()> {
    require(dx0.is_normal(), "a finite perturbation other than 0", &[("the perturbation", dx0)])
}

/// A linear function on an interval of time that lies on one side of the switch.
#[derive(Clone, Copy)]
struct Piece {
    width: f64,
    start: f64,
    end: f64,
    switched: bool,
}

impl Piece {
    fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self { start: f(self.start), end: f(self.end), ..self }
    }

    fn integral(&self) -> f64 {
        self.width * self.start.midpoint(self.end)
    }

    fn integral_of_square(&self) -> f64 {
        self.width * (self.start.powi(2) + self.start * self.end + self.end.powi(2)) / 3.0
    }

    /// Neither Δx nor its difference from a tangent changes sign within a piece: Δx is monotonic
    /// in time, and stays between the values that the tangents take.
    fn integral_of_magnitude(&self) -> f64 {
        self.integral().abs()
    }
}
