use std::fmt;

use serde::{Deserialize, Serialize};

/// Where an order stands. Only [`Succeeded`](Self::Succeeded) means that money moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Waiting for the payer, or for the provider to begin.
    Pending,
    /// Under way, and not yet settled.
    Processing,
    /// In a dispute, which may end either way.
    Disputed,
    /// The money moved.
    Succeeded,
    /// The provider could not move the money.
    Failed,
    /// Called off before money moved.
    Cancelled,
    /// The payer's money is held, and is not paid until the payment is captured. The hold lapses
    /// at the order's `expires_at`.
    Authorized = 7,
    /// A value that payloom does not know. The order's `raw_status` holds it.
    #[serde(other)]
    Unknown = 6,
}

impl Status {
    /// Whether the provider regards the order as finished. A dispute or a late payment can
    /// still change it.
    pub fn is_final(self) -> bool {
        matches!(self, Self::Succeeded | Self::Failed | Self::Cancelled)
    }

    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Processing => "processing",
            Self::Disputed => "disputed",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
            Self::Authorized => "authorized",
            Self::Unknown => "unknown",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
