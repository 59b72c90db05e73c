//! The gridded models of Taylor (1991), with their oracles.

use saltus_impl::{Error, Problem, model};
use saltus_oracle::GravityWave;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::entry::{Defaults, Entry, Query};
use super::setting::Setting;
use crate::check::error::text;
use crate::check::limits;
use crate::check::read::values::{Count, Positive};
use crate::check::vectors::largest;

type Cells = Count<{ limits::STATE }>;

/// Taylor (1991), (2), from u = mean + amplitude·sin(2πz/length).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Burgers {
    /// The number of points on the ring.
    cells: Cells,
    /// The ring's circumference.
    length: Positive,
    /// The mean velocity.
    mean: f64,
    /// The amplitude of the initial sine.
    amplitude: f64,
}

/// Sadourny's scheme on a doubly periodic grid. The state is u, v and p, each at i·n + j.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct ShallowWater {
    /// The number of points along x.
    m: Cells,
    /// The number of points along y.
    n: Cells,
    /// The spacing along x.
    dx: Positive,
    /// The spacing along y.
    dy: Positive,
    /// The amplitude of the benchmark's stream function, or of the wave's p.
    amplitude: f64,
    /// Starts from a gravity wave with so many wavelengths along x and y.
    wave: Option<[i32; 2]>,
}

impl Default for Burgers {
    fn default() -> Self {
        let saltus_oracle::Burgers { length, mean, amplitude } = Default::default();
        Self { cells: Count(16), length: Positive(length), mean, amplitude }
    }
}

impl Burgers {
    fn ring(self, t: f64) -> Result<Vec<f64>, String> {
        let Self { cells, length, mean, amplitude } = self;
        saltus_oracle::Burgers { length: length.0, mean, amplitude }.ring(cells.0, t).map_err(text)
    }
}

impl Entry for Burgers {
    fn defaults(&self) -> Result<Defaults, String> {
        let (x0, variables) = (self.ring(0.0)?, vec![("u", self.cells.0).into()]);
        Ok(Defaults { x0, variables, solved: false, ..Defaults::small(&[], 0.25, 20) })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        setting.problem(model::Burgers { cells: self.cells.0, length: self.length.0 })
    }

    fn flow(&self, _: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
        if query.dx.is_some() || query.x != self.ring(0.0)? {
            return Err(
                "the oracle gives only the state that follows from the sine; write `to: finer`"
                    .into(),
            );
        }
        self.ring(t)
    }
}

impl Default for ShallowWater {
    fn default() -> Self {
        let spacing = Positive(1e5);
        Self { m: Count(16), n: Count(16), dx: spacing, dy: spacing, amplitude: 1e6, wave: None }
    }
}

impl ShallowWater {
    /// p at rest, as in the benchmark.
    const DEPTH: f64 = 50_000.0;

    fn model(self) -> model::ShallowWater {
        model::ShallowWater { m: self.m.0, n: self.n.0, dx: self.dx.0, dy: self.dy.0 }
    }

    fn oracle(self) -> GravityWave {
        GravityWave { m: self.m.0, n: self.n.0, dx: self.dx.0, dy: self.dy.0, depth: Self::DEPTH }
    }
}

impl Entry for ShallowWater {
    fn defaults(&self) -> Result<Defaults, String> {
        let cells = self.m.0.saturating_mul(self.n.0);
        if cells > limits::STATE / 3 {
            return Err(format!(
                "the grid has {cells} cells, and the limit is {}",
                limits::STATE / 3
            ));
        }
        let x0 = match self.wave {
            Some(waves) => self.oracle().wave(waves, self.amplitude, 0.0).map_err(text)?,
            None => self.model().benchmark_state(self.amplitude),
        };
        // In a gravity wave, p swings by the wave's speed times the swing of the velocity.
        let speed = Some(largest(&x0[..2 * cells])).filter(|&speed| speed > 0.0).unwrap_or(1.0);
        Ok(Defaults {
            x0,
            variables: ["u", "v", "p"].map(|name| (name, cells).into()).into(),
            scales: vec![speed, speed, speed * Self::DEPTH.sqrt()],
            solved: false,
            ..Defaults::small(&[], 1800.0, 20)
        })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        setting.problem(self.model())
    }

    /// The solution of the equations linearised about rest.
    fn flow(&self, _: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
        let oracle = self.oracle();
        let wave =
            self.wave.map(|waves| move |t| oracle.wave(waves, self.amplitude, t).map_err(text));
        match (wave, query.dx) {
            (Some(wave), None) if wave(0.0)? == query.x => wave(t),
            (Some(wave), Some(dx)) if wave(0.0)? == query.x => oracle.tangent(dx, t).map_err(text),
            _ => {
                Err("the oracle needs the model to start from a `wave`; or write `to: finer`"
                    .into())
            }
        }
    }
}
