//! `saltus init`: a working starter, with its adapter beside it.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, clap::Args)]
pub(super) struct Init {
    /// What to start
    kind: Kind,
    /// Where to write it; no file there is ever overwritten
    #[arg(default_value = ".")]
    folder: PathBuf,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Kind {
    Python,
    Jax,
    Torch,
    Fortran,
    C,
    Rust,
    Fixture,
    Equations,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum InitError {
    #[error("{} exists already, so nothing was written: move it, or name another folder", .0.display())]
    Exists(PathBuf),
    #[error("cannot write {}: {error}", path.display())]
    Write { path: PathBuf, error: io::Error },
}

struct Starter {
    files: Vec<(&'static str, Cow<'static, str>)>,
    /// The commands that take the user from these files to a verdict.
    next: &'static [&'static str],
}

impl Init {
    /// Writes the files, and says what to do with them.
    pub fn run(&self) -> Result<String, InitError> {
        let starter = self.kind.starter(&self.folder);
        let mut files = Vec::new();
        for (name, text) in &starter.files {
            let path = self.folder.join(name);
            let path = path.strip_prefix(".").unwrap_or(&path).to_owned();
            let is_adapter = name.starts_with("saltus.");
            if is_adapter && fs::read(&path).is_ok_and(|present| present == text.as_bytes()) {
                continue;
            }
            if path.symlink_metadata().is_ok() {
                return Err(InitError::Exists(path));
            }
            files.push((path, text));
        }

        let mut said = String::new();
        for (path, text) in files {
            said += &format!("wrote {}\n", path.display());
            create(&path, text).map_err(|error| InitError::Write { path, error })?;
        }
        if matches!(self.kind, Kind::Rust) && starter.files.len() == 1 {
            said += &format!("\nAdd under [dev-dependencies] in Cargo.toml:\n  {}\n", dependency());
        }
        said += &match self.folder == Path::new(".") {
            true => "\nNext:\n".into(),
            false => format!("\nNext, in {}:\n", self.folder.display()),
        };
        Ok(starter.next.iter().fold(said, |said, command| said + "  " + command + "\n"))
    }
}

impl Kind {
    fn starter(self, folder: &Path) -> Starter {
        macro_rules! embed {
            ($name:literal, $source:literal) => {
                ($name, include_str!(concat!("../../", $source)).into())
            };
        }
        let python = |model| Starter { files: vec![model], next: &["saltus audit model.py"] };
        match self {
            Self::Python => python(embed!("model.py", "examples/python/model.py")),
            Self::Jax => python(embed!("model.py", "examples/jax/model.py")),
            Self::Torch => python(embed!("model.py", "examples/torch/model.py")),
            Self::Fortran => Starter {
                files: vec![
                    embed!("model.f90", "examples/fortran/model.f90"),
                    embed!("saltus.f90", "adapters/fortran/saltus.f90"),
                ],
                next: &["gfortran saltus.f90 model.f90 -o model", "saltus audit -- ./model"],
            },
            Self::C => Starter {
                files: vec![
                    embed!("model.c", "examples/c/model.c"),
                    embed!("saltus.h", "adapters/c/saltus.h"),
                ],
                next: &["cc model.c -o model", "saltus audit -- ./model"],
            },
            Self::Rust => {
                let mut files = vec![embed!("tests/audit.rs", "examples/rust/audit.rs")];
                if !folder.join("Cargo.toml").exists() {
                    let manifest = "[package]\nname = \"model\"\nedition = \"2024\"\n\n";
                    let manifest = format!("{manifest}[dev-dependencies]\n{}\n", dependency());
                    files.push(("Cargo.toml", manifest.into()));
                }
                Starter { files, next: &["cargo test"] }
            }
            Self::Equations => Starter {
                files: vec![embed!("equations.yaml", "examples/equations/equations.yaml")],
                next: &["saltus compare equations.yaml", "saltus check equations.yaml"],
            },
            Self::Fixture => Starter {
                files: vec![("fixture.yaml", crate::check::STARTER.into())],
                next: &["saltus check fixture.yaml"],
            },
        }
    }
}

/// The library as a dependency: the source of this very binary, for as long as that is there.
fn dependency() -> String {
    let source = env!("CARGO_MANIFEST_DIR");
    let origin = match Path::new(source).join("Cargo.toml").exists() {
        true => format!("path = {}", serde_json::Value::from(source)),
        false => "path = \"YOUR-CLONE-OF-SALTUS/spec\"".into(),
    };
    format!("saltus = {{ {origin}, default-features = false }}")
}

fn create(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    File::create_new(path)?.write_all(text.as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))
}
