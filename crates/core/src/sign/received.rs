//! JSON that we received, in its stable form and with each number's text kept.

use std::{borrow::Cow, fmt};

use serde::{Deserialize, Deserializer, de};
use serde_json::value::RawValue;

use super::{
    scan,
    stable_json::{key_order, write_list, write_string},
};
use crate::json::unquote;

/// The stable form of `raw`, whose depth the caller bounds.
///
/// serde_json gives a number's text only as a raw value, so going through it would parse the
/// innermost values once for each level around them. That would let a forger multiply our work.
pub(super) fn stable(raw: &RawValue) -> serde_json::Result<String> {
    let (mut tokens, mut out) = (Tokens(raw.get()), Vec::with_capacity(raw.get().len()));
    write(&mut out, tokens.next(), &mut tokens)?;
    Ok(String::from_utf8(out).unwrap_or_default())
}

/// Writes the value that begins with `token`.
fn write(out: &mut Vec<u8>, token: &str, rest: &mut Tokens<'_>) -> serde_json::Result<()> {
    match token {
        "[" => {
            out.push(b'[');
            let start = out.len();
            while let Some(item) = rest.next_inside() {
                if out.len() > start {
                    out.push(b',');
                }
                write(out, item, rest)?;
            }
            out.push(b']');
        }
        "{" => {
            let (start, mut members) = (out.len(), Vec::new());
            while let Some(key) = rest.next_inside() {
                let from = out.len() - start;
                write(out, rest.next(), rest)?;
                members.push((unquote(key)?, from..out.len() - start));
            }
            sort(&mut members)?;
            let values = out.split_off(start);
            write_list(out, *b"{}", members, |out, (key, value)| {
                write_string(out, &key);
                out.push(b':');
                out.extend_from_slice(&values[value]);
                Ok(())
            })?;
        }
        _ if token.starts_with('"') => write_string(out, &unquote(token)?),
        _ => out.extend_from_slice(token.as_bytes()),
    }
    Ok(())
}

/// The rest of a text that serde_json has passed as valid, so that nothing needs checking again.
struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    /// The next bracket, string or literal. It is empty at the end.
    fn next(&mut self) -> &'a str {
        let between = |byte: u8| matches!(byte, b',' | b':' | ..=b' ');
        let text = &self.0[self.0.bytes().take_while(|&byte| between(byte)).count()..];
        let length = match text.as_bytes() {
            [b'[' | b']' | b'{' | b'}', ..] => 1,
            [b'"', ..] => string_length(text.as_bytes()),
            bytes => bytes.iter().take_while(|&&b| !between(b) && b != b']' && b != b'}').count(),
        };
        let (token, rest) = text.split_at_checked(length).unwrap_or_default();
        self.0 = rest;
        token
    }

    /// The next token, unless it closes the array or object.
    fn next_inside(&mut self) -> Option<&'a str> {
        Some(self.next()).filter(|token| !matches!(*token, "]" | "}" | ""))
    }
}

/// Of the string literal with which `text` begins.
fn string_length(text: &[u8]) -> usize {
    let mut at = 1;
    while let Some(plain) = text.get(at..).and_then(scan::special) {
        at += plain + 1;
        if text[at - 1] == b'"' {
            break;
        }
        // Past what the backslash escapes.
        at += 1;
    }
    at
}

fn sort<T, E: de::Error>(members: &mut [(Cow<'_, str>, T)]) -> Result<(), E> {
    members.sort_unstable_by(|a, b| key_order(&a.0, &b.0));
    if members.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        return Err(E::custom("a key is repeated"));
    }
    Ok(())
}

/// An object's members, borrowed from its text and sorted. A repeated key is an error.
pub(super) struct Members<'a>(pub(super) Vec<(Cow<'a, str>, &'a RawValue)>);

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(MembersVisitor)
    }
}

struct MembersVisitor;

impl<'de> de::Visitor<'de> for MembersVisitor {
    type Value = Members<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Members<'de>, A::Error> {
        let mut members = Vec::with_capacity(16);
        while let Some((Key(key), value)) = map.next_entry()? {
            members.push((key, value));
        }
        sort(&mut members)?;
        Ok(Members(members))
    }
}
