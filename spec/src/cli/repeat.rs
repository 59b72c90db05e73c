//! The command that repeats a run.

use std::ffi::OsStr;

/// A command line under construction, quoted for a POSIX shell.
pub(super) struct Repeat(String);

impl Repeat {
    pub fn new(subcommand: &str) -> Self {
        Self(format!("saltus {subcommand}"))
    }

    pub fn word(&mut self, word: impl AsRef<OsStr>) {
        let word = word.as_ref().to_string_lossy();
        let plain = |c: char| c.is_alphanumeric() || "-_./:,=+@".contains(c);
        self.0 += &if !word.is_empty() && word.chars().all(plain) {
            format!(" {word}")
        } else {
            format!(" '{}'", word.replace('\'', r"'\''"))
        };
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
