//! YAML text to a bounded tree, and a path in that tree back to a place in the text.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::fault::Step;
use crate::check::limits;
use crate::check::results::LoadError;

/// Reads the one document in `text`. Refuses duplicate keys, merges, tags and non-finite numbers.
pub(crate) fn parse(text: &str) -> Result<Value, LoadError> {
    if let Some((at, _)) = text.match_indices(['[', '{']).nth(limits::BRACKETS) {
        let message = format!("more than {} opening brackets; split the file", limits::BRACKETS);
        return Err(LoadError::at(1 + text[..at].matches('\n').count(), message));
    }
    // The YAML reader refuses these too, but gives no line.
    let is_stray = |c: char| c.is_control() && !"\n\t\u{85}".contains(c);
    if let Some((at, stray)) = text.match_indices(is_stray).next() {
        let message = format!("control characters are not allowed; delete {stray:?}");
        return Err(LoadError::at(1 + text[..at].matches('\n').count(), message));
    }
    let (values, bytes) = (Cell::new(0), Cell::new(0));
    let mut tree = Value::Null;
    for (index, document) in serde_yaml::Deserializer::from_str(text).enumerate() {
        let reader = Reader { values: &values, bytes: &bytes };
        let value = reader.deserialize(document).map_err(|error| explain(&error, text))?;
        if index == 0 {
            tree = value;
        } else if !value.is_null() {
            let markers = text.lines().enumerate().filter(|(_, line)| line.starts_with("---"));
            let line = markers.last().map_or(1, |(index, _)| index + 1);
            let message = "the file holds several documents; give each fixture its own file";
            return Err(LoadError::at(line, message));
        }
    }
    Ok(tree)
}

fn explain(error: &serde_yaml::Error, text: &str) -> LoadError {
    let mut message = error.to_string();
    let Some(place) = error.location() else {
        if message.contains("repetition limit") {
            message = too_many_aliases();
        }
        return LoadError::at(1, message);
    };
    let (line, column) = (place.line(), Some(place.column()));
    message = message.replacen(&format!(" at line {line} column {}", place.column()), "", 1);
    let written = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
    if written.trim_start_matches(' ').starts_with('\t') {
        message += "; indent with spaces, not tabs";
    } else if text.contains('\u{A0}') {
        message += "; the file has no-break spaces, so replace those with plain ones";
    } else if message.contains("mapping values are not allowed") {
        message += "; check the indentation, and put text that holds `: ` in quotes";
    }
    LoadError { line: Some(line), column, message }
}

fn too_many_aliases() -> String {
    let (values, mebibytes) = (limits::VALUES, limits::TEXT_BYTES >> 20);
    format!("with its aliases expanded the file exceeds {values} values or {mebibytes} MiB of text")
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    values: &'a Cell<usize>,
    bytes: &'a Cell<usize>,
}

