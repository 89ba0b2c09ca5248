//! The settings that describe one provider's files.

use std::collections::BTreeMap;

use encoding_rs::Encoding;
use jiff::tz::TimeZone;
use payloom_core::Currency;
use serde::{Deserialize, Deserializer, de::Error as _};

use crate::value::{
    amount::Mark,
    time::{self, DateFormat},
    words::{Statuses, Types},
};

/// How one provider's files are laid out: the table `[statements.NAME]` of the configuration.
///
/// The default reads payloom's own columns, and the bills of Alipay and WeChat Pay. Make any other
/// through serde. Every key is optional, and an unknown one is an error.
///
/// ```toml
/// columns = { order_id = "Merchant Order", amount = "Paid", status = "State", type = "Kind" }
/// statuses = { succeeded = ["Completed"], failed = ["Rejected"], pending = ["Waiting"] }
/// types = { payment = ["Sale"], refund = ["Return"], other = ["Monthly fee"] }
/// currency = "PHP"            # for lines that name none
/// time_zone = "Asia/Manila"   # for times with no offset; the default is UTC
/// date_format = "%d/%m/%Y"
/// decimal = ","
/// encoding = "gbk"
/// sheet = "March"
/// ```
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Layout {
    pub(crate) columns: BTreeMap<Field, String>,
    pub(crate) statuses: Statuses,
    pub(crate) types: Types,
    pub(crate) currency: Option<Currency>,
    #[serde(deserialize_with = "time_zone")]
    pub(crate) time_zone: Option<TimeZone>,
    pub(crate) date_format: Option<DateFormat>,
    pub(crate) decimal: Option<Mark>,
    #[serde(deserialize_with = "encoding")]
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) sheet: Option<String>,
    #[serde(skip)]
    pub(crate) name: Option<String>,
}

impl Layout {
    /// Sets what errors print for `NAME` in `[statements.NAME]`.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The setting `time_zone`, or UTC.
    pub fn time_zone(&self) -> TimeZone {
        self.time_zone.clone().unwrap_or(TimeZone::UTC)
    }
}

/// One of payloom's own columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Field {
    OrderId,
    ProviderRef,
    Type,
    Status,
    Amount,
    PaidAmount,
    Currency,
    Fee,
    RefundId,
    RefundRef,
    Time,
}

impl Field {
    /// In the order of the variants.
    pub(crate) const ALL: [(Self, &str); 11] = [
        (Self::OrderId, "order_id"),
        (Self::ProviderRef, "provider_ref"),
        (Self::Type, "type"),
        (Self::Status, "status"),
        (Self::Amount, "amount"),
        (Self::PaidAmount, "paid_amount"),
        (Self::Currency, "currency"),
        (Self::Fee, "fee"),
        (Self::RefundId, "refund_id"),
        (Self::RefundRef, "refund_ref"),
        (Self::Time, "time"),
    ];

    pub(crate) fn name(self) -> &'static str {
        Self::ALL[self as usize].1
    }
}

fn time_zone<'de, D: Deserializer<'de>>(from: D) -> Result<Option<TimeZone>, D::Error> {
    let name = String::deserialize(from)?;
    let zone = time::offset(name.trim()).map(TimeZone::fixed);
    zone.or_else(|| TimeZone::get(name.trim()).ok()).map(Some).ok_or_else(|| {
        D::Error::custom(r#"must be a time zone, such as "Asia/Manila", "+08:00" or "UTC""#)
    })
}

fn encoding<'de, D: Deserializer<'de>>(from: D) -> Result<Option<&'static Encoding>, D::Error> {
    let label = String::deserialize(from)?.to_lowercase();
    let label = match label.as_str() {
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "latin-1" => "latin1",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes()).map(Some).ok_or_else(|| {
        D::Error::custom(r#"must be an encoding, such as "utf-8", "utf-16le", "gbk" or "euc-kr""#)
    })
}
