//! oc-callback: no API, only signed callbacks.

use std::collections::BTreeMap;

use crate::callback::{Sender, SignedCallback, Topic};
use crate::credentials::{OC_MERCHANT_UID, OC_SECRET, OC_TENANT};
use crate::order::Order;
use crate::records::OrderState;
use crate::{amount, signing};

pub(crate) fn callback(order: &Order, topic: &Topic, sender: Sender<'_>) -> Option<SignedCallback> {
    let status = match (topic, order.state) {
        (Topic::State, OrderState::Succeeded) => "completed",
        (Topic::State, OrderState::Failed | OrderState::Reversed) => "failed",
        (Topic::State, OrderState::Cancelled) => "reject",
        _ => return None,
    };
    let secret = sender.secret(OC_SECRET);
    let (ordered, paid) = (amount::show(order.amount), amount::show(order.paid));
    let fields = BTreeMap::from([
        ("transaction_type", if order.is_payment() { "income" } else { "expense" }),
        ("merchant_uid", OC_MERCHANT_UID),
        ("amount", &ordered),
        ("final_amount", &paid),
        ("currency", &order.currency),
        ("notify_url", sender.url),
        ("merchant_order_id", &order.order_id),
        ("payment_status", status),
        ("payment_fail_reason", order.last_failure.unwrap_or_default()),
        ("order_uid", &order.provider_ref),
        // A forger offers their own key here, in the hope that the receiver verifies with it.
        ("signature_key", if sender.forger { secret } else { "sandbox-key-1" }),
        ("tenant", OC_TENANT),
    ]);
    Some(SignedCallback {
        signature_header: Some(("oc-signature", signing::oc(secret, &fields))),
        body: serde_json::json!(fields).to_string(),
    })
}
