use serde::{Deserialize, Serialize};

use crate::Money;

/// What the merchant holds with a provider in one currency.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Balance {
    /// What can be paid out now.
    pub available: Money,
    /// What is held, as for payouts under way.
    pub frozen: Option<Money>,
    /// What has been paid in, and is not available yet.
    pub pending: Option<Money>,
}

impl Balance {
    /// A balance with nothing known to be frozen or pending.
    pub fn new(available: Money) -> Self {
        Self { available, frozen: None, pending: None }
    }
}
