//! The models with two state variables, whose oracles give the flow and its Jacobian.

use saltus_impl::{Error, Problem, model};
use saltus_oracle as oracle;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::entry::{Defaults, Entry, Query};
use super::setting::Setting;
use crate::check::error::text;

fn answer(flow: Result<oracle::Flow, oracle::Error>, query: Query<'_>) -> Result<Vec<f64>, String> {
    let flow = flow.map_err(text)?;
    let change = |dx: &[f64]| flow.jacobian.map(|row| row[0] * dx[0] + row[1] * dx[1]);
    Ok(query.dx.map_or(flow.state, change).into())
}

/// A model whose parameters have the same names in the fixture, the model and the oracle.
macro_rules! entry {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $key:ident,)* } $defaults:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields, default, rename_all = "kebab-case")]
        pub(crate) struct $name {
            $($(#[$about])* $key: f64,)*
        }

        impl Default for $name {
            fn default() -> Self {
                let oracle::$name { $($key),* } = Default::default();
                Self { $($key),* }
            }
        }

        impl Entry for $name {
            fn defaults(&self) -> Result<Defaults, String> {
                Ok(Defaults { scales: vec![1.0], ..$defaults })
            }

            fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
                setting.problem(model::$name { $($key: self.$key),* })
            }

            fn flow(&self, _: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
                answer(oracle::$name { $($key: self.$key),* }.flow([query.x[0], query.x[1]], t), query)
            }
        }
    };
}

entry! {
    /// z' = (growth + i·rotation)·z - (1 + modulation·cos(frequency·t))·|z|²·z, with z = x + iy.
    Forced {
        /// The linear growth rate.
        growth,
        /// The angular velocity about the origin.
        rotation,
        /// The relative swing of the cubic damping.
        modulation,
        /// The angular frequency of that swing.
        frequency,
    }
    Defaults::small(&[("x", 1.0), ("y", 0.5)], 2.0, 50)
}

entry! {
    /// A ball of height h and velocity v, bouncing on a floor that may move.
    Ball {
        /// The acceleration of gravity.
        gravity,
        /// The rate of linear drag.
        drag,
        /// The fraction of the speed that survives a bounce.
        restitution,
        /// How far the floor moves up and down.
        floor_amplitude,
        /// The floor's angular frequency.
        floor_frequency,
    }
    Defaults::small(&[("h", 1.0), ("v", 0.0)], 1.4, 50)
}

entry! {
    /// A forced block of position x and velocity v, which sticks while friction can hold it.
    Block {
        /// The spring constant per unit mass.
        stiffness,
        /// The amplitude of the forcing.
        force,
        /// The angular frequency of the forcing.
        frequency,
        /// The deceleration by friction.
        friction,
    }
    Defaults::small(&[("x", 0.1), ("v", 0.3)], 3.0, 50)
}

/// x' = matrix·x + offset, plus the terms of each switch that is on.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Planar {
    /// The matrix with every switch off, row by row.
    matrix: [[f64; 2]; 2],
    /// The constant term with every switch off.
    offset: [f64; 2],
    /// The switches.
    switches: Vec<PlanarSwitch>,
}

/// Adds matrix·x + offset to the field where normal·x > level + speed·t.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct PlanarSwitch {
    /// The guard's gradient.
    normal: [f64; 2],
    /// The threshold at the start.
    #[serde(default)]
    level: f64,
    /// The rate at which the threshold rises.
    #[serde(default)]
    speed: f64,
    /// What it adds to the matrix, row by row.
    #[serde(default)]
    matrix: [[f64; 2]; 2],
    /// What it adds to the constant term.
    #[serde(default)]
    offset: [f64; 2],
}

/// `$from` as a `$planar` with a list of `$switch`, which have the same fields.
macro_rules! convert {
    ($from:expr => $planar:path, $switch:path) => {{
        use {$planar as Whole, $switch as Part};
        let switches = $from.switches.iter().map(|switch| Part {
            normal: switch.normal,
            level: switch.level,
            speed: switch.speed,
            matrix: switch.matrix,
            offset: switch.offset,
        });
        Whole { matrix: $from.matrix, offset: $from.offset, switches: switches.collect() }
    }};
}

impl Default for Planar {
    fn default() -> Self {
        let usual = oracle::Planar::default();
        convert!(usual => Planar, PlanarSwitch)
    }
}

impl Entry for Planar {
    fn defaults(&self) -> Result<Defaults, String> {
        Ok(Defaults { scales: vec![1.0], ..Defaults::small(&[("x", 0.0), ("y", 1.0)], 4.0, 50) })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        setting.problem(convert!(self => model::Planar, model::PlanarSwitch))
    }

    fn flow(&self, _: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
        let exact = convert!(self => oracle::Planar, oracle::planar::Switch);
        answer(exact.flow([query.x[0], query.x[1]], t), query)
    }
}
