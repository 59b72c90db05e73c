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
    /// The three verdicts.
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
    /// How far the usual steps are from the limit.
    #[serde(default)]
    pub usual_error: UsualError,
    /// The model runs that each question took.
    pub cost: PerQuestion<Cost>,
    /// The cap on the time steps of all model runs together.
    pub budget: u64,
    /// The evidence as curves.
    pub plots: Vec<Plot>,
}

/// One of the three things that an audit asks.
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
}

/// The answer to a [`Question`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
    Skipped,
}

/// One value for each [`Question`]. It can be indexed by one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct PerQuestion<T> {
    /// For [`Question::Scheme`].
    pub scheme: T,
    /// For [`Question::Code`].
    pub code: T,
    /// For [`Question::Equation`].
    pub equation: T,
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

    /// The questions that were not skipped, which are the ones required by default.
    pub fn judged(&self) -> Vec<Question> {
        Question::ALL.iter().copied().filter(|&q| self.verdicts[q] != Verdict::Skipped).collect()
    }
}

impl Question {
    /// The questions in the order of a report.
    pub const ALL: &'static [Self] = &[Self::Scheme, Self::Code, Self::Equation];
}

impl<T> PerQuestion<T> {
    pub(crate) fn from_fn(mut value: impl FnMut(Question) -> T) -> Self {
        Self {
            scheme: value(Question::Scheme),
            code: value(Question::Code),
            equation: value(Question::Equation),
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
        }
    }
}

impl<T> IndexMut<Question> for PerQuestion<T> {
    fn index_mut(&mut self, question: Question) -> &mut T {
        match question {
            Question::Scheme => &mut self.scheme,
            Question::Code => &mut self.code,
            Question::Equation => &mut self.equation,
        }
    }
}

impl fmt::Display for Question {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Scheme => "scheme",
            Self::Code => "code",
            Self::Equation => "equation",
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
