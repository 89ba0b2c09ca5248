//! Tables of any length, in constant memory.

use std::{iter, marker::PhantomData};

use anstyle::Style;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::{BOLD, Cell, Output, style_of, text::escape};

/// How many rows are held back to size the columns.
const HELD_ROWS: usize = 500;

/// The columns that are set flush right.
const NUMBERS: [&str; 9] =
    ["ID", "AMOUNT", "PAID", "AVAILABLE", "FROZEN", "FAILURES", "IN STATEMENT", "IN LEDGER", "GAP"];

/// A line of `--json`, of `--csv`, or of a table.
pub(crate) trait Row: Serialize {
    const COLUMNS: &'static [&'static str];
    /// The columns of `--csv`, with spaces between, where a command has that option.
    const CSV: &'static str = "";

    /// One cell for each column. An empty one is shown as `-`, unless it ends the line.
    fn cells(&self) -> Vec<String>;

    /// One cell for each column of `--csv`.
    fn record(&self) -> Vec<Cell> {
        Vec::new()
    }
}

/// Prints rows in batches. A column only ever widens.
pub(crate) struct Table<R> {
    held: Vec<Vec<String>>,
    widths: Vec<usize>,
    rows: u64,
    has_heading: bool,
    row: PhantomData<R>,
}

impl<R: Row> Table<R> {
    pub(crate) fn new() -> Self {
        let widths = R::COLUMNS.iter().map(|column| column.len()).collect();
        Self { held: Vec::new(), widths, rows: 0, has_heading: false, row: PhantomData }
    }

    /// Prints `rows` whole.
    pub(crate) fn print(rows: impl IntoIterator<Item = R>, out: &mut Output) {
        let mut table = Self::new();
        rows.into_iter().for_each(|row| table.push(&row, out));
        table.flush(out);
    }

    pub(crate) fn rows(&self) -> u64 {
        self.rows
    }

    pub(crate) fn push(&mut self, row: &R, out: &mut Output) {
        self.rows += 1;
        if out.json {
            return out.object(row);
        } else if out.csv.is_some() {
            self.start_csv(out);
            return out.record(&row.record());
        }
        let cells: Vec<String> = row.cells().iter().map(|cell| escape(cell).into()).collect();
        for (width, cell) in self.widths.iter_mut().zip(&cells) {
            *width = cell.width().max(*width);
        }
        self.held.push(cells);
        if self.held.len() == HELD_ROWS {
            self.flush(out);
        }
    }

    /// A file with no rows still has its header.
    fn start_csv(&mut self, out: &mut Output) {
        if out.csv.is_some() && !self.has_heading {
            self.has_heading = true;
            out.record(&Vec::from_iter(R::CSV.split(' ').map(|name| Cell::Plain(name.into()))));
        }
    }

    pub(crate) fn flush(&mut self, out: &mut Output) {
        self.start_csv(out);
        if !self.has_heading && !self.held.is_empty() {
            self.has_heading = true;
            out.trusted(&out.paint(BOLD, &self.lay_out(R::COLUMNS, None)));
        }
        for cells in &self.held {
            out.trusted(&self.lay_out(cells, Some(out)));
        }
        self.held.clear();
        out.flush();
    }

    fn lay_out(&self, cells: &[impl AsRef<str>], painter: Option<&Output>) -> String {
        let shown = cells.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |at| at + 1);
        let mut line = String::new();
        for ((cell, width), column) in cells[..shown].iter().zip(&self.widths).zip(R::COLUMNS) {
            let cell = Some(cell.as_ref()).filter(|cell| !cell.is_empty()).unwrap_or("-");
            let padding = iter::repeat_n(' ', width.saturating_sub(cell.width()));
            let style = match *column {
                "STATUS" | "TYPE" | "RESULT" => style_of(cell),
                _ => Style::new(),
            };
            let text = painter.map_or_else(|| cell.to_owned(), |out| out.paint(style, cell));
            if NUMBERS.contains(column) {
                line.extend(padding.chain(text.chars()));
            } else {
                line.extend(text.chars().chain(padding));
            }
            line.push_str("  ");
        }
        line.truncate(line.trim_end().len());
        line
    }
}
