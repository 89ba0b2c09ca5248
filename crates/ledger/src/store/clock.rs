//! Bringing back work that a clock which was ahead has put off.

use super::connection::Store;
use super::sql::Sql;
use crate::error::Result;
use crate::time::Millis;

/// How many orders one pass makes due, in case it is this process whose clock is wrong.
const MOST_ORDERS: i64 = 1024;

/// Makes due now whatever was scheduled after `future`. A delivery keeps no such time, and is known
/// by being due after `last_retry`.
pub(crate) async fn bring_back(
    store: &Store,
    now: Millis,
    future: Millis,
    last_retry: Millis,
) -> Result<()> {
    // A kept callback waits for as long as its age.
    let (order, delivery, callback) =
        ("scheduled_at > ?", "due_at > ?", "due_at > ? + ABS(? - received_at) OR received_at > ?");
    let any = Sql::new("SELECT 1 WHERE EXISTS (SELECT 1 FROM payloom_orders WHERE").push(order);
    let any = any.push(") OR EXISTS (SELECT 1 FROM payloom_outbox WHERE").push(delivery);
    let any = any.push(") OR EXISTS (SELECT 1 FROM payloom_inbox WHERE").push(callback).push(")");
    let any = any.bind(future).bind(last_retry).bind(future).bind(now).bind(future);
    if store.read(any).await?.is_empty() {
        return Ok(());
    }
    let orders = Sql::new(
        "UPDATE payloom_orders SET due_at = ?, scheduled_at = ?, leased = 0 \
         WHERE id IN (SELECT id FROM payloom_orders WHERE",
    );
    let orders = orders.push(order).push("LIMIT ? {skip_locked})").bind(now).bind(now);
    store.write(orders.bind(future).bind(MOST_ORDERS)).await?;
    let deliveries = Sql::new("UPDATE payloom_outbox SET due_at = ? WHERE").push(delivery);
    store.write(deliveries.bind(now).bind(last_retry)).await?;
    let callbacks = Sql::new(
        "UPDATE payloom_inbox SET due_at = ?, \
         received_at = CASE WHEN received_at > ? THEN ? ELSE received_at END WHERE",
    );
    let callbacks = callbacks.push(callback).bind(now).bind(future).bind(now);
    store.write(callbacks.bind(future).bind(now).bind(future)).await.map(drop)
}
