//! What is wrong with a value, and what to write instead.

use std::fmt;

use serde::de::{self, Expected, Unexpected};
use serde_json::Value;

/// One step of the path from the top of a file to a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
    /// The place in a text that follows these first characters of it.
    After(String),
}

impl From<&str> for Step {
    fn from(key: &str) -> Self {
        Self::Key(key.into())
    }
}

/// Something wrong with a value of the tree.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Fault {
    pub(super) path: Vec<Step>,
    pub(super) message: String,
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self { path: Vec::new(), message }
    }
}

impl Fault {
    /// The same fault, as seen from the value that holds the faulty one at `step`.
    pub fn under(mut self, step: impl Into<Step>) -> Self {
        self.path.insert(0, step.into());
        self
    }
}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        message.to_string().into()
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        format!("found {found}; write {expected}").into()
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        unknown("name", name, known).into()
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        unknown("key", name, known).into()
    }

    fn missing_field(name: &'static str) -> Self {
        format!("the key `{name}` is missing; add it").into()
    }
}

/// Says that `name` is no `what`, and suggests the nearest of the `known` ones, or lists them.
pub(crate) fn unknown(what: &str, name: &str, known: &[impl AsRef<str>]) -> String {
    let name: String = name.chars().take(60).collect();
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    match nearest(&name, &known) {
        Some(near) => format!("unknown {what} `{name}`; did you mean `{near}`?"),
        None if known.is_empty() => format!("unknown {what} `{name}`; none belongs here"),
        None => format!("unknown {what} `{name}`; write one of `{}`", known.join("`, `")),
    }
}

/// The one of `known` that `name` may be a slip for.
pub(crate) fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let plain = |text: &str| text.to_lowercase().replace(['_', ' '], "-");
    let likeness = |other: &str| {
        let (name, other) = (plain(name), plain(other));
        strsim::normalized_damerau_levenshtein(&name, &other)
            .max(if name.len() > 2 && other.contains(&name) { 0.6 } else { 0.0 })
    };
    known
        .iter()
        .copied()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|near| likeness(near) > 0.5)
}

/// What a message calls `value`.
pub(super) fn mention(value: &Value) -> String {
    match value {
        Value::Null => "nothing".into(),
        Value::Bool(_) | Value::Number(_) => format!("`{value}`"),
        Value::String(text) => format!("the text `{}`", text.chars().take(60).collect::<String>()),
        Value::Array(items) => format!("a list of {}", items.len()),
        Value::Object(map) => format!("a mapping with {} key(s)", map.len()),
    }
}
