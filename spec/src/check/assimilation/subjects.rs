//! The built-in subjects that take no time steps: shallow convection and the nonsmooth problems.

use std::array::from_fn;
use std::path::PathBuf;
use std::sync::Arc;

use saltus_impl::convection::{Adjustment, INTERFACES, LEVELS, Profile};
use saltus_impl::minimise::Nonsmooth as Problem;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::columns::{Column, read_columns};
use super::guesses::Guess;
use crate::check::catalogue::Bound;
use crate::check::files::Origin;
use crate::check::values::Positive;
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
pub(crate) struct ConvectingColumn {
    file: Arc<[Column]>,
    own: Column,
    gives: Gives,
}

impl Convection {
    pub fn open(&self, origin: &Origin) -> Result<Box<dyn Bound>, String> {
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

fn expect_length(x: &[f64], len: usize) -> Result<(), ModelError> {
    let broken = || ModelError::Broken(format!("got {} numbers where {len} belong", x.len()));
    (x.len() == len).then_some(()).ok_or_else(broken)
}

fn layer_mass(index: usize) -> f64 {
    INTERFACES[index % LEVELS] - INTERFACES[index % LEVELS + 1]
}

fn guess(column: &Column) -> Guess {
    Guess { label: format!("column {}", column.number), x: pack(&column.profile, GRAMS) }
}

impl ConvectingColumn {
    pub(super) fn number(&self) -> usize {
        self.own.number
    }

    pub(super) fn guess(&self, number: usize) -> Result<Guess, String> {
        find(&self.file, number).map(guess)
    }

    pub(super) fn other_guesses(&self) -> Vec<Guess> {
        self.file.iter().filter(|column| column.number != self.own.number).map(guess).collect()
    }

    pub(super) fn columns_in_file(&self) -> usize {
        self.file.len()
    }

    /// The same subject on each column of the file that has a cloud.
    pub(super) fn each_convecting(&self) -> Vec<Self> {
        let cloudy =
            |own: &&Column| own.scheme.adjust(&own.profile).is_ok_and(|a| a.cloud.is_some());
        self.file
            .iter()
            .filter(cloudy)
            .map(|own| Self { own: own.clone(), ..self.clone() })
            .collect()
    }

    /// The branch that the scheme takes at `x`, in words.
    pub(super) fn branch(&self, x: &[f64]) -> String {
        let cloud = self.adjust(x).ok().and_then(|adjustment| adjustment.cloud);
        cloud.map_or("no cloud".into(), |cloud| format!("levels {}-{}", cloud.base, cloud.top))
    }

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
            ..Description::new(guess(&self.own).x)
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

impl Bound for ConvectingColumn {
    fn convection(&self) -> Option<&ConvectingColumn> {
        Some(self)
    }
}

macro_rules! problems {
    ($($name:ident)*) => {
        /// A nonsmooth test problem of Lukšan and Vlček. Its one output is the cost.
        #[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum Nonsmooth {
            $($name,)*
        }

        impl Nonsmooth {
            pub fn open(self) -> Box<dyn Bound> {
                let problem = match self {
                    $(Self::$name => Problem::$name,)*
                };
                Box::new(TestProblem { problem, start: problem.start() })
            }
        }
    };
}

problems!(Crescent Cb2 Cb3 Dem Ql Lq Mifflin1 Mifflin2 Wolfe RosenSuzuki Shor Maxquad Maxq Maxl Goffin);

struct TestProblem {
    problem: Problem,
    start: Vec<f64>,
}

impl Subject for TestProblem {
    fn describe(&self) -> Description {
        let outputs = vec!["cost".into()];
        Description { has_adjoint: true, outputs, ..Description::new(self.start.clone()) }
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(vec![self.cost_and_gradient(x, run, &mut x.to_vec())?])
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        expect_length(ybar, 1)?;
        let mut gradient = x.to_vec();
        self.cost_and_gradient(x, run, &mut gradient)?;
        Ok(gradient.iter().map(|slope| slope * ybar[0]).collect())
    }
}

impl Bound for TestProblem {
    fn cost_and_gradient(
        &mut self,
        x: &[f64],
        _: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        expect_length(x, self.start.len())?;
        Ok(self.problem.evaluate(x, gradient))
    }
}
