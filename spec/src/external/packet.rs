//! What Saltus and a relay say to each other, over a launcher's standard input and output.
//!
//! A packet is a line: a mark, a letter for its kind, and its payload in base64. That passes
//! through `srun`, which holds output back until a line ends, and lets anything else on the
//! channel, such as a login banner or a task's label, be told apart and set aside.

use std::ffi::OsString;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::output::{Tail, excerpt};

/// Starts a packet from the relay.
pub(super) const UP: &str = "@saltus<";
/// Starts a packet to the relay. It differs, so that a channel which echoes is only noisy.
pub(super) const DOWN: &str = "@saltus>";

/// `srun` splits a line of more than 1024 bytes.
const MAX_PAYLOAD: usize = 720;
/// More than any packet, so that only the end of a longer line need be kept.
const MAX_LINE: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Kind {
    /// The relay runs, and gives its [`identity`].
    Hello = b'h',
    /// A part of the [`Order`], as JSON.
    Order = b'o',
    /// The order is complete.
    Start = b's',
    /// The model has connected to the relay.
    Connected = b'c',
    /// Bytes of the model's protocol, in either direction.
    Data = b'd',
    /// The relay gives up, for this reason.
    Ended = b'e',
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Packet {
    pub kind: Kind,
    pub payload: Vec<u8>,
}

/// Which model a relay is to start. It travels on the channel, where no shell can touch it.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Order {
    /// The interpreter, if the one word is a Python file.
    pub python: Option<OsString>,
    pub words: Vec<OsString>,
    pub directory: OsString,
    pub copy: usize,
}

/// What both ends must have in common: the relay brings the adapter, and converts no numbers.
pub(super) fn identity() -> String {
    let order = if cfg!(target_endian = "little") { "little" } else { "big" };
    format!("Saltus {}, {order}-endian", env!("CARGO_PKG_VERSION"))
}

/// The lines that carry `payload`: at least one.
pub(super) fn encode(mark: &str, kind: Kind, payload: &[u8]) -> String {
    let mut lines = String::new();
    for part in payload.chunks(MAX_PAYLOAD).chain(payload.is_empty().then_some(payload)) {
        lines.push_str(mark);
        lines.push(char::from(kind as u8));
        STANDARD.encode_string(part, &mut lines);
        lines.push('\n');
    }
    lines
}

/// Finds the packets in a stream of bytes.
pub(super) struct Decoder {
    mark: &'static str,
    bytes: Vec<u8>,
    /// How many of them have been decoded.
    taken: usize,
    /// Whatever was not a packet.
    pub noise: Tail,
}

impl Decoder {
    pub fn new(mark: &'static str) -> Self {
        let noise = Tail::fed("The launcher's last output on stdout", 10);
        Self { mark, bytes: Vec::new(), taken: 0, noise }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.bytes.drain(..std::mem::take(&mut self.taken));
        self.bytes.extend(bytes);
    }

    /// The next packet, or `None` if it takes more bytes.
    pub fn packet(&mut self) -> Result<Option<Packet>, String> {
        loop {
            let rest = &self.bytes[self.taken..];
            let Some(end) = rest.iter().position(|&byte| byte == b'\n') else {
                let excess = rest.len().saturating_sub(MAX_LINE);
                self.noise.push(&rest[..excess]);
                self.taken += excess;
                return Ok(None);
            };
            let (line, mark) = (&rest[..=end], self.mark.as_bytes());
            self.taken += line.len();
            // A banner need not end its last line.
            let start = line.windows(mark.len()).position(|window| window == mark);
            self.noise.push(&line[..start.unwrap_or(line.len())]);
            if let Some(start) = start {
                let body = line[start + mark.len()..].trim_ascii_end();
                let garbled =
                    || format!("a line was garbled: {}", excerpt(&String::from_utf8_lossy(line)));
                return parse(body).map(Some).ok_or_else(garbled);
            }
        }
    }
}

fn parse(body: &[u8]) -> Option<Packet> {
    let (&letter, payload) = body.split_first()?;
    let kinds = [Kind::Hello, Kind::Order, Kind::Start, Kind::Connected, Kind::Data, Kind::Ended];
    let kind = kinds.into_iter().find(|&kind| kind as u8 == letter)?;
    Some(Packet { kind, payload: STANDARD.decode(payload).ok()? })
}

/// Decodes `bytes` as all that either end ever reads, and counts the packets. For fuzzing.
#[cfg(fuzzing)]
pub(crate) fn decode_packets(bytes: &[u8]) -> Result<usize, String> {
    let (mut count, mut order) = (0, Vec::new());
    for mark in [UP, DOWN] {
        let mut decoder = Decoder::new(mark);
        // The first byte chooses how the stream is cut into reads.
        for part in bytes.chunks(1 + usize::from(bytes.first().copied().unwrap_or(0))) {
            decoder.feed(part);
            while let Some(packet) = decoder.packet()? {
                count += 1;
                if packet.kind == Kind::Order {
                    order.extend(packet.payload);
                }
            }
        }
        decoder.noise.append_to(&mut String::new());
    }
    serde_json::from_slice::<Order>(&order).map(|_| count).map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn payloads(stream: &[u8], read: usize) -> Result<Vec<u8>, String> {
        let (mut decoder, mut all) = (Decoder::new(UP), Vec::new());
        for part in stream.chunks(read) {
            decoder.feed(part);
            while let Some(packet) = decoder.packet()? {
                all.extend(packet.payload);
            }
            assert!(decoder.bytes.len() - decoder.taken <= MAX_LINE);
        }
        Ok(all)
    }

    proptest! {
        #[test]
        fn a_payload_survives_noise_labels_and_any_cut_into_reads(
            banner in prop::collection::vec(any::<u8>(), 0..5000),
            payload in prop::collection::vec(any::<u8>(), 0..3000),
            read in 1..4000_usize,
        ) {
            let lines = encode(UP, Kind::Data, &payload);
            prop_assert!(lines.lines().all(|line| line.len() < 1000));
            let echo = encode(DOWN, Kind::Data, b"echo");
            let lines = lines.replace('\n', &format!("\r\nsrun: note\n{echo}0: "));
            prop_assert_eq!(payloads(&[&banner, lines.as_bytes()].concat(), read), Ok(payload));
        }
    }

    #[test]
    fn a_damaged_packet_is_an_error() {
        for body in ["", "x", "dAAA", "dAA!A"] {
            let error = payloads(format!("{UP}{body}\n").as_bytes(), 5).unwrap_err();
            assert!(error.contains("garbled"), "{error}");
        }
    }
}
