//! Filling schema 2's tables from the orders of schema 1, inside the migration's transaction.

use std::collections::BTreeMap;

use super::connection::{MOST_ROWS, Tx};
use super::history::{self, NewEntry};
use super::order_row::StoredOrder;
use super::sql::{Row, Sql, from_json, to_json};
use super::{names, orders, sales};
use crate::error::Result;
use crate::model::OrderEvent;
use crate::rules::{self, SaleBook, Schema1, State};

pub(super) async fn to_schema_2(tx: &mut Tx) -> Result<()> {
    let mut cursor = 0;
    loop {
        let sql = Sql::new("SELECT").push(StoredOrder::COLUMNS);
        let sql = sql.push("FROM payloom_orders WHERE id > ? ORDER BY id LIMIT ?");
        let rows = tx.run(sql.bind(cursor).bind(MOST_ROWS as i64)).await?;
        let Some(last) = rows.last().map(|row| row.int("id")).transpose()? else { break };
        let events = events(tx, cursor, last).await?;
        // A damaged row stays as it is, and fails only its own order, as it did before.
        page(tx, rows.iter().flat_map(read).collect(), events).await?;
        cursor = last;
    }
    // What is known of when a waiting order was scheduled.
    let sql = "UPDATE payloom_orders SET scheduled_at = updated_at WHERE due_at IS NOT NULL";
    tx.open.run(Sql::new(sql)).await.map(drop)
}

async fn page(
    tx: &mut Tx,
    mut old: Vec<(StoredOrder, Schema1)>,
    events: BTreeMap<i64, Vec<OrderEvent>>,
) -> Result<()> {
    let mut sales =
        sales::lock(tx, old.iter().filter_map(|(it, _)| it.state.sale_id()).collect()).await?;
    let (mut changed, mut movements) = (Vec::new(), Vec::new());
    for (before, rest) in &mut old {
        let mut order = before.clone();
        let sale = before.state.sale.as_ref();
        let book = sale.and_then(|sale| Some(SaleBook::among(sales.get_mut(&sale.id)?, sale)));
        let events = events.get(&order.key).map_or(&[][..], Vec::as_slice);
        let events = Some(events).filter(|_| order.details.is_some());
        let made = rules::upgrade(&mut order.state, std::mem::take(rest), events, book);
        movements.extend(made.into_iter().map(|movement| (order.key, movement)));
        if order.state != before.state {
            changed.push((&*before, order));
        }
    }
    orders::update(tx, changed.iter().map(|(before, order)| (*before, order)).collect(), 0).await?;
    let entries = movements.iter().map(|(order_key, (created_at, entry))| NewEntry {
        order_key: *order_key,
        created_at: *created_at,
        entry,
        reason: None,
    });
    history::append(tx, entries.collect()).await?;
    sales::update(tx, sales).await?;
    let states = old.iter().map(|(order, _)| &order.state);
    names::note(tx, states.collect()).await
}

fn read(row: &Row) -> Result<(StoredOrder, Schema1)> {
    let text = row.text("state")?;
    if !text.contains(r#""contested":"#) {
        return Ok((StoredOrder::read(row)?, from_json(text)?));
    }
    let mut fields: serde_json::Map<_, _> = from_json(text)?;
    fields.remove("contested");
    let state: State = from_json(&to_json(&fields)?)?;
    Ok((StoredOrder::with_state(row, state)?, from_json(text)?))
}

/// The events of the orders whose keys are over `after`, and up to `last`.
async fn events(tx: &mut Tx, after: i64, last: i64) -> Result<BTreeMap<i64, Vec<OrderEvent>>> {
    let sql = "SELECT order_key, body FROM payloom_events \
               WHERE order_key > ? AND order_key <= ? ORDER BY order_key, id";
    let mut events = BTreeMap::<_, Vec<_>>::new();
    for row in tx.run(Sql::new(sql).bind(after).bind(last)).await? {
        events
            .entry(row.int("order_key")?)
            .or_default()
            .extend(row.json::<OrderEvent>("body").ok());
    }
    Ok(events)
}
