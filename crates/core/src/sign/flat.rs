//! A short cut through the usual callback: one JSON object with no nesting and no escapes.
//!
//! It never refuses a body. Whatever it does not recognise goes to serde_json, which has the last
//! word, and a property test holds the two to the same result.

use super::{scan, stable_json::key_order};

/// Each key with its value's text, sorted, if `json` is such an object and repeats no key.
pub(super) fn members(json: &str) -> Option<Vec<(&str, Option<&str>)>> {
    let mut members = Vec::with_capacity(16);
    let mut rest = after(json, '{')?;
    loop {
        let (key, tail) = string(after(rest, '"')?)?;
        let start = after(tail, ':')?;
        let quoted = after(start, '"');
        let (value, tail) = quoted.map_or_else(|| literal(trim(start)), string)?;
        members.push((key, (quoted.is_some() || value != "null").then_some(value)));
        match after(tail, ',') {
            Some(more) => rest = more,
            None if trim(after(tail, '}')?).is_empty() => break,
            None => return None,
        }
    }
    members.sort_unstable_by(|a, b| key_order(a.0, b.0));
    members.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(members)
}

/// What follows `mark`, if that comes next but for white space.
#[inline]
fn after(text: &str, mark: char) -> Option<&str> {
    text.strip_prefix(mark).or_else(|| trim(text).strip_prefix(mark))
}

/// JSON's white space is less than Rust's.
fn trim(text: &str) -> &str {
    &text[text.bytes().take_while(|b| matches!(b, b' ' | b'\t' | b'\n' | b'\r')).count()..]
}

/// Splits at the quote that closes a string.
#[inline(always)]
fn string(text: &str) -> Option<(&str, &str)> {
    let (content, rest) = text.split_at(scan::special(text)?);
    Some((content, rest.strip_prefix('"')?))
}

/// Splits after `null`, a boolean, or a number with no sign or exponent.
fn literal(text: &str) -> Option<(&str, &str)> {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let end = match digits(text) {
        0 => ["null", "true", "false"].into_iter().find(|word| text.starts_with(word))?.len(),
        2.. if text.starts_with('0') => return None,
        whole => match text[whole..].strip_prefix('.').map(digits) {
            None => whole,
            Some(0) => return None,
            Some(places) => whole + 1 + places,
        },
    };
    Some(text.split_at(end))
}
