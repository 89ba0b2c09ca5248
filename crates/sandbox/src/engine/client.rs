//! Posts to the merchant.

use std::error::Error as _;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::OnceLock;
use std::time::Duration;

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::error::{Error, ErrorKind, Result};
use crate::model::callback::SignedCallback;
use crate::model::message::Reply;

/// Per provider, so that one slow receiver holds up no other.
const CONCURRENT_ATTEMPTS: usize = 16;
const LONGEST_ANSWER: usize = 64 * 1024;

#[derive(Debug)]
pub(crate) struct Client {
    /// Built at the first callback: with TLS compiled in, that loads the system's certificates.
    client: OnceLock<Result<reqwest::Client>>,
    limits: Vec<Semaphore>,
}

impl Client {
    pub(super) fn new(providers: usize) -> Self {
        let limits = (0..providers).map(|_| Semaphore::new(CONCURRENT_ATTEMPTS)).collect();
        Self { client: OnceLock::new(), limits }
    }

    /// Waits until the provider may have one more callback in flight.
    pub(super) async fn permit(&self, provider: usize) -> Option<SemaphorePermit<'_>> {
        self.limits[provider].acquire().await.ok()
    }

    /// One attempt. Gives the receiver's status and the start of its body.
    pub(super) async fn post(
        &self,
        url: &str,
        message: &SignedCallback,
        timeout: Duration,
    ) -> Result<Reply> {
        let mut request = self.client.get_or_init(client).clone()?.post(url).timeout(timeout);
        for (name, value) in message.headers() {
            request = request.header(name, value);
        }
        let mut response = request.body(message.body().to_owned()).send().await.map_err(network)?;
        let mut body = Vec::new();
        while body.len() < LONGEST_ANSWER
            && let Some(chunk) = response.chunk().await.map_err(network)?
        {
            body.extend_from_slice(&chunk);
        }
        Ok(Reply { status: response.status().as_u16(), headers: Default::default(), body })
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
