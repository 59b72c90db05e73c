//! The command that repeats a run.

use std::ffi::OsStr;

use crate::escape::quoted;

/// A command line under construction, quoted for a POSIX shell.
pub(super) struct Repeat(String);

impl Repeat {
    pub fn new(subcommand: &str) -> Self {
        Self(format!("saltus {subcommand}"))
    }

    pub fn word(&mut self, word: impl AsRef<OsStr>) {
        self.0 += &format!(" {}", quoted(&word.as_ref().to_string_lossy()));
    }

    /// Adds the option once for each of its `values`.
    pub fn option(&mut self, name: &str, values: impl IntoIterator<Item = impl AsRef<OsStr>>) {
        for value in values {
            self.word(name);
            self.word(value);
        }
    }

    pub fn finish(self) -> String {
        self.0
    }
}
