//! Waiting on a process. Meanwhile its output pipes are emptied, its end is noticed, and the time
//! limits are kept.

use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};

use super::family::Family;
use super::output::Tail;
use crate::stop::Stop;

/// How often to ask whether the model has ended. Its socket does not tell, since a process that
/// it forked may hold that open.
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
/// How long a model that has hung up has to finish its last words and exit.
const LAST_WORDS: Duration = Duration::from_millis(500);

/// The error of a wait that was told to stop. `Interrupted` would be retried by `read_exact`.
const STOPPED: ErrorKind = ErrorKind::ConnectionAborted;

/// What there is to watch besides the connection.
pub(super) struct Watch {
    /// `None` for a model that someone else started, or that has been ended.
    pub family: Option<Family>,
    output: Vec<Tail>,
    limit: Option<(Instant, Duration)>,
    stop: Stop,
}

impl Watch {
    pub fn new(family: Option<Family>, output: Vec<Tail>, stop: &Stop) -> Self {
        Self { family, output, limit: None, stop: stop.clone() }
    }

    pub fn follow(&mut self, more: Option<Tail>) {
        self.output.extend(more);
    }

    /// Starts the clock on an exchange that may take `limit`.
    pub fn limit(&mut self, limit: Option<Duration>) {
        self.limit = limit.map(|limit| (Instant::now(), limit));
    }

    /// Repeats `attempt` on the non-blocking `socket` until it goes through.
    pub fn retry<T>(
        &mut self,
        socket: &impl AsFd,
        ready: PollFlags,
        mut attempt: impl FnMut() -> io::Result<T>,
    ) -> io::Result<T> {
        let mut hopeless = None;
        loop {
            match attempt() {
                Err(e) if matches!(e.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                result => return result,
            }
            // One more attempt comes first, for what the model sent just before it ended.
            if let Some(error) = hopeless {
                return Err(error);
            }
            if self.status().is_some() {
                hopeless = Some(ErrorKind::UnexpectedEof.into());
            } else if let Err(error) = self.may_wait() {
                hopeless = Some(error);
            } else {
                self.pause(Some(PollFd::new(socket, ready)), TICK);
            }
        }
    }

    /// Fails once the time is up.
    pub fn may_wait(&self) -> io::Result<()> {
        if self.stop.is_due() {
            Err(STOPPED.into())
        } else if self.limit.is_some_and(|(start, limit)| start.elapsed() > limit) {
            Err(ErrorKind::TimedOut.into())
        } else {
            Ok(())
        }
    }

    /// Sleeps until `socket` is ready or the model prints, for at most `longest`.
    fn pause(&mut self, socket: Option<PollFd<'_>>, longest: Timespec) {
        let pipes = self.output.iter().filter_map(Tail::fd);
        let pipes = pipes.map(|pipe| PollFd::from_borrowed_fd(pipe, PollFlags::IN));
        // A poll that fails only shortens the pause.
        let _ = rustix::event::poll(&mut pipes.chain(socket).collect::<Vec<_>>(), Some(&longest));
        self.output.iter_mut().for_each(Tail::drain);
    }

    fn status(&self) -> Option<ExitStatus> {
        self.family.as_ref()?.status()
    }

    pub fn await_exit(&mut self, patience: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        while self.family.is_some() && self.status().is_none() && start.elapsed() < patience {
            self.pause(None, Timespec { tv_sec: 0, tv_nsec: 2_000_000 });
        }
        self.status()
    }

    /// What `error` says about the process, which is the `who`.
    pub fn cause(&mut self, error: &io::Error, who: &str) -> String {
        match (error.kind(), self.limit) {
            (ErrorKind::TimedOut, Some((_, limit))) => {
                format!("the model timed out after {} s (see --timeout)", limit.as_secs_f64())
            }
            (STOPPED, _) => "the model was interrupted".into(),
            (ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe, _) => {
                let ending = self.await_exit(LAST_WORDS).map(ending);
                format!("the {who} {}", ending.as_deref().unwrap_or("closed the connection"))
            }
            _ => format!("the connection to the {who} failed: {error}"),
        }
    }

    /// `message`, followed by what the process printed last.
    pub fn with_output(&mut self, mut message: String) -> String {
        for tail in &mut self.output {
            tail.drain();
            tail.append_to(&mut message);
        }
        message
    }

    pub fn take_census(&self) {
        if let Some(family) = &self.family {
            family.take_census();
        }
    }
}

fn ending(status: ExitStatus) -> String {
    use signal_hook::consts::{SIGFPE, SIGKILL, SIGSEGV};

    let Some(signal) = status.signal() else {
        return format!("exited with status {}", status.code().unwrap_or_default());
    };
    let name = signal_hook::low_level::signal_name(signal).unwrap_or("unnamed");
    let meaning = match signal {
        SIGSEGV => ", a segmentation fault",
        SIGFPE => ", an arithmetic trap",
        SIGKILL => ", perhaps for lack of memory",
        _ => "",
    };
    format!("crashed with signal {signal} ({name}{meaning})")
}
