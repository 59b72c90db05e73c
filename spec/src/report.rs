//! What an audit found, as data. Its serialized form is the JSON report.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::Number;
use crate::plot::Plot;

/// The result of an audit. Its `Display` form is the report that the command prints.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Report {
    /// The version of the JSON format.
    pub format: u32,
    /// The subject's name.
    pub subject: String,
    /// The seed of the random directions.
    pub seed: u64,
    /// Present if the second derivatives were judged, in place of the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub second_order: Option<SecondOrder>,
    /// The verdicts.
    #[serde(flatten, with = "verdict_keys")]
    #[cfg_attr(feature = "cli", schemars(with = "verdict_keys::Keys"))]
    pub verdicts: PerQuestion<Verdict>,
    /// One line on the grounds of each verdict.
    pub summaries: PerQuestion<String>,
    /// For a pass, the smallest relative error that the check could have detected.
    pub detectable: PerQuestion<Option<Number>>,
    /// The measured order of convergence, unless there was none to measure.
    pub order: Option<Order>,
    /// Faults first, then doubts, then notes.
    pub findings: Vec<Finding>,
    /// What the subject's adapter wants the reader to know.
    pub warnings: Vec<String>,
    /// How far each input variable was moved from `x0`. The verdicts hold there.
    #[serde(default)]
    pub neighbourhood: Vec<Extent>,
    /// The inputs that were held fixed, and not judged.
    #[serde(default)]
    pub passive_inputs: Vec<String>,
    /// The most time steps that a run took, if the subject has `steps`.
    #[serde(default)]
    pub finest_steps: Option<usize>,
    /// The smallest tolerance that a run met, if the subject is an adaptive solver.
    #[serde(default)]
    pub finest_tolerance: Option<Number>,
    /// How far the usual steps are from the limit.
    #[serde(default)]
    pub usual_error: UsualError,
    /// The verdict on `code` for each input variable and output variable. It is empty unless the
    /// slopes were compared.
    #[serde(default)]
    pub pairs: Vec<Pair>,
    /// How far the tangent holds along each input. It gates nothing.
    #[serde(default)]
    pub linear_ranges: Vec<LinearRange>,
    /// The model runs that each question took.
    pub cost: PerQuestion<Cost>,
    /// The cap on the time steps of all model runs together.
    pub budget: u64,
    /// The evidence as curves.
    pub plots: Vec<Plot>,
}

/// One of the things that an audit asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Question {
    /// Is the forward model repeatable, and does it converge at its declared order?
    Scheme,
    /// Are the tangent and the adjoint the derivative of the code?
    Code,
    /// Does that derivative converge to the derivative of the limit?
    Equation,
    /// Are the tangent and the adjoint each other's transpose? It is a part of `Code`, and holds
    /// also of a pair that is damped on purpose.
    Transpose,
}

/// The answer to a [`Question`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "fixtures", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Yes, down to the error that the report calls detectable.
    Pass,
    /// No.
    Fail,
    /// The evidence does not decide.
    Inconclusive,
    /// The subject lacks what the question needs.
    #[default]
    Skipped,
}

/// One value for each [`Question`]. It can be indexed by one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[cfg_attr(feature = "cli", schemars(bound = "T: schemars::JsonSchema + Default"))]
#[non_exhaustive]
pub struct PerQuestion<T> {
    /// For [`Question::Scheme`].
    pub scheme: T,
    /// For [`Question::Code`].
    pub code: T,
    /// For [`Question::Equation`].
    pub equation: T,
    /// For [`Question::Transpose`].
    #[serde(default)]
    pub transpose: T,
}

/// What a second-order audit judged: the Hessian of ybar·y.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct SecondOrder {
    /// The weights of the outputs: 1 for a cost. It is empty for more than 12 outputs.
    pub ybar: Vec<Number>,
}

/// A measured order of convergence.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Order {
    /// The fitted order.
    pub measured: Number,
    /// The lower end of its confidence interval.
    pub low: Number,
    /// The upper end of its confidence interval.
    pub high: Number,
    /// The order that the subject claims.
    pub declared: Option<Number>,
}

/// How far an input, or the farthest element of a field, was moved from `x0`, in its own unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Extent {
    /// The input's name.
    pub input: String,
    /// The distance downwards.
    pub below: Number,
    /// The distance upwards.
    pub above: Number,
}

/// The error at the usual steps, relative to the larger of the limit's value and its change across
/// the neighbourhood. Each is absent if no limit was found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct UsualError {
    /// Of the outputs.
    pub output: Option<Number>,
    /// Of the slope that the derivative gives.
    pub slope: Option<Number>,
}

/// One block of the Jacobian.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Pair {
    /// The input variable.
    pub input: String,
    /// The output variable.
    pub output: String,
    /// Whether the derivative is that of the code in this block.
    pub code: Verdict,
    /// For a failure, the difference of two slopes over the larger, from 0 to 2. They are taken
    /// near `x0`, and for a field along one random direction.
    pub mismatch: Option<Number>,
}

/// The amplitude up to which the tangent's relative difference from the true change stays under
/// 10%, on both sides of `x0`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct LinearRange {
    /// The input's name.
    pub input: String,
    /// In the input's own unit; for a field, of the element that moves most. It is 0 if the
    /// difference was over 10% at every amplitude tried.
    pub amplitude: Number,
    /// Whether the difference reaches 10% there. If not, no larger amplitude was tried.
    pub reached: bool,
}

