//! `equations` as a fixture writes them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use saltus_impl::equations::{self, Mistake, Source, System};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::computed::Computed;
use crate::check::read::yaml::{self, Fault, Step};

/// What a point sets besides the inputs, and so no input can be called.
const RESERVED: [&str; 5] = ["steps", "stop", "perturbation", "scatter", "window"];

/// Your own system of differential equations.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Equations {
    /// The variables, with their initial values.
    pub(super) state: Named<f64>,
    /// Constants that are inputs too, with their values.
    #[serde(default)]
    pub(super) parameters: Named<f64>,
    /// Named quantities, for use in other formulas.
    #[serde(default)]
    define: Named<Formula>,
    /// Each is 1 while it is on, and else 0.
    #[serde(default)]
    switches: Named<Condition>,
    /// The time derivative of each variable.
    rates: Named<Formula>,
    /// For a switch, the values that variables jump to when it turns on.
    #[serde(default)]
    resets: Named<Named<Formula>>,
    /// Shared by all subjects that are made from these.
    #[serde(skip)]
    compiled: Arc<OnceLock<Result<Arc<Computed>, Mistake>>>,
}

/// A mapping in the order of the file.
#[derive(Clone, Debug)]
pub(super) struct Named<T>(pub Vec<(String, T)>);

/// The text of a formula, which YAML may have read as a number.
#[derive(Clone, Debug, Serialize)]
struct Formula(String);

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
enum Condition {
    /// A comparison, such as `x > 1`.
    While(Formula),
    Band(Band),
}

/// A switch with a dead band.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Band {
    /// The comparison that turns it on.
    turns_on: Formula,
    /// The comparison that turns it off.
    turns_off: Formula,
    /// Whether it is on at the start, if that lies inside the band.
    #[serde(default)]
    starts_on: bool,
}

impl Equations {
    pub(super) fn compiled(&self) -> Result<Arc<Computed>, Mistake> {
        let compile = || {
            let source = self.source();
            for (section, names) in [("state", &source.state), ("parameters", &source.parameters)] {
                if let Some(name) = names.iter().find(|name| RESERVED.contains(&name.as_str())) {
                    let message =
                        format!("fixtures use `{name}` for a setting; choose another name");
                    let keys = vec![section.into(), name.clone()];
                    return Err(Mistake { keys, after: None, message });
                }
            }
            let system =
                System::new(&source, &|what, name, known| yaml::unknown(what, name, known))?;
            Ok(Arc::new(Computed::new(system, source.state)))
        };
        self.compiled.get_or_init(compile).clone()
    }

    fn source(&self) -> Source {
        let names = |named: &Named<f64>| named.0.iter().map(|(name, _)| name.clone()).collect();
        let texts = |named: &Named<Formula>| named.map(|formula| formula.0.clone());
        Source {
            state: names(&self.state),
            parameters: names(&self.parameters),
            define: texts(&self.define),
            switches: self.switches.map(|condition| match condition.clone() {
                Condition::While(formula) => equations::Condition::While(formula.0),
                Condition::Band(Band { turns_on, turns_off, starts_on }) => {
                    equations::Condition::Band {
                        turns_on: turns_on.0,
                        turns_off: turns_off.0,
                        starts_on,
                    }
                }
            }),
            rates: texts(&self.rates),
            resets: self.resets.map(texts),
        }
    }
}

/// Finds the first mistake in any `equations` of a file, with its place.
pub(crate) fn check_formulas(tree: &Value) -> Result<(), Fault> {
    check_below(tree, false)
}

fn check_below(tree: &Value, is_model: bool) -> Result<(), Fault> {
    match tree {
        Value::Array(items) => items.iter().enumerate().try_for_each(|(index, item)| {
            check_below(item, is_model).map_err(|fault| fault.under(Step::Index(index)))
        }),
        Value::Object(keys) => keys.iter().try_for_each(|(key, value)| {
            match is_model && key == "equations" {
                true => yaml::from_tree::<Equations>(value)?.compiled().map(drop).map_err(placed),
                false => check_below(value, key == "model"),
            }
            .map_err(|fault| fault.under(key.as_str()))
        }),
        _ => Ok(()),
    }
}

fn placed(Mistake { keys, after, message }: Mistake) -> Fault {
    let steps = keys.into_iter().map(Step::Key).chain(after.map(Step::After));
    steps.rev().fold(message.into(), Fault::under)
}

impl<T> Named<T> {
    fn map<U>(&self, change: impl Fn(&T) -> U) -> Vec<(String, U)> {
        self.0.iter().map(|(name, value)| (name.clone(), change(value))).collect()
    }
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Entries<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
            type Value = Vec<(String, T)>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a mapping")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| access.next_entry().transpose()).collect()
            }
        }
        deserializer.deserialize_map(Entries(PhantomData)).map(Self)
    }
}

impl<T: JsonSchema> JsonSchema for Named<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        BTreeMap::<String, T>::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        BTreeMap::<String, T>::json_schema(generator)
    }
}

impl JsonSchema for Formula {
    fn schema_name() -> Cow<'static, str> {
        "Formula".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"description": "A formula, such as `1 - x^2`.", "type": ["string", "number"]})
    }
}

/// Reads a formula, or else a dead band if one may stand here.
struct FormulaOr {
    band: bool,
}

impl<'de> Visitor<'de> for FormulaOr {
    type Value = Condition;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.band {
            true => "a comparison such as `x > 1`, or `{turns-on: ..., turns-off: ...}`",
            false => "a formula, such as `1 - x^2`",
        })
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Condition, E> {
        Ok(Condition::While(Formula(text.into())))
    }

    fn visit_unit<E: de::Error>(self) -> Result<Condition, E> {
        self.visit_str("")
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Condition, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Condition, E> {
        self.visit_str(&format!("{number:e}"))
    }

    fn visit_map<A: MapAccess<'de>>(self, access: A) -> Result<Condition, A::Error> {
        if !self.band {
            return Err(de::Error::invalid_type(de::Unexpected::Other("a mapping"), &self));
        }
        Band::deserialize(MapAccessDeserializer::new(access)).map(Condition::Band)
    }
}

impl<'de> Deserialize<'de> for Condition {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(FormulaOr { band: true })
    }
}

impl<'de> Deserialize<'de> for Formula {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match deserializer.deserialize_any(FormulaOr { band: false })? {
            Condition::While(formula) => Ok(formula),
            Condition::Band(_) => unreachable!("the visitor refuses a band"),
        }
    }
}
