//! Starting a model.

use std::ffi::{OsStr, OsString};
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use super::channel::Channel;
use super::family::Family;
use super::launcher::Launcher;
use super::output::{Tail, excerpt};
use super::packet::Order;
use super::watch::Watch;
use super::{External, PYTHON_PACKAGE};
use crate::pool::Mishap;
use crate::stop::Stop;

/// How long a model may take to connect if no timeout is set. A program that has no adapter in
/// it never does.
const CONNECT_LIMIT: Duration = Duration::from_secs(120);

pub(super) const NO_GUARD: &str = "cannot run /bin/sh";

/// The variable that tells a copy of the model its number.
pub(super) const COPY: &str = "SALTUS_COPY";

/// The part of the Python package that serves a model file.
const PYTHON_ADAPTER: &[(&str, &str)] = &[
    ("__init__.py", ""),
    ("_autodiff.py", include_str!("../../adapters/python/saltus/_autodiff.py")),
    ("_file.py", include_str!("../../adapters/python/saltus/_file.py")),
    ("_functions.py", include_str!("../../adapters/python/saltus/_functions.py")),
    ("_inputs.py", include_str!("../../adapters/python/saltus/_inputs.py")),
    ("_jit.py", include_str!("../../adapters/python/saltus/_jit.py")),
    ("_layout.py", include_str!("../../adapters/python/saltus/_layout.py")),
    ("_model.py", include_str!("../../adapters/python/saltus/_model.py")),
    ("_protocol.py", include_str!("../../adapters/python/saltus/_protocol.py")),
    ("_settings.py", include_str!("../../adapters/python/saltus/_settings.py")),
    ("_slips.py", include_str!("../../adapters/python/saltus/_slips.py")),
    ("_tree.py", include_str!("../../adapters/python/saltus/_tree.py")),
    ("_values.py", include_str!("../../adapters/python/saltus/_values.py")),
];

/// Valid in every Python, so that an old one can say what is wrong.
const PYTHON_MAIN: &str = "\
import sys
if sys.version_info < (3, 8):
    sys.exit('Saltus needs Python 3.8 or later, not %d.%d' % sys.version_info[:2])
sys.path[:] = sys.argv[1:2] + [entry for entry in sys.path if entry]
from _saltus_adapter._file import main
del sys.path[0]
main(sys.argv[2])";

/// How to start a model.
#[derive(Clone, Debug)]
#[must_use]
pub(crate) struct Launch {
    source: Source,
    timeout: Option<Duration>,
    directory: Option<PathBuf>,
    launcher: Option<Launcher>,
    copy: usize,
    stop: Stop,
    /// Whether this process is a relay, whose standard error takes all that the model prints.
    in_relay: bool,
}

#[derive(Clone, Debug)]
enum Source {
    Python { file: PathBuf, interpreter: PathBuf },
    Command(Vec<OsString>),
    Listen(PathBuf),
}

impl Launch {
    /// A Python model file, run by `interpreter` or else by `python3`.
    pub fn python(file: impl Into<PathBuf>, interpreter: Option<PathBuf>) -> Self {
        let interpreter = interpreter.unwrap_or_else(|| "python3".into());
        Self::new(Source::Python { file: file.into(), interpreter })
    }

    /// A program that speaks the protocol, and its arguments.
    pub fn command(words: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self::new(Source::Command(words.into_iter().map(Into::into).collect()))
    }

