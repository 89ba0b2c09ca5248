//! Telling a reader of events when its cursor cannot be trusted.

use payloom_core::{Error, ErrorKind};

use super::connection::Store;
use super::sql::Sql;
use crate::error::{self, Result};

/// How far the events go, and how far pruning has.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) last: i64,
    pruned: i64,
}

impl Extent {
    pub(super) async fn read(store: &Store) -> Result<Self> {
        let row =
            store.read(Sql::new("SELECT last_event, pruned_event FROM payloom_meta")).await?.pop();
        let row = row.ok_or_else(|| error::damaged("`payloom_meta` is empty"))?;
        Ok(Self { last: row.int("last_event")?, pruned: row.int("pruned_event")? })
    }
}

#[derive(Default)]
pub(super) struct Guard {
    /// The pruning that the reader knows of.
    pruned: Option<i64>,
}

impl Guard {
    /// Checks a read that went on from `cursor`, and ended before `extent` was read.
    pub(super) fn check(&mut self, cursor: Option<i64>, extent: Extent) -> Result<()> {
        let Extent { last, pruned } = extent;
        // A reader that has read nothing starts from the oldest event, as a new consumer does.
        let cursor = cursor.filter(|&cursor| cursor > 0);
        let refuse =
            |message: String| Error::new(ErrorKind::Conflict, message).with_field("after_id");
        if let Some(cursor) = cursor.filter(|&cursor| cursor > last) {
            let message = format!("the ledger has no event {cursor}: its last is {last}");
            return Err(refuse(message).with_advice(
                "This is another ledger, or it has gone back to a backup without being told so.",
            ));
        }
        let is_news = self.pruned.replace(pruned) != Some(pruned);
        match cursor.filter(|&cursor| is_news && cursor < pruned) {
            None => Ok(()),
            Some(cursor) => {
                let message =
                    format!("some events after {cursor}, up to {pruned}, have been pruned");
                Err(refuse(message).with_advice("Their orders still show what became of them."))
            }
        }
    }
}
