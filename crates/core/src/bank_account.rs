use std::fmt;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::text::{Redacted, redacted};

/// A bank account that a payer is to pay into. `Debug` hides its number and holder.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BankAccount {
    /// The bank, in the provider's own words, such as `KOOKMIN`.
    pub bank: Option<String>,
    /// The account number. It is text, so leading zeros are kept.
    pub number: String,
    /// The name that the payer's bank shows for the account.
    pub holder: Option<String>,
    /// When the account stops taking money.
    pub expires_at: Option<Timestamp>,
}

impl BankAccount {
    /// An account of which only the number is known. Set the other fields afterwards.
    pub fn new(number: impl Into<String>) -> Self {
        Self { bank: None, number: number.into(), holder: None, expires_at: None }
    }
}

impl fmt::Debug for BankAccount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BankAccount")
            .field("bank", &self.bank)
            .field("number", &Redacted)
            .field("holder", &redacted(&self.holder))
            .field("expires_at", &self.expires_at)
            .finish()
    }
}
