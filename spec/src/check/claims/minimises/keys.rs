//! What a fixture writes under `minimises`.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::guesses::Guesses;
use super::minimiser::Minimiser;
use super::objective::Twin;
use super::plots::Show;
use super::statistics::Expectation;
use super::success::Success;
use crate::check::draw::Point;
use crate::check::read::values::{Count, Many, Positive};
use crate::check::subject::SubjectSpec;

/// Minimisations from many first guesses have these statistics.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Minimises {
    /// The first guesses; by default the subject's `x0` alone.
    #[serde(default)]
    pub(super) from: Guesses,
    /// The minimiser; `lbfgs-b` by default.
    #[serde(default)]
    pub(super) minimiser: Minimiser,
    /// Makes the cost a misfit to the subject's own outputs at the truth. Without it, the
    /// subject's one output is the cost.
    pub(super) twin: Option<Twin>,
    /// The inputs that the runs should find; in a `twin`, the subject's `x0` by default.
    pub(super) truth: Option<Many<f64>>,
    /// When a run has succeeded.
    pub(super) success: Success,
    /// The units in which the minimiser sees the inputs: one number, one per variable, or one
    /// each. By default the subject's scales, or else 1.
    pub(super) scales: Option<Many<Positive>>,
    /// The most iterations of one run; 2000 by default.
    pub(super) iterations: Option<Count<100_000>>,
    /// The most evaluations of one run; 10000 by default.
    pub(super) evaluations: Option<Count<1_000_000>>,
    /// How many copies of a model file or program may run at once; 1 by default, since copies
    /// might write to the same files.
    pub(super) copies: Option<Count<256>>,
    /// Variants to run from the same first guesses.
    #[serde(default)]
    pub(super) cases: Vec<Variant>,
    /// What the runs of all cases together must show.
    #[serde(default)]
    pub(super) expect: Vec<Expectation>,
    /// Plots and tables for the report.
    #[serde(default)]
    pub(super) show: Vec<Show>,
    /// Published numbers for which no value of ours can be computed.
    pub(super) out_of_reach: Option<OutOfReach>,
}

/// One case of a `minimises` claim.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Variant {
    /// What reports and `expect` call it; by default its values under `at`, or else its number.
    pub(super) name: Option<String>,
    /// Keys that replace those of the claim's subject.
    #[serde(default)]
    pub(super) subject: SubjectSpec,
    /// Values of inputs and parameters.
    #[serde(default)]
    pub(super) at: Point,
    /// A minimiser in place of the claim's.
    pub(super) minimiser: Option<Minimiser>,
    /// A criterion in place of the claim's.
    pub(super) success: Option<Success>,
    /// What the runs of this case must show.
    #[serde(default)]
    pub(super) expect: Vec<Expectation>,
    /// Further cells for its row in the table of results, by their column's head.
    #[serde(default)]
    pub(super) beside: BTreeMap<String, String>,
}

/// Published numbers that stand as `no data`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct OutOfReach {
    /// Why.
    pub(super) because: String,
    /// Each as `[label, printed]`.
    pub(super) numbers: Many<[String; 2]>,
}
