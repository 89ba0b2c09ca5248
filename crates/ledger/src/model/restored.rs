use std::path::PathBuf;

use serde::Serialize;

/// What was done to a ledger that has gone back to a backup.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Restored {
    /// Orders that the workers will ask their providers about again.
    pub orders_to_check: u64,
    /// New events get greater ids than this.
    pub last_event_id: i64,
    /// Where the file that the backup replaced now is.
    pub replaced: Option<PathBuf>,
}
