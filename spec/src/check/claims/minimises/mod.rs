//! `minimises`: the statistics of many minimisations.

mod batch;
mod experiment;
mod guesses;
mod keys;
mod minimiser;
mod objective;
mod plots;
mod significance;
mod statistics;
mod success;
mod tables;

use rayon::prelude::*;

use self::batch::Batch;
use self::experiment::Plan;
pub(super) use self::keys::Minimises;
use self::keys::{OutOfReach, Variant};
use super::expect::bounds::gravest;
use super::kind::{Context, Kind, Variation};
use crate::check::error::ClaimError;
use crate::check::results::{ClaimReport, Published, Qualifier, Standing, Status};
use crate::digits::exact;

const MOST_CASES: usize = 100;
/// A guess at the runs of a model in one minimisation, for the limit on a claim's work.
const USUAL_EVALUATIONS: f64 = 50.0;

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

    /// What the cases count as a success, each different criterion once.
    fn criteria(&self) -> String {
        let own = self.cases.iter().filter_map(|case| case.success.as_ref());
        let shared = self.cases.is_empty() || own.clone().count() < self.cases.len();
        let mut all = Vec::new();
        for success in shared.then_some(&self.success).into_iter().chain(own) {
            let criterion = success.describe();
            if !all.contains(&criterion) {
                all.push(criterion);
            }
        }
        all.join("; ")
    }

    /// The runs of each case.
    fn batches(&self, context: &Context<'_>) -> Result<Vec<Batch>, ClaimError> {
        let only = [Variant::default()];
        let cases = if self.cases.is_empty() { &only } else { &self.cases[..] };
        let mut plans = Vec::new();
        for (case, name) in cases.iter().zip(self.names()) {
            plans.push(Plan {
                name,
                claim: self,
                context,
                subject: case.subject.over(&context.subject)?,
                at: context.point(&case.at),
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

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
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
        let criteria = self.criteria();
        report.tolerance = match report.tolerance.as_str() {
            "" => criteria,
            bounds => format!("{bounds}; {criteria}"),
        };
        if report.status == Status::Fail {
            report.input = batches.iter().find_map(Batch::first_failure).unwrap_or_default();
        }
        let beside: Vec<_> = self.cases.iter().map(|case| &case.beside).collect();
        report.tables.push(tables::results(&batches, &beside));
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
                qualifier: Some(Qualifier::NoData),
                grounds: because.clone(),
            }));
        }
        Ok(report)
    }
}
