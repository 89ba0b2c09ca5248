//! Statements written once for both stores, and the rows they return.

use std::fmt::Write;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{self, Result};

/// Room for every statement at every batch size.
pub(super) const CACHED_STATEMENTS: usize = 160;

/// Every column is one of these two types, which both stores treat alike.
#[derive(Clone, Debug, PartialEq)]
#[allow(unreachable_pub, reason = "the simulation names it")]
pub enum Value {
    /// A whole number.
    Int(Option<i64>),
    /// Any text.
    Text(Option<String>),
}

impl Value {
    fn null(&self) -> Self {
        match self {
            Self::Int(_) => Self::Int(None),
            Self::Text(_) => Self::Text(None),
        }
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Self {
        Self::Int(Some(value))
    }
}

impl From<Option<i64>> for Value {
    fn from(value: Option<i64>) -> Self {
        Self::Int(value)
    }
}

impl From<&str> for Value {
    fn from(value: &str) -> Self {
        Some(value).into()
    }
}

impl From<String> for Value {
    fn from(value: String) -> Self {
        if value.contains('\0') { value.as_str().into() } else { Self::Text(Some(value)) }
    }
}

impl From<Option<&str>> for Value {
    fn from(value: Option<&str>) -> Self {
        // PostgreSQL refuses NUL in text.
        Self::Text(value.map(|text| text.replace('\0', "\u{fffd}")))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Dialect {
    Sqlite,
    #[cfg_attr(not(feature = "postgres"), allow(dead_code))]
    Postgres,
}

/// A statement and its values, which are bound in the order of their `?` marks.
///
/// The text is built only from literals and quoted names. In it, `{lock}` and `{skip_locked}` stand for
/// PostgreSQL's row locks, and for nothing on SQLite, which has one writer at a time.
#[derive(Clone, Debug)]
pub(super) struct Sql {
    text: String,
    values: Vec<Value>,
}

impl Sql {
    pub(super) fn new(text: &'static str) -> Self {
        Self { text: text.to_owned(), values: Vec::new() }
    }

    pub(super) fn push(mut self, text: &'static str) -> Self {
        self.text.push(' ');
        self.text.push_str(text);
        self
    }

    /// Adds the names of tables or columns, with commas between them.
    #[cfg(all(feature = "sqlite", feature = "postgres"))]
    pub(super) fn names(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let quoted =
            names.into_iter().map(|it| format!(" \"{}\"", it.as_ref().replace('"', "\"\"")));
        self.text.push_str(&Vec::from_iter(quoted).join(","));
        self
    }

    pub(super) fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    /// Adds a condition with one `?`, if there is a value for it.
    pub(super) fn and(self, condition: &'static str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.push("AND").push(condition).bind(value),
            None => self,
        }
    }

    /// Puts a table `v`, with columns `column1`, `column2`…, in the place of `{rows}`.
    ///
    /// There must be a row, and `column1` is never null: rows of nulls pad the table to a power
    /// of two, so that batches of every size share a few prepared statements.
    pub(super) fn rows<R>(mut self, rows: Vec<R>) -> Self
    where
        R: AsRef<[Value]> + IntoIterator<Item = Value>,
    {
        let size = rows.len().next_power_of_two();
        let padding: Vec<_> = rows.iter().take(1).flat_map(R::as_ref).map(Value::null).collect();
        let width = padding.len();
        let padded = rows.into_iter().flatten().chain(padding.iter().cloned().cycle());
        self.values.reserve(size * width);
        self.values.extend(padded.take(size * width));
        let marks = vec![format!("({})", vec!["?"; width].join(",")); size].join(",");
        let table =
            format!("(SELECT * FROM (VALUES {marks}) AS padded WHERE column1 IS NOT NULL) AS v");
        self.text = self.text.replacen("{rows}", &table, 1);
        self
    }

    /// [`rows`](Self::rows) of one column.
    pub(super) fn list(self, values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        self.rows(values.into_iter().map(|value| [value.into()]).collect())
    }

    pub(super) fn query<DB>(
        self,
        dialect: Dialect,
    ) -> sqlx::query::Query<'static, DB, DB::Arguments>
    where
        DB: sqlx::Database,
        Option<i64>: for<'q> sqlx::Encode<'q, DB> + sqlx::Type<DB>,
        Option<String>: for<'q> sqlx::Encode<'q, DB> + sqlx::Type<DB>,
    {
        let (text, values) = self.render(dialect);
        let query = sqlx::query(sqlx::AssertSqlSafe(text));
        values.into_iter().fold(query, |query, value| match value {
            Value::Int(value) => query.bind(value),
            Value::Text(value) => query.bind(value),
        })
    }

    pub(super) fn render(self, dialect: Dialect) -> (String, Vec<Value>) {
        let (lock, skip_locked) = match dialect {
            Dialect::Sqlite => ("", ""),
            Dialect::Postgres => ("FOR UPDATE", "FOR UPDATE SKIP LOCKED"),
        };
        let text = self.text.replace("{lock}", lock);
        let text = text.replace("{skip_locked}", skip_locked);
        if dialect == Dialect::Sqlite {
            // SQLite knows `$1` too, but finds each by a linear search.
            return (text, self.values);
        }
        let mut numbered = String::with_capacity(text.len() * 2);
        for (index, part) in text.split('?').enumerate() {
            if index > 0 {
                let _ = write!(numbered, "${index}");
            }
            numbered.push_str(part);
        }
        (numbered, self.values)
    }
}

pub(super) enum Row {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::sqlite::SqliteRow),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::postgres::PgRow),
    #[cfg(feature = "__simulation")]
    Simulated(std::sync::Arc<[String]>, Vec<Value>),
}

