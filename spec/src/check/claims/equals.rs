//! `equals`: a quantity equals its reference at every draw.

use schemars::JsonSchema;
use serde::Deserialize;

use super::expect::reference::{Expected, Reference};
use super::expect::tolerance::{Gap, Tolerance, at_every_draw};
use super::kind::{Context, Kind, Variation};
use crate::check::error::ClaimError;
use crate::check::read::values::Many;
use crate::check::results::ClaimReport;
use crate::check::subject::Quantity;
use crate::check::vectors::{same_length, spans};

/// A quantity equals a reference at every draw.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Equals {
    /// What to measure.
    #[serde(default)]
    quantity: Quantity,
    /// What it equals.
    #[serde(default)]
    to: Reference,
    /// Compares only the output variable of this name.
    of: Option<String>,
    /// Compares only these of the numbers, counted from 0.
    indices: Option<Many<usize>>,
    /// Without it, they must agree to rounding.
    tolerance: Option<Tolerance>,
}

impl Kind for Equals {
    fn describe(&self) -> String {
        let of = self.of.as_ref().map_or(String::new(), |name| format!(" {name}"));
        format!("the {}{of} equals {}", self.quantity, self.to)
    }

    fn validate(&self) -> Result<(), String> {
        if self.of.is_some() && self.quantity != Quantity::Output {
            return Err("`of` names an output, so it needs `quantity: output`".into());
        }
        Ok(())
    }

    fn draws(&self) -> bool {
        true
    }

    fn variations(&self) -> Vec<Variation> {
        self.to.variation().into_iter().collect()
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut pair = self.to.beside(&context.subject, context.origin)?;
        let tolerance = self.tolerance.as_ref();
        at_every_draw(context, tolerance, |point| {
            if self.of.is_none() && self.indices.is_none() {
                let (observed, expected) = pair.measure(self.quantity, point)?;
                return Ok(Gap::each(&observed, &expected, tolerance));
            }
            let mut instance = pair.cache.at(point)?;
            let mut observed = self.quantity.measure(&mut instance)?;
            let len = observed.values.len();
            let span =
                self.of.as_ref().map_or(Ok(0..len), |name| instance.output_span(name, len))?;
            let chosen = self.chosen(span)?;
            let pick = |values: &[f64]| chosen.iter().map(|&index| values[index]).collect();
            let Expected { values: mut expected, errors } =
                pair.expected(self.quantity, point, chosen.len())?;
            observed.add_errors(&errors);
            observed.errors = chosen.iter().map(|&index| observed.error(index)).collect();
            if !matches!(self.to, Reference::Values(_)) {
                same_length(&observed.values, &expected, "the quantity and its reference")?;
                expected = pick(&expected);
            }
            observed.values = pick(&observed.values);
            observed.groups = spans(&[], chosen.len());
            same_length(&observed.values, &expected, "the chosen part and the given values")?;
            Ok(Gap::each(&observed, &expected, tolerance))
        })
    }
}

impl Equals {
    fn chosen(&self, span: std::ops::Range<usize>) -> Result<Vec<usize>, String> {
        let Some(indices) = &self.indices else { return Ok(span.collect()) };
        let beyond = |index| format!("index {index} lies beyond the {} numbers", span.len());
        indices.iter().map(|&index| span.clone().nth(index).ok_or_else(|| beyond(index))).collect()
    }
}
