//! The orders of a run and what becomes of each, all drawn from the seed.

use fastrand::Rng;
use payloom::sandbox::Ruling;
use payloom::{Decimal, Direction, Money};
use serde::{Deserialize, Serialize};

use crate::Result;

pub(crate) const WALLETS: &str = "wallets";
pub(crate) const EXCHANGE: &str = "exchange";
pub(crate) const OC: &str = "oc";
pub(crate) const SINK: &str = "creators";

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
    pub(crate) story: Story,
    /// For the smaller choices, such as the length of each pause.
    pub(crate) seed: u64,
}

/// Deals from a shuffled deck, so that even a short run has every story at every provider.
pub(crate) fn draw(orders: usize, dice: &mut Rng) -> Result<Vec<Script>> {
    let mut hand = Vec::new();
    let mut scripts = Vec::with_capacity(orders);
    while scripts.len() < orders {
        let Some((provider, direction, story)) = hand.pop() else {
            hand = deck();
            dice.shuffle(&mut hand);
            continue;
        };
        let number = scripts.len() + 1;
        let payment = direction == Direction::Payment;
        let currency = match provider {
            WALLETS => "PHP",
            EXCHANGE => "CNY",
            _ => "USD",
        };
        let order = Order {
            id: format!("{}-{number}", if payment { "A" } else { "W" }),
            provider: provider.into(),
            direction,
            amount: Money::new(Decimal::new(dice.i64(10_000..500_000), 2), currency.parse()?),
            account: format!("{number:011}"),
            click_id: (payment && dice.u8(..4) > 0).then(|| format!("CLK{number}")),
        };
        scripts.push(Script { order, story, seed: dice.u64(..) });
    }
    Ok(scripts)
}

fn deck() -> Vec<(&'static str, Direction, Story)> {
    use Direction::{Payment, Payout};
    use Story::*;

    let mut deck = Vec::new();
    for provider in [WALLETS, EXCHANGE, OC] {
        let mut add = |direction, story, cards| {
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
        if provider == EXCHANGE {
            for paid in [false, true] {
                add(Payment, Disputed { paid, ruling: Ruling::Cancel }, 1);
            }
            add(Payment, Disputed { paid: false, ruling: Ruling::Complete }, 1);
            add(Payment, Disputed { paid: true, ruling: Ruling::Dismiss }, 1);
        } else {
            add(Payment, Underpaid, 2);
        }
    }
    deck
}
