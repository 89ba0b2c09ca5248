//! The table `payloom_names`: the providers and sinks that stored orders rely on.

use std::collections::BTreeSet;

use super::connection::{Store, Tx};
use super::sql::Sql;
use crate::error::Result;
use crate::rules::{Directory, Origin, State};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Provider,
    /// A provider to which a create was sent, perhaps with a wrong account.
    Tried,
    Sink,
}

#[derive(Debug)]
pub(crate) struct Name {
    pub(crate) role: Role,
    name: String,
    account: Option<String>,
}

impl Name {
    pub(crate) fn origin(&self) -> Origin<'_> {
        Origin { name: &self.name, account: self.account.as_deref() }
    }
}

pub(crate) async fn note(tx: &mut Tx, orders: Vec<&State>) -> Result<()> {
    let mut names = BTreeSet::new();
    for order in orders {
        let is_made = order.may_be_at_provider();
        let role = if is_made { "provider" } else { "tried" };
        names.insert([role, &order.provider, order.account.as_deref().unwrap_or("")]);
        names.extend(order.sale.iter().filter(|_| is_made).map(|sale| ["sink", &sale.sink, ""]));
    }
    let sql = "INSERT INTO payloom_names SELECT * FROM {rows} WHERE true ON CONFLICT DO NOTHING";
    tx.run_for(sql, names.into_iter().map(|row| row.map(Into::into)).collect()).await
}

/// The names under which the provider called `name` has orders.
pub(crate) async fn of_provider(
    store: &Store,
    directory: &Directory,
    name: &str,
) -> Result<Vec<String>> {
    let stored = all(store).await?;
    let origins = stored.iter().filter(|name| name.role != Role::Sink).map(Name::origin);
    Ok(directory.names_to_poll(name, origins))
}

pub(crate) async fn all(store: &Store) -> Result<Vec<Name>> {
    let sql = Sql::new("SELECT kind, name, account FROM payloom_names ORDER BY name, account");
    let rows = store.read(sql).await?;
    let names = rows.iter().map(|row| {
        Ok(Name {
            role: match row.text("kind")? {
                "sink" => Role::Sink,
                "tried" => Role::Tried,
                _ => Role::Provider,
            },
            name: row.text("name")?.to_owned(),
            account: Some(row.text("account")?).filter(|it| !it.is_empty()).map(str::to_owned),
        })
    });
    names.collect()
}
