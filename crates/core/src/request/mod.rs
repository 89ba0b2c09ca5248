//! Requests, and what those for payments and payouts share.

mod capture;
mod payment;
mod payout;
mod refund;

use std::{any::Any, collections::BTreeMap, fmt, sync::Arc};

use rust_decimal::Decimal;
use serde::{Serialize, Serializer, ser};
use serde_json::{Map, Value};

pub use capture::CaptureRequest;
pub use payment::PaymentRequest;
pub use payout::PayoutRequest;
pub use refund::{RefundQuery, RefundRequest};

use crate::{Customer, Error, Money, Result, text::identifier};

/// One provider's per-request settings, such as a country or a channel.
///
/// A request can carry overrides for several providers, and each reads only its own, so the
/// request still works when the provider is swapped.
pub trait Overrides: Serialize + Send + Sync + 'static {
    /// The `kind` of the provider that reads them.
    const KIND: &'static str;
}

#[derive(Debug, Clone, Serialize)]
struct Common {
    order_id: String,
    amount: Money,
    method: String,
    #[serde(skip_serializing_if = "is_blank")]
    customer: Customer,
    #[serde(skip_serializing_if = "Extra::is_empty")]
    extra: Extra,
    #[serde(skip_serializing_if = "OverrideSet::is_empty")]
    overrides: OverrideSet,
}

impl Common {
    fn new(order_id: String, amount: Money, method: String) -> Result<Self> {
        if amount.value() <= Decimal::ZERO {
            return Err(Error::invalid_request("amount", "must be above zero"));
        }
        Ok(Self {
            order_id: identifier("order_id", order_id)?,
            amount,
            method: identifier("method", method)?,
            customer: Customer::default(),
            extra: Extra::default(),
            overrides: OverrideSet::default(),
        })
    }
}

fn is_blank(customer: &Customer) -> bool {
    *customer == Customer::default()
}

/// Free-form data. It may hold personal details, so `Debug` shows only its keys.
#[derive(Clone, Default, Serialize)]
#[serde(transparent)]
struct Extra(Map<String, Value>);

impl Extra {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Debug for Extra {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

trait AnyOverrides: Any + Send + Sync {
    fn to_value(&self) -> serde_json::Result<Value>;
}

impl<T: Overrides> AnyOverrides for T {
    fn to_value(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }
}

#[derive(Clone, Default)]
struct OverrideSet(BTreeMap<&'static str, Arc<dyn AnyOverrides>>);

impl OverrideSet {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn set<T: Overrides>(&mut self, overrides: T) {
        self.0.insert(T::KIND, Arc::new(overrides));
    }

    fn get<T: Overrides>(&self) -> Option<&T> {
        let overrides: &dyn Any = self.0.get(T::KIND)?.as_ref();
        overrides.downcast_ref()
    }
}

impl Serialize for OverrideSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = self.0.iter().map(|(kind, set)| set.to_value().map(|value| (kind, value)));
        let values: serde_json::Result<BTreeMap<_, _>> = values.collect();
        values.map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl fmt::Debug for OverrideSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}
