//! When a minimisation has found what it should.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::read::values::{Many, Positive};
use crate::digits::exact;

/// When a run has succeeded. If both tests are given, both must be met.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Success {
    /// The largest rms distance from the truth: one number, or one for each named input.
    pub within: Option<Many<Positive>>,
    /// The largest distance of the cost from `minimum`.
    cost_within: Option<Positive>,
    /// The least cost; 0 by default.
    minimum: Option<f64>,
    /// Why that near counts as a success.
    because: Option<String>,
}

impl Success {
    pub fn validate(&self, has_truth: bool) -> Result<(), String> {
        if self.cost_within.is_none() && (self.within.is_none() || self.minimum.is_some()) {
            Err("`success` needs `within` or `cost-within`, and a `minimum` needs the latter"
                .into())
        } else if self.within.is_some() && !has_truth {
            Err("`within` is a distance from the truth; add `truth` or `twin`".into())
        } else {
            Ok(())
        }
    }

    pub fn describe(&self) -> String {
        let truth = self.within.as_ref().map(|within| {
            let each: Vec<_> = within.iter().map(|within| exact(within.0)).collect();
            format!("within {} of the truth", each.join(", "))
        });
        let cost =
            self.cost_within.map(|within| format!("within {} of the least cost", exact(within.0)));
        let tests: Vec<_> = truth.into_iter().chain(cost).collect();
        let reason = self.because.as_ref().map(|reason| format!(" ({reason})"));
        format!("a success ends {}{}", tests.join(" and "), reason.unwrap_or_default())
    }

    pub fn is_met(&self, cost: f64, errors: &[f64]) -> bool {
        let near = |within: &Many<Positive>| {
            errors.iter().zip(within.iter().cycle()).all(|(error, within)| *error <= within.0)
        };
        let excess = (cost - self.minimum.unwrap_or(0.0)).abs();
        cost.is_finite()
            && self.within.as_ref().is_none_or(near)
            && self.cost_within.is_none_or(|within| excess <= within.0)
    }
}