    /// A process that someone else starts, and that connects to `socket`.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub fn listen(socket: impl Into<PathBuf>) -> Self {
        Self::new(Source::Listen(socket.into()))
    }

    fn new(source: Source) -> Self {
        let (timeout, directory, launcher, stop) = Default::default();
        Self { source, timeout, directory, launcher, copy: 0, stop, in_relay: false }
    }

    /// Starts the model through `launcher`, which may put it on another machine.
    pub fn launcher(self, launcher: Option<Launcher>) -> Self {
        Self { launcher, ..self }
    }

    pub(super) fn listens(&self) -> bool {
        matches!(self.source, Source::Listen(_))
    }

    pub(super) fn has_launcher(&self) -> bool {
        self.launcher.is_some()
    }

    /// Makes the model copy `number` of several, which gives up its start or its call on `stop`.
    pub fn copy(&self, number: usize, stop: &Stop) -> Self {
        let mut copy = Self { copy: number, stop: stop.clone(), ..self.clone() };
        if let (Source::Listen(socket), 1..) = (&mut copy.source, number) {
            socket.as_mut_os_string().push(format!(".{number}"));
        }
        copy
    }

    /// What a relay needs to start the model.
    fn order(&self) -> Result<Order, String> {
        let (python, words) = match &self.source {
            Source::Python { file, interpreter } => (Some(interpreter.into()), vec![file.into()]),
            Source::Command(words) => (None, words.clone()),
            Source::Listen(_) => return Err("a model that is running needs no launcher".into()),
        };
        let directory = self.resolve(Path::new("."))?.into();
        Ok(Order { python, words, directory, copy: self.copy })
    }

    /// Carries out an [`order`](Self::order), in the relay. Saltus keeps the time.
    #[cfg(feature = "cli")]
    pub(super) fn obey(order: Order, stop: &Stop) -> Result<Channel, Mishap> {
        let first = PathBuf::from(order.words.first().cloned().unwrap_or_default());
        let is_file = order.python.is_some() || is_path(&first);
        let mut launch = match order.python {
            Some(python) => Self::python(&first, Some(python.into())),
            None => Self::command(order.words),
        };
        // A container has folders of its own, and its launcher knows which one to start in.
        let directory = Path::new(&order.directory);
        if directory.is_dir() && (!is_file || directory.join(&first).exists() || !first.exists()) {
            launch = launch.directory(directory);
        }
        let timeout = Some(Duration::MAX);
        Self { timeout, in_relay: true, ..launch.copy(order.copy, stop) }.connect()
    }

    /// Limits each call of the model, and its start.
    pub fn timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    /// Runs the model in `directory`, which is also where its relative paths start.
    pub fn directory(self, directory: impl Into<PathBuf>) -> Self {
        // The parent of a bare file name is the empty path.
        Self { directory: Some(directory.into()).filter(|d| !d.as_os_str().is_empty()), ..self }
    }

    /// Starts the model and reads its description.
    pub fn start(&self) -> Result<External, Mishap> {
        let model = self.name();
        self.connect().and_then(|channel| External::greet(channel, &model, self.timeout)).map_err(
            |cause| Mishap { message: format!("loading {model} failed: {cause}"), ..cause },
        )
    }

    fn name(&self) -> String {
        excerpt(&match &self.source {
            Source::Python { file, .. } => file.display().to_string(),
            Source::Command(words) => words.join(OsStr::new(" ")).display().to_string(),
            Source::Listen(_) => "model".into(),
        })
    }

    fn connect(&self) -> Result<Channel, Mishap> {
        if let Some(launcher) = &self.launcher {
            return launcher.connect(&self.order()?, self.patience(), &self.stop);
        }
        match &self.source {
            Source::Python { file, interpreter } => self
                .run("name a Python 3 that has NumPy with --python", |folder| {
                    self.python_command(file, interpreter, folder)
                }),
            Source::Command(words) => {
                self.run("a program in this folder needs ./ in front", |_| {
                    let (program, arguments) = words.split_first().ok_or("the command is empty")?;
                    let mut command = self.program(program.as_ref())?;
                    command.args(arguments);
                    Ok(command)
                })
            }
            Source::Listen(socket) => {
                let socket = self.resolve(socket)?;
                // An address holds about 100 bytes, so the working folder is left out of it.
                let here = std::env::current_dir().unwrap_or_default();
                let listener = listen(socket.strip_prefix(here).unwrap_or(&socket))?;
                // A guard with no model to end still removes the socket, after Ctrl-C too.
                let _guard = Family::new(&socket).map_err(context(NO_GUARD))?;
                // Someone may be typing the model's command, which is no call of the model.
                let watch = Watch::new(None, Vec::new(), &self.stop);
                Channel::accept(watch, &listener, CONNECT_LIMIT.max(self.patience()))
            }
        }
    }

    fn patience(&self) -> Duration {
        self.timeout.unwrap_or(CONNECT_LIMIT)
    }

    /// Runs the command that `prepare` makes, given the private folder. `hint` says what to do if
    /// its program is not on PATH.
    fn run(
        &self,
        hint: &str,
        prepare: impl FnOnce(&Path) -> Result<Command, String>,
    ) -> Result<Channel, Mishap> {
        let folder = private_folder().map_err(context("cannot make a temporary folder"))?;
        let family = Family::new(folder.path()).map_err(context(NO_GUARD))?;
        // From here on the family removes it.
        let folder = folder.keep();
        let socket = folder.join("socket");
        let listener = listen(&socket)?;

        let mut command = prepare(&folder)?;
        command.env("SALTUS_SOCKET", &socket).env(COPY, self.copy.to_string());
        if let Some(directory) = &self.directory {
            let cannot_enter = context(format!("cannot enter {}", directory.display()));
            fs::metadata(directory).map_err(cannot_enter)?;
            command.current_dir(directory);
        }
        let program = command.get_program().display().to_string();
        let output = self.redirect(&mut command);
        let output = output.map_err(context("cannot read the model's output"))?;
        family.spawn(command).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound if !program.contains('/') => {
                format!("cannot run `{program}`: it was not found on PATH ({hint})")
            }
            _ => format!("cannot run `{program}`: {error}"),
        })?;
        Channel::accept(Watch::new(Some(family), output, &self.stop), &listener, self.patience())
    }

    /// Gives the model no input, and follows its output.
    fn redirect(&self, command: &mut Command) -> io::Result<Vec<Tail>> {
        command.stdin(Stdio::null());
        if self.in_relay {
            command.stdout(io::stderr());
            return Ok(Vec::new());
        }
        let ((stdout, stdout_writer), (stderr, stderr_writer)) = (io::pipe()?, io::pipe()?);
        command.stdout(stdout_writer).stderr(stderr_writer);
        // A backtrace and a launcher's comments on it take some tens of lines.
        Ok(vec![
            Tail::new("The model's last output on stdout", 10, stdout)?,
            Tail::new("The model's last output on stderr", 50, stderr)?,
        ])
    }

    fn python_command(&self, file: &Path, python: &Path, folder: &Path) -> Result<Command, String> {
        let file = self.resolve(file)?;
        let metadata = fs::metadata(&file).map_err(context("cannot read the file"))?;
        if metadata.is_dir() {
            return Err("it is a folder, not a Python file".into());
        }
        let package = folder.join(PYTHON_PACKAGE);
        let write = |&(name, text): &(&str, &str)| fs::write(package.join(name), text);
        fs::create_dir(&package)
            .and_then(|()| PYTHON_ADAPTER.iter().try_for_each(write))
            .map_err(context(format!("cannot write the adapter to {}", folder.display())))?;
        let mut command = self.program(python)?;
        command.args(["-c", PYTHON_MAIN]).arg(folder).arg(file);
        Ok(command)
    }

    /// A bare name is looked up on PATH, and any other starts from the working directory.
    fn program(&self, program: &Path) -> Result<Command, String> {
        Ok(Command::new(if is_path(program) { self.resolve(program)? } else { program.into() }))
    }

    fn resolve(&self, path: &Path) -> Result<PathBuf, String> {
        let path = self.directory.as_deref().unwrap_or(Path::new(".")).join(path);
        std::path::absolute(&path).map_err(context(format!("cannot find {}", path.display())))
    }
}

fn is_path(program: &Path) -> bool {
    program.as_os_str().as_encoded_bytes().contains(&b'/')
}

fn listen(socket: &Path) -> Result<UnixListener, String> {
    UnixListener::bind(socket).map_err(context(format!("cannot listen at {}", socket.display())))
}

/// A folder that only this user can enter, with a path short enough for a socket's address.
fn private_folder() -> io::Result<TempDir> {
    // An address holds 104 bytes on macOS, of which our own names take 22.
    const ROOM: usize = 80;
    let mut builder = tempfile::Builder::new();
    builder.prefix("saltus-").permissions(Permissions::from_mode(0o700));
    match std::path::absolute(std::env::temp_dir()) {
        Ok(usual) if usual.as_os_str().len() <= ROOM && usual.is_dir() => builder.tempdir_in(usual),
        _ => builder.tempdir_in("/tmp"),
    }
}

pub(super) fn context(what: impl std::fmt::Display) -> impl FnOnce(io::Error) -> String {
    move |error| format!("{what}: {error}")
}
