//! The values that the ledger gives out.

mod event;
mod order;
mod outbox;
mod review;

use serde::de::{DeserializeOwned, value};

pub use self::event::{EventKind, OrderEvent};
pub use self::order::{OrderRecord, OrderStatus};
pub use self::outbox::{OutboxItem, OutboxKind, OutboxStatus};
pub use self::review::{Reported, Review, ReviewKind, ReviewStatus};
use crate::error::{self, Result};

/// Reads an enum from its name in JSON. The error lists the names.
fn from_name<T: DeserializeOwned>(name: &str) -> Result<T> {
    T::deserialize(value::StrDeserializer::<value::Error>::new(name))
        .map_err(|fault| error::invalid(fault.to_string().replacen("variant", "value", 1)))
}
