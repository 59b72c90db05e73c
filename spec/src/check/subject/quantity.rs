//! The things that a claim can measure on a subject.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

/// Something that can be measured on a subject.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Quantity {
    /// The outputs of the forward model.
    #[default]
    Output,
    /// The derivative of the outputs, by the tangent.
    Tangent,
    /// The derivative of the outputs, by the adjoint.
    Gradient,
    /// The change of the outputs when the one input grows by `perturbation`, divided by it.
    Slope,
    /// The misfit of the tangent to a finite change, relative to that change, in the L2 norm.
    RelativeDifference,
    /// The same in the L1 norm.
    RelativeDifferenceL1,
    /// The change of the one output along the gradient, over the change that it predicts.
    GradientCheck,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Output => "output",
            Self::Tangent => "tangent",
            Self::Gradient => "gradient",
            Self::Slope => "finite slope",
            Self::RelativeDifference => "relative difference",
            Self::RelativeDifferenceL1 => "relative difference in L1",
            Self::GradientCheck => "gradient check Φ",
        })
    }
}
