//! The statistics that a claim can put a number on.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use super::batch::{Batch, Trial};
use super::significance::{Counts, Tally, slope_weights};
use crate::check::claims::expect::bounds::Bounds;
use crate::check::claims::expect::printed::Printed;
use crate::check::read::values::{Many, Positive};
use crate::check::read::yaml;
use crate::check::results::ClaimReport;

/// A number that describes a set of runs.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Statistic {
    /// How many runs succeeded.
    Successes,
    /// How many did not.
    Failures,
    /// How many failed, though the minimiser reported convergence.
    FalseConvergences,
    /// For convection, how many failed with another cloud than the truth's.
    WrongBranches,
    /// From how many first guesses every one of the cases failed.
    FailuresInAll,
    /// From how many first guesses at least one of the cases failed.
    FailuresInAny,
    /// The least-squares slope of the cases' failures against their values of this name.
    FailureTrend(String),
    /// The evaluations of all runs.
    Evaluations,
    /// For one input, the mean of the ends.
    Mean,
    /// For one input, the sum of the ends' squared deviations from their mean.
    SumOfSquares,
    /// For one input, the root of the mean of those squares.
    StandardDeviation,
    /// The mean of the runs' errors. A run's error is the largest rms error of a variable.
    MeanError,
    /// The largest of the runs' errors.
    LargestError,
    /// The largest final cost.
    LargestCost,
}

/// What a statistic must be.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Expectation {
    /// The statistic.
    statistic: Statistic,
    /// Takes only the runs of these cases.
    of: Option<Many<String>>,
    /// Divides by the same statistic of these cases.
    over: Option<Many<String>>,
    /// Its value.
    is: Option<f64>,
    /// How far from `is` it may be.
    within: Option<Positive>,
    /// A lower bound on it.
    at_least: Option<f64>,
    /// An upper bound on it.
    at_most: Option<f64>,
    /// Why these bounds.
    because: Option<String>,
    /// A published value, to set beside ours.
    published: Option<Printed>,
    /// For `failures` and `failure-trend`, published counts to test statistically.
    consistent: Option<Counts>,
}

impl Expectation {
    fn bounds(&self) -> Bounds<'_> {
        let Self { is, within, at_least, at_most, .. } = *self;
        let (because, published) = (self.because.as_ref(), self.published.as_ref());
        Bounds { is, within, at_least, at_most, because, published }
    }

    /// `own` are the cases that it is about, unless `of` names some among `all`.
    pub fn validate(&self, own: &[String], all: &[String]) -> Result<(), String> {
        let mut named = self.of.iter().chain(&self.over).flat_map(|names| names.iter());
        if let Some(name) = named.find(|name| !all.contains(name)) {
            return Err(yaml::unknown("case", name, all));
        }
        let Some(counts) = &self.consistent else { return self.bounds().validate() };
        let cases = self.of.as_deref().unwrap_or(own).len();
        let counted = matches!(self.statistic, Statistic::Failures | Statistic::FailureTrend(_));
        if !counted || self.over.is_some() {
            Err("`consistent` goes with `failures` or `failure-trend`, and without `over`".into())
        } else if counts.printed.len() != cases {
            Err(format!("`printed` needs {cases} count(s), one for each case"))
        } else if self.within.is_some() {
            self.bounds().validate()
        } else {
            Ok(())
        }
    }

    pub fn judge(&self, own: &[Batch], all: &[Batch]) -> Result<ClaimReport, String> {
        let pick = |names: &Many<String>| -> Vec<_> {
            names.iter().filter_map(|name| all.iter().find(|batch| batch.name == *name)).collect()
        };
        let batches = self.of.as_ref().map_or_else(|| own.iter().collect(), pick);
        let mut value = self.statistic.of(&batches)?;
        let mut name = match &batches[..] {
            _ if batches.len() == all.len() => self.statistic.to_string(),
            [_] | [_, _] => {
                let names: Vec<_> = batches.iter().map(|batch| batch.name.as_str()).collect();
                format!("{}: {}", names.join(" and "), self.statistic)
            }
            _ => format!("{} cases: {}", batches.len(), self.statistic),
        };
        if let Some(over) = &self.over {
            value /= self.statistic.of(&pick(over))?;
            name += &format!(" over those of {}", over.join(" and "));
        }
        let mut report = self.bounds().judge(&name, value);
        if let Some(counts) = &self.consistent {
            let ours: Vec<_> = batches.iter().map(|batch| tally(batch)).collect();
            match &self.statistic {
                Statistic::FailureTrend(name) => {
                    counts.test_trend(&ours, &trend_weights(&batches, name)?, &mut report)?;
                }
                _ => counts.test_total(&ours, &mut report)?,
            }
        }
        Ok(report)
    }
}

