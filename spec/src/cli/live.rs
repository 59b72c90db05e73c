//! What an audit shows while it runs: a bar on a terminal, and a plain line now and then elsewhere.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::console::{self, ProgressLine};
use crate::Progress;
use crate::digits::{counted, duration};

const TICK: Duration = Duration::from_millis(100);
/// An audit that is expected to be shorter needs no forecast.
const WORTH_A_FORECAST: Duration = Duration::from_millis(500);
/// Plain lines thin out between these intervals. CI systems end a job that is silent for 10 min.
const INTERVALS: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(300)];
const BAR: usize = 10;

pub(super) struct Live(Mutex<State>);

struct State {
    line: ProgressLine,
    start: Instant,
    /// What is going on before the first run.
    prelude: &'static str,
    at: Option<Progress>,
    has_forecast: bool,
    next_plain: Duration,
}

impl Live {
    /// Does `work`. The display has a thread of its own, since one run may take minutes.
    pub fn during<T>(prelude: &'static str, work: impl FnOnce(&Self) -> T) -> T {
        let (line, start, next_plain) = (ProgressLine::new(), Instant::now(), INTERVALS[0]);
        let state = State { line, start, prelude, at: None, has_forecast: false, next_plain };
        let live = &Self(Mutex::new(state));
        live.state().draw();
        thread::scope(|scope| {
            let (_working, done) = mpsc::channel::<()>();
            scope.spawn(move || {
                while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    live.state().draw();
                }
            });
            work(live)
        })
    }

    pub fn advance(&self, at: Progress) {
        let mut state = self.state();
        state.at = Some(at);
        if let (false, Some(left)) = (state.has_forecast, at.time_left) {
            state.has_forecast = true;
            if left >= WORTH_A_FORECAST {
                let total = duration(state.start.elapsed() + left);
                state.say(&format!(
                    "the audit is likely to take about {total}; switches or a fault take longer"
                ));
            }
        }
    }

    /// Does some printing with the bar out of the way.
    pub fn aside(&self, print: impl FnOnce()) {
        let mut state = self.state();
        state.line.erase();
        print();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn draw(&mut self) {
        let elapsed = self.start.elapsed();
        if self.line.is_enabled() {
            let left = self.at.and_then(|at| at.time_left);
            let part = left.map_or(0.0, |left| elapsed.div_duration_f64(elapsed + left));
            let bar = "#".repeat((part * BAR as f64) as usize);
            let line = format!("[{bar:-<BAR$}] {}", self.status(elapsed));
            self.line.show(|| line);
        } else if elapsed >= self.next_plain {
            self.next_plain = elapsed + (elapsed / 2).clamp(INTERVALS[0], INTERVALS[1]);
            self.say(&self.status(elapsed));
        }
    }

    fn status(&self, elapsed: Duration) -> String {
        let elapsed = duration(elapsed);
        let Some(at) = self.at else { return format!("{elapsed}, {}", self.prelude) };
        let left = at.time_left.map(|left| format!(", about {} left", duration(left)));
        let runs = counted(at.cost.runs, "run");
        format!("{elapsed}, {runs} for {}{}", at.question, left.unwrap_or_default())
    }

    fn say(&mut self, line: &str) {
        self.line.erase();
        // Progress that cannot be shown is no reason to stop.
        let _ = console::write(io::stderr(), &format!("progress: {line}\n"));
    }
}
