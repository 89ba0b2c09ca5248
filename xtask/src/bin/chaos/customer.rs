//! Calls to the shop, repeated as a careful caller would.

use std::time::Duration;

use reqwest::StatusCode;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep};

use crate::Result;

/// How long one request to the shop is repeated before the run fails.
const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Customer {
    client: reqwest::Client,
    shop_url: String,
}

/// How a call ended, and what it met on the way.
#[derive(Clone, Debug)]
pub(crate) struct Call<T> {
    /// `None` if the caller left without one.
    pub(crate) answer: Option<T>,
    /// Tries whose outcome the shop did not know.
    pub(crate) unknown: usize,
    /// Tries that a kill cut short.
    pub(crate) cut: usize,
}

impl Customer {
    pub(crate) fn new(shop_url: String) -> Result<Self> {
        // A new connection each time, so that a repeat may reach another shop.
        let client = reqwest::Client::builder().no_proxy().pool_max_idle_per_host(0).build()?;
        Ok(Self { client, shop_url })
    }

    pub(crate) async fn download(&self, url: &str) -> Result<String> {
        Ok(self.client.get(url).send().await?.error_for_status()?.text().await?)
    }

    /// Repeats a request until the shop gives an answer.
    pub(crate) async fn post<T: DeserializeOwned>(
        &self,
        route: &str,
        body: &impl Serialize,
    ) -> Result<T> {
        Ok(self.call(route, body, usize::MAX).await?.answer.ok_or("no answer")?)
    }

    /// As [`post`](Self::post), but leaves after `tries` with an unknown outcome. A caller with only
    /// one leaves after a kill too.
    pub(crate) async fn call<T: DeserializeOwned>(
        &self,
        route: &str,
        body: &impl Serialize,
        tries: usize,
    ) -> Result<Call<T>> {
        let (url, body) = (format!("{}/{route}", self.shop_url), serde_json::to_string(body)?);
        let mut give_up = Instant::now() + PATIENCE;
        let mut wait = Duration::from_millis(50);
        let mut call = Call { answer: None, unknown: 0, cut: 0 };
        loop {
            let reply = async {
                let reply = self.client.post(&url).timeout(PATIENCE).body(body.clone()).send();
                let reply = reply.await?;
                reqwest::Result::Ok((reply.status(), reply.text().await?))
            };
            let failure = match reply.await {
                Ok((StatusCode::OK, answer)) => {
                    return Ok(Call { answer: Some(serde_json::from_str(&answer)?), ..call });
                }
                Ok((StatusCode::TOO_EARLY, why)) => why,
                Ok((StatusCode::SERVICE_UNAVAILABLE, why)) => {
                    call.unknown += 1;
                    why
                }
                Ok((_, why)) => return Err(format!("the shop refused /{route}: {why}").into()),
                Err(error) => {
                    call.cut += 1;
                    // On a slow machine, no shop may live long enough until the kills end.
                    if !error.is_timeout() {
                        give_up = Instant::now() + PATIENCE;
                    }
                    error.to_string()
                }
            };
            if call.unknown >= tries || (tries == 1 && call.cut > 0) {
                return Ok(call);
            }
            if Instant::now() > give_up {
                return Err(format!("/{route} still fails after {PATIENCE:?}: {failure}").into());
            }
            sleep(wait).await;
            wait = Duration::from_secs(1).min(wait * 2);
        }
    }
}
