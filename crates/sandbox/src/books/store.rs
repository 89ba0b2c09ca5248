//! Every provider's orders and balances. A provider is its place in `profiles`.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use rust_decimal::Decimal;

use super::address;
use super::outbox::Outbox;
use crate::error::{Error, ErrorKind, Result};
use crate::model::amount;
use crate::model::callback::{Event, Inquiry, Topic};
use crate::model::order::Order;
use crate::model::profile::{self, CallbackAddress, Profile};
use crate::model::records::{BalanceRecord, Direction, OrderRecord, RefundRecord};

const LARGEST_CLOCK_OFFSET: u64 = 10 * 366 * 24 * 60 * 60;
const STARTING_BALANCE: i64 = 100_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub speed_up: u32,
    pub seed: u64,
    pub remote_callbacks: bool,
    pub settle_payouts: Option<Duration>,
    pub payment_lifetime: Duration,
}

/// What a change to the books leaves for the engine to do.
#[derive(Debug)]
pub(crate) enum FollowUp {
    Announce(Box<Event>),
    Ask { provider: usize, inquiry: Inquiry },
    SettlePayout { order: usize, after: Duration },
}

/// The merchant's money in one currency.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Balance {
    /// What a payout may use.
    pub available: Decimal,
    /// What unfinished payouts hold, fees included.
    pub frozen: Decimal,
}

#[derive(Debug)]
pub(crate) struct Books {
    pub settings: Settings,
    pub origin: String,
    pub profiles: Vec<Profile>,
    pub orders: Vec<Order>,
    pub balances: BTreeMap<(usize, String), Balance>,
    pub outbox: Outbox,
    pub follow_ups: Vec<FollowUp>,
    /// The provider's numbers of the orders that a merchant is being asked about.
    pub unanswered: HashSet<String>,
    /// The callback addresses that providers keep in their consoles.
    addresses: HashMap<usize, String>,
    /// The newest order under each of the merchant's numbers.
    by_id: HashMap<(usize, Direction, String), usize>,
    by_ref: HashMap<String, usize>,
    clock_offset: SignedDuration,
    /// Part of every provider number, so that a restarted sandbox does not reuse one.
    started: i64,
    numbers_given: u64,
}

impl Books {
    pub(crate) fn new(settings: Settings, origin: String, profiles: Vec<Profile>) -> Self {
        let opening = Balance { available: STARTING_BALANCE.into(), frozen: Decimal::ZERO };
        let keepers = profiles.iter().enumerate().filter(|(_, profile)| profile.takes_orders());
        let balances = keepers
            .flat_map(|(provider, profile)| {
                profile.currencies.iter().map(move |&code| ((provider, code.to_owned()), opening))
            })
            .collect();
        Self {
            settings,
            origin,
            profiles,
            orders: Vec::new(),
            balances,
            outbox: Outbox::default(),
            follow_ups: Vec::new(),
            unanswered: HashSet::new(),
            addresses: HashMap::new(),
            by_id: HashMap::new(),
            by_ref: HashMap::new(),
            clock_offset: SignedDuration::ZERO,
            started: Timestamp::now().as_millisecond(),
            numbers_given: 0,
        }
    }

    /// The provider with this name or type.
    pub(crate) fn provider(&self, text: &str) -> Result<usize> {
        profile::position(&self.profiles, text)
    }

    pub(crate) fn now(&self) -> Timestamp {
        Timestamp::now() + self.clock_offset
    }

    pub(crate) fn set_clock_offset(&mut self, seconds: i64) -> Result<()> {
        if seconds.unsigned_abs() > LARGEST_CLOCK_OFFSET {
            let message = format!("a clock offset of {seconds} seconds is more than ten years");
            return Err(Error::invalid(message));
        }
        self.clock_offset = SignedDuration::from_secs(seconds);
        Ok(())
    }

    pub(crate) fn next_number(&mut self, prefix: &str) -> String {
        self.numbers_given += 1;
        format!("{prefix}{}{:06}", self.started, self.numbers_given)
    }

