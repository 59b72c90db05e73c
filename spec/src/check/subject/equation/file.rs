//! A fixture that is read for its equations alone. It need have no claims.

use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::check::error::text;
use crate::check::read::files::{self, Origin};
use crate::check::read::yaml::{self, Fault};
use crate::check::read::{encoding, version};
use crate::check::results::LoadError;
use crate::check::subject::catalogue::check_formulas;
use crate::check::subject::spec::SubjectSpec;

pub(crate) struct EquationFile {
    pub origin: Origin,
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub title: String,
    /// The equations, their window and their output, with no discretization.
    pub subject: SubjectSpec,
    /// The subjects as they are written: the fixture's, and those of its claims.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub written: Vec<SubjectSpec>,
}

/// The keys of a fixture. A slip in one must not pass, as a `window` that is indented too little.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(dead_code)]
struct Keys {
    format: u32,
    #[serde(default)]
    title: String,
    source: Option<IgnoredAny>,
    subject: SubjectSpec,
    draw: Option<IgnoredAny>,
    draws: Option<IgnoredAny>,
    #[serde(default)]
    claims: Vec<Claim>,
}

#[derive(Deserialize)]
struct Claim {
    subject: Option<SubjectSpec>,
}

impl EquationFile {
    pub fn read(path: &Path) -> Result<Self, String> {
        let shown = path.display();
        let Ok([origin]) = <[Origin; 1]>::try_from(files::find(&[path.into()]).map_err(text)?)
        else {
            return Err(format!("{shown} holds several fixtures; name one file"));
        };
        let bytes = origin.bytes()?;
        Self::load(&bytes, origin).map_err(|error| {
            let place = [error.line, error.column].into_iter().flatten();
            format!(
                "{shown}{}: {error}",
                place.map(|number| format!(":{number}")).collect::<String>()
            )
        })
    }

    pub fn load(bytes: &[u8], origin: Origin) -> Result<Self, LoadError> {
        let text = encoding::decode(bytes).map_err(|(line, why)| LoadError::at(line, why))?;
        let tree = yaml::parse(&text)?;
        if tree.is_null() {
            return Err(LoadError::at(1, "the file is empty; `saltus init equations` writes one"));
        }
        let read = || {
            version::check(&tree)?;
            let Keys { title, subject: own, claims, .. } = yaml::from_tree(&tree)?;
            check_formulas(&tree)?;
            let subject = own.undiscretized().map_err(|why| Fault::from(why).under("subject"))?;
            let written = [own].into_iter().chain(claims.into_iter().filter_map(|c| c.subject));
            Ok(Self { origin, title, subject, written: written.collect() })
        };
        read().map_err(|fault: Fault| fault.placed(&text))
    }
}
