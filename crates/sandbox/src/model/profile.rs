//! What a stand-in says about itself.

use std::time::Duration;

use super::amount;
use super::records::Direction;
use crate::error::{Error, Result};

/// What a provider does beyond paying, failing, expiring, reversing and refunding an order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Capability {
    /// A payment can be paid with less or more than was ordered, and the provider says how much.
    OtherAmounts,
    /// An order can be cancelled, as distinct from failing.
    Cancel,
    /// An order can be claimed as paid, and can wait for its funds' release.
    Escrow,
    /// An order can be disputed, and the dispute resolved.
    Disputes,
    /// A refund has a callback.
    RefundCallbacks,
    /// A refund can be pending, and can fail even after it succeeded.
    RefundStates,
    /// Only a paid payment can be disputed, in whole or in part, and the money is withdrawn at
    /// once. A reversal is a dispute that is lost as it opens.
    Chargebacks,
    /// A payment that was cancelled, expired or reversed is never paid. A failure is one attempt.
    FinalEndings,
}

/// Where a provider learns the address for its callbacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CallbackAddress {
    /// It sends none.
    None,
    /// Each order has its own [`notify_url`](crate::stand_in::Order::notify_url).
    PerOrder,
    /// The merchant sets one in the provider's console. An order's own address comes first.
    Console,
}

/// The facts about a stand-in that the engine, the controls and the chaos run go by.
///
/// Start from [`Profile::new`], and set the fields that differ.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Profile {
    /// Its name in the sandbox and in the configuration that the sandbox writes.
    pub name: &'static str,
    /// Its `type` in payloom's configuration. The controls take this as well as the name.
    pub kind: &'static str,
    /// It takes sales reports, and has no orders.
    pub is_sink: bool,
    /// The path of its base URL, such as `/acme/v1`.
    pub base_path: &'static str,
    /// Its endpoints, as paths under the base URL. `{id}` stands for one segment. Endpoints that
    /// share a path can differ by method, as in `POST charges`, or by a field of the query or the
    /// form, as in `gateway?method=trade.query`.
    pub endpoints: &'static [&'static str],
    /// The endpoint that makes a payment. With neither this nor `payout_endpoint`, a control makes
    /// its orders, and it keeps no balance.
    pub payment_endpoint: Option<&'static str>,
    /// The endpoint that makes a payout.
    pub payout_endpoint: Option<&'static str>,
    /// How its numbers for payments begin.
    pub payment_prefix: &'static str,
    /// How its numbers for payouts begin.
    pub payout_prefix: &'static str,
    /// How its numbers for refunds begin.
    pub(crate) refund_prefix: &'static str,
    /// The currencies in which it starts with a balance. The chaos run uses the first.
    pub currencies: &'static [&'static str],
    /// The controls accept other currencies too. The default is yes.
    pub any_currency: bool,
    /// A method that it takes in the first currency, for payments and payouts alike.
    pub method: &'static str,
    /// The most decimal places in an amount. The default is 2.
    pub places: u32,
    /// The currencies in which an amount has no decimal places.
    pub(crate) whole_currencies: &'static [&'static str],
    /// What its orders can do.
    pub capabilities: &'static [Capability],
    /// Where its callbacks go. The default is that it sends none.
    pub callback_address: CallbackAddress,
    /// How long it waits for the answer to a callback. The default is 15 seconds.
    pub callback_timeout: Duration,
    /// The seconds between attempts at a callback. The default is eight retries over four hours.
    pub retry_pauses: &'static [u64],
    /// The keys that [`StandIn::set`](crate::StandIn::set) takes.
    pub settings: &'static [&'static str],
    /// The actions that [`StandIn::control`](crate::StandIn::control) takes.
    pub actions: &'static [&'static str],
}

impl Profile {
    /// A provider with no endpoint and no callback, whose example order is by `card` in USD.
    pub fn new(name: &'static str, kind: &'static str) -> Self {
        Self {
            name,
            kind,
            is_sink: false,
            base_path: "",
            endpoints: &[],
            payment_endpoint: None,
            payout_endpoint: None,
            payment_prefix: "P",
            payout_prefix: "W",
            refund_prefix: "R",
            currencies: &["USD"],
            any_currency: true,
            method: "card",
            places: 2,
            whole_currencies: &[],
            capabilities: &[],
            callback_address: CallbackAddress::None,
            callback_timeout: Duration::from_secs(15),
            retry_pauses: &[10, 30, 60, 300, 600, 1800, 3600, 7200],
            settings: &[],
            actions: &[],
        }
    }

    /// Whether it lists this capability.
    pub fn has(&self, capability: Capability) -> bool {
        self.capabilities.contains(&capability)
    }

    /// Whether orders are made through its API, against a balance.
    pub fn takes_orders(&self) -> bool {
        self.payment_endpoint.or(self.payout_endpoint).is_some()
    }