/// One thing that the audit has to say about a subject.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Finding {
    /// A stable name for the kind of finding, as `saltus explain` takes it.
    pub id: String,
    /// The question that it bears on.
    pub question: Question,
    /// What it does to that question's verdict.
    pub severity: Severity,
    /// What was seen, in a sentence or two.
    pub message: String,
    /// What to do about it.
    pub remedy: String,
    /// The inputs involved, by the subject's names.
    pub inputs: Vec<String>,
    /// The outputs involved, by the subject's names.
    pub outputs: Vec<String>,
    /// The first time step at fault, counted from 1, if the subject can stop early.
    pub first_step: Option<usize>,
    /// The numbers behind the message.
    pub evidence: BTreeMap<String, Number>,
}

/// What a [`Finding`] does to a verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// It fails the verdict.
    Fault,
    /// It leaves the verdict inconclusive.
    Doubt,
    /// It changes nothing, but is worth knowing.
    Note,
}

/// Work done by the model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Cost {
    /// Calls of the forward model, the tangent and the adjoint.
    pub runs: u64,
    /// The time steps in those calls.
    pub steps: u64,
}

impl Report {
    /// The first finding with this `id`.
    pub fn finding(&self, id: &str) -> Option<&Finding> {
        self.findings.iter().find(|finding| finding.id == id)
    }

    /// Panics with the whole report unless each of the `required` questions passed.
    #[track_caller]
    pub fn assert_passes(&self, required: &[Question]) {
        assert!(!required.is_empty(), "no verdict is required, so nothing was checked\n\n{self:#}");
        for &question in required {
            let verdict = self.verdicts[question];
            assert!(verdict == Verdict::Pass, "`{question}` is required: {verdict}\n\n{self:#}");
        }
    }

    /// The questions that were not skipped, which are the ones required by default. `Transpose` is
    /// among them only where `Code`, which includes it, is not.
    pub fn judged(&self) -> Vec<Question> {
        let is_judged = |question| self.verdicts[question] != Verdict::Skipped;
        let is_included = |question| question == Question::Transpose && is_judged(Question::Code);
        Question::EVERY.iter().copied().filter(|&q| is_judged(q) && !is_included(q)).collect()
    }

    /// The three questions, and `Transpose` unless it was skipped.
    pub(crate) fn shown(&self) -> impl Iterator<Item = Question> {
        let is_shown =
            |&q: &Question| q != Question::Transpose || self.verdicts[q] != Verdict::Skipped;
        Question::EVERY.iter().copied().filter(is_shown)
    }
}

impl Question {
    /// The three main questions, in the order of a report.
    pub const ALL: &'static [Self] = &[Self::Scheme, Self::Code, Self::Equation];

    /// The same, and the part of one that can be asked alone.
    pub(crate) const EVERY: &'static [Self] =
        &[Self::Scheme, Self::Code, Self::Transpose, Self::Equation];
}

impl Verdict {
    /// Orders verdicts so that the worst of several is the largest.
    pub(crate) fn gravity(self) -> u8 {
        match self {
            Self::Fail => 2,
            Self::Inconclusive => 1,
            Self::Pass | Self::Skipped => 0,
        }
    }
}

impl<T> PerQuestion<T> {
    pub(crate) fn from_fn(mut value: impl FnMut(Question) -> T) -> Self {
        Self {
            scheme: value(Question::Scheme),
            code: value(Question::Code),
            equation: value(Question::Equation),
            transpose: value(Question::Transpose),
        }
    }
}

impl<T> Index<Question> for PerQuestion<T> {
    type Output = T;

    fn index(&self, question: Question) -> &T {
        match question {
            Question::Scheme => &self.scheme,
            Question::Code => &self.code,
            Question::Equation => &self.equation,
            Question::Transpose => &self.transpose,
        }
    }
}

impl<T> IndexMut<Question> for PerQuestion<T> {
    fn index_mut(&mut self, question: Question) -> &mut T {
        match question {
            Question::Scheme => &mut self.scheme,
            Question::Code => &mut self.code,
            Question::Equation => &mut self.equation,
            Question::Transpose => &mut self.transpose,
        }
    }
}

impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Scheme => "scheme",
            Self::Code => "code",
            Self::Equation => "equation",
            Self::Transpose => "transpose",
        })
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
            Self::Skipped => "skipped",
        })
    }
}

/// In JSON, `verdicts` has three keys, which programs may iterate over, and `transpose` is beside it.
pub(crate) mod verdict_keys {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{PerQuestion, Verdict};

    #[derive(Serialize, Deserialize)]
    #[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
    pub(crate) struct Keys {
        /// The three verdicts.
        verdicts: Verdicts,
        /// Whether the tangent and the adjoint are each other's transpose.
        #[serde(default)]
        transpose: Verdict,
    }

    #[derive(Serialize, Deserialize)]
    #[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
    struct Verdicts {
        scheme: Verdict,
        code: Verdict,
        equation: Verdict,
    }

    impl From<PerQuestion<Verdict>> for Keys {
        fn from(PerQuestion { scheme, code, equation, transpose }: PerQuestion<Verdict>) -> Self {
            Self { verdicts: Verdicts { scheme, code, equation }, transpose }
        }
    }

    pub(super) fn serialize<S: Serializer>(
        all: &PerQuestion<Verdict>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        Keys::from(*all).serialize(to)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<PerQuestion<Verdict>, D::Error> {
        let Keys { verdicts: Verdicts { scheme, code, equation }, transpose } =
            Keys::deserialize(from)?;
        Ok(PerQuestion { scheme, code, equation, transpose })
    }
}
