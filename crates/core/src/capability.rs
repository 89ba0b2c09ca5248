use std::fmt;

use serde::Serialize;

/// One thing that a provider may be able to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Capability {
    /// `create_payment` works.
    Payments,
    /// `create_payout` works.
    Payouts,
    /// `find_order` works for the orders that this provider can create.
    FindOrder,
    /// `balances` works.
    Balances,
    /// Callbacks are signed, and `read_callback` gives verified events, or a hint for one that tells
    /// too little.
    SignedCallbacks,
    /// `read_callback` gives hints. Callbacks are not signed, unless `SignedCallbacks` is declared too.
    HintCallbacks,
    /// Sending the same create again, within an hour of the first, cannot make a second order.
    /// The hour is there because many gateways forget an idempotency key after a day.
    RepeatableCreates,
    /// `create_refund` and `find_refund` work.
    Refunds,
    /// A payment can ask for manual capture, and `capture_payment` works.
    Capture,
    /// `cancel_payment` works.
    Cancel,
    /// `statement` works.
    Statement,
}

const ALL: [Capability; 11] = [
    Capability::Payments,
    Capability::Payouts,
    Capability::FindOrder,
    Capability::Balances,
    Capability::SignedCallbacks,
    Capability::HintCallbacks,
    Capability::RepeatableCreates,
    Capability::Refunds,
    Capability::Capture,
    Capability::Cancel,
    Capability::Statement,
];

/// What a provider can do, as it is configured.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Capabilities(u32);

impl Capabilities {
    /// The empty set.
    pub const fn new() -> Self {
        Self(0)
    }

    /// Adds `capability`.
    #[must_use]
    pub const fn with(self, capability: Capability) -> Self {
        Self(self.0 | 1 << capability as u32)
    }

    /// Whether the set holds `capability`.
    pub const fn has(self, capability: Capability) -> bool {
        self.0 & 1 << capability as u32 != 0
    }

    /// Each capability in the set.
    pub fn iter(self) -> impl Iterator<Item = Capability> {
        ALL.into_iter().filter(move |&capability| self.has(capability))
    }
}

impl FromIterator<Capability> for Capabilities {
    fn from_iter<I: IntoIterator<Item = Capability>>(capabilities: I) -> Self {
        capabilities.into_iter().fold(Self::new(), Self::with)
    }
}

impl fmt::Debug for Capabilities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
