//! A ledger that is filled through its public API, with a provider that answers from memory.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use payloom::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Clock, Direction, Order, OrderQuery,
    PaymentProvider, Providers, Status, Timestamp, async_trait,
    http::HeaderMap,
    ledger::{Expectation, Ledger, Settings},
    openapi_pay::OpenApiPay,
};
use tempfile::TempDir;
use tokio::sync::Semaphore;
use xtask::{Result, target_dir};

use crate::{
    Bench, gateway,
    measure::{AT_ONCE, concurrently},
};

pub(crate) const PROVIDER: &str = "wallets";
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

pub(crate) struct Store {
    pub(crate) url: String,
    pub(crate) ledger: Ledger,
    provider: Arc<InMemory>,
    backdated: Arc<AtomicBool>,
    orders: usize,
    _folder: Option<TempDir>,
}

impl Bench {
    /// Takes the store of a million orders, filling it if no part has yet.
    pub(crate) fn take_large_store(&mut self) -> Result<Store> {
        self.large.take().map_or_else(|| self.runtime.block_on(Store::filled(1_000_000)), Ok)
    }
}

impl Store {
    /// In the build folder, because the system's temporary folder may not be on a disk.
    pub(crate) async fn sqlite() -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("bench").tempdir_in(target_dir())?;
        let url = format!("sqlite:{}", folder.path().join("ledger.db").display());
        Ok(Self { _folder: Some(folder), ..Self::open(url).await? })
    }

    pub(crate) async fn open(url: String) -> Result<Self> {
        let reader = gateway::client(gateway::NOWHERE)?;
        let provider = Arc::new(InMemory { reader, queries: Semaphore::new(0) });
        let providers = Providers::new().with_provider(PROVIDER, provider.clone())?;
        // So an open order is due for a query only if it was recorded as backdated.
        let mut settings = Settings::default();
        (settings.poll_min, settings.payment_lifetime) = (DAY, 30 * DAY);
        settings.store_timeout = Duration::from_secs(60);
        let backdated = Arc::new(AtomicBool::new(false));
        let clock = Clock::from_fn({
            let backdated = Arc::clone(&backdated);
            move || Timestamp::now() - DAY * 2 * backdated.load(Ordering::Relaxed).into()
        });
        let ledger = Ledger::builder(providers).settings(settings).clock(clock).open(&url).await?;
        Ok(Self { url, ledger, provider, backdated, orders: 0, _folder: None })
    }

    /// A store of `count` orders, of which nine in ten are paid and the rest still open.
    pub(crate) async fn filled(count: usize) -> Result<Self> {
        Self::with_paid(count, |number| number % 10_000 < 9_000).await
    }

    /// A store of `count` orders, of which those with some numbers are paid.
    pub(crate) async fn with_paid(count: usize, is_paid: fn(usize) -> bool) -> Result<Self> {
        eprintln!("storing {count} orders");
        let mut store = Self::sqlite().await?;
        while store.orders < count {
            let callbacks = (store.orders..).zip(store.add_orders(10_000).await?);
            let paying = callbacks.filter(|(number, _)| is_paid(*number)).map(|(_, it)| it);
            store.receive(paying.collect(), 512).await?;
        }
        Ok(store)
    }

    /// Records `count` open orders, and gives the callback that pays each.
    pub(crate) async fn add_orders(&mut self, count: usize) -> Result<Vec<String>> {
        let (first, ledger) = (self.orders, self.ledger.clone());
        self.orders += count;
        concurrently(count, 512, move |index| {
            let (ledger, id) = (ledger.clone(), order_id(first + index));
            async move {
                let order = Expectation::payment(&id, gateway::price()?)?;
                ledger.expect(PROVIDER, &order.with_provider_ref(format!("P{id}"))).await?;
                Ok(())
            }
        })
        .await?;
        Ok((first..self.orders).map(|number| gateway::callback(&order_id(number))).collect())
    }

    /// How many callbacks a second the ledger makes durable.
    pub(crate) async fn callback_rate(&mut self, count: usize) -> Result<f64> {
        let callbacks = self.add_orders(count).await?;
        self.crediting(count, self.receive(callbacks, AT_ONCE)).await
    }

    async fn receive(&self, callbacks: Vec<String>, at_once: usize) -> Result<f64> {
        let shared = Arc::new((self.ledger.clone(), callbacks, HeaderMap::new()));
        let load = concurrently(shared.1.len(), at_once, move |index| {
            let shared = Arc::clone(&shared);
            async move {
                let (ledger, callbacks, headers) = &*shared;
                let request = CallbackRequest::new(headers, callbacks[index].as_bytes());
                Ok(ledger.receive(PROVIDER, &request).await.map(drop)?)
            }
        });
        Ok(load.await?.per_second)
    }

    /// How many orders a second the workers find to be paid, with no callback.
    pub(crate) async fn reconciliation_rate(&mut self, count: usize) -> Result<f64> {
        self.backdated.store(true, Ordering::Relaxed);
        self.add_orders(count).await?;
        self.backdated.store(false, Ordering::Relaxed);
        let reconcile = async {
            let began = Instant::now();
            let asked = async {
                self.provider.queries.acquire_many(count as u32).await.map(|all| all.forget())
            };
            self.ledger.workers().run(asked).await?;
            Ok(count as f64 / began.elapsed().as_secs_f64())
        };
        self.crediting(count, reconcile).await
    }

    /// Runs `work`, and fails unless it stored exactly `count` events.
    pub(crate) async fn crediting<T>(
        &self,
        count: usize,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let before = self.ledger.health().await?.last_event_id;
        let outcome = work.await?;
        let stored = self.ledger.health().await?.last_event_id - before;
        if stored != count as i64 {
            return Err(format!("{count} payments made {stored} events").into());
        }
        Ok(outcome)
    }
}

/// Ids in no order, as UUIDs are, which is the hard case for an index.
pub(crate) fn order_id(number: usize) -> String {
    let mut hasher = DefaultHasher::new();
    number.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

/// Reads callbacks as the real client does, and says of any order that it is paid.
#[derive(Debug)]
struct InMemory {
    reader: OpenApiPay,
    /// Gains a permit with each query.
    queries: Semaphore,
}

#[async_trait]
impl PaymentProvider for InMemory {
    fn kind(&self) -> &'static str {
        self.reader.kind()
    }

    fn capabilities(&self) -> Capabilities {
        self.reader.capabilities()
    }

    async fn find_order(&self, query: &OrderQuery) -> payloom::Result<Option<Order>> {
        self.queries.add_permits(1);
        Ok(Some(Order::new(Direction::Payment, query.order_id(), Status::Succeeded, "success")))
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> payloom::Result<Callback> {
        self.reader.read_callback(request)
    }

    fn acknowledgement(&self) -> Acknowledgement {
        self.reader.acknowledgement()
    }
}
