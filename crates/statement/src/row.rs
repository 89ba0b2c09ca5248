//! One row of any file, and the text of its cells.

use std::borrow::Cow;

use crate::{error::Result, limits};

/// How a workbook holds a cell. Every cell of a CSV is text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    /// Its text has a decimal point and no other mark.
    Number,
    /// A number with more digits than a workbook keeps.
    Rounded,
    /// Its text is ISO 8601.
    Date,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    /// As a spreadsheet shows it.
    pub(crate) number: u64,
    /// The file ends in this row, with no line end.
    pub(crate) unfinished: bool,
    text: String,
    ends: Vec<(usize, Kind)>,
}

impl Row {
    pub(crate) fn begin(&mut self, number: u64) {
        self.number = number;
        self.text.clear();
        self.ends.clear();
    }

    /// Adds to the cell that is being read.
    pub(crate) fn push(&mut self, text: &str) -> Result<()> {
        let length = self.text.len() + text.len();
        limits::CELL.check(length - self.ends.last().map_or(0, |end| end.0))?;
        limits::ROW.check(length)?;
        self.text.push_str(text);
        Ok(())
    }

    pub(crate) fn end_cell(&mut self, kind: Kind) -> Result<()> {
        self.ends.push((self.text.len(), kind));
        limits::COLUMNS.check(self.ends.len())
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len()
    }

    pub(crate) fn kind(&self, column: usize) -> Kind {
        self.ends.get(column).map_or(Kind::Text, |end| end.1)
    }

    /// The cell without what guards it from a spreadsheet. Past the row's end, it is empty.
    #[inline]
    pub(crate) fn cell(&self, column: usize) -> &str {
        let Some(&(end, _)) = self.ends.get(column) else { return "" };
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before].0);
        unguarded(&self.text[start..end])
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// Makes one cell of `column` and the `count` after it.
    pub(crate) fn merge(&mut self, column: usize, count: usize) {
        if column + count < self.len() {
            self.ends.drain(column..column + count);
        }
    }
}

fn unguarded(cell: &str) -> &str {
    let bytes = cell.as_bytes();
    if bytes
        .first()
        .zip(bytes.last())
        .is_none_or(|(first, last)| first.is_ascii_alphanumeric() && last.is_ascii_alphanumeric())
    {
        return cell;
    }
    let cell = cell
        .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}' | '\u{200b}'));
    if let Some(rest) = cell.strip_prefix('\'')
        && (rest.starts_with(['=', '+', '-', '@', '\t', '\r']) || is_digits(rest))
    {
        return rest;
    }
    let formula = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    formula.or_else(|| cell.strip_prefix('`')).map_or(cell, str::trim)
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The text with full-width letters, digits and signs as their ASCII forms.
pub(crate) fn narrow(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let narrow = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        '\u{2212}' | '\u{2013}' => '-',
        '\u{2019}' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    text.chars().map(narrow).collect()
}

/// What names and words are compared by: `Order ID`, `orderId` and `order_id` have one key.
pub(crate) fn key(text: &str) -> String {
    let key: String =
        narrow(text).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    if key.is_empty() { text.trim().to_owned() } else { key }
}
