//! The route that runs the application's own handler.

use std::{collections::HashMap, fmt::Display, sync::Arc};

use axum::{
    Router,
    extract::{Path, Request},
    http::StatusCode,
    response::Response,
    routing::post,
};
use payloom_core::{CallbackRequest, Capability, Event, PaymentProvider, Providers};
use tokio::sync::Semaphore;
use tracing::Instrument;

use crate::http::{acknowledge, read, refuse, router, trace_refusal, trace_unread};

/// Anyone can send an unsigned callback, and each costs a query. This bounds what a flood of them,
/// or a provider that hangs, can hold.
const QUERIES_AT_ONCE: usize = 64;

struct Route {
    name: String,
    provider: Arc<dyn PaymentProvider>,
    queries: Option<Semaphore>,
}

/// A router for `POST /callbacks/{name}`, where `name` is one of `providers`. A callback to a
/// [former name](Providers::with_former_name) reaches the handler under the present one. A
/// trailing or doubled slash in the path, or a query string, makes no difference.
///
/// It verifies the callback, runs `handler` with the provider's name and the event, and sends the
/// provider's acknowledgement only if the handler returned `Ok`. Once started, the handler runs to
/// its end even if the provider hangs up. Providers repeat callbacks, so make it safe to repeat.
/// It is cloned for each callback, so an `async move` closure can hold a pool or an `Arc`.
///
/// | answer | when |
/// |---|---|
/// | the acknowledgement | the handler succeeded |
/// | 400, 401, 408, 413 | the callback is malformed, unverified, too slow or too large |
/// | 404 | no provider has that name |
/// | 500 | the handler failed or panicked |
/// | 503 | the query that confirms an unsigned callback failed, or 64 are already running |
///
/// ```
/// use payloom_core::{Event, Providers};
///
/// async fn handle(provider: String, event: Event) -> Result<(), std::io::Error> {
///     println!("{provider} says {event:?}");
///     Ok(())
/// }
///
/// fn app(providers: &Providers) -> axum::Router {
///     axum::Router::new().merge(payloom_axum::callback_router(providers, handle))
/// }
/// ```
pub fn callback_router<S, H, F, E>(providers: &Providers, handler: H) -> Router<S>
where
    S: Clone + Send + Sync + 'static,
    H: FnOnce(String, Event) -> F + Clone + Send + Sync + 'static,
    F: Future<Output = Result<(), E>> + Send + 'static,
    E: Display,
{
    let routes = providers.providers().flat_map(|(name, provider)| {
        let hints = provider.capabilities().has(Capability::HintCallbacks);
        let queries = hints.then(|| Semaphore::new(QUERIES_AT_ONCE));
        let route =
            Arc::new(Route { name: name.to_owned(), provider: Arc::clone(provider), queries });
        let names = providers.former_names(name).chain([name]);
        names.map(move |name| (name.to_owned(), Arc::clone(&route)))
    });
    let shared = Arc::new((routes.collect::<HashMap<_, _>>(), handler));
    let receive = move |Path(name): Path<String>, request: Request| async move {
        let (routes, handler) = &*shared;
        let Some(route) = routes.get(&name) else {
            return refuse(trace_unread(StatusCode::NOT_FOUND.into()));
        };
        let name = route.name.clone();
        let span = tracing::info_span!("payloom.callback", provider = name);
        let handler = handler.clone();
        route
            .receive(request, |event| handler(name, event))
            .instrument(span)
            .await
            .unwrap_or_else(refuse)
    };
    router(&post(receive))
}

impl Route {
    async fn receive<F, E>(
        &self,
        request: Request,
        handler: impl FnOnce(Event) -> F + Send + 'static,
    ) -> Result<Response, StatusCode>
    where
        F: Future<Output = Result<(), E>> + Send + 'static,
        E: Display,
    {
        let event = self.verify(request).await?;
        let task = async {
            handler(event)
                .await
                .map_err(|error| tracing::error!(%error, "the callback handler failed"))
        };
        match tokio::spawn(task.in_current_span()).await {
            Ok(Ok(())) => Ok(acknowledge(&self.provider.acknowledgement())),
            Ok(Err(())) | Err(_) => Err(StatusCode::INTERNAL_SERVER_ERROR),
        }
    }

    async fn verify(&self, request: Request) -> Result<Event, StatusCode> {
        let (head, body) = request.into_parts();
        let (body, _) = read(body, None).await.map_err(trace_unread)?;
        let permit = self.queries.as_ref().map(Semaphore::try_acquire).transpose();
        let _permit = permit.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
        let request = CallbackRequest::new(&head.headers, &body);
        self.provider.verify_callback(&request).await.map_err(|error| trace_refusal(&error))
    }
}
