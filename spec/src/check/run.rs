//! Judging one fixture.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::draw;
use super::error::ClaimError;
use super::fixture::{self, Job, Loaded};
use super::read::files::Origin;
use super::results::{ClaimReport, FixtureReport, LoadError, Status};
use crate::digits::exact;

/// A fixture that has been loaded, or has failed to, and is yet to be judged.
pub(crate) struct Pending<'a> {
    origin: &'a Origin,
    loaded: Result<Loaded, LoadError>,
    loading: Duration,
}

impl<'a> Pending<'a> {
    pub fn read(origin: &'a Origin) -> Self {
        Self::load(origin.bytes(), origin)
    }

    pub fn load(bytes: Result<Vec<u8>, String>, origin: &'a Origin) -> Self {
        let start = Instant::now();
        let bytes = bytes.map_err(|message| LoadError { line: None, column: None, message });
        let loaded = bytes.and_then(|bytes| fixture::load(&bytes, origin));
        Self { origin, loaded, loading: start.elapsed() }
    }

    /// Whether it would start a model file or a program.
    pub fn is_external(&self) -> bool {
        let external = |loaded: &Loaded| loaded.jobs(self.origin, 0).iter().any(Job::is_external);
        self.loaded.as_ref().is_ok_and(external)
    }

    pub fn run(self, seed: u64) -> FixtureReport {
        let (Self { origin, loaded, loading }, start) = (self, Instant::now());
        let claims = loaded.as_ref().map_or(Vec::new(), |loaded| {
            let jobs = loaded.jobs(origin, seed);
            let judge = |job| judge(job, loaded.fixture.source.as_ref());
            // Two copies of a user's program might write to the same files.
            if jobs.iter().any(Job::is_external) {
                jobs.iter().map(judge).collect()
            } else {
                jobs.par_iter().map(judge).collect()
            }
        });
        let fixture = loaded.as_ref().ok().map(|loaded| &loaded.fixture);
        FixtureReport {
            name: origin.name.clone(),
            path: origin.path.display().to_string(),
            built_in: origin.built_in,
            title: fixture.map(|fixture| fixture.title.clone()).unwrap_or_default(),
            source: fixture.and_then(|fixture| fixture.source.clone()),
            status: claims.iter().map(|claim| claim.status).max().unwrap_or(Status::Error),
            error: loaded.err(),
            claims,
            repeat: origin.repeat(seed),
            seconds: (loading + start.elapsed()).as_secs_f64(),
        }
    }
}

fn judge(job: &Job<'_>, source: Option<&String>) -> ClaimReport {
    let Job { claim, kind: (name, kind), line, context } = job;
    let judged = catch_unwind(AssertUnwindSafe(|| kind.judge(context)));
    let judged = judged.unwrap_or_else(|_| Err("Saltus panicked; please report this".into()));
    let mut report = judged.unwrap_or_else(|error: ClaimError| ClaimReport {
        status: error.status(),
        input: draw::inputs(&error.point),
        observed: error.message,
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
