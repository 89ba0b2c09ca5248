//! What the gateway does to a payment that exists: refunds, captures and cancels.

use payloom_core::{Money, Status};

use super::{call::Change, suite::Suite};
use crate::{
    GatewayOrder, GatewayRefund, Message,
    fault::{Step, Wrong},
    samples,
};

#[derive(Default)]
pub(super) struct AfterSale {
    /// Each refund, with the idempotency key that made it.
    pub(super) refunds: Vec<(GatewayRefund, Option<String>)>,
    /// Queries show the payments, and none of their refunds.
    pub(super) hides_refunds: bool,
    /// A payment is paid just before a cancel arrives.
    pub(super) payer_wins: bool,
}

impl AfterSale {
    pub(super) fn visible(&self) -> impl Iterator<Item = &GatewayRefund> {
        self.refunds.iter().map(|(refund, _)| refund).filter(|_| !self.hides_refunds)
    }

    pub(super) fn change(
        &mut self,
        suite: &Suite,
        order: &mut GatewayOrder,
        (change, key): (Change, Option<String>),
        step: Step,
    ) -> Result<Message, String> {
        let (fixture, was) = (&suite.fixture, order.status);
        let (status, paid_amount) = match (change, was) {
            (Change::Refund(id, amount), Status::Succeeded) => {
                let mut refund = self.refund(suite, order, (id, amount), key);
                if step == Step::Misreport(Wrong::Amount) {
                    refund.amount = samples::marked(suite.amount);
                }
                return Ok(fixture.refund(&refund));
            }
            (Change::Capture(amount), Status::Authorized) => {
                (Status::Succeeded, amount.unwrap_or(order.amount))
            }
            (Change::Cancel, Status::Pending) if self.payer_wins => {
                *order = suite.in_status(order, Status::Succeeded)?;
                return Ok(fixture.refused("the payment has been paid"));
            }
            (Change::Cancel, Status::Pending | Status::Authorized) => {
                (Status::Cancelled, order.paid_amount)
            }
            _ => return Ok(fixture.refused("the payment's status does not allow that")),
        };
        *order = GatewayOrder { paid_amount, ..suite.in_status(order, status)? };
        Ok(fixture.changed(order, was))
    }

    fn refund(
        &mut self,
        suite: &Suite,
        order: &GatewayOrder,
        (id, amount): (String, Money),
        key: Option<String>,
    ) -> GatewayRefund {
        if let Some((made, _)) = self.refunds.iter().find(|made| key.is_some() && made.1 == key) {
            return made.clone();
        }
        let refund = GatewayRefund {
            order: order.clone(),
            refund_ref: suite.provider_ref(50 + self.refunds.len()),
            refund_id: Some(id),
            amount,
            status: Status::Succeeded,
        };
        self.refunds.push((refund.clone(), key));
        refund
    }
}
