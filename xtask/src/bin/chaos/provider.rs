//! Who takes part in a run: every stand-in of the sandbox, as its profile and its client describe it.

use std::sync::Arc;

use payloom::sandbox::Sandbox;
use payloom::sandbox::stand_in::Profile;
use payloom::{Capabilities, Capability, Config, Direction};

use crate::Result;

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
            } else {
                let client = clients.provider(profile.name)?.capabilities();
                providers.push(Arc::new(Self { profile, client }));
            }
        }
        Ok((providers, sinks))
    }

    /// `None` where orders of this kind are not made through an API.
    pub(crate) fn create_endpoint(&self, direction: Direction) -> Option<&'static str> {
        match direction {
            Direction::Payment => self.profile.payment_endpoint,
            Direction::Payout => self.profile.payout_endpoint,
        }
    }

    /// Whether it has orders of this kind at all.
    pub(crate) fn has(&self, direction: Direction) -> bool {
        !self.profile.takes_orders() || self.create_endpoint(direction).is_some()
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
