//! Lines of text as rows.
//!
//! The `csv` crate drops empty rows, which a spreadsheet counts, and lets a stray quotation mark
//! swallow the rows after it without an error.

use super::text::Text;
use crate::{
    error::{Error, Result},
    row::{Kind, Row},
};

/// How cells that hold the delimiter are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quoting {
    Usual,
    /// A quotation mark that is not closed in its line is text.
    WithinLine,
    /// A line has this many cells, and each begins with a backtick.
    Backticks(usize),
}

pub(super) struct Csv {
    text: Text,
    delimiter: u8,
    pub(super) quoting: Quoting,
    rows: u64,
}

impl Csv {
    pub(super) fn new(text: Text, delimiter: u8) -> Self {
        Self { text, delimiter, quoting: Quoting::Usual, rows: 0 }
    }

    pub(super) fn next(&mut self, row: &mut Row) -> Result<bool> {
        row.begin(self.rows + 1);
        if !self.text.advance()? {
            return Ok(false);
        }
        // A spreadsheet takes `sep=;` as an instruction, and shows no row for it.
        let line = self.text.line().trim_matches('"');
        if self.rows == 0 && line.len() == 5 && line.starts_with("sep=") && !self.text.advance()? {
            return Ok(false);
        }
        self.rows += 1;
        if !self.split_at_backticks(row)? {
            self.split(row)?;
        }
        row.unfinished = !self.text.has_line_end();
        Ok(true)
    }

    /// Leaves alone a line that has lost a backtick, as when it was edited and saved again.
    fn split_at_backticks(&self, row: &mut Row) -> Result<bool> {
        let Quoting::Backticks(cells) = self.quoting else { return Ok(false) };
        let (line, delimiter) = (self.text.line(), char::from(self.delimiter));
        let between = format!("{delimiter}`");
        if !line.starts_with('`') || line.matches(&between).count() + 1 != cells {
            return Ok(false);
        }
        for cell in line.trim_end_matches(delimiter).split(&between) {
            row.push(cell)?;
            row.end_cell(Kind::Text)?;
        }
        Ok(true)
    }

    fn split(&mut self, row: &mut Row) -> Result<()> {
        let mut at = 0;
        loop {
            let rest = &self.text.line().as_bytes()[at..];
            let spaces = rest.iter().take_while(|byte| **byte == b' ').count();
            if let [b'"', inside @ ..] = &rest[spaces..]
                && (self.quoting == Quoting::Usual || self.closes(inside))
            {
                at = self.quoted(row, at + spaces + 1)?;
            }
            let rest = &self.text.line()[at..];
            let end = memchr::memchr(self.delimiter, rest.as_bytes());
            row.push(&rest[..end.unwrap_or(rest.len())])?;
            row.end_cell(Kind::Text)?;
            let Some(end) = end else { return Ok(()) };
            at += end + 1;
        }
    }

    /// Whether the first lone quotation mark in `inside` ends its cell.
    fn closes(&self, mut inside: &[u8]) -> bool {
        while let Some(at) = memchr::memchr(b'"', inside) {
            match &inside[at + 1..] {
                [b'"', rest @ ..] => inside = rest,
                rest => {
                    let ends = |byte: &&u8| **byte == self.delimiter || !byte.is_ascii_whitespace();
                    return rest.iter().find(ends).is_none_or(|byte| *byte == self.delimiter);
                }
            }
        }
        false
    }

    /// Reads up to the closing quotation mark, and gives the place after it.
    fn quoted(&mut self, row: &mut Row, mut at: usize) -> Result<usize> {
        let unclosed = || Error::new("a quotation mark is opened and never closed");
        loop {
            let rest = &self.text.line()[at..];
            let Some(end) = memchr::memchr(b'"', rest.as_bytes()) else {
                row.push(rest).and_then(|()| row.push("\n"))?;
                at = 0;
                if !self.text.advance()? || self.is_stray() {
                    return Err(unclosed());
                }
                continue;
            };
            let doubled = rest[end + 1..].starts_with('"');
            row.push(&rest[..end + usize::from(doubled)])?;
            at += end + 1 + usize::from(doubled);
            if !doubled {
                return Ok(at);
            }
        }
    }

    /// Whether this line would close a quotation from an earlier one in the middle of a cell.
    fn is_stray(&self) -> bool {
        let line = self.text.line().as_bytes();
        let mut runs = line.chunk_by(|a, b| a == b);
        runs.any(|run| run[0] == b'"' && run.len() % 2 == 1) && !self.closes(line)
    }
}
