//! Money that goes back: refunds, and disputes.

use payloom_core::{Decimal, Order, Refund, Result, Status, json};
use serde::Deserialize;

use super::{amount, mark::Mark, shapes::Listed};

/// A refund or a dispute, which have the same fields as far as we read them.
#[derive(Deserialize)]
pub(crate) struct Return {
    pub(crate) id: String,
    pub(crate) status: String,
    amount: i64,
    currency: String,
    pub(crate) payment_intent: Option<String>,
    failure_reason: Option<String>,
    #[serde(default, deserialize_with = "json::or_default")]
    pub(crate) metadata: Mark,
}

impl Listed for Return {
    fn id(&self) -> &str {
        &self.id
    }
}

impl Return {
    pub(crate) fn to_refund(&self, shop: &str) -> Result<Refund> {
        let status = match self.status.as_str() {
            "pending" | "requires_action" => Status::Processing,
            "succeeded" => Status::Succeeded,
            "failed" => Status::Failed,
            "canceled" => Status::Cancelled,
            _ => Status::Unknown,
        };
        let amount = amount::read(self.amount, &self.currency)?;
        let mut refund = Refund::new(&self.id, amount, status, &self.status);
        refund.order_id = self.metadata.order_id(shop).map(str::to_owned);
        refund.refund_id = self.metadata.refund_id(shop).map(str::to_owned);
        refund.provider_ref.clone_from(&self.payment_intent);
        refund.failure_reason.clone_from(&self.failure_reason);
        Ok(refund)
    }
}

/// A payment is disputed while any dispute is open, and has failed once all of it is lost. A loss of
/// less is a refund, which fails if the dispute is won after all. So is any loss beside a refund, as
/// the two may take more than was paid. An inquiry moves no money.
pub(crate) fn apply_disputes(order: &mut Order, disputes: &[Return], shop: &str) -> Result<()> {
    let paid = order.paid_amount.or(order.amount).map_or(Decimal::ZERO, |paid| paid.value());
    let (mut lost, mut chargebacks) = (Decimal::ZERO, Vec::new());
    let is_part = |sum: Decimal| sum < paid || !order.refunds.is_empty();
    for dispute in disputes {
        let mut chargeback = dispute.to_refund(shop)?;
        (chargeback.chargeback, chargeback.status) = match dispute.status.as_str() {
            "lost" => (true, Status::Succeeded),
            "won" if is_part(chargeback.amount.value()) => (true, Status::Failed),
            "won" | "prevented" => continue,
            word if word.starts_with("warning_") => continue,
            word => {
                (order.status, order.raw_status) = (Status::Disputed, word.to_owned());
                continue;
            }
        };
        if chargeback.status == Status::Succeeded {
            lost = lost.saturating_add(chargeback.amount.value());
        }
        chargebacks.push(chargeback);
    }
    if is_part(lost) {
        order.refunds.extend(chargebacks);
    } else {
        (order.status, order.raw_status) = (Status::Failed, "lost".to_owned());
        order.failure_reason = Some("a dispute was lost".to_owned());
    }
    if order.status != Status::Succeeded {
        order.finished_at = None;
    }
    Ok(())
}
