//! A client for the sandbox's controls.

use std::{net::SocketAddr, time::Duration};

use payloom::transport::reqwest::{Client, Method, Url, redirect::Policy};
use serde_json::Value;

use crate::failure::Failure;

/// Posts `body` to a path under `/_sandbox`, or with no body reads it. `None` if no sandbox answers.
pub(super) async fn call(
    addr: SocketAddr,
    path: &[impl AsRef<str>],
    body: Option<&Value>,
) -> Option<Answer> {
    let (is_done, text) = send(addr, path, body).await?;
    Some(Answer { is_done, body: serde_json::from_str(&text).ok()? })
}

/// The same, giving whether it was done and the reply's text.
pub(crate) async fn send(
    addr: SocketAddr,
    path: &[impl AsRef<str>],
    body: Option<&Value>,
) -> Option<(bool, String)> {
    let mut url = Url::parse(&format!("http://{addr}/_sandbox")).ok()?;
    url.path_segments_mut().ok()?.extend(path);
    let client = Client::builder().no_proxy().redirect(Policy::none()).tls_certs_only([]);
    let client = client.timeout(Duration::from_secs(10)).build().ok()?;
    let request = client.request(if body.is_some() { Method::POST } else { Method::GET }, url);
    let reply = request.body(body.map(Value::to_string).unwrap_or_default()).send().await.ok()?;
    Some((reply.status().is_success(), reply.text().await.ok()?))
}

pub(crate) fn absent(addr: SocketAddr) -> Failure {
    let message = format!("no sandbox answers at {addr}: give --addr, or start one");
    Failure::failed("io", message).with_next("payloom sandbox".to_owned())
}

pub(super) struct Answer {
    pub(super) is_done: bool,
    pub(super) body: Value,
}

impl Answer {
    pub(super) fn text(&self, key: &str) -> Option<String> {
        Some(self.body.get(key)?.as_str()?.to_owned())
    }
}
