//! What the copies and their caller share.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::{Answer, Work};
use crate::{Description, Precision};

pub(super) struct Job {
    pub ticket: u64,
    pub work: Work,
    pub taker: Taker,
}

/// Which copy may take a job.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Taker {
    Leader,
    /// Any but the leader, which must stay free for the calls that are asked for first.
    Other,
    Any,
}

#[derive(Default)]
pub(super) struct State {
    pub queue: VecDeque<Job>,
    pub answers: BTreeMap<u64, Answer>,
    pub leader: Option<usize>,
    /// That of the first leader.
    pub description: Option<Description>,
    pub precision: Precision,
    /// The first call that gave a result, and that result. Every other copy must reproduce it.
    pub sample: Option<(Work, Arc<Vec<f64>>)>,
    /// How many copies have started.
    pub started: usize,
    /// How many are running or still to come.
    pub remaining: usize,
    /// Why the work cannot go on.
    pub failure: Option<String>,
    pub warnings: Vec<String>,
    pub closed: bool,
}

pub(super) struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    pub fn new(copies: usize) -> Self {
        let state = Mutex::new(State { remaining: copies, ..State::default() });
        Self { state, changed: Condvar::new() }
    }

    pub fn change<T>(&self, edit: impl FnOnce(&mut State) -> T) -> T {
        let result = edit(&mut self.state.lock().unwrap_or_else(PoisonError::into_inner));
        self.changed.notify_all();
        result
    }

    /// Blocks until `ready` gives something. What it changes must enable no other thread.
    pub fn wait<T>(&self, mut ready: impl FnMut(&mut State) -> Option<T>) -> T {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            if let Some(result) = ready(&mut state) {
                return result;
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }
}
