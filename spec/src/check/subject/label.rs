//! A subject in a line.

use serde_json::Value;

use super::catalogue::Model;
use super::spec::{SubjectSpec, tree};
use crate::check::read::yaml;
use crate::digits::exact;

impl SubjectSpec {
    /// The choices, in a line.
    pub fn label(&self) -> String {
        let mut keys = tree(self);
        keys.sort_all_objects();
        let mut parts: Vec<_> =
            self.model.iter().map(|model| model_label(tree(&model[0]))).collect();
        for key in [
            "built-in",
            "python",
            "command",
            "equation",
            "solution",
            "scheme",
            "switch",
            "linearization",
            "output",
        ] {
            match &keys[key] {
                Value::Null => {}
                Value::Array(list) => {
                    parts.push(list.iter().map(inline).collect::<Vec<_>>().join(" "))
                }
                value => parts.push(inline(value)),
            }
        }
        parts.extend(self.spacing.as_ref().map(|_| "unequal steps".into()));
        parts.join(", ")
    }
}

/// One choice of a subject, as its label has it.
#[cfg(feature = "cli")]
pub(crate) fn choice_label(choice: &impl serde::Serialize) -> String {
    inline(&tree(choice))
}

/// A model's name, and the parameters that are not its defaults.
fn model_label(mut model: Value) -> String {
    if let Some(state) = model["equations"]["state"].as_object() {
        let names: Vec<_> = state.keys().map(String::as_str).collect();
        return match names.len() {
            ..=6 => format!("equations({})", names.join(" ")),
            count => format!("equations({count} variables)"),
        };
    }
    model.sort_all_objects();
    if let Some((name, Value::Object(own))) =
        model.as_object_mut().and_then(|m| m.iter_mut().next())
        && let Ok(usual) = yaml::from_tree::<Model>(&name.as_str().into())
    {
        let usual = tree(&usual);
        own.retain(|key, value| usual[name][key] != *value);
    }
    inline(&model)
}

/// `name(key value, ...)`, with long lists left out.
fn inline(value: &Value) -> String {
    let entry = |(key, value): (&String, &Value)| match (value, inline(value)) {
        (_, inner) if inner.is_empty() => key.clone(),
        (Value::Object(_), inner) => format!("{key}({inner})"),
        (_, inner) => format!("{key} {inner}"),
    };
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => exact(number.as_f64().unwrap_or(f64::NAN)),
        Value::Object(keys) => keys.iter().map(entry).collect::<Vec<_>>().join(", "),
        Value::Array(items) => {
            let list = items.iter().map(inline).collect::<Vec<_>>().join(" ");
            if list.len() > 24 { "[…]".into() } else { format!("[{list}]") }
        }
        other => other.to_string(),
    }
}
