//! Which configured provider or sink a stored name and account lead to.

use payloom_core::{Capability, Providers};

/// A provider as something stored knows it: by its name then, and its account if it gave one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin<'a> {
    pub(crate) name: &'a str,
    pub(crate) account: Option<&'a str>,
}

/// A provider or sink as it is configured now.
#[derive(Debug, PartialEq)]
pub(crate) struct Configured {
    pub(crate) name: String,
    former_names: Vec<String>,
    /// `TYPE:ID`.
    pub(crate) account: Option<String>,
    pub(crate) endpoint: Option<String>,
    pub(crate) queryable: bool,
    /// It can be asked about a refund too.
    pub(crate) refunds: bool,
}

impl Configured {
    pub(crate) fn origin(&self) -> Origin<'_> {
        Origin { name: &self.name, account: self.account.as_deref() }
    }

    /// The present one first.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.name).chain(&self.former_names).map(String::as_str)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Directory {
    providers: Vec<Configured>,
    sinks: Vec<Configured>,
}

impl Directory {
    pub(crate) fn new(all: &Providers) -> Self {
        let named = |name: &str| Configured {
            name: name.to_owned(),
            former_names: all.former_names(name).map(str::to_owned).collect(),
            account: None,
            endpoint: None,
            queryable: false,
            refunds: false,
        };
        let providers = all.providers().map(|(name, provider)| {
            let (account, can) = (provider.merchant_account(), provider.capabilities());
            Configured {
                account: account.as_ref().map(|it| format!("{}:{}", provider.kind(), it.id())),
                endpoint: account.map(|it| it.endpoint().to_owned()),
                queryable: can.has(Capability::FindOrder),
                refunds: can.has(Capability::FindOrder) && can.has(Capability::Refunds),
                ..named(name)
            }
        });
        Self {
            providers: providers.collect(),
            sinks: all.sinks().map(|(it, _)| named(it)).collect(),
        }
    }

    /// The provider that has the orders of `origin`. Its account counts for more than its name.
    pub(crate) fn provider(&self, origin: Origin<'_>) -> Option<&Configured> {
        let named = self.providers.iter().find(|it| it.names().any(|name| name == origin.name));
        let Some(account) = origin.account else { return named };
        let named = named.filter(|it| it.account.as_deref().is_none_or(|it| it == account));
        named.or_else(|| self.providers.iter().find(|it| it.account.as_deref() == Some(account)))
    }

    pub(crate) fn is_same_provider(&self, a: Origin<'_>, b: Origin<'_>) -> bool {
        if a.name == b.name && a.account == b.account {
            return true;
        }
        match (self.provider(a), self.provider(b)) {
            (Some(a), Some(b)) if a.account.is_some() => {
                (&a.account, &a.endpoint) == (&b.account, &b.endpoint)
            }
            (Some(a), Some(b)) => a == b,
            _ => a.account.zip(b.account).map_or(a.name == b.name, |(a, b)| a == b),
        }
    }

    /// The names under which the provider called `name` has orders: its own, and those among
    /// `stored` that nothing is now called and that have its account.
    pub(crate) fn names_to_poll<'a>(
        &self,
        name: &str,
        stored: impl Iterator<Item = Origin<'a>>,
    ) -> Vec<String> {
        let Some(provider) = self.provider(Origin { name, account: None }) else {
            return Vec::new();
        };
        let mut names: Vec<String> = provider.names().map(str::to_owned).collect();
        let is_free =
            |origin: &Origin<'_>| self.provider(Origin { account: None, ..*origin }).is_none();
        let inherited =
            stored.filter(is_free).filter(|origin| self.provider(*origin) == Some(provider));
        names.extend(inherited.map(|origin| origin.name.to_owned()));
        names
    }

    pub(crate) fn sink(&self, name: &str) -> Option<&Configured> {
        self.sinks.iter().find(|sink| sink.names().any(|it| it == name))
    }
}
