//! The first guesses of a claim.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::limits;
use crate::check::read::values::{Draws, Interval, Many, Positive};
use crate::check::subject::{Dataset, Instance};
use crate::digits::{exact, significant};

/// Where the runs start.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Guesses {
    /// The subject's own `x0`.
    #[default]
    X0,
    /// These inputs.
    List(Many<Many<f64>>),
    /// For one input, the multiples of `step` in a range, ends included.
    Grid {
        /// The range.
        between: Interval,
        /// The distance between two guesses.
        step: Positive,
    },
    /// Random points around the truth, or else around `x0`, at distances spread evenly.
    Scatter {
        /// How many.
        count: Draws,
        /// The largest change of an input, in units of its scale.
        size: Positive,
    },
    /// For convection, the columns with these numbers.
    Columns(Many<usize>),
    /// For convection, every column of the file but the subject's own.
    OtherColumns,
    /// For convection, each convecting column in turn is the truth, and every other a guess.
    ColumnPairs,
}

/// One first guess.
#[derive(Clone, Debug)]
pub(super) struct Guess {
    pub label: String,
    pub x: Vec<f64>,
}

fn stored((number, x): (usize, Vec<f64>)) -> Guess {
    Guess { label: format!("column {number}"), x }
}

/// Every profile but the subject's own.
pub(super) fn other_guesses(dataset: &dyn Dataset) -> Vec<Guess> {
    let others = dataset.profiles().into_iter().filter(|(number, _)| *number != dataset.own());
    others.map(stored).collect()
}

/// The first and last multiple of `step` in the range. An end counts if rounding alone excludes it.
fn multiples(between: Interval, step: Positive) -> (f64, f64) {
    ((between.low / step.0 - 1e-9).ceil(), (between.high / step.0 + 1e-9).floor())
}

impl Guesses {
    /// How many there are, as far as that is known without the subject.
    pub fn count(&self) -> usize {
        match self {
            Self::X0 | Self::OtherColumns | Self::ColumnPairs => 1,
            Self::List(list) => list.len(),
            Self::Grid { between, step } => {
                let (first, last) = multiples(*between, *step);
                (last - first + 1.0) as usize
            }
            Self::Scatter { count, .. } => count.0,
            Self::Columns(numbers) => numbers.len(),
        }
    }

    pub fn validate(&self, twin: bool, has_truth: bool) -> Result<(), String> {
        let (count, most) = (self.count(), limits::DRAWS);
        match self {
            _ if !(1..=most).contains(&count) => {
                Err(format!("`from` gives {count} first guesses; ask for 1 to {most}"))
            }
            Self::X0 if twin && !has_truth => {
                Err("the only first guess would be the truth; add `from` or `truth`".into())
            }
            Self::ColumnPairs if !twin || has_truth => {
                Err("`column-pairs` needs `twin`, and takes no `truth`".into())
            }
            _ => Ok(()),
        }
    }

    pub fn list(
        &self,
        instance: &Instance<'_>,
        centre: &[f64],
        seed: u64,
    ) -> Result<Vec<Guess>, String> {
        let inputs = instance.x.len();
        if self.count().saturating_mul(inputs) > limits::OUTPUTS {
            let most = limits::OUTPUTS;
            return Err(format!("first guesses × inputs is above {most}; ask for fewer"));
        }
        let dataset = instance.subject.dataset();
        let dataset = dataset.ok_or("columns as first guesses need `model: convection`");
        let points: Vec<Vec<f64>> = match self {
            Self::X0 => vec![instance.x.clone()],
            Self::List(list) => list.iter().map(|x| x.to_vec()).collect(),
            Self::Grid { between, step } => {
                let (first, _) = multiples(*between, *step);
                (0..self.count()).map(|index| vec![(first + index as f64) * step.0]).collect()
            }
            Self::Scatter { count, size } => {
                let mut seeds = fastrand::Rng::with_seed(seed);
                let scattered = |number: usize| {
                    let reach = size.0 * number as f64 / count.0 as f64;
                    let direction = instance.direction(seeds.u64(..));
                    centre.iter().zip(direction).map(|(x, shift)| x + reach * shift).collect()
                };
                (1..=count.0).map(scattered).collect()
            }
            Self::Columns(numbers) => {
                let guess = |&number: &usize| Ok(stored((number, dataset?.profile(number)?)));
                return numbers.iter().map(guess).collect();
            }
            Self::OtherColumns | Self::ColumnPairs => return Ok(other_guesses(dataset?)),
        };
        let guess = |(x, number): (Vec<f64>, usize)| match x[..] {
            _ if x.len() != inputs => Err(format!(
                "first guess {number} has {} number(s); write {inputs}, one for each input",
                x.len()
            )),
            [only] => Ok(Guess { label: significant(only, 12), x }),
            _ => Ok(Guess { label: format!("guess {number}"), x }),
        };
        points.into_iter().zip(1..).map(guess).collect()
    }
}

impl fmt::Display for Guesses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::X0 => f.write_str("x0"),
            Self::Grid { between, .. } => {
                let (low, high) = (exact(between.low), exact(between.high));
                write!(f, "{} first guesses between {low} and {high}", self.count())
            }
            Self::OtherColumns => f.write_str("the other columns"),
            Self::ColumnPairs => f.write_str("each column to each convecting one"),
            _ => write!(f, "{} first guess(es)", self.count()),
        }
    }
}
