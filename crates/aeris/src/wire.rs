//! The four requests, and the one reply that they share.

use payloom_core::{
    AttributedOrder, AttributionChange, AttributionEvent, AttributionStatus, Currency, Decimal,
    Error, Item, Money, Result,
    json::{self, Scalar},
};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::KIND;

#[derive(Serialize)]
struct Body<'a> {
    merchant_order_id: &'a str,
    event_id: &'a str,
    #[serde(flatten)]
    details: Details<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Details<'a> {
    Paid {
        #[serde(serialize_with = "json::write_number")]
        amount: Decimal,
        currency: Currency,
        #[serde(skip_serializing_if = "Option::is_none")]
        cb_aev: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        product_name: Option<&'a str>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        items: Vec<Line<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        sub_id: Option<&'a str>,
    },
    Partial {
        #[serde(serialize_with = "json::write_number")]
        refund_amount: Decimal,
    },
    Ended {
        #[serde(skip_serializing_if = "Option::is_none")]
        reason: Option<&'a str>,
    },
}

#[derive(Serialize)]
struct Line<'a> {
    item_id: &'a str,
    name: &'a str,
    #[serde(serialize_with = "json::write_number")]
    price: Decimal,
    quantity: u32,
}

impl<'a> From<&'a Item> for Line<'a> {
    fn from(item: &'a Item) -> Self {
        Self {
            item_id: &item.item_id,
            name: &item.name,
            price: item.price.value(),
            quantity: item.quantity,
        }
    }
}

/// The path and body that report `event`.
pub(crate) fn request(event: &AttributionEvent) -> Result<(&'static str, Vec<u8>)> {
    let (path, details) = match event.change() {
        AttributionChange::Paid { amount, attribution, .. } => {
            let details = Details::Paid {
                amount: major_units(*amount)?,
                currency: amount.currency(),
                cb_aev: attribution.click_id.as_deref(),
                product_name: attribution.product_name.as_deref(),
                items: attribution.items.iter().map(Line::from).collect(),
                sub_id: attribution.sub_id.as_deref(),
            };
            ("conversions", details)
        }
        AttributionChange::Refunded { amount, .. } => {
            ("conversions/partial", Details::Partial { refund_amount: major_units(*amount)? })
        }
        AttributionChange::Cancelled => ("conversions/cancel", Details::Ended { reason: None }),
        AttributionChange::Declined { reason, .. } => {
            ("conversions/decline", Details::Ended { reason: reason.as_deref() })
        }
        _ => return Err(Error::unsupported(KIND, "this kind of report")),
    };
    let body = Body { merchant_order_id: event.order_id(), event_id: event.event_id(), details };
    Ok((path, serde_json::to_vec(&body).map_err(|fault| Error::invalid_request("event", fault))?))
}

fn major_units(amount: Money) -> Result<Decimal> {
    let currency = amount.currency();
    if currency.as_str().len() != 3 || !currency.as_str().bytes().all(|b| b.is_ascii_alphabetic()) {
        let fault = format!("is {currency}, and Aeris takes only codes of three letters");
        return Err(Error::invalid_request("currency", fault));
    }
    Ok(amount.value())
}

#[derive(Deserialize)]
pub(crate) struct Envelope {
    data: Conversion,
}

#[derive(Deserialize)]
struct Conversion {
    #[serde(deserialize_with = "json::text")]
    merchant_order_id: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    transaction_id: Option<String>,
    status: Scalar,
    #[serde(default, deserialize_with = "amount")]
    net_amount: Option<Decimal>,
    #[serde(default, deserialize_with = "amount")]
    refunded_amount: Option<Decimal>,
    #[serde(default, deserialize_with = "json::optional")]
    currency: Option<Currency>,
    #[serde(default, deserialize_with = "json::optional_text")]
    sub_id: Option<String>,
}

fn amount<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Decimal>, D::Error> {
    let number: Option<Scalar> = json::optional(deserializer)?;
    let fault = || de::Error::custom("expected a number");
    number.map(|number| number.to_decimal().ok_or_else(fault)).transpose()
}

impl Envelope {
    pub(crate) fn into_order(self) -> AttributedOrder {
        let data = self.data;
        let money = |value: Option<Decimal>| Some(Money::new(value?, data.currency?));
        let status = match data.status.as_str() {
            "CONFIRMED" => AttributionStatus::Confirmed,
            "PARTIALLY_CANCELLED" => AttributionStatus::PartiallyRefunded,
            "CANCELLED" => AttributionStatus::Cancelled,
            "DECLINED" => AttributionStatus::Declined,
            _ => AttributionStatus::Unknown,
        };
        let mut order = AttributedOrder::new(data.merchant_order_id, status, data.status);
        order.provider_ref = data.transaction_id;
        order.net_amount = money(data.net_amount);
        order.refunded_amount = money(data.refunded_amount);
        order.sub_id = data.sub_id;
        order
    }
}
