//! Why a file was refused, and what to do about it.

use std::{fmt, io};

use payloom_core::ErrorKind;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a file was refused.
///
/// Its text names the row, the column and the setting that decides, where there is one. When the
/// columns are not recognised, it goes on for several lines with a table of settings to paste. Text
/// from the file is quoted, with control characters escaped.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Default)]
struct Details {
    fault: String,
    row: Option<u64>,
    column: Option<String>,
    /// Finishes the sentence "In [statements.NAME], …".
    advice: Option<String>,
    /// The lines of a table to paste.
    table: Option<String>,
    name: Option<String>,
}

impl Error {
    /// The row at fault, as a spreadsheet numbers it.
    pub fn row(&self) -> Option<u64> {
        self.0.row
    }

    pub(crate) fn new(fault: impl Into<String>) -> Self {
        Self(Box::new(Details { fault: fault.into(), ..Details::default() }))
    }

    /// `cause` may repeat what is in the file.
    pub(crate) fn damaged(cause: impl fmt::Display) -> Self {
        Self::new(format!("the file is damaged or cut short ({})", quoted(&cause.to_string())))
    }

    pub(crate) fn at(mut self, row: u64) -> Self {
        self.0.row.get_or_insert(row);
        self
    }

    pub(crate) fn in_column(mut self, column: &str) -> Self {
        self.0.column = Some(quoted(column));
        self
    }

    pub(crate) fn advise(mut self, advice: impl Into<String>) -> Self {
        self.0.advice = Some(advice.into());
        self
    }

    pub(crate) fn with_table(mut self, table: String) -> Self {
        self.0.table = Some(table);
        self
    }

    pub(crate) fn named(mut self, name: Option<&str>) -> Self {
        let bare = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        self.0.name = name.map(|it| if it.chars().all(bare) { it.into() } else { quoted(it) });
        self
    }

    pub(crate) fn from_io(error: &io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()) {
            Some(ours) => ours.clone(),
            None if matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof) => {
                Self::damaged(error)
            }
            None => Self::new(format!("the file cannot be read: {error}")),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { fault, row, column, advice, table, name } = &*self.0;
        let name = name.as_deref().unwrap_or("NAME");
        match (row, column) {
            (Some(row), Some(column)) => write!(f, "row {row}, column {column}: {fault}.")?,
            (Some(row), None) => write!(f, "row {row}: {fault}.")?,
            (None, _) => write!(f, "{fault}.")?,
        }
        if let Some(advice) = advice {
            write!(f, " In [statements.{name}], {advice}.")?;
        }
        if let Some(table) = table {
            write!(f, " Put this in the configuration, and check each name:")?;
            write!(f, "\n\n[statements.{name}]\n{table}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::from_io(&error)
    }
}

/// An `InvalidRequest` of one line. Its source is this error, with any table to paste.
impl From<Error> for payloom_core::Error {
    fn from(error: Error) -> Self {
        let mut short = error.clone();
        if short.0.table.take().is_some() {
            short = short.advise("name them in `columns`");
        }
        Self::new(ErrorKind::InvalidRequest, short.to_string().trim_end_matches('.'))
            .with_advice("Correct the file or its layout, and try again.")
            .with_source(error)
    }
}

/// The start of `text` as a TOML string that is safe to print.
pub(crate) fn quoted(text: &str) -> String {
    let mut shown = String::from('"');
    for (count, c) in text.chars().enumerate() {
        let reorders = matches!(c, '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match c {
            _ if count == 100 => return shown + "…\"",
            '"' | '\\' => shown.extend(['\\', c]),
            _ if c.is_control() || reorders => shown += &format!("\\u{:04X}", u32::from(c)),
            _ => shown.push(c),
        }
    }
    shown + "\""
}

/// The first few of `texts`, quoted, with commas between.
pub(crate) fn listed<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let mut texts = texts.into_iter();
    let mut shown: Vec<String> = texts.by_ref().take(60).map(quoted).collect();
    shown.extend(texts.next().map(|_| "…".to_owned()));
    shown.join(", ")
}
