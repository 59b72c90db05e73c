//! The arguments of the command. The doc comments are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};

use crate::Question;
use crate::external::Launcher;
use crate::pool::MOST_COPIES;

const EXIT_STATUS: &str = "\
Exit status:
  0  all that is required passed
  1  something required failed
  2  could not run: bad usage or input, or the model crashed or hung
  3  nothing failed, but something required is inconclusive";

/// Verifies time-stepped models and their adjoints, above all models with on/off switches
#[derive(Parser)]
#[command(name = "saltus", bin_name = "saltus", version, after_help = EXIT_STATUS)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Run fixtures: your own, or the built-in spec
    #[command(after_help = EXIT_STATUS)]
    Check(CheckArgs),
    /// Judge a model's scheme, and its derivatives against the code and the equation
    #[command(after_help = EXIT_STATUS, override_usage = "\
saltus audit [OPTIONS] <MODEL>
       saltus audit [OPTIONS] -- <COMMAND>...
       saltus audit [OPTIONS] --listen <SOCKET>")]
    Audit(Box<AuditArgs>),
    /// Rank the built-in discretizations on the equations in a fixture
    Compare(super::compare::CompareArgs),
    /// Say what a finding means, and how to fix it
    Explain {
        /// The finding's id; without one, list them all
        finding: Option<String>,
    },
    /// List the built-in subjects that `audit` takes
    List,
    /// Write a working starter for a model or a fixture
    Init(super::init::Init),
    /// Print the JSON Schema of a fixture, or of the --json report
    Schema {
        /// Which schema
        #[arg(default_value = "fixture")]
        of: Schema,
    },
    /// Print a completion script for a shell
    Completions {
        /// Which shell
        shell: clap_complete::Shell,
    },
    /// Join a model to standard input and output; --launcher starts this
    #[command(hide = true)]
    Relay,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Schema {
    Fixture,
    Report,
}

#[derive(Args)]
pub(super) struct CheckArgs {
    /// Fixture files or folders, or builtin:NAME; without any, the built-in spec
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Run only the fixtures whose name contains this text
    #[arg(long, value_name = "TEXT")]
    pub filter: Option<String>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(group = ArgGroup::new("subject").required(true).args(["model", "command", "listen"]))]
pub(super) struct AuditArgs {
    /// A Python file, or a name from `saltus list`
    pub model: Option<PathBuf>,
    /// A program that speaks the protocol, and its arguments
    #[arg(last = true)]
    pub command: Vec<OsString>,
    /// Wait at this socket for a model that is already running
    #[arg(long, value_name = "SOCKET")]
    pub listen: Option<PathBuf>,
    /// The interpreter for a Python file [default: python3]
    #[arg(long, value_name = "PROGRAM", conflicts_with_all = ["command", "listen"])]
    pub python: Option<PathBuf>,
    /// Judge the Hessian, from the second-order adjoint, in place of the first derivatives
    #[arg(long)]
    pub second_order: bool,
    /// Take the exact solution from the equations in this fixture
    #[arg(long, value_name = "FILE")]
    pub equation: Option<PathBuf>,
    /// Judge only these verdicts and what they need, and skip the rest
    #[arg(long, value_name = "VERDICTS", value_delimiter = ',', value_parser = question)]
    pub only: Vec<Question>,
    /// Which of scheme,code,transpose,equation must pass [default: all not skipped]
    #[arg(long, value_name = "VERDICTS", value_delimiter = ',', value_parser = question)]
    pub require: Vec<Question>,
    /// Accept that a verdict fails, and fail once it passes
    #[arg(long, value_name = "VERDICT=REASON", value_parser = known_failure)]
    pub known_failure: Vec<(Question, String)>,
    /// Cap the model steps that the audit may take
    #[arg(long, value_name = "STEPS", value_parser = steps)]
    pub budget: Option<u64>,
    /// Limit each call of an external model [default: no limit]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    /// Limit the whole audit; what is still open is then inconclusive
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// Share the runs between this many copies of the model
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = jobs)]
    pub jobs: usize,
    /// Start each copy through this command, like 'srun -N1 -n1' or 'ssh host'
    #[arg(long, value_name = "COMMAND", conflicts_with = "listen")]
    pub launcher: Option<Launcher>,
    #[command(flatten)]
    pub common: Common,
}

/// The options that `check` and `audit` share.
#[derive(Args)]
pub(super) struct Common {
    /// Seed the random draws
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Show the evidence in full
    #[arg(short, long)]
    pub verbose: bool,
    /// Write the results as JSON (- for standard output)
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Write a self-contained page with plots
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
}

fn question(text: &str) -> Result<Question, String> {
    let found = Question::EVERY.iter().find(|question| question.to_string() == text.trim());
    found.copied().ok_or_else(|| "the verdicts are scheme, code, transpose and equation".into())
}

fn known_failure(text: &str) -> Result<(Question, String), String> {
    let (verdict, reason) = text.split_once('=').unwrap_or((text, ""));
    let question = question(verdict)?;
    match reason.trim() {
        "" => Err(format!("give the reason too, as in {question}='the switch is snapped'")),
        reason => Ok((question, reason.into())),
    }
}

fn steps(text: &str) -> Result<u64, String> {
    let whole = |steps: &f64| steps.fract() == 0.0 && (0.0..1e19).contains(steps);
    let steps = text.parse().ok().or_else(|| text.parse().ok().filter(whole).map(|x| x as u64));
    steps.filter(|&steps| steps > 0).ok_or_else(|| "write a whole number above 0, like 5e6".into())
}

fn jobs(text: &str) -> Result<usize, String> {
    let jobs = text.parse().ok().filter(|jobs| (1..=MOST_COPIES).contains(jobs));
    jobs.ok_or_else(|| format!("write a whole number from 1 to {MOST_COPIES}"))
}

fn seconds(text: &str) -> Result<Duration, String> {
    // The upper bound, 31 years, keeps a deadline from overflowing the clock.
    let seconds = text.parse().ok().filter(|&seconds| 0.0 < seconds && seconds <= 1e9);
    seconds.map(Duration::from_secs_f64).ok_or_else(|| "write a number above 0, up to 1e9".into())
}
