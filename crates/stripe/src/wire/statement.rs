//! Balance transactions, as the lines of a statement.

use std::collections::HashSet;

use payloom_core::{
    Error, ErrorKind, LineKind, Money, Result, StatementLine, StatementPage, Status, Timestamp,
    json::{self, Value},
};
use serde::Deserialize;

use super::{
    amount,
    mark::Mark,
    shapes::{Page, time},
};

/// Its fields are read one by one, so that an odd transaction cannot fail its page.
#[derive(Deserialize)]
pub(crate) struct Transaction(Value);

/// The charge, refund or dispute behind a transaction.
#[derive(Deserialize)]
struct Source {
    id: String,
    status: String,
    amount: i64,
    amount_captured: Option<i64>,
    currency: String,
    #[serde(default, deserialize_with = "json::or_default")]
    metadata: Mark,
}

/// The first whole second that is not before `time`. Stripe counts no finer, so with both ends
/// rounded this way each transaction is in the one period that holds its `created`.
pub(crate) fn bound(time: Timestamp) -> String {
    (time.as_second() + i64::from(time.subsec_nanosecond() > 0)).max(0).to_string()
}

impl Page<Transaction> {
    /// `cursor` is the id that this page was asked to start after.
    pub(crate) fn to_statement(&self, cursor: Option<&str>, shop: &str) -> Result<StatementPage> {
        let mut seen: HashSet<&str> = cursor.into_iter().collect();
        let fresh = self.data.iter().filter(|it| it.id().is_none_or(|id| seen.insert(id)));
        let mut fresh: Vec<_> = fresh.collect();
        let mut next = None;
        if self.has_more {
            let last = fresh.iter().rposition(|it| it.id().is_some()).ok_or_else(|| {
                let message = "Stripe says that it has more balance transactions, and gives none";
                Error::new(ErrorKind::InvalidReply, message).with_retryable(true)
            })?;
            // Whatever follows the cursor comes again on the next page.
            fresh.truncate(last + 1);
            next = fresh[last].id().map(str::to_owned);
        }
        let lines = fresh.iter().map(|it| it.to_line(shop)).collect::<Result<_>>()?;
        Ok(StatementPage::new(lines, next))
    }
}

impl Transaction {
    fn id(&self) -> Option<&str> {
        self.0["id"].as_str()
    }

    fn to_line(&self, shop: &str) -> Result<StatementLine> {
        let kind = match self.0["reporting_category"].as_str() {
            Some("charge" | "charge_failure") => Some(LineKind::Payment),
            Some("refund" | "refund_failure") => Some(LineKind::Refund),
            Some("dispute" | "dispute_reversal") => Some(LineKind::Reversal),
            Some("fee" | "tax" | "network_cost") => return self.to_fee(),
            // Also `partial_capture_reversal`: its charge's line has only what was captured.
            Some(_) => return self.to_other(),
            None => None,
        };
        // Only the intent says whose a dispute is, or a refund that was made in the dashboard.
        let source = &self.0["source"];
        let intent = &source["payment_intent"];
        let marked = if intent.is_object() { intent } else { source };
        let mark = Mark::deserialize(&marked["metadata"]).unwrap_or_default();
        let order_id = mark.order_id(shop);
        let is_owner_known = mark.shop.is_some() || !intent.is_string();
        if order_id.is_none() && source.is_object() && is_owner_known {
            let mut line = self.to_other()?;
            line.fee = None;
            return Ok(line);
        }
        let mut line = match kind.and_then(|kind| self.to_order_line(kind, shop)) {
            Some(line) => line,
            None => {
                let mut line = self.to_other()?;
                line.status = Status::Pending;
                line
            }
        };
        line.order_id = order_id.map(str::to_owned);
        line.provider_ref =
            intent.as_str().or(intent["id"].as_str()).or(self.id()).map(str::to_owned);
        Ok(line)
    }

    fn to_order_line(&self, kind: LineKind, shop: &str) -> Option<StatementLine> {
        let source = Source::deserialize(&self.0["source"]).ok()?;
        let status = match (kind, source.status.as_str()) {
            // Its source is a refund, which succeeds because the payment failed.
            _ if self.0["reporting_category"] == "charge_failure" => Status::Failed,
            (LineKind::Reversal, "lost") => Status::Succeeded,
            (LineKind::Reversal, "won") => Status::Failed,
            // A query does not count these as disputes.
            (LineKind::Reversal, word) if word == "prevented" || word.starts_with("warning_") => {
                return None;
            }
            (LineKind::Reversal, _) => Status::Pending,
            (_, "succeeded") => Status::Succeeded,
            (_, "failed" | "canceled") => Status::Failed,
            _ => Status::Pending,
        };
        let units = match (kind, status) {
            (LineKind::Payment, Status::Succeeded) => source.amount_captured?,
            _ => source.amount,
        };
        let amount = amount::read(units, &source.currency).ok().filter(|_| units >= 0)?;
        let mut line = self.line(kind, status, amount);
        if kind == LineKind::Refund {
            line.refund_id = source.metadata.refund_id(shop).map(str::to_owned);
        }
        line.refund_ref = (kind != LineKind::Payment).then_some(source.id);
        Some(line)
    }

    fn to_other(&self) -> Result<StatementLine> {
        let amount = self.settled(self.0["amount"].as_i64().and_then(i64::checked_abs));
        let amount = amount.map_or_else(|| Money::parse("0", "XXX"), Ok)?;
        Ok(self.line(LineKind::Other, Status::Succeeded, amount))
    }

    /// A fee that is billed by itself is a negative `amount`.
    fn to_fee(&self) -> Result<StatementLine> {
        let mut line = self.to_other()?;
        let charged = self.0["fee"].as_i64().zip(self.0["amount"].as_i64());
        let fee = self.settled(charged.and_then(|(fee, amount)| fee.checked_sub(amount)));
        if let Some((fee, nothing)) = fee.zip(self.settled(Some(0))) {
            (line.fee, line.amount) = (Some(fee), nothing);
        }
        Ok(line)
    }

    fn line(&self, kind: LineKind, status: Status, amount: Money) -> StatementLine {
        let mut line = StatementLine::new(kind, status, amount);
        line.fee = self.settled(self.0["fee"].as_i64());
        line.time = time(self.0["created"].as_i64());
        line
    }

    /// An amount in the currency of the balance.
    fn settled(&self, units: Option<i64>) -> Option<Money> {
        amount::read(units?, self.0["currency"].as_str()?).ok()
    }
}
