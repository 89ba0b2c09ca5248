//! Finding and changing fields in a body's text, leaving every other byte as it was.

use std::{collections::BTreeMap, ops::Range};

use serde_json::value::RawValue;
use url::form_urlencoded;

/// A name, and where its value stands in the text.
pub(crate) type Place = (String, Range<usize>);

/// Every value in a JSON object or array, containers too, by its dotted path.
pub(crate) fn json_values(text: &str) -> Option<Vec<Place>> {
    let root: &RawValue = serde_json::from_str(text).ok()?;
    let (mut places, mut open) = (Vec::new(), vec![(String::new(), root.get())]);
    while let Some((path, raw)) = open.pop() {
        let object = serde_json::from_str::<BTreeMap<String, &RawValue>>(raw).unwrap_or_default();
        let array = serde_json::from_str::<Vec<&RawValue>>(raw).unwrap_or_default();
        let items = array.into_iter().enumerate().map(|(index, item)| (index.to_string(), item));
        for (key, value) in object.into_iter().chain(items) {
            open.push((if path.is_empty() { key } else { format!("{path}.{key}") }, value.get()));
        }
        places.push((path, within(text, raw)));
    }
    root.get().starts_with(['{', '[']).then_some(places)
}

fn within(text: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

fn form_values(text: &str) -> Option<Vec<Place>> {
    let place = |pair: &str| {
        let (name, _) = form_urlencoded::parse(pair.as_bytes()).next()?;
        Some((name.into_owned(), within(text, pair.split_once('=')?.1)))
    };
    if text.contains(['<', ' ', '\n']) { None } else { text.split('&').map(place).collect() }
}

/// Each stretch of the characters that hex and base64 are written in.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = (&str, Range<usize>)> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && !"+/_-".contains(c))
        .filter(|token| !token.is_empty())
        .map(|token| (token, within(text, token)))
}

/// For each field of `text`, its name and the whole text with that field alone changed.
pub(crate) fn each_altered(text: &str) -> Vec<(String, String)> {
    let json = json_values(text);
    let is_json = json.is_some();
    let places = json.or_else(|| form_values(text));
    let places = places.unwrap_or_else(|| tokens(text).map(|(t, at)| (t.to_owned(), at)).collect());
    let alter = |(name, at): Place| {
        let value = match &text[at.clone()] {
            value if !is_json => altered(value),
            value if value.starts_with(['{', '[']) => return None,
            "true" => "false".to_owned(),
            "false" | "null" => "true".to_owned(),
            value => match serde_json::from_str::<String>(value) {
                Ok(inner) => serde_json::Value::from(altered(&inner)).to_string(),
                Err(_) => altered(value),
            },
        };
        Some((name, spliced(text, at, &value)))
    };
    places.into_iter().filter_map(alter).collect()
}

/// `value` with one character changed, so that a number, hex or base64 stays well formed.
pub(crate) fn altered(value: &str) -> String {
    let places: Vec<_> = value.match_indices(|c: char| c.is_ascii_alphanumeric()).collect();
    // A time must stay recent, and the last character of base64 has bits that mean nothing.
    let is_number = value.bytes().all(|b| b.is_ascii_digit());
    let index = if is_number { places.len().saturating_sub(1) } else { places.len() / 2 };
    let Some(&(at, old)) = places.get(index) else { return format!("{value}x") };
    let new = match old {
        "1" => "2",
        "a" => "b",
        "A" => "B",
        _ if old.starts_with(|c: char| c.is_ascii_digit()) => "1",
        _ if old.starts_with(|c: char| c.is_ascii_lowercase()) => "a",
        _ => "A",
    };
    spliced(value, at..at + 1, new)
}

pub(crate) fn spliced(text: &str, at: Range<usize>, new: &str) -> String {
    [&text[..at.start], new, &text[at.end..]].concat()
}

/// `text` with a field that no provider knows, in the form or in every JSON object.
pub(crate) fn extended(text: &str, value: &str) -> Option<String> {
    let Some(values) = json_values(text) else {
        return form_values(text).map(|_| format!("{text}&added_later={value}"));
    };
    let mut starts: Vec<usize> = values.into_iter().map(|(_, at)| at.start).collect();
    starts.retain(|&start| text[start..].starts_with('{'));
    starts.sort_unstable();
    let mut text = text.to_owned();
    for start in starts.into_iter().rev() {
        let comma = if text[start + 1..].trim_start().starts_with('}') { "" } else { "," };
        text.insert_str(start + 1, &format!(r#""added_later":"{value}"{comma}"#));
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bodies(text: &str) -> Vec<String> {
        let mut bodies = each_altered(text);
        bodies.sort();
        bodies.into_iter().map(|(name, body)| format!("{name} {body}")).collect()
    }

    #[test]
    fn each_field_is_altered_alone() {
        let expected = [
            r#"a.0 {"a": [11, ""], "b": {"c": null}}"#,
            r#"a.1 {"a": [10, "x"], "b": {"c": null}}"#,
            r#"b.c {"a": [10, ""], "b": {"c": true}}"#,
        ];
        assert_eq!(bodies(r#"{"a": [10, ""], "b": {"c": null}}"#), expected);
        assert_eq!(bodies("a=PHP&b="), ["a a=PAP&b=", "b a=PHP&b=x"]);
        assert_eq!(bodies("<n>5</n>")[1], "5 <n>1</n>");
    }

    #[test]
    fn a_new_field_goes_into_every_object() {
        let expected = r#"{"added_later":"x","a":[{"added_later":"x"}],"b":"{"}"#;
        assert_eq!(extended(r#"{"a":[{}],"b":"{"}"#, "x").unwrap(), expected);
        assert_eq!(extended("a=1", "x").unwrap(), "a=1&added_later=x");
        assert_eq!(extended("<a b=\"1\"/>", "x"), None);
    }
}
