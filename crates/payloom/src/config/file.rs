//! The one place where files become text.

use std::{fs::File, io::Read, path::Path};

const MOST_BYTES: u64 = 1024 * 1024;

/// Why a file gave no text. Each finishes the sentence "the file …".
#[derive(Debug, thiserror::Error)]
pub(super) enum Unreadable {
    #[error("cannot be read: {0}")]
    Io(#[from] std::io::Error),
    #[error("is over the limit of 1 MiB")]
    TooLarge,
    #[error("is neither UTF-8 nor UTF-16 at line {0}: save it as UTF-8")]
    Encoding(usize),
}

/// The file's text, with no byte-order mark and with `\n` for every line end.
pub(super) fn read(path: &Path) -> Result<String, Unreadable> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(Unreadable::TooLarge);
    }
    let text = match bytes.as_slice() {
        // With no mark, the zero half of the first ASCII character gives UTF-16 away.
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).map_err(|error| {
            let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            Unreadable::Encoding(line_at(valid, valid.len()))
        })?,
    };
    match text.find('\0') {
        Some(at) => Err(Unreadable::Encoding(line_at(text.as_bytes(), at))),
        None => Ok(tidy(&text)),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Unreadable> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    let whole = char::decode_utf16(pairs.iter().copied().map(unit))
        .try_for_each(|decoded| decoded.map(|c| text.push(c)));
    if whole.is_err() || !odd.is_empty() {
        return Err(Unreadable::Encoding(line_at(text.as_bytes(), text.len())));
    }
    Ok(text)
}

pub(super) fn tidy(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

/// The line, counted from 1, that holds the byte at `offset`.
pub(super) fn line_at(text: &[u8], offset: usize) -> usize {
    1 + text.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}
