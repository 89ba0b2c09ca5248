//! Text from outside, cut down for a message.

/// Control characters, and the marks that reorder or break a line of text on screen.
pub(crate) fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// The start of `text`, within `bytes` and on a character boundary.
pub(crate) fn prefix(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}

/// The start of `text` as one line that is safe to print.
pub(crate) fn printable(text: &str, bytes: usize) -> String {
    prefix(text, bytes).replace(is_unprintable, " ")
}
