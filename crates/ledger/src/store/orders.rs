//! The table `payloom_orders`.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use payloom_core::{Direction, StatementLine, Timestamp};

use super::connection::{Store, Tx};
use super::order_row::StoredOrder;
use super::pages::Selection;
use super::sql::{Row, Sql, Value, to_json};
use crate::error::Result;
use crate::model::{OrderFilter, OrderRecord, OrderStatus};
use crate::rules::{Details, State};
use crate::time::{DAY, Millis, timestamp};

/// To be followed by `WHERE`.
fn columns() -> Sql {
    Sql::new("SELECT").push(StoredOrder::COLUMNS).push("FROM payloom_orders")
}

pub(crate) async fn find(store: &Store, order_id: &str) -> Result<Option<StoredOrder>> {
    let rows = store.read(columns().push("WHERE order_id = ?").bind(order_id)).await?;
    rows.first().map(StoredOrder::read).transpose()
}

/// The orders, of any provider, that have `reference` as one of their provider's ids.
pub(crate) async fn by_reference(store: &Store, reference: &str) -> Result<Vec<StoredOrder>> {
    store.read(referenced(reference)).await?.iter().map(StoredOrder::read).collect()
}

/// As [`by_reference`], and without what cannot be read.
pub(crate) async fn by_reference_in(tx: &mut Tx, reference: &str) -> Result<Vec<StoredOrder>> {
    Ok(tx.run(referenced(reference)).await?.iter().flat_map(StoredOrder::read).collect())
}

fn referenced(reference: &str) -> Sql {
    columns().push("WHERE provider_ref = ? OR other_ref = ?").bind(reference).bind(reference)
}

pub(crate) fn select(filter: &OrderFilter) -> Selection<OrderRecord> {
    let mut selection =
        Selection::new(filtered(filter), |row| StoredOrder::read(row)?.into_record());
    selection.newest_first = filter.newest_first;
    selection
}

/// The filter's times are those of the movements.
pub(crate) fn select_lines(filter: &OrderFilter) -> Selection<StatementLine> {
    let OrderFilter { since, until, .. } = *filter;
    let lines = move |row: &Row| {
        let state = StoredOrder::read(row)?.state;
        let mut lines = state.statement_lines();
        lines.retain(|line| {
            let at = line.time.unwrap_or(timestamp(state.changed_at));
            since.is_none_or(|since| at >= since) && until.is_none_or(|until| at < until)
        });
        Ok(lines)
    };
    // The ledger hears of a movement after it is made, but for the difference between two clocks.
    let heard = since.map(|since| since.as_millisecond() - DAY);
    let sql = filtered(&OrderFilter { since: None, until: None, ..filter.clone() });
    let mut selection = Selection::of_several(sql.and("updated_at >= ?", heard), Box::new(lines));
    selection.newest_first = filter.newest_first;
    selection
}

fn filtered(filter: &OrderFilter) -> Sql {
    let open = filter.open || filter.status.is_some_and(OrderStatus::is_open);
    columns()
        .push(if open { "WHERE closed_at IS NULL" } else { "WHERE true" })
        .push(if filter.in_doubt { "AND doubt_since IS NOT NULL" } else { "" })
        .push(if filter.uncredited { "AND uncredited IS NOT NULL" } else { "" })
        .and("provider = ?", filter.provider.as_deref())
        .and("provider_ref = ?", filter.provider_ref.as_deref())
        .and("direction = ?", filter.direction.map(Direction::as_str))
        .and("status = ?", filter.status.map(OrderStatus::as_str))
        .and("created_at >= ?", filter.since.map(Timestamp::as_millisecond))
        .and("created_at < ?", filter.until.map(Timestamp::as_millisecond))
}

/// When an order last changed. It reads them all.
pub(crate) async fn last_change(store: &Store) -> Result<Option<Millis>> {
    let rows = store.scan(Sql::new("SELECT MAX(updated_at) AS latest FROM payloom_orders")).await?;
    rows.first().map_or(Ok(None), |row| row.maybe_int("latest"))
}

