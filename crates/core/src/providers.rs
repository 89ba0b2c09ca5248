use std::{collections::BTreeMap, sync::Arc};

use crate::{AttributionSink, Error, ErrorKind, PaymentProvider, Result, printable::printable};

/// Providers and sinks under the names that the application gave them. Cheap to clone.
#[derive(Debug, Clone, Default)]
pub struct Providers {
    providers: BTreeMap<String, Arc<dyn PaymentProvider>>,
    sinks: BTreeMap<String, Arc<dyn AttributionSink>>,
    /// Each former name, with the present one.
    former: BTreeMap<String, String>,
}

impl Providers {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a provider.
    ///
    /// # Errors
    /// `Config` when a provider or sink has that name already, or the name is anything but ASCII
    /// letters, digits, `-` and `_`: it becomes part of the callback URL.
    pub fn with_provider(mut self, name: &str, provider: Arc<dyn PaymentProvider>) -> Result<Self> {
        self.providers.insert(self.free(name)?, provider);
        Ok(self)
    }

    /// Adds a sink. It fails as [`with_provider`](Self::with_provider) does.
    pub fn with_sink(mut self, name: &str, sink: Arc<dyn AttributionSink>) -> Result<Self> {
        self.sinks.insert(self.free(name)?, sink);
        Ok(self)
    }

    /// Declares that the provider or sink `name` was once called `former`. That name then leads to
    /// it too: in callback URLs that providers still hold, and in a ledger's orders.
    ///
    /// # Errors
    /// `NotFound` when nothing is called `name`. `Config` when `former` is malformed or in use.
    pub fn with_former_name(mut self, name: &str, former: &str) -> Result<Self> {
        if self.sink(name).is_err() {
            self.provider(name)?;
        }
        self.former.insert(self.free(former)?, self.present_name(name).to_owned());
        Ok(self)
    }

    /// The former names of the provider or sink `name`.
    pub fn former_names(&self, name: &str) -> impl Iterator<Item = &str> {
        let its = self.former.iter().filter(move |(_, present)| *present == name);
        its.map(|(former, _)| former.as_str())
    }

    /// The provider called `name`, now or formerly.
    ///
    /// # Errors
    /// `NotFound`, with the names that exist.
    pub fn provider(&self, name: &str) -> Result<Arc<dyn PaymentProvider>> {
        named("provider", &self.providers, self.present_name(name))
    }

    /// The sink called `name`, now or formerly.
    ///
    /// # Errors
    /// `NotFound`, with the names that exist.
    pub fn sink(&self, name: &str) -> Result<Arc<dyn AttributionSink>> {
        named("sink", &self.sinks, self.present_name(name))
    }

    /// Every provider, in the order of their names.
    pub fn providers(&self) -> impl Iterator<Item = (&str, &Arc<dyn PaymentProvider>)> {
        self.providers.iter().map(|(name, provider)| (name.as_str(), provider))
    }

    /// Every sink, in the order of their names.
    pub fn sinks(&self) -> impl Iterator<Item = (&str, &Arc<dyn AttributionSink>)> {
        self.sinks.iter().map(|(name, sink)| (name.as_str(), sink))
    }

    fn present_name<'a>(&'a self, name: &'a str) -> &'a str {
        self.former.get(name).map_or(name, String::as_str)
    }

    fn free(&self, name: &str) -> Result<String> {
        let allowed = |b: u8| b.is_ascii_alphanumeric() || b == b'-' || b == b'_';
        if name.is_empty() || !name.bytes().all(allowed) {
            let fault = "cannot be a name: use only ASCII letters, digits, `-` and `_`";
            return Err(Error::config(name, fault));
        }
        if self.providers.contains_key(name)
            || self.sinks.contains_key(name)
            || self.former.contains_key(name)
        {
            return Err(Error::config(name, "is already the name of a provider or sink"));
        }
        Ok(name.to_owned())
    }
}

fn named<T: Clone>(what: &str, all: &BTreeMap<String, T>, name: &str) -> Result<T> {
    all.get(name).cloned().ok_or_else(|| {
        let names: Vec<&str> = all.keys().map(String::as_str).collect();
        let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        let name = printable(name, 64);
        Error::new(ErrorKind::NotFound, format!("no {what} is called `{name}` (known: {known})"))
    })
}
