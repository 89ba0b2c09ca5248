//! The way into every provider's API: a request meets its fault here, then its provider.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::extract::State;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::any;
use serde::Serialize;
use tokio::sync::oneshot;

use crate::fault::RequestFault;
use crate::providers::Provider;
use crate::world::{Job, Shared};

/// Marks a response that is never sent: the server closes the connection instead.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hangup;

/// A request to one of a provider's endpoints.
#[derive(Debug)]
pub(crate) struct Call {
    pub provider: Provider,
    pub endpoint: &'static str,
    pub method: Method,
    pub params: BTreeMap<String, String>,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Call {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn is_json(&self) -> bool {
        let media_type = self.header("content-type").and_then(|value| value.split(';').next());
        media_type.is_some_and(|value| value.trim().eq_ignore_ascii_case("application/json"))
    }
}

#[derive(Debug)]
pub(crate) struct LateCall {
    call: Call,
    delay: Duration,
    reply: oneshot::Sender<Response>,
}

impl LateCall {
    pub(crate) async fn apply(self, shared: Arc<Shared>) {
        tokio::time::sleep(self.delay).await;
        let response = self.call.provider.answer(&mut shared.world(), &self.call);
        let _sender_may_be_gone = self.reply.send(response);
    }
}

pub(crate) fn json(status: StatusCode, body: &impl Serialize) -> Response {
    match serde_json::to_string(body) {
        Ok(text) => json_text(status, text),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

fn json_text(status: StatusCode, text: String) -> Response {
    (status, [(header::CONTENT_TYPE, "application/json")], text).into_response()
}

/// What a proxy or firewall in front of a provider answers.
pub(crate) fn html_error(status: StatusCode) -> Response {
    let page =
        format!("<html><head><title>{status}</title></head><body><h1>{status}</h1></body></html>");
    (status, Html(page)).into_response()
}

pub(crate) fn routes() -> Router<Arc<Shared>> {
    let mut router = Router::new();
    for provider in Provider::ALL {
        for &endpoint in provider.endpoints() {
            let handler = move |State(shared), method, uri: Uri, headers, body| {
                let query = uri.query().unwrap_or_default().as_bytes();
                let params = url::form_urlencoded::parse(query).into_owned().collect();
                receive(shared, Call { provider, endpoint, method, params, headers, body })
            };
            router = router.route(&format!("{}/{endpoint}", provider.base_path()), any(handler));
        }
    }
    router
}

async fn receive(shared: Arc<Shared>, call: Call) -> Response {
    let provider = call.provider;
    let (fault, applied) = {
        let mut world = shared.world();
        *world.requests.entry((provider, call.endpoint)).or_default() += 1;
        match world.faults.for_request(provider, call.endpoint) {
            None => return provider.answer(&mut world, &call),
            Some((fault, apply)) => (fault, apply.then(|| provider.answer(&mut world, &call))),
        }
    };
    match (fault, applied) {
        (RequestFault::Hangup, _) => hangup(),
        (RequestFault::Delay(delay), Some(response)) => {
            tokio::time::sleep(delay).await;
            response
        }
        (RequestFault::Delay(delay), None) => {
            let (reply, response) = oneshot::channel();
            shared.world().schedule(Job::ApplyLate(LateCall { call, delay, reply }));
            response.await.unwrap_or_else(|_| hangup())
        }
        (RequestFault::RateLimited(seconds), _) => {
            let mut response = provider.busy(StatusCode::TOO_MANY_REQUESTS);
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(seconds));
            response
        }
        (RequestFault::Conflict, _) => provider.busy(StatusCode::CONFLICT),
        (RequestFault::BadGateway, _) => html_error(StatusCode::BAD_GATEWAY),
        (RequestFault::Reply(status, body), _) => {
            json_text(StatusCode::from_u16(status).unwrap_or_default(), body)
        }
    }
}

fn hangup() -> Response {
    let mut response = Response::default();
    response.extensions_mut().insert(Hangup);
    response
}
