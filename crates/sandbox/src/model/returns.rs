//! Money that goes back to the payer: refunds and chargebacks.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;

use super::records::OrderState;

#[derive(Debug, Clone)]
pub(crate) struct Refund {
    /// The provider's number, once it is in the books.
    pub number: String,
    /// The merchant's number. A refund made in the dashboard has none.
    pub refund_id: Option<String>,
    pub amount: Decimal,
    /// `Pending`, `Succeeded` or `Failed`.
    pub state: OrderState,
    pub created_at: Timestamp,
    /// When it last left the state that it was made in.
    pub changed_at: Option<Timestamp>,
    /// Whatever else the stand-in wants to remember from the call.
    pub extra: Value,
}

impl Refund {
    /// One that succeeds as it is made.
    pub(crate) fn new(amount: Decimal) -> Self {
        Self {
            number: String::new(),
            refund_id: None,
            amount,
            state: OrderState::Succeeded,
            created_at: Timestamp::now(),
            changed_at: None,
            extra: Value::Null,
        }
    }
}

/// A dispute whose money is withdrawn as it opens, and returned if the merchant wins.
#[derive(Debug, Clone)]
pub(crate) struct Chargeback {
    /// Digits that nothing else has.
    pub number: String,
    pub amount: Decimal,
    pub opened_at: Timestamp,
    pub won_at: Option<Timestamp>,
    pub lost_at: Option<Timestamp>,
}
