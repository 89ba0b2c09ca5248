//! The handle to a running sandbox.

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use crate::builder::{Behaviour, SandboxBuilder};
use crate::config;
use crate::error::{Error, ErrorKind, Result};
use crate::fault::{Chaos, Fault};
use crate::handle::OrderHandle;
use crate::providers::Provider;
use crate::records::{
    BalanceRecord, CallbackRecord, Direction, FaultCounts, OrderRecord, SaleRecord,
};
use crate::world::{Shared, World};

/// A running sandbox. Clones are cheap and share it; the server stops when the last is dropped.
///
/// The [crate's page](crate) has an example and the providers' names. A method that takes a
/// provider returns an error if the name is unknown or that provider has no such thing.
#[derive(Clone)]
pub struct Sandbox {
    pub(crate) shared: Arc<Shared>,
    pub(crate) stop: watch::Sender<()>,
    pub(crate) addr: SocketAddr,
    pub(crate) origin: Arc<str>,
}

impl fmt::Debug for Sandbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sandbox").field("addr", &self.addr).finish_non_exhaustive()
    }
}

impl Sandbox {
    /// Starts a sandbox on a free loopback port, on the current Tokio runtime.
    ///
    /// # Errors
    ///
    /// If no port can be bound.
    pub async fn start() -> Result<Self> {
        Self::builder().start().await
    }

    /// Sets up a sandbox with other settings.
    pub fn builder() -> SandboxBuilder {
        SandboxBuilder::default()
    }

    /// Closes the port and every connection, and abandons callbacks in flight. The records can
    /// still be read.
    pub async fn shutdown(&self) {
        self.stop.send_replace(());
        self.stop.closed().await;
    }

    /// The address it listens on.
    pub fn addr(&self) -> SocketAddr {
        self.addr
    }

    /// Its origin, such as `http://127.0.0.1:41234`. The control routes are under `/_sandbox`.
    pub fn url(&self) -> &str {
        &self.origin
    }

    /// The `base_url` of `wallets`, `exchange` or `creators`.
    pub fn base_url(&self, provider: &str) -> Result<String> {
        match Provider::parse(provider)? {
            Provider::Oc => Err(Error::unsupported("oc only sends callbacks, and has no base URL")),
            provider => Ok(format!("{}{}", self.origin, provider.base_path())),
        }
    }

    /// A whole payloom configuration for all four providers, with the test secrets as plain text.
    ///
    /// `wallets` will call back `{callback_base_url}/callbacks/wallets`. The exchange and oc keep
    /// their addresses on their own side: set those with [`aim_callbacks`](Self::aim_callbacks).
    pub fn config_toml(&self, callback_base_url: &str) -> String {
        config::toml(&self.origin, callback_base_url)
    }

    /// A configuration with only these providers, each given as your name for it and its type.
    /// Each will call back `{callback_base_url}/callbacks/{your name}`. Steer them by their types.
    ///
    /// # Errors
    ///
    /// For a name that payloom would refuse, an unknown type, or an address that
    /// [`aim_callbacks`](Self::aim_callbacks) would refuse.
    pub fn config_for(
        &self,
        callback_base_url: &str,
        providers: &[(&str, &str)],
    ) -> Result<String> {
        let mut entries = Vec::new();
        for &(name, kind) in providers {
            let allowed = |b: u8| b.is_ascii_alphanumeric() || b == b'-' || b == b'_';
            if name.is_empty() || !name.bytes().all(allowed) {
                return Err(Error::invalid(format!("{name:?} cannot name a provider")));
            }
            let provider = Provider::parse(kind)?;
            if matches!(provider, Provider::Exchange | Provider::Oc) {
                self.set_callback_url(kind, &config::callback_url(callback_base_url, name))?;
            }
            entries.push(config::entry(&self.origin, callback_base_url, name, provider));
        }
        Ok(entries.join("\n"))
    }

    /// Has `exchange` and `oc` call back `{callback_base_url}/callbacks/NAME`. Until they have an
    /// address, they send nothing.
    ///
    /// # Errors
    ///
    /// If the address is not HTTP, or is not loopback and remote callbacks are not allowed.
    pub fn aim_callbacks(&self, callback_base_url: &str) -> Result<()> {
        self.shared.world().aim_callbacks(callback_base_url)
    }

    /// Sets the whole callback address of `exchange` or `oc`, as its console would.
    pub fn set_callback_url(&self, provider: &str, url: &str) -> Result<()> {
        self.shared.world().set_callback_url(Provider::parse(provider)?, url)
    }

