//! A body on standard input, and the marks that saving it may have left.

use std::io::{self, IsTerminal, Read};

use payloom::diagnostics::{Diagnostics, SignInput};
use serde::de::IgnoredAny;

use crate::{
    failure::{Failure, Result},
    output::Output,
};

/// Reads standard input, and stops one byte past `limit`.
pub(crate) fn read(limit: usize, out: &mut Output) -> Result<Vec<u8>> {
    if io::stdin().is_terminal() {
        out.note("reading the body from the terminal; end it with Ctrl-D");
    }
    let mut body = Vec::new();
    let read = io::stdin().take(limit as u64 + 1).read_to_end(&mut body);
    read.map_err(|error| Failure::usage(format!("cannot read standard input: {error}")))?;
    Ok(body)
}

/// Whether the rule signs a body's bytes. Otherwise it signs its fields, which are the same
/// however the body was saved.
pub(crate) fn bytes_are_signed(rule: &dyn Diagnostics) -> bool {
    let Ok(plain) = rule.sign(&SignInput::new(b"{}")) else { return false };
    let mut padded = SignInput::new(b"{} ");
    padded.timestamp = plain.timestamp;
    rule.sign(&padded).is_ok_and(|padded| padded.signature != plain.signature)
}

/// The body with one more of an editor's or shell's changes undone.
pub(crate) struct Undone {
    /// Finishes the sentence "the body …".
    pub(crate) mark: &'static str,
    pub(crate) body: Vec<u8>,
}

/// The body in plain UTF-8, if it is in UTF-16 or has a byte-order mark.
pub(crate) fn decoded(body: &[u8]) -> Option<Undone> {
    let unit = match body {
        [0xEF, 0xBB, 0xBF, rest @ ..] => {
            return Some(Undone { mark: "begins with a byte-order mark", body: rest.to_vec() });
        }
        // With no mark, the zero half of the first ASCII character gives UTF-16 away.
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => u16::from_be_bytes,
        _ => return None,
    };
    let (pairs, []) = body.as_chunks() else { return None };
    let text: String = char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<std::result::Result<_, _>>()
        .ok()?;
    Some(Undone { mark: "is in UTF-16", body: text.trim_start_matches('\u{feff}').into() })
}

/// Undoes each change in turn: the encoding, the line ends, then the final newline.
pub(crate) fn undo_saving(body: &[u8]) -> Vec<Undone> {
    let mut steps: Vec<Undone> = decoded(body).into_iter().collect();
    let Ok(text) = str::from_utf8(steps.last().map_or(body, |step| &step.body)) else {
        return steps;
    };
    let (had_crlf, text) = (text.contains("\r\n"), text.replace("\r\n", "\n"));
    if had_crlf {
        steps.push(Undone { mark: "has CRLF line ends", body: text.clone().into() });
    }
    if text.ends_with(['\n', '\r']) {
        let body = text.trim_end_matches(['\n', '\r']).into();
        steps.push(Undone { mark: "ends with a newline", body });
    }
    steps
}

/// What is between the fences, if the body was copied from Markdown with them.
fn unfenced(body: &[u8]) -> Option<Undone> {
    let inside = str::from_utf8(body).ok()?.trim().strip_prefix("```")?.strip_suffix("```")?;
    let (_language, text) = inside.split_once('\n')?;
    Some(Undone { mark: "is in a Markdown code fence", body: text.trim_end().into() })
}

/// As [`undo_saving`], and then takes out the fence and indentation that a viewer may have put in.
pub(crate) fn undo_saving_and_layout(body: &[u8]) -> Vec<Undone> {
    let mut steps = undo_saving(body);
    steps.extend(unfenced(steps.last().map_or(body, |step| &step.body)));
    let saved = steps.last().map_or(body, |step| &step.body);
    if saved.contains(&b'\n') && is_json(saved) {
        steps.push(Undone { mark: "is laid out on several lines", body: compact(saved) });
    }
    steps
}

pub(crate) fn is_json(body: &[u8]) -> bool {
    str::from_utf8(body).is_ok_and(|text| serde_json::from_str::<IgnoredAny>(text).is_ok())
}

/// Drops the white space between tokens. A parser would also change key order and numbers.
fn compact(json: &[u8]) -> Vec<u8> {
    let (mut in_string, mut escaped) = (false, false);
    let matters = |&byte: &u8| {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        in_string || !byte.is_ascii_whitespace()
    };
    json.iter().copied().filter(matters).collect()
}

/// Finishes the sentence "the body …" with the marks of all `steps`.
pub(crate) fn marks(steps: &[Undone]) -> String {
    steps.iter().map(|step| step.mark).collect::<Vec<_>>().join(" and ")
}

/// `body` for a rule that reads its fields, with a note of what had to be undone, or is amiss.
pub(crate) fn as_utf8(mut body: Vec<u8>, out: &mut Output) -> Vec<u8> {
    for undo in [decoded, unfenced] {
        let Some(undone) = undo(&body) else { continue };
        out.note(&format!(
            "the body {}. Its fields were read all the same; send it as plain JSON in UTF-8",
            undone.mark
        ));
        body = undone.body;
    }
    match body.trim_ascii() {
        [] => out.note("the body is empty. It is read from standard input, as in `< body.json`"),
        [b'/', b'/' | b'*', ..] | [b'#', ..] => {
            out.note("the body begins with a comment, which JSON does not allow");
        }
        _ => {}
    }
    body
}
