//! The shop under test. It uses payloom's public API alone, and keeps nothing in memory.

use std::time::Duration;
use std::{env, io, process, thread};

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::StatusCode;
use axum::routing::{MethodRouter, post};
use payloom::ledger::{
    Difference, Expectation, Ledger, OrderRecord, OrderStatus, RefundStatus, Sale, Settings,
    Statement,
};
use payloom::statement::{self, Layout};
use payloom::{
    Attribution, CaptureRequest, Config, Direction, ErrorKind, Money, OrderQuery, Outcome, Payee,
    PaymentRequest, PayoutRequest, RefundRequest, Timestamp,
};
use serde::de::DeserializeOwned;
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
/// How long the shop keeps sending one create, refund or capture.
pub(crate) const CREATE_TIMEOUT: Duration = Duration::from_secs(6);
pub(crate) const PAYMENT_LIFETIME: Duration = Duration::from_secs(10);

/// A refund for the shop to send, or to record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Refund {
    pub(crate) order_id: String,
    pub(crate) refund_id: String,
    pub(crate) amount: Money,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum RefundAnswer {
    Stored(RefundStatus),
    /// The ledger did not let it go to the provider.
    Declined,
    /// The ledger did, and the provider had no room for it.
    Refused,
}

/// A statement for the shop to apply.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Period {
    pub(crate) provider: String,
    pub(crate) start: Timestamp,
    pub(crate) end: Timestamp,
    /// `None` if the shop is to ask the provider.
    pub(crate) file: Option<String>,
}

/// The defaults, with hours cut to seconds.
fn settings() -> Settings {
    let (seconds, millis) = (Duration::from_secs, Duration::from_millis);
    let mut settings = Settings::default();
    settings.stale_after = STALE_AFTER;
    settings.confirm_after = seconds(1);
    settings.payment_lifetime = PAYMENT_LIFETIME;
    settings.create_timeout = CREATE_TIMEOUT;
    settings.create_wait = seconds(1);
    settings.lease = seconds(4);
    settings.poll_min = seconds(1);
    settings.poll_max = seconds(4);
    settings.watch_min = seconds(2);
    settings.recheck = vec![seconds(1), seconds(4), seconds(10)];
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
        .route("/orders", route(place))
        .route("/refunds/record", route(record_refund))
        .route("/refunds/send", route(send_refund))
        .route("/captures", route(capture))
        .route("/cancels", route(cancel))
        .route("/statements", route(reconcile).layer(DefaultBodyLimit::disable()))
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

/// JSON in and out. 503 says that the call may have been applied and 425 that it was not, and both
/// invite the same call again.
fn route<In, Out, Work>(work: fn(Ledger, In) -> Work) -> MethodRouter<Ledger>
where
    In: DeserializeOwned + Send + 'static,
    Out: Serialize,
    Work: Future<Output = payloom::Result<Out>> + Send + 'static,
{
    post(move |State(ledger): State<Ledger>, body: String| async move {
        let error = match serde_json::from_str(&body) {
            Ok(request) => match work(ledger, request).await {
                Ok(answer) => return (StatusCode::OK, serde_json::json!(answer).to_string()),
                Err(error) => error,
            },
            Err(error) => return (StatusCode::BAD_REQUEST, error.to_string()),
        };
        let status = match (error.is_retryable(), error.outcome()) {
            (true, Outcome::NotApplied) => StatusCode::TOO_EARLY,
            (true, _) => StatusCode::SERVICE_UNAVAILABLE,
            (false, _) => StatusCode::UNPROCESSABLE_ENTITY,
        };
        (status, error.to_string())
    })
}

/// A conflict passes once the news that the order is made, held or paid has arrived.
fn for_now(error: payloom::Error) -> payloom::Error {
    if error.kind() == ErrorKind::Conflict { error.with_retryable(true) } else { error }
}

async fn place(ledger: Ledger, order: Order) -> payloom::Result<OrderStatus> {
    Ok(create(&ledger, order).await?.status)
}

async fn create(ledger: &Ledger, order: Order) -> payloom::Result<OrderRecord> {
    let Order { id, provider, direction, amount, account, click_id, sink, method, manual_capture } =
        order;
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
    let request = if manual_capture { request.with_manual_capture() } else { request };
    match sale {
        Some(sale) => ledger.create_attributed_payment(&provider, &request, &sale).await,
        None => ledger.create_payment(&provider, &request).await,
    }
}

async fn record_refund(ledger: Ledger, refund: Refund) -> payloom::Result<OrderStatus> {
    let Refund { order_id, refund_id, amount } = refund;
    Ok(ledger.record_refund(&order_id, &refund_id, amount).await.map_err(for_now)?.status)
}

async fn send_refund(ledger: Ledger, refund: Refund) -> payloom::Result<RefundAnswer> {
    let Refund { order_id, refund_id, amount } = refund;
    let payment = OrderQuery::new(Direction::Payment, &order_id)?;
    match ledger.create_refund(&RefundRequest::new(payment, &refund_id, amount)?).await {
        Ok(stored) => Ok(RefundAnswer::Stored(stored.status)),
        Err(error) if error.kind() == ErrorKind::InvalidRequest && !error.is_retryable() => {
            // The ledger keeps the error only of a refund that it tried to send.
            let stored = ledger.order(&order_id).await?.into_iter().flat_map(|it| it.refunds);
            let why =
                stored.filter(|it| it.refund_id == refund_id).find_map(|it| it.failure_reason);
            let was_sent = why.is_some_and(|why| error.to_string().starts_with(&why));
            Ok(if was_sent { RefundAnswer::Refused } else { RefundAnswer::Declined })
        }
        Err(error) => Err(for_now(error)),
    }
}

async fn capture(
    ledger: Ledger,
    (id, part): (String, Option<Money>),
) -> payloom::Result<OrderStatus> {
    let request = CaptureRequest::new(OrderQuery::new(Direction::Payment, id)?)?;
    let request = part.into_iter().try_fold(request, CaptureRequest::with_amount)?;
    Ok(ledger.capture_payment(&request).await.map_err(for_now)?.status)
}

async fn cancel(ledger: Ledger, id: String) -> payloom::Result<OrderStatus> {
    Ok(ledger.cancel_payment(&id).await.map_err(for_now)?.status)
}

async fn reconcile(ledger: Ledger, period: Period) -> payloom::Result<Vec<Difference>> {
    let Period { provider, start, end, file } = period;
    let statement = match file {
        Some(file) => {
            let lines = statement::from_bytes(file, &Layout::default())?;
            Statement::read(&format!("{provider}-{end}.csv"), lines)?.with_period(start, end)?
        }
        None => ledger.statement(&provider, start, end).await?,
    };
    let mut found = Vec::new();
    let reconcile = ledger.reconcile(&provider, &statement).apply(true);
    reconcile.on_difference(|difference| found.push(difference)).run().await?;
    Ok(found)
}
