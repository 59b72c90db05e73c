//! The subjects that `saltus list` shows.

#![cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command lists them"))]

use std::sync::LazyLock;

use serde::Deserialize;

use super::{Amended, SubjectSpec};
use crate::check::files::Origin;
use crate::check::yaml;
use crate::{Description, Subject};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Preset {
    name: String,
    about: String,
    subject: SubjectSpec,
}

static PRESETS: LazyLock<Vec<Preset>> = LazyLock::new(|| {
    let tree = yaml::parse(include_str!("presets.yaml")).expect("the presets are valid YAML");
    yaml::from_tree(&tree).expect("the presets are valid subjects")
});

/// The name of each built-in subject, with a line about it.
pub(crate) fn built_in_subjects() -> Vec<(String, String)> {
    PRESETS.iter().map(|preset| (preset.name.clone(), preset.about.clone())).collect()
}

pub(super) fn find(name: &str) -> Result<SubjectSpec, String> {
    let found = PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name));
    found.map(|preset| preset.subject.clone()).ok_or_else(|| {
        let names: Vec<_> = PRESETS.iter().map(|preset| &preset.name).collect();
        yaml::unknown("built-in subject", name, &names)
    })
}

/// The built-in subject called `name`. The error suggests the nearest name.
pub(crate) fn open_built_in(name: &str) -> Result<Box<dyn Subject>, String> {
    let spec = find(name)?;
    let subject = spec.open(&Origin::default())?;
    let description = Description { name: name.into(), ..spec.describe(&*subject)? };
    Ok(Box::new(Amended { subject, description }))
}
