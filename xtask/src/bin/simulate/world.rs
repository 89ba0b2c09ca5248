//! All that is outside the ledger: the dice, the clock, the truth, and the story so far.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fastrand::Rng;
use payloom_core::{Callback, Decimal, Money, Timestamp};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::truth::{Deal, Letter, SaleAtSink};
use crate::weather::{Hazard, Weather};

/// Milliseconds since the run began.
pub(crate) type Time = i64;

pub(crate) const SECOND: Time = 1000;
pub(crate) const MINUTE: Time = 60 * SECOND;
pub(crate) const HOUR: Time = 60 * MINUTE;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Breach {
    pub(crate) invariant: String,
    pub(crate) detail: String,
}

pub(crate) struct World {
    pub(crate) dice: Rng,
    pub(crate) weather: Weather,
    /// No more random faults strike.
    pub(crate) healed: bool,
    /// Every query fails.
    pub(crate) outage: bool,
    /// How far the shop's clock is ahead.
    pub(crate) skew: Time,
    pub(crate) deals: Vec<Deal>,
    /// Callbacks that the provider has yet to get acknowledged.
    pub(crate) mail: Vec<Letter>,
    /// Callbacks as they were sent. A callback's body is its place here.
    pub(crate) sent: Vec<(Letter, Callback)>,
    pub(crate) sales: BTreeMap<String, SaleAtSink>,
    pub(crate) story: Vec<String>,
    pub(crate) breach: Option<Breach>,
    began: Instant,
}

impl World {
    pub(crate) fn now(&self) -> Time {
        self.began.elapsed().as_millis() as Time
    }

    pub(crate) fn chance(&mut self, percent: u8) -> bool {
        self.dice.u8(..100) < percent
    }

    pub(crate) fn strikes(&mut self, hazard: Hazard, percent: u8) -> bool {
        !self.healed && self.weather.has(hazard) && self.chance(percent)
    }

    pub(crate) fn pick<T: Copy>(&mut self, from: &[T]) -> T {
        from[self.dice.usize(..from.len())]
    }

    pub(crate) fn deal(&self, order_id: &str) -> Option<usize> {
        self.deals.iter().position(|deal| deal.id == order_id)
    }

    pub(crate) fn tell(&mut self, what: impl Display) {
        if self.breach.is_none() {
            self.story.push(format!("{:>9.3} s  {what}", self.now() as f64 / 1000.0));
        }
    }

    /// Ends the run, unless `holds`.
    pub(crate) fn require(&mut self, holds: bool, invariant: &'static str, detail: impl Display) {
        if !holds && self.breach.is_none() {
            self.breach =
                Some(Breach { invariant: invariant.to_owned(), detail: detail.to_string() });
        }
    }
}

#[derive(Clone)]
pub(crate) struct Shared(Arc<Mutex<World>>);

impl Shared {
    pub(crate) fn new(seed: u64) -> Self {
        let mut dice = Rng::with_seed(seed);
        let weather = Weather::draw(&mut dice);
        Self(Arc::new(Mutex::new(World {
            story: vec![format!("{weather:?}")],
            dice,
            weather,
            healed: false,
            outage: false,
            skew: 0,
            deals: Vec::new(),
            mail: Vec::new(),
            sent: Vec::new(),
            sales: BTreeMap::new(),
            breach: None,
            began: Instant::now(),
        })))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, World> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn with<T>(&self, work: impl FnOnce(&mut World) -> T) -> T {
        work(&mut self.lock())
    }
}

impl fmt::Debug for Shared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("World")
    }
}

pub(crate) fn timestamp(time: Time) -> Timestamp {
    Timestamp::from_millisecond(1_800_000_000_000 + time).expect("a run lasts only days")
}

/// Amounts are whole pesos.
pub(crate) fn money(amount: i64) -> Money {
    Money::new(Decimal::from(amount), "PHP".parse().expect("PHP is a currency"))
}

pub(crate) fn pesos(amount: Money) -> i64 {
    amount.to_units(0).expect("every amount is whole")
}
