//! `conserves`: the sum of a variable is the same in the outputs as in the inputs.

use schemars::JsonSchema;
use serde::Deserialize;

use super::expect::tolerance::{Gap, Tolerance, at_every_draw};
use super::kind::{Context, Kind};
use crate::check::error::ClaimError;
use crate::check::results::ClaimReport;
use crate::check::subject::{Measured, Quantity};
use crate::check::vectors::span;

/// The sum of a variable stays as it starts.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Conserves {
    /// A name that the subject gives to an input and to an output.
    of: String,
    /// Without it, the sums must agree to rounding.
    tolerance: Option<Tolerance>,
}

impl Kind for Conserves {
    fn describe(&self) -> String {
        format!("the sum of {} is conserved", self.of)
    }

    fn draws(&self) -> bool {
        true
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut cache = context.cache();
        at_every_draw(context, self.tolerance.as_ref(), |point| {
            let mut instance = cache.at(point)?;
            let Measured { values, mut errors, .. } = Quantity::Output.measure(&mut instance)?;
            errors.resize(values.len(), 0.0);
            let place = instance.output_span(&self.of, values.len())?;
            let after = &values[place.clone()];
            let before =
                span(&instance.description.inputs, &self.of).and_then(|span| instance.x.get(span));
            let before = before.filter(|before| before.len() == after.len());
            let before = before.ok_or(format!("no input `{}` matches that output", self.of))?;
            // The sum of the changes has none of the rounding of two long sums.
            let change: f64 = after.iter().zip(before).map(|(after, before)| after - before).sum();
            let expected = before.iter().sum();
            Ok(vec![Gap {
                place: String::new(),
                observed: expected + change,
                expected,
                size: before.iter().map(|value| value.abs()).sum(),
                rounding: instance.rounding(),
                error: errors[place].iter().sum(),
            }])
        })
    }
}
