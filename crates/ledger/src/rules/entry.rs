//! A line of an order's history, as it is stored.

use payloom_core::Money;
use serde::{Deserialize, Serialize};

use super::observation::Subject;
use crate::model::{Action, Fact, MovementKind, ObservationSource};

/// It holds no free text. That is stored beside it, where pruning can remove it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Entry {
    Observed(ObservationSource, Subject),
    NotFound {
        account: Option<String>,
    },
    /// A statement of the time at which the order was credited lacks it.
    Unlisted {
        account: Option<String>,
    },
    Moved {
        kind: MovementKind,
        amount: Money,
        #[serde(skip_serializing_if = "Option::is_none")]
        fee: Option<Money>,
        #[serde(skip_serializing_if = "Option::is_none")]
        refund_id: Option<String>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        migrated: bool,
    },
    Decided {
        action: Action,
        by: Option<String>,
    },
}

impl From<Entry> for Fact {
    fn from(entry: Entry) -> Self {
        match entry {
            Entry::Observed(source, subject) => {
                let account = match &subject {
                    Subject::Order(seen) => seen.account.clone(),
                    Subject::Refund(seen) => seen.account.clone(),
                };
                Self::Observation { source, account, reported: Some(subject.reported()) }
            }
            Entry::NotFound { account } => {
                Self::Observation { source: ObservationSource::Query, account, reported: None }
            }
            Entry::Unlisted { account } => {
                Self::Observation { source: ObservationSource::Statement, account, reported: None }
            }
            Entry::Moved { kind, amount, fee, refund_id, migrated } => {
                Self::Movement { kind, amount, fee, refund_id, migrated }
            }
            Entry::Decided { action, by } => Self::Decision { action, by },
        }
    }
}
