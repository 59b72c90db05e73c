//! NCEP's shallow convection on the lowest ten levels of the T62L28 grid, with its tangent and
//! adjoint: Zhang et al. (2000), (14)-(15).
//!
//! Where the paper is silent or differs from NCEP's routine, this follows the routine. Units are
//! SI, and levels count from 1 at the ground.

mod cloud;
mod mixing;
#[cfg(test)]
mod tests;
mod thermodynamics;

pub use cloud::Cloud;
pub use mixing::Adjustment;

/// The levels that shallow convection can reach: the paper's K₀.
pub const LEVELS: usize = 10;

/// Pressure over surface pressure in the middle of each layer.
pub const SIGMA: [f64; LEVELS] =
    [0.9950, 0.9821, 0.9644, 0.9425, 0.9159, 0.8838, 0.8458, 0.8014, 0.7508, 0.6943];

/// Pressure over surface pressure at the bottom of each layer, and at the top of the last.
pub const INTERFACES: [f64; LEVELS + 1] =
    [1.0, 0.99, 0.97418, 0.95459, 0.93054, 0.90135, 0.86642, 0.82527, 0.77773, 0.72401, 0.66482];

/// Gap k lies between levels k and k + 1.
const GAPS: usize = LEVELS - 1;

/// The state of a column, lowest level first, or a perturbation or gradient of one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Profile {
    /// Temperature in K.
    pub temperature: [f64; LEVELS],
    /// Specific humidity in kg/kg.
    pub humidity: [f64; LEVELS],
}

/// The scheme for one column.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convection {
    /// Surface pressure in Pa.
    pub surface_pressure: f64,
    /// The length of the one backward-Euler step, in s.
    pub time_step: f64,
    /// Whether deep convection has acted in the column, which turns this scheme off.
    pub deep_convection: bool,
}

/// Why a column could not be adjusted.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ConvectionError {
    /// A setting is not a positive number.
    #[error("the {name} must be positive and finite, but is {value}")]
    #[non_exhaustive]
    Setting {
        /// Which setting.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// A level is not air in any state that the formulas cover.
    #[error("level {level} has T = {temperature} K and q = {humidity} kg/kg, which is not air")]
    #[non_exhaustive]
    Unphysical {
        /// The level, counted from 1.
        level: usize,
        /// Its temperature.
        temperature: f64,
        /// Its humidity.
        humidity: f64,
    },
}

impl Convection {
    /// The scheme with a step of 1800 s and no deep convection. The paper gives no step.
    pub fn new(surface_pressure: f64) -> Self {
        Self { surface_pressure, time_step: 1800.0, deep_convection: false }
    }

    /// Finds the cloud, if there is one, and mixes heat and moisture through it.
    ///
    /// Humidity may be negative, since a minimiser can propose that.
    pub fn adjust(&self, profile: &Profile) -> Result<Adjustment, ConvectionError> {
        for (name, value) in
            [("surface pressure", self.surface_pressure), ("time step", self.time_step)]
        {
            if !is_positive(value) {
                return Err(ConvectionError::Setting { name, value });
            }
        }
        let is_air =
            |&k: &usize| is_positive(profile.temperature[k]) && profile.humidity[k].abs() < 1.0;
        if let Some(index) = (0..LEVELS).find(|k| !is_air(k)) {
            return Err(profile.unphysical(index));
        }
        let cloud =
            if self.deep_convection { None } else { Cloud::find(profile, self.surface_pressure)? };
        Ok(Adjustment::new(profile, cloud, self.time_step))
    }
}

fn is_positive(value: f64) -> bool {
    value.is_finite() && value > 0.0
}

impl Profile {
    /// The hydrostatic distance in m across the gap above the level at `index`.
    fn thickness(&self, index: usize) -> f64 {
        use thermodynamics::{DRY_GAS, GRAVITY};
        let mean = (self.temperature[index] + self.temperature[index + 1]) / 2.0;
        DRY_GAS / GRAVITY * (SIGMA[index] - SIGMA[index + 1]) / INTERFACES[index + 1] * mean
    }

    fn unphysical(&self, index: usize) -> ConvectionError {
        let (temperature, humidity) = (self.temperature[index], self.humidity[index]);
        ConvectionError::Unphysical { level: index + 1, temperature, humidity }
    }
}
