//! One sheet of a workbook as rows.

use std::sync::Arc;

use jiff::civil::Time;
use payloom_core::Decimal;

use super::{
    workbook::{Style, Workbook},
    xml::{Node, Xml, attribute},
};
use crate::{
    error::{Error, Result},
    limits,
    row::{Kind, Row},
    value::time::from_days,
};

pub(super) struct Sheet {
    xml: Xml,
    book: Arc<Workbook>,
    value: String,
    rows: u64,
    /// The text of the rows so far, in which a shared string counts each time that it is used.
    bytes: u64,
}

impl Sheet {
    pub(super) fn new(xml: Xml, book: Arc<Workbook>) -> Self {
        Self { xml, book, value: String::new(), rows: 0, bytes: 0 }
    }

    pub(super) fn next(&mut self, row: &mut Row) -> Result<bool> {
        row.begin(self.rows + 1);
        self.rows = loop {
            match self.xml.next(None)? {
                Node::Open(element) if element.local_name().as_ref() == "row" => {
                    break attribute(&element, "r").parse::<u32>().map_or(row.number, u64::from);
                }
                Node::End => return Ok(false),
                _ => {}
            }
        };
        row.number = self.rows;
        let depth = self.xml.depth();
        while self.xml.depth() >= depth {
            if let Node::Open(element) = self.xml.next(None)?
                && element.local_name().as_ref() == "c"
            {
                let [place, kind, style] = ["r", "t", "s"].map(|name| attribute(&element, name));
                self.cell(row, &place, &kind, style.parse().unwrap_or(0))?;
            }
        }
        self.bytes += row.bytes() as u64;
        limits::FILE.check(self.bytes).map(|()| true)
    }

    fn cell(&mut self, row: &mut Row, place: &str, kind: &str, style: usize) -> Result<()> {
        if self.xml.value(&mut self.value)? && self.value.is_empty() && kind != "str" {
            self.value.push_str("#FORMULA!");
        }
        // Formatting alone can reach far to the right.
        if self.value.is_empty() && !place.is_empty() {
            return Ok(());
        }
        let letters = place.bytes().take_while(u8::is_ascii_uppercase).take(4);
        let column = letters.fold(0, |sum, letter| sum * 26 + usize::from(letter - b'@'));
        if column != 0 && column <= row.len() {
            return Err(Error::damaged("cells are out of order"));
        }
        while row.len() + 1 < column {
            row.end_cell(Kind::Text)?;
        }
        let number = matches!(kind, "" | "n").then(|| self.number(style)).flatten();
        let (text, kind) = match (kind, &number) {
            (_, Some((text, kind))) => (text.as_str(), *kind),
            ("s", _) if !self.value.is_empty() => {
                let text = self.value.trim().parse().ok().and_then(|index| self.book.shared(index));
                (text.ok_or_else(|| Error::damaged("a cell's text is missing"))?, Kind::Text)
            }
            ("b", _) => (if self.value == "1" { "TRUE" } else { "FALSE" }, Kind::Text),
            ("d", _) => (self.value.as_str(), Kind::Date),
            _ => (self.value.as_str(), Kind::Text),
        };
        row.push(text)?;
        row.end_cell(kind)
    }

    fn number(&self, style: usize) -> Option<(String, Kind)> {
        let value = self.value.trim().parse::<f64>().ok().filter(|value| value.is_finite())?;
        let style = self.book.styles.get(style).copied().unwrap_or(Style::Number(0));
        let time = || from_days(value, self.book.day_zero).filter(|_| value >= 1.0);
        Some(match style {
            _ if value.abs() >= 1e15 => (format!("{value:E}").replace('E', "E+"), Kind::Rounded),
            Style::Number(width) => {
                (format!("{:0>1$}", as_typed(value)?.to_string(), width.into()), Kind::Number)
            }
            Style::Date if time()?.time() == Time::midnight() => {
                (time()?.date().to_string(), Kind::Date)
            }
            Style::Date | Style::DateAndTime => (time()?.to_string(), Kind::Date),
        })
    }
}

/// The decimal that a float stands for: its 15 good digits, less what a subtraction leaves behind.
fn as_typed(value: f64) -> Option<Decimal> {
    let short = format!("{value:.4}");
    let decimal = if (short.parse::<f64>().ok()? - value).abs() < 1e-9 && value.abs() < 1e11 {
        short.parse().ok()?
    } else {
        Decimal::from_scientific(&format!("{value:.14e}")).ok()?
    };
    Some(decimal.normalize())
}
