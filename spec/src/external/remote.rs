//! Saltus's end of the channel to a relay.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::time::Duration;

use rustix::event::PollFlags;

use super::output::{Tail, excerpt};
use super::packet::{DOWN, Decoder, Kind, Order, UP, encode, identity};
use super::watch::Watch;
use crate::pool::Mishap;

/// How long a launcher has to end its job and tell its scheduler, once asked in either way.
const PARTING: Duration = Duration::from_secs(4);
/// The capacity of a Linux pipe.
const PIPE: usize = 1 << 16;

/// The relay's own account of why the model is gone.
const TOLD: ErrorKind = ErrorKind::Other;
/// The launcher is set up wrongly, so that another try would fare no better.
const UNFIT: ErrorKind = ErrorKind::InvalidInput;

pub(super) struct Remote {
    up: PipeReader,
    /// `None` once it is closed.
    down: Option<PipeWriter>,
    decoder: Decoder,
    /// What the model has sent, and nobody has read.
    data: VecDeque<u8>,
    greeted: bool,
}

impl Remote {
    pub fn new(up: PipeReader, down: PipeWriter) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&up, true)?;
        rustix::io::ioctl_fionbio(&down, true)?;
        let (decoder, data) = (Decoder::new(UP), VecDeque::new());
        Ok(Self { up, down: Some(down), decoder, data, greeted: false })
    }

    /// Sends the `script` that starts the relay, and waits for that to speak.
    pub fn greet(&mut self, watch: &mut Watch, script: &str) -> io::Result<()> {
        self.send(watch, script)?;
        let theirs = text(&self.expect(watch, Kind::Hello)?);
        self.greeted = true;
        if theirs != identity() {
            let message = format!("it found {theirs}, and this is {}", identity());
            return Err(io::Error::new(UNFIT, message));
        }
        Ok(())
    }

    /// Sends the `order`, and waits for the model to connect to the relay.
    pub fn start(&mut self, watch: &mut Watch, order: &Order) -> io::Result<()> {
        let order = encode(DOWN, Kind::Order, &serde_json::to_vec(order)?);
        self.send(watch, &(order + &encode(DOWN, Kind::Start, &[])))?;
        self.expect(watch, Kind::Connected).map(drop)
    }

    pub fn read(&mut self, watch: &mut Watch, bytes: &mut [u8]) -> io::Result<usize> {
        while self.data.is_empty() {
            self.data = self.expect(watch, Kind::Data)?.into();
        }
        self.data.read(bytes)
    }

    pub fn write(&mut self, watch: &mut Watch, bytes: &[u8]) -> io::Result<usize> {
        let part = &bytes[..bytes.len().min(PIPE)];
        self.send(watch, &encode(DOWN, Kind::Data, part)).map(|()| part.len())
    }

    fn send(&mut self, watch: &mut Watch, lines: &str) -> io::Result<()> {
        let mut down = self.down.as_ref().ok_or(ErrorKind::UnexpectedEof)?;
        let mut rest = lines.as_bytes();
        while !rest.is_empty() {
            match watch.retry(&{ down }, PollFlags::OUT, || down.write(rest)) {
                Ok(count) => rest = &rest[count..],
                // The read that follows finds out why the other end has gone.
                Err(e) if matches!(e.kind(), ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof) => {
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// The payload of the next packet, which must be of this `kind`.
    fn expect(&mut self, watch: &mut Watch, kind: Kind) -> io::Result<Vec<u8>> {
        let garbled = |why: String| io::Error::new(ErrorKind::InvalidData, why);
        let mut reads = 0;
        let packet = loop {
            if let Some(packet) = self.decoder.packet().map_err(garbled)? {
                break packet;
            }
            // Noise that never pauses must not keep us here.
            if reads > 0 {
                watch.may_wait()?;
            }
            let mut bytes = vec![0; PIPE];
            match watch.retry(&self.up, PollFlags::IN, || (&self.up).read(&mut bytes))? {
                0 => {
                    self.decoder.feed(b"\n");
                    // A line that was cut short is the mark of a lost connection, not its cause.
                    let _ = self.decoder.packet();
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                count => self.decoder.feed(&bytes[..count]),
            }
            reads += 1;
        };
        match packet.kind {
            found if found == kind => Ok(packet.payload),
            Kind::Ended if kind == Kind::Data => Err(io::Error::new(TOLD, text(&packet.payload))),
            Kind::Ended => Err(io::Error::new(UNFIT, text(&packet.payload))),
            Kind::Hello => Err(io::Error::new(
                UNFIT,
                "the launcher started several tasks: ask it for one, as `srun -n1` does, and \
                 start any MPI ranks in the model's own command",
            )),
            found => Err(garbled(format!("the relay sent {found:?} in place of {kind:?}"))),
        }
    }

    /// Ends the relay and the launcher after `error`, and says what happened.
    pub fn abandon(&mut self, watch: &mut Watch, error: &io::Error) -> Mishap {
        let mut message = match error.kind() {
            TOLD | UNFIT => error.to_string(),
            _ => watch.cause(error, "launcher"),
        };
        let is_loss = error.kind() != UNFIT && error.kind() != ErrorKind::TimedOut;
        self.close(watch);
        self.decoder.noise.append_to(&mut message);
        Mishap { message: watch.with_output(message), is_loss }
    }

    /// Closes the channel, on which the relay ends the model, and sees the launcher out.
    pub fn close(&mut self, watch: &mut Watch) {
        watch.take_census();
        if self.down.take().is_none() {
            return;
        }
        // A relay that is halfway through a long answer must be able to finish it.
        watch.follow(self.up.try_clone().and_then(|up| Tail::new("", 0, up)).ok());
        // A launcher that is still in its queue reads nothing.
        if !self.greeted || watch.await_exit(PARTING).is_none() {
            watch.family.iter().for_each(|family| family.ask_to_end());
            watch.await_exit(PARTING);
        }
        watch.family = None;
    }
}

fn text(payload: &[u8]) -> String {
    excerpt(&String::from_utf8_lossy(payload))
}
