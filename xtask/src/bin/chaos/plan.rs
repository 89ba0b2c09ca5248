//! The orders of a run and what becomes of each, all drawn from the seed.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use payloom::sandbox::Ruling;
use payloom::sandbox::stand_in::Capability;
use payloom::{Decimal, Direction, Money};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::provider::Provider;
use crate::trace::Trace;

/// What the shop is asked to do.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Order {
    pub(crate) id: String,
    pub(crate) provider: String,
    pub(crate) direction: Direction,
    pub(crate) amount: Money,
    /// Used by no other order, unless this payout failed and is sent again under a new id.
    pub(crate) account: String,
    pub(crate) click_id: Option<String>,
    /// Who is told of the sale, if there is a click.
    pub(crate) sink: String,
    /// `None` if the order is made elsewhere, and the shop only expects it.
    pub(crate) method: Option<String>,
    pub(crate) manual_capture: bool,
}

/// What happens to an order at its provider. None is paid more than once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Story {
    Paid,
    Refunded(Refunding),
    Underpaid,
    Failed,
    /// Never paid, though a forged callback says that it was.
    Forged,
    Abandoned,
    /// Failed, and then paid after all.
    PaidLate,
    /// Paid, and then the money went back.
    Reversed,
    Disputed {
        paid: bool,
        ruling: Ruling,
    },
    /// Paid, and then a part of it is disputed.
    DisputedInPart(Ruling),
    /// Held, and then the shop captures this much of it.
    Captured {
        percent: i64,
    },
    /// Held, and then the shop cancels it.
    Released,
    /// The shop cancels it, and this much later the payer tries to pay.
    Cancelled {
        lead: Duration,
    },
}

/// How a paid payment is refunded. The shop sends the refund, unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refunding {
    /// At the provider: twice in part, or in two parts that make up the whole.
    Recorded { whole: bool },
    /// Several callers ask for the same refund at once.
    SameId,
    /// Several callers ask at once for refunds that add up to more than was paid.
    TooMuch,
    /// It waits before it ends.
    Pending { fails: bool },
    /// It succeeds, and then fails.
    FailsLate { whole: bool },
    /// At the provider, and nobody tells the shop.
    Dashboard { fails: bool },
    /// At the provider, and then by the shop.
    BesideDashboard,
}

#[derive(Clone, Debug)]
pub(crate) struct Script {
    pub(crate) order: Order,
    pub(crate) provider: Arc<Provider>,
    pub(crate) story: Story,
    /// For the smaller choices, such as the length of each pause.
    pub(crate) seed: u64,
    /// Where its create goes, if it has one.
    pub(crate) endpoint: Option<&'static str>,
    /// Empty until it has been played.
    pub(crate) trace: Trace,
}

impl Script {
    pub(crate) fn percent(&self, percent: i64) -> Result<Money> {
        let (amount, places) = (self.order.amount, self.provider.places());
        Ok(Money::from_units(amount.to_units(places)? * percent / 100, places, amount.currency())?)
    }

    /// What the shop means to collect.
    pub(crate) fn price(&self) -> Result<Money> {
        self.percent(if let Story::Captured { percent } = self.story { percent } else { 100 })
    }
}

/// Deals from a shuffled deck, so that even a short run has every story at every provider.
pub(crate) fn draw(
    orders: usize,
    providers: &[Arc<Provider>],
    sinks: &[&str],
    dice: &mut Rng,
) -> Result<Vec<Script>> {
    let mut hand = Vec::new();
    let mut scripts = Vec::with_capacity(orders);
    while scripts.len() < orders {
        let Some((provider, direction, story)) = hand.pop() else {
            hand = deck(providers);
            dice.shuffle(&mut hand);
            continue;
        };
        let number = scripts.len() + 1;
        let payment = direction == Direction::Payment;
        let profile = &provider.profile;
        let currency = profile.currencies.first().ok_or("a stand-in lists no currency")?;
        let (method, endpoint) = dice.choice(provider.methods(direction)).unzip();
        let order = Order {
            id: format!("{}-{number}", if payment { "A" } else { "W" }),
            provider: profile.name.into(),
            direction,
            amount: Money::new(
                Decimal::new(dice.i64(10_000..500_000), provider.places()),
                currency.parse()?,
            ),
            account: format!("{number:011}"),
            click_id: (payment && dice.u8(..4) > 0).then(|| format!("CLK{number}")),
            sink: sinks[number % sinks.len()].into(),
            method: method.map(Into::into),
            manual_capture: matches!(story, Story::Captured { .. } | Story::Released),
        };
        let (provider, seed, trace) = (Arc::clone(provider), dice.u64(..), Trace::default());
        scripts.push(Script { order, provider, story, seed, endpoint, trace });
    }
    Ok(scripts)
}

fn deck(providers: &[Arc<Provider>]) -> Vec<(&Arc<Provider>, Direction, Story)> {
    use Direction::{Payment, Payout};
    use Refunding::*;
    use Story::*;

    let mut deck = Vec::new();
    for provider in providers {
        let mut add = |direction, story, cards| {
            let cards = if provider.has(direction) { cards } else { 0 };
            deck.extend(std::iter::repeat_n((provider, direction, story), cards));
        };
        add(Payment, Paid, 8);
        add(Payout, Paid, 8);
        add(Payment, Refunded(Recorded { whole: false }), 3);
        add(Payment, Refunded(Recorded { whole: true }), 1);
        add(Payment, Forged, 1);
        add(Payment, Abandoned, 1);
        for story in [Failed, PaidLate, Reversed] {
            add(Payment, story, 2);
            add(Payout, story, 1);
        }
        if provider.profile.has(Capability::Disputes) {
            for ruling in [Ruling::Cancel, Ruling::Dismiss] {
                add(Payment, Disputed { paid: true, ruling }, 1);
            }
            if provider.profile.has(Capability::Chargebacks) {
                add(Payment, DisputedInPart(Ruling::Cancel), 2);
                add(Payment, DisputedInPart(Ruling::Dismiss), 1);
            } else {
                add(Payment, Disputed { paid: false, ruling: Ruling::Cancel }, 1);
                add(Payment, Disputed { paid: false, ruling: Ruling::Complete }, 1);
            }
        }
        if provider.sends_refunds() {
            add(Payment, Refunded(SameId), 4);
            add(Payment, Refunded(TooMuch), 4);
        }
        if provider.sends_refunds() && provider.profile.has(Capability::RefundStates) {
            add(Payment, Refunded(BesideDashboard), 2);
            for either in [false, true] {
                add(Payment, Refunded(Pending { fails: either }), 4);
                add(Payment, Refunded(FailsLate { whole: either }), 2);
                add(Payment, Refunded(Dashboard { fails: either }), 2);
            }
        }
        if provider.can(payloom::Capability::Capture) {
            add(Payment, Captured { percent: 100 }, 2);
            add(Payment, Captured { percent: 60 }, 2);
            add(Payment, Released, 2);
        }
        if provider.can(payloom::Capability::Cancel) {
            for lead in [0, 0, 50, 500] {
                add(Payment, Cancelled { lead: Duration::from_millis(lead) }, 1);
            }
        }
        if provider.profile.has(Capability::OtherAmounts) {
            add(Payment, Underpaid, 2);
        }
    }
    deck
}
