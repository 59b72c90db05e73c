//! `saltus audit`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::args::AuditArgs;
use super::live::Live;
use super::publish::{Interim, publish};
use super::repeat::Repeat;
use crate::check::{EquationFile, HeldFleet, Status};
use crate::external::{Launch, signals};
use crate::pool::{Fleet, InProcess};
use crate::render::record::{Gate, Outcome, Request, Task};
use crate::{Audit, Question, Report, Subject};

pub(super) fn run(arguments: &AuditArgs) -> Status {
    let named = arguments.model.iter().chain(&arguments.listen).cloned();
    let words: Vec<_> = named.chain(arguments.command.iter().map(PathBuf::from)).collect();
    let subject = words.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let file = python_file(arguments).map(|file| file.display().to_string());
    let (task, seed) = (Task::Audit { subject: subject.clone(), file }, arguments.common.seed);
    let request = Request { task, command: repeat(arguments), seed };
    publish(request, &arguments.common, &words, |interim| audit(arguments, &subject, interim))
}

fn audit(arguments: &AuditArgs, name: &str, interim: &mut Interim<'_>) -> Result<Outcome, String> {
    let mut known_failures = BTreeMap::new();
    for (question, reason) in &arguments.known_failure {
        if known_failures.insert(*question, reason.clone()).is_some() {
            return Err(format!("--known-failure names `{question}` twice; give one reason"));
        }
    }
    let mut audit = Audit::new().seed(arguments.common.seed).interrupt(signals::defer());
    if !arguments.only.is_empty() {
        let mut required = arguments.require.iter().chain(known_failures.keys());
        if let Some(left_out) = required.find(|&&q| !crate::audit::asks(&arguments.only, q)) {
            return Err(format!("`{left_out}` is required, but --only leaves it out"));
        }
        audit = audit.only(&arguments.only);
    }
    if arguments.second_order {
        audit = audit.second_order();
    }
    if let Some(steps) = arguments.budget {
        audit = audit.budget(steps);
    }
    if let Some(limit) = arguments.time_limit {
        audit = audit.time_limit(limit);
    }
    let gate = |report: &Report| Gate::new(report, &arguments.require, known_failures.clone());
    let file = arguments.equation.as_deref().map(EquationFile::read).transpose()?;
    let fleet = HeldFleet::around(fleet(arguments)?, file, arguments.second_order)?;
    let prelude = if fleet.is_remote() { "waiting for the launcher" } else { "starting the model" };
    let mut any_decided = false;
    let ending = Live::during(prelude, |live| {
        let audit = audit.progress(|at| live.advance(at)).on_verdict(|question, report| {
            any_decided = true;
            live.aside(|| interim.decided(question, report, gate(report)));
        });
        audit.run_fleet(&*fleet, arguments.jobs, name)
    });
    let ending = ending.map_err(|error| error.to_string())?;
    let signal = signals::caught().map(|name| format!("the audit was interrupted by {name}"));
    match signal.or(ending.error.map(|error| error.to_string())) {
        Some(error) if !any_decided => Err(error),
        cut_short => {
            let gate = Gate { cut_short, ..gate(&ending.report) };
            Ok(Outcome::Audited(Box::new(ending.report), gate))
        }
    }
}

fn python_file(arguments: &AuditArgs) -> Option<&Path> {
    let is_python = |path: &&Path| path.extension().is_some_and(|x| x.eq_ignore_ascii_case("py"));
    let chosen = |path: &&Path| is_python(path) || (arguments.python.is_some() && path.is_file());
    arguments.model.as_deref().filter(chosen)
}

fn fleet(arguments: &AuditArgs) -> Result<Box<dyn Fleet + '_>, String> {
    let launch = match (python_file(arguments), &arguments.model, &arguments.listen) {
        (Some(file), _, _) => Launch::python(file, arguments.python.clone()),
        (None, Some(name), _) if arguments.launcher.is_some() => {
            open_built_in(name)?;
            return Err("--launcher starts a Python file or a program, not a built-in".into());
        }
        (None, Some(name), _) => return Ok(Box::new(InProcess(Box::new(|_| open_built_in(name))))),
        (None, None, Some(socket)) => Launch::listen(socket),
        (None, None, None) => Launch::command(&arguments.command),
    };
    Ok(Box::new(launch.timeout(arguments.timeout).launcher(arguments.launcher.clone())))
}

fn open_built_in(name: &Path) -> Result<Box<dyn Subject>, String> {
    let shown = name.display();
    crate::check::open_built_in(&name.to_string_lossy()).map_err(|unknown| {
        match name.extension().and_then(|extension| extension.to_str()) {
            Some("yaml" | "yml") => format!("{shown} is a fixture; run `saltus check {shown}`"),
            _ if name.is_file() => {
                let program = if name.components().count() == 1 { "./" } else { "" };
                format!(
                    "{shown} is not a Python file; to audit a program, run \
                     `saltus audit -- {program}{shown}`"
                )
            }
            _ => unknown,
        }
    })
}

fn repeat(arguments: &AuditArgs) -> String {
    let mut repeat = Repeat::new("audit");
    arguments.model.iter().for_each(|model| repeat.word(model));
    repeat.option("--listen", &arguments.listen);
    repeat.option("--python", &arguments.python);
    if arguments.second_order {
        repeat.word("--second-order");
    }
    repeat.option("--equation", &arguments.equation);
    for (name, questions) in [("--only", &arguments.only), ("--require", &arguments.require)] {
        let names: Vec<_> = questions.iter().map(Question::to_string).collect();
        repeat.option(name, (!names.is_empty()).then(|| names.join(",")));
    }
    let known = arguments.known_failure.iter();
    repeat.option("--known-failure", known.map(|(verdict, reason)| format!("{verdict}={reason}")));
    repeat.option("--budget", arguments.budget.map(|steps| steps.to_string()));
    repeat.option("--timeout", arguments.timeout.map(|limit| limit.as_secs_f64().to_string()));
    repeat.option("--time-limit", arguments.time_limit.map(|time| time.as_secs_f64().to_string()));
    repeat.option("--jobs", (arguments.jobs > 1).then(|| arguments.jobs.to_string()));
    repeat.option("--launcher", arguments.launcher.as_ref().map(ToString::to_string));
    repeat.option("--seed", [arguments.common.seed.to_string()]);
    if !arguments.command.is_empty() {
        repeat.word("--");
        arguments.command.iter().for_each(|word| repeat.word(word));
    }
    repeat.finish()
}