impl Row {
    pub(super) fn maybe_int(&self, column: &str) -> Result<Option<i64>> {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(ref row) => sqlx::Row::try_get(row, column).map_err(error::store),
            #[cfg(feature = "postgres")]
            Self::Postgres(ref row) => sqlx::Row::try_get(row, column).map_err(error::store),
            #[cfg(feature = "__simulation")]
            Self::Simulated(ref names, ref row) => match named(names, row, column)? {
                Value::Int(value) => Ok(*value),
                Value::Text(_) => Err(missing()),
            },
        }
    }

    pub(super) fn maybe_text(&self, column: &str) -> Result<Option<&str>> {
        match *self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(ref row) => sqlx::Row::try_get(row, column).map_err(error::store),
            #[cfg(feature = "postgres")]
            Self::Postgres(ref row) => sqlx::Row::try_get(row, column).map_err(error::store),
            #[cfg(feature = "__simulation")]
            Self::Simulated(ref names, ref row) => match named(names, row, column)? {
                Value::Text(value) => Ok(value.as_deref()),
                Value::Int(_) => Ok(None),
            },
        }
    }

    pub(super) fn int(&self, column: &str) -> Result<i64> {
        self.maybe_int(column)?.ok_or_else(missing)
    }

    pub(super) fn count(&self, column: &str) -> Result<u32> {
        Ok(self.int(column)?.try_into().unwrap_or(u32::MAX))
    }

    pub(super) fn text(&self, column: &str) -> Result<&str> {
        self.maybe_text(column)?.ok_or_else(missing)
    }

    pub(super) fn json<T: DeserializeOwned>(&self, column: &str) -> Result<T> {
        from_json(self.text(column)?)
    }
}

#[cfg(feature = "__simulation")]
fn named<'a>(names: &[String], row: &'a [Value], column: &str) -> Result<&'a Value> {
    names.iter().zip(row).find(|(name, _)| *name == column).map(|(_, it)| it).ok_or_else(missing)
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value)
        .map_err(|fault| error::invalid("a value could not be written as JSON").with_source(fault))
}

pub(crate) fn from_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    // Serde's message may quote the stored text, which can be personal.
    serde_json::from_str(text).map_err(|error| {
        error::damaged(format!("a stored record is unreadable at character {}", error.column()))
    })
}

fn missing() -> payloom_core::Error {
    error::damaged("a stored row lacks a value")
}
