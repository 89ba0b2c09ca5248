//! Copying a SQLite ledger into PostgreSQL, in one transaction.
//!
//! Tables and columns are read from the source's catalogue, so that none can be forgotten here.

use super::connection::{MOST_ROWS, Pool, Store, Tx};
use super::open::Source;
use super::schema;
use super::sql::{Dialect, Row, Sql, Value};
use super::sqlite::Location;
use super::wait::Pace;
use crate::error::{self, Result};
use crate::model::{Copied, CopyProgress};
use crate::settings::Settings;
use crate::time::Millis;

/// What a process leaves in a ledger that has had no order or callback.
const BOOKKEEPING: [&str; 4] =
    ["payloom_meta", "payloom_days", "payloom_consumers", "payloom_names"];

type Report<'a> = &'a mut (dyn FnMut(CopyProgress) + Send);

pub(crate) async fn all(
    (from, to): (&str, &str),
    settings: &Settings,
    now: Millis,
    report: Report<'_>,
) -> Result<Copied> {
    if !from.starts_with("sqlite:")
        || !matches!(to.split_once(':'), Some(("postgres" | "postgresql", _)))
    {
        return Err(error::config("a ledger is copied from `sqlite:PATH` to `postgres://…`"));
    }
    let target = Store::connect(Source::Url(to.to_owned()), settings, true).await;
    let target = target.map_err(|error| error.with_context("the target"))?;
    let copied = async {
        let alone = Location::parse(from)?.connect_alone().await?;
        let copied = async {
            let source = Source::Pool(Pool::Sqlite(alone.clone()));
            between(&Store::open(source, settings, false, now).await?, &target, report).await
        };
        let copied = copied.await;
        alone.close().await;
        copied
    };
    let copied = copied.await;
    target.close().await;
    copied
}

async fn between(source: &Store, target: &Store, report: Report<'_>) -> Result<Copied> {
    let mut tx = target.begin_unchecked(Pace::Long).await?;
    schema::migrate_in(&mut tx, Dialect::Postgres, (&Settings::default(), 0)).await?;
    let (mut tables, mut other_tables) = (Vec::new(), Vec::new());
    let names = "SELECT name FROM sqlite_schema WHERE type = 'table' \
                 AND name NOT GLOB 'sqlite_*' ORDER BY name";
    for row in source.read(Sql::new(names)).await? {
        match row.text("name")? {
            name if schema::has_table(name) => tables.push(Table::read(source, name).await?),
            name => other_tables.push(name.to_owned()),
        }
    }
    for table in &tables {
        table.clear(&mut tx).await?;
    }

    let rows = tables.iter().map(|table| table.rows).sum();
    let mut progress = CopyProgress { rows, copied: 0, checked: 0 };
    for table in &tables {
        let mut cursor = i64::MIN;
        while let Some(page) = table.next_page(source, &mut cursor).await? {
            progress.copied += page.len() as u64;
            table.insert(&mut tx, page).await.map_err(|error| error.with_context(&table.name))?;
            report(progress);
        }
        tx.run(Sql::new("ANALYZE").names([&table.name])).await?;
    }
    for table in &tables {
        let mut cursor = i64::MIN;
        while let Some(page) = table.next_page(source, &mut cursor).await? {
            table.check(&mut tx, &page).await?;
            progress.checked += page.len() as u64;
            report(progress);
        }
        if tx.one(count(&table.name)).await?.int("count")?.unsigned_abs() != table.rows {
            return Err(table.differs());
        }
    }
    // Not from the greatest id, or one whose row was deleted would be given out again.
    for row in source.read(Sql::new("SELECT name, seq FROM sqlite_sequence WHERE seq > 0")).await? {
        if schema::has_table(row.text("name")?) {
            let sql = Sql::new("SELECT setval(pg_get_serial_sequence(?, 'id'), ?)");
            tx.run(sql.bind(row.text("name")?).bind(row.int("seq")?)).await?;
        }
    }
    let last_event_id =
        tx.one(Sql::new("SELECT last_event FROM payloom_meta")).await?.int("last_event")?;
    tx.commit().await.map_err(|error| {
        error.with_advice("Copy again. If that finds orders in the target, this copy is whole.")
    })?;
    let orders = tables.iter().filter(|it| it.name == "payloom_orders").map(|it| it.rows).sum();
    Ok(Copied { orders, rows, last_event_id, other_tables })
}

