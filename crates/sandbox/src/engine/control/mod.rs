//! The controls over HTTP, under `/_sandbox`, for tests in any language.

mod faults;
mod orders;
mod statement;
mod wire;

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, Request};
use axum::http::{Uri, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Extension, Router};
use serde::Deserialize;
use serde_json::json;

use self::wire::{Answer, App, Refused, Wait, done, ok, read};
use super::config;
use super::gateway::respond;
use super::shared::Shared;
use crate::behaviour::Behaviour;
use crate::error::{Error, ErrorKind};
use crate::model::message::Reply;
use crate::model::profile::Profile;
use crate::model::records::Direction;

pub(super) fn routes() -> Router<Arc<Shared>> {
    let orders_of = |direction: Direction| {
        Router::new()
            .route("/{order_id}", get(orders::show))
            .route("/{order_id}/{action}", post(orders::act))
            .layer(Extension(direction))
    };
    Router::new()
        .route("/config", get(configuration))
        .route("/providers", get(providers))
        .route("/orders", get(async |app: App| ok(&app.world().books.order_records())))
        .route("/refunds", get(async |app: App| ok(&app.world().books.refund_records())))
        .route("/sales", get(async |app: App| ok(&app.world().sales())))
        .route("/balances", get(async |app: App| ok(&app.world().books.balance_records())))
        .route("/callbacks", get(async |app: App| ok(&app.world().books.outbox.log)))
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
        .route("/{provider}/settings", post(setting))
        .route("/{provider}/statement.csv", get(statement::csv))
        .route("/{provider}/{action}", post(own_action))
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
        return respond(Reply::json(403, &body));
    }
    next.run(request).await
}

async fn configuration(app: App, uri: Uri) -> Answer {
    let mut params = url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
    let full = params.into_iter().any(|(name, value)| name == "full" && value == "true");
    let (_, base) = params
        .find(|(name, _)| name == "callback_base_url")
        .ok_or_else(|| Error::invalid("the query parameter callback_base_url is missing"))?;
    Ok(config::toml(&app.world(), &base, full).into_response())
}

async fn providers(app: App) -> Answer {
    let describe = |profile: &Profile| {
        json!({
            "name": profile.name,
            "type": profile.kind,
            "is_sink": profile.is_sink,
            "takes_orders": profile.takes_orders(),
            "endpoints": profile.endpoints,
            "payment_endpoint": profile.payment_endpoint,
            "payout_endpoint": profile.payout_endpoint,
            "currency": profile.currencies.first().unwrap_or(&"USD"),
            "method": profile.method,
            "settings": profile.settings,
            "actions": profile.actions,
        })
    };
    ok(&app.world().books.profiles.iter().map(describe).collect::<Vec<_>>())
}

async fn requests(app: App) -> Answer {
    let mut counts = BTreeMap::<_, BTreeMap<_, _>>::new();
    let world = app.world();
    for (&(provider, endpoint), &count) in &world.requests {
        counts.entry(world.books.profiles[provider].name).or_default().insert(endpoint, count);
    }
    ok(&counts)
}

async fn aim(app: App, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        callback_base_url: String,
    }
    app.world().books.aim_callbacks(&read::<Body>(&body)?.callback_base_url)?;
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
    app.world().books.set_clock_offset(read::<Body>(&body)?.offset_seconds)?;
    done()
}

async fn callback_url(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        url: String,
    }
    app.world().books.set_callback_url(&provider, &read::<Body>(&body)?.url)?;
    done()
}

async fn behaviour(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        behaviour: Behaviour,
    }
    app.world().set(&provider, Behaviour::KEY, read::<Body>(&body)?.behaviour.as_str())?;
    done()
}

async fn balance(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    let orders::Money { amount, currency } = read(&body)?;
    app.world().books.set_balance(&provider, &currency, &amount)?;
    done()
}

async fn setting(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Body {
        key: String,
        value: String,
    }
    let Body { key, value } = read(&body)?;
    app.world().set(&provider, &key, &value)?;
    done()
}

async fn own_action(app: App, Path((name, action)): Path<(String, String)>, body: Bytes) -> Answer {
    let mut world = app.world();
    let provider = world.books.provider(&name).map_err(|error| {
        Error::new(ErrorKind::NotFound, format!("no such control route: {error}"))
    })?;
    ok(&world.control(provider, &action, None, &read(&body)?)?)
}
