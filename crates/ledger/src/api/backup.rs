//! Backing a ledger up, and going on from a backup.

#[cfg(feature = "sqlite")]
use std::path::Path;

use futures_util::future::try_join_all;

use super::ledger::Ledger;
#[cfg(feature = "sqlite")]
use super::ledger::LedgerBuilder;
use crate::error::Result;
use crate::model::Restored;
use crate::rules::Input;
#[cfg(feature = "sqlite")]
use crate::store::files::{self, Draft};
use crate::store::{events, orders};
use crate::time::before;
use crate::write::Change;

/// More events than any ledger makes in a millisecond. Ids stay below 2^53, as JSON readers need.
const IDS_PER_MILLISECOND: i64 = 100;

impl Ledger {
    /// Copies a SQLite ledger, as it stands at one moment, to a new file. Other processes may go on
    /// writing. The copy has the application's own tables too, and only its owner can read it.
    ///
    /// # Errors
    /// `Conflict` when the file exists. `Config` on PostgreSQL, which has its own tools.
    #[cfg(feature = "sqlite")]
    pub async fn backup(&self, file: impl AsRef<Path>) -> Result<()> {
        files::back_up(&self.context.store, file.as_ref()).await
    }

    /// Tells the ledger that its database has gone back in time, by a restore or by a failover to a
    /// replica that was behind. Call it before any process takes orders again. Safe to repeat.
    ///
    /// Event ids jump past any that may have been given out. Orders that were open, or had changed
    /// within [`horizon`](crate::Settings::horizon), are asked about again. Orders that were made
    /// after the backup are not known, and cannot be found.
    pub async fn after_restore(&self) -> Result<Restored> {
        let (store, now) = (&self.context.store, self.context.now());
        let last_event_id = events::skip_to(store, now.saturating_mul(IDS_PER_MILLISECOND)).await?;
        let latest = orders::last_change(store).await?.map_or(now, |latest| latest.min(now));
        let mut recent = orders::recent(before(latest, self.settings().horizon));
        let mut orders_to_check = 0;
        loop {
            let page = recent.next_page(store).await?;
            if page.is_empty() {
                return Ok(Restored { orders_to_check, last_event_id, replaced: None });
            }
            // A damaged order must not keep the rest from being checked.
            let checks = page.into_iter().flatten().map(|order| {
                orders_to_check += u64::from(order.state.queryable);
                self.writer.commit(Change::apply(&order.state.order_id, Input::Restored))
            });
            try_join_all(checks).await?;
        }
    }
}

#[cfg(feature = "sqlite")]
impl LedgerBuilder {
    /// Puts a [backup](Ledger::backup) in the place of the SQLite ledger at `url`, with
    /// [`after_restore`](Ledger::after_restore) done. The backup is left as it is, and the file that
    /// it replaces is kept under another name.
    ///
    /// # Errors
    /// Nothing was replaced. `Conflict` while any process has the ledger open. `Config` when the
    /// backup is missing, damaged, or not a ledger that this payloom can open.
    pub async fn restore(self, backup: impl AsRef<Path>, url: &str) -> Result<Restored> {
        let draft = Draft::of_backup(backup.as_ref(), url).await?;
        let opened = self.create_if_missing(false).open(&draft.url()).await;
        let ledger = opened.map_err(|error| error.with_context(backup.as_ref().display()))?;
        let restored = ledger.after_restore().await;
        ledger.close().await;
        let restored = restored?;
        Ok(Restored { replaced: draft.replace(ledger.context.now()).await?, ..restored })
    }
}
