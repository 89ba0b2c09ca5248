use std::{collections::BTreeMap, fmt, sync::Arc};

use payloom_core::{AttributionSink, PaymentProvider, Providers, Result};
use serde::de::DeserializeOwned;

use crate::{
    Config,
    config::{Section, suggestion},
};

type Factory<T> = Arc<dyn Fn(&Section<'_>) -> Result<Arc<T>> + Send + Sync>;

/// The `type`s that a [`Config`] may name: those turned on by features, and any you register.
///
/// ```
/// # use payloom::*;
/// # #[derive(Debug)] struct Acme;
/// # impl PaymentProvider for Acme {
/// #     fn kind(&self) -> &'static str { "acme" }
/// #     fn capabilities(&self) -> Capabilities { Capabilities::new() }
/// #     fn read_callback(&self, _: &CallbackRequest<'_>) -> Result<Callback> {
/// #         Err(Error::unsupported("acme", "callbacks"))
/// #     }
/// #     fn acknowledgement(&self) -> Acknowledgement { Acknowledgement::text("ok") }
/// # }
/// #[derive(serde::Deserialize)]
/// #[serde(deny_unknown_fields)]
/// struct AcmeSettings {
///     token: Secret,
/// }
///
/// let config = Config::from_toml("providers.cards = { type = 'acme', token = 't0k3n' }")?;
/// let providers = Registry::new().register("acme", |_: AcmeSettings| Ok(Acme)).build(&config)?;
/// assert_eq!(providers.provider("cards")?.kind(), "acme");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Registry {
    providers: BTreeMap<&'static str, Factory<dyn PaymentProvider>>,
    sinks: BTreeMap<&'static str, Factory<dyn AttributionSink>>,
    /// The types that a feature would turn on.
    shipped: &'static [&'static str],
}

impl Registry {
    pub(crate) fn empty(shipped: &'static [&'static str]) -> Self {
        Self { providers: BTreeMap::new(), sinks: BTreeMap::new(), shipped }
    }

    /// Makes `type = kind` under `providers` mean: read the other keys as `S`, and call `build`.
    /// `S` is not given `type` or `former_names`.
    ///
    /// Registering a `kind` again replaces it, which is how a built-in provider gets a client or
    /// clock of the application's own.
    #[must_use]
    pub fn register<S, P>(
        mut self,
        kind: &'static str,
        build: impl Fn(S) -> Result<P> + Send + Sync + 'static,
    ) -> Self
    where
        S: DeserializeOwned,
        P: PaymentProvider + 'static,
    {
        self.providers.insert(kind, Arc::new(move |section| Ok(Arc::new(section.build(&build)?))));
        self
    }

    /// As [`register`](Self::register), for a `type` under `sinks`.
    #[must_use]
    pub fn register_sink<S, K>(
        mut self,
        kind: &'static str,
        build: impl Fn(S) -> Result<K> + Send + Sync + 'static,
    ) -> Self
    where
        S: DeserializeOwned,
        K: AttributionSink + 'static,
    {
        self.sinks.insert(kind, Arc::new(move |section| Ok(Arc::new(section.build(&build)?))));
        self
    }

    /// Reads the secrets that `config` refers to, and makes every provider and sink in it.
    /// It connects to nothing.
    ///
    /// # Errors
    /// `Config`, naming the file, line and key of the first mistake, and never a secret.
    pub fn build(&self, config: &Config) -> Result<Providers> {
        let mut all = Providers::new();
        for section in config.providers() {
            let provider = self.factory(&self.providers, &section)?(&section)?;
            all = all.with_provider(section.name(), provider).map_err(|e| section.at_name(e))?;
        }
        for section in config.sinks() {
            let sink = self.factory(&self.sinks, &section)?(&section)?;
            all = all.with_sink(section.name(), sink).map_err(|e| section.at_name(e))?;
        }
        let mut sections = config.providers().chain(config.sinks());
        sections.try_fold(all, |all, section| section.declare_former_names(all))
    }

    fn factory<'a, F>(
        &self,
        factories: &'a BTreeMap<&str, F>,
        section: &Section<'_>,
    ) -> Result<&'a F> {
        let kind = section.kind()?;
        factories.get(kind.as_str()).ok_or_else(|| {
            section.wrong_kind(if self.sinks.contains_key(kind.as_str()) {
                format!("is `{kind}`, a sink, which belongs under `sinks`")
            } else if self.providers.contains_key(kind.as_str()) {
                format!("is `{kind}`, a provider, which belongs under `providers`")
            } else if self.shipped.contains(&kind.as_str()) {
                format!("is `{kind}`, which is not compiled in: turn on payloom's feature `{kind}`")
            } else {
                let registered = self.providers.keys().chain(self.sinks.keys());
                let mut known: Vec<&str> = registered.chain(self.shipped).copied().collect();
                known.sort_unstable();
                known.dedup();
                format!("is not a registered type; {}", suggestion(&kind, &known))
            })
        })
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry")
            .field("providers", &self.providers.keys())
            .field("sinks", &self.sinks.keys())
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_that_is_not_compiled_in_names_its_feature() {
        let bare = Registry::empty(crate::builtin::KINDS);
        let config = Config::from_toml("sinks.creators.type = 'aeris'").unwrap();
        let error = bare.build(&config).unwrap_err();
        assert!(error.to_string().contains("turn on payloom's feature `aeris`"), "{error}");
    }
}
