//! Writing a batch's orders, events and reviews, with one statement for each table.

use super::batch::Loaded;
use super::reports;
use crate::error::{self, Result};
use crate::model::OrderEvent;
use crate::rules::{self, Effect, Happened, State};
use crate::settings::Settings;
use crate::store::{Sql, Tx, Value, to_json};
use crate::stored::Details;
use crate::time::{Millis, timestamp};

pub(super) async fn insert_orders(
    tx: &mut Tx,
    settings: &Settings,
    new: &[(&State, &Details)],
) -> Result<()> {
    let mut new = new.to_vec();
    new.sort_by(|(a, _), (b, _)| a.order_id.cmp(&b.order_id));
    let mut rows = Vec::with_capacity(new.len());
    for (state, details) in new {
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
            rules::next_poll(state, settings).into(),
            to_json(state)?.into(),
            to_json(details)?.into(),
        ]);
    }
    let sql = "INSERT INTO payloom_orders (order_id, provider, direction, amount, currency, \
               status, provider_ref, sale_id, created_at, updated_at, due_at, state, details) \
               SELECT * FROM {rows} WHERE true ON CONFLICT (order_id) DO NOTHING";
    tx.run_for(sql, rows).await
}

pub(super) async fn update_orders(tx: &mut Tx, orders: &[Loaded]) -> Result<()> {
    let (mut states, mut replies) = (Vec::with_capacity(orders.len()), Vec::new());
    for Loaded { order, row, had_refs, .. } in orders {
        let state = &order.state;
        let (text, leased) = (to_json(state)?, i64::from(order.leased));
        if text != row.text(3)? || order.due_at != row.maybe_int(1)? || leased != row.int(2)? {
            states.push([
                order.key.into(),
                state.status.as_str().into(),
                state.updated_at.into(),
                (!state.status.is_open()).then_some(state.changed_at).into(),
                order.due_at.into(),
                leased.into(),
                text.into(),
            ]);
        }
        // Apart, because SQLite rewrites the index entry of any column that is set.
        let refs = [state.provider_ref.as_deref(), state.other_ref.as_deref()];
        let details = order.details.as_deref();
        if refs != had_refs.each_ref().map(Option::as_deref) || details != row.maybe_text(4)? {
            replies.push([order.key.into(), refs[0].into(), refs[1].into(), details.into()]);
        }
    }
    let sql = "UPDATE payloom_orders SET status = column2, updated_at = column3, \
               closed_at = column4, due_at = column5, leased = column6, state = column7 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, states).await?;
    let sql = "UPDATE payloom_orders SET provider_ref = column2, other_ref = column3, \
               details = column4 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, replies).await?;

    let corrected =
        orders.iter().filter(|loaded| loaded.corrected).map(|Loaded { order, .. }| {
            let [amount, currency, sale_id] = terms(&order.state);
            [order.key.into(), amount, currency, sale_id]
        });
    let sql = "UPDATE payloom_orders SET amount = column2, currency = column3, sale_id = column4 \
               FROM {rows} WHERE id = column1";
    tx.run_for(sql, corrected.collect()).await
}

/// The columns `amount`, `currency` and `sale_id`.
fn terms(state: &State) -> [Value; 3] {
    [
        state.amount.value().normalize().to_string().into(),
        state.amount.currency().as_str().into(),
        state.sale.as_ref().map(|sale| sale.id.as_str()).into(),
    ]
}

pub(super) async fn effects(tx: &mut Tx, orders: &[Loaded], now: Millis) -> Result<()> {
    let all = || orders.iter().flat_map(|loaded| &loaded.effects);
    let count = all().filter(|effect| matches!(effect, Effect::Event(_))).count() as i64;
    if all().all(|effect| matches!(effect, Effect::Send { .. })) {
        return Ok(());
    }
    // From here to the commit no other batch runs this far, which also puts reports in order.
    let sql = Sql::new("UPDATE payloom_meta SET last_event = last_event + ? RETURNING last_event");
    let counter = tx.run(sql.bind(count)).await?;
    let counter = counter.first().ok_or_else(|| error::damaged("`payloom_meta` is empty"))?;
    let mut id = counter.int(0)? - count;

    let (mut events, mut opened, mut decided) = (Vec::new(), Vec::new(), Vec::new());
    for Loaded { order, effects, .. } in orders {
        for effect in effects {
            match effect {
                Effect::Event(event) => {
                    id += 1;
                    events.push(event_row(id, order.key, &order.state, event, now)?);
                    if let Some(number) = event.review {
                        opened.push([id, order.key, number as i64, now].map(Value::from));
                    }
                }
                Effect::Decided { review, reason } => decided.push([
                    order.key.into(),
                    (*review as i64).into(),
                    now.into(),
                    reason.as_str().into(),
                ]),
                Effect::Send { .. } | Effect::Report(_) => {}
            }
        }
    }
    let sql = "INSERT INTO payloom_events (id, order_key, order_id, type, created_at, body) \
               SELECT * FROM {rows}";
    tx.run_for(sql, events).await?;
    let sql = "INSERT INTO payloom_reviews (id, order_key, number, opened_at) SELECT * FROM {rows}";
    tx.run_for(sql, opened).await?;
    let sql = "UPDATE payloom_reviews SET decided_at = column3, reason = column4 \
               FROM {rows} WHERE order_key = column1 AND number = column2";
    tx.run_for(sql, decided).await?;
    reports::queue(tx, orders, now).await
}

fn event_row(id: i64, key: i64, state: &State, what: &Happened, now: Millis) -> Result<[Value; 6]> {
    let event = OrderEvent {
        id,
        kind: what.kind,
        order_id: state.order_id.clone(),
        provider: state.provider.clone(),
        provider_ref: state.provider_ref.clone(),
        direction: state.direction,
        amount: what.amount,
        late: what.late,
        refund_id: what.refund_id.clone(),
        reason: what.reason.clone(),
        created_at: timestamp(now),
    };
    let (kind, body) = (event.kind.as_str(), to_json(&event)?);
    Ok([id.into(), key.into(), event.order_id.into(), kind.into(), now.into(), body.into()])
}
