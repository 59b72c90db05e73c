//! The command line.

mod args;
mod audit;
mod check;
mod compare;
mod console;
mod files;
mod init;
mod live;
mod publish;
mod repeat;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::args::{Arguments, Command, Schema};
use crate::check::Status;
use crate::external::{relay, signals};
use crate::render::text::{Look, Text, Tone};

/// Runs the command.
pub fn main() -> ExitCode {
    signals::watch();
    relay::offer_this_program();
    let status = run(Arguments::parse().command).unwrap_or_else(|error| {
        console::error(&error);
        Status::Error
    });
    signals::resume();
    ExitCode::from(status.exit_code())
}

fn run(command: Command) -> Result<Status, String> {
    let answer = match command {
        Command::Check(arguments) => return Ok(check::run(&arguments)),
        Command::Audit(arguments) => return Ok(audit::run(&arguments)),
        Command::Compare(arguments) => return compare::run(&arguments),
        Command::Explain { finding: Some(id) } => explain(&id)?,
        Command::Explain { finding: None } => crate::audit::finding_ids().join("\n"),
        Command::Relay => return Ok(if relay::serve() { Status::Pass } else { Status::Error }),
        Command::List => list(),
        Command::Init(init) => init.run().map_err(|error| error.to_string())?,
        Command::Schema { of: Schema::Fixture } => format!("{:#}", crate::check::schema()),
        Command::Schema { of: Schema::Report } => format!("{:#}", crate::render::json::schema()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "saltus", &mut script);
            String::from_utf8_lossy(&script).into()
        }
    };
    console::print(&format!("{}\n", answer.trim_end()))?;
    Ok(Status::Pass)
}

fn explain(id: &str) -> Result<String, String> {
    crate::audit::explain(id).map(String::from).ok_or_else(|| {
        let nearest = crate::check::nearest(id, &crate::audit::finding_ids());
        let hint = nearest.map(|known| format!("did you mean `{known}`? ")).unwrap_or_default();
        format!("there is no finding `{id}`; {hint}`saltus explain` lists them all")
    })
}

fn list() -> String {
    let subjects = crate::check::built_in_subjects();
    let column = subjects.iter().map(|(name, _)| name.chars().count() + 2).max().unwrap_or(0);
    let mut text = Text::new(Look::default());
    for (name, about) in subjects {
        text.put(Tone::Plain, name).tab(column).put(Tone::Plain, about).end();
    }
    text.finish()
}
