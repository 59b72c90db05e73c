//! Whether published counts of failures are consistent with ours.
//!
//! The first guesses are no random sample, but which of them fail turns on details of a line
//! search that no paper states. The tests treat each as an independent trial, as a yardstick for
//! how far two faithful implementations can differ.

use schemars::JsonSchema;
use serde::Deserialize;
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::stats_tests::{Alternative, fishers_exact};

use crate::check::read::values::Many;
use crate::check::results::{ClaimReport, Published, Standing, Status};
use crate::digits::{brief, exact};

/// The customary level of significance.
const LEVEL: f64 = 0.05;

/// Published counts of failures, to be held against ours by a statistical test.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Counts {
    /// What they count.
    label: String,
    /// The count of each case, out of as many runs as ours.
    pub printed: Many<usize>,
    /// Why ours differ. The claim then fails if they are consistent.
    not_reproduced: Option<String>,
}

/// The failures among the runs of one case.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub failures: usize,
    pub runs: usize,
}

/// The least-squares slope of counts against `places` is their sum with these weights.
pub(super) fn slope_weights(places: &[f64]) -> Vec<f64> {
    let mean = places.iter().sum::<f64>() / places.len() as f64;
    let spread: f64 = places.iter().map(|place| (place - mean).powi(2)).sum();
    places.iter().map(|place| (place - mean) / spread).collect()
}

impl Counts {
    /// Compares the totals by Fisher's exact test.
    pub fn test_total(&self, ours: &[Tally], report: &mut ClaimReport) -> Result<(), String> {
        self.fit(ours)?;
        let theirs: usize = self.printed.iter().sum();
        let failures: usize = ours.iter().map(|tally| tally.failures).sum();
        let runs: usize = ours.iter().map(|tally| tally.runs).sum();
        let table = [theirs, runs - theirs, failures, runs - failures].map(|count| count as u64);
        let p = fishers_exact(&table, Alternative::TwoSided).map_err(|error| error.to_string())?;
        let test = (theirs != failures).then_some(("Fisher's exact test", p));
        self.record(theirs.to_string(), failures as f64, test, report);
        Ok(())
    }

    /// Compares the slopes by a z-test, with each case's binomial variance from both counts.
    pub fn test_trend(
        &self,
        ours: &[Tally],
        weights: &[f64],
        report: &mut ClaimReport,
    ) -> Result<(), String> {
        self.fit(ours)?;
        let (mut published, mut own, mut variance) = (0.0, 0.0, 0.0);
        for ((tally, &printed), weight) in ours.iter().zip(self.printed.iter()).zip(weights) {
            let both = (printed + tally.failures) as f64;
            published += weight * printed as f64;
            own += weight * tally.failures as f64;
            variance += weight * weight * both * (1.0 - both / (2 * tally.runs) as f64);
        }
        let p = || 2.0 * Normal::standard().sf((own - published).abs() / variance.sqrt());
        let test = (own != published).then(|| ("z-test of the slopes", p()));
        self.record(brief(published), own, test, report);
        Ok(())
    }

    fn fit(&self, ours: &[Tally]) -> Result<(), String> {
        match self.printed.iter().zip(ours).find(|(printed, tally)| **printed > tally.runs) {
            Some((printed, tally)) => Err(format!("{printed} of {} runs cannot fail", tally.runs)),
            None => Ok(()),
        }
    }

    /// `test` is the test's name and p-value, unless the two numbers are equal.
    fn record(
        &self,
        printed: String,
        ours: f64,
        test: Option<(&str, f64)>,
        report: &mut ClaimReport,
    ) {
        let (standing, mut grounds) = match test {
            None => (Standing::Reproduced, "equal".into()),
            Some((name, p)) => (
                if p >= LEVEL { Standing::Consistent } else { Standing::NotReproduced },
                format!("{name} at the {LEVEL} level: p = {}", brief(p)),
            ),
        };
        let differs = standing == Standing::NotReproduced;
        if differs != self.not_reproduced.is_some() {
            let stated = if differs { Standing::Consistent } else { Standing::NotReproduced };
            report.status = Status::Fail;
            report.expected += &format!("; for {}, printed as {printed}: {stated}", self.label);
            report.observed +=
                &format!("; for {}: {}, {standing}, {grounds}", self.label, exact(ours));
        } else if let Some(reason) = &self.not_reproduced {
            grounds = format!("{reason} ({grounds})");
        }
        let label = self.label.clone();
        report.published.push(Published {
            label,
            printed,
            ours: Some(ours.into()),
            standing,
            qualifier: None,
            grounds,
        });
    }
}
