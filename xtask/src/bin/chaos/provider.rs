//! Who takes part in a run: the sandbox's stand-ins, as their profiles and clients describe them.

use std::sync::Arc;

use payloom::sandbox::Sandbox;
use payloom::sandbox::stand_in::Profile;
use payloom::{Capabilities, Capability, Config, Direction};

use crate::Result;

/// A type of provider, a method of its own that is not its profile's, and where that is created.
const OTHER_METHODS: [(&str, &str, &str); 1] = [("stripe", "intent", "payment_intents")];

/// The run has no model of how orders and refunds go at these.
const LEFT_OUT: [&str; 3] = ["alipay", "portone", "wechat-pay"];

#[derive(Debug)]
pub(crate) struct Provider {
    pub(crate) profile: Profile,
    client: Capabilities,
}

impl Provider {
    /// The payment providers, and the names of the sinks.
    pub(crate) fn all(
        sandbox: &Sandbox,
        config: &str,
    ) -> Result<(Vec<Arc<Self>>, Vec<&'static str>)> {
        let clients = Config::from_toml(config)?.build()?;
        let (mut providers, mut sinks) = (Vec::new(), Vec::new());
        for profile in sandbox.profiles() {
            if profile.is_sink {
                sinks.push(profile.name);
            } else if !LEFT_OUT.contains(&profile.kind) {
                let client = clients.provider(profile.name)?.capabilities();
                providers.push(Arc::new(Self { profile, client }));
            }
        }
        Ok((providers, sinks))
    }

    /// Each method, with its endpoint. Empty where orders of this kind are not made through an API.
    pub(crate) fn methods(&self, direction: Direction) -> Vec<(&'static str, &'static str)> {
        let Profile { kind, method, payment_endpoint, payout_endpoint, .. } = self.profile;
        let payment = direction == Direction::Payment;
        let usual = if payment { payment_endpoint } else { payout_endpoint };
        let others = OTHER_METHODS.into_iter().filter(|other| payment && other.0 == kind);
        let others = others.map(|(_, method, endpoint)| (method, endpoint));
        usual.map(|endpoint| (method, endpoint)).into_iter().chain(others).collect()
    }

    /// The endpoint that does this, such as `refund`, and does not only read.
    pub(crate) fn endpoint_to(&self, verb: &str) -> Option<&'static str> {
        let reads = |endpoint: &str| endpoint.starts_with("GET") || endpoint.contains("query");
        self.profile.endpoints.iter().copied().find(|it| it.contains(verb) && !reads(it))
    }

    /// Whether it has orders of this kind at all.
    pub(crate) fn has(&self, direction: Direction) -> bool {
        !self.profile.takes_orders() || !self.methods(direction).is_empty()
    }

    pub(crate) fn can(&self, capability: Capability) -> bool {
        self.client.has(capability)
    }

    pub(crate) fn sends_refunds(&self) -> bool {
        self.can(Capability::Refunds)
    }

    pub(crate) fn has_query(&self) -> bool {
        self.client.has(Capability::FindOrder)
    }

    pub(crate) fn signs_callbacks(&self) -> bool {
        self.client.has(Capability::SignedCallbacks)
    }

    /// The decimal places of the run's amounts.
    pub(crate) fn places(&self) -> u32 {
        self.profile.places.min(2)
    }
}
