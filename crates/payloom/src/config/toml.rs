//! TOML text to a tree that remembers its lines.

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{
    file::line_at,
    mistake::Mistake,
    node::{Node, Table, Value},
};

pub(super) fn parse(text: &str) -> Result<Node, Mistake> {
    let root = DeTable::parse(text).map_err(|error| syntax(text, &error))?;
    let source = Source { text, newlines: text.match_indices('\n').map(|(at, _)| at).collect() };
    Ok(Node { line: None, value: Value::Table(source.table(root.get_ref())) })
}

struct Source<'a> {
    text: &'a str,
    newlines: Vec<usize>,
}

impl Source<'_> {
    fn table(&self, table: &DeTable<'_>) -> Table {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let entry = |(key, value): (&Spanned<toml::de::DeString<'_>>, _)| {
            (key.get_ref().to_string(), self.node(key.span().start, value))
        };
        entries.into_iter().map(entry).collect()
    }

    fn node(&self, offset: usize, value: &Spanned<DeValue<'_>>) -> Node {
        let written = || self.text.get(value.span()).unwrap_or_default().to_owned();
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) => Value::Number(written()),
            DeValue::Datetime(_) => Value::Text(written()),
            DeValue::Boolean(value) => Value::Bool(*value),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| self.node(item.span().start, item)).collect())
            }
            DeValue::Table(table) => Value::Table(self.table(table)),
        };
        Node { line: Some(1 + self.newlines.partition_point(|&newline| newline < offset)), value }
    }
}

/// The parser's `Display` quotes the line, secret and all, so only its message is used.
fn syntax(text: &str, error: &toml::de::Error) -> Mistake {
    let line = error.span().map(|span| line_at(text.as_bytes(), span.start));
    let written = line.and_then(|line| text.lines().nth(line - 1)).unwrap_or_default();
    let hint = if written.contains(['“', '”', '‘', '’']) {
        "; use straight quotes, not curly ones"
    } else if written.starts_with("```") {
        "; take out the lines of the Markdown code fence"
    } else if written.contains('\u{a0}') {
        "; the line has a no-break space in it"
    } else if written.contains('\\') {
        "; put text with a backslash, such as a Windows path, in 'single quotes'"
    } else if written.contains('=') && !written.contains(['"', '\'']) {
        "; put text in \"quotes\""
    } else {
        ""
    };
    let mistake = Mistake::new(format!("is not valid TOML: {}{hint}", error.message())).at(line);
    match key(written) {
        Some(key) => mistake.under(key, line),
        None => mistake,
    }
}

/// The key that `line` sets, if it cannot be a stray piece of a secret, such as base64 before `=`.
fn key(line: &str) -> Option<&str> {
    let (key, value) = line.split_once('=')?;
    let (key, value) = (key.trim(), value.trim_matches(['=', '"', '\'', ' ']));
    let plain = key.bytes().all(|b| b.is_ascii_lowercase() || b == b'_' || b == b'.');
    (plain && (1..=32).contains(&key.len()) && !value.is_empty()).then_some(key)
}
