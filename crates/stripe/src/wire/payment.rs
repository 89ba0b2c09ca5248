//! Checkout Sessions and PaymentIntents, as orders.

use payloom_core::{Direction, Error, ErrorKind, Order, Result, Status, json};
use serde::Deserialize;

use super::{
    amount,
    mark::Mark,
    shapes::{Link, Listed, time},
};

#[derive(Deserialize)]
pub(crate) struct Session {
    id: String,
    status: String,
    payment_status: String,
    amount_total: i64,
    currency: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    url: Option<String>,
    created: Option<i64>,
    expires_at: Option<i64>,
    #[serde(default, deserialize_with = "json::or_default")]
    metadata: Mark,
    payment_intent: Option<Link<Intent>>,
}

#[derive(Deserialize)]
pub(crate) struct Intent {
    pub(crate) id: String,
    status: String,
    amount: i64,
    amount_received: Option<i64>,
    currency: String,
    client_secret: Option<String>,
    created: Option<i64>,
    canceled_at: Option<i64>,
    cancellation_reason: Option<String>,
    last_payment_error: Option<Decline>,
    #[serde(default, deserialize_with = "json::or_default")]
    pub(crate) metadata: Mark,
    latest_charge: Option<Link<Charge>>,
}

#[derive(Deserialize)]
struct Decline {
    message: Option<String>,
}

#[derive(Deserialize)]
struct Charge {
    disputed: Option<bool>,
    balance_transaction: Option<Link<Settlement>>,
    /// Only a card's is read, so that no other method's shape matters.
    payment_method_details: Option<json::Value>,
}

#[derive(Deserialize)]
struct Settlement {
    currency: String,
    fee: i64,
    net: i64,
    created: Option<i64>,
}

/// As much of a session or an intent as shows whose it is. Others' may have any shape.
#[derive(Deserialize)]
pub(crate) struct Stub {
    pub(crate) id: String,
    #[serde(default, deserialize_with = "json::or_default")]
    pub(crate) metadata: Mark,
}

impl Listed for Stub {
    fn id(&self) -> &str {
        &self.id
    }
}

impl Session {
    pub(crate) fn intent(&self) -> Option<&Intent> {
        self.payment_intent.as_ref()?.whole()
    }

    /// Whether only its intent can say where it stands.
    pub(crate) fn is_left_to_intent(&self) -> bool {
        self.status == "complete" && self.payment_status == "unpaid"
    }

    pub(crate) fn to_order(&self, shop: &str) -> Result<Order> {
        let status = match (self.status.as_str(), self.payment_status.as_str()) {
            ("open", _) => Status::Pending,
            ("expired", _) => Status::Cancelled,
            ("complete", "paid") => Status::Succeeded,
            _ => Status::Unknown,
        };
        let total = amount::read(self.amount_total, &self.currency)?;
        let mut order = new_order(&self.metadata, shop, status, &self.status)?;
        order.paid_amount = (status == Status::Succeeded).then_some(total);
        match (&self.payment_intent, status) {
            (Some(Link::Whole(intent)), _) => {
                let mut tried = intent.to_order(shop)?;
                // A payer whose attempt failed may try again, but only while the session is open.
                if self.is_left_to_intent() && intent.status == "requires_payment_method" {
                    tried.status = Status::Failed;
                    tried.failure_reason =
                        intent.last_payment_error.as_ref().and_then(|it| it.message.clone());
                }
                // The payer has left with a voucher, or has a bank account to verify.
                if self.is_left_to_intent() && tried.status == Status::Pending {
                    tried.status = Status::Processing;
                }
                let has_begun = !matches!(tried.status, Status::Pending | Status::Cancelled);
                if has_begun || (self.status == "complete" && status != Status::Succeeded) {
                    order = Order::clone(&tried);
                }
                order.other_ref = tried.provider_ref;
            }
            (Some(Link::Id(id)), _) => order.other_ref = Some(id.clone()),
            (None, _) => {}
        }
        if status == Status::Pending && order.status == Status::Pending {
            (order.next_steps.link, order.expires_at) = (self.url.clone(), time(self.expires_at));
        }
        (order.provider_ref, order.amount) = (Some(self.id.clone()), Some(total));
        order.created_at = time(self.created);
        Ok(order)
    }
}

impl Intent {
    fn charge(&self) -> Option<&Charge> {
        self.latest_charge.as_ref()?.whole()
    }

    pub(crate) fn was_disputed(&self) -> bool {
        self.charge().is_some_and(|charge| charge.disputed == Some(true))
    }

    pub(crate) fn to_order(&self, shop: &str) -> Result<Order> {
        let status = match self.status.as_str() {
            "requires_payment_method" | "requires_confirmation" | "requires_action" => {
                Status::Pending
            }
            "processing" => Status::Processing,
            "requires_capture" => Status::Authorized,
            "succeeded" => Status::Succeeded,
            "canceled" => Status::Cancelled,
            _ => Status::Unknown,
        };
        let money = |units| amount::read(units, &self.currency);
        let mut order = new_order(&self.metadata, shop, status, &self.status)?;
        (order.provider_ref, order.amount) = (Some(self.id.clone()), Some(money(self.amount)?));
        order.created_at = time(self.created);
        match status {
            Status::Pending if !self.metadata.is_of_session() => {
                order.next_steps.client_secret.clone_from(&self.client_secret);
            }
            Status::Authorized => {
                let details =
                    self.charge().and_then(|charge| charge.payment_method_details.as_ref());
                order.expires_at =
                    time(details.and_then(|it| it["card"]["capture_before"].as_i64()));
            }
            Status::Succeeded => {
                order.paid_amount = self.amount_received.map(money).transpose()?;
                let settled = self.charge().and_then(|it| it.balance_transaction.as_ref()?.whole());
                order.finished_at = time(settled.and_then(|settled| settled.created));
                // Stripe's fee is in the currency that it settles in.
                if let Some(settled) = settled.filter(|settled| settled.currency == self.currency) {
                    (order.fee, order.net_amount) =
                        (Some(money(settled.fee)?), Some(money(settled.net)?));
                }
            }
            Status::Cancelled => {
                order.finished_at = time(self.canceled_at);
                order.failure_reason.clone_from(&self.cancellation_reason);
            }
            _ => {}
        }
        Ok(order)
    }
}

fn new_order(mark: &Mark, shop: &str, status: Status, word: &str) -> Result<Order> {
    let id = mark.order_id(shop).ok_or_else(|| {
        Error::new(
            ErrorKind::InvalidReply,
            format!("the payment is not marked as the shop `{shop}`'s"),
        )
        .with_advice("It was made elsewhere, or its metadata or the setting `shop` has changed.")
    })?;
    Ok(Order::new(Direction::Payment, id, status, word))
}
