//! The route into the ledger.

use axum::{
    Router,
    extract::{Path, Request},
    http::StatusCode,
    response::Response,
    routing::post,
};
use payloom_core::CallbackRequest;
use payloom_ledger::Ledger;
use tracing::Instrument;

use crate::http::{ROUTE, acknowledge, read, refusal, refuse};

/// A router for `POST /callbacks/{name}`, where `name` is one of the ledger's providers, by its
/// present name or a former one.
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
    let ledger = ledger.clone();
    let route = move |Path(name): Path<String>, request: Request| async move {
        if ledger.providers().provider(&name).is_err() {
            return refuse(StatusCode::NOT_FOUND);
        }
        let span = tracing::info_span!("payloom.callback", provider = name);
        receive(&ledger, &name, request).instrument(span).await.unwrap_or_else(refuse)
    };
    Router::new().route(ROUTE, post(route))
}

async fn receive(ledger: &Ledger, name: &str, request: Request) -> Result<Response, StatusCode> {
    let (headers, body) = read(request).await?;
    let received = ledger.receive(name, &CallbackRequest::new(&headers, &body)).await;
    let received = received.map_err(refusal)?;
    tracing::info!(
        order_id = received.order_id,
        disposition = received.disposition.as_str(),
        "callback acknowledged"
    );
    Ok(acknowledge(&received.acknowledgement))
}
