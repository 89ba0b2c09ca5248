//! Everything the providers know, behind one lock that is never held across an `await`.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use rust_decimal::Decimal;
use tokio::sync::{Notify, mpsc};

use crate::amount;
use crate::builder::{Behaviour, Settings};
use crate::courier::Courier;
use crate::error::{Error, ErrorKind, Result};
use crate::fault::Faults;
use crate::order::Order;
use crate::outbox::{Delivery, Outbox};
use crate::providers::{Provider, aeris, openapi};
use crate::records::{BalanceRecord, Direction};

const LARGEST_CLOCK_OFFSET: u64 = 10 * 366 * 24 * 60 * 60;

#[derive(Debug)]
pub(crate) struct Shared {
    world: Mutex<World>,
    pub courier: Courier,
    /// Woken whenever a callback's delivery ends.
    pub delivered: Notify,
}

impl Shared {
    pub(crate) fn new(world: World) -> Arc<Self> {
        Arc::new(Self {
            courier: Courier::new(world.settings.speed_up),
            world: Mutex::new(world),
            delivered: Notify::new(),
        })
    }

    pub(crate) fn world(&self) -> MutexGuard<'_, World> {
        self.world.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until `check` has an answer, for at most `limit`.
    pub(crate) async fn wait_for<T>(
        &self,
        limit: Duration,
        check: impl Fn(&World) -> Option<T>,
    ) -> Option<T> {
        let wait = async {
            loop {
                let delivered = self.delivered.notified();
                if let Some(answer) = check(&self.world()) {
                    return answer;
                }
                delivered.await;
            }
        };
        tokio::time::timeout(limit, wait).await.ok()
    }
}

/// Work for the server's task, which outlives the request or control that caused it.
#[derive(Debug)]
pub(crate) enum Job {
    Deliver(Delivery),
    SettlePayout {
        order: usize,
        after: Duration,
    },
    /// A request that is applied late, whether or not its sender still waits.
    ApplyLate(crate::gateway::LateCall),
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Balance {
    pub available: Decimal,
    pub frozen: Decimal,
}

#[derive(Debug)]
pub(crate) struct World {
    pub settings: Settings,
    pub origin: String,
    pub orders: Vec<Order>,
    pub balances: BTreeMap<(Provider, String), Balance>,
    pub faults: Faults,
    pub outbox: Outbox,
    pub gate: openapi::Gate,
    pub sales: aeris::Sales,
    pub requests: HashMap<(Provider, &'static str), u64>,
    /// The newest order under each of the merchant's numbers.
    by_id: HashMap<(Provider, Direction, String), usize>,
    by_ref: HashMap<String, usize>,
    clock_offset: SignedDuration,
    /// Part of every provider number, so that a restarted sandbox does not reuse one.
    started: i64,
    numbers_given: u64,
    jobs: mpsc::UnboundedSender<Job>,
}

impl World {
    pub(crate) fn new(
        settings: Settings,
        origin: String,
        jobs: mpsc::UnboundedSender<Job>,
    ) -> Self {
        Self {
            faults: Faults::new(settings.seed),
            settings,
            origin,
            orders: Vec::new(),
            balances: BTreeMap::new(),
            outbox: Outbox::default(),
            gate: openapi::Gate::default(),
            sales: aeris::Sales::default(),
            requests: HashMap::new(),
            by_id: HashMap::new(),
            by_ref: HashMap::new(),
            clock_offset: SignedDuration::ZERO,
            started: Timestamp::now().as_millisecond(),
            numbers_given: 0,
            jobs,
        }
    }

    pub(crate) fn now(&self) -> Timestamp {
        Timestamp::now() + self.clock_offset
    }

    /// Whether a request's timestamp is within the five minutes that every provider allows.
    pub(crate) fn is_fresh(&self, timestamp: i64) -> bool {
        self.now().as_second().abs_diff(timestamp) <= 300
    }

    pub(crate) fn set_clock_offset(&mut self, seconds: i64) -> Result<()> {
        if seconds.unsigned_abs() > LARGEST_CLOCK_OFFSET {
            let message = format!("a clock offset of {seconds} seconds is more than ten years");
            return Err(Error::invalid(message));
        }
        self.clock_offset = SignedDuration::from_secs(seconds);
        Ok(())
    }

