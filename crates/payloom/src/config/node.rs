//! Configuration as a tree, whatever format it came in.

use std::fmt;

use serde::{Deserialize, Deserializer, de};

use super::mistake::Mistake;

pub(super) type Table = Vec<(String, Node)>;

/// What serde_json calls the one key of the table that stands for a number, when a program turns
/// on its `arbitrary_precision`.
const JSON_NUMBER: &str = "$serde_json::private::Number";

#[derive(Clone)]
pub(crate) struct Node {
    pub(super) line: Option<usize>,
    pub(super) value: Value,
}

#[derive(Clone)]
pub(super) enum Value {
    Null,
    Bool(bool),
    /// A number as it was written, so that it can also serve as an id.
    Number(String),
    Text(String),
    List(Vec<Node>),
    Table(Table),
}

impl Node {
    pub(super) fn table(&self) -> Result<&Table, Mistake> {
        match &self.value {
            Value::Table(table) => Ok(table),
            _ => Err(Mistake::new("must be a table")),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        self.table().ok()?.iter().find(|(other, _)| other == key).map(|(_, node)| node)
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue).map(|value| Self { line: None, value })
    }
}

struct AnyValue;

impl<'de> de::Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a setting")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Value, E> {
        Ok(Value::Bool(value))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Value, E> {
        Ok(Value::Number(value.to_string()))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Value, E> {
        Ok(Value::Number(value.to_string()))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Value, E> {
        Ok(Value::Number(format!("{value:?}")))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        Ok(Value::Text(value.to_owned()))
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| list.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Value::List)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let table: Table =
            std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>()?;
        Ok(match table.as_slice() {
            [(key, Node { value: Value::Text(number), .. })] if key == JSON_NUMBER => {
                Value::Number(number.clone())
            }
            _ => Value::Table(table),
        })
    }
}
