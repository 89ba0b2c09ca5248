//! The handle to a running sandbox.

use std::fmt;
use std::net::SocketAddr;
use std::ops::RangeBounds;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use payloom_core::StatementLine;
use serde_json::Value;
use tokio::sync::watch;

use crate::behaviour::Behaviour;
use crate::books::address;
use crate::engine::config;
use crate::engine::handle::OrderHandle;
use crate::engine::shared::Shared;
use crate::error::{Error, Result};
use crate::model::fault::{Chaos, Fault};
use crate::model::profile::{CallbackAddress, Profile, is_name};
use crate::model::records::{
    BalanceRecord, CallbackRecord, Direction, FaultCounts, OrderRecord, RefundRecord, SaleRecord,
};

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

    /// What each stand-in is and can do.
    pub fn profiles(&self) -> Vec<Profile> {
        self.shared.world().books.profiles.clone()
    }

    /// The `base_url` of a provider that has an API.
    pub fn base_url(&self, provider: &str) -> Result<String> {
        let books = &self.shared.world().books;
        let Profile { name, base_path, endpoints, .. } =
            books.profiles[books.provider(provider)?];
        if endpoints.is_empty() {
            let message = format!("{name} only sends callbacks, and has no base URL");
            return Err(Error::unsupported(message));
        }
        Ok(format!("{}{base_path}", self.origin))
    }

    /// A whole payloom configuration for `wallets`, `exchange`, `oc`, `creators` and your own
    /// stand-ins, with the test secrets as plain text. It never gains a provider, so it never needs
    /// another Cargo feature. For `cards` use [`config_for`](Self::config_for) or
    /// [`full_config_toml`](Self::full_config_toml).
    ///
    /// `wallets` will call back `{callback_base_url}/callbacks/wallets`. The exchange and oc keep
    /// their addresses on their own side: set those with [`aim_callbacks`](Self::aim_callbacks).
    pub fn config_toml(&self, callback_base_url: &str) -> String {
        config::toml(&self.shared.world(), callback_base_url, false)
    }

    /// As [`config_toml`](Self::config_toml), for every stand-in. Later releases add to it, so
    /// build it with the feature `all-providers`.
    pub fn full_config_toml(&self, callback_base_url: &str) -> String {
        config::toml(&self.shared.world(), callback_base_url, true)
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
        let (mut world, mut entries) = (self.shared.world(), Vec::new());
        for &(name, kind) in providers {
            if !is_name(name) {
                return Err(Error::invalid(format!("{name:?} cannot name a provider")));
            }
            let provider = world.books.provider(kind)?;
            if world.books.profiles[provider].callback_address == CallbackAddress::Console {
                world.books.set_callback_url(kind, &address::under(callback_base_url, name))?;
            }
            entries.push(config::entry(&world, callback_base_url, name, provider));
        }
        Ok(entries.join("\n"))
    }

    /// Has `exchange`, `oc` and `cards` call back `{callback_base_url}/callbacks/NAME`. Until they
    /// have an address, they send nothing.
    ///
    /// # Errors
    ///
    /// If the address is not HTTP, or is not loopback and remote callbacks are not allowed.
    pub fn aim_callbacks(&self, callback_base_url: &str) -> Result<()> {
        self.shared.world().books.aim_callbacks(callback_base_url)
    }

    /// Sets the whole callback address of `exchange`, `oc` or `cards`, as its console would.
    pub fn set_callback_url(&self, provider: &str, url: &str) -> Result<()> {
        self.shared.world().books.set_callback_url(provider, url)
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
        self.shared.world().inject(provider, fault)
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
        self.shared.world().books.set_clock_offset(seconds)
    }

    /// Changes which generation of `wallets` or `exchange` is played.
    pub fn set_behaviour(&self, provider: &str, behaviour: Behaviour) -> Result<()> {
        self.set(provider, Behaviour::KEY, behaviour.as_str())
    }

    /// Changes one of a stand-in's own settings.
    ///
    /// # Errors
    ///
    /// If it has no such setting, or refuses the value.
    pub fn set(&self, provider: &str, key: &str, value: &str) -> Result<()> {
        self.shared.world().set(provider, key, value)
    }

    /// Has a stand-in do one of its own actions, and returns its answer. For an action on an order,
    /// use [`OrderHandle::control`].
    ///
    /// # Errors
    ///
    /// If it has no such action, or refuses it.
    pub fn control(&self, provider: &str, action: &str, body: &Value) -> Result<Value> {
        let mut world = self.shared.world();
        let provider = world.books.provider(provider)?;
        world.control(provider, action, None, body)
    }

    /// Sets an available balance at `wallets`, `exchange` or `cards`.
    pub fn set_balance(&self, provider: &str, currency: &str, amount: &str) -> Result<()> {
        self.shared.world().books.set_balance(provider, currency, amount)
    }

    /// Every order really made, oldest first. A payout made twice is here twice.
    pub fn orders(&self) -> Vec<OrderRecord> {
        self.shared.world().books.order_records()
    }

    /// Every refund really made, by payment and then oldest first. One made twice is here twice.
    pub fn refunds(&self) -> Vec<RefundRecord> {
        self.shared.world().books.refund_records()
    }

    /// A provider's statement for a period, such as `start..end` or `..`, oldest line first. It has
    /// every outcome, refund and reversal, whether or not a callback told of it.
    ///
    /// # Errors
    ///
    /// If the provider is a sink.
    pub fn statement(
        &self,
        provider: &str,
        period: impl RangeBounds<Timestamp>,
    ) -> Result<Vec<StatementLine>> {
        self.shared.world().statement(provider, period)
    }

    /// Every order that a sink holds, by order id.
    pub fn sales(&self) -> Vec<SaleRecord> {
        self.shared.world().sales()
    }

    /// The order that a sink holds under this id.
    pub fn sale(&self, order_id: &str) -> Option<SaleRecord> {
        self.sales().into_iter().find(|sale| sale.order_id == order_id)
    }

    /// The merchant's balances at `wallets`, `exchange` and `cards`.
    pub fn balances(&self) -> Vec<BalanceRecord> {
        self.shared.world().books.balance_records()
    }

    /// Every callback, oldest first, with its attempts. Forged ones are not listed.
    pub fn callbacks(&self) -> Vec<CallbackRecord> {
        self.shared.world().books.outbox.log.clone()
    }

    /// How many requests have reached an endpoint, named as in [`Fault::on`]. Refused and faulted
    /// ones count too.
    pub fn request_count(&self, provider: &str, endpoint: &str) -> Result<u64> {
        let world = self.shared.world();
        let provider = world.books.provider(provider)?;
        let key = (provider, world.books.profiles[provider].endpoint(endpoint)?);
        Ok(world.requests.get(&key).copied().unwrap_or_default())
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
