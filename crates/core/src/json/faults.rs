//! Words for a text that cannot be read.

use serde::de;
use serde_json::Error;
use serde_path_to_error::Path;

use crate::text::unmarked;

/// What `body` is, if it is plainly not JSON in UTF-8. The words finish the sentence "the body …".
///
/// ```
/// use payloom_core::json::not_json;
///
/// assert_eq!(not_json(b"<html><h1>Bad gateway</h1></html>"), Some("is an HTML page"));
/// assert_eq!(not_json(br#"{"cut": "sho"#), None);
/// ```
pub fn not_json(body: &[u8]) -> Option<&'static str> {
    let is_utf8 = str::from_utf8(body).is_ok();
    let text = unmarked(body).trim_ascii();
    let has =
        |tag: &[u8]| text.windows(tag.len()).take(1024).any(|part| part.eq_ignore_ascii_case(tag));
    let is_page = || [&b"html"[..], b"<body", b"<h1", b"<br"].into_iter().any(has);
    Some(match (body, text) {
        ([0x1F, 0x8B, ..], _) => "is compressed with gzip",
        ([0x78, 0x01 | 0x5E | 0x9C | 0xDA, ..], _) if !is_utf8 => "is compressed with deflate",
        ([0x28, 0xB5, 0x2F, 0xFD, ..], _) => "is compressed with zstd",
        ([0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..], _) => "is in UTF-32, not in UTF-8",
        (
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=0x7F, 0, _, 0, ..] | [0, 1..=0x7F, 0, ..],
            _,
        ) => "is in UTF-16, not in UTF-8",
        (_, []) => "is empty",
        (_, [b'<', ..]) if is_page() => "is an HTML page",
        (_, [b'<', ..]) => "is XML",
        (_, [b'{' | b'[', ..]) if !is_utf8 => "is in another charset, not in UTF-8",
        _ if !is_utf8 => "is not UTF-8 text, and may be compressed, as with brotli",
        _ if is_form(text) => "is a URL-encoded form",
        _ => return None,
    })
}

fn is_form(text: &[u8]) -> bool {
    let in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.%".contains(byte);
    let name = text.iter().take_while(in_name).count();
    name > 0 && text.get(name) == Some(&b'=') && !text.contains(&b' ')
}

/// `fault` with the field's path before it, and without the value that serde quotes.
pub(super) fn at_field(path: Option<&Path>, fault: &Error) -> Error {
    let words = without_value(&fault.to_string());
    // serde_json takes the line and column back out of these words.
    de::Error::custom(match path.filter(|path| path.iter().len() > 0) {
        Some(path) => match words.strip_prefix('`').and_then(|rest| rest.split_once("`: ")) {
            // The value was parsed apart, and its own error has the rest of the path.
            Some((inner, words)) if inner.starts_with('[') => format!("`{path}{inner}`: {words}"),
            Some((inner, words)) => format!("`{path}.{inner}`: {words}"),
            None => format!("`{path}`: {words}"),
        },
        None => words,
    })
}

fn without_value(words: &str) -> String {
    let quotes = ["invalid type: ", "invalid value: ", "unknown variant "];
    match words.rsplit_once(", expected ") {
        Some((seen, expected)) if quotes.iter().any(|start| seen.starts_with(start)) => {
            let kind = seen.split(['"', '`']).next().unwrap_or_default();
            format!("{}, expected {expected}", kind.trim_end())
        }
        _ => words.to_owned(),
    }
}

/// The words of an error in a value that was parsed apart, whose position would mislead.
pub(super) fn without_position(fault: &Error) -> String {
    let (words, end) =
        (fault.to_string(), format!(" at line {} column {}", fault.line(), fault.column()));
    words.strip_suffix(&end).unwrap_or(&words).to_owned()
}
