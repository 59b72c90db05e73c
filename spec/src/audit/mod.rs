//! The audit: three verdicts on any [`Subject`], with no oracle and no tuning.
//!
//! It has five stages. `runs` alone calls the model. `neighbourhood` measures how far each input
//! can move. `experiments` return plain records, `rules` read them, and `witness` pins a fault to
//! one entry of the Jacobian. `questions` drives these, and words what they find.

mod conduct;
mod experiments;
mod finding;
mod neighbourhood;
mod questions;
mod rules;
mod runs;
mod witness;

#[cfg_attr(not(feature = "cli"), allow(unused_imports))]
pub(crate) use finding::{explain, finding_ids};

use crate::report::Cost;
use crate::{ModelError, Question, Report, Subject};

/// The default budget, in runs at the usual resolution, leaves room for the hardest switches. A
/// model with few steps has wide teeth and needs deep refinement, which for it is cheap.
const BUDGET_IN_RUNS: u64 = 60_000;
const LEAST_BUDGET: u64 = 6_000_000;

fn default_budget(usual: Option<usize>) -> u64 {
    (BUDGET_IN_RUNS * usual.unwrap_or(1) as u64).max(LEAST_BUDGET)
}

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

    /// Caps the time steps of all model runs together. The default is 60,000 times the usual
    /// number of steps, and at least 6,000,000.
    pub fn budget(mut self, steps: u64) -> Self {
        self.budget = Some(steps);
        self
    }

    /// Asks only these questions, and skips the others. `equation` brings `scheme` with it.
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
    pub fn run(mut self, subject: &mut dyn Subject) -> Result<Report, AuditError> {
        let description = subject.describe();
        crate::description::validate(&description).map_err(AuditError::Invalid)?;
        let budget = self.budget.unwrap_or(default_budget(description.steps));
        let watch = self.progress.as_mut().map(|watch| &mut **watch as &mut dyn FnMut(Progress));
        let runs = runs::Runs::new(subject, watch, description.steps.is_some(), budget);
        let only = self.only.as_deref().unwrap_or(Question::ALL);
        conduct::conduct(runs, description, only, self.seed)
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
