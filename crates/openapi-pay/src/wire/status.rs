//! The gateway's status words. One that is new to us never fails a parse.

use payloom_core::{Status, json::Scalar};
use serde::Deserialize;

/// Where a payment or payout stands.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Scalar")]
#[non_exhaustive]
pub enum OrderStatus {
    /// Not finished. A payment that timed out stays so for ever.
    Pending,
    /// The money moved.
    Success,
    /// The money did not move.
    Failed,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

impl From<Scalar> for OrderStatus {
    fn from(word: Scalar) -> Self {
        match word.as_str() {
            "pending" => Self::Pending,
            "success" => Self::Success,
            "failed" => Self::Failed,
            _ => Self::Unknown(word.into()),
        }
    }
}

impl OrderStatus {
    /// The word that the gateway sent.
    pub fn as_str(&self) -> &str {
        match self {
            Self::Pending => "pending",
            Self::Success => "success",
            Self::Failed => "failed",
            Self::Unknown(word) => word,
        }
    }
}

pub(crate) fn unified(word: &str) -> Status {
    match word {
        "pending" => Status::Pending,
        "success" => Status::Succeeded,
        "failed" => Status::Failed,
        _ => Status::Unknown,
    }
}

/// How the gateway's callback to us went. It says nothing of the money.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Scalar")]
#[non_exhaustive]
pub enum NotifyStatus {
    /// Not yet acknowledged.
    Pending,
    /// Acknowledged.
    Success,
    /// Given up.
    Failed,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

impl From<Scalar> for NotifyStatus {
    fn from(word: Scalar) -> Self {
        match word.as_str() {
            "pending" => Self::Pending,
            "success" => Self::Success,
            "failed" => Self::Failed,
            _ => Self::Unknown(word.into()),
        }
    }
}

/// Where a payout stands in the merchant's own approval step.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Scalar")]
#[non_exhaustive]
pub enum ReviewStatus {
    /// Waiting for approval.
    Pending,
    /// Approved.
    Approved,
    /// Turned down.
    Rejected,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

impl From<Scalar> for ReviewStatus {
    fn from(word: Scalar) -> Self {
        match word.as_str() {
            "pending" => Self::Pending,
            "approved" => Self::Approved,
            "rejected" => Self::Rejected,
            _ => Self::Unknown(word.into()),
        }
    }
}

/// How far a pending payout has come.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Scalar")]
#[non_exhaustive]
pub enum SubState {
    /// Taken in, with the balance frozen.
    Accepted,
    /// Being reviewed.
    Reviewing,
    /// Being paid.
    Processing,
    /// Sent, with the result still to be confirmed.
    Verifying,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

impl From<Scalar> for SubState {
    fn from(word: Scalar) -> Self {
        match word.as_str() {
            "accepted" => Self::Accepted,
            "reviewing" => Self::Reviewing,
            "processing" => Self::Processing,
            "verifying" => Self::Verifying,
            _ => Self::Unknown(word.into()),
        }
    }
}
