//! Stripe's requests and objects. Unknown fields are ignored and statuses are text, so that nothing
//! new fails a parse.

pub(crate) mod amount;
pub(crate) mod balance;
pub(crate) mod create;
pub(crate) mod mark;
pub(crate) mod payment;
pub(crate) mod refund;
pub(crate) mod shapes;
pub(crate) mod statement;
