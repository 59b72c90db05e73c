//! The subjects that `saltus list` shows.

use std::sync::LazyLock;

use serde_json::Value;

use crate::check::read::{encoding, yaml};

static PRESETS: LazyLock<Value> = LazyLock::new(|| {
    let text = encoding::decode(include_bytes!("presets.yaml")).expect("the presets are text");
    yaml::parse(&text).expect("the presets are YAML")
});

/// The name of each preset, and all its keys.
fn presets() -> impl Iterator<Item = (&'static str, &'static Value)> {
    let all = PRESETS.as_array().into_iter().flatten();
    all.map(|preset| (preset["name"].as_str().expect("a preset has a name"), preset))
}

/// The name of each built-in subject, with a line about it.
#[cfg(feature = "cli")]
pub(crate) fn built_in_subjects() -> Vec<(String, String)> {
    let about = |preset: &Value| preset["about"].as_str().expect("a preset has a line").into();
    presets().map(|(name, preset)| (name.into(), about(preset))).collect()
}

/// The keys of the subject called `name`.
pub(super) fn find(name: &str) -> Result<&'static Value, String> {
    let found = presets().find(|(known, _)| known.eq_ignore_ascii_case(name));
    found.map(|(_, preset)| &preset["subject"]).ok_or_else(|| {
        let names: Vec<_> = presets().map(|(name, _)| name).collect();
        yaml::unknown("built-in subject", name, &names)
    })
}
