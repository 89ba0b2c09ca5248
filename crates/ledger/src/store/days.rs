//! The table `payloom_days`.

use super::connection::Store;
use super::sql::Sql;
use crate::error::Result;
use crate::rules::Configured;
use crate::time::Millis;

/// Where a provider's daily reconciling stands.
#[derive(Clone, Debug)]
pub(crate) struct Days {
    pub(crate) done_until: Millis,
    pub(crate) due_at: Millis,
    pub(crate) failures: u32,
    pub(crate) last_error: Option<String>,
}

pub(crate) async fn find(store: &Store, provider: &str) -> Result<Option<Days>> {
    let sql = Sql::new(
        "SELECT done_until, due_at, failures, last_error FROM payloom_days WHERE provider = ?",
    );
    let days = store.read(sql.bind(provider)).await?.pop().map(|row| {
        Ok(Days {
            done_until: row.int("done_until")?,
            due_at: row.int("due_at")?,
            failures: row.count("failures")?,
            last_error: row.maybe_text("last_error")?.map(str::to_owned),
        })
    });
    days.transpose()
}

/// Goes on from where a former name had come to, or else from `first`.
pub(crate) async fn begin(store: &Store, provider: &Configured, first: Millis) -> Result<()> {
    let sql = Sql::new(
        "INSERT INTO payloom_days (provider, done_until, due_at, failures) \
         SELECT ?, COALESCE(MAX(done_until), ?), 0, 0 FROM payloom_days \
         WHERE provider IN (SELECT column1 FROM {rows}) ON CONFLICT DO NOTHING",
    );
    store.write(sql.bind(&*provider.name).bind(first).list(provider.names())).await.map(drop)
}

/// Stores `new` unless another process has changed `old`, and says whether it did.
pub(crate) async fn replace(store: &Store, provider: &str, old: &Days, new: &Days) -> Result<bool> {
    let sql = Sql::new(
        "UPDATE payloom_days SET done_until = ?, due_at = ?, failures = ?, last_error = ? \
         WHERE provider = ? AND done_until = ? AND due_at = ? RETURNING 1",
    );
    let sql = sql.bind(new.done_until).bind(new.due_at).bind(i64::from(new.failures));
    let sql = sql.bind(new.last_error.as_deref()).bind(provider).bind(old.done_until);
    Ok(!store.write(sql.bind(old.due_at)).await?.is_empty())
}
