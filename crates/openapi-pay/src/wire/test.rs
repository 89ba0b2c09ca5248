//! Finishing an order by hand, which test keys alone may do.

use payloom_core::{Decimal, json};
use serde::Deserialize;

use super::units;
use crate::OrderStatus;

/// How a test order is to end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TestResult {
    /// The money moves.
    Success,
    /// It does not.
    Failed,
}

impl TestResult {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Success => "success",
            Self::Failed => "failed",
        }
    }
}

/// Newer servers reply with no more than the gateway's id and the status.
#[derive(Deserialize)]
pub(crate) struct Completed {
    #[serde(rename = "order_no", alias = "payout_no", deserialize_with = "json::text")]
    pub(crate) provider_ref: String,
    #[serde(default, rename = "out_order_no", alias = "out_payout_no")]
    #[serde(deserialize_with = "json::optional_text")]
    pub(crate) order_id: Option<String>,
    #[serde(default, deserialize_with = "units::optional")]
    pub(crate) amount: Option<Decimal>,
    #[serde(default, deserialize_with = "units::optional")]
    pub(crate) actual_amount: Option<Decimal>,
    pub(crate) status: OrderStatus,
}

/// A test order after it was finished. Amounts are in major units; the reply has no currency.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct TestCompletion {
    /// The gateway's id.
    #[serde(rename = "order_no", alias = "payout_no", deserialize_with = "json::text")]
    pub provider_ref: String,
    /// The merchant's id.
    #[serde(rename = "out_order_no", alias = "out_payout_no", deserialize_with = "json::text")]
    pub order_id: String,
    /// The amount ordered.
    #[serde(deserialize_with = "units::required")]
    pub amount: Decimal,
    /// What the payer is taken to have paid. For payments only.
    #[serde(default, deserialize_with = "units::optional")]
    pub actual_amount: Option<Decimal>,
    /// Where the order now stands.
    pub status: OrderStatus,
}