impl Reader<'_> {
    fn count<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.values.set(self.values.get() + 1);
        self.bytes.set(self.bytes.get() + text.len());
        if self.values.get() > limits::VALUES || self.bytes.get() > limits::TEXT_BYTES {
            return Err(E::custom(too_many_aliases()));
        }
        Ok(())
    }

    fn scalar<E: de::Error>(self, value: impl Into<Value>) -> Result<Value, E> {
        self.count("").map(|()| value.into())
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("text, a list, a mapping or a number of at most 64 bits")
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        self.scalar(())
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        self.scalar(())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Value, E> {
        self.scalar(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Value, E> {
        self.scalar(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Value, E> {
        self.scalar(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        if !value.is_finite() {
            return Err(E::custom(format!("found {value}; write a finite number")));
        }
        self.scalar(value)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.count(text).map(|()| text.into())
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, _: A) -> Result<Value, A::Error> {
        Err(de::Error::custom("tags are not supported; write `{name: value}` for `!name value`"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.count("")?;
        std::iter::from_fn(|| access.next_element_seed(self).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Value, A::Error> {
        self.count("")?;
        let mut map = Map::new();
        while let Some(key) = access.next_key_seed(Key(|key: &str| objection(key, &map)))? {
            self.count(&key)?;
            map.insert(key, access.next_value_seed(self)?);
        }
        Ok(map.into())
    }
}

fn objection(key: &str, earlier: &Map<String, Value>) -> Option<String> {
    if key == "<<" {
        return Some("`<<` merges are not supported; write the keys out".into());
    }
    let remedy = match key.matches(')').count() > key.matches('(').count() {
        true => "inside `{…}`, put a formula that has a comma in quotes",
        false => "keep one of the two",
    };
    earlier.contains_key(key).then(|| format!("duplicate key `{key}`; {remedy}"))
}

/// Reads a key, and fails on it if the function objects, so that the error has the key's place.
struct Key<F>(F);

impl<'de, F: FnOnce(&str) -> Option<String>> DeserializeSeed<'de> for Key<F> {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<F: FnOnce(&str) -> Option<String>> Visitor<'_> for Key<F> {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name as the key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<String, E> {
        self.0(key).map_or_else(|| Ok(key.into()), |objection| Err(E::custom(objection)))
    }
}

/// The line and column of the key or item at `path`, if `text` has one.
pub(crate) fn locate(text: &str, path: &[Step]) -> Option<(usize, usize)> {
    // serde_yaml tells a place only in an error, so the walk fails on purpose when it arrives.
    let document = serde_yaml::Deserializer::from_str(text).next()?;
    let place = Walk(path).deserialize(document).err()?.location()?;
    let start = (place.line(), place.column());
    let Some(Step::After(before)) = path.last() else { return Some(start) };
    within(text, start, before).or(Some(start))
}

/// The place that follows `before` in the text that is written from `start` on. YAML may quote and
/// fold it, so white space is not matched. An escape leaves no way to tell.
fn within(text: &str, start: (usize, usize), before: &str) -> Option<(usize, usize)> {
    let lines = text.lines().zip(1..).skip(start.0 - 1);
    let all = lines.flat_map(|(text, line)| {
        text.chars().chain(['\n']).zip(1..).map(move |(c, column)| (c, (line, column)))
    });
    let mut rest = all.skip(start.1 - 1).peekable();
    if rest.next_if(|(c, _)| *c == '&').is_some() {
        rest.find(|(c, _)| c.is_whitespace());
        while rest.next_if(|(c, _)| c.is_whitespace()).is_some() {}
    }
    if rest.next_if(|(c, _)| "|>".contains(*c)).is_some() {
        rest.find(|(c, _)| *c == '\n');
    } else {
        rest.next_if(|(c, _)| "'\"".contains(*c));
    }
    let mut last = None;
    for wanted in before.chars().filter(|c| !c.is_whitespace()) {
        last = Some(rest.find(|(c, _)| !c.is_whitespace()).filter(|(c, _)| *c == wanted)?.1);
    }
    match last {
        Some((line, column)) if !before.ends_with(char::is_whitespace) => Some((line, column + 1)),
        _ => rest.find(|(c, _)| !c.is_whitespace()).map(|(_, place)| place),
    }
}

struct Walk<'a>(&'a [Step]);

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("to walk on")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let [Step::Index(index), rest @ ..] = self.0 else { return Err(de::Error::custom("")) };
        for _ in 0..*index {
            access.next_element::<IgnoredAny>()?;
        }
        access.next_element_seed(Walk(rest)).map(drop)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let [Step::Key(wanted), rest @ ..] = self.0 else { return Err(de::Error::custom("")) };
        let arrived = |key: &str| (key == wanted && rest.is_empty()).then(String::new);
        while let Some(key) = access.next_key_seed(Key(arrived))? {
            if key == *wanted {
                access.next_value_seed(Walk(rest))?;
            } else {
                access.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
