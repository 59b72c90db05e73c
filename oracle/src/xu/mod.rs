//! dx/dt = F + G·H(x - x_c), the model of Xu (1997) and of Xu, Gao and Gu (1998).
//!
//! Equation numbers are those of the 1997 paper unless a year is given. Wherever a cost is taken,
//! the observations are the exact solution from the initial state `observed`.

mod continuous;
mod discrete;

pub use continuous::{Norm, Solution};
pub use discrete::{Grid, Levels, Side, Switch};

use crate::error::{Result, require, require_finite};

/// The parameters of (2.1). The default is the case of the 1998 paper.
///
/// The papers take F > -G > 0. Their formulas need only F > 0 and F + G > 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Xu {
    /// F, the source that is always on.
    pub f: f64,
    /// G, the source that the switch adds.
    pub g: f64,
    /// x_c, the threshold.
    pub threshold: f64,
    /// Whether the switch is on exactly at the threshold.
    pub comparison: Comparison,
    /// T, the length of the window.
    pub window: f64,
}

/// The test that turns the switch on. At a kink, it also picks the one-sided derivative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// x > x_c. Derivatives at a kink are taken from below.
    Above,
    /// x ≥ x_c. Derivatives at a kink are taken from above.
    AtOrAbove,
}

/// How a tangent or an adjoint treats the switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linearization {
    /// It ignores the variation of the switch time.
    Conventional,
    /// It gains the factor 1 + G/F at the switch. On a snapped switch this is the coarse-grain
    /// linearization of the 1998 paper.
    Generalized,
}

impl Default for Xu {
    fn default() -> Self {
        Self { f: 1.0, g: -0.5, threshold: 0.38, comparison: Comparison::AtOrAbove, window: 1.0 }
    }
}

impl Xu {
    fn validate(&self) -> Result<()> {
        let (f, g, window) = (("F", self.f), ("G", self.g), ("T", self.window));
        require_finite(&[f, g, ("threshold", self.threshold), window])?;
        require(self.f > 0.0, "F > 0", &[f])?;
        require(self.f > -self.g, "F > -G, so that the solution crosses the threshold", &[f, g])?;
        require(self.window > 0.0, "T > 0", &[window])
    }

    /// The relative change of a perturbation as it passes the switch.
    fn gain(&self, linearization: Linearization) -> f64 {
        match linearization {
            Linearization::Conventional => 0.0,
            Linearization::Generalized => self.g / self.f,
        }
    }
}

impl Comparison {
    fn is_on(self, x: f64, threshold: f64) -> bool {
        match self {
            Self::Above => x > threshold,
            Self::AtOrAbove => x >= threshold,
        }
    }
}
