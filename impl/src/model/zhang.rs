use super::{Affine, Curvature, Model, Point, Switches, level_guard};
use crate::Error;
use crate::error::require_finite;

/// dx/dt = f₁(x) where x < x_c, and f₂(x) where x ≥ x_c: Zhang et al. (2000), (1).
///
/// The default is their (3): f₁ = 2x - 2, f₂ = x - 4 and x_c = 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zhang {
    /// The slope and the intercept of f₁.
    pub below: [f64; 2],
    /// The slope and the intercept of f₂.
    pub above: [f64; 2],
    /// x_c.
    pub threshold: f64,
}

impl Default for Zhang {
    fn default() -> Self {
        Self { below: [2.0, -2.0], above: [1.0, -4.0], threshold: 1.0 }
    }
}

impl Zhang {
    #[inline]
    fn line(&self, at: Point) -> [f64; 2] {
        if at.mode.is_on(0) { self.above } else { self.below }
    }
}

impl Model for Zhang {
    fn name(&self) -> &str {
        "the model of Zhang et al."
    }

    #[inline]
    fn dim(&self) -> usize {
        1
    }

    fn validate(&self) -> Result<(), Error> {
        require_finite("f1 and f2", [self.below, self.above].as_flattened())?;
        require_finite("the threshold", &[self.threshold])
    }

    #[inline]
    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let [slope, intercept] = self.line(at);
        f[0] = slope * at.x[0] + intercept;
    }

    #[inline]
    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        df[0] = self.line(at)[0] * dx[0];
    }

    #[inline]
    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        xbar[0] = self.line(at)[0] * fbar[0];
    }

    #[inline]
    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(&Affine)
    }
}

impl Switches for Zhang {
    level_guard!(0, |model| model.threshold);

    fn time_derivative(&self, _: Point, out: &mut [f64], _: &mut [f64]) {
        out[0] = 0.0;
    }
}
