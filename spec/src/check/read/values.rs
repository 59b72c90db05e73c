//! Values that check themselves as they are read, so that an error has their line.

use std::borrow::Cow;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::check::limits;
use crate::digits::exact;

/// One value, or a list that is not empty.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Many<T>(Vec<T>);

impl<T> Many<T> {
    pub fn one(value: T) -> Self {
        Self(vec![value])
    }

    pub fn extend(&mut self, more: impl IntoIterator<Item = T>) {
        self.0.extend(more);
    }
}

impl<T> Deref for Many<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Many<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // The loader knows this name.
        #[derive(Deserialize)]
        #[serde(rename = "Many")]
        struct List<T>(Vec<T>);
        let List(items) = List::deserialize(deserializer)?;
        if items.is_empty() {
            return Err(de::Error::custom("the list is empty; write at least one entry"));
        }
        Ok(Self(items))
    }
}

impl<T: JsonSchema> JsonSchema for Many<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Many{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let item = generator.subschema_for::<T>();
        json_schema!({"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]})
    }
}

/// A whole number from 1 to `MOST`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "usize")]
#[schemars(inline, !try_from)]
pub(crate) struct Count<const MOST: usize>(#[schemars(range(min = 1, max = MOST))] pub usize);

pub(crate) type Steps = Count<{ limits::STEPS }>;
pub(crate) type Draws = Count<{ limits::DRAWS }>;

impl<const MOST: usize> TryFrom<usize> for Count<MOST> {
    type Error = String;

    fn try_from(count: usize) -> Result<Self, String> {
        if (1..=MOST).contains(&count) {
            return Ok(Self(count));
        }
        Err(format!("found {count}; write a whole number from 1 to {MOST}"))
    }
}

/// A number above 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
#[schemars(inline, extend("exclusiveMinimum" = 0))]
pub(crate) struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        if value > 0.0 { Ok(Self(value)) } else { Err(format!("found {value}; write more than 0")) }
    }
}

/// Two numbers, the lower one first.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "[f64; 2]")]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl TryFrom<[f64; 2]> for Interval {
    type Error = String;

    fn try_from([low, high]: [f64; 2]) -> Result<Self, String> {
        let (first, second) = (exact(low), exact(high));
        if low >= high {
            let remedy = "write the lower end first, or give a single value under `at`";
            Err(format!("the range [{first}, {second}] is empty; {remedy}"))
        } else if low.abs().max(high.abs()) > 1e300 {
            Err(format!("the range [{first}, {second}] is too wide; stay within ±1e300"))
        } else {
            Ok(Self { low, high })
        }
    }
}