    /// Whether one sandbox could not tell the two apart.
    pub(crate) fn clashes(&self, other: &Self) -> bool {
        [self.name, self.kind].iter().any(|name| [other.name, other.kind].contains(name))
            || other.base_path == self.base_path
                && other.endpoints.iter().any(|endpoint| self.endpoints.contains(endpoint))
    }

    /// Refuses a profile that could not be reached, alone or beside these others.
    pub(crate) fn check_beside(&self, others: &[Self]) -> Result<()> {
        let names = [self.name, self.kind];
        let clash = others.iter().find(|other| self.clashes(other));
        let mut creates = self.payment_endpoint.into_iter().chain(self.payout_endpoint);
        let why = if !names.into_iter().all(is_name) {
            "needs a name and a type of letters, digits, - and _".to_owned()
        } else if let Some(other) = clash {
            format!("shares a name, a type or an endpoint with {}", other.name)
        } else if !self.base_path.is_empty()
            && (!self.base_path.starts_with('/') || self.base_path.ends_with('/'))
        {
            "needs a base_path that begins with a slash and does not end with one".to_owned()
        } else if let Some(endpoint) = creates.find(|create| !self.endpoints.contains(create)) {
            format!("makes orders at {endpoint:?}, which is not among its endpoints")
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!("the stand-in {:?} {why}", self.name)))
    }

    pub(crate) fn places_in(&self, currency: &str) -> u32 {
        if self.whole_currencies.contains(&currency) { 0 } else { self.places }
    }

    pub(crate) fn prefix(&self, direction: Direction) -> &'static str {
        match direction {
            Direction::Payment => self.payment_prefix,
            Direction::Payout => self.payout_prefix,
        }
    }

    /// The endpoint that is called `tail`, or else the only one that ends in it. A method may come
    /// first, as in `GET refunds`. Without one, a path that has several means its `POST`.
    pub(crate) fn endpoint(&self, tail: &str) -> Result<&'static str> {
        if let Some(endpoint) = self.endpoints.iter().find(|endpoint| **endpoint == tail) {
            return Ok(endpoint);
        }
        let (method, end) = tail.split_once(' ').unwrap_or(("", tail));
        let fits = |endpoint: &&str| {
            let path = format!("{}/{}", self.base_path, path_of(endpoint));
            let head = path.strip_suffix(end.trim_start_matches('/'));
            endpoint.starts_with(method) && head.is_some_and(|head| head.ends_with(['/', '=']))
        };
        let mut fitting: Vec<_> = self.endpoints.iter().copied().filter(fits).collect();
        if let Some(post) = fitting.iter().copied().find(|one| one.starts_with("POST ")) {
            fitting.retain(|&one| one == post || path_of(one) != path_of(post));
        }
        let (name, all) = (self.name, self.endpoints.join(", "));
        match fitting[..] {
            [endpoint] => Ok(endpoint),
            [] => Err(Error::invalid(format!("{name} has no endpoint {tail:?}: it has [{all}]"))),
            _ => Err(Error::invalid(format!("{tail:?} could be any of {}", fitting.join(", ")))),
        }
    }

    pub(crate) fn parse_currency(&self, text: &str) -> Result<String> {
        let currency = amount::parse_currency(text)?;
        if !self.any_currency && !self.currencies.contains(&currency.as_str()) {
            let (name, taken) = (self.name, in_words(self.currencies));
            return Err(Error::invalid(format!("{name} takes only {taken}, not {currency}")));
        }
        Ok(currency)
    }
}

fn path_of(endpoint: &str) -> &str {
    endpoint.split_once(' ').map_or(endpoint, |(_, path)| path)
}

/// Whether payloom's configuration takes this as a name, which then needs no quotes in TOML.
pub(crate) fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_')
}

/// The place of the stand-in that has this name or type.
pub(crate) fn position(profiles: &[Profile], text: &str) -> Result<usize> {
    profiles.iter().position(|profile| [profile.name, profile.kind].contains(&text)).ok_or_else(
        || {
            let names: Vec<_> = profiles.iter().map(|profile| profile.name).collect();
            Error::invalid(format!(
                "the sandbox has no provider {text:?}: it has {}",
                in_words(&names)
            ))
        },
    )
}

/// Says which stand-ins can do what another cannot. `None` if none can.
pub(crate) fn only(profiles: &[Profile], can: impl Fn(&Profile) -> bool) -> Option<String> {
    let names: Vec<_> = profiles.iter().filter(|profile| can(profile)).map(|p| p.name).collect();
    let plural = if names.len() > 1 { "s" } else { "" };
    (!names.is_empty()).then(|| format!("only the {} stand-in{plural} can", in_words(&names)))
}

/// `a, b and c`.
pub(crate) fn in_words(words: &[&str]) -> String {
    match words {
        [] => "none".to_owned(),
        [one] => (*one).to_owned(),
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    }
}
