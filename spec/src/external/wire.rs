//! The bytes of the protocol. No size that a model sends is trusted: memory is claimed only for a
//! size that was expected, or as the bytes arrive.

use std::io::{self, Read, Write};

use super::names;
use super::output::excerpt;
use crate::{Description, Precision, Run, Variable};

pub(super) const VERSION: u64 = 1;

/// The bytes in a tag, an integer and a number.
const WORD: usize = 8;
/// 8 GiB of numbers: the audit holds some tens of vectors, so no machine could use more.
const MAX_NUMBERS: u64 = 1 << 30;
/// Room for a name for each of several million inputs.
const MAX_TEXT: u64 = 1 << 26;
/// Room for the settings of thousands of variables, so that only a description without end fails.
const MAX_FIELDS: usize = 1 << 16;

pub(super) const FIELDS: &[&str] = &[
    "x0", "steps", "order", "name", "inputs", "outputs", "scales", "tangent", "adjoint", "exact",
    "stop", "warning", "misspelt", "adaptive", "more_x0", "passive", "fixed", "select", "lower",
    "upper", "scale", "deferred", "hessian", "ready", "broken",
];

/// What a model says before the first call.
#[derive(Debug, PartialEq)]
pub(super) struct Greeting {
    /// Its name is empty unless the model gave one.
    pub description: Description,
    /// Whether the names of the outputs come only with the first result.
    pub deferred: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Forward,
    Tangent,
    Adjoint,
    SecondOrderAdjoint,
    Exact,
}

#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub function: Function,
    pub run: Run,
    pub x: &'a [f64],
    /// Those of `dx` and `ybar` that the function takes.
    pub vectors: &'a [&'a [f64]],
}

#[derive(Debug, PartialEq)]
pub(super) enum Reply {
    Values { values: Vec<f64>, precision: Precision },
    Refused(String),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum WireError {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("the model broke the protocol: {0}")]
    Breach(String),
    #[error(
        "the model speaks protocol version {0}, and this Saltus speaks version {VERSION}: \
         rebuild the model with the adapter that `saltus init` writes"
    )]
    Version(u64),
    #[error("the {adjoint} returned {got} numbers, but x has {expected}")]
    AdjointSize { adjoint: &'static str, got: u64, expected: usize },
    #[error(
        "it returned {got} numbers, but the first forward run returned {expected}: the output \
         must have the same size for every input and every number of steps"
    )]
    OutputSize { got: u64, expected: usize },
    /// The model's own account of why it cannot go on.
    #[error("{0}")]
    Reported(String),
}

fn breach<T>(what: String) -> Result<T, WireError> {
    Err(WireError::Breach(what))
}

pub(super) fn padded(tag: &str) -> [u8; WORD] {
    let mut bytes = [b' '; WORD];
    bytes[..tag.len()].copy_from_slice(tag.as_bytes());
    bytes
}

pub(super) fn write_call(channel: &mut impl Write, call: Call<'_>) -> io::Result<()> {
    let tag = padded(match call.function {
        Function::Forward => "forward",
        Function::Tangent => "tangent",
        Function::Adjoint => "adjoint",
        Function::SecondOrderAdjoint => "hessian",
        Function::Exact => "exact",
    });
    let tolerance = call.run.tolerance();
    let vectors: usize = call.vectors.iter().map(|vector| vector.len()).sum();
    let length = WORD * (2 + tolerance.iter().len() + call.x.len() + vectors);
    let [length, steps, stop] =
        [length, call.run.steps, call.run.stop].map(|integer| (integer as u64).to_ne_bytes());
    channel.write_all([tag, length, steps, stop].as_flattened())?;
    channel.write_all(bytemuck::cast_slice(tolerance.as_slice()))?;
    channel.write_all(bytemuck::cast_slice(call.x))?;
    call.vectors.iter().try_for_each(|vector| channel.write_all(bytemuck::cast_slice(vector)))
}

