//! `duality`: ⟨J·dx, ybar⟩ = ⟨dx, Jᵀ·ybar⟩ to rounding.

use schemars::JsonSchema;
use serde::Deserialize;

use super::expect::tolerance::{Gap, Tolerance, at_every_draw};
use super::kind::{Context, Kind};
use crate::check::draw::pattern;
use crate::check::error::ClaimError;
use crate::check::results::{ClaimReport, Status};
use crate::check::subject::Instance;
use crate::check::vectors::{largest, same_length, spans};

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

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut cache = context.cache();
        let mut all_zero = true;
        let mut report = at_every_draw(context, self.tolerance.as_ref(), |point| {
            let seed =
                point.values().fold(context.seed, |seed, v| seed.rotate_left(7) ^ v.to_bits());
            let gap = products(&mut cache.at(point)?, seed)?;
            all_zero &= gap.size == 0.0;
            Ok(vec![gap])
        })?;
        if all_zero {
            report.status = Status::Inconclusive;
            report.observed = "both derivatives are 0 at every draw, which shows nothing".into();
        }
        Ok(report)
    }
}

/// The two inner products, for random directions.
fn products(instance: &mut Instance<'_>, seed: u64) -> Result<Gap, ClaimError> {
    let (outputs, dx) = (instance.outputs()?, instance.direction(seed));
    let dy = instance.tangent(&dx)?;
    same_length(&dy, &outputs, "the tangent's result and the outputs")?;
    // Each output variable gets the same weight in the sum, whatever its unit.
    let mut ybar = pattern(dy.len(), !seed);
    for span in spans(&instance.description.outputs, dy.len()) {
        let size = largest(&outputs[span.clone()]).max(largest(&dy[span.clone()]));
        ybar[span].iter_mut().for_each(|weight| *weight /= if size > 0.0 { size } else { 1.0 });
    }
    let xbar = instance.adjoint(&ybar)?;
    let ((expected, left), (observed, right)) = (dot(&dy, &ybar), dot(&dx, &xbar));
    let place = " as ⟨J·dx, ybar⟩".into();
    Ok(Gap {
        place,
        observed,
        expected,
        size: left + right,
        rounding: instance.rounding(),
        error: 0.0,
    })
}

/// The inner product, and the sum of the sizes of its terms.
fn dot(one: &[f64], other: &[f64]) -> (f64, f64) {
    let terms = one.iter().zip(other).map(|(a, b)| a * b);
    terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::check::read::files::Origin;
    use crate::check::subject::Measurable;
    use crate::{Description, ModelError, Run, Subject};

    /// y = [x0 + 2·x1, x1], whose adjoint has the first entry for the 2 and the second for the 0.
    struct Shear([f64; 2]);

    impl Subject for Shear {
        fn describe(&self) -> Description {
            Description { has_tangent: true, has_adjoint: true, ..Description::new([1.0, 1.0]) }
        }

        fn forward(&mut self, x: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
            Ok(vec![x[0] + 2.0 * x[1], x[1]])
        }

        fn tangent(&mut self, _: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
            self.forward(dx, run)
        }

        fn adjoint(&mut self, _: &[f64], ybar: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
            Ok(vec![ybar[0] + self.0[1] * ybar[1], self.0[0] * ybar[0] + ybar[1]])
        }
    }

    impl Measurable for Shear {}

    #[rstest]
    #[case::sound([2.0, 0.0], Status::Pass)]
    #[case::not_transposed([0.0, 2.0], Status::Fail)]
    #[case::slightly_off([2.0 + 1e-11, 0.0], Status::Fail)]
    #[case::not_finite([f64::NAN, 0.0], Status::Fail)]
    fn only_the_transpose_passes(#[case] entries: [f64; 2], #[case] status: Status) {
        let (subject, origin) = (&mut Shear(entries), &Origin::default());
        let (description, base) = (&subject.describe(), &mut None);
        let mut instance = Instance::new(subject, description, base);
        let (subject, sample) = Default::default();
        let context = Context { seed: 0, origin, subject, sample, one_of_many: false };
        let report = at_every_draw(&context, None, |_| Ok(vec![products(&mut instance, 0)?]));
        assert_eq!(report.unwrap().status, status);
    }
}
