//! The cells of a row as values, with errors that name the column.

use std::cell::OnceCell;

use jiff::{Timestamp, tz::TimeZone};
use payloom_core::{Currency, Decimal};

use crate::{
    error::{Error, Result, quoted},
    file::{Quoting, Table},
    header::{Columns, Header},
    layout::{Field, Layout},
    row::{Kind, Row, is_digits},
    value::{
        Reading,
        amount::{self, Mark},
        time::{self, First},
    },
};

/// What is known of a file once its header is found.
pub(crate) struct Context {
    pub(crate) table: Table,
    pub(crate) header: Header,
    pub(crate) columns: Columns,
    pub(crate) layout: Layout,
    pub(crate) quoting: Quoting,
    pub(crate) zone: TimeZone,
    pub(crate) mark: OnceCell<Option<Mark>>,
    pub(crate) first: OnceCell<Option<First>>,
}

impl Context {
    /// The one style that the file shows in these columns. It takes a reading of the whole file, so
    /// it is asked for only when a cell is ambiguous.
    fn style<S: Copy + PartialEq>(
        &self,
        known: &OnceCell<Option<S>>,
        fields: &[Field],
        shown: impl Fn(&str) -> Option<S>,
    ) -> Result<Option<S>> {
        if let Some(style) = known.get() {
            return Ok(*style);
        }
        let (mut rows, mut row, mut style) = (self.table.rows()?, Row::default(), None);
        while rows.next(&mut row)? && row.number < self.header.row.number {}
        rows.set_quoting(self.quoting);
        while rows.next(&mut row)? {
            let columns = fields.iter().filter_map(|field| self.columns.get(*field));
            let texts = columns.filter(|at| row.kind(*at) == Kind::Text).map(|at| row.cell(at));
            if texts.filter_map(&shown).any(|shown| *style.get_or_insert(shown) != shown) {
                return Ok(*known.get_or_init(|| None));
            }
        }
        Ok(*known.get_or_init(|| style))
    }
}

/// One cell. A column that the file lacks gives an empty one.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub(crate) text: &'a str,
    kind: Kind,
    column: Option<usize>,
    context: &'a Context,
}

impl<'a> Cell<'a> {
    pub(crate) fn of(context: &'a Context, row: &'a Row, field: Field) -> Self {
        Self::at(context, row, context.columns.get(field))
    }

    pub(crate) fn at(context: &'a Context, row: &'a Row, column: Option<usize>) -> Self {
        let (text, kind) = column.map_or(("", Kind::Text), |at| (row.cell(at), row.kind(at)));
        Self { text, kind, column, context }
    }

    pub(crate) fn exists(self) -> bool {
        self.column.is_some()
    }

    pub(crate) fn is_blank(self) -> bool {
        matches!(self.text, "" | "-" | "--" | "—" | "N/A" | "n/a" | "NULL" | "null" | "\\N")
    }

    /// `fault` finishes a sentence that begins with the cell's text.
    pub(crate) fn error(self, fault: &str) -> Error {
        let text = if self.text.is_empty() { "an empty cell".into() } else { quoted(self.text) };
        let name = self.column.map_or("", |at| self.context.header.row.cell(at));
        Error::new(format!("{text} {fault}")).in_column(name)
    }

    /// The error for a word that `setting` does not list.
    pub(crate) fn unknown(self, what: &str, setting: &str, meanings: &str) -> Error {
        self.legible().err().unwrap_or_else(|| {
            self.error(&format!("is not a known {what}"))
                .advise(format!("add it to `{setting}`, under {meanings}"))
        })
    }

