use serde::Serialize;

/// What [`Ledger::prune`](crate::Ledger::prune) removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Pruned {
    /// Orders that lost their details.
    pub orders: u64,
    /// Their events.
    pub events: u64,
    /// Kept callbacks whose order never appeared.
    pub kept_callbacks: u64,
}
