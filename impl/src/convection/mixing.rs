//! One backward-Euler step of (14)-(15) in flux form, with its tangent and adjoint.
//!
//! For either variable, X' = X + m·div F, where m is the time step over a layer's mass. The
//! downward flux through a gap is F = w·(X' above - X' below) + f, with w = K·δσ/Δz², and
//! f = w·Δz·g/cp for temperature alone. Δz comes from the input temperatures.

use std::array::from_fn;

use super::thermodynamics::{GRAVITY, HEAT_CAPACITY};
use super::{Cloud, GAPS, INTERFACES, LEVELS, Profile, SIGMA};

type Levels = [f64; LEVELS];
type Gaps = [f64; GAPS];

/// What the scheme did to one column. It can be differentiated with the cloud held fixed, which is
/// the conventional linearization.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Adjustment {
    /// The cloud, or `None` if the scheme was off.
    pub cloud: Option<Cloud>,
    /// The column after the step.
    pub profile: Profile,
    system: Diffusion,
    /// The derivative of each gap's flux of heat by either adjoining input temperature.
    heat_flux_slope: Gaps,
    /// The same for the flux of moisture.
    moisture_flux_slope: Gaps,
}

impl Adjustment {
    pub(super) fn new(input: &Profile, cloud: Option<Cloud>, time_step: f64) -> Self {
        let thickness: Gaps = from_fn(|k| input.thickness(k));
        let conductance: Gaps = from_fn(|k| {
            let diffusivity = cloud.map_or(0.0, |cloud| cloud.diffusivity(k + 1));
            diffusivity * (SIGMA[k] - SIGMA[k + 1]) / thickness[k].powi(2)
        });
        let lapse_flux: Gaps = from_fn(|k| conductance[k] * thickness[k] * GRAVITY / HEAT_CAPACITY);
        let system = Diffusion::new(conductance, time_step);
        let temperature = system.step(input.temperature, lapse_flux);
        let humidity = system.step(input.humidity, [0.0; GAPS]);

        // w goes as Δz⁻² and f as Δz⁻¹, and Δz as the sum of the two temperatures.
        let flux_slope = |output: &Levels, fixed: f64, k: usize| {
            -(2.0 * conductance[k] * (output[k + 1] - output[k]) + fixed)
                / (input.temperature[k] + input.temperature[k + 1])
        };
        Self {
            cloud,
            profile: Profile { temperature, humidity },
            system,
            heat_flux_slope: from_fn(|k| flux_slope(&temperature, lapse_flux[k], k)),
            moisture_flux_slope: from_fn(|k| flux_slope(&humidity, 0.0, k)),
        }
    }

    /// The change of the output for a small `change` of the input.
    pub fn tangent(&self, change: &Profile) -> Profile {
        let flux = |slope: &Gaps| {
            from_fn(|k| slope[k] * (change.temperature[k] + change.temperature[k + 1]))
        };
        Profile {
            temperature: self.system.step(change.temperature, flux(&self.heat_flux_slope)),
            humidity: self.system.step(change.humidity, flux(&self.moisture_flux_slope)),
        }
    }

    /// The gradient by the input of a cost whose gradient by the output is `gradient`.
    pub fn adjoint(&self, gradient: &Profile) -> Profile {
        let (mut temperature, heat_flux) = self.system.step_adjoint(gradient.temperature);
        let (humidity, moisture_flux) = self.system.step_adjoint(gradient.humidity);
        for k in 0..GAPS {
            let sum = self.heat_flux_slope[k] * heat_flux[k]
                + self.moisture_flux_slope[k] * moisture_flux[k];
            temperature[k] += sum;
            temperature[k + 1] += sum;
        }
        Profile { temperature, humidity }
    }
}

/// The tridiagonal matrix I - m·div w·grad after elimination. It is diagonally dominant, so it
/// needs no pivoting.
#[derive(Clone, Debug, PartialEq)]
struct Diffusion {
    conductance: Gaps,
    /// The m of each layer.
    rate: Levels,
    pivot: Levels,
}

impl Diffusion {
    fn new(conductance: Gaps, time_step: f64) -> Self {
        let rate: Levels = from_fn(|k| time_step / (INTERFACES[k] - INTERFACES[k + 1]));
        let mut pivot = [1.0; LEVELS];
        for (k, w) in conductance.into_iter().enumerate() {
            pivot[k] += rate[k] * w;
            pivot[k + 1] += rate[k + 1] * w * (1.0 - rate[k] * w / pivot[k]);
        }
        Self { conductance, rate, pivot }
    }

    /// X' from X and the fixed part of the flux.
    fn step(&self, mut x: Levels, flux: Gaps) -> Levels {
        let Self { conductance, rate, pivot } = self;
        for k in 0..GAPS {
            x[k] += rate[k] * flux[k];
            x[k + 1] += rate[k + 1] * (conductance[k] * x[k] / pivot[k] - flux[k]);
        }
        x[GAPS] /= pivot[GAPS];
        for k in (0..GAPS).rev() {
            x[k] = (x[k] + rate[k] * conductance[k] * x[k + 1]) / pivot[k];
        }
        x
    }

    /// The transpose of [`step`](Self::step). The matrix over m is symmetric, so the same
    /// elimination serves.
    fn step_adjoint(&self, gradient: Levels) -> (Levels, Gaps) {
        let weighted = self.step(from_fn(|k| self.rate[k] * gradient[k]), [0.0; GAPS]);
        (from_fn(|k| weighted[k] / self.rate[k]), from_fn(|k| weighted[k] - weighted[k + 1]))
    }
}
