//! The route into the ledger.

use std::sync::Arc;

use axum::{
    Router,
    extract::{Path, Request, rejection::PathRejection},
    http::StatusCode,
    response::{IntoResponse, Response},
    routing::post,
};
use payloom_core::CallbackRequest;
use payloom_ledger::Ledger;
use tracing::Instrument;

use crate::{
    host::{Host, Traces},
    http::{Unread, acknowledge, read, refuse, router},
};

/// A router for `POST /callbacks/{name}`, where `name` is one of the ledger's providers, by its
/// present name or a former one. A trailing or doubled slash in the path, or a query string, makes
/// no difference.
///
/// It sends the provider's acknowledgement only after the callback is committed. Act on what
/// happened with a consumer of the ledger's events. Each callback is traced once, at `INFO` if it
/// is acknowledged and at `WARN` if it is not.
///
/// | answer | when |
/// |---|---|
/// | the acknowledgement | the callback is stored, or needs no storing |
/// | 400, 401, 408, 413 | the callback is malformed, unverified, too slow or too large |
/// | 404 | no provider has that name |
/// | 503 | the database is down, locked, full or too far behind |
///
/// ```
/// fn app(ledger: &payloom_ledger::Ledger) -> axum::Router {
///     axum::Router::new().merge(payloom_axum::ledger_router(ledger))
/// }
/// ```
pub fn ledger_router<S>(ledger: &Ledger) -> Router<S>
where
    S: Clone + Send + Sync + 'static,
{
    hosted_router(ledger, Traces)
}

/// [`ledger_router`], telling `host` in place of tracing. For payloom-server, and not promised.
#[doc(hidden)]
pub fn hosted_router<S>(ledger: &Ledger, host: impl Host) -> Router<S>
where
    S: Clone + Send + Sync + 'static,
{
    let shared = Arc::new((ledger.clone(), host));
    let route = move |name: Result<Path<String>, PathRejection>, request: Request| async move {
        let (ledger, host) = &*shared;
        let name = match name {
            Ok(Path(name)) => name,
            // It is not UTF-8, so no provider has it.
            Err(error) if error.status().is_client_error() => request.uri().path().to_owned(),
            Err(error) => return error.into_response(),
        };
        if let Err(error) = ledger.providers().provider(&name) {
            host.unread(&name, StatusCode::NOT_FOUND, error.message());
            return refuse(StatusCode::NOT_FOUND);
        }
        let span = tracing::info_span!("payloom.callback", provider = name);
        receive(ledger, host, &name, request).instrument(span).await
    };
    router(&post(route))
}

async fn receive(ledger: &Ledger, host: &impl Host, name: &str, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let (body, _room) = match read(body, host.large_bodies()).await {
        Ok(read) => read,
        Err(Unread(status, reason)) => {
            host.unread(name, status, &reason);
            return refuse(status);
        }
    };
    let _held = host.hold(&head.extensions);
    let answer = ledger.receive(name, &CallbackRequest::new(&head.headers, &body)).await;
    host.received(name, &head.headers, &body, &answer);
    match answer {
        Ok(received) => acknowledge(&received.acknowledgement),
        Err(error) => refuse(error.callback_status()),
    }
}