    /// Gives the order a number, unless it has a new one, and enters it in the books.
    pub(crate) fn open(&mut self, provider: usize, mut order: Order) -> usize {
        let index = self.orders.len();
        order.belong_to(provider, &self.profiles[provider]);
        order.serial = index + 1;
        if order.provider_ref.is_empty() || self.by_ref.contains_key(&order.provider_ref) {
            order.provider_ref = self.next_number(self.profiles[provider].prefix(order.direction));
        }
        order.link =
            order.is_payment().then(|| format!("{}/pay/{}", self.origin, order.provider_ref));
        order.created_at = self.now();
        order.expires_at = order.created_at + self.settings.payment_lifetime;
        self.book(&order, Decimal::ONE);
        self.by_id.insert((provider, order.direction, order.order_id.clone()), index);
        self.by_ref.insert(order.provider_ref.clone(), index);
        if let (Direction::Payout, Some(after)) = (order.direction, self.settings.settle_payouts) {
            self.follow_ups.push(FollowUp::SettlePayout { order: index, after });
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
        if self.profiles[order.owner].takes_orders() {
            let (available, frozen) = order.balance_effect();
            let balance = self.balances.entry((order.owner, order.currency.clone())).or_default();
            balance.available += sign * available;
            balance.frozen += sign * frozen;
        }
    }

    pub(crate) fn set_balance(&mut self, provider: &str, currency: &str, text: &str) -> Result<()> {
        let provider = self.provider(provider)?;
        let profile = &self.profiles[provider];
        if !profile.takes_orders() {
            return Err(Error::unsupported(format!("{} keeps no balance", profile.name)));
        }
        let currency = profile.parse_currency(currency)?;
        let available = amount::parse(text, profile.places_in(&currency))?;
        self.balances.entry((provider, currency)).or_default().available = available;
        Ok(())
    }

    pub(crate) fn balance_records(&self) -> Vec<BalanceRecord> {
        self.balances
            .iter()
            .map(|((provider, currency), balance)| BalanceRecord {
                provider: self.profiles[*provider].name.to_owned(),
                currency: currency.clone(),
                available: amount::show(balance.available),
                frozen: amount::show(balance.frozen),
            })
            .collect()
    }

    pub(crate) fn order_records(&self) -> Vec<OrderRecord> {
        self.orders.iter().map(Order::record).collect()
    }

    pub(crate) fn refund_records(&self) -> Vec<RefundRecord> {
        let orders = self.orders.iter();
        orders.flat_map(|order| order.refunds.iter().map(|one| order.refund_record(one))).collect()
    }

    pub(crate) fn by_id(&self, provider: usize, direction: Direction, id: &str) -> Option<usize> {
        self.by_id.get(&(provider, direction, id.to_owned())).copied()
    }

    pub(crate) fn by_ref(&self, provider_ref: &str) -> Option<usize> {
        self.by_ref.get(provider_ref).copied()
    }

    /// Finds an order by the merchant's number, or else by the provider's.
    pub(crate) fn find(&self, provider: usize, direction: Direction, id: &str) -> Result<usize> {
        let is_wanted = |&index: &usize| {
            let order = &self.orders[index];
            order.owner == provider && order.direction == direction
        };
        self.by_id(provider, direction, id)
            .or_else(|| self.by_ref(id).filter(is_wanted))
            .ok_or_else(|| {
                let message = format!("{} has no {direction} {id:?}", self.profiles[provider].name);
                Error::new(ErrorKind::NotFound, message)
            })
    }

    pub(crate) fn set_callback_url(&mut self, provider: &str, url: &str) -> Result<()> {
        let provider = self.provider(provider)?;
        let why = match self.profiles[provider].callback_address {
            CallbackAddress::PerOrder => "takes its callback address from each order's notify_url",
            CallbackAddress::None => "sends no callbacks",
            CallbackAddress::Console => {
                address::check(url, self.settings.remote_callbacks)?;
                self.addresses.insert(provider, url.to_owned());
                return Ok(());
            }
        };
        Err(Error::unsupported(format!("{} {why}", self.profiles[provider].name)))
    }

    pub(crate) fn aim_callbacks(&mut self, base: &str) -> Result<()> {
        let consoles =
            self.profiles.iter().filter(|one| one.callback_address == CallbackAddress::Console);
        let names: Vec<_> = consoles.map(|profile| profile.name).collect();
        names.iter().try_for_each(|name| self.set_callback_url(name, &address::under(base, name)))
    }

    pub(crate) fn callback_url(&self, index: usize) -> Result<&str> {
        let order = &self.orders[index];
        let url = order.notify_url.as_ref().or(self.addresses.get(&order.owner));
        url.map(String::as_str).ok_or_else(|| {
            let name = order.provider;
            let message = format!("{name} has no callback address: aim its callbacks first");
            Error::new(ErrorKind::WrongState, message)
        })
    }

    /// An event about the order as it now stands.
    pub(crate) fn event(&mut self, index: usize, topic: Topic) -> Event {
        let id = self.next_number("");
        let url = self.callback_url(index).unwrap_or_default();
        Event::new(id, topic, self.orders[index].clone(), url, self.now())
    }

    /// Has the provider call back, if it does for this and has somewhere to.
    pub(crate) fn announce(&mut self, index: usize, topic: Topic) {
        let event = self.event(index, topic);
        self.follow_ups.push(FollowUp::Announce(event.into()));
    }
}
