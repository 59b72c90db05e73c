//! SIGINT and SIGTERM end every model first, and then Saltus by the same signal.
//!
//! Without this the guards still end the models, but a moment after Saltus has gone.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, signal_name};

/// `timeout` and schedulers send one signal by several ways, so a quick second one means nothing.
const ECHO: Duration = Duration::from_secs(1);
/// How long deferred work has to report. Slurm and Kubernetes send SIGKILL after 30 s.
const GRACE: Duration = Duration::from_secs(20);

static DEFERRED: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static CAUGHT: OnceLock<i32> = OnceLock::new();

pub(crate) fn watch() {
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
    thread::spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        CAUGHT.get_or_init(|| signal);
        if let Some(flag) = DEFERRED.get() {
            flag.store(true, Ordering::Relaxed);
            let start = Instant::now();
            while start.elapsed() < GRACE
                && (signals.pending().count() == 0 || start.elapsed() < ECHO)
            {
                thread::sleep(Duration::from_millis(50));
            }
        }
        resume();
    });
}

/// From now on a signal raises this flag, and takes effect at [`resume`] or at a second signal.
pub(crate) fn defer() -> &'static Arc<AtomicBool> {
    DEFERRED.get_or_init(Arc::default)
}

/// The name of the signal that has come, if one has.
pub(crate) fn caught() -> Option<&'static str> {
    signal_name(*CAUGHT.get()?)
}

/// Ends Saltus if a signal has come.
pub(crate) fn resume() {
    let Some(&signal) = CAUGHT.get() else { return };
    super::family::end_all(|| {
        let _ = emulate_default_handler(signal);
        std::process::exit(128 + signal);
    });
}
