//! What a file may ask of memory and time.

use crate::error::{Error, Result};

const MIB: u64 = 1024 * 1024;

pub(crate) struct Limit {
    pub(crate) most: u64,
    words: &'static str,
}

pub(crate) const FILE: Limit = Limit { most: 2048 * MIB, words: "2 GiB for a file" };
pub(crate) const HELD: Limit =
    Limit { most: 64 * MIB, words: "64 MiB for a pipe, or for a workbook inside an archive" };
pub(crate) const DIRECTORY: Limit =
    Limit { most: 4 * MIB, words: "4 MiB for the list of a zip's files" };
pub(crate) const ENTRIES: Limit =
    Limit { most: 10_000, words: "10,000 files in a zip, or parts in a workbook" };
pub(crate) const TABLES: Limit = Limit { most: 100, words: "100 files or sheets to choose from" };
pub(crate) const SHARED_TEXT: Limit =
    Limit { most: 128 * MIB, words: "128 MiB for a workbook's shared text" };
pub(crate) const STYLES: Limit = Limit { most: 100_000, words: "100,000 styles in a workbook" };
pub(crate) const DEPTH: Limit = Limit { most: 32, words: "32 levels of XML" };
pub(crate) const COLUMNS: Limit = Limit { most: 1000, words: "1,000 columns" };
pub(crate) const CELL: Limit = Limit { most: MIB / 8, words: "128 KiB for a cell" };
pub(crate) const ROW: Limit = Limit { most: MIB, words: "1 MiB for a row" };

/// How far down the header may be.
pub(crate) const HEADER_ROWS: u64 = 200;

/// What `packed` bytes may unpack to. Statements shrink to between a fifth and a fiftieth.
pub(crate) fn unpacked(packed: u64) -> Limit {
    Limit {
        most: packed.saturating_mul(200).clamp(16 * MIB, FILE.most),
        words: "200 times the packed size, and 2 GiB, for what is unpacked",
    }
}

impl Limit {
    #[inline]
    pub(crate) fn check(&self, count: impl TryInto<u64>) -> Result<()> {
        if count.try_into().is_ok_and(|count| count <= self.most) {
            return Ok(());
        }
        Err(self.passed())
    }

    pub(crate) fn passed(&self) -> Error {
        Error::new(format!("the file is over the limit of {}", self.words))
    }
}
