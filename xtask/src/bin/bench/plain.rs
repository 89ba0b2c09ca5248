//! The handler that a merchant would write with sqlx: the ledger's writes, in a transaction each.

use std::sync::Arc;

use payloom::{
    Callback, CallbackRequest, Event, PaymentProvider, Timestamp,
    http::HeaderMap,
    ledger::sqlx::{
        self, SqlitePool,
        sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous},
    },
    openapi_pay::OpenApiPay,
};
use xtask::Result;

use crate::{
    gateway,
    measure::{AT_ONCE, TaskResult, concurrently},
    store::Store,
};

pub(crate) struct Handler {
    pool: SqlitePool,
    provider: OpenApiPay,
}

impl Handler {
    /// With one connection, which is its best: more would only fight for SQLite's lock.
    pub(crate) async fn open(store: &Store) -> Result<Arc<Self>> {
        let options: SqliteConnectOptions = store.url.parse()?;
        let options =
            options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
        let pool = SqlitePoolOptions::new().max_connections(1).test_before_acquire(false);
        let provider = gateway::client(gateway::NOWHERE)?;
        Ok(Arc::new(Self { pool: pool.connect_with(options).await?, provider }))
    }

    pub(crate) async fn callback_rate(
        self: Arc<Self>,
        store: &mut Store,
        count: usize,
    ) -> Result<f64> {
        let callbacks = store.add_orders(count).await?;
        let load = concurrently(count, AT_ONCE, move |index| {
            let (handler, body) = (Arc::clone(&self), callbacks[index].clone());
            async move { handler.handle(body.as_bytes()).await }
        });
        Ok(store.crediting(count, load).await?.per_second)
    }

    async fn handle(&self, body: &[u8]) -> TaskResult {
        let callback =
            self.provider.read_callback(&CallbackRequest::new(&HeaderMap::new(), body))?;
        let Callback::Verified(Event::Payment(order)) = callback else {
            return Err("the callback is not a payment's".into());
        };
        let (now, json) = (Timestamp::now().as_millisecond(), serde_json::to_string(&order)?);
        let mut tx = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let (key, status, amount, currency): (i64, String, String, String) = sqlx::query_as(
            "SELECT id, status, amount, currency FROM payloom_orders WHERE order_id = ?",
        )
        .bind(&order.order_id)
        .fetch_one(&mut *tx)
        .await?;
        if status != "pending" || !order.is_paid(payloom::Money::parse(&amount, &currency)?) {
            return Ok(());
        }
        sqlx::query(
            "UPDATE payloom_orders SET status = 'succeeded', updated_at = ?1, closed_at = ?1, \
             due_at = NULL, state = ?2 WHERE id = ?3",
        )
        .bind(now)
        .bind(&json)
        .bind(key)
        .execute(&mut *tx)
        .await?;
        let event: i64 = sqlx::query_scalar(
            "UPDATE payloom_meta SET last_event = last_event + 1 RETURNING last_event",
        )
        .fetch_one(&mut *tx)
        .await?;
        sqlx::query(
            "INSERT INTO payloom_events (id, order_key, order_id, type, created_at, body) \
             VALUES (?, ?, ?, 'payment_succeeded', ?, ?)",
        )
        .bind(event)
        .bind(key)
        .bind(&order.order_id)
        .bind(now)
        .bind(&json)
        .execute(&mut *tx)
        .await?;
        Ok(tx.commit().await?)
    }
}
