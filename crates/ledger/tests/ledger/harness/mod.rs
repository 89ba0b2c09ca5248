//! A shop with three scripted providers, a scripted sink, and a clock that moves when it is told.

mod cards;
mod database;
mod gateway;
mod network;
mod relay;
mod schema_1;
mod statement;

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use payloom_core::{
    Attribution, CallbackRequest, Clock, Direction, Event, Money, Payee, PaymentRequest,
    PayoutRequest, Providers, Refund, Result, Status, Timestamp,
};
use payloom_ledger::{
    EventFilter, Expectation, Fact, Health, HistoryEntry, Ledger, LedgerBuilder, OrderEvent,
    OrderRecord, OutboxFilter, OutboxItem, Received, Review, ReviewFilter, ReviewKind, Sale,
    Settings, Workers,
};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

pub(crate) use self::cards::{Cards, card};
pub(crate) use self::database::Database;
use self::gateway::Style;
pub(crate) use self::gateway::{Fault, Gate, Gateway, SECRET};
use self::network::Network;
pub(crate) use self::relay::Relay;
pub(crate) use self::statement::{day, line};

pub(crate) const MINUTE: i64 = 60;
pub(crate) const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;
/// The defaults of `confirm_after` and `stale_after`.
pub(crate) const CONFIRM: i64 = 15;
pub(crate) const STALE: i64 = 10 * MINUTE;
/// How the sink shows the report of [`Shop::sell`].
pub(crate) const SOLD: &str = "paid 100.00 PHP CLK9";
pub(crate) const NOTHING: [&str; 0] = [];

/// One process of the shop. Clones are the same process.
#[derive(Clone)]
pub(crate) struct Shop {
    pub(crate) ledger: Ledger,
    world: World,
}

/// What outlives a process.
#[derive(Clone)]
pub(crate) struct World {
    pub(crate) db: Arc<Database>,
    pub(crate) wallets: Arc<Gateway>,
    pub(crate) exchange: Arc<Gateway>,
    pub(crate) oc: Arc<Gateway>,
    pub(crate) creators: Arc<Network>,
    seconds: Arc<AtomicI64>,
}

impl std::ops::Deref for Shop {
    type Target = World;

    fn deref(&self) -> &World {
        &self.world
    }
}

/// What a case starts from: a shop, or a world whose database is still empty.
pub(crate) trait Start {
    async fn start(world: World) -> Self;
}

pub(crate) async fn start<S: Start>(world: World) -> S {
    S::start(world).await
}

impl Start for World {
    async fn start(world: World) -> Self {
        world
    }
}

impl Start for Shop {
    async fn start(world: World) -> Self {
        world.open().await
    }
}

/// The defaults, with a quick tick and room for a busy machine.
pub(crate) fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.tick = Duration::from_millis(20);
    settings.store_timeout = Duration::from_secs(60);
    settings.create_wait = Duration::from_secs(60);
    settings
}

pub(crate) fn impatient() -> Settings {
    let mut settings = settings();
    settings.store_timeout = Duration::from_secs(1);
    settings
}

impl World {
    pub(crate) fn new(db: Database) -> Self {
        Self {
            db: Arc::new(db),
            wallets: Gateway::new(Style::Signed),
            exchange: Gateway::new(Style::Hinting),
            oc: Gateway::new(Style::CallbacksOnly),
            creators: Arc::default(),
            seconds: Arc::new(AtomicI64::new(1_800_000_000)),
        }
    }

    pub(crate) fn builder(&self) -> LedgerBuilder {
        let providers = Providers::new()
            .with_provider("wallets", self.wallets.clone())
            .and_then(|all| all.with_provider("exchange", self.exchange.clone()))
            .and_then(|all| all.with_provider("oc", self.oc.clone()))
            .and_then(|all| all.with_sink("creators", self.creators.clone()));
        self.builder_of(providers.unwrap())
    }

    fn builder_of(&self, providers: Providers) -> LedgerBuilder {
        let seconds = Arc::clone(&self.seconds);
        let clock = Clock::from_fn(move || Timestamp::from_second(seconds.load(SeqCst)).unwrap());
        Ledger::builder(providers).settings(settings()).clock(clock)
    }

    /// Starts another process.
    pub(crate) async fn open(&self) -> Shop {
        self.open_with(|_| {}).await
    }

