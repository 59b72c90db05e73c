//! The command line and its reports, through the real binary.
#![cfg(feature = "cli")]

mod ci;
mod equations;
mod files;
mod pages;
mod terminal;

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The claim on line 5 holds, and the one on line 6 does not.
const FAILING: &str = "\
format: 1
title: The <conventional> adjoint
subject: {built-in: ctlm0}
claims:
  - duality: {}
  - audit: {equation: pass}
";

/// A folder to run the command in.
struct Desk(TempDir);

struct Finished {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn with(self, name: &str, contents: &str) -> Self {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env_remove("GITHUB_ACTIONS").env_remove("NO_COLOR");
        command
    }

    /// `saltus` with these arguments, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_saltus"));
        command.args(arguments.split_whitespace());
        command
    }

    fn run(&self, arguments: &str) -> Finished {
        finish(&mut self.command(arguments))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }
}

fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    Finished {
        status: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}
