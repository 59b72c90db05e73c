use super::{Affine, Curvature, Model, Point, Switches, Threshold, level_guard};
use crate::Error;
use crate::error::require_finite;

/// dx/dt = F + G·H(x - x_c): Xu (1997), (2.1).
///
/// The default has the values of Xu, Gao and Gu (1998), Fig. 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Xu {
    /// F, which always acts.
    pub forcing: f64,
    /// G, which acts above the threshold.
    pub source: f64,
    /// x_c.
    pub threshold: f64,
    /// Whether G acts where x > x_c or where x ≥ x_c.
    pub comparison: Threshold,
    /// Whether the state is -x, which falls through -x_c where x rises through x_c.
    pub mirrored: bool,
}

impl Default for Xu {
    fn default() -> Self {
        let comparison = Threshold::Inclusive;
        Self { forcing: 1.0, source: -0.5, threshold: 0.38, comparison, mirrored: false }
    }
}

impl Xu {
    /// The solution (5.2) of Xu (1997) as printed, with -τH(-τ) for +τH(-τ). It is wrong for a
    /// start above the threshold.
    pub fn misprinted_solution(&self, t: f64, x0: f64) -> f64 {
        let x0 = self.sign() * x0;
        let tau = (self.threshold - x0) / self.forcing;
        self.sign() * (x0 + self.forcing * t + self.source * ((t - tau).max(0.0) - tau.min(0.0)))
    }

    #[inline]
    fn sign(&self) -> f64 {
        if self.mirrored { -1.0 } else { 1.0 }
    }
}

impl Model for Xu {
    fn name(&self) -> &str {
        "Xu's model"
    }

    #[inline]
    fn dim(&self) -> usize {
        1
    }

    fn validate(&self) -> Result<(), Error> {
        require_finite("F, G and the threshold", &[self.forcing, self.source, self.threshold])
    }

    #[inline]
    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let acts = at.mode.is_on(0) != self.mirrored;
        f[0] = self.sign() * if acts { self.forcing + self.source } else { self.forcing };
    }

    #[inline]
    fn tangent(&self, _: Point, _: &[f64], df: &mut [f64], _: &mut [f64]) {
        df[0] = 0.0;
    }

    #[inline]
    fn adjoint(&self, _: Point, _: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        xbar[0] = 0.0;
    }

    #[inline]
    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }

    #[inline]
    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(&Affine)
    }
}

impl Switches for Xu {
    level_guard!(0, |xu| xu.sign() * xu.threshold);

    fn time_derivative(&self, _: Point, out: &mut [f64], _: &mut [f64]) {
        out[0] = 0.0;
    }

    #[inline]
    fn threshold(&self, _: usize) -> Threshold {
        // In the mirror G acts where the guard is off, so the zero changes sides.
        match (self.mirrored, self.comparison) {
            (false, comparison) => comparison,
            (true, Threshold::Strict) => Threshold::Inclusive,
            (true, Threshold::Inclusive) => Threshold::Strict,
        }
    }
}
