//! A client for the sandbox's controls.

use std::{net::SocketAddr, time::Duration};

use payloom::transport::reqwest::{Client, Method, Url, redirect::Policy};
use serde_json::Value;

/// Posts `body` to a path under `/_sandbox`, or with no body reads it. `None` if no sandbox answers.
pub(super) async fn call(
    addr: SocketAddr,
    path: &[impl AsRef<str>],
    body: Option<&Value>,
) -> Option<Answer> {
    let mut url = Url::parse(&format!("http://{addr}/_sandbox")).ok()?;
    url.path_segments_mut().ok()?.extend(path);
    let client = Client::builder().no_proxy().redirect(Policy::none()).tls_certs_only([]);
    let client = client.timeout(Duration::from_secs(10)).build().ok()?;
    let request = client.request(if body.is_some() { Method::POST } else { Method::GET }, url);
    let reply = request.body(body.map(Value::to_string).unwrap_or_default()).send().await.ok()?;
    let is_done = reply.status().is_success();
    Some(Answer { is_done, body: serde_json::from_slice(&reply.bytes().await.ok()?).ok()? })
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
