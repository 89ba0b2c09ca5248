//! Hands a tree to serde, forgiving quotes around numbers and following `env` and `file`.

use std::{env::VarError, path::Path};

use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

use super::{
    file,
    mistake::{Mistake, suggestion},
    node::{Node, Value},
};

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) node: &'a Node,
    /// What the paths of secret files are relative to.
    pub(super) folder: &'a Path,
}

impl<'a> Reader<'a> {
    fn child(self, node: &'a Node) -> Self {
        Self { node, ..self }
    }

    /// The value as text, if it is a scalar or refers to one.
    fn text(self) -> Result<Option<String>, Mistake> {
        match &self.node.value {
            Value::Text(text) | Value::Number(text) => Ok(Some(text.clone())),
            _ => self.referred(),
        }
    }

    fn referred(self) -> Result<Option<String>, Mistake> {
        let Ok([(key, Node { value: Value::Text(name), .. })]) =
            self.node.table().map(Vec::as_slice)
        else {
            return Ok(None);
        };
        match key.as_str() {
            "env" => variable(name).map(Some),
            "file" => secret_file(&self.folder.join(name)).map(Some),
            _ => Ok(None),
        }
    }

    fn number<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.text()? {
            Some(text) => visit_number(&text, visitor),
            None => de::Deserializer::deserialize_any(self, visitor),
        }
    }
}

fn variable(name: &str) -> Result<String, Mistake> {
    // A name that does not look like one may be the secret itself, pasted in the wrong place.
    let usual = name.bytes().all(|b| b.is_ascii_uppercase() || b.is_ascii_digit() || b == b'_');
    let shown = if usual {
        format!("the environment variable {name}")
    } else {
        "an environment variable".into()
    };
    std::env::var(name).map_err(|error| {
        Mistake::new(match error {
            VarError::NotPresent => format!("names {shown}, which is not set"),
            VarError::NotUnicode(_) => format!("names {shown}, which is not UTF-8"),
        })
    })
}

fn secret_file(path: &Path) -> Result<String, Mistake> {
    let text = file::read(path).map_err(|fault| {
        Mistake::new(format!("names the file {}, which {fault}", path.display()))
    })?;
    Ok(text.strip_suffix('\n').unwrap_or(&text).to_owned())
}

fn visit_number<'de, V: Visitor<'de>>(text: &str, visitor: V) -> Result<V::Value, Mistake> {
    let digits = text.trim().replace('_', "");
    match (digits.parse(), digits.parse(), digits.parse()) {
        (Ok(unsigned), ..) => visitor.visit_u64(unsigned),
        (_, Ok(signed), _) => visitor.visit_i64(signed),
        (.., Ok(fraction)) => visitor.visit_f64(fraction),
        _ => Err(de::Error::invalid_type(de::Unexpected::Other("text"), &visitor)),
    }
}

macro_rules! numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
            self.number(visitor)
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Mistake;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match &self.node.value {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(number) => visit_number(number, visitor),
            Value::Text(text) => visitor.visit_str(text),
            Value::List(items) => visitor.visit_seq(Items { parent: self, rest: items.iter() }),
            Value::Table(_) => match self.referred()? {
                Some(text) => visitor.visit_string(text),
                None => self.deserialize_map(visitor),
            },
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_map(Entries { parent: self, rest: self.node.table()? })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        self.deserialize_map(visitor)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match (self.text()?, self.node.table().map(Vec::as_slice)) {
            (Some(text), _) => visitor.visit_string(text),
            (None, Ok([(key, _)])) => Err(Mistake::new(format!(
                "has an unknown source; {}",
                suggestion(key, &["env", "file"])
            ))),
            (None, _) => self.deserialize_any(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        self.deserialize_string(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.text()?.and_then(|text| text.to_ascii_lowercase().parse().ok()) {
            Some(value) => visitor.visit_bool(value),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.node.value {
            Value::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mistake> {
        match (self.text()?, self.node.table()) {
            (Some(word), _) => visitor.visit_enum(word.into_deserializer()),
            (None, Ok(rest)) => visitor
                .visit_enum(de::value::MapAccessDeserializer::new(Entries { parent: self, rest })),
            (None, Err(_)) => Err(Mistake::new("must be text")),
        }
    }

    numbers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_f32
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_f64
    }

    serde::forward_to_deserialize_any! {
        char bytes byte_buf unit unit_struct seq tuple tuple_struct identifier ignored_any
    }
}

struct Items<'a> {
    parent: Reader<'a>,
    rest: std::slice::Iter<'a, Node>,
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Mistake;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mistake> {
        let Some(node) = self.rest.next() else { return Ok(None) };
        seed.deserialize(self.parent.child(node)).map(Some).map_err(|mistake| mistake.at(node.line))
    }
}

struct Entries<'a> {
    parent: Reader<'a>,
    rest: &'a [(String, Node)],
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Mistake;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mistake> {
        let Some((key, node)) = self.rest.first() else { return Ok(None) };
        let read: Result<_, Mistake> = seed.deserialize(key.as_str().into_deserializer());
        read.map(Some).map_err(|mistake| mistake.under(key, node.line))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mistake> {
        let (key, node) =
            self.rest.split_off_first().ok_or_else(|| Mistake::new("has no value"))?;
        seed.deserialize(self.parent.child(node)).map_err(|mistake| mistake.under(key, node.line))
    }
}
