//! A payment, as a query gives it.

use payloom_core::{
    BankAccount, Currency, Direction, Error, ErrorKind, Order, Refund, Result, Status, Timestamp,
    json,
};
use serde::Deserialize;

use super::{amount, cancellation::Cancellation};
use crate::store::Store;

pub(crate) const AWAITS_DEPOSIT: &str = "VIRTUAL_ACCOUNT_ISSUED";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Payment {
    id: String,
    store_id: String,
    status: String,
    currency: Currency,
    pub(super) amount: Amount,
    channel: Option<Channel>,
    pub(super) method: Option<Method>,
    failure: Option<Failure>,
    #[serde(default, deserialize_with = "json::or_default")]
    pub(super) cancellations: Vec<Cancellation>,
    #[serde(default, deserialize_with = "json::or_default")]
    disputes: Vec<Dispute>,
    #[serde(default, deserialize_with = "json::optional_time")]
    requested_at: Option<Timestamp>,
    #[serde(default, deserialize_with = "json::optional_time")]
    status_changed_at: Option<Timestamp>,
    /// Whether it is there decides what `CANCELLED` means, so one that cannot be read is an error.
    paid_at: Option<Timestamp>,
}

/// `paid` is not read: it is less after a coupon, which is no underpayment.
#[derive(Deserialize)]
pub(super) struct Amount {
    pub(super) total: i64,
    pub(super) discount: Option<i64>,
    pub(super) cancelled: Option<i64>,
}

#[derive(Deserialize)]
pub(super) struct Channel {
    pub(super) r#type: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Method {
    pub(super) r#type: String,
    bank: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    account_number: Option<String>,
    remittee_name: Option<String>,
    #[serde(default, deserialize_with = "json::optional_time")]
    expired_at: Option<Timestamp>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Failure {
    reason: Option<String>,
    pg_message: Option<String>,
}

#[derive(Deserialize)]
struct Dispute {
    status: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Closed {
    pub(crate) closed_at: Timestamp,
}

impl Payment {
    pub(crate) fn to_order(&self, store: &Store) -> Result<Order> {
        let refunds = self.cancellations.iter().map(|it| it.to_refund(&self.id, self.currency));
        let refunds = refunds.collect::<Result<Vec<_>>>()?;
        let status = self.status(&refunds);
        self.check_origin(store, status)?;

        let mut order = Order::new(Direction::Payment, &self.id, status, &self.status);
        order.amount = Some(amount::read(self.amount.total, self.currency)?);
        order.created_at = self.requested_at;
        match status {
            Status::Pending if self.status == AWAITS_DEPOSIT => {
                let account = self.method.as_ref().and_then(Method::to_account);
                order.expires_at = account.as_ref().and_then(|account| account.expires_at);
                order.next_steps.bank_account = account;
            }
            Status::Failed | Status::Cancelled => {
                let failure = self.failure.as_ref();
                order.failure_reason =
                    failure.and_then(|it| it.reason.clone().or(it.pg_message.clone()));
                order.finished_at = self.status_changed_at;
            }
            Status::Succeeded | Status::Disputed => self.add_refunds(&mut order, refunds)?,
            _ => {}
        }
        Ok(order)
    }

    /// PortOne says `CANCELLED` both of a payment that was refunded in full and of one that was never
    /// paid.
    fn status(&self, refunds: &[Refund]) -> Status {
        let was_paid = self.paid_at.is_some() || refunds.iter().any(|it| it.refund_id.is_some());
        match self.status.as_str() {
            "READY" | AWAITS_DEPOSIT => Status::Pending,
            "PAY_PENDING" => Status::Processing,
            "PAID" if self.disputes.iter().any(|it| it.status != "RESOLVED") => Status::Disputed,
            "PAID" | "PARTIAL_CANCELLED" => Status::Succeeded,
            "FAILED" => Status::Failed,
            "CANCELLED" if !was_paid => Status::Cancelled,
            // With no refund to show, it must not pass for a payment that stands.
            "CANCELLED" if refunds.iter().any(|it| !it.amount.value().is_zero()) => {
                Status::Succeeded
            }
            _ => Status::Unknown,
        }
    }

    /// The payer's browser chooses the channel, and a test channel calls anything paid.
    fn check_origin(&self, store: &Store, status: Status) -> Result<()> {
        let is_paid = matches!(status, Status::Succeeded | Status::Disputed);
        let (ours, channel) = (store.mode.word(), self.channel.as_ref().map(|it| &it.r#type));
        let fault = match channel {
            _ if self.store_id != store.id => "is of another store".to_owned(),
            Some(kind) if kind != ours => format!("is on a {kind} channel, and `mode` is {ours}"),
            None if is_paid => "names no channel, so it may be a test".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::InvalidReply, format!("the payment {} {fault}", self.id))
            .with_advice("Do not take it for paid. Check `mode` and the channel keys."))
    }

    /// Only the refunds that are listed count. `amount.cancelled` may hold some that are under way.
    fn add_refunds(&self, order: &mut Order, refunds: Vec<Refund>) -> Result<()> {
        let made = || self.cancellations.iter().filter(|it| it.status() == Status::Succeeded);
        let add = |sum: i64, it: &Cancellation| sum.saturating_add(it.total_amount);
        let gone = made().fold(0, add);
        // A chargeback of the whole undoes the payment. One of a part counts as a refund does.
        if gone > 0 && gone >= self.amount.total && made().all(Cancellation::is_chargeback) {
            (order.status, order.finished_at) = (Status::Failed, self.status_changed_at);
            order.failure_reason = Some("chargeback".to_owned());
            return Ok(());
        }
        let refunded = Some(gone).filter(|&units| units > 0);
        order.refunded_amount = refunded.map(|it| amount::read(it, self.currency)).transpose()?;
        order.finished_at = self.paid_at.filter(|_| order.status == Status::Succeeded);
        order.refunds = refunds;
        Ok(())
    }
}

impl Method {
    fn to_account(&self) -> Option<BankAccount> {
        let mut account = BankAccount::new(self.account_number.as_ref()?);
        (account.bank, account.holder) = (self.bank.clone(), self.remittee_name.clone());
        account.expires_at = self.expired_at;
        Some(account)
    }
}
