use std::fmt;

use payloom_core::{
    Currency, Decimal, Direction, Money, Order, Status, Timestamp,
    json::{self, Scalar},
};
use serde::{Deserialize, Deserializer, de, de::DeserializeOwned};
use serde_json::value::RawValue;

/// Where an order stands. Only [`Completed`](Self::Completed) means that money moved.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Scalar")]
#[non_exhaustive]
pub enum OrderStatus {
    /// 1: waiting to be paid.
    AwaitingPayment,
    /// 2: the payer says that it is paid. Nobody has confirmed that.
    MarkedPaid,
    /// 3: done.
    Completed,
    /// 4: failed.
    Failed,
    /// 5: cancelled.
    Cancelled,
    /// 6: in a dispute, which may complete or cancel it.
    Disputed,
    /// 7: waiting for the funds to be released.
    AwaitingRelease,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

impl From<Scalar> for OrderStatus {
    fn from(code: Scalar) -> Self {
        match code.as_str() {
            "1" => Self::AwaitingPayment,
            "2" => Self::MarkedPaid,
            "3" => Self::Completed,
            "4" => Self::Failed,
            "5" => Self::Cancelled,
            "6" => Self::Disputed,
            "7" => Self::AwaitingRelease,
            _ => Self::Unknown(code.into()),
        }
    }
}

impl OrderStatus {
    /// The code that the gateway sent.
    pub fn as_str(&self) -> &str {
        self.unified().1
    }

    fn unified(&self) -> (Status, &str) {
        match self {
            Self::AwaitingPayment => (Status::Pending, "1"),
            Self::MarkedPaid => (Status::Processing, "2"),
            Self::Completed => (Status::Succeeded, "3"),
            Self::Failed => (Status::Failed, "4"),
            Self::Cancelled => (Status::Cancelled, "5"),
            Self::Disputed => (Status::Disputed, "6"),
            Self::AwaitingRelease => (Status::Processing, "7"),
            Self::Unknown(code) => (Status::Unknown, code),
        }
    }
}

/// The merchant's fees on an order. The gateway does not say what each one is.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settlement {
    /// Taken to be the whole fee, in yuan.
    #[serde(deserialize_with = "decimal")]
    pub m_fee: Option<Decimal>,
    /// Taken to be the fee rate.
    #[serde(deserialize_with = "decimal")]
    pub m_rate: Option<Decimal>,
    /// Taken to be the part of the fee that depends on the amount.
    #[serde(deserialize_with = "decimal")]
    pub m_amount_fee: Option<Decimal>,
    /// Taken to be the fixed part of the fee.
    #[serde(deserialize_with = "decimal")]
    pub m_service_fee: Option<Decimal>,
}

/// An order, as the gateway describes it. It never gives the amount.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct OrderDetail {
    /// The gateway's id.
    #[serde(deserialize_with = "json::text")]
    pub orderno: String,
    /// The merchant's id, which the gateway often leaves out.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub out_orderno: Option<String>,
    /// Payment (3) or payout (4). The reply to a new payout leaves it out.
    #[serde(default, deserialize_with = "business")]
    pub business: Option<Direction>,
    /// Where the order stands.
    pub status: OrderStatus,
    /// Why it was cancelled. `Debug` hides it.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub cancel_reason: Option<String>,
    /// The fees, as far as they are known.
    #[serde(default, deserialize_with = "side_detail")]
    pub settlement: Settlement,
    /// The payment page, from `body.pay_url`. From a query to a newer server only.
    #[serde(default, rename = "body", deserialize_with = "pay_url")]
    pub pay_url: Option<String>,
    /// When the order was made.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub created_at: Option<Timestamp>,
    /// When an unpaid order lapses.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub expire_at: Option<Timestamp>,
    /// When the payer said that it was paid.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub paid_at: Option<Timestamp>,
    /// When the funds were released.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub release_at: Option<Timestamp>,
    /// When the order was completed.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub completed_at: Option<Timestamp>,
}

impl OrderDetail {
    /// The order, with what was asked standing in for what the reply leaves out.
    pub(crate) fn into_order(self, direction: Direction, order_id: &str) -> Order {
        let (status, raw_status) = self.status.unified();
        let order_id = self.out_orderno.as_deref().unwrap_or(order_id);
        let mut order =
            Order::new(self.business.unwrap_or(direction), order_id, status, raw_status);
        let fee = self.settlement.m_fee.zip(Currency::new("CNY").ok());
        order.provider_ref = Some(self.orderno);
        order.fee = fee.map(|(fee, yuan)| Money::new(fee, yuan));
        order.created_at = self.created_at;
        order.expires_at = self.expire_at;
        order.finished_at = self.completed_at;
        order.failure_reason = self.cancel_reason.filter(|_| status != Status::Succeeded);
        order.next_steps.link = self.pay_url;
        order
    }
}

impl fmt::Debug for OrderDetail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrderDetail")
            .field("orderno", &self.orderno)
            .field("out_orderno", &self.out_orderno)
            .field("business", &self.business)
            .field("status", &self.status)
            .finish_non_exhaustive()
    }
}

/// The reply to a new payout.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct CreatedPayout {
    /// The id of the listing through which the payout is matched, from `ad.id` or `ad.adno`.
    #[serde(default, rename = "ad", deserialize_with = "ad_id")]
    pub ad_id: Option<String>,
    /// The order.
    pub order: OrderDetail,
}

pub(crate) fn direction(business: &str) -> Option<Direction> {
    match business {
        "3" => Some(Direction::Payment),
        "4" => Some(Direction::Payout),
        _ => None,
    }
}

/// No code or id is 0, which is how some languages write a number that is unset.
fn number_if_set<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(json::optional_text(deserializer)?.filter(|number| number != "0"))
}

fn business<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Direction>, D::Error> {
    let unknown = || de::Error::custom("expected 3 or 4");
    number_if_set(deserializer)?.map(|code| direction(&code).ok_or_else(unknown)).transpose()
}

fn decimal<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Decimal>, D::Error> {
    Ok(json::optional::<_, Scalar>(deserializer)?.and_then(|number| number.to_decimal()))
}

/// One that cannot be read is left out, so that it does not hide the order's status.
fn side_detail<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned + Default,
{
    let raw = Box::<RawValue>::deserialize(deserializer)?;
    Ok(serde_json::from_str(raw.get()).unwrap_or_default())
}

fn pay_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    #[derive(Default, Deserialize)]
    struct Body {
        pay_url: String,
    }
    let Body { pay_url } = side_detail(deserializer)?;
    Ok(Some(pay_url).filter(|url| !url.is_empty()))
}

fn ad_id<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Ad {
        #[serde(deserialize_with = "number_if_set")]
        id: Option<String>,
        #[serde(deserialize_with = "number_if_set")]
        adno: Option<String>,
    }
    let Ad { id, adno } = side_detail(deserializer)?;
    Ok(adno.or(id))
}
