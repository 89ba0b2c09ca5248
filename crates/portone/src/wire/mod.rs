//! PortOne's requests and replies.

mod amount;
pub(crate) mod cancellation;
pub(crate) mod create;
pub(crate) mod payment;
pub(crate) mod refund;
pub(crate) mod statement;

use payloom_core::json::Value;

/// `value` without its nulls, at any depth, and without the objects that had nothing else.
fn trimmed(mut value: Value) -> Value {
    if let Value::Object(fields) = &mut value {
        fields.values_mut().for_each(|field| *field = trimmed(field.take()));
        fields.retain(|_, field| !field.is_null());
        if fields.is_empty() {
            return Value::Null;
        }
    }
    value
}
