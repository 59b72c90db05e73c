//! Models that run in another process and speak the protocol of `docs/protocol.md`.

mod channel;
mod family;
mod launch;
mod launcher;
mod names;
mod output;
mod packet;
#[cfg(feature = "cli")]
pub(crate) mod relay;
mod remote;
#[cfg(feature = "cli")]
pub(crate) mod signals;
mod watch;
mod wire;

use std::time::Duration;

use self::channel::Channel;
pub(crate) use self::launch::Launch;
#[cfg(feature = "cli")]
pub(crate) use self::launcher::Launcher;
#[cfg(fuzzing)]
pub(crate) use self::packet::decode_packets;
use self::wire::{Call, Function, Greeting, Reply, WireError};
use crate::pool::{Fleet, Mishap, Replica};
use crate::stop::Stop;
use crate::{Description, ModelError, Precision, Run, Subject};

/// What the Python adapter is called in a model's process, which may also import `saltus`.
const PYTHON_PACKAGE: &str = "_saltus_adapter";

/// A running model. Dropping it ends the model and every process that the model started.
pub(crate) struct External {
    channel: Channel,
    description: Description,
    timeout: Option<Duration>,
    /// The size of the first result, which all later ones must have.
    outputs: Option<usize>,
    precision: Precision,
    broken: Option<Mishap>,
    /// Whether the names of the outputs may still come.
    deferred: bool,
    /// The run at x0 that was made to learn those names, kept for the first call to ask for it.
    ahead: Option<Result<Vec<f64>, ModelError>>,
}

impl External {
    /// Reads the description of a model that has just connected.
    fn greet(mut channel: Channel, name: &str, timeout: Option<Duration>) -> Result<Self, Mishap> {
        channel.limit(timeout);
        let Greeting { mut description, deferred } =
            wire::read_greeting(&mut channel).map_err(|error| channel.abandon(&error))?;
        channel.take_census();
        keep_freed_vectors();
        if description.name.is_empty() {
            description.name = name.into();
        }
        let mut model = Self {
            channel,
            description,
            timeout,
            outputs: None,
            precision: Precision::Double,
            broken: None,
            deferred,
            ahead: None,
        };
        if deferred && crate::description::validate(&model.description).is_ok() {
            let x0 = model.description.x0.clone();
            model.ahead = Some(model.forward(&x0, model.usual_run()));
        }
        Ok(model)
    }

    fn usual_run(&self) -> Run {
        self.as_declared(Run::new(self.description.steps.unwrap_or(1)))
    }

    /// The model expects a tolerance in every call if it declared one, and otherwise in none.
    fn as_declared(&self, run: Run) -> Run {
        let plain = Run::new(run.steps).stopping_after(run.stop);
        let adaptive = |usual| plain.with_tolerance(run.tolerance().unwrap_or(usual));
        self.description.tolerance.map_or(plain, adaptive)
    }

    /// The same model under another description.
    pub fn described_as(self, description: Description) -> Self {
        let ahead = self.ahead.filter(|_| description == self.description);
        Self { description, ahead, ..self }
    }

    fn call(&mut self, call: Call<'_>) -> Result<Vec<f64>, ModelError> {
        if let Some(mishap) = &self.broken {
            return Err(ModelError::Broken(mishap.to_string()));
        }
        let declared = match call.function {
            Function::Tangent => self.description.has_tangent,
            Function::Adjoint => self.description.has_adjoint,
            Function::SecondOrderAdjoint => self.description.has_second_order_adjoint,
            Function::Forward | Function::Exact => true,
        };
        if !declared {
            return Err(ModelError::Broken("the model does not offer this derivative".into()));
        }
        let call = Call { run: self.as_declared(call.run), ..call };
        if let Some(result) = self.ahead.take() {
            let bits = bytemuck::cast_slice::<f64, u64>;
            let is_usual = call.function == Function::Forward && call.run == self.usual_run();
            if is_usual && bits(call.x) == bits(&self.description.x0) {
                return result;
            }
        }
        match self.exchange(call) {
            Ok(Reply::Values { values, precision }) => {
                if call.function == Function::Forward {
                    (self.outputs, self.deferred) = (Some(values.len()), false);
                    if precision.epsilon() > self.precision.epsilon() {
                        self.precision = precision;
                    }
                }
                Ok(values)
            }
            Ok(Reply::Refused(why)) => Err(ModelError::Refused(self.channel.with_output(why))),
            Err(error) => {
                let mishap = self.broken.insert(self.channel.abandon(&error));
                Err(ModelError::Broken(mishap.to_string()))
            }
        }
    }

