//! A row of `payloom_orders`.

use payloom_core::{Attribution, Direction, NextSteps, Payee};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::{OrderRecord, OrderStatus};
use crate::rules::State;
use crate::store::{Row, Sql, from_json};
use crate::time::{Millis, timestamp};

#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub(crate) key: i64,
    pub(crate) due_at: Option<Millis>,
    /// A worker is querying the order, and `due_at` is the end of its lease.
    pub(crate) leased: bool,
    pub(crate) state: State,
    /// [`Details`] as JSON, which most changes never read. `None` once pruned.
    pub(crate) details: Option<String>,
}

impl Stored {
    pub(crate) const COLUMNS: &str = "id, due_at, leased, state, details, order_id";

    /// To be followed by `WHERE`.
    pub(crate) fn select() -> Sql {
        Sql::new("SELECT").push(Self::COLUMNS).push("FROM payloom_orders")
    }

    /// Selects the ids of the orders that a provider knows by `reference`.
    pub(crate) fn ids_by_reference(
        provider: &str,
        reference: &str,
        direction: Option<Direction>,
    ) -> Sql {
        let sql = Sql::new(
            "SELECT order_id FROM payloom_orders \
             WHERE (provider_ref = ? OR other_ref = ?) AND provider = ?",
        );
        let sql = sql.bind(reference).bind(reference).bind(provider);
        sql.and("direction = ?", direction.map(Direction::as_str))
    }

    pub(crate) fn read(row: &Row) -> Result<Self> {
        let order_id = row.text(5)?;
        Ok(Self {
            key: row.int(0)?,
            due_at: row.maybe_int(1)?,
            leased: row.int(2)? != 0,
            state: row.json(3).map_err(|error| error.with_context(format!("order {order_id}")))?,
            details: row.maybe_text(4)?.map(str::to_owned),
        })
    }

    pub(crate) fn details(&self) -> Result<Option<Details>> {
        self.details.as_deref().map(from_json).transpose()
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
        Ok(OrderRecord {
            in_review: state.in_review(),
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
            next_steps: details.next_steps.unwrap_or_default(),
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

/// The part of an order that may be personal, and that pruning removes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Details {
    /// The hash of the whole request.
    pub(crate) fingerprint: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) next_steps: Option<NextSteps>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) payee: Option<StoredPayee>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) attribution: Option<Attribution>,
}

impl Details {
    pub(crate) fn account(&self) -> Option<&str> {
        Some(&self.payee.as_ref()?.account)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredPayee {
    account: String,
    name: Option<String>,
    bank_code: Option<String>,
    bank_name: Option<String>,
}

impl From<&Payee> for StoredPayee {
    fn from(payee: &Payee) -> Self {
        Self {
            account: payee.account().to_owned(),
            name: payee.name().map(str::to_owned),
            bank_code: payee.bank_code().map(str::to_owned),
            bank_name: payee.bank_name().map(str::to_owned),
        }
    }
}

impl From<StoredPayee> for Payee {
    fn from(stored: StoredPayee) -> Self {
        let payee = Self::new(stored.account);
        let payee = stored.name.into_iter().fold(payee, Self::with_name);
        let payee = stored.bank_code.into_iter().fold(payee, Self::with_bank_code);
        stored.bank_name.into_iter().fold(payee, Self::with_bank_name)
    }
}