    pub(crate) fn is_newer(&self, provider: Provider) -> bool {
        self.settings.behaviours.get(&provider) != Some(&Behaviour::Older)
    }

    pub(crate) fn set_behaviour(&mut self, provider: &str, behaviour: Behaviour) -> Result<()> {
        let provider = Provider::parse(provider)?;
        if !provider.takes_orders() {
            let message = format!("{} has one behaviour only", provider.name());
            return Err(Error::unsupported(message));
        }
        self.settings.behaviours.insert(provider, behaviour);
        Ok(())
    }

    pub(crate) fn schedule(&self, job: Job) {
        // A stopped sandbox does no more work, but its orders can still be read and changed.
        let _ = self.jobs.send(job);
    }

    pub(crate) fn next_number(&mut self, prefix: &str) -> String {
        self.numbers_given += 1;
        format!("{prefix}{}{:06}", self.started, self.numbers_given)
    }

    /// Gives the order its number and enters it in the books.
    pub(crate) fn open(&mut self, mut order: Order) -> usize {
        let index = self.orders.len();
        order.serial = index + 1;
        order.provider_ref = self.next_number(order.provider.ref_prefix(order.direction));
        order.expires_at = order.created_at + self.settings.payment_lifetime;
        self.book(&order, Decimal::ONE);
        self.by_id.insert((order.provider, order.direction, order.order_id.clone()), index);
        self.by_ref.insert(order.provider_ref.clone(), index);
        if let (Direction::Payout, Some(after)) = (order.direction, self.settings.settle_payouts) {
            self.schedule(Job::SettlePayout { order: index, after });
        }
        self.orders.push(order);
        index
    }

    /// The one way to change an order, so that balances always follow.
    pub(crate) fn update(&mut self, index: usize, change: impl FnOnce(&mut Order)) {
        let mut order = self.orders[index].clone();
        self.book(&order, Decimal::NEGATIVE_ONE);
        change(&mut order);
        self.book(&order, Decimal::ONE);
        self.orders[index] = order;
    }

    fn book(&mut self, order: &Order, sign: Decimal) {
        if order.provider.takes_orders() {
            let (available, frozen) = order.balance_effect();
            let key = (order.provider, order.currency.clone());
            let balance = self.balances.entry(key).or_default();
            balance.available += sign * available;
            balance.frozen += sign * frozen;
        }
    }

    pub(crate) fn can_afford(&self, payout: &Order) -> bool {
        let balance = self.balances.get(&(payout.provider, payout.currency.clone()));
        balance.is_some_and(|balance| balance.available >= payout.amount + payout.fee())
    }

    pub(crate) fn set_balance(&mut self, provider: &str, currency: &str, text: &str) -> Result<()> {
        let provider = Provider::parse(provider)?;
        if !provider.takes_orders() {
            return Err(Error::unsupported(format!("{} keeps no balance", provider.name())));
        }
        let available = amount::parse(text, provider.places())?;
        let key = (provider, provider.parse_currency(currency)?);
        self.balances.entry(key).or_default().available = available;
        Ok(())
    }

    pub(crate) fn balance_records(&self) -> Vec<BalanceRecord> {
        self.balances
            .iter()
            .map(|((provider, currency), balance)| BalanceRecord {
                provider: provider.name().to_owned(),
                currency: currency.clone(),
                available: amount::show(balance.available),
                frozen: amount::show(balance.frozen),
            })
            .collect()
    }

    pub(crate) fn by_id(
        &self,
        provider: Provider,
        direction: Direction,
        id: &str,
    ) -> Option<usize> {
        self.by_id.get(&(provider, direction, id.to_owned())).copied()
    }

    pub(crate) fn by_ref(&self, provider_ref: &str) -> Option<usize> {
        self.by_ref.get(provider_ref).copied()
    }

    /// Finds an order by the merchant's number, or else by the provider's.
    pub(crate) fn find(&self, provider: Provider, direction: Direction, id: &str) -> Result<usize> {
        let is_wanted = |&index: &usize| {
            let order = &self.orders[index];
            order.provider == provider && order.direction == direction
        };
        self.by_id(provider, direction, id)
            .or_else(|| self.by_ref(id).filter(is_wanted))
            .ok_or_else(|| {
                let message = format!("{} has no {direction} {id:?}", provider.name());
                Error::new(ErrorKind::NotFound, message)
            })
    }
}
