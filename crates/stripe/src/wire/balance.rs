//! The account's balance.

use payloom_core::{Balance, Decimal, Money, Result};
use serde::Deserialize;

use super::amount;

#[derive(Deserialize)]
pub(crate) struct Balances {
    available: Vec<Sum>,
    pending: Vec<Sum>,
}

#[derive(Deserialize)]
struct Sum {
    amount: i64,
    currency: String,
}

impl Balances {
    pub(crate) fn by_currency(self) -> Result<Vec<Balance>> {
        let read = |sum: Sum| amount::read(sum.amount, &sum.currency);
        let available = self.available.into_iter().map(|sum| read(sum).map(Balance::new));
        let mut balances = available.collect::<Result<Vec<_>>>()?;
        for pending in self.pending {
            let pending = read(pending)?;
            let currency = pending.currency();
            let place = balances.iter().position(|it| it.available.currency() == currency);
            let place = place.unwrap_or_else(|| {
                balances.push(Balance::new(Money::new(Decimal::ZERO, currency)));
                balances.len() - 1
            });
            balances[place].pending = Some(pending);
        }
        Ok(balances)
    }
}