/// Reads the greeting and the fields that follow it.
pub(super) fn read_greeting(channel: &mut impl Read) -> Result<Greeting, WireError> {
    let version = u64::from_ne_bytes(Frame::read(channel, &["saltus"])?.word()?);
    if version != VERSION {
        return Err(WireError::Version(version));
    }
    let mut description = Description::default();
    let (mut selected, mut deferred) = (String::new(), false);
    for _ in 0..MAX_FIELDS {
        let frame = Frame::read(channel, FIELDS)?;
        match frame.tag {
            "x0" => description.x0 = frame.numbers(0)?,
            "scales" => description.scales = frame.numbers(0)?,
            "steps" => description.steps = Some(frame.count()?),
            "order" => description.order = Some(f64::from_ne_bytes(frame.word()?)),
            "name" => description.name = frame.message()?,
            "inputs" => description.inputs = frame.variables()?,
            "outputs" => description.outputs = frame.variables()?,
            "tangent" => description.has_tangent = frame.flag()?,
            "adjoint" => description.has_adjoint = frame.flag()?,
            "hessian" => description.has_second_order_adjoint = frame.flag()?,
            "exact" => description.has_exact = frame.flag()?,
            "stop" => description.can_stop = frame.flag()?,
            "warning" => description.warnings.push(frame.message()?),
            "misspelt" => description.misspelt_derivative = Some(frame.message()?),
            "adaptive" => description.tolerance = Some(f64::from_ne_bytes(frame.word()?)),
            "more_x0" => description.more_x0.push(frame.numbers(0)?),
            "passive" => description.passive_inputs.extend(frame.names()?),
            "fixed" => description.fixed_inputs.extend(frame.names()?),
            "select" => selected = names::name(&frame.text()?),
            "lower" => description.lower_bounds.push((selected.clone(), frame.numbers(0)?)),
            "upper" => description.upper_bounds.push((selected.clone(), frame.numbers(0)?)),
            "scale" => description.named_scales.push((selected.clone(), frame.numbers(0)?)),
            "deferred" => deferred = frame.flag()?,
            "ready" if description.x0.is_empty() => return breach("it gave no x0".into()),
            "ready" => return frame.flag().map(|_| Greeting { description, deferred }),
            _ => return Err(WireError::Reported(frame.message()?)),
        }
    }
    breach(format!("its description has no `ready` among the first {MAX_FIELDS} frames"))
}

/// Reads the answer to a call of `function`, which must hold `size` numbers if that is known.
/// What the model deferred may come first, and goes into `deferred` if that is still open.
pub(super) fn read_reply(
    channel: &mut impl Read,
    function: Function,
    size: Option<usize>,
    deferred: Option<&mut Description>,
) -> Result<Reply, WireError> {
    let replies = ["double", "single", "half", "bfloat16", "refused", "broken"];
    let mut frame;
    if let Some(description) = deferred {
        frame = Frame::read(channel, &[&replies[..], &["outputs", "warning"]].concat())?;
        if frame.tag == "outputs" {
            description.outputs = frame.variables()?;
            frame = Frame::read(channel, &[&replies[..], &["warning"]].concat())?;
        }
        if frame.tag == "warning" {
            description.warnings.push(frame.message()?);
            frame = Frame::read(channel, &replies)?;
        }
    } else {
        frame = Frame::read(channel, &replies)?;
    }
    let precision = match frame.tag {
        "double" => Precision::Double,
        "single" => Precision::Single,
        "half" => Precision::Half,
        "bfloat16" => Precision::Bfloat16,
        "refused" => return Ok(Reply::Refused(frame.message()?)),
        _ => return Err(WireError::Reported(frame.message()?)),
    };
    let got = frame.length / WORD as u64;
    match size {
        Some(expected) if got != expected as u64 => Err(match function {
            Function::Adjoint => WireError::AdjointSize { adjoint: "adjoint", got, expected },
            Function::SecondOrderAdjoint => {
                WireError::AdjointSize { adjoint: "second-order adjoint", got, expected }
            }
            _ => WireError::OutputSize { got, expected },
        }),
        _ => Ok(Reply::Values { values: frame.numbers(size.unwrap_or(0))?, precision }),
    }
}

