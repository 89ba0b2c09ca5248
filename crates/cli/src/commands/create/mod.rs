//! `pay` and `payout`.

mod call;
mod pay;
mod payout;
mod terms;

pub(crate) use self::{pay::Pay, payout::Payout};
