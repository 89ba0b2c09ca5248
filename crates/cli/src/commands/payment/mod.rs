//! `refund`, `capture` and `cancel`, which act on a payment that exists.

mod close;
mod refund;
mod target;

pub(crate) use self::{
    close::{Cancel, Capture},
    refund::Refund,
};
