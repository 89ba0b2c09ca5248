//! One order, seen as Stripe's session, intent and charge. Their ids all end in the order's digits.

use std::time::Duration;

use serde_json::{Value, json};

use super::money;
use crate::model::records::OrderState::{self, *};
use crate::stand_in::{Account, Decimal, Order, Timestamp};

pub(super) const SESSION: &str = "cs_test_";
pub(super) const INTENT: &str = "pi_";
const HOLD: Duration = Duration::from_secs(7 * 24 * 60 * 60);

/// The states in which a bank debit is under way.
const DELAYED: [OrderState; 2] = [ClaimedPaid, Releasing];
/// The states that end a session's checkout.
const ACCEPTED: [OrderState; 4] = [ClaimedPaid, Releasing, Authorized, Succeeded];

#[derive(Debug, Clone, Copy)]
pub(super) struct Payment<'a>(pub &'a Order);

/// The order that has an intent of this id.
pub(super) fn by_intent(account: &Account<'_>, id: &str) -> Option<Order> {
    let session = format!("{SESSION}{}", id.strip_prefix(INTENT)?);
    let order = account.order_by_ref(id).or_else(|| account.order_by_ref(&session))?;
    Payment(&order).intent_made_at().map(|_| order)
}

impl Payment<'_> {
    pub(super) fn has_session(self) -> bool {
        !self.0.provider_ref.starts_with(INTENT)
    }

    pub(super) fn id(self, prefix: &str) -> String {
        let number = &self.0.provider_ref;
        let digits = number.strip_prefix(SESSION).or(number.strip_prefix(INTENT));
        format!("{prefix}{}", digits.unwrap_or(number))
    }

    pub(super) fn units(self, amount: Decimal) -> i64 {
        money::to_units(amount, &self.0.currency)
    }

    pub(super) fn currency(self) -> String {
        self.0.currency.to_ascii_lowercase()
    }

    pub(super) fn is_delayed(self) -> bool {
        self.0.entered(&DELAYED).is_some()
    }

    pub(super) fn is_complete(self) -> bool {
        self.0.entered(&ACCEPTED).is_some()
    }

    pub(super) fn paid_at(self) -> Option<Timestamp> {
        self.0.entered(&[Succeeded])
    }

    pub(super) fn hold_ends_at(self) -> Option<Timestamp> {
        self.0.entered(&[Authorized]).map(|at| at + HOLD)
    }

    /// A session has no intent until the payer first tries to pay.
    pub(super) fn intent_made_at(self) -> Option<Timestamp> {
        if !self.has_session() {
            return Some(self.0.created_at);
        }
        self.0.entered(&[Failed]).into_iter().chain(self.0.entered(&ACCEPTED)).min()
    }

    /// The latest attempt to pay: its charge's id, when it began, and how it stands.
    pub(super) fn attempt(self) -> Option<(String, Timestamp, OrderState)> {
        let (mut count, mut latest) = (0, None);
        for &(state, at, _) in &self.0.history {
            latest = match latest {
                _ if state != Failed && !ACCEPTED.contains(&state) => latest,
                Some((began, was)) if was != Failed => Some((began, state)),
                _ => {
                    count += 1;
                    Some((at, state))
                }
            };
        }
        latest.map(|(began, state)| (format!("{}x{count}", self.id("ch_")), began, state))
    }

    pub(super) fn charge_id(self) -> Option<String> {
        self.attempt().map(|(id, ..)| id)
    }

    pub(super) fn session_status(self) -> &'static str {
        match self.0.state {
            _ if self.is_complete() => "complete",
            Expired | Cancelled => "expired",
            _ => "open",
        }
    }

    pub(super) fn intent_status(self) -> &'static str {
        match self.0.state {
            Pending | Failed => "requires_payment_method",
            ClaimedPaid | Releasing => "processing",
            Authorized => "requires_capture",
            Succeeded | Disputed | Reversed => "succeeded",
            Cancelled | Expired => "canceled",
        }
    }

    pub(super) fn session(self) -> Value {
        let (order, given) = (self.0, &self.0.extra["session"]);
        let (total, status) = (self.units(order.amount), self.session_status());
        json!({
            "id": order.provider_ref,
            "object": "checkout.session",
            "amount_subtotal": total,
            "amount_total": total,
            "automatic_tax": { "enabled": false, "liability": null, "status": null },
            "cancel_url": given["cancel_url"],
            "client_reference_id": given["client_reference_id"],
            "client_secret": null,
            "created": order.created_at.as_second(),
            "currency": self.currency(),
            "custom_fields": [],
            "custom_text": { "after_submit": null, "submit": null },
            "customer": null,
            "customer_email": given["customer_email"],
            "expires_at": given["expires_at"].as_i64().unwrap_or(order.expires_at.as_second()),
            "livemode": false,
            "metadata": given["metadata"],
            "mode": "payment",
            "payment_intent": self.intent_made_at().map(|_| self.id(INTENT)),
            "payment_method_types": order.extra["payment_method_types"],
            "payment_status": if self.paid_at().is_some() { "paid" } else { "unpaid" },
            "shipping_options": [],
            "status": status,
            "success_url": given["success_url"],
            "total_details": { "amount_discount": 0, "amount_shipping": 0, "amount_tax": 0 },
            "ui_mode": "hosted_page",
            "url": order.link.as_ref().filter(|_| status == "open"),
        })
    }

    pub(super) fn intent(self) -> Value {
        let (order, id) = (self.0, self.id(INTENT));
        let held = if order.state == Authorized { order.amount } else { Decimal::ZERO };
        let decline = json!({
            "type": "card_error",
            "code": "card_declined",
            "decline_code": "generic_decline",
            "message": order.last_failure,
            "charge": self.charge_id(),
        });
        let reason = match order.state {
            Expired => &json!("automatic"),
            _ => &order.extra["cancellation_reason"],
        };
        let canceled_at = order.entered(&[Cancelled, Expired]);
        json!({
            "id": id,
            "object": "payment_intent",
            "amount": self.units(order.amount),
            "amount_capturable": self.units(held),
            "amount_received": self.units(order.collected),
            "canceled_at": canceled_at.map(Timestamp::as_second),
            "cancellation_reason": reason,
            "capture_method": order.extra["capture_method"],
            "client_secret": format!("{id}_secret_sandbox"),
            "confirmation_method": "automatic",
            "created": self.intent_made_at().map(Timestamp::as_second),
            "currency": self.currency(),
            "customer": null,
            "description": order.extra["description"],
            "last_payment_error": (order.state == Failed).then_some(decline),
            "latest_charge": self.charge_id(),
            "livemode": false,
            "metadata": order.extra["metadata"],
            "next_action": null,
            "payment_method_types": order.extra["payment_method_types"],
            "status": self.intent_status(),
        })
    }

    /// The latest attempt's charge.
    pub(super) fn charge(self) -> Option<Value> {
        let (order, (id, began, state)) = (self.0, self.attempt()?);
        let (is_captured, is_failed) = (state == Succeeded, state == Failed);
        let mut card =
            json!({ "brand": "visa", "exp_month": 12, "exp_year": 2099, "last4": "4242" });
        if let Some(end) = self.hold_ends_at() {
            card["capture_before"] = end.as_second().into();
        }
        let status = match state {
            Failed => "failed",
            ClaimedPaid | Releasing => "pending",
            _ => "succeeded",
        };
        Some(json!({
            "id": id,
            "object": "charge",
            "amount": self.units(order.amount),
            "amount_captured": self.units(order.collected),
            "amount_refunded": self.units(order.refunding()),
            "balance_transaction": is_captured.then(|| self.id("txn_")),
            "billing_details": { "email": order.extra["session"]["customer_email"], "name": null },
            "captured": is_captured,
            "created": began.as_second(),
            "currency": self.currency(),
            "description": order.extra["description"],
            "disputed": !order.chargebacks.is_empty(),
            "failure_code": is_failed.then_some("card_declined"),
            "failure_message": order.last_failure.as_ref().filter(|_| is_failed),
            "livemode": false,
            "metadata": order.extra["metadata"],
            "paid": status == "succeeded",
            "payment_intent": self.id(INTENT),
            "payment_method_details": { "type": "card", "card": card },
            "refunded": is_captured && order.refunding() == order.collected,
            "status": status,
        }))
    }
}
