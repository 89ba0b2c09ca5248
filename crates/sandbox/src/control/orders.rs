//! `OrderHandle` over HTTP: each action has its method's name.

use std::collections::BTreeMap;

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{Path, State};
use serde::Deserialize;
use serde_json::json;

use super::{Answer, App, Wait, done, ok, read};
use crate::error::{Error, ErrorKind};
use crate::handle::OrderHandle;
use crate::lifecycle::Ruling;
use crate::records::Direction;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Money {
    pub amount: String,
    pub currency: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Amount {
    amount: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Resolution {
    ruling: Ruling,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ticket {
    content: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Nothing {}

pub(super) async fn show(
    State(shared): App,
    Extension(direction): Extension<Direction>,
    Path((provider, order_id)): Path<(String, String)>,
) -> Answer {
    ok(&OrderHandle::new(shared, &provider, direction, &order_id).record()?)
}

pub(super) async fn act(
    State(shared): App,
    Extension(direction): Extension<Direction>,
    Path((provider, order_id, action)): Path<(String, String, String)>,
    body: Bytes,
) -> Answer {
    let order = OrderHandle::new(shared, &provider, direction, &order_id);
    match action.as_str() {
        "create" => {
            let Money { amount, currency } = read(&body)?;
            ok(&order.create(&amount, &currency)?)
        }
        "settle_for" => ok(&order.settle_for(&read::<Amount>(&body)?.amount)?),
        "resolve" => ok(&order.resolve(read::<Resolution>(&body)?.ruling)?),
        "refund" => ok(&json!({ "refund_ref": order.refund(&read::<Amount>(&body)?.amount)? })),
        "reply_to_ticket" => {
            order.reply_to_ticket(&read::<Ticket>(&body)?.content)?;
            done()
        }
        "wait_until_acknowledged" => {
            order.wait_until_acknowledged(Wait::limit(&body)?).await?;
            done()
        }
        // An amount sent to `settle` by mistake must not pay the order in full.
        _ => {
            read::<Nothing>(&body)?;
            act_without_fields(&order, &action).await
        }
    }
}

async fn act_without_fields(order: &OrderHandle, action: &str) -> Answer {
    match action {
        "settle" => ok(&order.settle()?),
        "fail" => ok(&order.fail()?),
        "cancel" => ok(&order.cancel()?),
        "expire" => ok(&order.expire()?),
        "reverse" => ok(&order.reverse()?),
        "claim_paid" => ok(&order.claim_paid()?),
        "await_release" => ok(&order.await_release()?),
        "dispute" => ok(&order.dispute()?),
        "resend_callback" => {
            order.resend_callback()?;
            done()
        }
        "signed_callback" => {
            let callback = order.signed_callback()?;
            let headers: BTreeMap<_, _> = callback.headers().collect();
            ok(&json!({ "headers": headers, "body": callback.body() }))
        }
        "send_forged_callback" => ok(&json!({ "status": order.send_forged_callback().await? })),
        _ => {
            Err(Error::new(ErrorKind::NotFound, format!("an order has no action {action:?}"))
                .into())
        }
    }
}
