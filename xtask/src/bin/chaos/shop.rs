//! The shop under test. It uses payloom's public API alone, and keeps nothing in memory.

use std::time::Duration;
use std::{env, io, process, thread};

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::post;
use payloom::ledger::{Expectation, Ledger, OrderRecord, Sale, Settings};
use payloom::{
    Attribution, Config, Direction, ErrorKind, Money, Payee, PaymentRequest, PayoutRequest,
};
use serde::{Deserialize, Serialize};
use tokio::net::TcpListener;
use tracing_subscriber::filter::LevelFilter;

use crate::plan::Order;
use crate::{Result, effects};

pub(crate) const ROLE: &str = "shop";
pub(crate) const CONFIG: &str = "PAYLOOM_CHAOS_CONFIG";
pub(crate) const DATABASE: &str = "PAYLOOM_CHAOS_DATABASE";

/// How long the shop waits for one reply from a provider.
pub(crate) const CALL_TIMEOUT: Duration = Duration::from_secs(2);
/// The longest that the sandbox holds a request back before it applies it: past the timeout, so
/// that the shop has given up by then.
pub(crate) const LATEST_REQUEST: Duration = Duration::from_secs(3);
/// The ledger takes "not found" as proof after this, so no request may be applied later.
pub(crate) const STALE_AFTER: Duration = LATEST_REQUEST.saturating_mul(4);
pub(crate) const PAYMENT_LIFETIME: Duration = Duration::from_secs(10);

/// A refund that the shop has made at the provider, and now records.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Refund {
    pub(crate) order_id: String,
    pub(crate) refund_id: String,
    pub(crate) amount: Money,
}

/// The defaults, with hours cut to seconds.
fn settings() -> Settings {
    let (seconds, millis) = (Duration::from_secs, Duration::from_millis);
    let mut settings = Settings::default();
    settings.stale_after = STALE_AFTER;
    settings.confirm_after = seconds(1);
    settings.payment_lifetime = PAYMENT_LIFETIME;
    settings.create_timeout = seconds(6);
    settings.create_wait = seconds(1);
    settings.lease = seconds(4);
    settings.poll_min = seconds(1);
    settings.poll_max = seconds(4);
    settings.watch_min = seconds(2);
    settings.hint_gap = millis(200);
    settings.retry_min = millis(200);
    settings.retry_max = seconds(2);
    settings.tick = millis(100);
    settings
}

pub(crate) async fn open_ledger(config: &str, url: &str) -> payloom::Result<Ledger> {
    Ledger::builder(Config::from_toml(config)?.build()?).settings(settings()).open(url).await
}

/// Prints its address once it is ready, and serves until it is killed or its input closes.
pub(crate) async fn serve() -> Result {
    // However the rig ends, the pipe closes.
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0)
    });
    tracing_subscriber::fmt().with_writer(io::stderr).with_max_level(LevelFilter::WARN).init();

    let (config, url) = (env::var(CONFIG)?, env::var(DATABASE)?);
    let ledger = loop {
        match open_ledger(&config, &url).await {
            Err(error) if error.is_retryable() => eprintln!("waiting for the database: {error}"),
            opened => break opened?,
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    };
    let app = Router::new()
        .route("/orders", post(order))
        .route("/refunds", post(refund))
        .merge(payloom::axum::ledger_router(&ledger))
        .with_state(ledger.clone());
    let workers = ledger.workers().transactional_consumer("chaos", effects::write);
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("{}", listener.local_addr()?);
    tokio::select! {
        served = axum::serve(listener, app) => Ok(served?),
        worked = workers.run(std::future::pending::<()>()) => Ok(worked?),
    }
}

async fn order(State(ledger): State<Ledger>, body: String) -> (StatusCode, String) {
    match serde_json::from_str(&body) {
        Ok(order) => answer(place(&ledger, order).await),
        Err(error) => (StatusCode::BAD_REQUEST, error.to_string()),
    }
}

async fn place(ledger: &Ledger, order: Order) -> payloom::Result<OrderRecord> {
    let Order { id, provider, direction, amount, account, click_id, sink, method } = order;
    let sale = click_id.map(|click| Sale::new(&sink, Attribution::new().with_click_id(click)));
    let Some(method) = method else {
        let expected = Expectation::new(direction, id, amount)?;
        let expected = sale.into_iter().fold(expected, Expectation::with_sale);
        return ledger.expect(&provider, &expected).await;
    };
    if direction == Direction::Payout {
        let payee = Payee::new(account).with_name("Li Wei");
        let request = PayoutRequest::new(id, amount, method, payee)?;
        return ledger.create_payout(&provider, &request).await;
    }
    let request = PaymentRequest::new(id, amount, method)?;
    match sale {
        Some(sale) => ledger.create_attributed_payment(&provider, &request, &sale).await,
        None => ledger.create_payment(&provider, &request).await,
    }
}

async fn refund(State(ledger): State<Ledger>, body: String) -> (StatusCode, String) {
    let Refund { order_id, refund_id, amount } = match serde_json::from_str(&body) {
        Ok(refund) => refund,
        Err(error) => return (StatusCode::BAD_REQUEST, error.to_string()),
    };
    match ledger.record_refund(&order_id, &refund_id, amount).await {
        // The news that it was paid is still on its way.
        Err(error) if error.kind() == ErrorKind::Conflict => {
            (StatusCode::SERVICE_UNAVAILABLE, error.to_string())
        }
        recorded => answer(recorded),
    }
}

/// The order's status, or 503 for an error that invites the same call again.
fn answer(result: payloom::Result<OrderRecord>) -> (StatusCode, String) {
    match result {
        Ok(order) => (StatusCode::OK, order.status.to_string()),
        Err(error) if error.is_retryable() => (StatusCode::SERVICE_UNAVAILABLE, error.to_string()),
        Err(error) => (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()),
    }
}
