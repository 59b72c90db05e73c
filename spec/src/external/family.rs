//! A model's processes, none of which may outlive Saltus.
//!
//! A process that is killed cannot clean up, so the work is left to a small guard process,
//! `guard.sh`, which acts when its pipe from Saltus closes. The model's command does not pass
//! through it.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use rustix::process::{Pid, Signal, kill_process_group};

/// Signals are sent to the process as a whole, so the list that their handler needs is global.
static LIVING: Mutex<Vec<Weak<Mutex<Processes>>>> = Mutex::new(Vec::new());

/// A model, its descendants and their guard. Dropping it ends them all.
pub(super) struct Family(Arc<Mutex<Processes>>);

struct Processes {
    guard: Child,
    model: Option<Child>,
}

impl Family {
    /// Starts the guard, which removes `folder`, unless that is empty text, when the family ends.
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

    /// Starts the model in a session of its own.
    pub fn spawn(&self, mut command: Command) -> io::Result<()> {
        // SAFETY: the closure makes one system call, which is safe between fork and exec. The
        // standard library has no stable way to start a session.
        #[allow(unsafe_code)]
        unsafe {
            command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?));
        }
        let mut processes = lock(&self.0);
        let id = processes.model.insert(command.spawn()?).id();
        processes.tell_guard(&format!("{id}\n"))
    }

    /// Sends SIGTERM to the model's group, which unlike the guard leaves it time to tidy up.
    pub fn ask_to_end(&self) {
        if let Some(model) = &mut lock(&self.0).model
            && matches!(model.try_wait(), Ok(None))
        {
            // This fails only if the model has just ended.
            let _ = kill_process_group(Pid::from_child(model), Signal::TERM);
        }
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

/// Ends every model, and then does `last`, which is to end the process.
///
/// The locks are held meanwhile, so no other thread can start a model, or report the end of one
/// as a crash.
#[cfg(feature = "cli")]
pub(super) fn end_all(last: impl FnOnce()) {
    let living = lock(&LIVING);
    let families: Vec<_> = living.iter().filter_map(Weak::upgrade).collect();
    let mut families: Vec<_> = families.iter().map(|family| lock(family)).collect();
    families.iter_mut().for_each(|family| drop(family.guard.stdin.take()));
    families.iter_mut().for_each(|family| family.end());
    last();
}
