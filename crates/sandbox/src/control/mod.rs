//! The controls over HTTP, under `/_sandbox`, for tests in any language.

mod faults;
mod orders;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Router};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::builder::Behaviour;
use crate::error::{Error, ErrorKind};
use crate::providers::Provider;
use crate::records::Direction;
use crate::world::Shared;
use crate::{config, gateway};

type App = State<Arc<Shared>>;
type Answer = Result<Response, Refused>;

struct Refused(Error);

impl From<Error> for Refused {
    fn from(error: Error) -> Self {
        Self(error)
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        let status = match self.0.kind() {
            ErrorKind::InvalidInput => StatusCode::BAD_REQUEST,
            ErrorKind::NotFound => StatusCode::NOT_FOUND,
            ErrorKind::WrongState => StatusCode::CONFLICT,
            ErrorKind::Unsupported => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::Network => StatusCode::BAD_GATEWAY,
            ErrorKind::NotAcknowledged => StatusCode::GATEWAY_TIMEOUT,
        };
        gateway::json(status, &json!({ "error": self.0.kind(), "message": self.0.to_string() }))
    }
}

pub(crate) fn routes() -> Router<Arc<Shared>> {
    let orders_of = |direction: Direction| {
        Router::new()
            .route("/{order_id}", get(orders::show))
            .route("/{order_id}/{action}", post(orders::act))
            .layer(Extension(direction))
    };
    Router::new()
        .route("/config", get(configuration))
        .route("/orders", get(async |app: App| ok(&app.world().order_records())))
        .route("/sales", get(async |app: App| ok(&app.world().sales.records())))
        .route("/balances", get(async |app: App| ok(&app.world().balance_records())))
        .route("/callbacks", get(async |app: App| ok(&app.world().outbox.log)))
        .route("/requests", get(requests))
        .route("/callbacks/aim", post(aim))
        .route("/callbacks/wait", post(wait))
        .route("/clock", post(clock))
        .route("/chaos", post(faults::chaos))
        .route("/faults", get(async |app: App| ok(&app.world().faults.counts)))
        .route("/faults/clear", post(faults::clear))
        .route("/{provider}/faults", post(faults::inject))
        .route("/{provider}/callback_url", post(callback_url))
        .route("/{provider}/behaviour", post(behaviour))
        .route("/{provider}/balance", post(balance))
        .nest("/{provider}/payments", orders_of(Direction::Payment))
        .nest("/{provider}/payouts", orders_of(Direction::Payout))
        .fallback(async || Refused(Error::new(ErrorKind::NotFound, "no such control route")))
        .layer(middleware::from_fn(refuse_web_pages))
}

/// A browser adds `Origin` to every POST, so no site that the developer visits can steer the sandbox.
async fn refuse_web_pages(request: Request, next: Next) -> Response {
    if request.headers().contains_key(header::ORIGIN) {
        let message = "the control routes do not take requests with an Origin header";
        let body = json!({ "error": ErrorKind::InvalidInput, "message": message });
        return gateway::json(StatusCode::FORBIDDEN, &body);
    }
    next.run(request).await
}

fn ok(body: &impl Serialize) -> Answer {
    Ok(gateway::json(StatusCode::OK, body))
}

fn done() -> Answer {
    ok(&json!({}))
}

/// Reads JSON whatever the content type, so that a bare `curl -d` works. No body means `{}`.
fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(if body.is_empty() { b"{}" } else { body })
        .map_err(|error| Error::invalid(format!("the body is not valid: {error}")))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wait {
    timeout_ms: Option<u64>,
}

impl Wait {
    fn limit(body: &[u8]) -> Result<Duration, Error> {
        Ok(Duration::from_millis(read::<Self>(body)?.timeout_ms.unwrap_or(10_000)))
    }
}

async fn configuration(app: App, uri: Uri) -> Answer {
    let mut params = url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
    let (_, base) = params
        .find(|(name, _)| name == "callback_base_url")
        .ok_or_else(|| Error::invalid("the query parameter callback_base_url is missing"))?;
    Ok(config::toml(&app.world().origin, &base).into_response())
}

async fn requests(app: App) -> Answer {
    let mut counts = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (&(provider, endpoint), &count) in &app.world().requests {
        counts.entry(provider.name()).or_default().insert(endpoint, count);
    }
    ok(&counts)
}

async fn aim(app: App, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        callback_base_url: String,
    }
    app.world().aim_callbacks(&read::<Body>(&body)?.callback_base_url)?;
    done()
}

async fn wait(app: App, body: Bytes) -> Answer {
    app.wait_for_callbacks(Wait::limit(&body)?).await?;
    done()
}

async fn clock(app: App, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        offset_seconds: i64,
    }
    app.world().set_clock_offset(read::<Body>(&body)?.offset_seconds)?;
    done()
}

async fn callback_url(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        url: String,
    }
    app.world().set_callback_url(Provider::parse(&provider)?, &read::<Body>(&body)?.url)?;
    done()
}

async fn behaviour(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        behaviour: Behaviour,
    }
    app.world().set_behaviour(&provider, read::<Body>(&body)?.behaviour)?;
    done()
}

async fn balance(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    let orders::Money { amount, currency } = read(&body)?;
    app.world().set_balance(&provider, &currency, &amount)?;
    done()
}
