use std::fmt;
use std::str::FromStr;

use payloom_core::{Error, Timestamp};
use serde::{Deserialize, Serialize};

/// Who an outbox item is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OutboxKind {
    /// A report for a sink.
    Report,
    /// An event for a consumer.
    Event,
}

impl OutboxKind {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Report => "report",
            Self::Event => "event",
        }
    }
}

impl fmt::Display for OutboxKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for OutboxKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        super::name::from_name(name)
    }
}

/// Why an outbox item is still there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OutboxStatus {
    /// It is being delivered, or will be.
    Queued,
    /// It waits for a person to retry or discard it.
    Parked,
    /// It waits behind a parked item of the same order.
    Blocked,
}

impl OutboxStatus {
    /// The name used in JSON.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Parked => "parked",
            Self::Blocked => "blocked",
        }
    }
}

impl fmt::Display for OutboxStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for OutboxStatus {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        super::name::from_name(name)
    }
}

/// A report or event that has not been delivered yet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OutboxItem {
    /// The id by which to retry or discard it.
    pub id: i64,
    /// Report or event.
    pub kind: OutboxKind,
    /// The name of the sink or consumer.
    pub target: String,
    /// The merchant's id for the order.
    pub order_id: String,
    /// An event's type, or for a report `paid`, `refunded`, `cancelled` or `declined`. In JSON it
    /// is `type`.
    #[serde(rename = "type")]
    pub topic: String,
    /// Why it is still there.
    pub status: OutboxStatus,
    /// How many times delivery has failed.
    pub failures: u32,
    /// The last failure.
    pub last_error: Option<String>,
    /// When it was queued.
    pub created_at: Timestamp,
    /// When it will next be tried.
    pub due_at: Option<Timestamp>,
}
