//! The orders of a run and what becomes of each, all drawn from the seed.

use std::sync::Arc;

use fastrand::Rng;
use payloom::sandbox::Ruling;
use payloom::sandbox::stand_in::Capability;
use payloom::{Decimal, Direction, Money};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::provider::Provider;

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
}

/// What happens to an order at its provider. None is paid more than once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Story {
    Paid,
    /// Paid, and then refunded twice in part, or in two parts that make up the whole.
    Refunded {
        whole: bool,
    },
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
}

#[derive(Clone, Debug)]
pub(crate) struct Script {
    pub(crate) order: Order,
    pub(crate) provider: Arc<Provider>,
    pub(crate) story: Story,
    /// For the smaller choices, such as the length of each pause.
    pub(crate) seed: u64,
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
            method: provider.create_endpoint(direction).map(|_| profile.method.into()),
        };
        scripts.push(Script { order, provider: Arc::clone(provider), story, seed: dice.u64(..) });
    }
    Ok(scripts)
}

fn deck(providers: &[Arc<Provider>]) -> Vec<(&Arc<Provider>, Direction, Story)> {
    use Direction::{Payment, Payout};
    use Story::*;

    let mut deck = Vec::new();
    for provider in providers {
        let mut add = |direction, story, cards| {
            let cards = if provider.has(direction) { cards } else { 0 };
            deck.extend(std::iter::repeat_n((provider, direction, story), cards));
        };
        add(Payment, Paid, 8);
        add(Payout, Paid, 8);
        add(Payment, Refunded { whole: false }, 3);
        add(Payment, Refunded { whole: true }, 1);
        add(Payment, Forged, 1);
        add(Payment, Abandoned, 1);
        for story in [Failed, PaidLate, Reversed] {
            add(Payment, story, 2);
            add(Payout, story, 1);
        }
        if provider.profile.has(Capability::Disputes) {
            for paid in [false, true] {
                add(Payment, Disputed { paid, ruling: Ruling::Cancel }, 1);
            }
            add(Payment, Disputed { paid: false, ruling: Ruling::Complete }, 1);
            add(Payment, Disputed { paid: true, ruling: Ruling::Dismiss }, 1);
        }
        if provider.profile.has(Capability::OtherAmounts) {
            add(Payment, Underpaid, 2);
        }
    }
    deck
}
