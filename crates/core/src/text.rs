//! Rules for text that comes from outside.

use std::fmt;

use crate::{Error, Result, limits::IDENTIFIER_CHARS, printable::is_unprintable};

/// Refuses an identifier that would be ambiguous in a request, a log or a database.
pub(crate) fn identifier(field: &str, value: impl Into<String>) -> Result<String> {
    line(field, value.into(), IDENTIFIER_CHARS)
}

/// As [`identifier`], for text of up to `most` characters.
pub(crate) fn line(field: &str, value: String, most: usize) -> Result<String> {
    let fault = if value.is_empty() {
        "is empty".to_owned()
    } else if value.trim() != value {
        "begins or ends with white space".to_owned()
    } else if value.chars().any(is_unprintable) {
        "contains a control character".to_owned()
    } else if value.chars().count() > most {
        format!("is longer than {most} characters")
    } else {
        return Ok(value);
    };
    Err(Error::invalid_request(field, fault))
}

/// `body` after its byte-order marks. A PHP server sends one for each source file that has one.
pub(crate) fn unmarked(mut body: &[u8]) -> &[u8] {
    while let Some(rest) = body.trim_ascii_start().strip_prefix("\u{feff}".as_bytes()) {
        body = rest;
    }
    body
}

/// Stands in for a private value in `Debug` output.
pub(crate) struct Redacted;

impl fmt::Debug for Redacted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<redacted>")
    }
}

/// Shows whether a private value is present, and nothing of it.
pub(crate) fn redacted<T>(value: &Option<T>) -> Option<Redacted> {
    value.as_ref().map(|_| Redacted)
}