/// A frame whose header has been read, and whose payload is still in the channel.
struct Frame<'a, R> {
    channel: &'a mut R,
    tag: &'static str,
    length: u64,
}

impl<'a, R: Read> Frame<'a, R> {
    fn read(channel: &'a mut R, expected: &[&'static str]) -> Result<Self, WireError> {
        let mut header = [0; 2 * WORD];
        let mut filled = 0;
        loop {
            match channel.read(&mut header[filled..])? {
                0 => return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
                count => filled += count,
            }
            // Judged as it arrives, so that a few stray bytes do not leave us waiting for more.
            let start = &header[..filled.min(WORD)];
            let Some(&tag) = expected.iter().find(|tag| padded(tag).starts_with(start)) else {
                let (sent, due) = (header[..filled].escape_ascii(), expected.join("`, `"));
                return breach(format!("it sent \"{sent}\" in place of a frame tagged `{due}`"));
            };
            if filled == header.len() {
                let length = bytemuck::pod_read_unaligned(&header[WORD..]);
                return Ok(Self { channel, tag, length });
            }
        }
    }

    fn wrong_length<T>(&self, expected: &str) -> Result<T, WireError> {
        breach(format!("its `{}` frame has {} bytes, not {expected}", self.tag, self.length))
    }

    fn flag(self) -> Result<bool, WireError> {
        if self.length == 0 { Ok(true) } else { self.wrong_length("0") }
    }

    fn word(self) -> Result<[u8; WORD], WireError> {
        if self.length != WORD as u64 {
            return self.wrong_length("8");
        }
        let mut word = [0; WORD];
        self.channel.read_exact(&mut word)?;
        Ok(word)
    }

    fn count(self) -> Result<usize, WireError> {
        let tag = self.tag;
        match i64::from_ne_bytes(self.word()?) {
            count @ 1..=0x7fff_ffff => Ok(count as usize),
            count => breach(format!("`{tag}` is {count}, not between 1 and {}", i32::MAX)),
        }
    }

    /// Reads the numbers in place. Beyond the first `trusted`, the vector doubles as it fills.
    fn numbers(self, trusted: usize) -> Result<Vec<f64>, WireError> {
        let count = self.length / WORD as u64;
        if !self.length.is_multiple_of(WORD as u64) || count > MAX_NUMBERS {
            return self.wrong_length(&format!("8 for each of at most {MAX_NUMBERS} numbers"));
        }
        let count = count as usize;
        let mut numbers = vec![0.0; count.min(trusted.max(4096))];
        let mut filled = 0;
        loop {
            self.channel.read_exact(bytemuck::cast_slice_mut(&mut numbers[filled..]))?;
            filled = numbers.len();
            if filled == count {
                return Ok(numbers);
            }
            let more = filled.min(count - filled);
            numbers.reserve_exact(more);
            numbers.resize(filled + more, 0.0);
        }
    }

    fn text(self) -> Result<String, WireError> {
        if self.length > MAX_TEXT {
            return self.wrong_length(&format!("at most {MAX_TEXT}"));
        }
        let mut bytes = Vec::new();
        if (self.channel.take(self.length).read_to_end(&mut bytes)? as u64) < self.length {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn variables(self) -> Result<Vec<Variable>, WireError> {
        names::variables(&self.text()?).map_err(WireError::Breach)
    }

    fn names(self) -> Result<Vec<String>, WireError> {
        Ok(self.text()?.lines().map(names::name).filter(|name| !name.is_empty()).collect())
    }

    fn message(self) -> Result<String, WireError> {
        Ok(excerpt(&self.text()?))
    }
}
