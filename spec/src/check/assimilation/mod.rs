//! `minimises`: the statistics of many minimisations.

pub(crate) mod columns;
mod cost;
mod experiment;
mod guesses;
mod minimiser;
mod plots;
mod significance;
mod statistics;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use cost::Twin;
use experiment::{Batch, Plan, Success};
pub(crate) use guesses::Guess;
use guesses::Guesses;
use minimiser::Minimiser;
use plots::Show;
use statistics::Expectation;

use super::catalogue::SubjectSpec;
use super::claims::bounds::gravest;
use super::claims::{Context, Kind, Trouble, Variation};
use super::draw::Point;
use super::values::{Count, Many, Positive};
use super::{ClaimReport, Published, Standing, Status};
use crate::render::digits::exact;

const MOST_CASES: usize = 100;
/// A guess at the runs of a model in one minimisation, for the limit on a claim's work.
const USUAL_EVALUATIONS: f64 = 50.0;

/// Minimisations from many first guesses have these statistics.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Minimises {
    /// The first guesses; by default the subject's `x0` alone.
    #[serde(default)]
    from: Guesses,
    /// The minimiser; `lbfgs-b` by default.
    #[serde(default)]
    minimiser: Minimiser,
    /// Makes the cost a misfit to the subject's own outputs at the truth. Without it, the
    /// subject's one output is the cost.
    twin: Option<Twin>,
    /// The inputs that the runs should find; in a `twin`, the subject's `x0` by default.
    truth: Option<Many<f64>>,
    /// When a run has succeeded.
    success: Success,
    /// The units in which the minimiser sees the inputs: one number, one per variable, or one
    /// each. By default the subject's scales, or else 1.
    scales: Option<Many<Positive>>,
    /// The most iterations of one run; 2000 by default.
    iterations: Option<Count<100_000>>,
    /// The most evaluations of one run; 10000 by default.
    evaluations: Option<Count<1_000_000>>,
    /// How many copies of a model file or program may run at once; 1 by default, since copies
    /// might write to the same files.
    copies: Option<Count<256>>,
    /// Variants to run from the same first guesses.
    #[serde(default)]
    cases: Vec<Variant>,
    /// What the runs of all cases together must show.
    #[serde(default)]
    expect: Vec<Expectation>,
    /// Plots and tables for the report.
    #[serde(default)]
    show: Vec<Show>,
    /// Published numbers for which no value of ours can be computed.
    out_of_reach: Option<OutOfReach>,
}

/// One case of a `minimises` claim.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Variant {
    /// What reports and `expect` call it; by default its values under `at`, or else its number.
    name: Option<String>,
    /// Keys that replace those of the claim's subject.
    #[serde(default)]
    subject: SubjectSpec,
    /// Values of inputs and parameters.
    #[serde(default)]
    at: Point,
    /// A minimiser in place of the claim's.
    minimiser: Option<Minimiser>,
    /// A criterion in place of the claim's.
    success: Option<Success>,
    /// What the runs of this case must show.
    #[serde(default)]
    expect: Vec<Expectation>,
    /// Further cells for its row in the table of results, by their column's head.
    #[serde(default)]
    beside: BTreeMap<String, String>,
}

/// Published numbers that stand as not reproduced, with no value of ours.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OutOfReach {
    /// Why.
    because: String,
    /// Each as `[label, printed]`.
    numbers: Many<[String; 2]>,
}

impl Minimises {
    fn names(&self) -> Vec<String> {
        let name = |(index, case): (usize, &Variant)| {
            let values: Vec<_> =
                case.at.iter().map(|(name, &value)| format!("{name} = {}", exact(value))).collect();
            let unnamed =
                if values.is_empty() { format!("case {}", index + 1) } else { values.join(", ") };
            case.name.clone().unwrap_or(unnamed)
        };
        if self.cases.is_empty() {
            return vec![self.minimiser.to_string()];
        }
        self.cases.iter().enumerate().map(name).collect()
    }

