use serde::Serialize;

/// How far a copy has come. Every row is copied, and then every row is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CopyProgress {
    /// The rows of all the ledger's tables.
    pub rows: u64,
    /// Those that have been written to the target.
    pub copied: u64,
    /// Those that have been read back, and found the same.
    pub checked: u64,
}

/// What a copy has committed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Copied {
    /// The orders that the target now holds.
    pub orders: u64,
    /// The rows of all the ledger's tables, each of which was checked.
    pub rows: u64,
    /// New events go on from this id.
    pub last_event_id: i64,
    /// The source's tables that are not the ledger's, and were not copied.
    pub other_tables: Vec<String>,
}
