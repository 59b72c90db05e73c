//! Judging one fixture.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use rayon::prelude::*;

use super::claims::Trouble;
use super::files::{self, Origin};
use super::fixture::{self, Job};
use super::{ClaimReport, FixtureReport, LoadError, Status, draw};
use crate::render::digits::exact;

pub(crate) fn read(origin: &Origin) -> Result<Vec<u8>, String> {
    let empty_folder = !origin.built_in && origin.path.read_dir().is_ok();
    if empty_folder { Err(files::no_fixtures("this folder")) } else { origin.bytes() }
}

/// Whether the fixture would start a model file or a program.
pub(crate) fn names_external(bytes: &Result<Vec<u8>, String>, origin: &Origin) -> bool {
    let loaded = bytes.as_ref().ok().and_then(|bytes| fixture::load(bytes, origin).ok());
    loaded.is_some_and(|loaded| loaded.jobs(origin, 0).iter().any(Job::is_external))
}

pub(crate) fn run_bytes(
    bytes: Result<Vec<u8>, String>,
    origin: &Origin,
    seed: u64,
) -> FixtureReport {
    let start = Instant::now();
    let mut report = FixtureReport {
        name: origin.name.clone(),
        path: origin.path.display().to_string(),
        built_in: origin.built_in,
        title: String::new(),
        source: None,
        status: Status::Error,
        error: None,
        claims: Vec::new(),
        repeat: origin.repeat(seed),
        seconds: 0.0,
    };
    let bytes = bytes.map_err(|message| LoadError { line: None, column: None, message });
    match bytes.and_then(|bytes| fixture::load(&bytes, origin)) {
        Err(error) => report.error = Some(error),
        Ok(loaded) => {
            report.title.clone_from(&loaded.fixture.title);
            report.source.clone_from(&loaded.fixture.source);
            let jobs = loaded.jobs(origin, seed);
            let judge = |job| judge(job, loaded.fixture.source.as_ref());
            // Two copies of a user's program might write to the same files.
            report.claims = if jobs.iter().any(Job::is_external) {
                jobs.iter().map(judge).collect()
            } else {
                jobs.par_iter().map(judge).collect()
            };
            report.status = report.claims.iter().map(|c| c.status).max().unwrap_or(Status::Error);
        }
    }
    report.seconds = start.elapsed().as_secs_f64();
    report
}

fn judge(job: &Job<'_>, source: Option<&String>) -> ClaimReport {
    let Job { claim, kind: (name, kind), line, context } = job;
    let judged = catch_unwind(AssertUnwindSafe(|| kind.judge(context)));
    let judged = judged.unwrap_or_else(|_| Err("Saltus panicked; please report this".into()));
    let mut report = judged.unwrap_or_else(|Trouble { message, point }| ClaimReport {
        status: Status::Error,
        observed: message,
        input: draw::inputs(&point),
        ..ClaimReport::default()
    });
    report.claim = kind.describe();
    if !claim.holds {
        report.claim = format!("it is not so that {}", report.claim);
        report.expected = format!("a counterexample to: {}", report.expected);
        report.status = match report.status {
            Status::Pass => Status::Fail,
            Status::Fail => Status::Pass,
            undecided => undecided,
        };
    }
    if claim.known_failure.is_some() {
        report.status = match report.status {
            Status::Pass => Status::UnexpectedPass,
            Status::Fail => Status::KnownFailure,
            undecided => undecided,
        };
    }
    let settings = claim.at.iter().map(|(name, &value)| format!("{name} = {}", exact(value)));
    let subject = [context.subject.label()].into_iter().chain(settings);
    ClaimReport {
        line: *line,
        kind: name.clone(),
        claim: claim.title.clone().unwrap_or(report.claim),
        subject: subject.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", "),
        source: claim.source.as_ref().or(source).cloned(),
        known_failure: claim.known_failure.clone(),
        ..report
    }
}
