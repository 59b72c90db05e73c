//! The life of one copy.

use std::sync::Arc;

use super::state::{Job, Shared, State, Taker};
use super::{Fleet, Mishap, Replica};
use crate::stop::Stop;
use crate::{ModelError, Precision};

struct Worker<'a> {
    number: usize,
    shared: &'a Shared,
    /// The call that the copy is making.
    job: Option<Job>,
    has_started: bool,
}

/// Runs copy `number` until the pool closes, and replaces it once if it is lost.
pub(super) fn serve(fleet: &dyn Fleet, number: usize, shared: &Shared, stop: &Stop) {
    let mut worker = Worker { number, shared, job: None, has_started: false };
    let mut ending = worker.live(fleet, stop);
    if let Err(Mishap { message, is_loss: true }) = &ending
        && !stop.is_due()
    {
        let cause = message.lines().next().unwrap_or_default();
        shared.change(|state| {
            state.warnings.push(format!("Copy {number} was lost and replaced: {cause}."));
            // Another copy may get to it before the replacement is through its queue.
            if let Some(job) = worker.job.take() {
                // If it was foreseen, its turn may have come since it was taken.
                let taker = if job.taker == Taker::Other { Taker::Any } else { job.taker };
                state.queue.push_front(Job { taker, ..job });
            }
            worker.resign(state);
        });
        let was_running = worker.has_started;
        ending = worker.live(fleet, stop).map_err(|mishap| match was_running {
            true => format!("copy {number} was lost, and then its replacement: {mishap}").into(),
            false => mishap,
        });
    }
    let Err(Mishap { message, .. }) = ending else { return };
    shared.change(|state| match worker.job.take() {
        Some(job) => {
            state.answers.insert(job.ticket, Err(ModelError::Broken(message)));
        }
        None => drop(state.failure.get_or_insert(message)),
    });
}

impl Worker<'_> {
    fn live(&mut self, fleet: &dyn Fleet, stop: &Stop) -> Result<(), Mishap> {
        let mut copy = fleet.start(self.number, stop)?;
        self.has_started = true;
        let description = copy.subject().describe();
        self.shared.change(|state| {
            state.started += 1;
            if state.description.is_none() {
                (state.description, state.leader) = (Some(description), Some(self.number));
            }
        });
        if !self.qualifies(&mut *copy)? {
            return Ok(());
        }
        while let Some(job) = self.shared.wait(|state| self.take(state)) {
            let (ticket, work) = (job.ticket, job.work.clone());
            self.job = Some(job);
            let answer = work(copy.subject());
            if let Err(ModelError::Broken(message)) = answer {
                return Err(Mishap { message, is_loss: copy.is_lost() });
            }
            self.job = None;
            let precision = copy.subject().precision();
            self.shared.change(|state| {
                if state.leader == Some(self.number) {
                    state.precision = precision;
                }
                if let (None, Ok(values)) = (&state.sample, &answer) {
                    state.sample = Some((work, Arc::new(values.clone())));
                }
                state.answers.insert(ticket, answer);
            });
        }
        Ok(())
    }

    /// Whether the copy is the model that the leader is. One that draws its parameters afresh in
    /// each process is not, and mixing its results in would fail a sound derivative.
    fn qualifies(&self, copy: &mut dyn Replica) -> Result<bool, Mishap> {
        let sample = self.shared.wait(|state| match &state.sample {
            _ if state.closed => Some(None),
            Some(sample) => Some(Some(sample.clone())),
            None => (*state.leader.get_or_insert(self.number) == self.number).then_some(None),
        });
        let Some((work, expected)) = sample else { return Ok(true) };
        match work(copy.subject()) {
            Ok(values) if agree(&values, &expected, copy.subject().precision()) => return Ok(true),
            Err(ModelError::Broken(why)) => {
                let message = format!("copy {}, in its first run: {why}", self.number);
                return Err(Mishap { message, is_loss: copy.is_lost() });
            }
            _ => {}
        }
        let warning = "Copies of the model gave different results at x0, so those that differ from \
                       the first were not used. Seed what the model draws at random, and give each \
                       copy its own files.";
        self.shared.change(|state| {
            if !state.warnings.iter().any(|known| known == warning) {
                state.warnings.push(warning.into());
            }
        });
        Ok(false)
    }

    /// The next job for this copy, or none if the pool has closed.
    fn take(&self, state: &mut State) -> Option<Option<Job>> {
        if state.closed {
            return Some(None);
        }
        let leads = *state.leader.get_or_insert(self.number) == self.number;
        let barred = if leads { Taker::Other } else { Taker::Leader };
        let place = state.queue.iter().position(|job| job.taker != barred)?;
        Some(state.queue.remove(place))
    }

    fn resign(&self, state: &mut State) {
        state.leader.take_if(|&mut leader| leader == self.number);
    }
}

/// However a copy ends, by a panic too, nobody is left waiting for it.
impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.shared.change(|state| {
            self.resign(state);
            state.remaining -= 1;
            if std::thread::panicking() {
                state.failure.get_or_insert(format!("copy {} panicked", self.number));
            } else if state.remaining == 0 {
                let why = "the copy that was in use was lost, and no other gives its results";
                state.failure.get_or_insert(why.into());
            }
        });
    }
}

/// Whether two results differ by no more than threads or another processor could explain.
fn agree(a: &[f64], b: &[f64], precision: Precision) -> bool {
    let size = b.iter().filter(|y| y.is_finite()).fold(0.0, |most: f64, y| most.max(y.abs()));
    let slack = size * precision.epsilon().powf(2.0 / 3.0);
    let close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= slack || a.is_nan() && b.is_nan();
    a.len() == b.len() && a.iter().zip(b).all(close)
}