/// The orders that are open or still polled, or have changed since `since`.
pub(crate) fn recent(since: Millis) -> Selection<StoredOrder> {
    let sql = columns().push("WHERE (closed_at IS NULL OR due_at IS NOT NULL OR updated_at >= ?)");
    Selection::new(sql.bind(since), StoredOrder::read)
}

/// Leases, until `until`, orders of `provider` that are due.
pub(crate) async fn claim(
    store: &Store,
    provider: &str,
    now: Millis,
    until: Millis,
    most: usize,
) -> Result<Vec<Result<StoredOrder>>> {
    let sql = Sql::new(
        "WITH due AS MATERIALIZED (SELECT id FROM payloom_orders \
         WHERE provider = ? AND due_at <= ? ORDER BY due_at LIMIT ? {skip_locked}) \
         UPDATE payloom_orders SET due_at = ?, scheduled_at = ?, leased = 1 \
         WHERE id IN (SELECT id FROM due) RETURNING",
    );
    let sql = sql.push(StoredOrder::COLUMNS).bind(provider).bind(now).bind(most as i64);
    Ok(store.write(sql.bind(until).bind(now)).await?.iter().map(StoredOrder::read).collect())
}

/// Whether a poll of `provider` has been waiting since before `since`.
pub(crate) async fn has_late_polls(store: &Store, provider: &str, since: Millis) -> Result<bool> {
    // Without the order, PostgreSQL expects to meet one soon, and reads the whole table.
    let sql = Sql::new(
        "SELECT 1 FROM payloom_orders WHERE provider = ? AND due_at < ? ORDER BY due_at LIMIT 1",
    );
    Ok(!store.read(sql.bind(provider).bind(since)).await?.is_empty())
}

/// Puts off until `until` the re-checks of `provider` that are due within `times`, and gives their
/// orders.
pub(crate) async fn claim_rechecks(
    store: &Store,
    provider: &str,
    times: RangeInclusive<Millis>,
    until: Millis,
    most: usize,
) -> Result<Vec<Result<StoredOrder>>> {
    let due = |start| {
        let sql = Sql::new(start).push(
            "SELECT id FROM payloom_orders WHERE provider = ? AND recheck_at BETWEEN ? AND ? \
             ORDER BY recheck_at LIMIT ?",
        );
        sql.bind(provider).bind(*times.start()).bind(*times.end()).bind(most as i64)
    };
    // Mostly there is none, and then no lock is taken.
    if store.read(due("")).await?.is_empty() {
        return Ok(Vec::new());
    }
    let sql = due("WITH due AS MATERIALIZED (").push(
        "{skip_locked}) UPDATE payloom_orders SET recheck_at = ? \
         WHERE id IN (SELECT id FROM due) RETURNING",
    );
    let sql = sql.push(StoredOrder::COLUMNS).bind(until);
    Ok(store.write(sql).await?.iter().map(StoredOrder::read).collect())
}

/// Locks the orders that exist. A damaged row spoils only its own entry.
pub(crate) async fn lock(
    tx: &mut Tx,
    ids: BTreeSet<&str>,
) -> Result<BTreeMap<String, Result<StoredOrder>>> {
    if ids.is_empty() {
        return Ok(BTreeMap::new());
    }
    let sql = columns().push("WHERE order_id IN (SELECT column1 FROM {rows}) ORDER BY id {lock}");
    let rows = tx.run(sql.list(ids)).await?;
    rows.iter().map(|row| Ok((row.text("order_id")?.to_owned(), StoredOrder::read(row)))).collect()
}

