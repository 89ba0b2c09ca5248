//! What moves a payment's money, as Stripe shows it: refunds, disputes and balance transactions.

use payloom_core::{LineKind, StatementLine};
use serde_json::{Value, json};

use super::payment::{INTENT, Payment};
use crate::model::amount;
use crate::model::records::OrderState;
use crate::model::returns::{Chargeback, Refund};
use crate::stand_in::{Decimal, Timestamp};

const DISPUTE: &str = "du_";

/// One balance transaction.
#[derive(Debug)]
pub(super) struct Line {
    pub id: String,
    pub at: Timestamp,
    category: &'static str,
    amount: Decimal,
    source: String,
}

pub(super) fn dispute_id(chargeback: &Chargeback) -> String {
    format!("{DISPUTE}{}", chargeback.number)
}

/// The ids of the lines that take the money of a refund or a dispute, and that give it back.
fn line_ids(source: &str) -> [String; 2] {
    let digits = source.split_once('_').map_or(source, |(_, digits)| digits);
    [format!("txn_{digits}"), format!("txn_{digits}r")]
}

impl Payment<'_> {
    pub(super) fn refund(self, refund: &Refund) -> Value {
        let [taken, returned] = line_ids(&refund.number);
        let mut object = json!({
            "id": refund.number,
            "object": "refund",
            "amount": self.units(refund.amount),
            "balance_transaction": taken,
            "charge": self.charge_id(),
            "created": refund.created_at.as_second(),
            "currency": self.currency(),
            "metadata": refund.extra.get("metadata").unwrap_or(&json!({})),
            "payment_intent": self.id(INTENT),
            "reason": refund.extra["reason"],
            "receipt_number": null,
            "status": refund.state,
        });
        if refund.state == OrderState::Failed {
            object["failure_reason"] = "expired_or_canceled_card".into();
            object["failure_balance_transaction"] = returned.into();
        }
        object
    }

    pub(super) fn dispute(self, chargeback: &Chargeback) -> Value {
        let (id, lines) = (dispute_id(chargeback), self.lines());
        let lines = lines.iter().filter(|line| line.source == id).map(|line| self.line(line));
        let status = match chargeback.won_at {
            Some(_) => "won",
            None if chargeback.lost_at.is_some() => "lost",
            None => "needs_response",
        };
        json!({
            "id": id,
            "object": "dispute",
            "amount": self.units(chargeback.amount),
            "balance_transactions": lines.collect::<Vec<_>>(),
            "charge": self.charge_id(),
            "created": chargeback.opened_at.as_second(),
            "currency": self.currency(),
            "enhanced_eligibility_types": [],
            "evidence": { "enhanced_evidence": {} },
            "evidence_details": {
                "due_by": chargeback.opened_at.as_second() + 14 * 24 * 60 * 60,
                "enhanced_eligibility": {},
                "has_evidence": false,
                "past_due": false,
                "submission_count": 0,
            },
            "is_charge_refundable": chargeback.won_at.is_some(),
            "livemode": false,
            "metadata": {},
            "payment_intent": self.id(INTENT),
            "reason": "fraudulent",
            "status": status,
        })
    }

    pub(super) fn amend_statement(self, lines: &mut Vec<StatementLine>) {
        // A decline is no outcome while the payer may try again.
        if self.0.state == OrderState::Failed && !(self.has_session() && self.is_complete()) {
            lines.clear();
        }
        for line in lines {
            line.time = line.time.and_then(|at| Timestamp::from_second(at.as_second()).ok());
            if line.kind == LineKind::Reversal {
                line.refund_ref.iter_mut().for_each(|number| number.insert_str(0, DISPUTE));
            }
        }
    }

    pub(super) fn lines(self) -> Vec<Line> {
        let (Some(at), Some(source)) = (self.paid_at(), self.charge_id()) else {
            return Vec::new();
        };
        let (id, amount) = (self.id("txn_"), self.0.collected);
        let mut lines = vec![Line { id, at, category: "charge", amount, source }];
        let refunds = self.0.refunds.iter().map(|one| {
            let failed_at = one.changed_at.filter(|_| one.state == OrderState::Failed);
            (one.number.clone(), one.amount, one.created_at, failed_at, "refund", "refund_failure")
        });
        let disputes = self.0.chargebacks.iter().map(|one| {
            (dispute_id(one), one.amount, one.opened_at, one.won_at, "dispute", "dispute_reversal")
        });
        for (source, amount, at, undone_at, category, undoing) in refunds.chain(disputes) {
            let [id, undone] = line_ids(&source);
            lines.push(Line { id, at, category, amount: -amount, source: source.clone() });
            lines.extend(undone_at.map(|at| Line {
                id: undone,
                at,
                category: undoing,
                amount,
                source,
            }));
        }
        lines
    }

    pub(super) fn line(self, line: &Line) -> Value {
        let (amount, currency) = (self.units(line.amount), self.currency());
        let is_charge = line.category == "charge";
        let fee = if is_charge { self.units(amount::fee(line.amount, self.0.places)) } else { 0 };
        let detail = json!({ "amount": fee, "currency": currency, "type": "stripe_fee" });
        json!({
            "id": line.id,
            "object": "balance_transaction",
            "amount": amount,
            "available_on": line.at.as_second(),
            "balance_type": "payments",
            "created": line.at.as_second(),
            "currency": currency,
            "description": null,
            "exchange_rate": null,
            "fee": fee,
            "fee_details": Vec::from_iter((fee > 0).then_some(detail)),
            "net": amount - fee,
            "reporting_category": line.category,
            "source": line.source,
            "status": "available",
            "type": if line.category.starts_with("dispute") { "adjustment" } else { line.category },
        })
    }
}
