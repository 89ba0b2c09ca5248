//! Filling schema 2's tables from the orders of schema 1, inside the migration's transaction.

use std::collections::{BTreeMap, BTreeSet};

use super::connection::{MOST_ROWS, Tx};
use super::history::{self, NewEntry};
use super::order_row::StoredOrder;
use super::sales::Sales;
use super::sql::{Row, Sql, from_json, to_json};
use super::{names, orders, sales};
use crate::error::Result;
use crate::model::OrderEvent;
use crate::rules::{self, SaleBook, Schema1, State};
use crate::settings::Settings;
use crate::time::Millis;

const REPLACE: &str = "DO UPDATE SET body = excluded.body";

/// The settings and the time, which decide what re-checks old orders still have ahead of them.
pub(super) type Moment<'a> = (&'a Settings, Millis);

pub(super) async fn to_schema_2(tx: &mut Tx, moment: Moment<'_>) -> Result<()> {
    let (mut cursor, mut shared) = (0, BTreeSet::new());
    loop {
        let sql = Sql::new("SELECT").push(StoredOrder::COLUMNS);
        let sql = sql.push("FROM payloom_orders WHERE id > ? ORDER BY id LIMIT ?");
        let rows = tx.run(sql.bind(cursor).bind(MOST_ROWS as i64)).await?;
        let Some(last) = rows.last().map(|row| row.int("id")).transpose()? else { break };
        let events = events(tx, cursor, last).await?;
        // A damaged row stays as it is, and fails only its own order, as it did before.
        let old: Vec<_> = rows.iter().flat_map(read).collect();
        upgrade_orders(tx, &old, events, moment).await?;
        shared.extend(open_books(tx, &old).await?);
        cursor = last;
    }
    for ids in Vec::from_iter(shared).chunks(MOST_ROWS) {
        retrace(tx, ids).await?;
    }
    // What is known of when a waiting order was scheduled.
    let sql = "UPDATE payloom_orders SET scheduled_at = updated_at WHERE due_at IS NOT NULL";
    tx.run(Sql::new(sql)).await.map(drop)
}

async fn upgrade_orders(
    tx: &mut Tx,
    old: &[(StoredOrder, Schema1)],
    events: BTreeMap<i64, Vec<OrderEvent>>,
    (settings, now): Moment<'_>,
) -> Result<()> {
    let (mut upgraded, mut movements) = (Vec::new(), Vec::new());
    for (before, rest) in old {
        let mut order = before.clone();
        let events = events.get(&order.key).map_or(&[][..], Vec::as_slice);
        let events = Some(events).filter(|_| order.details.is_some());
        let made = rules::upgrade(&mut order.state, rest, events);
        movements.extend(made.into_iter().map(|movement| (order.key, movement)));
        order.recheck_at = rules::next_recheck(&order.state, settings, now, now);
        order.paid_at = order.state.credited_at();
        upgraded.push(order);
    }
    orders::update(tx, old.iter().map(|(before, _)| before).zip(&upgraded).collect(), 0).await?;
    let entries = movements.iter().map(|(order_key, (created_at, entry))| NewEntry {
        order_key: *order_key,
        created_at: *created_at,
        entry,
        reason: None,
    });
    history::append(tx, entries.collect()).await?;
    names::note(tx, upgraded.iter().map(|order| &order.state).collect()).await
}

/// Enters payments in their sales' books, and gives the ids of the sales that now have several.
///
/// Most sales are new, and are written once. No statement here joins `payloom_sales`: PostgreSQL
/// would keep the plan that it made while the table was empty, and read it whole for every page.
async fn open_books(tx: &mut Tx, old: &[(StoredOrder, Schema1)]) -> Result<Vec<String>> {
    let ids = old.iter().filter_map(|(order, _)| order.state.sale_id());
    let mut sales: Sales = ids.map(|id| (id.to_owned(), Vec::new())).collect();
    enter(&mut sales, old);
    let added = put(tx, &sales, "DO NOTHING").await?;
    let known = sales.keys().filter(|id| !added.contains(*id)).map(String::as_str);
    let mut known = sales::lock(tx, known.collect()).await?;
    enter(&mut known, old);
    put(tx, &known, REPLACE).await?;
    sales.extend(known);
    sales.retain(|_, books| books.iter().any(SaleBook::has_several_payments));
    Ok(sales.into_keys().collect())
}

fn enter(sales: &mut Sales, old: &[(StoredOrder, Schema1)]) {
    for (StoredOrder { state, .. }, rest) in old {
        if let Some(sale) = &state.sale
            && let Some(books) = sales.get_mut(&sale.id)
        {
            SaleBook::among(books, sale).enter(state, rest);
        }
    }
}

/// Gives the ids of the sales that it wrote.
async fn put(tx: &mut Tx, sales: &Sales, if_known: &'static str) -> Result<BTreeSet<String>> {
    if sales.is_empty() {
        return Ok(BTreeSet::new());
    }
    let rows = sales.iter().map(|(id, books)| Ok([id.as_str().into(), to_json(books)?.into()]));
    let sql = Sql::new("INSERT INTO payloom_sales SELECT * FROM {rows} WHERE true");
    let sql = sql.push("ON CONFLICT (sale_id)").push(if_known).push("RETURNING sale_id");
    let written = tx.run(sql.rows(rows.collect::<Result<Vec<[_; 2]>>>()?)).await?;
    written.iter().map(|row| Ok(row.text("sale_id")?.to_owned())).collect()
}

/// What a sink holds of these sales depends on the order in which their payments' money moved.
async fn retrace(tx: &mut Tx, ids: &[String]) -> Result<()> {
    let ids = || ids.iter().map(String::as_str);
    let sql = Sql::new(
        "SELECT sale_id, order_id, h.body FROM payloom_orders o \
         JOIN payloom_history h ON h.order_key = o.id \
         WHERE sale_id IN (SELECT column1 FROM {rows}) ORDER BY h.created_at, h.id",
    );
    let mut movements = BTreeMap::<_, Vec<_>>::new();
    for row in tx.run(sql.list(ids())).await? {
        let movement = (row.text("order_id")?.to_owned(), row.json("body")?);
        movements.entry(row.text("sale_id")?.to_owned()).or_default().push(movement);
    }
    let mut sales = sales::lock(tx, ids().collect()).await?;
    for (id, movements) in movements {
        sales.get_mut(&id).into_iter().flatten().for_each(|book| book.retrace(&movements));
    }
    put(tx, &sales, REPLACE).await.map(drop)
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
