//! What the sink is told about a payment made with attribution.

use payloom_core::Money;

use super::input::{Effect, Report};
use super::state::SaleState;
use super::step::Step;
use crate::error::{self, Result};

impl Step<'_> {
    pub(super) fn report_paid(&mut self) {
        let (amount, reversals) = (self.state.remaining(), self.state.reversals);
        let Some(sale) = &mut self.state.sale else {
            return;
        };
        if sale.cancelled
            || (reversals > 0 && (sale.declined.is_some() || amount.value().is_zero()))
        {
            return;
        }
        self.effects.push(Effect::Report(Report::Paid { amount, reversals }));
        match sale.declined.clone() {
            Some(reason) => self.effects.push(Effect::Report(Report::Decline(reason))),
            None => sale.standing = true,
        }
    }

    pub(super) fn report_refund(&mut self, id: &str, amount: Money) {
        if self.state.remaining().value().is_zero() {
            self.report_cancel();
        } else if self.state.sale.as_ref().is_some_and(|sale| sale.standing) {
            let id = id.to_owned();
            self.effects.push(Effect::Report(Report::Refund { id, amount }));
        }
    }

    pub(super) fn report_cancel(&mut self) {
        self.take_back(Report::Cancel { reversals: self.state.reversals });
    }

    pub(super) fn cancel_sale(&mut self) -> Result<()> {
        self.sale()?.cancelled = true;
        self.report_cancel();
        Ok(())
    }

    pub(super) fn decline_sale(&mut self, reason: String) -> Result<()> {
        self.sale()?.declined.get_or_insert_with(|| reason.clone());
        self.take_back(Report::Decline(reason));
        Ok(())
    }

    fn take_back(&mut self, report: Report) {
        if let Some(sale) = self.state.sale.as_mut().filter(|sale| sale.standing) {
            sale.standing = false;
            self.effects.push(Effect::Report(report));
        }
    }

    fn sale(&mut self) -> Result<&mut SaleState> {
        self.state.sale.as_mut().ok_or_else(|| {
            error::conflict("this order has no attribution, so there is no sale to take back")
        })
    }
}
