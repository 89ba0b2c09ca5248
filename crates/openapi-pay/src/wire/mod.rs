//! The gateway's requests and replies. Field names are the gateway's own.

pub(crate) mod catalog;
pub(crate) mod checks;
pub(crate) mod create;
pub(crate) mod envelope;
pub(crate) mod payment;
pub(crate) mod payout;
pub(crate) mod receipt;
pub(crate) mod status;
pub(crate) mod test;
pub(crate) mod ticket;
pub(crate) mod units;

use payloom_core::Direction;

/// Every documented field of a callback, none of which may hide inside another.
#[rustfmt::skip]
pub(crate) const FIELDS: &[&str] = &[
    "actual_amount", "amount", "api_key", "channel_order_no", "content", "currency",
    "event_id", "failed_reason", "fee_amount", "finished_at", "merchant_no", "net_amount",
    "notify_timestamp", "order_no", "order_type", "out_order_no", "out_payout_no", "out_refund_no",
    "paid_at", "payout_no", "refund_no", "reply_id", "status", "ticket_no",
];

/// The gateway's word for a side of the business.
pub(crate) fn direction(word: &str) -> Option<Direction> {
    match word {
        "pay" => Some(Direction::Payment),
        "payout" => Some(Direction::Payout),
        _ => None,
    }
}