    pub(crate) async fn open_with(&self, change: impl FnOnce(&mut Settings)) -> Shop {
        let mut settings = settings();
        change(&mut settings);
        self.shop(self.builder().settings(settings).open(&self.db.url).await.unwrap())
    }

    /// Starts a process that soon gives up on its database. On a busy machine that may take a few
    /// tries.
    pub(crate) async fn open_impatient(&self, url: &str) -> Shop {
        let mut ledger = None;
        until(async || {
            ledger = self.builder().settings(impatient()).open(url).await.ok();
            ledger.is_some()
        })
        .await;
        self.shop(ledger.unwrap())
    }

    /// Starts a process with another configuration.
    pub(crate) async fn open_as(&self, providers: Result<Providers>) -> Shop {
        self.shop(self.builder_of(providers.unwrap()).open(&self.db.url).await.unwrap())
    }

    pub(crate) fn shop(&self, ledger: Ledger) -> Shop {
        Shop { ledger, world: self.clone() }
    }

    pub(crate) fn now(&self) -> Timestamp {
        Timestamp::from_second(self.seconds.load(SeqCst)).unwrap()
    }

    pub(crate) fn advance(&self, seconds: i64) {
        self.seconds.fetch_add(seconds, SeqCst);
    }
}

impl Shop {
    /// Creates a payment of 100 PHP.
    pub(crate) async fn pay(&self, provider: &str, id: &str) -> Result<OrderRecord> {
        self.ledger.create_payment(provider, &payment(id)).await
    }

    /// Creates a payout of 100 PHP.
    pub(crate) async fn pay_out(&self, provider: &str, id: &str) -> Result<OrderRecord> {
        self.ledger.create_payout(provider, &payout(id)).await
    }

    /// Makes an order of 100 PHP at `oc`, and registers it.
    pub(crate) async fn expect(&self, direction: Direction, id: &str) -> OrderRecord {
        self.oc.make(direction, id, php("100"));
        let order = Expectation::new(direction, id, php("100")).unwrap();
        self.ledger.expect("oc", &order).await.unwrap()
    }

    /// A payment of 100 PHP at `wallets`, with attribution, that has been paid.
    pub(crate) async fn sell(&self, id: &str) {
        self.ledger.create_attributed_payment("wallets", &payment(id), &sale()).await.unwrap();
        self.tell("wallets", self.wallets.pay(id)).await;
    }

    /// One of several attempts to pay for the sale `CART`, which has been paid.
    pub(crate) async fn pay_towards_cart(&self, id: &str, amount: &str) {
        let request = PaymentRequest::new(id, php(amount), "gcash").unwrap();
        let sale = sale().with_order_id("CART");
        self.ledger.create_attributed_payment("wallets", &request, &sale).await.unwrap();
        self.tell("wallets", self.wallets.pay(id)).await;
    }

    pub(crate) async fn post(&self, provider: &str, event: impl Into<Event>) -> Result<Received> {
        let body = serde_json::to_vec(&event.into()).unwrap();
        let request = CallbackRequest::from_pairs([("signature", SECRET)], &body);
        self.ledger.receive(provider, &request).await
    }

    /// Sends a signed callback, which must be acknowledged.
    pub(crate) async fn tell(&self, provider: &str, event: impl Into<Event>) -> Received {
        self.post(provider, event).await.unwrap()
    }

    pub(crate) async fn hint(&self, id: &str) -> Received {
        let request = CallbackRequest::from_pairs([("host", "shop")], id.as_bytes());
        self.ledger.receive("exchange", &request).await.unwrap()
    }

    pub(crate) async fn order(&self, id: &str) -> OrderRecord {
        self.ledger.order(id).await.unwrap().unwrap()
    }

    pub(crate) async fn events(&self, id: &str) -> Vec<OrderEvent> {
        self.ledger.events(&EventFilter::new().with_order_id(id)).into_vec().await.unwrap()
    }