/// Adds the orders whose ids are free, each with when it is due.
pub(crate) async fn insert(
    tx: &mut Tx,
    mut new: Vec<(&State, &Details, Option<Millis>)>,
) -> Result<()> {
    new.sort_by(|(a, ..), (b, ..)| a.order_id.cmp(&b.order_id));
    let mut rows = Vec::with_capacity(new.len());
    for (state, details, due_at) in new {
        let [amount, currency, sale_id] = terms(state);
        rows.push([
            state.order_id.as_str().into(),
            state.provider.as_str().into(),
            state.direction.as_str().into(),
            amount,
            currency,
            state.status.as_str().into(),
            state.provider_ref.as_deref().into(),
            sale_id,
            state.created_at.into(),
            state.updated_at.into(),
            due_at.into(),
            due_at.and(Some(state.created_at)).into(),
            to_json(state)?.into(),
            to_json(details)?.into(),
        ]);
    }
    let sql = "INSERT INTO payloom_orders (order_id, provider, direction, amount, currency, \
               status, provider_ref, sale_id, created_at, updated_at, due_at, scheduled_at, \
               state, personal) \
               SELECT * FROM {rows} WHERE true ON CONFLICT (order_id) DO NOTHING";
    tx.run_for(sql, rows).await
}

/// Writes what differs between each order as it was read, and as it is now.
///
/// The columns are set in groups, because SQLite rewrites the index entry of any that is set.
pub(crate) async fn update(
    tx: &mut Tx,
    orders: Vec<(&StoredOrder, &StoredOrder)>,
    now: Millis,
) -> Result<()> {
    let (mut states, mut times, mut replies) = (Vec::new(), Vec::new(), Vec::new());
    let (mut corrections, mut troubles) = (Vec::new(), Vec::new());
    for (before, order) in orders {
        let (old, state) = (&before.state, &order.state);
        if (old, before.due_at, before.leased) != (state, order.due_at, order.leased) {
            states.push([
                order.key.into(),
                state.status.as_str().into(),
                state.updated_at.into(),
                (!state.status.is_open() && !state.has_open_refund())
                    .then_some(state.changed_at)
                    .into(),
                order.due_at.into(),
                i64::from(order.leased).into(),
                to_json(state)?.into(),
                order.due_at.and(Some(now)).into(),
                order.paid_at.into(),
                order.recheck_at.into(),
                state.plain_text().as_deref().into(),
            ]);
        } else if (before.paid_at, before.recheck_at) != (order.paid_at, order.recheck_at) {
            times.push([
                order.key.into(),
                order.paid_at.into(),
                order.recheck_at.into(),
                state.plain_text().as_deref().into(),
            ]);
        }
        let trouble = |state: &State| {
            [
                state.shown_doubt().map(|doubt| doubt.since.as_millisecond()),
                state.uncredited().and(Some(1)),
            ]
        };
        let [doubt_since, uncredited] = trouble(state);
        if [doubt_since, uncredited] != trouble(old) {
            troubles.push([order.key.into(), doubt_since.into(), uncredited.into()]);
        }
        let reply = [&state.provider_ref, &state.other_ref, &order.details];
        if reply != [&old.provider_ref, &old.other_ref, &before.details] {
            let [provider_ref, other_ref, details] = reply.map(|text| text.as_deref().into());
            replies.push([order.key.into(), provider_ref, other_ref, details]);
        }
        if (old.amount, old.sale_id()) != (state.amount, state.sale_id()) {
            let [amount, currency, sale_id] = terms(state);
            corrections.push([order.key.into(), amount, currency, sale_id]);
        }
    }
    let sql = "UPDATE payloom_orders SET status = column2, updated_at = column3, \
               closed_at = column4, due_at = column5, leased = column6, state = column7, \
               scheduled_at = column8, paid_at = column9, recheck_at = column10, plain = column11 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, states).await?;
    let sql = "UPDATE payloom_orders SET paid_at = column2, recheck_at = column3, plain = column4 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, times).await?;
    let sql = "UPDATE payloom_orders SET provider_ref = column2, other_ref = column3, \
               personal = column4 FROM {rows} WHERE id = column1";
    tx.run_for(sql, replies).await?;
    let sql = "UPDATE payloom_orders SET doubt_since = column2, uncredited = column3 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, troubles).await?;
    let sql = "UPDATE payloom_orders SET amount = column2, currency = column3, sale_id = column4 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, corrections).await
}

/// The columns `amount`, `currency` and `sale_id`.
fn terms(state: &State) -> [Value; 3] {
    [
        state.amount.value().normalize().to_string().into(),
        state.amount.currency().as_str().into(),
        state.sale_id().into(),
    ]
}
