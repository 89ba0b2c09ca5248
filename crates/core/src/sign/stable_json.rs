//! JSON as JavaScript's `JSON.stringify` writes it, with keys sorted at every depth.

use std::cmp::Ordering;

use serde_json::{Map, Value};

use super::scan;
use crate::{Error, Result, json::too_deep, limits::JSON_DEPTH};

/// The largest integer that JavaScript holds exactly, 2^53 − 1.
const SAFE_INTEGER: u64 = (1 << 53) - 1;

/// Orders keys as JavaScript does, by UTF-16 code unit.
#[inline(always)]
pub(super) fn key_order(a: &str, b: &str) -> Ordering {
    // Most keys differ in their first letter.
    if let (Some(a @ ..0x80), Some(b)) = (a.as_bytes().first(), b.as_bytes().first())
        && a != b
    {
        return a.cmp(b);
    }
    // UTF-8 bytes sort the same way, except that characters beyond U+FFFF (lead byte 0xF0 and
    // up) belong before U+E000 to U+FFFF (lead bytes 0xEE and 0xEF).
    match a.bytes().zip(b.bytes()).find(|(a, b)| a != b) {
        None => a.len().cmp(&b.len()),
        Some((a, b)) if a >= 0xEE && b >= 0xEE && (a >= 0xF0) != (b >= 0xF0) => b.cmp(&a),
        Some((a, b)) => a.cmp(&b),
    }
}

#[inline(always)]
pub(super) fn write_string(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    write_escaped(out, text);
    out.push(b'"');
}

/// What stands between a string's quotes.
#[inline(always)]
pub(super) fn write_escaped(out: &mut Vec<u8>, text: &str) {
    /// serde_json escapes exactly the characters that `JSON.stringify` does, in the same way.
    #[cold]
    fn escape(out: &mut Vec<u8>, text: &str) {
        let quoted = Value::from(text).to_string();
        out.extend_from_slice(&quoted.as_bytes()[1..quoted.len() - 1]);
    }
    match scan::special(text.as_bytes()) {
        None => out.extend_from_slice(text.as_bytes()),
        Some(_) => escape(out, text),
    }
}

pub(super) fn write_list<T, E>(
    out: &mut Vec<u8>,
    [open, close]: [u8; 2],
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut Vec<u8>, T) -> Result<(), E>,
) -> Result<(), E> {
    out.push(open);
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write(out, item)?;
    }
    out.push(close);
    Ok(())
}

/// A value of ours that cannot be signed, and the path to it, innermost step first.
pub(super) struct Unsignable {
    path: Vec<String>,
    fault: String,
}

impl Unsignable {
    fn new(fault: impl Into<String>) -> Self {
        Self { path: Vec::new(), fault: fault.into() }
    }

    fn under(mut self, step: String) -> Self {
        self.path.push(step);
        self
    }

    pub(super) fn in_field(self, key: &str) -> Error {
        let path: String = self.path.into_iter().rev().collect();
        Error::invalid_request(&format!("{key}{path}"), self.fault)
    }
}

pub(super) fn write_integer(out: &mut Vec<u8>, number: Option<i64>) -> Result<(), Unsignable> {
    let number =
        number.filter(|number| number.unsigned_abs() <= SAFE_INTEGER).ok_or_else(|| {
            Unsignable::new(
                "is not a whole number within ±(2^53 − 1), so the provider could read it \
             differently: send it as a string",
            )
        })?;
    let _ = serde_json::to_writer(out, &number);
    Ok(())
}

/// Writes a value that we are about to send. `depth` counts the containers around it.
pub(super) fn write_value(
    out: &mut Vec<u8>,
    value: &Value,
    depth: usize,
) -> Result<(), Unsignable> {
    match value {
        Value::Null => out.extend_from_slice(b"null"),
        Value::Bool(true) => out.extend_from_slice(b"true"),
        Value::Bool(false) => out.extend_from_slice(b"false"),
        Value::Number(number) => write_integer(out, number.as_i64())?,
        Value::String(text) => write_string(out, text),
        Value::Array(_) | Value::Object(_) if depth >= JSON_DEPTH => {
            return Err(Unsignable::new(too_deep()));
        }
        Value::Array(items) => {
            write_list(out, *b"[]", items.iter().enumerate(), |out, (at, item)| {
                write_value(out, item, depth + 1).map_err(|fault| fault.under(format!("[{at}]")))
            })?
        }
        Value::Object(object) => write_object(out, object, depth)?,
    }
    Ok(())
}

pub(super) fn write_object(
    out: &mut Vec<u8>,
    object: &Map<String, Value>,
    depth: usize,
) -> Result<(), Unsignable> {
    let members = object.iter().map(|(key, value)| (key.as_str(), value));
    write_members(out, members.collect(), |out, value| write_value(out, value, depth + 1))
}

/// Writes a top-level field's `object` as if the strings `more` were in its member `name`.
pub(super) fn write_merged<'a>(
    out: &mut Vec<u8>,
    object: &'a Map<String, Value>,
    name: &str,
    more: impl Iterator<Item = (&'a str, &'a str)> + Clone,
) -> Result<(), Unsignable> {
    enum Source<'a> {
        Own(&'a Value),
        Added(&'a str),
    }
    let refuse = |fault: &str, path: String| Err(Unsignable::new(fault).under(path));
    let mut inner: Vec<_> = more.clone().map(|(key, text)| (key, Source::Added(text))).collect();
    match object.get(name) {
        None => {}
        Some(Value::Object(own)) => {
            for (key, value) in own {
                match more.clone().find(|(added, _)| added == key) {
                    None => inner.push((key, Source::Own(value))),
                    Some((_, text)) if value == text => {}
                    Some(_) => {
                        return refuse("is given twice, differently", format!(".{name}.{key}"));
                    }
                }
            }
        }
        Some(_) => return refuse("must be an object", format!(".{name}")),
    }
    let others = object.iter().filter(|(key, _)| *key != name);
    let outer = others.map(|(key, value)| (key.as_str(), Some(value))).chain([(name, None)]);
    write_members(out, outer.collect(), |out, value| match value {
        Some(value) => write_value(out, value, 2),
        None => write_members(out, std::mem::take(&mut inner), |out, source| match source {
            Source::Own(value) => write_value(out, value, 3),
            Source::Added(text) => {
                write_string(out, text);
                Ok(())
            }
        }),
    })
}

fn write_members<T>(
    out: &mut Vec<u8>,
    mut members: Vec<(&str, T)>,
    mut write: impl FnMut(&mut Vec<u8>, T) -> Result<(), Unsignable>,
) -> Result<(), Unsignable> {
    members.sort_unstable_by(|a, b| key_order(a.0, b.0));
    write_list(out, *b"{}", members, |out, (key, value)| {
        write_string(out, key);
        out.push(b':');
        write(out, value).map_err(|fault| fault.under(format!(".{key}")))
    })
}
