use std::fmt;

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::{BankAccount, Money, Refund, Status, text::redacted};

/// Which way an order's money moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// From a customer to the merchant.
    Payment,
    /// From the merchant to a payee.
    Payout,
}

impl Direction {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Payment => "payment",
            Self::Payout => "payout",
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A payment or payout, as the provider describes it.
///
/// What the provider did not say is `None`; nothing is filled in from the request.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// The merchant's id for the order.
    pub order_id: String,
    /// The provider's id for the order.
    pub provider_ref: Option<String>,
    /// A second id of the provider's, where its refunds and notices name the order by that.
    #[serde(default)]
    pub other_ref: Option<String>,
    /// Payment or payout.
    pub direction: Direction,
    /// Where the order stands.
    pub status: Status,
    /// The status in the provider's own words.
    pub raw_status: String,
    /// The amount ordered.
    pub amount: Option<Money>,
    /// The amount really paid, which can differ from the amount ordered.
    pub paid_amount: Option<Money>,
    /// The provider's fee.
    pub fee: Option<Money>,
    /// What is left after the fee.
    pub net_amount: Option<Money>,
    /// The payment's refunds, in any status, where the provider lists them with the order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refunds: Vec<Refund>,
    /// The total that has gone back to the payer, where the provider keeps one. It includes those
    /// of [`refunds`](Self::refunds) that succeeded. A refunded payment stays `Succeeded`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refunded_amount: Option<Money>,
    /// When the provider made the order.
    pub created_at: Option<Timestamp>,
    /// When an unpaid order lapses.
    pub expires_at: Option<Timestamp>,
    /// When the order succeeded or failed.
    pub finished_at: Option<Timestamp>,
    /// Why the order failed or was cancelled, in the provider's words. They may name an account,
    /// so `Debug` hides them.
    pub failure_reason: Option<String>,
    /// How the payer goes on to pay.
    #[serde(default)]
    pub next_steps: NextSteps,
    /// True when a create call found this order under its id instead of seeing it made: after a
    /// lost reply, or when the id was sent before. It may lack next steps, and it is checked
    /// only for what the provider says of it, which is never the payee.
    #[serde(default)]
    pub found: bool,
    /// With [`found`](Self::found): the call had sent a create and got no clear answer, so it may
    /// have made the order itself. Otherwise the order was there before the call.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reply_lost: bool,
}

impl Order {
    /// An order with only what every provider gives. Set the other fields afterwards.
    pub fn new(
        direction: Direction,
        order_id: impl Into<String>,
        status: Status,
        raw_status: impl Into<String>,
    ) -> Self {
        Self {
            order_id: order_id.into(),
            provider_ref: None,
            other_ref: None,
            direction,
            status,
            raw_status: raw_status.into(),
            amount: None,
            paid_amount: None,
            fee: None,
            net_amount: None,
            refunds: Vec::new(),
            refunded_amount: None,
            created_at: None,
            expires_at: None,
            finished_at: None,
            failure_reason: None,
            next_steps: NextSteps::default(),
            found: false,
            reply_lost: false,
        }
    }

    /// Whether the order succeeded, and every amount that the provider gave as ordered or paid
    /// is exactly `expected`.
    ///
    /// Use this, not the status alone, before handing over goods: a payer can pay less than was
    /// ordered. With a provider that gives no amounts, the status decides.
    pub fn is_paid(&self, expected: Money) -> bool {
        let mut amounts = [self.amount, self.paid_amount].into_iter().flatten();
        self.status == Status::Succeeded && amounts.all(|amount| amount == expected)
    }

    /// What was paid, less each refund that has been made or may be, as far as the provider shows
    /// them. `None` unless this is a payment that succeeded, for a known amount.
    pub fn refundable_amount(&self) -> Option<Money> {
        let is_paid = self.direction == Direction::Payment && self.status == Status::Succeeded;
        let paid = self.paid_amount.or(self.amount).filter(|_| is_paid)?;
        let sum = |counts: fn(Status) -> bool| {
            let refunds = self.refunds.iter().filter(|refund| counts(refund.status));
            refunds.fold(Decimal::ZERO, |sum, refund| sum.saturating_add(refund.amount.value()))
        };
        let total = self.refunded_amount.map_or(Decimal::ZERO, |total| total.value());
        let gone = total.max(sum(|status| status == Status::Succeeded));
        let left =
            paid.value().saturating_sub(gone).saturating_sub(sum(|status| !status.is_final()));
        Some(Money::new(left.max(Decimal::ZERO), paid.currency()))
    }
}

impl fmt::Debug for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Order")
            .field("order_id", &self.order_id)
            .field("provider_ref", &self.provider_ref)
            .field("other_ref", &self.other_ref)
            .field("direction", &self.direction)
            .field("status", &self.status)
            .field("raw_status", &self.raw_status)
            .field("amount", &self.amount)
            .field("paid_amount", &self.paid_amount)
            .field("fee", &self.fee)
            .field("net_amount", &self.net_amount)
            .field("refunds", &self.refunds)
            .field("refunded_amount", &self.refunded_amount)
            .field("created_at", &self.created_at)
            .field("expires_at", &self.expires_at)
            .field("finished_at", &self.finished_at)
            .field("failure_reason", &redacted(&self.failure_reason))
            .field("next_steps", &self.next_steps)
            .field("found", &self.found)
            .field("reply_lost", &self.reply_lost)
            .finish()
    }
}

/// How the payer goes on to pay. Any of these may be missing.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NextSteps {
    /// A page or app link to send the payer to.
    pub link: Option<String>,
    /// Text to show as a QR code.
    pub qr_content: Option<String>,
    /// Parameters that start a payment app. They may hold a token, so `Debug` hides them.
    pub app_params: Option<String>,
    /// An account to transfer the order's amount to. JSON has it only when there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bank_account: Option<BankAccount>,
    /// What the shop's own page needs to collect the payment. Give it to the payer's browser alone.
    /// `Debug` hides it, serde leaves it out, and the ledger does not store it.
    #[serde(skip)]
    pub client_secret: Option<String>,
}

impl NextSteps {
    /// Whether there is no way to pay. A payment that was [found](Order::found) after a lost reply
    /// may have none, and then nobody can pay it: start a new attempt under a new id.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl fmt::Debug for NextSteps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NextSteps")
            .field("link", &self.link)
            .field("qr_content", &self.qr_content)
            .field("app_params", &redacted(&self.app_params))
            .field("bank_account", &self.bank_account)
            .field("client_secret", &redacted(&self.client_secret))
            .finish()
    }
}
