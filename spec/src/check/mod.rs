//! Fixtures: claims about models, written in YAML, and the runner that judges them.

// A fixture is `read`, its `subject` is built, and its `claims` are judged, which gives `results`.
// `fixture` and `run` join those steps. No step imports a later one, but all may use the types of
// `results`.
mod claims;
#[cfg(feature = "cli")]
mod compare;
mod draw;
mod error;
mod fixture;
mod harness;
mod limits;
mod read;
mod results;
mod run;
#[cfg(feature = "cli")]
mod schema;
mod subject;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod vectors;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

pub use harness::run_as_tests;
use read::files;
pub use results::{
    CheckError, CheckReport, ClaimReport, FixtureReport, Input, LoadError, Published, Qualifier,
    Standing, Status, Table,
};
use run::Pending;
#[cfg(fuzzing)]
pub(crate) use subject::read_columns;
#[cfg(feature = "cli")]
pub(crate) use {
    compare::{Accuracy, Comparison, Row, compare},
    read::{files::PREFIX as BUILT_IN, yaml::nearest},
    schema::schema,
    subject::{EquationFile, HeldFleet, built_in_subjects, open_built_in},
};

/// A fixture to start from.
#[cfg(feature = "cli")]
pub(crate) const STARTER: &str = include_str!("starter.yaml");

type Watch<'a> = Box<dyn FnMut(&FixtureReport, usize) + Send + 'a>;

/// The settings of a run of fixtures.
#[derive(Default)]
#[must_use]
pub struct Check<'a> {
    seed: u64,
    filter: Option<String>,
    progress: Option<Watch<'a>>,
}

impl<'a> Check<'a> {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Seeds the draws and the audits. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Runs only the fixtures whose name contains `text`.
    pub fn filter(mut self, text: impl Into<String>) -> Self {
        self.filter = Some(text.into());
        self
    }

    /// Calls `watch` with each result, in the order of the report, and the number of fixtures.
    pub fn progress(mut self, watch: impl FnMut(&FixtureReport, usize) + Send + 'a) -> Self {
        self.progress = Some(Box::new(watch));
        self
    }

    /// Runs the fixtures in these files and folders. Finding none is an error.
    ///
    /// The path `builtin:` is the built-in spec, and `builtin:NAME` one of its files or folders.
    pub fn run(self, paths: &[PathBuf]) -> Result<CheckReport, CheckError> {
        let start = Instant::now();
        let mut origins = files::find(paths)?;
        if let Some(text) = &self.filter {
            origins.retain(|origin| origin.name.contains(text));
            if origins.is_empty() {
                return Err(CheckError(format!("found no fixtures with `{text}` in their name")));
            }
        }
        let (seed, total) = (self.seed, origins.len());
        // Results wait in the map until all those before them have come.
        let shared = Mutex::new((self.progress, BTreeMap::new(), Vec::new()));
        let run = |(index, pending): (usize, Pending<'_>)| {
            let report = pending.run(seed);
            let (watch, waiting, done) =
                &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, report);
            while let Some(report) = waiting.remove(&done.len()) {
                watch.iter_mut().for_each(|watch| watch(&report, total));
                done.push(report);
            }
        };
        let put_off = |(index, origin)| {
            let pending = Pending::read(origin);
            if pending.is_external() {
                return Some((index, pending));
            }
            run((index, pending));
            None
        };
        let mut external: Vec<_> =
            origins.iter().enumerate().par_bridge().filter_map(put_off).collect();
        // One at a time, since two copies of a user's program might write to the same files.
        external.sort_by_key(|&(index, _)| index);
        external.into_iter().for_each(run);
        let (_, _, fixtures) = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        let status = fixtures.iter().map(|fixture| fixture.status).max().unwrap_or(Status::Error);
        Ok(CheckReport {
            format: 1,
            seed,
            status,
            fixtures,
            seconds: start.elapsed().as_secs_f64(),
        })
    }
}

/// Loads `bytes` as a fixture, and runs nothing: the entry for a fuzzer.
#[cfg(any(all(test, feature = "cli"), fuzzing))]
pub(crate) fn load_only(bytes: &[u8]) -> Result<(), LoadError> {
    fixture::load(bytes, &files::Origin::default()).map(drop)
}

/// Compiles `text` as a rate, a switch and a reset, and takes a step with each derivative that a
/// discretization can ask for: the entry for a fuzzer. Returns whether any was well formed.
#[cfg(any(all(test, feature = "cli"), fuzzing))]
pub(crate) fn run_formula(text: &str) -> bool {
    let text = serde_json::Value::from(text);
    let run = |keys: String, scheme, switch, linearization| {
        let model = format!("{{state: {{x: 0.5, y: 0}}, parameters: {{k: 2}}, {keys}}}");
        let yaml = format!("format: 1\nsubject: {{model: {{equations: {model}}}}}");
        let file = subject::EquationFile::load(yaml.as_bytes(), Default::default()).ok()?;
        let subject = file.subject.discretized(scheme, switch, linearization);
        let (x, run) = ([0.5, 0.0, 2.0], crate::Run::new(2));
        if let Ok(mut subject) = subject.open(&file.origin) {
            drop((subject.tangent(&x, &x, run), subject.adjoint(&x, &[1.0; 2], run)));
        }
        Some(())
    };
    use subject::{Linearization::*, Scheme::*, Switch::*};
    let each = [
        format!("switches: {{s: x > 1}}, rates: {{x: 1, y: {text}}}"),
        format!("switches: {{s: {text}}}, rates: {{x: 1 - 2*s, y: k}}"),
        format!("switches: {{s: x > 1}}, rates: {{x: 1, y: k}}, resets: {{s: {{x: {text}}}}}"),
    ];
    let is_sound = |keys: &&String| {
        run(keys.to_string(), Trapezoidal, Snapped, CoarseGrain)
            .and_then(|()| run(keys.to_string(), Heun, Located, Generalized))
            .is_some()
    };
    each.iter().filter(is_sound).count() > 0
}