    /// The controls of a payment, named by the merchant's number or the provider's.
    pub fn payment(&self, provider: &str, order_id: &str) -> OrderHandle {
        OrderHandle::new(self.shared.clone(), provider, Direction::Payment, order_id)
    }

    /// The controls of a payout, named by the merchant's number or the provider's.
    pub fn payout(&self, provider: &str, order_id: &str) -> OrderHandle {
        OrderHandle::new(self.shared.clone(), provider, Direction::Payout, order_id)
    }

    /// Arms a fault at one provider.
    ///
    /// # Errors
    ///
    /// If the fault could never strike, as with an endpoint that the provider does not have.
    pub fn inject(&self, provider: &str, fault: Fault) -> Result<()> {
        self.shared.world().faults.arm(Provider::parse(provider)?, fault)
    }

    /// Replaces the standing fault rates.
    ///
    /// # Errors
    ///
    /// If a rate is out of range.
    pub fn set_chaos(&self, chaos: Chaos) -> Result<()> {
        self.shared.world().faults.set_chaos(chaos)
    }

    /// Disarms every fault, and sets the standing rates to zero.
    pub fn clear_faults(&self) {
        self.shared.world().faults.clear();
    }

    /// Puts the providers' clock this many seconds ahead of the machine's, or behind if negative.
    ///
    /// # Errors
    ///
    /// If the offset is more than ten years.
    pub fn set_clock_offset(&self, seconds: i64) -> Result<()> {
        self.shared.world().set_clock_offset(seconds)
    }

    /// Changes which generation of `wallets` or `exchange` is played.
    pub fn set_behaviour(&self, provider: &str, behaviour: Behaviour) -> Result<()> {
        self.shared.world().set_behaviour(provider, behaviour)
    }

    /// Sets an available balance at `wallets` or `exchange`.
    pub fn set_balance(&self, provider: &str, currency: &str, amount: &str) -> Result<()> {
        self.shared.world().set_balance(provider, currency, amount)
    }

    /// Every order really made, oldest first. A payout made twice is here twice.
    pub fn orders(&self) -> Vec<OrderRecord> {
        self.shared.world().order_records()
    }

    /// Every order that Aeris holds, by order id.
    pub fn sales(&self) -> Vec<SaleRecord> {
        self.shared.world().sales.records()
    }

    /// The order that Aeris holds under this id.
    pub fn sale(&self, order_id: &str) -> Option<SaleRecord> {
        self.shared.world().sales.record(order_id)
    }

    /// The merchant's balances at `wallets` and `exchange`.
    pub fn balances(&self) -> Vec<BalanceRecord> {
        self.shared.world().balance_records()
    }

    /// Every callback, oldest first, with its attempts. Forged ones are not listed.
    pub fn callbacks(&self) -> Vec<CallbackRecord> {
        self.shared.world().outbox.log.clone()
    }

    /// How many requests have reached an endpoint, named as in [`Fault::on`]. Refused and faulted
    /// ones count too.
    pub fn request_count(&self, provider: &str, endpoint: &str) -> Result<u64> {
        let provider = Provider::parse(provider)?;
        let key = (provider, provider.endpoint(endpoint)?);
        Ok(self.shared.world().requests.get(&key).copied().unwrap_or_default())
    }

    /// How often each kind of fault has struck. Check it, so that a test cannot pass because
    /// nothing went wrong. [`clear_faults`](Self::clear_faults) does not reset it.
    pub fn fault_counts(&self) -> FaultCounts {
        self.shared.world().faults.counts
    }

    /// Waits until every callback has been acknowledged, dropped or given up on.
    ///
    /// # Errors
    ///
    /// If some are still pending after `limit`.
    pub async fn wait_for_callbacks(&self, limit: Duration) -> Result<()> {
        self.shared.wait_for_callbacks(limit).await
    }
}

impl Shared {
    pub(crate) async fn wait_for_callbacks(&self, limit: Duration) -> Result<()> {
        let idle = self.wait_for(limit, |world| (world.outbox.pending == 0).then_some(()));
        idle.await.ok_or_else(|| {
            let pending = self.world().outbox.pending;
            let message = format!("callbacks still pending after {limit:?}: {pending}");
            Error::new(ErrorKind::NotAcknowledged, message)
        })
    }
}

impl World {
    pub(crate) fn aim_callbacks(&mut self, base: &str) -> Result<()> {
        [Provider::Exchange, Provider::Oc].into_iter().try_for_each(|provider| {
            self.set_callback_url(provider, &config::callback_url(base, provider.name()))
        })
    }

    pub(crate) fn order_records(&self) -> Vec<OrderRecord> {
        self.orders.iter().map(|order| order.record(&self.origin)).collect()
    }
}
