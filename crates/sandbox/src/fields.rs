//! Reads the fields of a JSON request, naming the one that is wrong.

use serde_json::{Map, Value};

use crate::error::Error;

/// What is wrong with a request. Each provider wraps it in its own envelope.
#[derive(Debug)]
pub(crate) struct Invalid(pub String);

impl Invalid {
    pub(crate) fn field(name: &str, why: &str) -> Self {
        Self(format!("\"{name}\" {why}"))
    }
}

impl From<Error> for Invalid {
    fn from(error: Error) -> Self {
        Self(error.to_string())
    }
}

pub(crate) fn parse(body: &[u8]) -> Result<Map<String, Value>, Invalid> {
    serde_json::from_slice(body).map_err(|error| Invalid(format!("not a JSON object: {error}")))
}

/// A `null` field counts as absent.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fields<'a>(pub &'a Map<String, Value>);

impl<'a> Fields<'a> {
    pub(crate) fn get(self, name: &str) -> Option<&'a Value> {
        self.0.get(name).filter(|value| !value.is_null())
    }

    fn typed<T>(
        self,
        name: &str,
        expected: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Invalid> {
        let wrong = || Invalid::field(name, &format!("must be {expected}"));
        self.get(name).map(|value| read(value).ok_or_else(wrong)).transpose()
    }

    pub(crate) fn optional_text(self, name: &str) -> Result<Option<&'a str>, Invalid> {
        self.typed(name, "a string", Value::as_str)
    }

    pub(crate) fn optional_integer(self, name: &str) -> Result<Option<i64>, Invalid> {
        self.typed(name, "an integer", Value::as_i64)
    }

    pub(crate) fn optional_object(self, name: &str) -> Result<Option<Self>, Invalid> {
        self.typed(name, "an object", |value| value.as_object().map(Self))
    }

    pub(crate) fn text(self, name: &str) -> Result<&'a str, Invalid> {
        match required(name, self.optional_text(name)?)? {
            "" => Err(Invalid::field(name, "is not allowed to be empty")),
            text => Ok(text),
        }
    }

    pub(crate) fn integer(self, name: &str) -> Result<i64, Invalid> {
        required(name, self.optional_integer(name)?)
    }

    pub(crate) fn object(self, name: &str) -> Result<Self, Invalid> {
        required(name, self.optional_object(name)?)
    }
}

fn required<T>(name: &str, value: Option<T>) -> Result<T, Invalid> {
    value.ok_or_else(|| Invalid::field(name, "is required"))
}
