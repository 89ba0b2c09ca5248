//! Sends callbacks over HTTP, and retries them as each provider does.

use std::error::Error as _;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::sync::Semaphore;

use crate::callback::SignedCallback;
use crate::error::{Error, ErrorKind, Result};
use crate::outbox::Delivery;
use crate::providers::Provider;
use crate::records::{AttemptRecord, CallbackState};
use crate::world::Shared;

/// Per provider, so that one slow receiver holds up no other.
const CONCURRENT_ATTEMPTS: usize = 16;
const LONGEST_ANSWER: usize = 64 * 1024;

#[derive(Debug)]
pub(crate) struct Courier {
    /// Built at the first callback: with TLS compiled in, that loads the system's certificates.
    client: OnceLock<Result<reqwest::Client>>,
    slots: [Semaphore; Provider::ALL.len()],
    speed_up: u32,
}

impl Courier {
    pub(crate) fn new(speed_up: u32) -> Self {
        Self {
            client: OnceLock::new(),
            slots: Provider::ALL.map(|_| Semaphore::new(CONCURRENT_ATTEMPTS)),
            speed_up,
        }
    }

    /// One attempt. Gives the receiver's status and the start of its body.
    pub(crate) async fn post(
        &self,
        provider: Provider,
        url: &str,
        callback: &SignedCallback,
    ) -> Result<(u16, String)> {
        let client = self.client.get_or_init(client).clone()?;
        let _slot = self.slots[provider as usize].acquire().await;
        let mut request = client.post(url).timeout(provider.callback_timeout());
        for (name, value) in callback.headers() {
            request = request.header(name, value);
        }
        let mut response = request.body(callback.body.clone()).send().await.map_err(network)?;
        let mut body = Vec::new();
        while body.len() < LONGEST_ANSWER
            && let Some(chunk) = response.chunk().await.map_err(network)?
        {
            body.extend_from_slice(&chunk);
        }
        Ok((response.status().as_u16(), String::from_utf8_lossy(&body).into_owned()))
    }

    async fn attempt(&self, delivery: &Delivery) -> AttemptRecord {
        let provider = delivery.provider;
        match self.post(provider, &delivery.url, &delivery.callback).await {
            Ok((status, body)) => AttemptRecord {
                status: Some(status),
                error: (status != 200 || !provider.is_acknowledgement(&body)).then(|| {
                    let excerpt: String = body.chars().take(120).collect();
                    format!("HTTP {status} with the body {excerpt:?} is not an acknowledgement")
                }),
            },
            Err(error) => AttemptRecord { status: None, error: Some(error.to_string()) },
        }
    }
}

pub(crate) async fn deliver(shared: Arc<Shared>, mut delivery: Delivery) {
    if let Some(earlier) = delivery.after.take() {
        let _closed = earlier.await;
    }
    if !delivery.delay.is_zero() {
        tokio::time::sleep(delivery.delay).await;
    }
    let mut pauses = delivery.provider.retry_pauses().iter();
    loop {
        let attempt = shared.courier.attempt(&delivery).await;
        let (state, pause) = match (&attempt.error, pauses.next()) {
            (None, _) => (CallbackState::Acknowledged, None),
            (Some(_), None) => (CallbackState::Abandoned, None),
            (Some(_), pause) => (CallbackState::Pending, pause),
        };
        shared.world().outbox.record(&delivery, attempt, state);
        delivery.followers.clear();
        let Some(&seconds) = pause else {
            return shared.delivered.notify_waiters();
        };
        tokio::time::sleep(Duration::from_secs(seconds) / shared.courier.speed_up).await;
    }
}

fn client() -> Result<reqwest::Client> {
    // `localhost` passes the address check by name, so no resolver may send it elsewhere.
    let loopback: [SocketAddr; 2] =
        [(Ipv4Addr::LOCALHOST, 0).into(), (Ipv6Addr::LOCALHOST, 0).into()];
    reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .resolve_to_addrs("localhost", &loopback)
        .user_agent(concat!("payloom-sandbox/", env!("CARGO_PKG_VERSION")))
        .build()
        .map_err(network)
}

fn network(error: reqwest::Error) -> Error {
    let mut message = error.to_string();
    let mut source = error.source();
    while let Some(cause) = source {
        message.push_str(&format!(": {cause}"));
        source = cause.source();
    }
    Error::new(ErrorKind::Network, message)
}
