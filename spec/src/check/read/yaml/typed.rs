//! The tree to typed values, by the same rules for every type in a fixture.
//!
//! Numbers may be written as in Fortran or as fractions, a choice is a name or `{name: settings}`, settings that
//! all have defaults may be left out, and a [`Many`](crate::check::read::values::Many) takes one value
//! for a list of one.

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};
use serde_json::Value;

use super::fault::{Fault, Step, mention};

pub(crate) fn from_tree<T: DeserializeOwned>(tree: &Value) -> Result<T, Fault> {
    T::deserialize(Node(tree))
}

#[derive(Clone, Copy)]
struct Node<'a>(&'a Value);

impl Node<'_> {
    fn instead(self, wanted: &str) -> Fault {
        format!("found {}; write {wanted}", mention(self.0)).into()
    }

    fn number(self) -> Option<f64> {
        match self.0 {
            Value::String(text) => {
                let read = |text: &str| text.trim().replace(['d', 'D'], "e").parse::<f64>().ok();
                let (above, below) = text.split_once('/').unwrap_or((text, "1"));
                let (above, below) = (read(above)?, read(below).filter(|b| b.is_finite())?);
                Some(above / below).filter(|value| value.is_finite())
            }
            other => other.as_f64(),
        }
    }
}

macro_rules! whole_numbers {
    ($least:expr, $wanted:literal, $visit:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            // Up to 2⁵³ a float holds every whole number.
            let whole = |value: &f64| value.fract() == 0.0 && ($least..9e15).contains(value);
            visitor.$visit(self.number().filter(whole).ok_or_else(|| self.instead($wanted))? as _)
        }
    )*};
}

impl<'de> Deserializer<'de> for Node<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(number) => match number.as_i64() {
                Some(whole) => visitor.visit_i64(whole),
                None => self.deserialize_f64(visitor),
            },
            Value::String(text) => visitor.visit_str(text),
            Value::Array(_) => self.deserialize_seq(visitor),
            Value::Object(_) => self.deserialize_map(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(self.0.as_bool().ok_or_else(|| self.instead("`true` or `false`"))?)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let wanted = "a finite number, such as 0.5, 1e-3, 1d-3 or 1/6";
        visitor.visit_f64(self.number().ok_or_else(|| self.instead(wanted))?)
    }

    whole_numbers!(0.0, "a whole number that is not negative, such as 100", visit_u64:
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    whole_numbers!(-9e15, "a whole number", visit_i64:
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.0 {
            Value::String(text) => visitor.visit_str(text),
            Value::Number(number) if !number.is_f64() => visitor.visit_string(number.to_string()),
            // A float has lost its spelling by now.
            _ => Err(self.instead("text, in quotes")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if name == "Many" && !self.0.is_array() {
            let list = Value::Array(vec![self.0.clone()]);
            return visitor.visit_newtype_struct(Node(&list)).map_err(|mut fault| {
                // The list is not in the text, so neither is its index.
                fault.path.drain(..fault.path.len().min(1));
                fault
            });
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let wanted = "a list, as `[a, b]` or as lines that start with `-`";
        let items = self.0.as_array().ok_or_else(|| self.instead(wanted))?;
        visitor.visit_seq(Items(items.iter().enumerate()))
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        if self.0.as_array().map(Vec::len) != Some(len) {
            return Err(self.instead(&format!("a list of {len}")));
        }
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_struct("", &["name"], visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let empty = serde_json::Map::new();
        let Some(map) = self.0.as_object().or(self.0.is_null().then_some(&empty)) else {
            let example = keys.first().map_or(String::new(), |key| format!("{key}: ..."));
            return Err(self.instead(&format!("a mapping, such as `{{{example}}}`")));
        };
        visitor.visit_map(Entries { entries: map.iter(), current: None })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let only = self.0.as_object().filter(|map| map.len() == 1).and_then(|m| m.iter().next());
        match (self.0, only) {
            (Value::String(name), _) => visitor.visit_enum(Choice(name, Node(&Value::Null))),
            (_, Some((name, settings))) => {
                visitor.visit_enum(Choice(name, Node(settings))).map_err(|f| f.under(name.as_str()))
            }
            _ => Err(self.instead(&format!(
                "one of `{}`, as a name or as `{{name: settings}}`",
                names.join("`, `")
            ))),
        }
    }

    serde::forward_to_deserialize_any! {
        f32 char bytes byte_buf unit unit_struct tuple_struct identifier ignored_any
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        let Some((index, item)) = self.0.next() else { return Ok(None) };
        seed.deserialize(Node(item)).map(Some).map_err(|fault| fault.under(Step::Index(index)))
    }
}

struct Entries<'a> {
    entries: serde_json::map::Iter<'a>,
    current: Option<(&'a String, &'a Value)>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        self.current = self.entries.next();
        let Some((key, _)) = self.current else { return Ok(None) };
        let read: Result<_, Fault> = seed.deserialize(StrDeserializer::new(key));
        read.map(Some).map_err(|fault| fault.under(key.as_str()))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        let (key, value) = self.current.expect("serde asks for a key before its value");
        seed.deserialize(Node(value)).map_err(|fault| fault.under(key.as_str()))
    }
}

/// The name of a variant, and its settings.
struct Choice<'a>(&'a str, Node<'a>);

impl<'de> de::EnumAccess<'de> for Choice<'_> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        Ok((seed.deserialize(StrDeserializer::<Fault>::new(self.0))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Choice<'_> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        let Self(name, Node(settings)) = self;
        if settings.is_null() || settings.as_object().is_some_and(|map| map.is_empty()) {
            return Ok(());
        }
        Err(format!("`{name}` takes no settings; write the name alone").into())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(self.1)
    }

    fn tuple_variant<V: Visitor<'de>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        self.1.deserialize_tuple(len, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.1.deserialize_struct("", keys, visitor)
    }
}
