//! The switches: whether there is a cloud, where it is, and how strongly it mixes.

use super::thermodynamics::{GRAVITY, HEAT_CAPACITY, LATENT_HEAT, Saturated, virtual_temperature};
use super::{ConvectionError, GAPS, Profile, SIGMA};

/// The index of the level whose air is lifted: level 2.
const PARCEL: usize = 1;

/// The levels that a cloud mixes: the branch that the scheme takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cloud {
    /// The lowest level that changes: the last one below the condensation level.
    pub base: usize,
    /// The highest level that changes: the one above the highest where the parcel is buoyant.
    pub top: usize,
}

impl Cloud {
    /// A level exactly at the condensation pressure is in the cloud. A neutral parcel is not
    /// buoyant, and a neutral gap is not unstable.
    pub(super) fn find(
        profile: &Profile,
        surface_pressure: f64,
    ) -> Result<Option<Self>, ConvectionError> {
        let Profile { temperature, humidity } = profile;
        if humidity[PARCEL] <= 0.0 {
            return Ok(None);
        }
        let pressure = SIGMA.map(|sigma| sigma * surface_pressure);
        let unphysical = profile.unphysical(PARCEL);
        let parcel = Saturated::by_lifting(temperature[PARCEL], humidity[PARCEL], pressure[PARCEL])
            .ok_or(unphysical)?;
        let Some(lowest) = (PARCEL..GAPS).find(|&k| pressure[k] <= parcel.pressure) else {
            return Ok(None);
        };
        for k in (lowest..GAPS).rev() {
            let raised = parcel.raised_to(pressure[k]).ok_or(unphysical)?;
            if virtual_temperature(raised.temperature, raised.humidity())
                > virtual_temperature(temperature[k], humidity[k])
            {
                let unstable = (lowest - 1..=k).any(|gap| static_energy_drop(profile, gap) > 0.0);
                return Ok(unstable.then_some(Self { base: lowest, top: k + 2 }));
            }
        }
        Ok(None)
    }

    /// The diffusivity in m²/s between `level` and the next: Zhang et al. (2000), section 3a.
    pub(super) fn diffusivity(self, level: usize) -> f64 {
        if !(self.base..self.top).contains(&level) {
            return 0.0;
        }
        match self.top - level {
            _ if level == self.base => 1.5,
            1 => 1.0,
            2 => 3.0,
            _ => 5.0,
        }
    }
}

/// How much moist static energy falls from the level at `index` to the next, in J/kg.
pub(super) fn static_energy_drop(profile: &Profile, index: usize) -> f64 {
    let Profile { temperature, humidity } = profile;
    LATENT_HEAT * (humidity[index] - humidity[index + 1])
        + HEAT_CAPACITY * (temperature[index] - temperature[index + 1])
        - GRAVITY * profile.thickness(index)
}
