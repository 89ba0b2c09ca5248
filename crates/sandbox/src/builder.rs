//! The sandbox's settings.

use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};

use crate::behaviour::Behaviour;
use crate::books::store::Settings;
use crate::builtin;
use crate::engine::server;
use crate::engine::shared::Shared;
use crate::engine::world::World;
use crate::error::{Error, ErrorKind, Result};
use crate::model::fault::Chaos;
use crate::sandbox::Sandbox;
use crate::stand_in::StandIn;

const LONGEST_LIFETIME: Duration = Duration::from_secs(366 * 24 * 60 * 60);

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
}

/// Makes a stand-in, so that each clone of a builder starts with a fresh one.
#[derive(Clone)]
struct Factory(Arc<dyn Fn() -> Box<dyn StandIn> + Send + Sync + RefUnwindSafe>);

impl fmt::Debug for Factory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Factory").finish_non_exhaustive()
    }
}

/// Sets up a [`Sandbox`]. Values are checked by [`start`](Self::start).
///
/// ```
/// # use payloom_sandbox::{Behaviour, Sandbox};
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), payloom_sandbox::Error> {
/// let sandbox = Sandbox::builder()
///     .behaviour("wallets", Behaviour::Older)
///     .balance("wallets", "PHP", "500.00")
///     .start()
///     .await?;
/// # Ok(())
/// # }
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SandboxBuilder {
    addr: SocketAddr,
    settings: Settings,
    chaos: Chaos,
    stand_ins: Vec<Factory>,
    own_settings: Vec<[String; 3]>,
    balances: Vec<[String; 3]>,
}

impl Default for SandboxBuilder {
    fn default() -> Self {
        Self {
            addr: (Ipv4Addr::LOCALHOST, 0).into(),
            settings: Settings {
                speed_up: 60,
                seed: 0,
                remote_callbacks: false,
                settle_payouts: None,
                payment_lifetime: Duration::from_secs(30 * 60),
            },
            chaos: Chaos::new(),
            stand_ins: Vec::new(),
            own_settings: Vec::new(),
            balances: Vec::new(),
        }
    }
}

impl SandboxBuilder {
    /// Where to listen. The default is a free port on 127.0.0.1.
    ///
    /// The control routes ask for no credentials, so anyone who can reach the address can use them.
    pub fn addr(mut self, addr: SocketAddr) -> Self {
        self.addr = addr;
        self
    }

    /// How many times faster than life callbacks are retried. The default, 60, makes a minute a
    /// second. The clock and every timeout stay in real time.
    pub fn speed_up(mut self, factor: u32) -> Self {
        self.settings.speed_up = factor;
        self
    }

    /// The seed behind [`Chaos`]. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Standing fault rates. The default is none.
    pub fn chaos(mut self, chaos: Chaos) -> Self {
        self.chaos = chaos;
        self
    }

    /// Whether callbacks may go to addresses that are not loopback. The default is no.
    pub fn allow_remote_callbacks(mut self, allow: bool) -> Self {
        self.settings.remote_callbacks = allow;
        self
    }

    /// Which generation of `wallets` or `exchange` to play. The default is the newer.
    pub fn behaviour(self, provider: &str, behaviour: Behaviour) -> Self {
        self.set(provider, Behaviour::KEY, behaviour.as_str())
    }

    /// Gives a stand-in one of its own settings. They are applied in the order given.
    pub fn set(mut self, provider: &str, key: &str, value: &str) -> Self {
        self.own_settings.push([provider, key, value].map(str::to_owned));
        self
    }

    /// Adds a stand-in of your own beside the built-in ones. `make` is called at the start. It
    /// replaces a built-in one with which it shares a name, a type or an endpoint.
    pub fn stand_in<S: StandIn>(
        mut self,
        make: impl Fn() -> S + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        self.stand_ins.push(Factory(Arc::new(move || Box::new(make()))));
        self
    }

    /// A starting balance at `wallets`, `exchange` or `cards`. The default is 100,000,000 of each
    /// currency that the provider lists.
    pub fn balance(mut self, provider: &str, currency: &str, amount: &str) -> Self {
        self.balances.push([provider, currency, amount].map(str::to_owned));
        self
    }

    /// Settles each payout that is still open after this long. By default a payout stays pending
    /// until a control settles it.
    pub fn settle_payouts_after(mut self, delay: Duration) -> Self {
        self.settings.settle_payouts = Some(delay);
        self
    }

    /// How far ahead a new payment's stated expiry lies. The default is 30 minutes. The payment
    /// itself expires only through [`OrderHandle::expire`](crate::OrderHandle::expire).
    pub fn payment_lifetime(mut self, lifetime: Duration) -> Self {
        self.settings.payment_lifetime = lifetime;
        self
    }

    /// Starts the server on the current Tokio runtime.
    ///
    /// # Errors
    ///
    /// If a setting is not valid, or the address cannot be bound.
    pub async fn start(self) -> Result<Sandbox> {
        if self.settings.speed_up == 0 {
            return Err(Error::invalid("speed_up must be at least 1"));
        }
        if self.settings.payment_lifetime > LONGEST_LIFETIME {
            return Err(Error::invalid("payment_lifetime must be at most a year"));
        }
        let cannot_listen = |error| {
            let message = format!("the sandbox cannot listen on {}: {error}", self.addr);
            Error::new(ErrorKind::Network, message)
        };
        let listener = TcpListener::bind(self.addr).await.map_err(cannot_listen)?;
        let addr = listener.local_addr().map_err(cannot_listen)?;
        let origin = format!("http://{}", reachable(addr));

        let (jobs, queue) = mpsc::unbounded_channel();
        let own: Vec<_> = self.stand_ins.iter().map(|Factory(make)| make()).collect();
        let mut stand_ins = builtin::all();
        // A user's stand-in must go on working when a later release brings one for that provider.
        stand_ins
            .retain(|ours| !own.iter().any(|theirs| theirs.profile().clashes(&ours.profile())));
        let names = stand_ins.iter().map(|ours| ours.profile().name);
        let optional = names.filter(|name| !builtin::ALWAYS_CONFIGURED.contains(name)).collect();
        stand_ins.extend(own);
        let mut world = World::new(stand_ins, self.settings, origin.clone(), jobs)?;
        world.optional = optional;
        world.faults.set_chaos(self.chaos)?;
        for [provider, key, value] in &self.own_settings {
            world.set(provider, key, value)?;
        }
        for [provider, currency, amount] in &self.balances {
            world.books.set_balance(provider, currency, amount)?;
        }

        let shared = Shared::new(world);
        let (stop, stopped) = watch::channel(());
        tokio::spawn(server::run(listener, shared.clone(), queue, stopped));
        Ok(Sandbox { shared, stop, addr, origin: origin.into() })
    }
}

/// A wildcard address cannot go in a link.
fn reachable(mut addr: SocketAddr) -> SocketAddr {
    match addr {
        _ if !addr.ip().is_unspecified() => {}
        SocketAddr::V4(_) => addr.set_ip(Ipv4Addr::LOCALHOST.into()),
        SocketAddr::V6(_) => addr.set_ip(Ipv6Addr::LOCALHOST.into()),
    }
    addr
}
