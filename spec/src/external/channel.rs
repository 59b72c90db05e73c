//! The connection to a model: its own socket, or the pipes of its launcher.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::time::Duration;

use rustix::event::PollFlags;

use super::remote::Remote;
use super::watch::Watch;
use super::wire::WireError;
use crate::pool::Mishap;

/// How long a model has to write its files and exit once its work is done.
const FAREWELL: Duration = Duration::from_secs(1);

pub(super) struct Channel {
    link: Link,
    watch: Watch,
}

enum Link {
    Socket(UnixStream),
    Relay(Box<Remote>),
}

impl Channel {
    /// Waits at most `limit` for the model to connect.
    pub fn accept(
        mut watch: Watch,
        listener: &UnixListener,
        limit: Duration,
    ) -> Result<Self, Mishap> {
        watch.limit(Some(limit));
        let accepted = listener
            .set_nonblocking(true)
            .and_then(|()| watch.retry(listener, PollFlags::IN, || listener.accept()))
            .and_then(|(socket, _)| socket.set_nonblocking(true).map(|()| socket));
        match accepted {
            Ok(socket) => Ok(Self { link: Link::Socket(socket), watch }),
            Err(error) => {
                let cause = watch.cause(&error, "model");
                watch.family = None;
                Err(watch.with_output(format!("it never connected to Saltus: {cause}")).into())
            }
        }
    }

    pub fn relayed(watch: Watch, remote: Remote) -> Self {
        Self { link: Link::Relay(Box::new(remote)), watch }
    }

    /// A second handle on the model's socket, which does not block.
    #[cfg(feature = "cli")]
    pub fn socket(&self) -> io::Result<UnixStream> {
        match &self.link {
            Link::Socket(socket) => socket.try_clone(),
            Link::Relay(_) => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    /// Starts the clock on an exchange that may take `limit`.
    pub fn limit(&mut self, limit: Option<Duration>) {
        self.watch.limit(limit);
    }

    /// `message`, followed by what the model printed last.
    pub fn with_output(&mut self, message: String) -> String {
        self.watch.with_output(message)
    }

    /// Ends the model after `error`, and says what happened.
    pub fn abandon(&mut self, error: &WireError) -> Mishap {
        match (error, &mut self.link) {
            (WireError::Io(error), Link::Relay(remote)) => remote.abandon(&mut self.watch, error),
            (WireError::Io(error), Link::Socket(_)) => {
                let cause = self.watch.cause(error, "model");
                self.watch.family = None;
                self.watch.with_output(cause).into()
            }
            // The model did answer, so the traceback that it prints on being ended explains nothing.
            (_, link) => {
                let message = self.watch.with_output(error.to_string());
                if let Link::Relay(remote) = link {
                    remote.close(&mut self.watch);
                }
                self.watch.family = None;
                message.into()
            }
        }
    }

    pub fn take_census(&self) {
        self.watch.take_census();
    }
}

impl Read for Channel {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match &mut self.link {
            Link::Socket(socket) => {
                self.watch.retry(socket, PollFlags::IN, || (&*socket).read(bytes))
            }
            Link::Relay(remote) => remote.read(&mut self.watch, bytes),
        }
    }
}

impl Write for Channel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.link {
            Link::Socket(socket) => {
                self.watch.retry(socket, PollFlags::OUT, || (&*socket).write(bytes))
            }
            Link::Relay(remote) => remote.write(&mut self.watch, bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.take_census();
        match &mut self.link {
            Link::Socket(socket) => {
                // This fails only if the model has hung up already.
                let _ = socket.shutdown(Shutdown::Both);
                self.watch.await_exit(FAREWELL);
            }
            Link::Relay(remote) => remote.close(&mut self.watch),
        }
    }
}
