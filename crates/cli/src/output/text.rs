//! Text from outside, made safe for a terminal, a JSON line or a shell.

use std::{borrow::Cow, fmt::Write};

use payloom::Timestamp;
use serde::Serialize;

/// C0 and C1 controls, and the marks that reorder or break a line or cannot be seen.
fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{206f}' | '\u{feff}'
        )
}

/// `text` on one line, with each unprintable character written as in JSON.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        match c {
            '\n' => escaped.push_str("\\n"),
            '\r' => escaped.push_str("\\r"),
            '\t' => escaped.push_str("\\t"),
            _ if is_unprintable(c) => drop(write!(escaped, "\\u{:04x}", u32::from(c))),
            _ => escaped.push(c),
        }
    }
    escaped.into()
}

/// One line of JSON. serde_json escapes only C0, and the rest read back the same when escaped.
pub(crate) fn json(value: &impl Serialize) -> String {
    let line = serde_json::to_string(value).expect("every output type has text keys");
    match escape(&line) {
        Cow::Borrowed(_) => line,
        Cow::Owned(escaped) => escaped,
    }
}

/// `flag` and `value` as a POSIX shell needs them.
pub(crate) fn option(flag: &str, value: &str) -> String {
    let joint = if value.starts_with('-') { '=' } else { ' ' };
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_./:@,+".contains(&byte);
    if !value.is_empty() && value.bytes().all(plain) {
        format!("{flag}{joint}{value}")
    } else {
        format!("{flag}{joint}'{}'", value.replace('\'', r"'\''"))
    }
}

/// A time to the second, in a form that `--since` reads.
pub(crate) fn time(at: Timestamp) -> String {
    format!("{at:.0}")
}

/// The name that a library enum has in JSON.
pub(crate) fn name(value: &impl Serialize) -> String {
    json(value).trim_matches('"').to_owned()
}
