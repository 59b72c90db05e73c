//! Moist thermodynamics over liquid water, with NCEP's constants. NCEP interpolates tables; these
//! are the formulas behind them, solved to rounding.

pub(super) const GRAVITY: f64 = 9.80665;
pub(super) const DRY_GAS: f64 = 287.05;
pub(super) const HEAT_CAPACITY: f64 = 1004.6;
/// At the triple point.
pub(super) const LATENT_HEAT: f64 = 2.5e6;
const VAPOUR_GAS: f64 = 461.5;
const TRIPLE_POINT: f64 = 273.16;
const TRIPLE_POINT_PRESSURE: f64 = 610.78;
/// dL/dT: the heat capacity of vapour less that of water.
const LATENT_SLOPE: f64 = 1846.0 - 4185.5;
const KAPPA: f64 = DRY_GAS / HEAT_CAPACITY;
const EPSILON: f64 = DRY_GAS / VAPOUR_GAS;

fn latent_heat(temperature: f64) -> f64 {
    LATENT_HEAT + LATENT_SLOPE * (temperature - TRIPLE_POINT)
}

/// The logarithm of the saturation pressure, whose derivative is L/(Rv·T²).
fn ln_saturation_pressure(temperature: f64) -> f64 {
    let a = -LATENT_SLOPE / VAPOUR_GAS;
    let b = a + LATENT_HEAT / (VAPOUR_GAS * TRIPLE_POINT);
    let ratio = TRIPLE_POINT / temperature;
    TRIPLE_POINT_PRESSURE.ln() + a * ratio.ln() + b * (1.0 - ratio)
}

pub(super) fn virtual_temperature(temperature: f64, humidity: f64) -> f64 {
    temperature * (1.0 + (1.0 / EPSILON - 1.0) * humidity)
}

/// Newton's method, given the correction at each temperature. It converges quadratically, so after
/// a correction below 1e-7 K the error is at rounding level.
fn solve(mut temperature: f64, correction: impl Fn(f64) -> f64) -> Option<f64> {
    for _ in 0..50 {
        let correction = correction(temperature);
        temperature -= correction;
        if correction.abs() < 1e-7 {
            return Some(temperature);
        }
    }
    None
}

/// A parcel of saturated air.
#[derive(Clone, Copy, Debug)]
pub(super) struct Saturated {
    pub temperature: f64,
    pub pressure: f64,
}

impl Saturated {
    /// Lifts air with positive humidity along a dry adiabat until it condenses.
    pub fn by_lifting(temperature: f64, humidity: f64, pressure: f64) -> Option<Self> {
        let ln_vapour = (pressure * humidity / (EPSILON + (1.0 - EPSILON) * humidity)).ln();
        if ln_vapour >= ln_saturation_pressure(temperature) {
            return Some(Self { temperature, pressure });
        }
        let condensing = solve(temperature, |t| {
            let excess = ln_saturation_pressure(t) - ln_vapour - (t / temperature).ln() / KAPPA;
            // Newton's step in 1/T, where the equation is nearly linear and T stays positive.
            t * excess / (excess + latent_heat(t) / (VAPOUR_GAS * t) - 1.0 / KAPPA)
        })?;
        let pressure = pressure * (condensing / temperature).powf(1.0 / KAPPA);
        Some(Self { temperature: condensing, pressure })
    }

    /// The same parcel at another pressure on its moist adiabat.
    pub fn raised_to(self, pressure: f64) -> Option<Self> {
        let (kept, _) = self.ln_equivalent_potential_temperature();
        let temperature = solve(self.temperature, |temperature| {
            let (value, slope) =
                Self { temperature, pressure }.ln_equivalent_potential_temperature();
            (value - kept) / slope
        })?;
        Some(Self { temperature, pressure })
    }

    pub fn humidity(self) -> f64 {
        let vapour = ln_saturation_pressure(self.temperature).exp();
        EPSILON * vapour / (self.pressure - (1.0 - EPSILON) * vapour)
    }

    /// ln θe, and its derivative by temperature.
    pub fn ln_equivalent_potential_temperature(self) -> (f64, f64) {
        let t = self.temperature;
        let vapour = ln_saturation_pressure(t).exp();
        let (dry, latent) = (self.pressure - vapour, latent_heat(t));
        let release = latent * EPSILON * vapour / (HEAT_CAPACITY * t * dry);
        let growth = latent / (VAPOUR_GAS * t * t);
        let release_rate = LATENT_SLOPE / latent + growth * self.pressure / dry - 1.0 / t;
        (
            t.ln() - KAPPA * (dry / 1e5).ln() + release,
            1.0 / t + KAPPA * growth * vapour / dry + release * release_rate,
        )
    }
}
