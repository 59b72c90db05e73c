//! `converges` and `does-not-converge`: the order at which a quantity nears its reference.

mod order;
mod study;
#[cfg(test)]
mod tests;

use schemars::JsonSchema;
use serde::Deserialize;

use self::order::{BAND, ObservedOrder};
use self::study::{Ladder, REFINEMENTS, Study};
use super::expect::printed::Printed;
use super::expect::reference::Reference;
use super::kind::{Context, Kind, Variation};
use crate::check::error::ClaimError;
use crate::check::limits;
use crate::check::read::values::Positive;
use crate::check::results::ClaimReport;
use crate::check::subject::Quantity;

/// A quantity converges to a reference at an order.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Converges {
    /// What to measure.
    #[serde(default)]
    quantity: Quantity,
    /// What it converges to.
    #[serde(default)]
    to: Reference,
    /// The order; by default, the one that the subject declares.
    order: Option<Positive>,
    /// In place of `order`, a lower bound on it.
    at_least: Option<Positive>,
    /// What is refined; by default `steps`, times 1, 2, 3, 4, 6, 8, 12 and 16.
    #[serde(default)]
    over: Ladder,
    /// A published order, to set beside the fitted one.
    published: Option<Printed>,
}

/// A quantity stays away from a reference.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct DoesNotConverge {
    /// What to measure.
    #[serde(default)]
    quantity: Quantity,
    /// What it stays away from.
    #[serde(default)]
    to: Reference,
    /// What is refined; by default `steps`, times 4, 6, 8, 12 and 16.
    #[serde(default)]
    over: Ladder,
}

impl Kind for Converges {
    fn describe(&self) -> String {
        let order = match (self.order, self.at_least) {
            (Some(order), _) => format!("order {}", order.0),
            (_, Some(least)) => format!("order {} or more", least.0),
            _ => "its declared order".into(),
        };
        format!("the {} converges to {} at {order}", self.quantity, self.to)
    }

    fn validate(&self) -> Result<(), String> {
        if self.order.is_some() && self.at_least.is_some() {
            return Err("write `order` or `at-least`, and not both".into());
        }
        validate(&self.over)
    }

    fn draws(&self) -> bool {
        true
    }

    fn variations(&self) -> Vec<Variation> {
        variations(&self.over, &self.to)
    }

    fn work(&self, draws: usize, steps: usize) -> f64 {
        work(&self.over, draws, steps)
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut study = Study::new(context, self.quantity, &self.to, &self.over)?;
        let order = self.order.or(self.at_least).map(|order| order.0).or(study.declared_order);
        let order = order.ok_or("the subject declares no order; give the claim an `order`")?;
        let (most, or_more) =
            if self.at_least.is_some() { (f64::INFINITY, " or more") } else { (order, "") };
        let (mut report, observed) =
            study.judge(context, |observed| observed.has_order(order, most))?;
        report.expected = format!("order {order}{or_more}");
        report.tolerance = format!("the order's 95% interval lies within {BAND} of it");
        if let Some(printed) = &self.published {
            let fitted =
                if let ObservedOrder::Fitted(rate) = observed { rate.order } else { f64::NAN };
            printed.set_beside(fitted, &mut report);
        }
        Ok(report)
    }
}

impl Kind for DoesNotConverge {
    fn describe(&self) -> String {
        format!("the {} does not converge to {}", self.quantity, self.to)
    }

    fn validate(&self) -> Result<(), String> {
        validate(&self.over)
    }

    fn draws(&self) -> bool {
        true
    }

    fn variations(&self) -> Vec<Variation> {
        variations(&self.over, &self.to)
    }

    fn work(&self, draws: usize, steps: usize) -> f64 {
        work(&self.over, draws, steps)
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut study = Study::new(context, self.quantity, &self.to, &self.over)?;
        if self.over.is_empty() {
            // On long steps the scheme's own error, which does fall, can hide one that stays.
            study.skip_coarsest(3);
        }
        let (mut report, _) = study.judge(context, ObservedOrder::stays_away)?;
        report.expected = "an error that levels off or grows".into();
        report.tolerance = format!("the order's 95% interval lies below {BAND}");
        Ok(report)
    }
}

fn validate(over: &Ladder) -> Result<(), String> {
    let Some(leading) = over.get("steps").or(over.values().next()) else { return Ok(()) };
    let mut distinct: Vec<_> = leading.iter().map(|value| value.0.to_bits()).collect();
    distinct.sort_unstable();
    distinct.dedup();
    if distinct.len() < leading.len() || !(3..=64).contains(&leading.len()) {
        Err("an order and its interval need 3 to 64 different values in `over`".into())
    } else if over.values().any(|values| values.len() != leading.len()) {
        Err("the lists in `over` go together, so give them the same length".into())
    } else if over.get("steps").into_iter().flatten().any(|n| n.0 > limits::STEPS as f64) {
        Err(format!("`steps` in `over` may be at most {}", limits::STEPS))
    } else {
        Ok(())
    }
}

fn variations(over: &Ladder, to: &Reference) -> Vec<Variation> {
    let largest = |values: &[Positive]| values.iter().fold(0.0, |most, value| value.0.max(most));
    let top = over.iter().map(|(name, values)| (name.clone(), largest(values))).collect();
    to.variation().into_iter().chain([(Default::default(), top)]).collect()
}

fn work(over: &Ladder, draws: usize, steps: usize) -> f64 {
    let rungs = over.values().next().map_or(REFINEMENTS.iter().sum(), |values| values.len() as f64);
    let listed = over.get("steps").map(|list| list.iter().map(|steps| steps.0).sum());
    draws as f64 * listed.unwrap_or(steps as f64 * rungs)
}
