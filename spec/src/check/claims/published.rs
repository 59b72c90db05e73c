//! `published`: numbers as a paper prints them, beside ours.

use schemars::JsonSchema;
use serde::Deserialize;

use super::expect::printed::Printed;
use super::kind::{Context, Kind, Variation};
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::read::values::Many;
use crate::check::results::{ClaimReport, Status};
use crate::check::subject::Quantity;

/// Published numbers stand to ours as stated.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Numbers {
    /// What they are values of.
    #[serde(default)]
    quantity: Quantity,
    /// Which number of the quantity, if it has several.
    index: Option<usize>,
    /// The numbers.
    numbers: Many<Listed>,
}

/// A published number, and where ours is computed.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Listed {
    /// Values of inputs and parameters.
    #[serde(default)]
    at: Point,
    /// The number.
    is: Printed,
}

impl Kind for Numbers {
    fn describe(&self) -> String {
        format!("the published values of the {} stand to ours as stated", self.quantity)
    }

    fn variations(&self) -> Vec<Variation> {
        self.numbers.iter().map(|entry| (Default::default(), entry.at.clone())).collect()
    }

    fn work(&self, _: usize, steps: usize) -> f64 {
        self.numbers.len() as f64 * steps as f64
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut report = ClaimReport {
            status: Status::Pass,
            expected: "the stated standing".into(),
            observed: format!("{} number(s)", self.numbers.len()),
            tolerance: "given with each number".into(),
            ..ClaimReport::default()
        };
        let mut cache = context.cache();
        for Listed { at, is } in self.numbers.iter() {
            let point = context.point(at);
            let ours = self.quantity.number(&mut cache.at(&point)?, self.index);
            is.set_beside(ours.map_err(|error| error.at(&point))?, &mut report);
        }
        Ok(report)
    }
}