    /// The runs of each case.
    fn batches(&self, context: &Context<'_>) -> Result<Vec<Batch>, Trouble> {
        let only = [Variant::default()];
        let cases = if self.cases.is_empty() { &only } else { &self.cases[..] };
        let mut plans = Vec::new();
        for (case, name) in cases.iter().zip(self.names()) {
            plans.push(Plan {
                name,
                claim: self,
                context,
                subject: case.subject.over(&context.subject)?,
                at: context.sample.fixed.clone().into_iter().chain(case.at.clone()).collect(),
                minimiser: case.minimiser.unwrap_or(self.minimiser),
                success: case.success.as_ref().unwrap_or(&self.success),
            });
        }
        if plans.iter().any(|plan| plan.subject.is_external()) {
            return plans.iter().map(Plan::run).collect();
        }
        // Gathered first, so that the error is that of the first case at fault.
        plans.par_iter().map(Plan::run).collect::<Vec<_>>().into_iter().collect()
    }
}

impl Kind for Minimises {
    fn describe(&self) -> String {
        format!("minimisations from {} have the stated statistics", self.from)
    }

    fn validate(&self) -> Result<(), String> {
        let names = self.names();
        if names.len() > MOST_CASES {
            return Err(format!("a claim takes at most {MOST_CASES} cases; split it"));
        }
        if let Some(twice) = (1..names.len()).find(|&index| names[..index].contains(&names[index]))
        {
            return Err(format!(
                "two cases are called `{}`; give each its own `name`",
                names[twice]
            ));
        }
        if self.expect.is_empty() && self.cases.iter().all(|case| case.expect.is_empty()) {
            return Err(
                "nothing is claimed; add `expect`, such as [{statistic: failures, is: 0}]".into()
            );
        }
        self.from.validate(self.twin.is_some(), self.truth.is_some())?;
        let has_truth = self.twin.is_some() || self.truth.is_some();
        self.success.validate(has_truth)?;
        for (case, name) in self.cases.iter().zip(&names) {
            case.success.iter().try_for_each(|success| success.validate(has_truth))?;
            let own = std::slice::from_ref(name);
            case.expect.iter().try_for_each(|expectation| expectation.validate(own, &names))?;
        }
        self.expect.iter().try_for_each(|expectation| expectation.validate(&names, &names))
    }

    fn opens_subject(&self) -> bool {
        self.cases.is_empty() || self.cases.iter().any(|case| case.subject.is_empty())
    }

    fn variations(&self) -> Vec<Variation> {
        self.cases.iter().map(|case| (case.subject.clone(), case.at.clone())).collect()
    }

    fn work(&self, _: usize, steps: usize) -> f64 {
        (self.from.count() * self.cases.len().max(1)) as f64 * USUAL_EVALUATIONS * steps as f64
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, Trouble> {
        let batches = self.batches(context)?;
        let mut parts = Vec::new();
        for (case, batch) in self.cases.iter().zip(&batches) {
            for expectation in &case.expect {
                parts.push(expectation.judge(std::slice::from_ref(batch), &batches)?);
            }
        }
        for expectation in &self.expect {
            parts.push(expectation.judge(&batches, &batches)?);
        }
        let mut report = gravest(&parts);
        if report.status == Status::Fail {
            report.input = batches.iter().find_map(Batch::first_failure).unwrap_or_default();
        }
        report.tables.push(tables::results(&batches, &self.cases));
        report.tables.extend(tables::failures(&batches));
        for show in &self.show {
            show.add_to(&mut report, &batches)?;
        }
        if let Some(OutOfReach { because, numbers }) = &self.out_of_reach {
            report.published.extend(numbers.iter().cloned().map(|[label, printed]| Published {
                label,
                printed,
                ours: None,
                standing: Standing::NotReproduced,
                grounds: because.clone(),
            }));
        }
        Ok(report)
    }
}
