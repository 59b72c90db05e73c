//! Finding fixtures, on disk and in the built-in spec, and the files beside them.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use super::yaml;
use crate::check::limits;
use crate::check::results::CheckError;
use crate::escape::quoted;

/// The files of the built-in spec, by their paths below `fixtures/`.
const BUILT_IN: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));
/// What starts a path into the built-in spec.
pub(crate) const PREFIX: &str = "builtin:";

/// A fixture file, not yet read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub name: String,
    pub path: PathBuf,
    pub built_in: bool,
}

impl Origin {
    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        if !self.built_in && self.path.read_dir().is_ok() {
            return Err(no_fixtures("this folder"));
        }
        self.read(&self.path, limits::FILE_BYTES)
    }

    /// The contents of the file at `relative`, seen from the fixture's folder.
    pub fn read_beside(&self, relative: impl AsRef<Path>) -> Result<Vec<u8>, String> {
        self.read(&self.folder().join(relative), limits::DATA_BYTES)
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().filter(|path| !path.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// The command that runs this fixture alone.
    pub fn repeat(&self, seed: u64) -> String {
        let mut argument = self.path.display().to_string();
        if self.built_in {
            argument = format!("{PREFIX}{}", self.name);
        } else if argument.starts_with('-') || argument.starts_with(PREFIX) {
            argument = format!("./{argument}");
        }
        format!("saltus check {} --seed {seed}", quoted(&argument))
    }

    fn read(&self, path: &Path, most: usize) -> Result<Vec<u8>, String> {
        let bytes =
            if self.built_in && path.is_relative() { embedded(path) } else { read(path, most) };
        let bytes = bytes.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        if bytes.len() > most {
            return Err(format!("{} is larger than {} KiB; split it", path.display(), most >> 10));
        }
        Ok(bytes)
    }
}

fn read(path: &Path, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn embedded(path: &Path) -> io::Result<Vec<u8>> {
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part != Component::ParentDir || !plain.pop() {
            plain.push(part);
        }
    }
    let file = BUILT_IN.iter().find(|(name, _)| Path::new("fixtures").join(name) == plain);
    file.map(|(_, bytes)| bytes.to_vec()).ok_or_else(|| io::ErrorKind::NotFound.into())
}

/// The fixtures in `paths`, each once.
///
/// A path that cannot be read is returned like a fixture, so that it gets its own error and
/// hides no other result.
pub(crate) fn find(paths: &[PathBuf]) -> Result<Vec<Origin>, CheckError> {
    if paths.is_empty() {
        return Err(CheckError(format!("no path is given; the built-in spec is `{PREFIX}`")));
    }
    let (mut found, mut seen) = (Vec::new(), BTreeSet::new());
    for path in paths {
        let inside = path.to_str().and_then(|text| text.strip_prefix(PREFIX));
        if let Some(name) = inside {
            found.extend(built_in(name.trim_end_matches('/'))?);
        } else if path.is_dir() {
            let before = found.len();
            walk(path, path, &mut BTreeSet::new(), &mut found);
            if found.len() == before {
                found.push(on_disk(path, path));
            }
        } else {
            found.push(on_disk(path, Path::new(path.file_name().unwrap_or_default())));
        }
    }
    found.retain(|origin| {
        let real = origin.path.canonicalize().ok().filter(|_| !origin.built_in);
        seen.insert((origin.built_in, real.unwrap_or_else(|| origin.path.clone())))
    });
    if found.iter().all(|origin| !origin.built_in && origin.path.is_dir()) {
        let folders: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
        return Err(CheckError(no_fixtures(&folders.join(", "))));
    }
    Ok(found)
}

fn no_fixtures(folder: &str) -> String {
    format!("found no fixtures in {folder}; they are files that end in .yaml or .yml")
}

fn built_in(wanted: &str) -> Result<Vec<Origin>, CheckError> {
    let (found, others): (Vec<_>, Vec<_>) = BUILT_IN
        .iter()
        .map(|(name, _)| Path::new(name))
        .filter(|name| is_fixture(name))
        .map(|name| Origin { built_in: true, ..on_disk(&Path::new("fixtures").join(name), name) })
        .partition(|origin| Path::new(&origin.name).starts_with(wanted));
    if found.is_empty() {
        let names: Vec<_> = others.iter().map(|origin| &origin.name).collect();
        return Err(CheckError(yaml::unknown("built-in fixture", wanted, &names)));
    }
    Ok(found)
}

fn walk(root: &Path, folder: &Path, visited: &mut BTreeSet<PathBuf>, found: &mut Vec<Origin>) {
    // Symbolic links can lead in a circle.
    if folder.canonicalize().is_ok_and(|real| !visited.insert(real)) {
        return;
    }
    let below = |path: &Path| on_disk(path, path.strip_prefix(root).unwrap_or(path));
    let listed = fs::read_dir(folder).and_then(|list| list.map(|e| Ok(e?.path())).collect());
    let Ok(entries): io::Result<BTreeSet<PathBuf>> = listed else {
        return found.push(below(folder));
    };
    for path in entries {
        let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if hidden {
            continue;
        }
        if path.is_dir() {
            walk(root, &path, visited, found);
        } else if is_fixture(&path) && (path.is_file() || !path.exists()) {
            found.push(below(&path));
        }
    }
}

fn is_fixture(path: &Path) -> bool {
    path.extension()
        .is_some_and(|e| e.eq_ignore_ascii_case("yaml") || e.eq_ignore_ascii_case("yml"))
}

fn on_disk(path: &Path, name: &Path) -> Origin {
    let name = name.with_extension("").to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    Origin { name, path: path.into(), built_in: false }
}
