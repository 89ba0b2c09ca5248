//! WeChat Pay's requests and replies.

pub(crate) mod create;
pub(crate) mod refund;
pub(crate) mod transaction;
pub(crate) mod values;
