use super::{Affine, Curvature, Model, Point, Switches, level_guard};
use crate::Error;
use crate::error::require_finite;

/// A forced block on a spring, with dry friction.
///
/// The state is [x, v], with dx/dt = v and
/// dv/dt = -stiffness·x + force·sin(frequency·t) - friction·sign(v). To stick is to slide on the
/// guard v = 0, which counts as forward motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Block {
    /// The spring constant. The default is 1.
    pub stiffness: f64,
    /// The amplitude of the forcing. The default is 1.5.
    pub force: f64,
    /// Its angular frequency. The default is 2.
    pub frequency: f64,
    /// The force of friction. The default is 1.
    pub friction: f64,
}

impl Default for Block {
    fn default() -> Self {
        Self { stiffness: 1.0, force: 1.5, frequency: 2.0, friction: 1.0 }
    }
}

impl Model for Block {
    fn name(&self) -> &str {
        "the block with dry friction"
    }

    fn dim(&self) -> usize {
        2
    }

    fn validate(&self) -> Result<(), Error> {
        let parameters = [self.stiffness, self.force, self.frequency, self.friction];
        require_finite("the block's parameters", &parameters)
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let pull = self.force * (self.frequency * at.t).sin() - self.stiffness * at.x[0];
        let friction = if at.mode.is_on(0) { self.friction } else { -self.friction };
        f.copy_from_slice(&[at.x[1], pull - friction]);
    }

    fn tangent(&self, _: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        df.copy_from_slice(&[dx[1], -self.stiffness * dx[0]]);
    }

    fn adjoint(&self, _: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        xbar.copy_from_slice(&[-self.stiffness * fbar[1], fbar[0]]);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(&Affine)
    }
}

impl Switches for Block {
    level_guard!(1, |_| 0.0);

    fn time_derivative(&self, at: Point, out: &mut [f64], _: &mut [f64]) {
        out.copy_from_slice(&[0.0, self.force * self.frequency * (self.frequency * at.t).cos()]);
    }
}
