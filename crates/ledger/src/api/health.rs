//! A summary for monitoring.

use super::ledger::Ledger;
use crate::context::Context;
use crate::error::Result;
use crate::model::{Health, Unconfigured};
use crate::rules::Origin;
use crate::store::names::{self, Role};
use crate::store::{days, health};

impl Ledger {
    /// Counts what is unfinished, at a cost that does not grow with finished orders.
    pub async fn health(&self) -> Result<Health> {
        let Context { store, directory, .. } = &*self.context;
        let counts = health::count(store, self.context.now()).await?;
        let mut unconfigured = Vec::new();
        for stored in names::all(store).await? {
            let origin @ Origin { name, account } = stored.origin();
            let is_configured = match stored.role {
                Role::Sink => directory.sink(name).is_some(),
                Role::Provider => directory.provider(origin).is_some(),
                Role::Tried => true,
            };
            let account = account.filter(|_| self.providers().provider(name).is_ok());
            let shown = Unconfigured { name: name.to_owned(), account: account.map(str::to_owned) };
            if !is_configured && !unconfigured.contains(&shown) {
                unconfigured.push(shown);
            }
        }
        let mut statement_error = None;
        for (name, _) in self.providers().providers().filter(|_| self.settings().reconcile_daily) {
            statement_error =
                statement_error.or(days::find(store, name).await?.and_then(|it| it.last_error));
        }
        Ok(Health {
            write_error: self.context.write_error(),
            unconfigured,
            statement_error,
            ..counts
        })
    }
}
