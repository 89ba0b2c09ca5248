//! The merchant's store at PortOne, and its channels.

use std::collections::BTreeMap;

use serde::Deserialize;

/// Which of a store's channels count. One API secret reaches both kinds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    /// Test channels, which move no money.
    Test,
    /// Live channels.
    Live,
}

impl Mode {
    /// A channel's `type`.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Test => "TEST",
            Self::Live => "LIVE",
        }
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct VirtualAccount {
    pub(crate) bank: String,
    pub(crate) valid_hours: u32,
}

/// What requests are made from, and replies are checked against.
#[derive(Debug, Clone)]
pub(crate) struct Store {
    pub(crate) id: String,
    pub(crate) mode: Mode,
    pub(crate) virtual_account: Option<VirtualAccount>,
    pub(crate) return_url: Option<String>,
    pub(crate) channel_key: String,
    pub(crate) channels: BTreeMap<String, String>,
}

impl Store {
    pub(crate) fn channel_for(&self, method: &str) -> &str {
        self.channels.get(method).unwrap_or(&self.channel_key)
    }
}
