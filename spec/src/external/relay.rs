//! `saltus relay`, which a launcher starts beside the model. It joins the model's socket to its own
//! standard input and output, and ends the model when its input closes.

use std::io::{self, IsTerminal, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

use rustix::event::PollFlags;

use super::Launch;
use super::launcher::THIS_PROGRAM;
use super::packet::{DOWN, Decoder, Kind, Order, Packet, UP, encode, identity};
use super::watch::Watch;
use crate::stop::Stop;

const BUFFER: usize = 1 << 16;

/// Lets launchers look for the relay at this program's own path, as on a shared file system.
pub(crate) fn offer_this_program() {
    if let Some(path) = std::env::current_exe().ok().as_ref().and_then(|path| path.to_str()) {
        THIS_PROGRAM.get_or_init(|| path.into());
    }
}

/// Serves one model, and says whether that lasted until the channel closed.
pub(crate) fn serve() -> bool {
    let Err(why) = relay() else { return true };
    // If the channel has gone, there is nobody left to tell.
    let _ = send(Kind::Ended, why.as_bytes());
    false
}

fn relay() -> Result<(), String> {
    if io::stdin().is_terminal() {
        return Err("it was given a terminal: leave out the launcher's -t or --pty".into());
    }
    send(Kind::Hello, identity().as_bytes())?;
    // Input is read whatever the model is doing, so that its end is always seen.
    let (closed, (sender, packets)) = (Arc::<AtomicBool>::default(), mpsc::channel());
    let stop = Stop::default().or(&closed);
    thread::spawn(move || {
        if let Err(why) = receive(&sender) {
            let _ = writeln!(io::stderr(), "saltus relay: {why}");
        }
        closed.store(true, Ordering::Relaxed);
    });

    let mut channel = Launch::obey(order(&packets)?, &stop).map_err(|mishap| mishap.message)?;
    channel.limit(None);
    channel.take_census();
    send(Kind::Connected, &[])?;
    let socket = channel.socket().map_err(|error| error.to_string())?;
    // Whether the model owes an answer. One that does cannot be waited for.
    let busy = Arc::new(AtomicBool::new(true));
    thread::spawn({
        let busy = busy.clone();
        move || pass_calls(&packets, &socket, &busy)
    });

    let mut bytes = vec![0; BUFFER];
    let error = loop {
        match channel.read(&mut bytes) {
            Ok(0) => break io::ErrorKind::UnexpectedEof.into(),
            Ok(count) => {
                busy.store(false, Ordering::Relaxed);
                send(Kind::Data, &bytes[..count])?;
            }
            Err(error) => break error,
        }
    };
    if stop.is_due() && !busy.load(Ordering::Relaxed) {
        return Ok(());
    }
    let mishap = channel.abandon(&error.into());
    if stop.is_due() { Ok(()) } else { Err(mishap.message) }
}

fn send(kind: Kind, payload: &[u8]) -> Result<(), String> {
    let mut stdout = io::stdout().lock();
    let sent = stdout.write_all(encode(UP, kind, payload).as_bytes()).and_then(|()| stdout.flush());
    sent.map_err(|error| error.to_string())
}

fn receive(sender: &Sender<Packet>) -> Result<(), String> {
    let (mut decoder, mut bytes) = (Decoder::new(DOWN), vec![0; BUFFER]);
    loop {
        match io::stdin().read(&mut bytes) {
            Ok(0) => return Ok(()),
            Ok(count) => decoder.feed(&bytes[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.to_string()),
        }
        while let Some(packet) = decoder.packet()? {
            if sender.send(packet).is_err() {
                return Ok(());
            }
        }
    }
}

fn order(packets: &Receiver<Packet>) -> Result<Order, String> {
    let parts = packets.iter().take_while(|packet| packet.kind == Kind::Order);
    let json: Vec<u8> = parts.flat_map(|packet| packet.payload).collect();
    serde_json::from_slice(&json).map_err(|error| format!("the relay got no order: {error}"))
}

fn pass_calls(packets: &Receiver<Packet>, mut socket: &UnixStream, busy: &AtomicBool) {
    let mut watch = Watch::new(None, Vec::new(), &Stop::default());
    for packet in packets {
        busy.store(true, Ordering::Relaxed);
        let mut rest = &packet.payload[..];
        while !rest.is_empty() {
            match watch.retry(&{ socket }, PollFlags::OUT, || socket.write(rest)) {
                Ok(count) => rest = &rest[count..],
                // The model has gone, which its reader finds and reports.
                Err(_) => return,
            }
        }
    }
}
