//! Copies of one model, each in a thread of its own, that share a queue of calls.
//!
//! Answers come back in the order of the calls, so nothing downstream depends on how many copies
//! there are. One copy is the *leader*: the first to start. It makes every call that is handed in
//! while no other is pending, so calls that are made one by one all see the same process.

mod state;
mod worker;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use self::state::{Job, Shared, Taker};
use crate::stop::Stop;
use crate::{Description, ModelError, Precision, Subject};

/// More copies than any batch has calls, and fewer than the usual limit on open files allows.
pub(crate) const MOST_COPIES: usize = 128;

pub(crate) type Answer = Result<Vec<f64>, ModelError>;

/// One call of the model. It may be made twice, and must not panic.
pub(crate) type Work = Arc<dyn Fn(&mut dyn Subject) -> Answer + Send + Sync>;

/// A way to start copies of a model.
pub(crate) trait Fleet: Sync {
    /// Starts copy `number`, which gives up its start and its calls on `stop` if it can.
    fn start(&self, number: usize, stop: &Stop) -> Result<Box<dyn Replica + '_>, Mishap>;

    /// Whether more copies can be had once the first ones have ended.
    fn can_restart(&self) -> bool {
        true
    }

    /// Whether a copy may wait in a queue, perhaps until the others have ended, and may be lost.
    fn is_remote(&self) -> bool {
        false
    }
}

/// A running copy.
pub(crate) trait Replica {
    fn subject(&mut self) -> &mut dyn Subject;

    /// Whether it broke in a way that a new copy may not, as when its machine is taken away.
    fn is_lost(&self) -> bool {
        false
    }
}

/// Copies that a function builds in this process.
pub(crate) struct InProcess<'a>(pub Box<Maker<'a>>);

type Maker<'a> = dyn Fn(usize) -> Result<Box<dyn Subject + 'a>, String> + Sync + 'a;

impl Fleet for InProcess<'_> {
    fn start(&self, number: usize, _: &Stop) -> Result<Box<dyn Replica + '_>, Mishap> {
        Ok(Box::new((self.0)(number)?))
    }
}

impl Replica for Box<dyn Subject + '_> {
    fn subject(&mut self) -> &mut dyn Subject {
        &mut **self
    }
}

/// Why a copy did not start, or cannot go on.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Mishap {
    pub message: String,
    /// See [`Replica::is_lost`].
    pub is_loss: bool,
}

impl From<String> for Mishap {
    fn from(message: String) -> Self {
        Self { message, is_loss: false }
    }
}

pub(crate) struct Pool<'a> {
    shared: &'a Shared,
    closing: Arc<AtomicBool>,
    copies: usize,
    /// The tickets of the calls whose answers are awaited.
    pending: VecDeque<u64>,
    tickets: u64,
}

impl Pool<'_> {
    /// Lends `copies` of a model to `body`, and ends them all afterwards.
    pub fn with<T>(
        fleet: &dyn Fleet,
        copies: usize,
        stop: &Stop,
        body: impl FnOnce(Pool<'_>, Description) -> T,
    ) -> Result<T, String> {
        let (shared, closing) = (&Shared::new(copies), Arc::<AtomicBool>::default());
        let stop = &stop.clone().or(&closing);
        thread::scope(|scope| {
            // Dropping it lets the threads end, also on an error or a panic.
            let pool = Pool { shared, closing, copies, pending: VecDeque::new(), tickets: 0 };
            for number in 0..copies {
                // A model that runs in the main thread's usual stack must run here too.
                let builder = thread::Builder::new().stack_size(8 << 20);
                let spawned = builder.spawn_scoped(scope, move || {
                    worker::serve(fleet, number, shared, stop);
                });
                spawned.map_err(|error| format!("cannot start copy {number}: {error}"))?;
            }
            let wanted = if fleet.is_remote() { 1 } else { copies };
            let description = shared.wait(|state| match &state.failure {
                Some(failure) => Some(Err(failure.clone())),
                None if state.started < wanted => None,
                None => state.description.clone().map(Ok),
            })?;
            Ok(body(pool, description))
        })
    }

    pub fn copies(&self) -> usize {
        self.copies
    }

    pub fn submit(&mut self, work: Work) {
        let taker = if self.pending.is_empty() { Taker::Leader } else { Taker::Any };
        let ticket = self.enqueue(work, taker);
        self.pending.push_back(ticket);
    }

    /// Lets an idle copy begin a call before its turn. Returns its ticket.
    pub fn foresee(&mut self, work: Work) -> u64 {
        self.enqueue(work, Taker::Other)
    }

    /// Submits a call that was foreseen.
    pub fn redeem(&mut self, ticket: u64) {
        self.pending.push_back(ticket);
        self.shared.change(|state| {
            let waiting = state.queue.iter_mut().filter(|job| job.ticket == ticket);
            waiting.for_each(|job| job.taker = Taker::Any);
        });
    }

    fn enqueue(&mut self, work: Work, taker: Taker) -> u64 {
        self.tickets += 1;
        self.shared
            .change(|state| state.queue.push_back(Job { ticket: self.tickets, work, taker }));
        self.tickets
    }

    /// Waits for the answer to the oldest pending call, if there is one.
    pub fn answer(&mut self) -> Option<Answer> {
        let ticket = self.pending.pop_front()?;
        Some(self.shared.wait(|state| {
            let failure = || state.failure.clone().map(|why| Err(ModelError::Broken(why)));
            state.answers.remove(&ticket).or_else(failure)
        }))
    }

    /// The precision that the leader reports.
    pub fn precision(&self) -> Precision {
        self.shared.wait(|state| Some(state.precision))
    }

    /// What has befallen the copies without ending the work.
    pub fn warnings(&self) -> Vec<String> {
        self.shared.wait(|state| Some(state.warnings.clone()))
    }
}

impl Drop for Pool<'_> {
    fn drop(&mut self) {
        self.shared.change(|state| state.closed = true);
        self.closing.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests;
