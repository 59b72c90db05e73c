//! The inviscid Burgers equation on a ring, by characteristics: Taylor (1991), (1).

use std::f64::consts::TAU;

use crate::error::{Result, finite, require, require_finite, require_positive, require_time};
use crate::math::bisect;

/// u_t + u·u_z = 0, from u0(z) = mean + amplitude·sin(2πz/length).
///
/// This is the partial differential equation. A model on a grid meets it only as the cells and
/// the time steps are refined together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Burgers {
    /// The ring's circumference.
    pub length: f64,
    /// The mean velocity.
    pub mean: f64,
    /// The amplitude of the initial sine.
    pub amplitude: f64,
}

/// The characteristic through one point of space and time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Characteristic {
    /// u along it.
    pub velocity: f64,
    /// Where it starts, not reduced modulo the length.
    pub foot: f64,
    /// The derivative by the initial state: δu = sensitivity·δu0(foot), for any smooth δu0.
    pub sensitivity: f64,
}

impl Default for Burgers {
    fn default() -> Self {
        Self { length: 1.0, mean: 1.0, amplitude: 0.1 }
    }
}

impl Burgers {
    /// When characteristics first cross. It is infinite for a constant state.
    pub fn shock_time(&self) -> Result<f64> {
        require_positive(&[("length", self.length)])?;
        require_finite(&[("mean", self.mean), ("amplitude", self.amplitude)])?;
        Ok(self.length / (TAU * self.amplitude.abs()))
    }

    /// The solution at position `z` and time `t`.
    pub fn characteristic(&self, z: f64, t: f64) -> Result<Characteristic> {
        let shock = self.shock_time()?;
        require_finite(&[("z", z)])?;
        require_time(t)?;
        require(t < shock, "a time before the shock", &[("t", t), ("the shock time", shock)])?;
        let wavenumber = TAU / self.length;
        let wave = |foot: f64| self.amplitude * (wavenumber * foot).sin();
        let (centre, spread) = (z - t * self.mean, t * self.amplitude.abs());
        let foot = bisect(centre - spread, centre + spread, |foot| foot + t * wave(foot) < centre);
        let stretch = 1.0 + t * self.amplitude * wavenumber * (wavenumber * foot).cos();
        Ok(Characteristic {
            velocity: finite(self.mean + wave(foot))?,
            foot,
            sensitivity: finite(stretch.recip())?,
        })
    }

    /// u at time `t` on the grid z_i = i·length/`cells`.
    pub fn ring(&self, cells: usize, t: f64) -> Result<Vec<f64>> {
        require(cells > 0, "at least one cell", &[("cells", cells as f64)])?;
        let at = |i| self.characteristic(i as f64 * self.length / cells as f64, t);
        (0..cells).map(|i| Ok(at(i)?.velocity)).collect()
    }
}
