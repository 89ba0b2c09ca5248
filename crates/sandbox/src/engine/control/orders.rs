//! `OrderHandle` over HTTP: each action has its method's name.

use std::collections::BTreeMap;

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{Path, State};
use serde::Deserialize;
use serde_json::json;

use super::wire::{Answer, App, Wait, done, ok, read};
use crate::engine::handle::OrderHandle;
use crate::model::records::Direction;
use crate::model::step::Ruling;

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
struct Named {
    refund: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Resolution {
    ruling: Ruling,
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
    // An amount sent to `settle` by mistake must not pay the order in full.
    let bare = || read::<Nothing>(&body).map(|_| &order);
    match action.as_str() {
        "create" => {
            let Money { amount, currency } = read(&body)?;
            ok(&order.create(&amount, &currency)?)
        }
        "settle_for" => ok(&order.settle_for(&read::<Amount>(&body)?.amount)?),
        "resolve" => ok(&order.resolve(read::<Resolution>(&body)?.ruling)?),
        "refund" => ok(&json!({ "refund_ref": order.refund(&read::<Amount>(&body)?.amount)? })),
        "settle_refund" => ok(&order.settle_refund(&read::<Named>(&body)?.refund)?),
        "fail_refund" => ok(&order.fail_refund(&read::<Named>(&body)?.refund)?),
        "dispute_for" => ok(&order.dispute_for(&read::<Amount>(&body)?.amount)?),
        "wait_until_acknowledged" => {
            order.wait_until_acknowledged(Wait::limit(&body)?).await?;
            done()
        }
        "settle" => ok(&bare()?.settle()?),
        "fail" => ok(&bare()?.fail()?),
        "cancel" => ok(&bare()?.cancel()?),
        "expire" => ok(&bare()?.expire()?),
        "reverse" => ok(&bare()?.reverse()?),
        "claim_paid" => ok(&bare()?.claim_paid()?),
        "await_release" => ok(&bare()?.await_release()?),
        "dispute" => ok(&bare()?.dispute()?),
        "resend_callback" => {
            bare()?.resend_callback()?;
            done()
        }
        "signed_callback" => {
            let callback = bare()?.signed_callback()?;
            let headers: BTreeMap<_, _> = callback.headers().collect();
            ok(&json!({ "headers": headers, "body": callback.body() }))
        }
        "send_forged_callback" => {
            let order = bare()?;
            ok(&json!({ "status": order.send_forged_callback().await? }))
        }
        _ => ok(&order.control(&action, &read(&body)?)?),
    }
}
