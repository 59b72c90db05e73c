//! The JSON Schema of a fixture, generated from the types that the loader fills.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::{Value, json};

use super::fixture::Fixture;

/// The JSON Schema of a fixture.
pub(crate) fn schema() -> Value {
    let mut schema =
        SchemaSettings::draft2020_12().into_generator().into_root_schema_for::<Fixture>();
    let generated = schema.clone().to_value();
    RecursiveTransform(|part: &mut Schema| {
        refuse_null(part);
        allow_bare_names(part, &generated);
        allow_whole_numbers_as_text(part);
        allow_fortran_numbers(part);
    })
    .transform(&mut schema);
    let mut schema = schema.to_value();
    schema.sort_all_objects();
    schema
}

/// An optional key is left out, and never written as null.
fn refuse_null(schema: &mut Schema) {
    if let Some(Value::Array(types)) = schema.get_mut("type") {
        types.retain(|name| name != "null");
        if let [only] = &types[..] {
            let only = only.clone();
            schema.insert("type".into(), only);
        }
    }
    if let Some(Value::Array(choices)) = schema.get_mut("anyOf") {
        choices.retain(|choice| choice["type"] != "null");
    }
    if schema.get("default").is_some_and(Value::is_null) {
        schema.remove("default");
    }
}

/// `name` stands for `{name: {}}` wherever every setting has a default.
fn allow_bare_names(schema: &mut Schema, root: &Value) {
    let Some(Value::Array(choices)) = schema.get_mut("oneOf") else { return };
    let bare = |choice: &Value| {
        let name = choice["required"][0].as_str()?;
        let mut settings = choice["properties"].get(name)?;
        if let Some(reference) = settings["$ref"].as_str() {
            settings = root.pointer(reference.trim_start_matches('#'))?;
        }
        let optional = settings["type"] == "object" && settings.get("required").is_none();
        optional.then(|| json!({"const": name}))
    };
    let names: Vec<_> = choices.iter().filter_map(bare).collect();
    choices.extend(names);
}

/// As in `command: [mpirun, -n, 2, ./model]`.
fn allow_whole_numbers_as_text(schema: &mut Schema) {
    let is_name = schema.get("const").or(schema.get("enum")).is_some();
    if schema.get("type").is_some_and(|name| name == "string") && !is_name {
        schema.insert("type".into(), json!(["string", "integer"]));
    }
}

/// To YAML, `1d-3` and `1/6` are text, and to its version 1.1 so is `1e-3`.
fn allow_fortran_numbers(schema: &mut Schema) {
    let Some(numeric) = schema.get("type").filter(|t| *t == "number" || *t == "integer") else {
        return;
    };
    let types = json!([numeric, "string"]);
    schema.insert("type".into(), types);
    let number = r"[-+]?(\d+\.?\d*|\.\d+)([dDeE][-+]?\d+)?";
    schema.insert("pattern".into(), format!("^{number}( */ *{number})?$").into());
    schema.remove("format");
}
