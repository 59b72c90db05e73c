//! Runs a check or an audit, and sends its results wherever they were asked for.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{env, io};

use super::args::Common;
use super::console;
use super::files::{self, Destination};
use crate::check::Status;
use crate::render::record::{Gate, Outcome, Record, Request};
use crate::render::stream::Stream;
use crate::render::text::Look;
use crate::render::{github, html, json, junit, terminal};
use crate::{Question, Report};

pub(super) const UNFINISHED: &str = "the run has not finished, or was interrupted";

type Renderer = fn(&Record) -> String;

/// A report that the command line asks for.
struct Output<'a> {
    path: &'a Path,
    destination: Destination,
    render: Renderer,
}

/// Takes an audit's results while it is still running.
pub(super) struct Interim<'a> {
    request: &'a Request,
    outputs: &'a [Output<'a>],
    start: Instant,
    stdout_is_free: bool,
    shown: Stream,
}

impl Interim<'_> {
    /// Shows the verdict on `question`, and saves the reports as they stand, so that not even
    /// SIGKILL loses it. What cannot be written now is reported when it fails again at the end.
    pub fn decided(&mut self, question: Question, report: &Report, mut gate: Gate) {
        gate.cut_short = Some(UNFINISHED.into());
        let (request, seconds) = (self.request.clone(), self.start.elapsed().as_secs_f64());
        let outcome = Outcome::Audited(Box::new(report.clone()), gate);
        let record = Record { request, seconds, outcome };
        for file in self.outputs.iter().filter(|x| matches!(x.destination, Destination::File(_))) {
            let _ = file.write(&record);
        }
        let mut line =
            |colour| self.shown.verdict(report, question, Look { colour, verbose: false });
        let _ = match self.stdout_is_free {
            true => console::print(&line(console::colours(&io::stdout()))),
            false => console::print_aside(&line(console::colours(&io::stderr()))),
        };
    }
}

/// Does `work` and reports on it, also if it fails. No report may replace one of the `inputs`.
pub(super) fn publish(
    request: Request,
    options: &Common,
    inputs: &[PathBuf],
    work: impl FnOnce(&mut Interim<'_>) -> Result<Outcome, String>,
) -> Status {
    let unfinished = Outcome::Stopped(UNFINISHED.into());
    let mut record = Record { request, seconds: 0.0, outcome: unfinished };
    let (outputs, refusals) = prepare(options, inputs, &record);

    let stdout_is_free = outputs.iter().all(|x| x.destination != Destination::StandardOutput);
    let (request, start, shown) = (&record.request, Instant::now(), Stream::default());
    let mut interim = Interim { request, outputs: &outputs, start, stdout_is_free, shown };
    let result = if refusals.is_empty() {
        let bug = |_| Err("Saltus itself panicked, which is a bug".into());
        catch_unwind(AssertUnwindSafe(|| work(&mut interim))).unwrap_or_else(bug)
    } else {
        Err(refusals.join("\n"))
    };
    let shown = interim.shown;
    record.outcome = result.unwrap_or_else(Outcome::Stopped);
    record.seconds = start.elapsed().as_secs_f64();

    let mut results: Vec<_> = outputs.iter().map(|output| output.write(&record)).collect();
    if stdout_is_free {
        let look = Look { colour: console::colours(&io::stdout()), verbose: options.verbose };
        results.push(console::print(&terminal::remainder(&record, look, shown)));
    }
    if console::in_github_actions() {
        results.push(tell_github(&record, stdout_is_free));
    }
    let failures: Vec<_> = results.into_iter().filter_map(Result::err).collect();
    record.error().iter().chain(&failures).for_each(|error| console::error(error));
    if failures.is_empty() { record.status() } else { Status::Error }
}

/// The reports that can be written, and why the others cannot.
///
/// Each file gets the `unfinished` report at once. A bad path then shows before a long run,
/// and a run that is killed does not leave the pass of an earlier one behind.
fn prepare<'a>(
    options: &'a Common,
    inputs: &[PathBuf],
    unfinished: &Record,
) -> (Vec<Output<'a>>, Vec<String>) {
    let wanted: [(_, Renderer); 3] = [
        (&options.json, json::render),
        (&options.junit, junit::render),
        (&options.html, html::render),
    ];
    let (mut outputs, mut refusals) = (Vec::<Output>::new(), Vec::new());
    for (path, render) in wanted {
        let Some(path) = path else { continue };
        let prepared = Destination::prepare(path, inputs).and_then(|destination| {
            let stream = matches!(destination, Destination::Stream(_));
            if !stream && outputs.iter().any(|other| other.destination == destination) {
                return Err(io::Error::other("another report goes there"));
            }
            if let Destination::File(_) = destination {
                destination.write(&render(unfinished))?;
            }
            Ok(destination)
        });
        match prepared {
            Ok(destination) => outputs.push(Output { path, destination, render }),
            Err(error) => refusals.push(cannot_write(path, &error)),
        }
    }
    (outputs, refusals)
}

impl Output<'_> {
    fn write(&self, record: &Record) -> Result<(), String> {
        let contents = (self.render)(record);
        self.destination.write(&contents).map_err(|error| cannot_write(self.path, &error))
    }
}

pub(super) fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write a report to {}: {error}", path.display())
}

fn tell_github(record: &Record, stdout_is_free: bool) -> Result<(), String> {
    let commands = github::annotations(record, in_repository);
    if stdout_is_free {
        console::write(io::stdout(), &commands)?;
    } else {
        console::write(io::stderr(), &commands)?;
    }
    match env::var_os("GITHUB_STEP_SUMMARY").filter(|path| !path.is_empty()).map(PathBuf::from) {
        Some(path) => files::append(&path, &github::summary(record))
            .map_err(|error| cannot_write(&path, &error)),
        None => Ok(()),
    }
}

/// GitHub finds a file by its path from the repository's root, whatever the step's folder.
fn in_repository(file: &Path) -> String {
    let from_root = || {
        let root = PathBuf::from(env::var_os("GITHUB_WORKSPACE")?).canonicalize().ok()?;
        Some(file.canonicalize().ok()?.strip_prefix(root).ok()?.to_owned())
    };
    from_root().as_deref().unwrap_or(file).display().to_string()
}
