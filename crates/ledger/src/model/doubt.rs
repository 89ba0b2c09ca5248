use payloom_core::Timestamp;
use serde::{Deserialize, Serialize};

use super::review::Reported;

/// Why an order's status may be wrong. Queries settle it, or after
/// [`review_after`](crate::Settings::review_after) a person is asked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Doubt {
    /// What sort of doubt it is.
    pub kind: DoubtKind,
    /// When it arose.
    pub since: Timestamp,
    /// What was said against the order's status.
    pub reported: Option<Reported>,
}

/// What sort of doubt an order is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DoubtKind {
    /// A create, a refund or a capture may or may not have arrived.
    UnknownOutcome,
    /// The provider has said something that disagrees with the order.
    Contradicted,
    /// The order may have changed, and the provider gives no answer that can be used.
    Unanswered,
}

impl DoubtKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::UnknownOutcome => "unknown_outcome",
            Self::Contradicted => "contradicted",
            Self::Unanswered => "unanswered",
        }
    }
}
