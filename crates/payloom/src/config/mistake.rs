//! A mistake in configuration: where it is and what to do, and never the value itself.

use std::{fmt, path::Path};

use payloom_core::{Error, ErrorKind};
use serde::de;

/// Below this likeness, a guess would mislead more than a list helps.
const ALIKE: f64 = 0.8;

const UNKNOWN_KEY: &str = "is not a known key";

#[derive(Debug, thiserror::Error)]
#[error("{fault}")]
pub(super) struct Mistake {
    /// The keys that lead to it, outermost first.
    path: Vec<String>,
    line: Option<usize>,
    /// Finishes a sentence that begins with the key.
    fault: String,
}

impl Mistake {
    pub(super) fn new(fault: impl Into<String>) -> Self {
        Self { path: Vec::new(), line: None, fault: fault.into() }
    }

    /// Notes the line, unless a nearer one is known.
    pub(super) fn at(mut self, line: Option<usize>) -> Self {
        self.line = self.line.or(line);
        self
    }

    /// Notes that the mistake is inside `key`, which is on `line`.
    pub(super) fn under(mut self, key: &str, line: Option<usize>) -> Self {
        self.path.insert(0, key.to_owned());
        self.at(line)
    }

    /// Suggests `key` for an unknown one that is close to it, where the reader did not know `key`.
    pub(super) fn or_misspelling_of(mut self, key: &str) -> Self {
        if let [written] = self.path.as_slice()
            && self.fault.starts_with(UNKNOWN_KEY)
            && strsim::osa_distance(&written.to_lowercase(), key) <= 2
        {
            self.fault = format!("{UNKNOWN_KEY}; {}", suggestion(written, &[key]));
        }
        self
    }

    pub(super) fn into_error(self, file: Option<&Path>) -> Error {
        let key = self.path.join(".");
        let error = if key.is_empty() {
            Error::new(ErrorKind::Config, format!("the configuration {}", self.fault))
        } else {
            Error::config(&key, self.fault)
        };
        located(error, file, self.line)
    }
}

pub(super) fn located(error: Error, file: Option<&Path>, line: Option<usize>) -> Error {
    match (file.map(Path::display), line) {
        (Some(file), Some(line)) => error.with_context(format_args!("{file}, line {line}")),
        (Some(file), None) => error.with_context(file),
        (None, Some(line)) => error.with_context(format_args!("line {line}")),
        (None, None) => error,
    }
}

/// The word among `known` that `written` was probably meant to be, or else all of them.
pub(crate) fn suggestion(written: &str, known: &[&str]) -> String {
    let written = written.to_lowercase();
    let likeness = known.iter().map(|word| (strsim::jaro_winkler(&written, word), word));
    match likeness.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((likeness, nearest)) if likeness >= ALIKE => format!("the nearest is `{nearest}`"),
        Some(_) => format!("the choices are `{}`", known.join("`, `")),
        None => "there are none".to_owned(),
    }
}

/// serde's own messages quote the value, which may be a secret under the wrong key.
impl de::Error for Mistake {
    fn custom<T: fmt::Display>(message: T) -> Self {
        let message = message.to_string();
        // One of our types may name its usual field, and the real key is about to be put there.
        let named = message.strip_prefix('`').and_then(|rest| rest.split_once("` "));
        Self::new(named.map_or(message.as_str(), |(_, fault)| fault))
    }

    fn invalid_type(_: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let expected = expected.to_string();
        Self::new(match expected.as_str() {
            "u8" | "u16" | "u32" | "u64" | "usize" => {
                "must be a whole number, 0 or more, within range".into()
            }
            "i8" | "i16" | "i32" | "i64" => "must be a whole number within range".into(),
            "a string" => "must be text".into(),
            "a boolean" => "must be true or false".into(),
            "a sequence" => "must be a list".into(),
            other if other == "a map" || other.starts_with("struct ") => "must be a table".into(),
            other => format!("must be {other}"),
        })
    }

    fn invalid_value(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn unknown_variant(written: &str, known: &'static [&'static str]) -> Self {
        Self::new(format!("is not a known value; {}", suggestion(written, known)))
    }

    fn unknown_field(written: &str, known: &'static [&'static str]) -> Self {
        Self::new(format!("{UNKNOWN_KEY}; {}", suggestion(written, known)))
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new("is missing").under(key, None)
    }
}
