//! What is kept of an order's request.

use payloom_core::{Attribution, NextSteps, Payee};
use serde::{Deserialize, Serialize};

/// The part of an order that may be personal, and that pruning removes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Details {
    /// The hash of the whole request.
    pub(crate) fingerprint: String,
    /// What that would be under the other names of its sink.
    #[serde(skip)]
    pub(crate) former_fingerprints: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) next_steps: Option<NextSteps>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) payee: Option<StoredPayee>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) attribution: Option<Attribution>,
}

impl Details {
    pub(crate) fn account(&self) -> Option<&str> {
        Some(&self.payee.as_ref()?.account)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredPayee {
    account: String,
    name: Option<String>,
    bank_code: Option<String>,
    bank_name: Option<String>,
}

impl From<&Payee> for StoredPayee {
    fn from(payee: &Payee) -> Self {
        Self {
            account: payee.account().to_owned(),
            name: payee.name().map(str::to_owned),
            bank_code: payee.bank_code().map(str::to_owned),
            bank_name: payee.bank_name().map(str::to_owned),
        }
    }
}

impl From<StoredPayee> for Payee {
    fn from(stored: StoredPayee) -> Self {
        let payee = Self::new(stored.account);
        let payee = stored.name.into_iter().fold(payee, Self::with_name);
        let payee = stored.bank_code.into_iter().fold(payee, Self::with_bank_code);
        stored.bank_name.into_iter().fold(payee, Self::with_bank_name)
    }
}
