//! The audit: three verdicts on any [`Subject`], with no oracle and no tuning.
//!
//! It has five stages. `runs` alone calls the model. `neighbourhood` measures how far each input
//! can move. `experiments` return plain records, `rules` read them, and `witness` pins a fault to
//! one entry of the Jacobian. `questions` drives these, and words what they find.

mod conduct;
mod copies;
mod crew;
mod experiments;
mod finding;
mod neighbourhood;
mod pace;
mod questions;
mod resolution;
mod rules;
mod runs;
mod second_order;
#[cfg(test)]
mod tests;
mod unfinished;
mod witness;

#[cfg(feature = "cli")]
pub(crate) use conduct::asks;
#[cfg_attr(not(feature = "cli"), allow(unused_imports))]
pub(crate) use finding::{explain, finding_ids};

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use self::crew::Crew;
use crate::report::Cost;
use crate::stop::Stop;
use crate::{Description, ModelError, Question, Report, Subject};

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
    second_order: bool,
    time_limit: Option<Duration>,
    interrupt: Option<Arc<AtomicBool>>,
    progress: Option<Box<dyn FnMut(Progress) + 'a>>,
    on_verdict: Option<Box<Announce<'a>>>,
}

type Announce<'a> = dyn FnMut(Question, &Report) + 'a;

/// An audit that got under way: what it found, and the error that cut it short.
pub(crate) struct Ending {
    pub report: Report,
    pub error: Option<AuditError>,
}

impl Ending {
    pub fn into_result(self) -> Result<Report, AuditError> {
        self.error.map_or(Ok(self.report), Err)
    }
}

/// How far an audit has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The question being judged.
    pub question: Question,
    /// What that question has cost so far.
    pub cost: Cost,
    /// How long the rest of the audit is likely to take, once a few runs have been timed.
    pub time_left: Option<Duration>,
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

    /// Asks only these questions, and skips the others. `equation` brings `scheme` with it, and
    /// `code` brings `transpose`.
    pub fn only(mut self, questions: &[Question]) -> Self {
        self.only = Some(questions.to_vec());
        self
    }

    /// Judges the second derivatives in place of the first. The subject is then the map from x to
    /// the gradient Jᵀ·ybar, its derivative is [`Subject::second_order_adjoint`], and `transpose`
    /// is the Hessian's symmetry. The adjoint itself is taken on trust: audit it first.
    pub fn second_order(mut self) -> Self {
        self.second_order = true;
        self
    }

    /// Starts no model run after `limit`. What is still open is then inconclusive, so unlike the
    /// budget this makes the verdicts depend on the machine.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Stops as at the time limit once `flag` is raised.
    #[cfg(feature = "cli")]
    pub(crate) fn interrupt(mut self, flag: &Arc<AtomicBool>) -> Self {
        self.interrupt = Some(flag.clone());
        self
    }

    /// Calls `tell` as soon as a question is decided, with the report as it then stands. An audit
    /// that later ends in an error has thus handed over all that it found.
    pub fn on_verdict(mut self, tell: impl FnMut(Question, &Report) + 'a) -> Self {
        self.on_verdict = Some(Box::new(tell));
        self
    }

    /// Calls `watch` before each model run.
    pub fn progress(mut self, watch: impl FnMut(Progress) + 'a) -> Self {
        self.progress = Some(Box::new(watch));
        self
    }

    /// Audits `subject`.
    pub fn run(mut self, subject: &mut dyn Subject) -> Result<Report, AuditError> {
        let mut announce = self.on_verdict.take().unwrap_or_else(|| Box::new(|_, _| {}));
        self.run_one(subject, &self.stop(), &mut announce)?.into_result()
    }

    /// Starts the clock.
    fn stop(&self) -> Stop {
        self.interrupt.iter().fold(Stop::default(), Stop::or).after(self.time_limit)
    }

    fn run_one(
        &mut self,
        subject: &mut dyn Subject,
        stop: &Stop,
        announce: &mut Announce<'_>,
    ) -> Result<Ending, AuditError> {
        let description = subject.describe();
        self.conduct(Crew::One(subject), description, stop, announce)
    }

    fn conduct(
        &mut self,
        crew: Crew<'_>,
        description: Description,
        stop: &Stop,
        announce: &mut Announce<'_>,
    ) -> Result<Ending, AuditError> {
        crate::description::validate(&description).map_err(AuditError::Invalid)?;
        let budget = self.budget.unwrap_or(default_budget(description.steps));
        let watch = self.progress.as_mut().map(|watch| &mut **watch as &mut dyn FnMut(Progress));
        let runs = runs::Runs::new(crew.shortened(), stop.clone(), watch, &description, budget);
        if self.second_order {
            return second_order::conduct(
                runs,
                description,
                self.only.as_deref(),
                self.seed,
                announce,
            );
        }
        Ok(conduct::conduct(runs, description, self.only.as_deref(), self.seed, announce))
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
