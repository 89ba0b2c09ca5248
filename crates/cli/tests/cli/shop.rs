//! A folder whose configuration points at a sandbox that the test can steer.

use std::ops::Deref;

use payloom::sandbox::{Sandbox, credentials::WALLETS_PAY_SECRET};
use serde_json::{Value, json};
use tokio::runtime::{Builder, Runtime};

use crate::{
    http::{Relay, url_in},
    program::{Folder, Running, eventually},
};

pub(crate) const EXPECT: &str = "expect oc --amount 10 --currency USD --order";
pub(crate) const PAY: &str = "pay wallets --amount 100.50 --currency PHP --method gcash --order";
pub(crate) const PAYOUT: &str =
    "payout wallets --amount 50 --currency PHP --method gcash --account 09171234567 --order";

pub(crate) fn money(value: &str, currency: &str) -> Value {
    json!({ "value": value, "currency": currency })
}

pub(crate) struct Shop {
    pub(crate) sandbox: Sandbox,
    folder: Folder,
    relay: Relay,
    _runtime: Runtime,
}

impl Shop {
    pub(crate) fn new() -> Self {
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let (sandbox, relay) = (runtime.block_on(Sandbox::start()).unwrap(), Relay::new());
        let (folder, callbacks) = (Folder::new(), format!("http://{}", relay.addr()));
        // Named one by one, so that a new stand-in changes no test's listing or default sink.
        let names = ["wallets", "exchange", "oc", "creators"].map(|name| (name, name));
        folder.write("payloom.toml", &sandbox.config_for(&callbacks, &names).unwrap());
        Self { sandbox, folder, relay, _runtime: runtime }
    }

    /// A shop whose orders go through the default ledger.
    pub(crate) fn with_ledger() -> Self {
        let shop = Self::new();
        shop.start("listen --addr 127.0.0.1:0").line_with("listening");
        shop
    }

    /// Adds the provider `cards`.
    pub(crate) fn and_cards(self) -> Self {
        let callbacks = format!("http://{}", self.relay.addr());
        let cards = self.sandbox.config_for(&callbacks, &[("cards", "cards")]).unwrap();
        self.write("payloom.toml", &format!("{}\n{cards}", self.read("payloom.toml")));
        self
    }

    /// Gives the table `ledger` these lines.
    pub(crate) fn set(&self, settings: &str) {
        self.write(
            "payloom.toml",
            &format!("{}\n[ledger]\n{settings}\n", self.read("payloom.toml")),
        );
    }

    /// Makes the secret of `wallets` one that cannot be read.
    pub(crate) fn lose_secret(&self) {
        self.configure(&format!("\"{WALLETS_PAY_SECRET}\""), "{ env = 'PAYLOOM_UNSET' }");
    }

    /// The whole story of one order.
    #[track_caller]
    pub(crate) fn order(&self, id: &str) -> Value {
        let [order] = self.json(&format!("orders --order {id}")).try_into().unwrap();
        order
    }

    /// Replaces `old` in the configuration.
    pub(crate) fn configure(&self, old: &str, new: &str) {
        let config = self.read("payloom.toml");
        assert!(config.contains(old));
        self.write("payloom.toml", &config.replace(old, new));
    }

    /// Starts `listen`, with the sandbox's callbacks going to it. Gives its address too.
    pub(crate) fn listen(&self, options: &str) -> (Running, String) {
        let listen = self.start(&format!("listen --addr 127.0.0.1:0 {options}"));
        let (addr, _) = url_in(&listen.line_with("listening"));
        self.relay.forward_to(&addr);
        (listen, addr)
    }

    /// Waits until the listing `words` has a row.
    #[track_caller]
    pub(crate) fn first(&self, words: &str) -> Value {
        eventually(|| self.json(words).into_iter().next())
    }

    /// One field of each row of the listing `words`, joined by spaces.
    #[track_caller]
    pub(crate) fn column(&self, words: &str, field: &str) -> String {
        let rows = self.json(words);
        rows.iter().map(|row| row[field].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    }
}

impl Deref for Shop {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}
