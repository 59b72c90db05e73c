//! What ends work early: a deadline, or a flag that another thread raises.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The conditions under which to give up. The default has none.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stop {
    /// When the clock started, and how long it may run.
    clock: Option<(Instant, Duration)>,
    flags: Vec<Arc<AtomicBool>>,
}

impl Stop {
    /// Also stops once `limit` has passed, counted from now.
    pub fn after(self, limit: Option<Duration>) -> Self {
        Self { clock: limit.map(|limit| (Instant::now(), limit)), ..self }
    }

    /// Also stops once `flag` is raised.
    pub fn or(mut self, flag: &Arc<AtomicBool>) -> Self {
        self.flags.push(flag.clone());
        self
    }

    pub fn limit(&self) -> Duration {
        self.clock.map_or(Duration::MAX, |(_, limit)| limit)
    }

    pub fn is_interrupted(&self) -> bool {
        self.flags.iter().any(|flag| flag.load(Ordering::Relaxed))
    }

    pub fn is_due(&self) -> bool {
        self.is_interrupted() || self.clock.is_some_and(|(start, limit)| start.elapsed() >= limit)
    }
}
