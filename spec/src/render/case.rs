//! A run as suites of test cases, which is how CI systems see it.

use super::record::{Gate, Outcome, Record, Task, standings};
use super::text::{Look, Text, Tone};
use super::{audit, check};
use crate::check::{ClaimReport, FixtureReport, Status};
use crate::{Question, Report, Verdict};

/// A fixture, or an audit.
pub(crate) struct Suite {
    pub name: String,
    /// The file that a reader should open, if there is one in their project.
    pub file: Option<String>,
    pub seconds: f64,
    /// How its published numbers stand, if it has any.
    pub standings: Option<String>,
    pub cases: Vec<Case>,
}

/// A claim, a verdict, or the reason why there is none.
pub(crate) struct Case {
    pub name: String,
    /// What it does to the gate, unless it is not required.
    pub status: Option<Status>,
    pub line: Option<usize>,
    /// The result in a line.
    pub message: String,
    /// The result in full.
    pub detail: String,
}

pub(crate) fn suites(record: &Record) -> Vec<Suite> {
    let mut cases = match &record.outcome {
        Outcome::Checked(report) => return report.fixtures.iter().map(fixture).collect(),
        Outcome::Audited(report, gate) => {
            let is_case = |q: &&Question| Question::ALL.contains(q) || gate.required.contains(q);
            Question::EVERY
                .iter()
                .filter(is_case)
                .map(|&q| verdict(record, report, gate, q))
                .collect()
        }
        Outcome::Stopped(_) => Vec::new(),
    };
    let reported = cases.iter().any(|case: &Case| case.status == Some(Status::Error));
    if let Some(error) = record.error().filter(|_| !reported) {
        cases.push(Case::error("run", None, error));
    }
    let (name, file) = match &record.request.task {
        Task::Check => ("check".into(), None),
        Task::Audit { subject, file } => (subject.clone(), file.clone()),
    };
    vec![Suite { name, file, seconds: record.seconds, standings: None, cases }]
}

impl Case {
    fn error(name: &str, line: Option<usize>, detail: String) -> Self {
        let message = detail.lines().next().unwrap_or_default().into();
        Self { name: name.into(), status: Some(Status::Error), line, message, detail }
    }
}

fn fixture(fixture: &FixtureReport) -> Suite {
    let error = fixture.error.iter().map(|error| Case {
        detail: fixture.to_string(),
        ..Case::error("load", error.line, error.to_string())
    });
    Suite {
        name: fixture.name.clone(),
        file: (!fixture.built_in).then(|| fixture.path.clone()),
        seconds: fixture.seconds,
        standings: standings(std::slice::from_ref(fixture)),
        cases: error.chain(fixture.claims.iter().map(|shown| claim(fixture, shown))).collect(),
    }
}

fn claim(fixture: &FixtureReport, claim: &ClaimReport) -> Case {
    let mut detail = Text::new(Look::default());
    check::claim(&mut detail, fixture, claim);
    let message = match (&claim.known_failure, claim.status) {
        (Some(reason), Status::KnownFailure | Status::UnexpectedPass) => {
            check::known_failure(claim.status, reason)
        }
        _ => claim.observed.clone(),
    };
    let name = match claim.subject.as_str() {
        "" => claim.claim.clone(),
        subject => format!("{} [{subject}]", claim.claim),
    };
    let (status, line) = (Some(claim.status), Some(claim.line));
    Case { name, status, line, message, detail: detail.finish() }
}

fn verdict(record: &Record, report: &Report, gate: &Gate, question: Question) -> Case {
    let status = gate.status_of(report, question);
    let (verdict, grounds) = (report.verdicts[question], audit::grounds(report, question));
    let message = match (status, gate.known_failures.get(&question)) {
        (Some(Status::Error), _) => format!("required, but skipped: {grounds}"),
        (Some(status @ (Status::KnownFailure | Status::UnexpectedPass)), Some(reason)) => {
            check::known_failure(status, reason)
        }
        (None, _) if verdict != Verdict::Skipped => format!("not required; {verdict}: {grounds}"),
        _ => grounds,
    };
    let mut detail = Text::new(Look { verbose: true, ..Look::default() });
    detail.put(Tone::Plain, &message).end();
    // Where `code` is judged, it owns the findings of `transpose`.
    let is_borrowed = question == Question::Transpose && verdict != Verdict::Pass;
    let owns = |owner| owner == question || (is_borrowed && owner == Question::Code);
    for finding in report.findings.iter().filter(|finding| owns(finding.question)) {
        audit::finding(detail.end(), finding);
    }
    detail.label("repeat").put(Tone::Plain, &record.request.command);
    Case { name: question.to_string(), status, line: None, message, detail: detail.finish() }
}
