//! A model's processes, none of which may outlive Saltus.
//!
//! A process that is killed cannot clean up, so the work is left to a small guard process,
//! `guard.sh`, which acts when its pipe from Saltus closes. The model's command does not pass
//! through it.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// Signals are sent to the process as a whole, so the list that their handler needs is global.
static LIVING: Mutex<Vec<Weak<Mutex<Processes>>>> = Mutex::new(Vec::new());

/// A model, its descendants and their guard. Dropping it ends them all.
pub(super) struct Family(Arc<Mutex<Processes>>);

struct Processes {
    guard: Child,
    model: Option<Child>,
}

impl Family {
    /// Starts the guard, which removes `folder` when the family ends.
    pub fn new(folder: &Path) -> io::Result<Self> {
        let mut path = OsString::from("/usr/bin:/bin:");
        path.push(std::env::var_os("PATH").unwrap_or_default());
        let guard = Command::new("/bin/sh")
            .args(["-c", r#"eval "$GUARD""#, "guard"])
            .arg(folder)
            .env_clear()
            .env("GUARD", include_str!("guard.sh").replace('\r', ""))
            .env("PATH", path)
            .current_dir("/")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        let processes = Arc::new(Mutex::new(Processes { guard, model: None }));
        let mut living = lock(&LIVING);
        living.retain(|family| family.strong_count() > 0);
        living.push(Arc::downgrade(&processes));
        Ok(Self(processes))
    }

    /// Starts the model in a session of its own, and returns its stdout and stderr.
    pub fn spawn(&self, mut command: Command) -> io::Result<[OwnedFd; 2]> {
        let (stdout, stdout_writer) = io::pipe()?;
        let (stderr, stderr_writer) = io::pipe()?;
        command.stdin(Stdio::null()).stdout(stdout_writer).stderr(stderr_writer);
        // SAFETY: the closure makes one system call, which is safe between fork and exec. The
        // standard library has no stable way to start a session.
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?));
        }
        let mut processes = lock(&self.0);
        let id = processes.model.insert(command.spawn()?).id();
        processes.tell_guard(&format!("{id}\n"))?;
        Ok([stdout.into(), stderr.into()])
    }

    /// Has the guard note the model's descendants, while they can still be traced to it.
    pub fn take_census(&self) {
        let mut processes = lock(&self.0);
        if processes.tell_guard("\n").is_ok()
            && let Some(answer) = &mut processes.guard.stdout
        {
            // Only a guard that has died gives no answer, and `end` allows for that.
            let _ = answer.read_exact(&mut [0]);
        }
    }

    /// How the model ended, if it has.
    pub fn status(&self) -> Option<ExitStatus> {
        lock(&self.0).model.as_mut()?.try_wait().ok()?
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        lock(&self.0).end();
    }
}

impl Processes {
    fn tell_guard(&mut self, line: &str) -> io::Result<()> {
        self.guard.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(line.as_bytes())
    }

    fn end(&mut self) {
        // `wait` closes the guard's pipe first. These calls fail only if the process is gone.
        let _ = self.guard.wait();
        if let Some(model) = &mut self.model {
            let _ = model.kill();
            let _ = model.wait();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes SIGINT and SIGTERM end every model first, and then Saltus by the same signal.
///
/// Without this the guards still end the models, but a moment after Saltus has gone.
#[cfg(feature = "cli")]
pub(crate) fn end_models_on_signals() {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else { return };
    std::thread::spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        // The locks are never released, so no other thread can start a model, or report the end
        // of one as a crash.
        let living = lock(&LIVING);
        let families: Vec<_> = living.iter().filter_map(Weak::upgrade).collect();
        let mut families: Vec<_> = families.iter().map(|family| lock(family)).collect();
        families.iter_mut().for_each(|family| drop(family.guard.stdin.take()));
        families.iter_mut().for_each(|family| family.end());
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(128 + signal);
    });
}
