//! Settings that pick their inputs by name.

use std::ops::Range;

use crate::Description;

/// How many names an error lists.
const LISTED: usize = 12;

/// Whether `name` is `variable`, or a group that holds it. The empty name holds everything.
pub(super) fn selects(name: &str, variable: &str) -> bool {
    let is_group = |rest: &str| rest.is_empty() || rest.starts_with('.');
    name.is_empty() || variable.strip_prefix(name).is_some_and(is_group)
}

/// Each input variable and where it lies. Inputs without names are `x`, as in findings.
fn places(description: &Description) -> impl Iterator<Item = (&str, Range<usize>)> {
    let unnamed = description.inputs.is_empty().then_some(("x", 0..description.x0.len()));
    let named = description.inputs.iter().scan(0, |end, variable| {
        *end += variable.len;
        Some((variable.name.as_str(), *end - variable.len..*end))
    });
    named.chain(unnamed)
}

fn indices(description: &Description, name: &str) -> impl Iterator<Item = usize> {
    places(description).filter(move |place| selects(name, place.0)).flat_map(|place| place.1)
}

/// Writes `settings` over `values`. A variable's own setting beats that of its group.
pub(super) fn overlay(
    description: &Description,
    settings: &[(String, Vec<f64>)],
    mut values: Vec<f64>,
) -> Vec<f64> {
    let mut settings: Vec<_> = settings.iter().collect();
    settings.sort_by_key(|(name, _)| name.len());
    for (name, numbers) in settings {
        for (index, &number) in indices(description, name).zip(numbers.iter().cycle()) {
            values[index] = number;
        }
    }
    values
}

/// Checks that `name`, which the setting `key` uses, picks some input.
pub(super) fn check_name(description: &Description, key: &str, name: &str) -> Result<(), String> {
    let fixed = description.fixed_inputs.iter().map(String::as_str);
    let known: Vec<_> = places(description).map(|place| place.0).chain(fixed).collect();
    if known.iter().any(|variable| selects(name, variable)) {
        return Ok(());
    }
    let nested = known.iter().find(|variable| variable.ends_with(&format!(".{name}")));
    let hint = match nested {
        Some(variable) => format!("did you mean `{variable}`?"),
        None if description.inputs.is_empty() => "the inputs have no names, but all are `x`".into(),
        None => format!("the inputs are {}", list(&known)),
    };
    Err(format!("`{name}` in the {key} is no input: {hint}"))
}

/// Checks that each setting has a known name, and one number or one for each of its inputs.
pub(super) fn check(
    description: &Description,
    key: &str,
    settings: &[(String, Vec<f64>)],
) -> Result<(), String> {
    for (name, numbers) in settings {
        check_name(description, key, name)?;
        let (given, len) = (numbers.len(), indices(description, name).count());
        let owner = if name.is_empty() { "the inputs".into() } else { format!("`{name}`") };
        if given != 1 && given != len {
            return Err(format!("the {key} of {owner} have {given} numbers: give 1 or {len}"));
        }
        if numbers.iter().any(|number| number.is_nan()) {
            return Err(format!("the {key} of {owner} hold a NaN"));
        }
    }
    Ok(())
}

pub(super) fn list(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<_> = names.iter().take(LISTED).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => format!("`{}`", shown.join("`, `")),
        more => format!("`{}` and {more} more", shown.join("`, `")),
    }
}
