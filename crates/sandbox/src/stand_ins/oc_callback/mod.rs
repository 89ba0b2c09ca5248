//! oc-callback: no API, only signed callbacks.

mod sign;

use std::collections::BTreeMap;

use crate::credentials::{OC_MERCHANT_UID, OC_SECRET, OC_TENANT};
use crate::model::amount;
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState;
use crate::stand_in::{CallbackAddress, Capability, Event, Profile, StandIn, Topic, Value};

#[derive(Debug, Default)]
pub(crate) struct Server;

impl StandIn for Server {
    fn profile(&self) -> Profile {
        Profile {
            payment_prefix: "UID",
            payout_prefix: "UID",
            places: 12,
            capabilities: &[Capability::OtherAmounts, Capability::Cancel],
            callback_address: CallbackAddress::Console,
            // oc documents no schedule. This one runs for over eleven hours.
            retry_pauses: &[
                10, 30, 60, 120, 300, 600, 900, 1200, 1800, 2400, 3000, 3600, 5400, 7200, 7200,
                7200,
            ],
            ..Profile::new("oc", "oc-callback")
        }
    }

    fn config(&self, _: &str, _: &str) -> Vec<(&'static str, Value)> {
        vec![("merchant_uid", OC_MERCHANT_UID.into()), ("secret", OC_SECRET.into())]
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        let Event { topic, order, .. } = event;
        let status = match (topic, order.state) {
            (Topic::State, OrderState::Succeeded) => "completed",
            (Topic::State, OrderState::Failed | OrderState::Reversed) => "failed",
            (Topic::State, OrderState::Cancelled) => "reject",
            _ => return None,
        };
        let secret = event.secret(OC_SECRET);
        let (ordered, paid) = (amount::show(order.amount), amount::show(order.paid));
        let fields = BTreeMap::from([
            ("transaction_type", if order.is_payment() { "income" } else { "expense" }),
            ("merchant_uid", OC_MERCHANT_UID),
            ("amount", &ordered),
            ("final_amount", &paid),
            ("currency", &order.currency),
            ("notify_url", &event.url),
            ("merchant_order_id", &order.order_id),
            ("payment_status", status),
            ("payment_fail_reason", order.last_failure.as_deref().unwrap_or_default()),
            ("order_uid", &order.provider_ref),
            // A forger offers their own key here, in the hope that the receiver verifies with it.
            ("signature_key", if event.forged { secret } else { "sandbox-key-1" }),
            ("tenant", OC_TENANT),
        ]);
        let callback = SignedCallback::new(serde_json::json!(fields).to_string());
        Some(callback.with_header("oc-signature", sign::signature(secret, &fields)))
    }

    fn is_acknowledgement(&self, status: u16, body: &str) -> bool {
        status == 200 && body == "success"
    }
}
