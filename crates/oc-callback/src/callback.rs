//! Verified fields in, event out.

use payloom_core::{
    Currency, Direction, Error, ErrorKind, Event, Money, Notice, Order, Result, Status,
    sign::Fields,
};

use crate::OcCallback;

/// Every documented field, none of which may hide inside another.
#[rustfmt::skip]
pub(crate) const FIELDS: &[&str] = &[
    "amount", "currency", "final_amount", "merchant_order_id", "merchant_uid", "notify_url",
    "order_uid", "payment_fail_reason", "payment_status", "signature_key", "tenant",
    "transaction_type",
];
pub(crate) const FREE_TEXT: &[&str] = &["notify_url", "payment_fail_reason"];

impl OcCallback {
    pub(crate) fn event(&self, fields: &Fields<'_>) -> Result<Event> {
        ours(fields, "merchant_uid", &self.merchant_uid)?;
        if let Some(tenant) = &self.tenant {
            ours(fields, "tenant", tenant)?;
        }
        let order_id = fields.required("merchant_order_id")?;
        let order_uid = fields.required("order_uid")?;
        // It could have swallowed a field that we do not know, and pass for a second order.
        if order_uid.contains('&') {
            return Err(Error::invalid_callback("order_uid", "has `&` in it"));
        }
        let provider_ref = Some(order_uid.to_owned());
        let raw_status = fields.word("payment_status")?;
        let direction = match fields.word("transaction_type")? {
            "income" => Direction::Payment,
            "expense" => Direction::Payout,
            other => {
                let mut notice = Notice::new(other);
                notice.order_id = Some(order_id.to_owned());
                notice.provider_ref = provider_ref;
                notice.raw_status = Some(raw_status.to_owned());
                return Ok(Event::Other(notice));
            }
        };
        let status = match raw_status {
            "completed" => Status::Succeeded,
            "failed" | "reject" => Status::Failed,
            _ => Status::Unknown,
        };
        let currency = fields.currency("currency")?;
        let last =
            fields.optional_text("final_amount").map(|text| money("final_amount", text, currency));

        let mut order = Order::new(direction, order_id, status, raw_status);
        order.provider_ref = provider_ref;
        order.amount = Some(money("amount", fields.required("amount")?, currency)?);
        if self.final_amount_is_net {
            order.net_amount = last.transpose()?;
        } else {
            order.paid_amount = last.transpose()?;
        }
        // On any other status the reason is about an earlier attempt.
        if status == Status::Failed {
            order.failure_reason = fields.optional_text("payment_fail_reason").map(str::to_owned);
        }
        Ok(order.into())
    }
}

fn ours(fields: &Fields<'_>, key: &str, expected: &str) -> Result<()> {
    if fields.get(key) == Some(expected) {
        return Ok(());
    }
    let message = format!("the callback's `{key}` is not ours");
    Err(Error::new(ErrorKind::UnverifiedCallback, message).with_field(key))
}

fn money(key: &str, text: &str, currency: Currency) -> Result<Money> {
    let amount = Money::parse(text, currency.as_str()).ok().filter(|_| !text.starts_with('-'));
    amount.ok_or_else(|| Error::invalid_callback(key, "is not a plain decimal amount"))
}
