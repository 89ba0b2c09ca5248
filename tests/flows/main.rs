//! The facade, the routes and the providers together, against the sandbox.

mod config;
mod config_files;
mod config_ledger;
mod faults;
mod flood;
mod former_names;
mod newest;
mod outside;
mod portone;
mod routes;
mod swap;

use std::time::Duration;

use payloom::{
    Config, Event, Money, Payee, PaymentRequest, PayoutRequest, Providers, sandbox::Sandbox,
};
use tokio::{net::TcpListener, sync::mpsc};

const PATIENCE: Duration = Duration::from_secs(60);

fn money(text: &str) -> Money {
    text.parse().unwrap()
}

fn payment(order_id: &str) -> PaymentRequest {
    PaymentRequest::new(order_id, money("88.20 CNY"), "alipay").unwrap()
}

fn payout(order_id: &str) -> PayoutRequest {
    let payee = Payee::new("0012345").with_name("Li Wei");
    PayoutRequest::new(order_id, money("500 CNY"), "alipay", payee).unwrap()
}

/// A sandbox, the providers that point at it, and the address that it calls back.
struct World {
    sandbox: Sandbox,
    providers: Providers,
    url: String,
    listener: Option<TcpListener>,
}

impl World {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let sandbox = Sandbox::builder().speed_up(600).start().await.unwrap();
        sandbox.aim_callbacks(&url).unwrap();
        let providers = Config::from_toml(&sandbox.config_toml(&url)).unwrap().build().unwrap();
        Self { sandbox, providers, url, listener: Some(listener) }
    }

    fn serve(&mut self, router: axum::Router) {
        tokio::spawn(axum::serve(self.listener.take().unwrap(), router).into_future());
    }

    /// Serves a handler that passes on each event.
    fn listen(&mut self) -> mpsc::UnboundedReceiver<Event> {
        let (sender, events) = mpsc::unbounded_channel();
        let handler = move |_, event| std::future::ready(sender.send(event));
        self.serve(payloom::axum::callback_router(&self.providers, handler));
        events
    }

    /// The status and body with which the shop answers.
    async fn post(&self, name: &str, body: impl Into<reqwest::Body>) -> (u16, String) {
        let request = client().post(format!("{}/callbacks/{name}", self.url)).body(body);
        let reply = request.send().await.unwrap();
        (reply.status().as_u16(), reply.text().await.unwrap())
    }

    /// How many orders the providers really hold under `order_id`.
    fn orders_made(&self, order_id: &str) -> usize {
        self.sandbox.orders().iter().filter(|order| order.order_id == order_id).count()
    }
}

/// Made once, because loading certificates is slow, and with no pool, because each test has a
/// runtime of its own.
fn client() -> &'static reqwest::Client {
    static CLIENT: std::sync::OnceLock<reqwest::Client> = std::sync::OnceLock::new();
    CLIENT.get_or_init(|| {
        reqwest::Client::builder().no_proxy().pool_max_idle_per_host(0).build().unwrap()
    })
}

fn drain(events: &mut mpsc::UnboundedReceiver<Event>) -> Vec<Event> {
    std::iter::from_fn(|| events.try_recv().ok()).collect()
}
