//! Starting a relay through the user's launcher.
//!
//! `srun` passes its arguments on as they are, while `ssh` joins them for a shell. So the only
//! word added to the launcher is `/bin/sh`, and all else travels on its standard input.

use std::io::{self, ErrorKind};
use std::process::Command;
use std::str::FromStr;
use std::sync::OnceLock;
use std::time::Duration;

use super::channel::Channel;
use super::family::Family;
use super::launch::{COPY, NO_GUARD, context};
use super::output::Tail;
use super::packet::Order;
use super::remote::Remote;
use super::watch::Watch;
use crate::escape::quoted;
use crate::pool::Mishap;
use crate::stop::Stop;

/// The path of the `saltus` command, if that is what is running.
pub(super) static THIS_PROGRAM: OnceLock<String> = OnceLock::new();

/// A command that runs its further arguments somewhere, and passes standard input and output on.
#[derive(Clone, Debug)]
pub(crate) struct Launcher {
    text: String,
    program: String,
    arguments: Vec<String>,
}

impl FromStr for Launcher {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut words = shlex::split(text).ok_or("a quote or an escape is not closed")?.into_iter();
        let program = words.next().ok_or("name a command, like 'srun -N1 -n1' or 'ssh host'")?;
        Ok(Self { text: text.into(), program, arguments: words.collect() })
    }
}

impl std::fmt::Display for Launcher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

impl Launcher {
    /// Has a relay carry out `order`. `patience` limits the model's start, but not a queue.
    pub(super) fn connect(
        &self,
        order: &Order,
        patience: Duration,
        stop: &Stop,
    ) -> Result<Channel, Mishap> {
        let (mut watch, mut remote) = self.spawn(order, stop)?;
        if let Err(error) = remote.greet(&mut watch, &bootstrap()) {
            let hint = match (error.kind(), watch.await_exit(Duration::from_millis(500))) {
                (ErrorKind::UnexpectedEof, Some(status)) if status.success() => {
                    " (a launcher must pass its standard input on, as `docker run -i` does)"
                }
                _ => "",
            };
            let cause = remote.abandon(&mut watch, &error);
            let message = format!("`{self}` started no relay{hint}: {cause}");
            return Err(Mishap { message, ..cause });
        }
        watch.limit(Some(patience));
        match remote.start(&mut watch, order) {
            Ok(()) => Ok(Channel::relayed(watch, remote)),
            Err(error) => Err(remote.abandon(&mut watch, &error)),
        }
    }

    fn spawn(&self, order: &Order, stop: &Stop) -> Result<(Watch, Remote), String> {
        let family = Family::new("".as_ref()).map_err(context(NO_GUARD))?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).arg("/bin/sh");
        command.current_dir(&order.directory).env(COPY, order.copy.to_string());
        let (remote, stderr) = redirect(&mut command).map_err(context("cannot make a pipe"))?;
        family.spawn(command).map_err(context(format!("cannot run `{}`", self.program)))?;
        Ok((Watch::new(Some(family), vec![stderr], stop), remote))
    }
}

fn redirect(command: &mut Command) -> io::Result<(Remote, Tail)> {
    let ((stdin, down), (up, stdout), (errors, stderr)) = (io::pipe()?, io::pipe()?, io::pipe()?);
    command.stdin(stdin).stdout(stdout).stderr(stderr);
    let heading = "The last output of the model and its launcher";
    Ok((Remote::new(up, down)?, Tail::new(heading, 50, errors)?))
}

/// The script that finds the relay. A shell may read ahead, so nothing follows it until the relay
/// has answered.
fn bootstrap() -> String {
    let here = THIS_PROGRAM.get().map(|path| quoted(path)).unwrap_or_default();
    format!(
        "for s in {here} saltus; do command -v \"$s\" >/dev/null && exec \"$s\" relay; done; \
         echo \"saltus is not on the PATH of $(uname -n): install it there\" >&2; exit 127\n"
    )
}
