//! Stands between our client and the sandbox, and keeps each request as it was sent.

use std::sync::mpsc::{Receiver, channel};

use axum::{
    Router,
    http::{HeaderMap, Method, StatusCode, Uri},
};
use serde::Serialize;
use xtask::Result;

use super::harness::serve;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Recorded {
    pub(super) method: String,
    pub(super) path: String,
    pub(super) query: String,
    pub(super) version: String,
    pub(super) content_type: String,
    pub(super) body: String,
}

/// Gives the URL to call in place of `upstream`, and the requests that come to it.
pub(super) async fn start(upstream: &str) -> Result<(String, Receiver<Recorded>)> {
    let (sender, requests) = channel();
    let (http, upstream) = (reqwest::Client::builder().no_proxy().build()?, upstream.to_owned());
    let relay = move |method: Method, uri: Uri, headers: HeaderMap, body: String| async move {
        let header = |name| headers.get(name).and_then(|it| it.to_str().ok()).unwrap_or_default();
        let recorded = Recorded {
            method: method.to_string(),
            path: uri.path().to_owned(),
            query: uri.query().unwrap_or_default().to_owned(),
            version: header("stripe-version").to_owned(),
            content_type: header("content-type").to_owned(),
            body: body.clone(),
        };
        sender.send(recorded).map_err(|_| StatusCode::BAD_GATEWAY)?;
        // With one object to a page, two are enough to make the client turn it.
        let url = format!("{upstream}{uri}").replace("limit=100", "limit=1");
        let forward = async {
            let reply = http.request(method, url).headers(headers).body(body).send().await?;
            reqwest::Result::Ok((reply.status(), reply.headers().clone(), reply.bytes().await?))
        };
        forward.await.map_err(|_| StatusCode::BAD_GATEWAY)
    };
    Ok((serve(Router::new().fallback(relay)).await?, requests))
}