    fn exchange(&mut self, call: Call<'_>) -> Result<Reply, WireError> {
        let size = match call.function {
            Function::Adjoint | Function::SecondOrderAdjoint => Some(call.x.len()),
            Function::Forward | Function::Tangent | Function::Exact => self.outputs,
        };
        self.channel.limit(self.timeout);
        let deferred = self.deferred.then_some(&mut self.description);
        match wire::write_call(&mut self.channel, call) {
            // A model that has hung up may have said why first.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => wire::read_reply(&mut self.channel, call.function, size, deferred),
        }
    }
}

/// glibc hands freed memory back to the system once it exceeds twice the largest block yet freed,
/// counting blocks up to 32 MiB. Faulting such memory in again was half the cost of a call with
/// 10⁶ inputs. Freeing one untouched block of that size stops it, and harms no other allocator.
fn keep_freed_vectors() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(31 << 20)));
}

impl Subject for External {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.call(Call { function: Function::Forward, run, x, vectors: &[] })
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.call(Call { function: Function::Tangent, run, x, vectors: &[dx] })
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.call(Call { function: Function::Adjoint, run, x, vectors: &[ybar] })
    }

    fn second_order_adjoint(
        &mut self,
        x: &[f64],
        dx: &[f64],
        ybar: &[f64],
        run: Run,
    ) -> Result<Vec<f64>, ModelError> {
        self.call(Call { function: Function::SecondOrderAdjoint, run, x, vectors: &[dx, ybar] })
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.call(Call { function: Function::Exact, run: Run::new(1), x, vectors: &[] })
    }

    fn precision(&self) -> Precision {
        self.precision
    }
}

impl Replica for External {
    fn subject(&mut self) -> &mut dyn Subject {
        self
    }

    fn is_lost(&self) -> bool {
        self.broken.as_ref().is_some_and(|mishap| mishap.is_loss)
    }
}

impl Fleet for Launch {
    fn start(&self, number: usize, stop: &Stop) -> Result<Box<dyn Replica + '_>, Mishap> {
        Ok(Box::new(Self::start(&self.copy(number, stop))?))
    }

    fn can_restart(&self) -> bool {
        !self.listens()
    }

    fn is_remote(&self) -> bool {
        self.has_launcher()
    }
}

/// Decodes `bytes` as all that a model ever sends, and counts the replies. For fuzzing.
#[cfg(any(test, fuzzing))]
pub(crate) fn decode(mut bytes: &[u8]) -> Result<usize, String> {
    let Greeting { mut description, deferred } =
        wire::read_greeting(&mut bytes).map_err(|error| error.to_string())?;
    // The settings meet their names only here. A flaw in them is no breach of the protocol.
    if crate::description::validate(&description).is_ok() {
        crate::description::name_of(&description.inputs, "x", description.x0.len() - 1);
    }
    let mut replies = 0;
    while !bytes.is_empty() {
        let (function, size) = match replies % 2 {
            0 => (Function::Forward, None),
            _ if description.has_second_order_adjoint => {
                (Function::SecondOrderAdjoint, Some(description.x0.len()))
            }
            _ => (Function::Adjoint, Some(description.x0.len())),
        };
        let deferred = (deferred && replies == 0).then_some(&mut description);
        wire::read_reply(&mut bytes, function, size, deferred)
            .map_err(|error| error.to_string())?;
        replies += 1;
    }
    Ok(replies)
}

#[cfg(test)]
mod tests;
