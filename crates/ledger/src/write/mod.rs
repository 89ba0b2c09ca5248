//! The one path by which orders change: load them, apply the rules, and save, in batches.

mod batch;
mod change;
mod locked;
mod sales;
mod save;
mod writer;

pub(crate) use self::change::Change;
pub(crate) use self::writer::Writer;
