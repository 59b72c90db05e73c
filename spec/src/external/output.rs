//! What a model prints. Only the end is kept, to be shown when a call fails.

use std::io::{ErrorKind, PipeReader, Read};
use std::os::fd::{AsFd, BorrowedFd};

use super::PYTHON_PACKAGE;
use crate::escape::printable;

/// The capacity of a Linux pipe, so that one read empties it.
const KEPT_BYTES: usize = 1 << 16;
const LINE_CHARS: usize = 400;
const MESSAGE_LINES: usize = 200;

/// The end of one of a model's output streams.
pub(super) struct Tail {
    heading: &'static str,
    lines: usize,
    /// `None` once every writer has closed it.
    pipe: Option<PipeReader>,
    bytes: Vec<u8>,
}

impl Tail {
    /// Follows `pipe`, to show its last `lines` lines under `heading`.
    pub fn new(heading: &'static str, lines: usize, pipe: PipeReader) -> std::io::Result<Self> {
        rustix::io::ioctl_fionbio(&pipe, true)?;
        Ok(Self { pipe: Some(pipe), ..Self::fed(heading, lines) })
    }

    /// Follows what it is given through [`push`](Self::push).
    pub fn fed(heading: &'static str, lines: usize) -> Self {
        Self { heading, lines, pipe: None, bytes: Vec::new() }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
        self.trim();
    }

    pub fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.pipe.as_ref().map(AsFd::as_fd)
    }

    /// Takes what the pipe holds now. A model that never stops printing cannot keep us here.
    pub fn drain(&mut self) {
        let Some(pipe) = &self.pipe else { return };
        match pipe.take(KEPT_BYTES as u64).read_to_end(&mut self.bytes) {
            Ok(KEPT_BYTES) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            _ => self.pipe = None,
        }
        self.trim();
    }

    fn trim(&mut self) {
        if self.bytes.len() > 2 * KEPT_BYTES {
            self.bytes.drain(..self.bytes.len() - KEPT_BYTES);
        }
    }

    /// Appends the last lines to `message`, if there are any.
    pub fn append_to(&self, message: &mut String) {
        let text = String::from_utf8_lossy(&self.bytes);
        // Python's report of a crash lists the adapter's frames below the model's.
        let telling = |line: &&str| !line.trim().is_empty() && !line.contains(PYTHON_PACKAGE);
        let lines: Vec<_> = text.split(['\n', '\r']).filter(telling).collect();
        if !lines.is_empty() && self.lines > 0 {
            *message += &format!("\n\n{}:", self.heading);
        }
        for line in &lines[lines.len().saturating_sub(self.lines)..] {
            *message += &format!("\n  {}", excerpt(line));
        }
    }
}

/// A model's text, cut to a readable size and without the characters that steer a terminal.
pub(super) fn excerpt(text: &str) -> String {
    let clean = |line: &str| {
        let line = printable(line);
        let mut chars = line.chars();
        let mut line: String = chars.by_ref().take(LINE_CHARS).collect();
        line.extend(chars.next().map(|_| '…'));
        line
    };
    text.trim_end().lines().take(MESSAGE_LINES).map(clean).collect::<Vec<_>>().join("\n")
}
