//! A smooth nonlinear oscillator whose damping depends on time.

use crate::Flow;
use crate::error::{Result, finite, require, require_finite, require_positive};
use crate::math::{apply, dot, moment, product, rank_one_update};

/// z' = (growth + i·rotation)·z - s(t)·|z|²·z, with s(t) = 1 + modulation·cos(frequency·t).
///
/// The state is [x, y], with z = x + iy. It has a closed form because 1/|z|² obeys a linear equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forced {
    /// The linear growth rate.
    pub growth: f64,
    /// The angular velocity about the origin.
    pub rotation: f64,
    /// The relative swing of the cubic damping.
    pub modulation: f64,
    /// The angular frequency of that swing.
    pub frequency: f64,
}

impl Default for Forced {
    fn default() -> Self {
        Self { growth: 0.5, rotation: 2.0, modulation: 0.5, frequency: 3.0 }
    }
}

impl Forced {
    /// The solution from `x0` at time `t`.
    pub fn flow(&self, x0: [f64; 2], t: f64) -> Result<Flow> {
        let Self { growth, rotation, modulation, frequency } = *self;
        require_finite(&[("growth", growth), ("rotation", rotation)])?;
        require_positive(&[("frequency", frequency)])?;
        let bounded = "|modulation| <= 1, so that nothing blows up";
        require(modulation.abs() <= 1.0, bounded, &[("modulation", modulation)])?;
        let mut flow = Flow::start(x0, t)?;

        // ∫ e^(rate·u)·s(u) du over [0, t].
        let rate = 2.0 * growth;
        let (sin, cos) = (frequency * t).sin_cos();
        let swing = (rate * t).exp() * (rate * cos + frequency * sin) - rate;
        let damping =
            t * moment(0, rate * t) + modulation * swing / (rate.powi(2) + frequency.powi(2));

        let squeeze = finite(1.0 + 2.0 * damping * dot(x0, x0))?;
        let scale = (growth * t).exp() / squeeze.sqrt();
        let (sin, cos) = (rotation * t).sin_cos();
        let turn = [[scale * cos, -scale * sin], [scale * sin, scale * cos]];
        let radial = rank_one_update(x0.map(|x| -2.0 * damping * x / squeeze), x0);
        flow.map(apply(turn, x0), product(turn, radial))?;
        Ok(flow)
    }
}
