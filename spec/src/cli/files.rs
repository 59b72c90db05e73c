//! The places that reports are written to.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::console;

/// A report's name with one of these endings is a model or a fixture, taken for the value of
/// an option that was given without its own.
const SOURCES: &[&str] = &["py", "yaml", "yml"];

/// Where one report goes.
#[derive(PartialEq, Eq)]
pub(super) enum Destination {
    StandardOutput,
    /// A device or a pipe, which cannot be replaced and takes only one report.
    Stream(PathBuf),
    /// A regular file, with links resolved.
    File(PathBuf),
}

impl Destination {
    /// Makes the folder for a report at `path`, unless the report would replace a source file.
    pub fn prepare(path: &Path, inputs: &[PathBuf]) -> io::Result<Self> {
        if path == Path::new("-") || path == Path::new("/dev/stdout") {
            return Ok(Self::StandardOutput);
        }
        let ends_with_separator = path.to_string_lossy().ends_with(std::path::is_separator);
        if path.is_dir() || ends_with_separator {
            return Err(io::Error::other("it is a folder; name a file"));
        }
        if path.starts_with("/dev/fd")
            || path == Path::new("/dev/stderr")
            || (path.exists() && !path.is_file())
        {
            return Ok(Self::Stream(path.into()));
        }
        let extension = path.extension().unwrap_or_default();
        let file = resolve(path)?;
        if SOURCES.iter().any(|source| extension.eq_ignore_ascii_case(source))
            || inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == file))
        {
            return Err(io::Error::other("that is a model or a fixture; give the report a name"));
        }
        Ok(Self::File(file))
    }

    /// Writes a report. A file holds either its old contents or the new ones, never a part.
    pub fn write(&self, contents: &str) -> io::Result<()> {
        match self {
            Self::StandardOutput => {
                console::write(io::stdout(), contents).map_err(io::Error::other)
            }
            Self::Stream(path) => append(path, contents),
            Self::File(path) => replace(path, contents),
        }
    }
}

fn resolve(path: &Path) -> io::Result<PathBuf> {
    if path.exists() {
        return path.canonicalize();
    }
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    fs::create_dir_all(folder)?;
    Ok(folder.canonicalize()?.join(path.file_name().unwrap_or_default()))
}

pub(super) fn append(path: &Path, contents: &str) -> io::Result<()> {
    OpenOptions::new().append(true).create(true).open(path)?.write_all(contents.as_bytes())
}

fn replace(path: &Path, contents: &str) -> io::Result<()> {
    // Opened by hand, since a temporary file is otherwise private to its owner.
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let folder = path.parent().unwrap_or(path);
    let mut file = tempfile::Builder::new().prefix(".saltus-").make_in(folder, create)?;
    if let Ok(old) = fs::metadata(path) {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file_mut().write_all(contents.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
