//! Standard output and standard error.

use std::env;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::escape::one_line;
use crate::render::github;
use crate::render::text::{Look, Text, Tone};

/// Whether to write colour to `stream`.
pub(super) fn colours(stream: &impl IsTerminal) -> bool {
    is_smart(stream) && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn is_smart(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub(super) fn in_github_actions() -> bool {
    env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true")
}

/// Writes text to standard output, such that no part of it is taken for a workflow command.
pub(super) fn print(text: &str) -> Result<(), String> {
    write(io::stdout(), &for_log(text))
}

/// The same for standard error.
pub(super) fn print_aside(text: &str) -> Result<(), String> {
    write(io::stderr(), &for_log(text))
}

/// Writes to standard error, after the word "error".
pub(super) fn error(message: &str) {
    let mut text = Text::new(Look { colour: colours(&io::stderr()), verbose: false });
    text.put(Tone::Bad, "error: ");
    for line in message.lines() {
        text.put(Tone::Plain, line).end();
    }
    // There is nowhere left to report a failure of standard error.
    let _ = write(io::stderr(), &for_log(&(text.finish() + "\n")));
}

/// Writes `text` as it is. A reader that has left, as `head` does, is no error.
pub(super) fn write(mut stream: impl Write, text: &str) -> Result<(), String> {
    match stream.write_all(text.as_bytes()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}"))
        }
        _ => Ok(()),
    }
}

fn for_log(text: &str) -> String {
    if in_github_actions() { github::defuse(text) } else { text.into() }
}

/// A line on standard error that is redrawn as work goes on and erased when it is dropped.
/// Off a terminal it writes nothing.
pub(super) struct ProgressLine {
    enabled: bool,
    drawn: Option<Instant>,
}

impl ProgressLine {
    const INTERVAL: Duration = Duration::from_millis(80);
    /// A line that wraps could not be erased.
    const WIDTH: usize = 72;
    const ERASE: &str = "\r\x1b[K";

    pub fn new() -> Self {
        Self { enabled: is_smart(&io::stderr()), drawn: None }
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    pub fn erase(&mut self) {
        if self.drawn.take().is_some() {
            let _ = write(io::stderr(), Self::ERASE);
        }
    }

    pub fn show(&mut self, state: impl FnOnce() -> String) {
        if self.enabled && self.drawn.is_none_or(|drawn| drawn.elapsed() >= Self::INTERVAL) {
            let line: String = one_line(&state()).chars().take(Self::WIDTH).collect();
            let _ = write(io::stderr(), &format!("{}{line}", Self::ERASE));
            self.drawn = Some(Instant::now());
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.erase();
    }
}