    fn legible(self) -> Result<()> {
        if !self.text.is_ascii() && self.text.contains(char::REPLACEMENT_CHARACTER) {
            let error = self.error("has letters that cannot be read");
            return Err(error.advise(r#"set `encoding`, such as "gbk" or "euc-kr""#));
        }
        if self.text.starts_with('#') && (self.text.ends_with(['!', '?']) || self.text == "#N/A") {
            return Err(
                self.error("is a formula with no result: correct it, and save the file again")
            );
        }
        Ok(())
    }

    pub(crate) fn id(self) -> Result<Option<String>> {
        self.legible()?;
        if matches!(self.kind, Kind::Rounded | Kind::Date) || is_scientific(self.text) {
            return Err(self.error(
                "is an id that a spreadsheet has changed, and no setting can bring it back: use the \
                 provider's file as it came, or import this column as text",
            ));
        }
        Ok((!self.is_blank()).then(|| self.text.to_owned()))
    }

    /// The amount, and the currency written beside it. `currency` is that of its line.
    pub(crate) fn amount(self, currency: Currency) -> Result<Option<(Decimal, Option<Currency>)>> {
        if self.is_blank() {
            return Ok(None);
        }
        let Context { layout, mark, .. } = self.context;
        let Some((reading, code)) = amount::read(self.text) else {
            self.legible()?;
            return Err(self.error("is not an amount that can be read exactly"));
        };
        let set = if self.kind == Kind::Number { Some(Mark::Point) } else { layout.decimal };
        let value = match reading {
            Reading::Sure(_, Some(shown)) if set.is_some_and(|set| set != shown) => {
                return Err(self.error("has the other decimal mark").advise("correct `decimal`"));
            }
            Reading::Sure(value, _) => value,
            Reading::Either([(_, point), (_, comma)]) => {
                let fields = [Field::Amount, Field::PaidAmount, Field::Fee];
                let shown = |text: &str| shown(amount::read(text)?.0);
                let style = match set {
                    None => self.context.style(mark, &fields, shown)?,
                    set => set,
                };
                let thousandths = ["BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"];
                match style {
                    Some(Mark::Point) => point,
                    Some(Mark::Comma) => comma,
                    None if point.scale() == 3 && thousandths.contains(&currency.as_str()) => point,
                    None => {
                        let error = self.error(&format!("may mean {point} or {comma}"));
                        let advice = r#"set `decimal = "."` for the first, or `decimal = ","`"#;
                        return Err(error.advise(advice));
                    }
                }
            }
        };
        Ok(Some((value, code)))
    }

    pub(crate) fn time(self) -> Result<Option<Timestamp>> {
        if self.is_blank() {
            return Ok(None);
        }
        let Context { layout, first, zone, .. } = self.context;
        let format = layout.date_format.as_ref().filter(|_| self.kind != Kind::Date);
        let set = format.and_then(|format| format.first);
        let formatted = format.and_then(|format| format.read(self.text));
        let written =
            match formatted.map(|it| Reading::Sure(it, None)).or_else(|| time::read(self.text)) {
                Some(Reading::Sure(_, Some(shown))) if set.is_some_and(|set| set != shown) => None,
                Some(Reading::Sure(written, _)) => Some(written),
                Some(Reading::Either([(_, day), (_, month)])) => {
                    let shown = |text: &str| shown(time::read(text)?);
                    let style = match set {
                        None => self.context.style(first, &[Field::Time], shown)?,
                        set => set,
                    };
                    let Some(style) = style else {
                        return Err(self.error("may have the day or the month first").advise(
                            r#"set `date_format = "%d/%m/%Y"` or `date_format = "%m/%d/%Y"`"#,
                        ));
                    };
                    Some(if style == First::Day { day } else { month })
                }
                None => None,
            };
        written.and_then(|written| written.in_zone(zone)).map(Some).ok_or_else(|| {
            let advice = r#"set `date_format` to its form, such as "%d/%m/%y %H:%M""#;
            self.error("is not a time that can be read").advise(advice)
        })
    }
}

fn shown<T, S>(reading: Reading<T, S>) -> Option<S> {
    match reading {
        Reading::Sure(_, style) => style,
        Reading::Either(_) => None,
    }
}

/// Such as `1.23457E+17`. With neither a point nor a sign, `12e45` may well be an id.
fn is_scientific(text: &str) -> bool {
    let [b'0'..=b'9', b'.' | b',' | b'E' | b'e', ..] = text.as_bytes() else { return false };
    let Some((fraction, power)) = text[1..].split_once(['E', 'e']) else { return false };
    let signed = power.strip_prefix('+');
    is_digits(signed.unwrap_or(power)) && fraction.get(1..).map_or(signed.is_some(), is_digits)
}
