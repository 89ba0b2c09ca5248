//! Naming a filter that can match nothing, so that a slip does not look like an empty ledger.

use payloom::{
    Config, Timestamp,
    ledger::{Ledger, OrderFilter, OutboxFilter},
};

use crate::{
    output::{Output, text::time},
    setup::Setup,
};

/// A note is all that these give: the name may yet come, from another host's configuration. They
/// leave it to the listing to report a ledger that cannot be read.
pub(super) struct Slips<'a> {
    pub(super) setup: &'a Setup,
    pub(super) ledger: &'a Ledger,
    pub(super) out: &'a mut Output,
}

impl Slips<'_> {
    pub(super) async fn order(&mut self, id: Option<&str>) {
        if let Some(id) = id
            && matches!(self.ledger.order(id).await, Ok(None))
        {
            self.out.note(&format!("--order: the ledger has no order `{id}`"));
        }
    }

    pub(super) async fn provider(&mut self, name: Option<&str>) {
        let Some(name) = name else { return };
        let mut known = self.configured(|config| config.provider_names().map(Into::into).collect());
        let mut orders = self.ledger.orders(&OrderFilter::new().with_provider(name));
        if known.iter().any(|it| it == name) || !matches!(orders.next().await, Ok(None)) {
            return;
        }
        // This ledger was opened with no providers, so it calls every stored name unconfigured.
        let stored = self.ledger.health().await.map(|it| it.unconfigured).unwrap_or_default();
        known.extend(stored.into_iter().map(|it| it.name));
        let sinks = self.sinks();
        known.retain(|it| !sinks.contains(it));
        self.out.note(&format!("--provider: no provider is called `{name}`{}", choices(known)));
    }

    /// The ledger does not list its consumers, so an idle one looks like a slip too.
    pub(super) async fn target(&mut self, name: Option<&str>) {
        let Some(name) = name else { return };
        let sinks = self.sinks();
        let mut items = self.ledger.outbox(&OutboxFilter::new().with_target(name));
        if !sinks.iter().any(|it| it == name) && matches!(items.next().await, Ok(None)) {
            self.out.note(&format!(
                "--target: `{name}` is neither a configured sink nor a consumer with undelivered \
                 events{}",
                choices(sinks)
            ));
        }
    }

    pub(super) fn period(&mut self, since: Option<Timestamp>, until: Option<Timestamp>) {
        if let Some((since, until)) = since.zip(until).filter(|(since, until)| since >= until) {
            let (since, until) = (time(since), time(until));
            self.out.note(&format!("--since ({since}) is not before --until ({until})"));
        }
    }

    fn sinks(&self) -> Vec<String> {
        self.configured(|config| config.sink_names().map(Into::into).collect())
    }

    fn configured(&self, names: fn(Config) -> Vec<String>) -> Vec<String> {
        self.setup.config().map(names).unwrap_or_default()
    }
}

fn choices(mut names: Vec<String>) -> String {
    names.sort();
    names.dedup();
    if names.is_empty() { String::new() } else { format!("; try `{}`", names.join("`, `")) }
}
