//! One run of the command, as every report format sees it.

use std::collections::BTreeMap;

use crate::check::{CheckReport, FixtureReport, Published, Qualifier, Standing, Status};
use crate::digits::counted;
use crate::{Question, Report, Verdict};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A run of `check` or `audit`, finished or not.
pub(crate) struct Record {
    pub request: Request,
    pub seconds: f64,
    pub outcome: Outcome,
}

/// What was asked for.
#[derive(Clone)]
pub(crate) struct Request {
    pub task: Task,
    /// The command that repeats the run. It leaves out the options that only choose reports.
    pub command: String,
    pub seed: u64,
}

#[derive(Clone)]
pub(crate) enum Task {
    Check,
    Audit {
        /// The subject as the command line names it.
        subject: String,
        /// The model's source file, if it has one that we know of.
        file: Option<String>,
    },
}

pub(crate) enum Outcome {
    Checked(CheckReport),
    Audited(Box<Report>, Gate),
    /// The run gave no result, for this reason.
    Stopped(String),
}

/// Which verdicts of an audit decide the exit status.
pub(crate) struct Gate {
    pub required: Vec<Question>,
    /// The required verdicts that are declared to fail, each with its reason.
    pub known_failures: BTreeMap<Question, String>,
    /// What ended the audit early. Whatever the verdicts, the gate then gives an error.
    pub cut_short: Option<String>,
}

impl Gate {
    /// Requires `named` (or, if it is empty, all that was judged) and every known failure.
    pub fn new(
        report: &Report,
        named: &[Question],
        known_failures: BTreeMap<Question, String>,
    ) -> Self {
        let asked = if named.is_empty() { report.judged() } else { named.to_vec() };
        let counts = |q: &Question| asked.contains(q) || known_failures.contains_key(q);
        Self {
            required: Question::EVERY.iter().copied().filter(counts).collect(),
            known_failures,
            cut_short: None,
        }
    }

    /// What `question` does to the gate, unless it is not required.
    pub fn status_of(&self, report: &Report, question: Question) -> Option<Status> {
        let known = self.known_failures.contains_key(&question);
        self.required.contains(&question).then(|| match report.verdicts[question] {
            Verdict::Pass if known => Status::UnexpectedPass,
            Verdict::Pass => Status::Pass,
            Verdict::Fail if known => Status::KnownFailure,
            Verdict::Fail => Status::Fail,
            Verdict::Inconclusive => Status::Inconclusive,
            Verdict::Skipped => Status::Error,
        })
    }

    /// Why the gate cannot be applied to `report`, if it cannot.
    fn error(&self, report: &Report) -> Option<String> {
        if self.cut_short.is_some() {
            return self.cut_short.clone();
        }
        if self.required.is_empty() {
            return Some("every verdict was skipped, so nothing was checked".into());
        }
        let skipped = *self.required.iter().find(|&&q| report.verdicts[q] == Verdict::Skipped)?;
        Some(format!("`{skipped}` is required, but was skipped: {}", report.summaries[skipped]))
    }

    fn summary(&self, report: &Report) -> String {
        let part = |&question: &Question| {
            let state = match self.status_of(report, question) {
                Some(Status::Pass) => return None,
                Some(Status::Fail) => "fails".into(),
                Some(Status::KnownFailure) => "fails as declared".into(),
                Some(Status::UnexpectedPass) => "passes, but is declared a known failure".into(),
                Some(_) => format!("is {}", report.verdicts[question]),
                // `code` includes it, and has spoken.
                None if question == Question::Transpose => return None,
                None => match report.verdicts[question] {
                    Verdict::Fail => "fails, but is not required".into(),
                    Verdict::Inconclusive => "is inconclusive, but not required".into(),
                    Verdict::Pass | Verdict::Skipped => return None,
                },
            };
            Some(format!("; {question} {state}"))
        };
        let required: Vec<_> = self.required.iter().map(Question::to_string).collect();
        let parts: String = Question::EVERY.iter().filter_map(part).collect();
        format!("required {}{parts}", required.join(", "))
    }
}

impl Record {
    pub fn status(&self) -> Status {
        match &self.outcome {
            Outcome::Checked(report) => report.status,
            Outcome::Audited(_, Gate { cut_short: Some(_), .. }) => Status::Error,
            Outcome::Audited(report, gate) => {
                let statuses = gate.required.iter().filter_map(|&q| gate.status_of(report, q));
                statuses.max().unwrap_or(Status::Error)
            }
            Outcome::Stopped(_) => Status::Error,
        }
    }

    /// What kept the run as a whole from a result. A fixture keeps its own errors.
    pub fn error(&self) -> Option<String> {
        match &self.outcome {
            Outcome::Checked(_) => None,
            Outcome::Audited(report, gate) => gate.error(report),
            Outcome::Stopped(reason) => Some(reason.clone()),
        }
    }

    pub fn title(&self) -> String {
        match (&self.outcome, &self.request.task) {
            (Outcome::Audited(report, _), _) => format!("Audit of {}", report.subject),
            (_, Task::Audit { subject, .. }) => format!("Audit of {subject}"),
            (_, Task::Check) => "Check of fixtures".into(),
        }
    }

    /// One line on how the status came about.
    pub fn summary(&self) -> String {
        match &self.outcome {
            Outcome::Checked(report) => {
                let claims = report.fixtures.iter().flat_map(|fixture| &fixture.claims);
                let fixtures = tally("fixture", report.fixtures.iter().map(|f| f.status));
                format!("{fixtures}; {}", tally("claim", claims.map(|claim| claim.status)))
            }
            Outcome::Audited(report, gate) if self.error().is_none() => gate.summary(report),
            Outcome::Audited(..) => "the verdicts cannot decide the gate".into(),
            Outcome::Stopped(_) => "the run gave no result".into(),
        }
    }

    /// How many published numbers have each standing, if there are any.
    pub fn standings(&self) -> Option<String> {
        let Outcome::Checked(report) = &self.outcome else { return None };
        standings(&report.fixtures).map(|counts| format!("Published numbers: {counts}"))
    }
}

/// "3 reproduced, 1 calibrated", and so on, if the fixtures have published numbers.
pub(crate) fn standings(fixtures: &[FixtureReport]) -> Option<String> {
    let claims = fixtures.iter().flat_map(|fixture| &fixture.claims);
    let shown: Vec<_> =
        claims.flat_map(|claim| &claim.published).map(Published::shown_standing).collect();
    let counts = [
        Standing::Reproduced.to_string(),
        Standing::Consistent.to_string(),
        Qualifier::Calibrated.to_string(),
        Standing::NotReproduced.to_string(),
        Qualifier::NoData.to_string(),
    ]
    .map(|name| format!("{} {name}", shown.iter().filter(|&own| *own == name).count()));
    (!shown.is_empty()).then(|| counts.join(", "))
}

/// "12 claims", and how many of them did not simply pass.
pub(crate) fn tally(noun: &str, statuses: impl Iterator<Item = Status>) -> String {
    let mut counts = BTreeMap::<Status, u64>::new();
    statuses.for_each(|status| *counts.entry(status).or_default() += 1);
    let total = counted(counts.values().sum(), noun);
    if counts.keys().all(|&status| status == Status::Pass) {
        return total;
    }
    let parts: Vec<_> = counts.iter().map(|(status, count)| format!("{count} {status}")).collect();
    format!("{total} ({})", parts.join(", "))
}
