//! The shallow convection of Zhang et al. (2000) as a subject.

pub(super) mod columns;

use std::array::from_fn;
use std::path::PathBuf;
use std::sync::Arc;

use saltus_impl::convection::{Adjustment, INTERFACES, LEVELS, Profile};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::columns::{Column, read_columns};
use crate::check::read::files::Origin;
use crate::check::read::values::Positive;
use crate::check::subject::measurable::{Dataset, Labels, Measurable, expect_length};
use crate::{Description, ModelError, Run, Subject, Variable};

/// In g/kg an error of humidity is of the same size as one of temperature in K.
const GRAMS: f64 = 1e3;

/// NCEP's shallow convection on one column. Its inputs are T in K and q in g/kg, on ten levels.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Convection {
    /// A CSV file of columns, relative to the fixture.
    columns: PathBuf,
    /// The number of the column that gives `x0` and the surface pressure.
    column: usize,
    /// The time step in seconds; 1800 by default.
    time_step: Option<Positive>,
    /// What the subject puts out; `profile` by default.
    gives: Option<Gives>,
}

/// The outputs of shallow convection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Gives {
    /// T and q after the step.
    #[default]
    Profile,
    /// What the step adds to them.
    Change,
    /// Those changes, each times its layer's share of the surface pressure, summed over the column.
    Budget,
}

/// [`Convection`], with its file read.
#[derive(Clone)]
struct ConvectingColumn {
    file: Arc<[Column]>,
    own: Column,
    gives: Gives,
}

impl Convection {
    pub fn open(&self, origin: &Origin) -> Result<Box<dyn Measurable>, String> {
        let in_file = |message| format!("{}: {message}", self.columns.display());
        let mut file = read_columns(&origin.read_beside(&self.columns)?).map_err(in_file)?;
        if let Some(Positive(step)) = self.time_step {
            file.iter_mut().for_each(|column| column.scheme.time_step = step);
        }
        let own = find(&file, self.column).map_err(in_file)?.clone();
        Ok(Box::new(ConvectingColumn {
            file: file.into(),
            own,
            gives: self.gives.unwrap_or_default(),
        }))
    }
}

fn find(file: &[Column], number: usize) -> Result<&Column, String> {
    file.iter().find(|column| column.number == number).ok_or_else(|| {
        let (first, last) = (file[0].number, file[file.len() - 1].number);
        format!("there is no column {number}; the numbers run from {first} to {last}")
    })
}

fn pack(profile: &Profile, humidity_factor: f64) -> Vec<f64> {
    [profile.temperature, profile.humidity.map(|q| q * humidity_factor)].concat()
}

fn unpack(x: &[f64], humidity_factor: f64) -> Result<Profile, ModelError> {
    expect_length(x, 2 * LEVELS)?;
    Ok(Profile {
        temperature: from_fn(|k| x[k]),
        humidity: from_fn(|k| x[LEVELS + k] * humidity_factor),
    })
}

fn layer_mass(index: usize) -> f64 {
    INTERFACES[index % LEVELS] - INTERFACES[index % LEVELS + 1]
}

impl ConvectingColumn {
    fn adjust(&self, x: &[f64]) -> Result<Adjustment, ModelError> {
        let adjusted = self.own.scheme.adjust(&unpack(x, 1.0 / GRAMS)?);
        adjusted.map_err(|error| ModelError::Refused(error.to_string()))
    }

    /// The outputs, from the scheme's input and output or from their perturbations.
    fn outputs(&self, before: &[f64], after: &Profile) -> Vec<f64> {
        let after = pack(after, GRAMS);
        if self.gives == Gives::Profile {
            return after;
        }
        let change: Vec<_> =
            after.iter().zip(before).map(|(after, before)| after - before).collect();
        if self.gives == Gives::Change {
            return change;
        }
        let total = |levels: &[f64]| (0..LEVELS).map(|k| layer_mass(k) * levels[k]).sum();
        change.chunks(LEVELS).map(total).collect()
    }
}

impl Subject for ConvectingColumn {
    fn describe(&self) -> Description {
        let variables = |len| vec![Variable::new("T", len), Variable::new("q", len)];
        Description {
            has_tangent: true,
            has_adjoint: true,
            inputs: variables(LEVELS),
            outputs: variables(if self.gives == Gives::Budget { 1 } else { LEVELS }),
            scales: vec![1.0],
            ..Description::new(pack(&self.own.profile, GRAMS))
        }
    }

    fn forward(&mut self, x: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.outputs(x, &self.adjust(x)?.profile))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.outputs(dx, &self.adjust(x)?.tangent(&unpack(dx, 1.0 / GRAMS)?)))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
        let mut ybar = ybar.to_vec();
        if self.gives == Gives::Budget {
            expect_length(&ybar, 2)?;
            ybar = (0..2 * LEVELS).map(|index| layer_mass(index) * ybar[index / LEVELS]).collect();
        }
        let mut xbar = pack(&self.adjust(x)?.adjoint(&unpack(&ybar, GRAMS)?), 1.0 / GRAMS);
        if self.gives != Gives::Profile {
            xbar.iter_mut().zip(ybar).for_each(|(xbar, ybar)| *xbar -= ybar);
        }
        Ok(xbar)
    }
}

impl Measurable for ConvectingColumn {
    fn dataset(&self) -> Option<&dyn Dataset> {
        Some(self)
    }
}

impl Dataset for ConvectingColumn {
    fn profiles(&self) -> Vec<(usize, Vec<f64>)> {
        self.file.iter().map(|column| (column.number, pack(&column.profile, GRAMS))).collect()
    }

    fn own(&self) -> usize {
        self.own.number
    }

    fn profile(&self, number: usize) -> Result<Vec<f64>, String> {
        Ok(pack(&find(&self.file, number)?.profile, GRAMS))
    }

    fn active(&self) -> Vec<Box<dyn Measurable>> {
        let cloudy =
            |own: &&Column| own.scheme.adjust(&own.profile).is_ok_and(|a| a.cloud.is_some());
        let subject = |own: &Column| Box::new(Self { own: own.clone(), ..self.clone() }) as _;
        self.file.iter().filter(cloudy).map(subject).collect()
    }

    fn branch(&self, x: &[f64]) -> String {
        let cloud = self.adjust(x).ok().and_then(|adjustment| adjustment.cloud);
        cloud.map_or("no cloud".into(), |cloud| format!("levels {}-{}", cloud.base, cloud.top))
    }

    fn labels(&self) -> Labels {
        Labels { units: &["K", "g/kg"], observed: "truth after convection", branch: "cloud" }
    }
}
