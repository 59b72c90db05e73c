//! `duality`: ⟨J·dx, ybar⟩ = ⟨dx, Jᵀ·ybar⟩ to rounding.

use schemars::JsonSchema;
use serde::Deserialize;

use super::compare::{Gap, Tolerance, at_every_draw};
use super::quantity::same_length;
use super::{Context, Kind, Trouble};
use crate::check::bench::{largest, spans};
use crate::check::draw::pattern;
use crate::check::{ClaimReport, Status};

/// The adjoint is the transpose of the tangent.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Duality {
    /// Without it, the two inner products must agree to rounding.
    tolerance: Option<Tolerance>,
}

impl Kind for Duality {
    fn describe(&self) -> String {
        "the adjoint is the transpose of the tangent".into()
    }

    fn draws(&self) -> bool {
        true
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, Trouble> {
        let mut bench = context.bench();
        let mut all_zero = true;
        let mut report = at_every_draw(context, self.tolerance.as_ref(), |point| {
            let mut case = bench.at(point)?;
            let seed =
                point.values().fold(context.seed, |seed, v| seed.rotate_left(7) ^ v.to_bits());
            let outputs = case.outputs()?;
            let dx = case.direction(seed);
            let dy = case.tangent(&dx)?;
            same_length(&dy, &outputs, "the tangent's result and the outputs")?;
            // Each output variable gets the same weight in the sum, whatever its unit.
            let mut ybar = pattern(dy.len(), !seed);
            for span in spans(&case.description.outputs, dy.len()) {
                let size = largest(&outputs[span.clone()]).max(largest(&dy[span.clone()]));
                ybar[span]
                    .iter_mut()
                    .for_each(|weight| *weight /= if size > 0.0 { size } else { 1.0 });
            }
            let xbar = case.adjoint(&ybar)?;
            let ((expected, left), (observed, right)) = (dot(&dy, &ybar), dot(&dx, &xbar));
            all_zero &= left + right == 0.0;
            let place = " as ⟨J·dx, ybar⟩".into();
            Ok(vec![Gap {
                place,
                observed,
                expected,
                size: left + right,
                rounding: case.rounding(),
            }])
        })?;
        if all_zero {
            report.status = Status::Inconclusive;
            report.observed = "both derivatives are 0 at every draw, which shows nothing".into();
        }
        Ok(report)
    }
}

/// The inner product, and the sum of the sizes of its terms.
fn dot(one: &[f64], other: &[f64]) -> (f64, f64) {
    let terms = one.iter().zip(other).map(|(a, b)| a * b);
    terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}
