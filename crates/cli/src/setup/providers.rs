//! Finding, among what is configured, the provider that a command needs.

use std::sync::Arc;

use payloom::{
    Config, Error, PaymentProvider, Providers, diagnostics::Diagnostics, ledger::OrderRecord,
};

use crate::failure::{Failure, Result};

/// The providers and sinks that can be built here, and those that cannot.
#[derive(Default)]
pub(crate) struct Available {
    pub(crate) providers: Providers,
    unbuilt: Vec<(Config, Error)>,
}

impl Available {
    pub(crate) fn of(config: &Config) -> payloom::Result<Self> {
        if let Ok(providers) = config.build() {
            return Ok(Self { providers, unbuilt: Vec::new() });
        }
        let (mut names, mut unbuilt) = (Vec::new(), Vec::new());
        for name in config.provider_names().chain(config.sink_names()) {
            let only = config.select(&[name])?;
            match only.build() {
                Ok(_) => names.push(name),
                Err(error) => unbuilt.push((only, error)),
            }
        }
        Ok(Self { providers: config.select(&names)?.build()?, unbuilt })
    }

    /// Why the provider or sink that is or was called `name` could not be built.
    pub(crate) fn fault(&self, name: &str) -> Option<&Error> {
        self.unbuilt.iter().find(|(only, _)| only.select(&[name]).is_ok()).map(|(_, error)| error)
    }

    /// The present name of the order's provider, or `None` if it is certainly not configured.
    pub(crate) fn provider_of(&self, order: &OrderRecord) -> Result<Option<String>> {
        let found = order.provider_in(&self.providers);
        // A provider that cannot be built does not say its account, which may be the order's.
        let may_be_it = self.unbuilt.iter().find(|(only, _)| {
            found.is_none() && order.account.is_some() && only.provider_names().next().is_some()
        });
        match self.fault(&order.provider).or(may_be_it.map(|(_, error)| error)) {
            None => Ok(found),
            Some(error) => {
                let context = format!("the provider of {} cannot be asked", order.order_id);
                Err(error.clone().with_context(context).into())
            }
        }
    }

    /// As [`provider_of`](Self::provider_of), for a command that cannot do without it.
    pub(crate) fn must_have_provider_of(&self, order: &OrderRecord) -> Result<String> {
        self.provider_of(order)?.ok_or_else(|| {
            let OrderRecord { order_id, provider, account, .. } = order;
            let account = account.as_ref().map(|it| format!(" ({it})")).unwrap_or_default();
            Failure::config(format!(
                "{order_id} is at `{provider}`{account}, which is not configured. Configure that \
                 account again; if it was renamed, declare `former_names`"
            ))
        })
    }
}

/// The provider `name`, where [`only`](super::Setup::only) may have found a sink of that name instead.
pub(crate) fn provider(all: &Providers, name: &str) -> Result<Arc<dyn PaymentProvider>> {
    all.provider(name).map_err(|_| {
        Failure::usage(format!("`{name}` is a sink, and this command needs a provider"))
    })
}

/// The signing and checking tools of the one provider or sink in `only`.
pub(crate) fn diagnostics(only: &Providers) -> Option<&dyn Diagnostics> {
    let of_providers = only.providers().map(|(_, provider)| provider.diagnostics());
    of_providers.chain(only.sinks().map(|(_, sink)| sink.diagnostics())).next()?
}