fn count(table: &str) -> Sql {
    Sql::new("SELECT COUNT(*) AS count FROM").names([table])
}

struct Table {
    name: String,
    columns: Vec<Column>,
    rows: u64,
}

struct Column {
    name: String,
    is_text: bool,
    is_key: bool,
}

impl Table {
    async fn read(source: &Store, name: &str) -> Result<Self> {
        let mut columns = Vec::new();
        let sql = Sql::new("SELECT name, type, pk FROM pragma_table_info(?) ORDER BY cid");
        for row in source.read(sql.bind(name)).await? {
            columns.push(Column {
                name: row.text("name")?.to_owned(),
                is_text: row.text("type")? == "TEXT",
                is_key: row.int("pk")? > 0,
            });
        }
        let rows = source.scan(count(name)).await?.first().map_or(Ok(0), |row| row.int("count"))?;
        Ok(Self { name: name.to_owned(), columns, rows: rows.unsigned_abs() })
    }

    /// Keeps others out of the target's table, which must hold nothing that matters.
    async fn clear(&self, tx: &mut Tx) -> Result<()> {
        let on = |statement| Sql::new(statement).names([&self.name]);
        tx.run(on("LOCK TABLE").push("IN EXCLUSIVE MODE")).await?;
        if BOOKKEEPING.contains(&&*self.name) {
            return tx.run(on("DELETE FROM")).await.map(drop);
        }
        if tx.run(on("SELECT 1 FROM").push("LIMIT 1")).await?.is_empty() {
            return Ok(());
        }
        let message = "the target already holds orders or callbacks: name an empty database";
        Err(error::conflict(message))
    }

    async fn next_page(&self, source: &Store, cursor: &mut i64) -> Result<Option<Vec<Vec<Value>>>> {
        let sql = Sql::new("SELECT rowid AS place, * FROM").names([&self.name]);
        let sql = sql.push("WHERE rowid > ? ORDER BY rowid LIMIT ?").bind(*cursor);
        let rows = source.scan(sql.bind(MOST_ROWS as i64)).await?;
        let Some(last) = rows.last() else { return Ok(None) };
        *cursor = last.int("place")?;
        self.values(&rows).map(Some)
    }

    fn values(&self, rows: &[Row]) -> Result<Vec<Vec<Value>>> {
        let value = |row: &Row, Column { name, is_text, .. }: &Column| match is_text {
            true => row.maybe_text(name).map(|text| Value::Text(text.map(str::to_owned))),
            false => row.maybe_int(name).map(Value::Int),
        };
        let values = rows.iter().map(|row| self.columns.iter().map(|it| value(row, it)).collect());
        values.collect::<Result<_>>().map_err(|error| error.with_context(&self.name))
    }

    async fn insert(&self, tx: &mut Tx, page: Vec<Vec<Value>>) -> Result<()> {
        let columns = self.columns.iter().map(|column| &column.name);
        let sql = Sql::new("INSERT INTO").names([&self.name]).push("(").names(columns);
        tx.run(sql.push(") SELECT * FROM {rows}").rows(page)).await.map(drop)
    }

    /// Finds each row of `page` in the target by its key, and compares every value.
    async fn check(&self, tx: &mut Tx, page: &[Vec<Value>]) -> Result<()> {
        let keys = || self.columns.iter().enumerate().filter(|(_, column)| column.is_key);
        let wanted = (0_i64..).zip(page).map(|(place, row)| {
            let key = keys().map(|(index, _)| row[index].clone());
            std::iter::once(place.into()).chain(key).collect::<Vec<Value>>()
        });
        let mut sql = Sql::new("SELECT t.* FROM {rows},").names([&self.name]).push("t WHERE true");
        for (number, (_, column)) in (2..).zip(keys()) {
            sql =
                sql.push("AND").names([&column.name]).push("=").names([format!("column{number}")]);
        }
        let found = tx.run(sql.push("ORDER BY column1").rows(wanted.collect())).await?;
        if self.values(&found)? == page { Ok(()) } else { Err(self.differs()) }
    }

    fn differs(&self) -> payloom_core::Error {
        let table = &self.name;
        error::conflict(format!("the target did not keep the rows of `{table}` as they were given"))
    }
}
