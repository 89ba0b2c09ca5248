//! The list of payment events, in which each payment and each refund is a row.

use std::time::Duration;

use payloom_core::{
    Currency, Error, ErrorKind, LineKind, Result, StatementLine, StatementPage, StatementQuery,
    Status, Timestamp, json::Value,
};
use serde::Deserialize;
use serde_json::json;

use super::{
    amount,
    cancellation::Cancellation,
    payment::{Amount, Channel},
    trimmed,
};
use crate::store::Store;

/// A row holds its webhooks and the gateway's whole reply, so the 1000 allowed could be too large.
const PAGE_ROWS: u32 = 200;

/// Whether a period includes its ends is not stated, so more is asked for than is kept.
const MARGIN: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
pub(crate) struct Page {
    items: Vec<Row>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Row {
    payment_event: Event,
    cursor: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Event {
    r#type: String,
    payment_id: String,
    store_id: String,
    channel: Channel,
    created_at: Timestamp,
    currency: Currency,
    total_amount: Amount,
    /// Negative for a refund.
    event_amount: i64,
    cancellation: Option<Cancellation>,
}

pub(crate) fn request(period: &StatementQuery, store: &Store) -> Value {
    trimmed(json!({
        "storeId": store.id,
        "from": period.start().checked_sub(MARGIN).unwrap_or(period.start()),
        "until": period.end().checked_add(MARGIN).unwrap_or(period.end()),
        "size": PAGE_ROWS,
        "cursor": period.cursor(),
    }))
}

impl Page {
    /// Only an empty page is the end.
    pub(crate) fn to_statement(
        &self,
        period: &StatementQuery,
        store: &Store,
    ) -> Result<StatementPage> {
        let next = self.items.last().map(|row| row.cursor.clone());
        if next.is_some() && next.as_deref() == period.cursor() {
            return Err(Error::new(ErrorKind::InvalidReply, "the statement repeats a page"));
        }
        let events = self.items.iter().map(|row| &row.payment_event).filter(|event| {
            (period.start()..period.end()).contains(&event.created_at)
                && event.store_id == store.id
                && event.channel.r#type == store.mode.word()
        });
        Ok(StatementPage::new(events.map(Event::to_line).collect::<Result<_>>()?, next))
    }
}

impl Event {
    fn to_line(&self) -> Result<StatementLine> {
        let line = |kind, status, units: i64| {
            let amount = amount::read(units.saturating_abs(), self.currency);
            amount.map(|amount| StatementLine::new(kind, status, amount))
        };
        let mut line = match (self.r#type.as_str(), &self.cancellation) {
            // Before any coupon, as a query has it.
            ("PAID", _) => line(LineKind::Payment, Status::Succeeded, self.total_amount.total)?,
            ("CANCELLED", _) if self.event_amount == 0 => {
                line(LineKind::Other, Status::Succeeded, 0)?
            }
            ("PARTIAL_CANCELLED" | "CANCELLED", Some(cancellation)) => {
                let refund = cancellation.to_refund(&self.payment_id, self.currency)?;
                let kind = if refund.chargeback { LineKind::Reversal } else { LineKind::Refund };
                let status = if refund.status.is_final() { refund.status } else { Status::Pending };
                let mut line = StatementLine::new(kind, status, refund.amount);
                (line.refund_id, line.refund_ref) = (refund.refund_id, Some(refund.refund_ref));
                line
            }
            ("PARTIAL_CANCELLED" | "CANCELLED", None) => {
                line(LineKind::Refund, Status::Succeeded, self.event_amount)?
            }
            _ => line(LineKind::Other, Status::Pending, self.event_amount)?,
        };
        (line.order_id, line.time) = (Some(self.payment_id.clone()), Some(self.created_at));
        Ok(line)
    }
}
