//! `saltus audit`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::args::AuditArgs;
use super::console::ProgressLine;
use super::publish::publish;
use super::repeat::Repeat;
use crate::check::Status;
use crate::external::Launch;
use crate::render::record::{Gate, Outcome, Request, Task};
use crate::{Audit, Question, Subject};

pub(super) fn run(arguments: &AuditArgs) -> Status {
    let named = arguments.model.iter().chain(&arguments.listen).cloned();
    let words: Vec<_> = named.chain(arguments.command.iter().map(PathBuf::from)).collect();
    let subject = words.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let file = python_file(arguments).map(|file| file.display().to_string());
    let (task, seed) = (Task::Audit { subject, file }, arguments.common.seed);
    let request = Request { task, command: repeat(arguments), seed };
    publish(request, &arguments.common, &words, || audit(arguments))
}

fn audit(arguments: &AuditArgs) -> Result<Outcome, String> {
    let mut known_failures = BTreeMap::new();
    for (question, reason) in &arguments.known_failure {
        if known_failures.insert(*question, reason.clone()).is_some() {
            return Err(format!("--known-failure names `{question}` twice; give one reason"));
        }
    }
    let mut line = ProgressLine::new();
    line.show(|| "starting the model".into());
    let mut subject = open(arguments)?;
    let mut audit = Audit::new().seed(arguments.common.seed).progress(move |at| {
        line.show(|| format!("{}: {} runs, {} steps", at.question, at.cost.runs, at.cost.steps));
    });
    if let Some(steps) = arguments.budget {
        audit = audit.budget(steps);
    }
    let report = audit.run(subject.as_mut()).map_err(|error| error.to_string())?;
    let gate = Gate::new(&report, &arguments.require, known_failures);
    Ok(Outcome::Audited(Box::new(report), gate))
}

fn python_file(arguments: &AuditArgs) -> Option<&Path> {
    let is_python = |path: &&Path| path.extension().is_some_and(|x| x.eq_ignore_ascii_case("py"));
    let chosen = |path: &&Path| is_python(path) || (arguments.python.is_some() && path.is_file());
    arguments.model.as_deref().filter(chosen)
}

fn open(arguments: &AuditArgs) -> Result<Box<dyn Subject>, String> {
    let launch = match (python_file(arguments), &arguments.model, &arguments.listen) {
        (Some(file), _, _) => Launch::python(file, arguments.python.clone()),
        (None, Some(name), _) => return open_built_in(name),
        (None, None, Some(socket)) => Launch::listen(socket),
        (None, None, None) => Launch::command(&arguments.command),
    };
    Ok(Box::new(
        launch
            .timeout(arguments.timeout)
            .launcher(arguments.launcher.clone())
            .start()
            .map_err(|error| error.to_string())?,
    ))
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
    let required: Vec<_> = arguments.require.iter().map(Question::to_string).collect();
    repeat.option("--require", (!required.is_empty()).then(|| required.join(",")));
    let known = arguments.known_failure.iter();
    repeat.option("--known-failure", known.map(|(verdict, reason)| format!("{verdict}={reason}")));
    repeat.option("--budget", arguments.budget.map(|steps| steps.to_string()));
    repeat.option("--timeout", arguments.timeout.map(|limit| limit.as_secs_f64().to_string()));
    repeat.option("--launcher", arguments.launcher.as_ref().map(ToString::to_string));
    repeat.option("--seed", [arguments.common.seed.to_string()]);
    if !arguments.command.is_empty() {
        repeat.word("--");
        arguments.command.iter().for_each(|word| repeat.word(word));
    }
    repeat.finish()
}
