use super::{Affine, Curvature, Model, Point, Switches, level_guard};
use crate::Error;
use crate::error::require_finite;

/// dq/dt = B - At + H(q - q_c)·G·q: Zheng and Dai (2008), (1). The switch is on at q = q_c.
///
/// The default has the paper's values, with which the solution slides on the threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ZhengDai {
    /// A, the decline of the source.
    pub a: f64,
    /// B, the source at t = 0.
    pub b: f64,
    /// G, the rate of the switched process.
    pub g: f64,
    /// q_c.
    pub threshold: f64,
}

impl Default for ZhengDai {
    fn default() -> Self {
        Self { a: 3.8, b: 1.7, g: -4.3, threshold: 1.7 }
    }
}

impl ZhengDai {
    #[inline]
    fn slope(&self, at: Point) -> f64 {
        if at.mode.is_on(0) { self.g } else { 0.0 }
    }
}

impl Model for ZhengDai {
    fn name(&self) -> &str {
        "Zheng and Dai's model"
    }

    #[inline]
    fn dim(&self) -> usize {
        1
    }

    fn validate(&self) -> Result<(), Error> {
        require_finite("A, B, G and the threshold", &[self.a, self.b, self.g, self.threshold])
    }

    #[inline]
    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let source = self.b - self.a * at.t;
        f[0] = if at.mode.is_on(0) { source + self.g * at.x[0] } else { source };
    }

    #[inline]
    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        df[0] = self.slope(at) * dx[0];
    }

    #[inline]
    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        xbar[0] = self.slope(at) * fbar[0];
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

impl Switches for ZhengDai {
    level_guard!(0, |model| model.threshold);

    fn time_derivative(&self, _: Point, out: &mut [f64], _: &mut [f64]) {
        out[0] = -self.a;
    }
}
