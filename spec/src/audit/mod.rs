//! The audit: three verdicts on any [`Subject`], with no oracle and no tuning.

use crate::report::Cost;
use crate::{ModelError, Question, Report, Subject};

/// An audit's settings.
#[derive(Default)]
#[must_use]
pub struct Audit<'a> {
    seed: u64,
    budget: Option<u64>,
    only: Option<Vec<Question>>,
    progress: Option<Box<dyn FnMut(Progress) + 'a>>,
}

/// How far an audit has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The question being judged.
    pub question: Question,
    /// What that question has cost so far.
    pub cost: Cost,
}

/// Why an audit could not run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AuditError {
    /// The subject's description or the size of a result makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// A call of the model failed at `x0`, or broke the model.
    #[error("{call} failed: {error}")]
    #[non_exhaustive]
    Model {
        /// Which call it was.
        call: String,
        /// What the model said.
        error: ModelError,
    },
}

impl<'a> Audit<'a> {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Seeds the random directions. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Caps the model steps that each question may take.
    pub fn budget(mut self, steps: u64) -> Self {
        self.budget = Some(steps);
        self
    }

    /// Asks only these questions, and skips the others.
    pub fn only(mut self, questions: &[Question]) -> Self {
        self.only = Some(questions.to_vec());
        self
    }

    /// Calls `watch` before each model run.
    pub fn progress(mut self, watch: impl FnMut(Progress) + 'a) -> Self {
        self.progress = Some(Box::new(watch));
        self
    }

    /// Audits `subject`.
    pub fn run(self, subject: &mut dyn Subject) -> Result<Report, AuditError> {
        let _ = (subject, self.seed, self.budget, self.only, self.progress);
        Err(AuditError::Invalid("no check is available".into()))
    }
}

/// Audits `subject` with the default settings.
pub fn audit(subject: &mut dyn Subject) -> Result<Report, AuditError> {
    Audit::new().run(subject)
}

/// Audits `subject`, and panics with the whole report unless every verdict not skipped passes.
#[track_caller]
pub fn assert_passes(mut subject: impl Subject) {
    match audit(&mut subject) {
        Ok(report) => report.assert_passes(&report.judged()),
        Err(error) => panic!("the audit could not run: {error}"),
    }
}

/// The manual's section on the finding `id`, as Markdown.
pub(crate) fn explain(_id: &str) -> Option<&'static str> {
    None
}

/// Every finding id.
pub(crate) fn finding_ids() -> Vec<&'static str> {
    Vec::new()
}
