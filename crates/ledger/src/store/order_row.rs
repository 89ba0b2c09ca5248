//! A row of `payloom_orders`.

use payloom_core::{Payee, Secret};

use super::sql::{Row, from_json};
use crate::error::Result;
use crate::model::{OrderRecord, OrderStatus};
use crate::rules::{Details, State};
use crate::time::{Millis, timestamp};

#[derive(Clone, Debug)]
pub(crate) struct StoredOrder {
    pub(crate) key: i64,
    pub(crate) due_at: Option<Millis>,
    /// A worker is querying the order, and `due_at` is the end of its lease.
    pub(crate) leased: bool,
    /// These two are set only while it is credited.
    pub(crate) paid_at: Option<Millis>,
    pub(crate) recheck_at: Option<Millis>,
    pub(crate) state: State,
    /// [`Details`] as JSON, which most changes never read. `None` once pruned.
    pub(crate) details: Option<String>,
    /// From the reply or answer that has just been applied. It is never stored.
    pub(crate) client_secret: Option<Secret>,
}

impl StoredOrder {
    pub(super) const COLUMNS: &str =
        "id, order_id, due_at, leased, paid_at, recheck_at, state, personal";

    pub(super) fn read(row: &Row) -> Result<Self> {
        let (order_id, state) = (row.text("order_id")?, row.json("state"));
        Self::with_state(
            row,
            state.map_err(|error| error.with_context(format!("order {order_id}")))?,
        )
    }

    pub(super) fn with_state(row: &Row, state: State) -> Result<Self> {
        Ok(Self {
            key: row.int("id")?,
            due_at: row.maybe_int("due_at")?,
            leased: row.int("leased")? != 0,
            paid_at: row.maybe_int("paid_at")?,
            recheck_at: row.maybe_int("recheck_at")?,
            state,
            details: row.maybe_text("personal")?.map(str::to_owned),
            client_secret: None,
        })
    }

    pub(crate) fn details(&self) -> Result<Option<Details>> {
        self.details.as_deref().map(from_json).transpose()
    }

    /// Whether the payer still needs a client secret, which only the provider has. Next steps that
    /// were stored and hold nothing show that there was one.
    pub(crate) fn lacks_client_secret(&self) -> bool {
        let next_steps = self.details().ok().flatten().and_then(|details| details.next_steps);
        matches!(self.state.status, OrderStatus::Pending | OrderStatus::Expired)
            && self.client_secret.is_none()
            && next_steps.is_some_and(|steps| steps.is_empty())
    }

    pub(crate) fn into_record(self) -> Result<OrderRecord> {
        let pruned = self.details.is_none();
        let details = self.details()?.unwrap_or_default();
        let state = self.state;
        let finished_at = match state.status {
            OrderStatus::Succeeded => state.paid_at,
            OrderStatus::Failed | OrderStatus::Cancelled => state.failure.and_then(|(_, at)| at),
            _ => None,
        };
        let mut next_steps = details.next_steps.unwrap_or_default();
        next_steps.client_secret =
            self.client_secret.and_then(|it| it.expose("client_secret").map(str::to_owned).ok());
        Ok(OrderRecord {
            in_review: state.in_review(),
            uncredited_amount: state.uncredited(),
            doubt: state.shown_doubt(),
            refundable_amount: state.refundable(),
            capture_amount: state.open_capture().map(|capture| capture.amount),
            in_dispute: state.is_in_dispute(),
            refunds: state.refund_records(),
            account: state.account,
            order_id: state.order_id,
            provider: state.provider,
            provider_ref: state.provider_ref,
            direction: state.direction,
            status: state.status,
            raw_status: state.raw_status,
            amount: state.amount,
            paid_amount: state.paid,
            refunded_amount: state.refunded,
            fee: state.fee,
            net_amount: state.net,
            late: state.late,
            failure_reason: state.reason,
            next_steps,
            payee: details.payee.map(Payee::from),
            sink: state.sale.as_ref().map(|sale| sale.sink.clone()),
            sale_id: state.sale.map(|sale| sale.id),
            created_at: timestamp(state.created_at),
            finished_at: finished_at.map(timestamp),
            updated_at: timestamp(state.updated_at),
            expires_at: state.expires_at.map(timestamp),
            due_at: self.due_at.map(timestamp),
            pruned,
        })
    }
}
