//! The signed form that tells of a payment or of its refund.

use std::collections::BTreeMap;

use url::form_urlencoded::Serializer;

use super::gate::{joined, time};
use super::trades::{cash, paid_at, request_no, status};
use crate::credentials::{ALIPAY_APP_ID, ALIPAY_SELLER_ID};
use crate::keys::{MERCHANT, PROVIDER};
use crate::model::amount::show;
use crate::model::callback::SignedCallback;
use crate::stand_in::{Event, Topic};

/// Only a payment and a refund are told of.
pub(super) fn write(event: &Event) -> Option<SignedCallback> {
    let order = &event.order;
    let mut fields = BTreeMap::from([
        ("app_id", ALIPAY_APP_ID.to_owned()),
        ("seller_id", ALIPAY_SELLER_ID.to_owned()),
        ("charset", "utf-8".to_owned()),
        ("version", "1.0".to_owned()),
        ("notify_type", "trade_status_sync".to_owned()),
        ("notify_id", event.id.clone()),
        ("notify_time", time(event.sent_at)),
        ("out_trade_no", order.order_id.clone()),
        ("trade_no", order.provider_ref.clone()),
        ("trade_status", status(order).to_owned()),
        ("subject", order.subject.clone().unwrap_or_else(|| order.order_id.clone())),
        ("total_amount", show(order.amount)),
        ("gmt_create", time(order.created_at)),
        ("gmt_payment", time(paid_at(order).filter(|_| order.is_payment())?)),
    ]);
    match &event.topic {
        Topic::State if status(order) == "TRADE_SUCCESS" => {
            fields.extend(["buyer_pay_amount", "receipt_amount"].map(|it| (it, show(cash(order)))));
        }
        Topic::Refund { number, amount } => {
            let refund = order.refunds.iter().find(|refund| refund.number == *number);
            fields.extend([
                ("out_biz_no", refund.map_or(number.as_str(), request_no).to_owned()),
                ("refund_fee", show(order.refunded.max(*amount))),
                ("gmt_refund", format!("{}.000", time(event.happened_at))),
            ]);
        }
        _ => return None,
    }
    let key = if event.forged { &MERCHANT } else { &PROVIDER };
    let signature = key.sign(joined(fields.iter()).as_bytes());
    fields.extend([("sign", signature), ("sign_type", "RSA2".to_owned())]);
    let callback =
        SignedCallback::new(Serializer::new(String::new()).extend_pairs(fields).finish());
    Some(callback.with_header("content-type", "application/x-www-form-urlencoded; charset=utf-8"))
}