    /// The types of an order's events.
    pub(crate) async fn story(&self, id: &str) -> Vec<&'static str> {
        self.events(id).await.iter().map(|event| event.kind.as_str()).collect()
    }

    pub(crate) async fn reviews(&self) -> Vec<Review> {
        self.ledger.reviews(&ReviewFilter::default()).into_vec().await.unwrap()
    }

    /// The one open review, which must be of this kind.
    pub(crate) async fn only_review(&self, kind: ReviewKind) -> Review {
        let mut reviews = self.reviews().await;
        assert_eq!(reviews.iter().map(|review| review.kind).collect::<Vec<_>>(), [kind]);
        reviews.remove(0)
    }

    pub(crate) async fn health(&self) -> Health {
        self.ledger.health().await.unwrap()
    }

    pub(crate) async fn unconfigured(&self) -> Vec<String> {
        let all = self.health().await.unconfigured.into_iter();
        all.map(|it| it.account.map_or(it.name.clone(), |at| format!("{} ({at})", it.name)))
            .collect()
    }

    pub(crate) async fn history(&self, id: &str) -> Vec<HistoryEntry> {
        self.ledger.history(id).into_vec().await.unwrap()
    }

    /// The kind and signed amount of each movement of an order's money.
    pub(crate) async fn movements(&self, id: &str) -> Vec<String> {
        let lines = self.history(id).await.into_iter().filter_map(|entry| match entry.fact {
            Fact::Movement { kind, amount, .. } => Some(format!("{} {amount}", kind.as_str())),
            _ => None,
        });
        lines.collect()
    }

    /// Queries an order now, and again after `seconds`.
    pub(crate) async fn ask_twice(&self, id: &str, seconds: i64) -> OrderRecord {
        self.ledger.refresh(id).await.unwrap();
        self.advance(seconds);
        self.ledger.refresh(id).await.unwrap()
    }

    /// Lets `seconds` pass in eight steps, with the workers keeping up.
    pub(crate) async fn poll_for(&self, seconds: i64) {
        self.poll_after(seconds % 8).await;
        for _ in 0..8 {
            self.poll_after(seconds / 8).await;
        }
    }

    pub(crate) async fn outbox(&self) -> Vec<OutboxItem> {
        self.ledger.outbox(&OutboxFilter::default()).into_vec().await.unwrap()
    }

    pub(crate) fn work(&self) -> Running {
        Running::start(self.ledger.workers())
    }

    /// Moves the clock, and waits until the workers have made every query that is then due.
    pub(crate) async fn poll_after(&self, seconds: i64) {
        self.advance(seconds);
        let now = self.now().as_millisecond();
        let busy = format!("payloom_orders WHERE due_at <= {now} OR leased = 1");
        until(async || self.db.count(&busy).await == 0).await;
    }

    /// Waits until every report and event is delivered or parked.
    pub(crate) async fn drain(&self) {
        until(async || {
            let health = self.ledger.health().await.unwrap();
            health.queued_reports + health.queued_events == 0
        })
        .await;
    }
}

/// Workers, which die with this value as in a crash.
pub(crate) struct Running {
    stop: Option<oneshot::Sender<()>>,
    task: JoinHandle<Result<()>>,
}

impl Running {
    pub(crate) fn start(workers: Workers) -> Self {
        let (stop, stopped) = oneshot::channel();
        Self { stop: Some(stop), task: tokio::spawn(workers.run(stopped)) }
    }

    pub(crate) fn signal(&mut self) {
        self.stop = None;
    }

    pub(crate) async fn stop(mut self) {
        self.signal();
        (&mut self.task).await.unwrap().unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.task.abort();
    }
}

#[track_caller]
pub(crate) fn until(mut holds: impl AsyncFnMut() -> bool) -> impl Future<Output = ()> {
    let caller = std::panic::Location::caller();
    async move {
        let started = Instant::now();
        while !holds().await {
            assert!(started.elapsed() < Duration::from_secs(40), "waited in vain at {caller}");
            tokio::time::sleep(Duration::from_millis(15)).await;
        }
    }
}

pub(crate) fn php(amount: &str) -> Money {
    Money::parse(amount, "PHP").unwrap()
}

pub(crate) fn payment(id: &str) -> PaymentRequest {
    PaymentRequest::new(id, php("100"), "gcash").unwrap()
}

pub(crate) fn payout(id: &str) -> PayoutRequest {
    let payee = Payee::new("0012345").with_name("Li Wei");
    PayoutRequest::new(id, php("100"), "bank", payee).unwrap()
}

pub(crate) fn sale() -> Sale {
    Sale::new("creators", Attribution::new().with_click_id("CLK9"))
}

pub(crate) fn refund(id: &str, number: &str, amount: &str) -> Event {
    let mut refund = Refund::new(number, php(amount), Status::Succeeded, "success");
    refund.order_id = Some(id.to_owned());
    Event::Refund(refund)
}
