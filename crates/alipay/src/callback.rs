//! Notifications: a signed form.

use std::collections::BTreeMap;

use payloom_core::{CallbackRequest, Direction, Error, ErrorKind, Event, Notice, Result};
use percent_encoding::percent_decode;

use crate::{
    shop::Shop,
    sign::{Keys, joined},
    wire::{payment::Trade, read_time},
};

/// A refund's notification looks like a payment's, and has these as well.
const REFUND_FIELDS: [&str; 3] = ["out_biz_no", "gmt_refund", "refund_fee"];

/// The fields, decoded once and still as bytes, since they may be in GBK.
pub(crate) struct Form(BTreeMap<Vec<u8>, Vec<u8>>);

impl Form {
    pub(crate) fn parse(body: &[u8]) -> Result<Self> {
        let malformed = |fault| Err(Error::new(ErrorKind::InvalidCallback, fault));
        let mut fields = BTreeMap::new();
        for pair in body.trim_ascii_end().split(|&byte| byte == b'&') {
            let Some(at) = pair.iter().position(|&byte| byte == b'=') else {
                return malformed("the callback is not a form");
            };
            let name = decode(&pair[..at]);
            if name.contains(&b'&') || name.contains(&b'=') {
                return malformed("the callback has a field whose name holds `&` or `=`");
            }
            if fields.insert(name, decode(&pair[at + 1..])).is_some() {
                return malformed("the callback has a field twice");
            }
        }
        Ok(Self(fields))
    }

    /// An empty field may be unsigned, so it counts as missing.
    pub(crate) fn get(&self, name: &str) -> Option<String> {
        let value = self.0.get(name.as_bytes()).filter(|value| !value.is_empty())?;
        Some(String::from_utf8_lossy(value).into_owned())
    }

    /// The texts that Alipay may have signed, the usual one first. Some of its messages sign
    /// `sign_type`, and some leave empty fields out.
    pub(crate) fn signed_texts(&self) -> impl Iterator<Item = Vec<u8>> {
        let ways = [(false, true), (false, false), (true, true), (true, false)];
        ways.into_iter().map(|(with_type, with_empty)| self.text(with_type, with_empty))
    }

    pub(crate) fn text(&self, with_type: bool, with_empty: bool) -> Vec<u8> {
        joined(self.0.iter().filter(|(name, value)| {
            *name != b"sign"
                && (with_type || *name != b"sign_type")
                && (with_empty || !value.is_empty())
        }))
    }

    pub(crate) fn decoded_again(&self) -> Self {
        Self(self.0.iter().map(|(name, value)| (name.clone(), decode(value))).collect())
    }

    fn need(&self, name: &str) -> Result<String> {
        self.get(name).ok_or_else(|| Error::invalid_callback(name, "is missing"))
    }
}

fn decode(part: &[u8]) -> Vec<u8> {
    let spaced: Vec<_> = part.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).collect()
}

pub(crate) fn read(request: &CallbackRequest<'_>, keys: &Keys, shop: &Shop) -> Result<Event> {
    let unverified = |message: &str| Err(Error::new(ErrorKind::UnverifiedCallback, message));
    let form = Form::parse(request.body()?)?;
    let Some(signature) = form.get("sign") else {
        return unverified("the callback has no signature");
    };
    if !form.signed_texts().any(|text| keys.is_alipays(&text, &signature)) {
        return unverified(&format!("the callback's signature does not fit `{}`", keys.setting()));
    }
    // Alipay may sign for several applications with one key.
    if form.get("app_id").as_ref() != Some(&shop.app_id) {
        return unverified("the callback is for another application than `app_id`");
    }
    let topic = form.get("notify_type").or_else(|| form.get("msg_method"));
    if topic.as_deref() != Some("trade_status_sync") {
        let mut notice = Notice::new(topic.unwrap_or_else(|| "message".to_owned()));
        notice.reply_id = form.get("notify_id");
        return Ok(Event::Other(notice));
    }
    if shop.seller_id.is_some() && form.get("seller_id") != shop.seller_id {
        return unverified("the callback is for another account than `seller_id`");
    }
    trade(&form)
}

fn trade(form: &Form) -> Result<Event> {
    let trade = Trade {
        out_trade_no: form.need("out_trade_no")?,
        trade_no: Some(form.need("trade_no")?),
        trade_status: form.need("trade_status")?,
        total_amount: form.need("total_amount")?,
        paid_at: form.get("gmt_payment"),
    };
    // It has only the total of all refunds, so the amount of this one takes a query.
    if trade.is_refunded_in_full() || REFUND_FIELDS.iter().any(|name| form.get(name).is_some()) {
        let mut notice = Notice::new("refund");
        (notice.notice_ref, notice.reply_id) = (form.get("out_biz_no"), form.get("notify_id"));
        (notice.order_id, notice.provider_ref) = (Some(trade.out_trade_no), trade.trade_no);
        (notice.direction, notice.raw_status) =
            (Some(Direction::Payment), Some(trade.trade_status));
        return Ok(Event::Other(notice));
    }
    let unreadable = |_| Error::invalid_callback("total_amount", "is not an amount");
    let mut order = trade.into_order().map_err(unreadable)?;
    order.created_at = read_time(form.get("gmt_create").as_deref());
    Ok(order.into())
}
