//! The client, and what its calls share. Each endpoint is one method, in its resource's file.

mod catalog;
mod orders;
mod receipts;
mod test;
mod tickets;

use std::sync::{Arc, Mutex};

use payloom_core::{
    Direction, Error, ErrorKind, OrderKey, Result, Timestamp,
    json::{Map, Value},
    sign::Body,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use serde::de::DeserializeOwned;

use crate::{
    sign::{Credentials, SIGN, Stamp},
    wire::{create::Defaults, envelope},
};

/// A merchant's account at the gateway, made by [`Settings::build`](crate::Settings::build).
/// Cheap to clone.
///
/// Prefer the `PaymentProvider` methods for orders: they also settle a lost reply or a repeated
/// id. The methods here are one endpoint each. All of them retry where that is safe, refuse a
/// reply about another order, and give the gateway's refusals with their
/// [`ErrorCode`](crate::ErrorCode). One whose secret is not set fails with `Unsupported`.
#[derive(Debug, Clone)]
pub struct OpenApiPay {
    pub(crate) transport: Transport,
    pub(crate) credentials: Credentials,
    pub(crate) defaults: Defaults,
    pub(crate) server_version: Arc<Mutex<Option<String>>>,
}

impl OpenApiPay {
    /// The version that the server's latest reply named, such as `1.2.0`. It makes no call, so it
    /// is `None` until another has been answered.
    pub fn server_version(&self) -> Option<String> {
        self.server_version.lock().ok()?.clone()
    }

    /// Calls an endpoint that has no method here, such as `/merchant/refund/query`, and gives the
    /// reply's `data`. `secret` chooses between the pay and the payout secret.
    ///
    /// The endpoint may move money, so the request is not sent again once it may have arrived.
    ///
    /// # Errors
    /// `InvalidRequest` when `fields` has one that the client sets itself, or a number that is not
    /// a whole one within ±(2^53 − 1).
    pub async fn raw_call(
        &self,
        path: &str,
        secret: Direction,
        fields: &Map<String, Value>,
    ) -> Result<Value> {
        let ours = ["api_key", "merchant_no", "nonce", "timestamp", SIGN];
        if let Some(key) = ours.into_iter().find(|key| fields.contains_key(*key)) {
            return Err(Error::invalid_request(key, "is set by the client: leave it out"));
        }
        self.post(path, secret, Repeat::Never, |body, stamp| stamp.among(fields, body)).await
    }

    async fn query<T: DeserializeOwned>(
        &self,
        path: &str,
        side: Direction,
        fields: Map<String, Value>,
    ) -> Result<T> {
        self.post(path, side, Repeat::Safe, |body, stamp| stamp.among(&fields, body)).await
    }

    async fn post<'a, T: DeserializeOwned>(
        &self,
        path: &str,
        side: Direction,
        repeat: Repeat,
        write: impl Fn(&mut Body<'a>, &Stamp<'_>) -> Result<()>,
    ) -> Result<T> {
        let build = |now| Ok(Request::post_json(path, self.credentials.seal(side, now, &write)?));
        self.call(path, repeat, build).await
    }

    async fn call<'a, T: DeserializeOwned>(
        &self,
        path: &str,
        repeat: Repeat,
        build: impl Fn(Timestamp) -> Result<Request<'a>>,
    ) -> Result<T> {
        // The gateway's messages are in Chinese otherwise.
        let build = |now| build(now)?.with_header("x-lang", "en-US");
        let read = |reply: &Reply| {
            self.note_version(reply);
            envelope::open(reply, repeat)
        };
        let name = path.trim_start_matches('/');
        let name = name.strip_prefix("merchant/").unwrap_or(name);
        self.transport.call(name, repeat, build, read).await
    }

    fn note_version(&self, reply: &Reply) {
        let version = reply.headers().get("x-api-version").and_then(|value| value.to_str().ok());
        if let Some(version) = version.filter(|version| (1..=64).contains(&version.len()))
            && let Ok(mut known) = self.server_version.lock()
            && known.as_deref() != Some(version)
        {
            *known = Some(version.to_owned());
        }
    }
}

fn naming(side: Direction, key: OrderKey<'_>) -> Result<Map<String, Value>> {
    let (name, id) = match side {
        Direction::Payment => key.field("out_order_no", "order_no")?,
        Direction::Payout => key.field("out_payout_no", "payout_no")?,
    };
    let mut fields = Map::new();
    fields.insert(name.into(), id.into());
    Ok(fields)
}

fn found<T>(reply: Result<T>) -> Result<Option<T>> {
    match reply {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
