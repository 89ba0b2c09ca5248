//! The setting that chooses between the generations of a provider's server.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Which generation of a provider's server to play. `wallets` has three, and `exchange` two.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Behaviour {
    /// `wallets` answers an identical repeat with the first order, and its query leaves out what
    /// was paid. `exchange` gives no payment link, and does not echo a payment's `out_orderno`.
    Older,
    /// `wallets` refuses every repeated number. `exchange` gives a payment link in its query.
    #[default]
    Newer,
    /// `wallets` also has tickets, more fields in its callbacks and replies, and stricter rules
    /// for amounts and empty fields. `exchange` is as in `Newer`.
    Newest,
}

impl Behaviour {
    /// The setting's key.
    pub(crate) const KEY: &str = "behaviour";

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Older => "older",
            Self::Newer => "newer",
            Self::Newest => "newest",
        }
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        let known =
            [Self::Older, Self::Newer, Self::Newest].into_iter().find(|one| one.as_str() == text);
        known.ok_or_else(|| {
            Error::invalid(format!("behaviour is older, newer or newest, not {text:?}"))
        })
    }
}
