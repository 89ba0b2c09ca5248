use std::fmt;

use payloom_core::{Currency, Decimal, Direction, Money, Order, Status, Timestamp, json};
use serde::Deserialize;

use super::{status::unified, units};
use crate::{NotifyStatus, OrderStatus, ReviewStatus, SubState};

/// A payout, as `payout/create` or `payout/query` describes it. Amounts are in major units.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Payout {
    /// The gateway's id.
    #[serde(deserialize_with = "json::text")]
    pub payout_no: String,
    /// The merchant's id.
    #[serde(deserialize_with = "json::text")]
    pub out_payout_no: String,
    /// What the payee gets.
    #[serde(deserialize_with = "units::required")]
    pub amount: Decimal,
    /// The currency of every amount.
    pub currency: Currency,
    /// Where the payout stands.
    pub status: OrderStatus,
    /// The merchant's approval step, where there is one. From a create only.
    #[serde(default, deserialize_with = "json::optional")]
    pub review_status: Option<ReviewStatus>,
    /// The fee. From a create only.
    #[serde(default, deserialize_with = "units::optional")]
    pub fee_amount: Option<Decimal>,
    /// What is held back from the balance. From a create only.
    #[serde(default, deserialize_with = "units::optional")]
    pub freeze_amount: Option<Decimal>,
    /// How far a pending payout has come. From a query only.
    #[serde(default, deserialize_with = "json::optional")]
    pub sub_state: Option<SubState>,
    /// The upstream channel's id. From a query only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub channel_order_no: Option<String>,
    /// When it succeeded or failed. From a query only.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub finished_at: Option<Timestamp>,
    /// Why it failed. It may name the account, so `Debug` hides it. From a query only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub failed_reason: Option<String>,
    /// How the callback went. From a query only.
    #[serde(default, deserialize_with = "json::optional")]
    pub notify_status: Option<NotifyStatus>,
}

impl From<Payout> for Order {
    fn from(payout: Payout) -> Self {
        let raw_status = payout.status.as_str();
        let status = match (unified(raw_status), payout.sub_state) {
            (Status::Pending, Some(SubState::Processing | SubState::Verifying)) => {
                Status::Processing
            }
            (status, _) => status,
        };
        let mut order = Self::new(Direction::Payout, payout.out_payout_no, status, raw_status);
        order.provider_ref = Some(payout.payout_no);
        order.amount = Some(Money::new(payout.amount, payout.currency));
        order.fee = payout.fee_amount.map(|fee| Money::new(fee, payout.currency));
        order.finished_at = payout.finished_at;
        order.failure_reason = payout.failed_reason;
        order
    }
}

impl fmt::Debug for Payout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Payout")
            .field("payout_no", &self.payout_no)
            .field("out_payout_no", &self.out_payout_no)
            .field("amount", &Money::new(self.amount, self.currency))
            .field("status", &self.status)
            .field("sub_state", &self.sub_state)
            .finish_non_exhaustive()
    }
}
