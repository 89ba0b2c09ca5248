//! An order, as the lines of a statement.

use jiff::Timestamp;
use payloom_core::{Currency, LineKind, Money, StatementLine, Status};
use rust_decimal::Decimal;

use super::amount;
use super::order::Order;
use super::profile::Profile;
use super::records::OrderState;
use crate::error::{Error, Result};

/// The order's own lines, then its refunds and chargebacks, each as it now stands.
pub(crate) fn lines(order: &Order, profile: &Profile) -> Result<Vec<StatementLine>> {
    let currency = Currency::new(&order.currency)
        .map_err(|why| Error::invalid(format!("the {} has no line: {why}", order.label())))?;
    let line = |kind, status, value, time: Timestamp| {
        let mut line = StatementLine::new(kind, status, Money::new(value, currency));
        line.order_id = Some(order.order_id.clone());
        line.provider_ref = Some(order.provider_ref.clone());
        // No provider states a finer time.
        line.time = Timestamp::from_millisecond(time.as_millisecond()).ok();
        line
    };
    let fee = |paid: Decimal| {
        profile
            .takes_orders()
            .then(|| Money::new(amount::fee(paid, order.places).normalize(), currency))
    };
    let own = if order.is_payment() { LineKind::Payment } else { LineKind::Payout };

    let (mut lines, mut standing) = (Vec::new(), None);
    for &(state, time, paid) in &order.history {
        if state == OrderState::Succeeded {
            // A ruling can complete an order that was paid already, and moves no more money.
            if standing.replace(paid).is_some() {
                lines.pop();
            }
            let mut success = line(own, Status::Succeeded, paid, time);
            success.fee = fee(paid);
            lines.push(success);
        } else if let Some(paid) = standing.take().filter(|_| order.chargebacks.is_empty()) {
            let mut reversal = line(LineKind::Reversal, Status::Succeeded, paid, time);
            reversal.fee = fee(-paid);
            lines.push(reversal);
        }
    }
    if lines.is_empty() && order.state != OrderState::Disputed {
        lines.extend(order.finished_at.map(|time| line(own, Status::Failed, order.amount, time)));
    }
    lines.extend(order.refunds.iter().map(|refund| {
        let status = match refund.state {
            OrderState::Succeeded => Status::Succeeded,
            OrderState::Failed => Status::Failed,
            _ => Status::Pending,
        };
        let time = refund.changed_at.unwrap_or(refund.created_at);
        let mut line = line(LineKind::Refund, status, refund.amount, time);
        (line.refund_id, line.refund_ref) = (refund.refund_id.clone(), Some(refund.number.clone()));
        line
    }));
    lines.extend(order.chargebacks.iter().map(|chargeback| {
        let (status, time) = match (chargeback.lost_at, chargeback.won_at) {
            (Some(time), _) => (Status::Succeeded, time),
            (_, Some(time)) => (Status::Failed, time),
            _ => (Status::Pending, chargeback.opened_at),
        };
        let mut line = line(LineKind::Reversal, status, chargeback.amount, time);
        line.refund_ref = Some(chargeback.number.clone());
        line
    }));
    Ok(lines)
}
