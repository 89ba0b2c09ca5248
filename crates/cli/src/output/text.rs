//! Text from outside, made safe for a terminal, a JSON line or a shell.

use std::{borrow::Cow, fmt::Write};

use payloom::{Money, Timestamp, transport::reqwest::Url};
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
        return format!("{flag}{joint}{value}");
    }
    let quoted = value.chars().map(|c| match c {
        '\'' => r"'\''".to_owned(),
        // Printed as `escape` would, it would be pasted as other characters.
        _ if is_unprintable(c) => {
            let bytes: String = c.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect();
            format!(r#"'"$(printf '{bytes}')"'"#)
        }
        _ => c.to_string(),
    });
    format!("{flag}{joint}'{}'", quoted.collect::<String>())
}

/// The two options that give `money`.
pub(crate) fn money_options(money: Money) -> String {
    let text = money.to_string();
    let (value, currency) = text.split_once(' ').unwrap_or_default();
    format!("{} {}", option("--amount", value), option("--currency", currency))
}

/// A database's URL with no password, or `None` if there is no telling where its password is.
pub(crate) fn without_password(url: &str) -> Option<String> {
    if url.starts_with("sqlite:") {
        return Some(url.to_owned());
    }
    let mut parsed = Url::parse(url).ok()?;
    // A password with a bare `/`, `?`, `#` or `&` in it spills into the parts after it.
    let rest = [Some(parsed.path()), parsed.query()].into_iter().flatten().collect::<String>();
    let in_query = parsed.query_pairs().any(|(key, _)| key.to_lowercase().contains("password"));
    if in_query || rest.contains(['@', '\\']) || parsed.fragment().is_some() || !parsed.has_host() {
        return None;
    }
    if parsed.password().is_none() {
        return Some(url.to_owned());
    }
    parsed.set_password(None).ok()?;
    Some(parsed.into())
}

/// A time to the second, in a form that `--since` reads.
pub(crate) fn time(at: Timestamp) -> String {
    format!("{at:.0}")
}

/// The name that a library enum has in JSON.
pub(crate) fn name(value: &impl Serialize) -> String {
    json(value).trim_matches('"').to_owned()
}
