//! How fast the model runs, and so how long the rest of the audit is likely to take. No verdict
//! depends on it.

use std::time::{Duration, Instant};

use crate::Question;
use crate::report::{Cost, PerQuestion};

/// The fastest of so many runs sets the pace. The very first does not count: it may compile the
/// model, or have been made while it loaded.
const FIRST_RUNS: u64 = 3;
/// From here on the average says more: it includes the derivatives and the idle copies.
const ENOUGH_RUNS: u64 = 30;

pub(super) struct Pace {
    start: Instant,
    copies: usize,
    timed: u64,
    /// The seconds for a time step, in the fastest of the first runs.
    fastest: f64,
    /// The steps that each question takes for most sound subjects, or 0 if it is not open.
    pub usual: PerQuestion<u64>,
}

impl Pace {
    pub fn new(copies: usize) -> Self {
        let (start, usual) = (Instant::now(), PerQuestion::default());
        Self { start, copies, timed: 0, fastest: f64::INFINITY, usual }
    }

    pub fn note(&mut self, steps: usize, took: Duration) {
        self.timed += 1;
        if (2..=FIRST_RUNS).contains(&self.timed) {
            self.fastest = self.fastest.min(took.as_secs_f64() / steps as f64);
        }
    }

    /// The likely time to the end, once a few runs have been timed.
    pub fn left(&self, cost: &PerQuestion<Cost>) -> Option<Duration> {
        (self.timed >= FIRST_RUNS).then(|| self.guess(cost))?
    }

    /// The same from however little is known, if a run has begun.
    pub fn guess(&self, cost: &PerQuestion<Cost>) -> Option<Duration> {
        let spent: u64 = Question::ALL.iter().map(|&question| cost[question].steps).sum();
        let per_step = match self.timed {
            // Batches are of many sizes, and this is near what copies gain on them.
            FIRST_RUNS..ENOUGH_RUNS => self.fastest / (self.copies as f64).sqrt(),
            _ => self.start.elapsed().as_secs_f64() / spent as f64,
        };
        // A question that has outrun the usual is refining, and each level doubles its cost.
        let to_go = |&question: &Question| match (self.usual[question], cost[question].steps) {
            (0, _) => 0,
            (usual, spent) => usual.saturating_sub(spent).max(spent / 2),
        };
        let steps: u64 = Question::ALL.iter().map(to_go).sum();
        Duration::try_from_secs_f64(per_step * steps as f64).ok()
    }
}
