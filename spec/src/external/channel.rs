//! The connection to a model. Whenever it waits, it also empties the model's output pipes,
//! notices if the model has ended, and keeps to the time limit.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};

use super::family::Family;
use super::output::Tail;
use super::wire::WireError;

/// How often to ask whether the model has ended. Its socket does not tell, since a process that
/// it forked may hold that open.
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
/// How long a model that has hung up has to finish its last words and exit.
const LAST_WORDS: Duration = Duration::from_millis(500);
/// How long a model has to write its files and exit once its work is done.
const FAREWELL: Duration = Duration::from_secs(1);

/// What there is to watch besides the socket.
#[derive(Default)]
pub(super) struct Watch {
    /// `None` for a model that someone else started.
    family: Option<Family>,
    output: Vec<Tail>,
    limit: Option<(Instant, Duration)>,
}

impl Watch {
    pub fn new(family: Family, output: Vec<Tail>) -> Self {
        Self { family: Some(family), output, limit: None }
    }

    /// Waits at most `limit` for the model to connect.
    pub fn accept(mut self, listener: &UnixListener, limit: Duration) -> Result<Channel, String> {
        self.limit = Some((Instant::now(), limit));
        let accepted = listener
            .set_nonblocking(true)
            .and_then(|()| self.retry(listener, PollFlags::IN, || listener.accept()))
            .and_then(|(socket, _)| socket.set_nonblocking(true).map(|()| socket));
        match accepted {
            Ok(socket) => Ok(Channel { socket, watch: self }),
            Err(error) => {
                let cause = self.cause(&error);
                Err(self.abandon(format!("it never connected to Saltus: {cause}")))
            }
        }
    }

    /// Repeats `attempt` on the non-blocking `socket` until it goes through.
    fn retry<T>(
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
            if let Some(kind) = hopeless {
                return Err(io::Error::from(kind));
            }
            if self.status().is_some() {
                hopeless = Some(ErrorKind::UnexpectedEof);
            } else if self.limit.is_some_and(|(start, limit)| start.elapsed() > limit) {
                hopeless = Some(ErrorKind::TimedOut);
            } else {
                self.pause(Some(PollFd::new(socket, ready)), TICK);
            }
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

    fn await_exit(&mut self, patience: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        while self.family.is_some() && self.status().is_none() && start.elapsed() < patience {
            self.pause(None, Timespec { tv_sec: 0, tv_nsec: 2_000_000 });
        }
        self.status()
    }

    fn cause(&mut self, error: &io::Error) -> String {
        match (error.kind(), self.limit) {
            (ErrorKind::TimedOut, Some((_, limit))) => {
                format!("the model timed out after {} s (see --timeout)", limit.as_secs_f64())
            }
            (ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset, _) => {
                self.await_exit(LAST_WORDS).map_or("the model closed the connection".into(), ending)
            }
            _ => format!("the connection to the model failed: {error}"),
        }
    }

    /// Ends the model, and adds to `message` what it printed up to its end.
    fn abandon(&mut self, message: String) -> String {
        self.family = None;
        self.with_output(message)
    }

    fn with_output(&mut self, mut message: String) -> String {
        for tail in &mut self.output {
            tail.drain();
            tail.append_to(&mut message);
        }
        message
    }
}

fn ending(status: ExitStatus) -> String {
    use signal_hook::consts::{SIGFPE, SIGKILL, SIGSEGV};

    let Some(signal) = status.signal() else {
        return format!("the model exited with status {}", status.code().unwrap_or_default());
    };
    let name = signal_hook::low_level::signal_name(signal).unwrap_or("unnamed");
    let meaning = match signal {
        SIGSEGV => ", a segmentation fault",
        SIGFPE => ", an arithmetic trap",
        SIGKILL => ", perhaps for lack of memory",
        _ => "",
    };
    format!("the model crashed with signal {signal} ({name}{meaning})")
}

pub(super) struct Channel {
    socket: UnixStream,
    watch: Watch,
}

impl Channel {
    /// Starts the clock on an exchange that may take `limit`.
    pub fn limit(&mut self, limit: Option<Duration>) {
        self.watch.limit = limit.map(|limit| (Instant::now(), limit));
    }

    /// `message`, followed by what the model printed last.
    pub fn with_output(&mut self, message: String) -> String {
        self.watch.with_output(message)
    }

    /// Ends the model after `error`, and says what happened.
    pub fn abandon(&mut self, error: &WireError) -> String {
        if let WireError::Io(error) = error {
            let cause = self.watch.cause(error);
            return self.watch.abandon(cause);
        }
        // The model did answer, so the traceback that it prints on being ended explains nothing.
        let message = self.watch.with_output(error.to_string());
        self.watch.family = None;
        message
    }

    pub fn take_census(&self) {
        if let Some(family) = &self.watch.family {
            family.take_census();
        }
    }
}

impl Read for Channel {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.watch.retry(&self.socket, PollFlags::IN, || (&self.socket).read(bytes))
    }
}

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.watch.retry(&self.socket, PollFlags::OUT, || (&self.socket).write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.take_census();
        // This fails only if the model has hung up already.
        let _ = self.socket.shutdown(Shutdown::Both);
        self.watch.await_exit(FAREWELL);
    }
}