pub(super) fn tally(batch: &Batch) -> Tally {
    Tally {
        failures: batch.runs.iter().filter(|run| !run.succeeded).count(),
        runs: batch.runs.len(),
    }
}

fn trend_weights(batches: &[&Batch], name: &str) -> Result<Vec<f64>, String> {
    let places: Option<Vec<_>> = batches.iter().map(|batch| batch.at.get(name).copied()).collect();
    let places = places.filter(|places| places.iter().any(|place| *place != places[0]));
    let lacking = || format!("a trend needs cases with different values of `{name}` under `at`");
    Ok(slope_weights(&places.ok_or_else(lacking)?))
}

/// For each first guess, in how many of the cases it failed.
pub(super) fn failures_by_guess(batches: &[&Batch]) -> Result<Vec<usize>, String> {
    let first = &batches[0].runs;
    let same = |batch: &&Batch| {
        batch.runs.iter().map(|run| &run.label).eq(first.iter().map(|run| &run.label))
    };
    if !batches.iter().all(same) {
        return Err("these cases do not start from the same first guesses".into());
    }
    let failed = |index: usize| batches.iter().filter(|batch| !batch.runs[index].succeeded).count();
    Ok((0..first.len()).map(failed).collect())
}

/// The largest value, or NaN if there is one.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(
        f64::NEG_INFINITY,
        |most, value| if value > most || value.is_nan() { value } else { most },
    )
}

impl Statistic {
    /// Sums run in the order of the first guesses, so they do not depend on the threads.
    pub fn of(&self, batches: &[&Batch]) -> Result<f64, String> {
        let runs = || batches.iter().flat_map(|batch| &batch.runs);
        let count = |test: fn(&Trial) -> bool| runs().filter(|run| test(run)).count() as f64;
        let total = count(|_| true);
        let ends = || {
            let ends: Option<Vec<_>> = runs().map(|run| run.scalar.map(|(_, end)| end)).collect();
            ends.ok_or(format!("the {self} needs a subject with one input; use `mean-error`"))
        };
        let errors = || match runs().any(|run| run.errors.is_empty()) {
            true => Err(format!("the {self} is measured from the truth; add `truth` or `twin`")),
            false => Ok(runs().map(|run| largest(run.errors.iter().copied()))),
        };
        let guesses_failing = |least: usize| {
            let failures = failures_by_guess(batches)?;
            Ok::<_, String>(failures.into_iter().filter(|&cases| cases >= least).count() as f64)
        };
        Ok(match self {
            Self::Successes => count(|run| run.succeeded),
            Self::Failures => count(|run| !run.succeeded),
            Self::FalseConvergences => count(|run| !run.succeeded && run.stop.is_convergence()),
            Self::WrongBranches if batches.iter().any(|batch| batch.observed_profile.is_none()) => {
                return Err("`wrong-branches` needs a `twin` on `model: convection`".into());
            }
            Self::WrongBranches => count(|run| run.branches.as_ref().is_some_and(|[a, b]| a != b)),
            Self::FailuresInAll => guesses_failing(batches.len())?,
            Self::FailuresInAny => guesses_failing(1)?,
            Self::FailureTrend(name) => {
                let cases = batches.iter().zip(trend_weights(batches, name)?);
                cases.map(|(batch, weight)| weight * tally(batch).failures as f64).sum()
            }
            Self::Evaluations => runs().map(|run| run.evaluations as f64).sum(),
            Self::Mean => ends()?.iter().sum::<f64>() / total,
            Self::SumOfSquares | Self::StandardDeviation => {
                let ends = ends()?;
                let mean = ends.iter().sum::<f64>() / total;
                let sum: f64 = ends.iter().map(|end| (end - mean).powi(2)).sum();
                if matches!(self, Self::SumOfSquares) { sum } else { (sum / total).sqrt() }
            }
            Self::MeanError => errors()?.sum::<f64>() / total,
            Self::LargestError => largest(errors()?),
            Self::LargestCost => largest(runs().map(|run| run.cost)),
        })
    }
}

impl fmt::Display for Statistic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Successes => "successes",
            Self::Failures => "failures",
            Self::FalseConvergences => "false convergences",
            Self::WrongBranches => "failures on a wrong branch",
            Self::FailuresInAll => "first guesses that fail in all",
            Self::FailuresInAny => "first guesses that fail in any",
            Self::FailureTrend(name) => return write!(f, "failures per unit of {name}"),
            Self::Evaluations => "evaluations",
            Self::Mean => "mean",
            Self::SumOfSquares => "sum of squares",
            Self::StandardDeviation => "standard deviation",
            Self::MeanError => "mean error",
            Self::LargestError => "largest error",
            Self::LargestCost => "largest cost",
        })
    }
}
