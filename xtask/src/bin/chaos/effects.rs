//! The shop's own table, to which its handler adds a row for each event.

use payloom::ledger::{HandlerError, Ledger, OrderEvent, Transaction, sqlx};

use crate::Result;

// No key on the event's id: the table must be able to show an effect that happened twice.
const CREATE_SQLITE: &str = "CREATE TABLE IF NOT EXISTS chaos_effects \
                             (number INTEGER PRIMARY KEY, event TEXT NOT NULL)";
const CREATE_POSTGRES: &str = "CREATE TABLE IF NOT EXISTS chaos_effects \
                               (number BIGSERIAL PRIMARY KEY, event TEXT NOT NULL)";
const INSERT: &str = "INSERT INTO chaos_effects (event) VALUES ($1)";
const SELECT: &str = "SELECT event FROM chaos_effects ORDER BY number";

const NO_POOL: &str = "the ledger is on neither SQLite nor PostgreSQL";

pub(crate) async fn create(ledger: &Ledger) -> Result {
    match ledger.sqlite_pool() {
        Some(pool) => sqlx::query(CREATE_SQLITE).execute(pool).await.map(drop)?,
        None => {
            let pool = ledger.postgres_pool().ok_or(NO_POOL)?;
            sqlx::query(CREATE_POSTGRES).execute(pool).await.map(drop)?;
        }
    }
    Ok(())
}

/// The handler. One time in twenty it fails after its write, which must then be undone.
pub(crate) async fn write(
    event: OrderEvent,
    mut tx: Transaction,
) -> std::result::Result<(), HandlerError> {
    let event = serde_json::to_string(&event)?;
    match tx.sqlite() {
        Ok(sqlite) => sqlx::query(INSERT).bind(event).execute(sqlite).await.map(drop)?,
        Err(_) => sqlx::query(INSERT).bind(event).execute(tx.postgres()?).await.map(drop)?,
    }
    if fastrand::u8(..20) == 0 { Err("the handler failed on purpose".into()) } else { Ok(()) }
}

/// Every effect, in the order it was written.
pub(crate) async fn read(ledger: &Ledger) -> Result<Vec<OrderEvent>> {
    let rows: Vec<String> = match ledger.sqlite_pool() {
        Some(pool) => sqlx::query_scalar(SELECT).fetch_all(pool).await?,
        None => {
            sqlx::query_scalar(SELECT).fetch_all(ledger.postgres_pool().ok_or(NO_POOL)?).await?
        }
    };
    rows.iter().map(|row| Ok(serde_json::from_str(row)?)).collect()
}
