//! Fixtures as tests of `cargo test` and `cargo nextest`.

use std::path::PathBuf;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

use super::read::files;
use super::run::Pending;

/// Runs each fixture in `folder` as a test of its own, named after its path there.
///
/// Call it from the `main` of a test target that has `harness = false`. The folder is read when
/// the tests run, so a new file needs no rebuild. The seed is `SALTUS_SEED`, or else 0.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     saltus::check::run_as_tests("fixtures")
/// }
/// ```
pub fn run_as_tests(folder: impl Into<PathBuf>) -> ExitCode {
    let trials = trials(folder.into())
        .unwrap_or_else(|message| vec![Trial::test("fixtures", move || Err(message.into()))]);
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trials(folder: PathBuf) -> Result<Vec<Trial>, String> {
    let seed = match std::env::var_os("SALTUS_SEED") {
        None => 0,
        Some(text) => (text.to_string_lossy().parse())
            .map_err(|_| format!("SALTUS_SEED is {text:?}; set it to a whole number"))?,
    };
    let origins = files::find(&[folder]).map_err(|error| error.to_string())?;
    let trial = |origin: &files::Origin| {
        // `a.yaml` and `a.yml` must not share a name.
        let shared = origins.iter().filter(|other| other.name == origin.name).count() > 1;
        let name = if shared { origin.path.display().to_string() } else { origin.name.clone() };
        let origin = origin.clone();
        Trial::test(name, move || {
            let report = Pending::read(&origin).run(seed);
            if report.status.exit_code() == 0 { Ok(()) } else { Err(report.to_string().into()) }
        })
    };
    Ok(origins.iter().map(trial).collect())
}
