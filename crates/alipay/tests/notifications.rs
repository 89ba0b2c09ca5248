//! What is particular to Alipay's notifications.

use payloom_alipay::Alipay;
use payloom_core::{Callback, CallbackRequest, ErrorKind, Event, PaymentProvider, Result, Status};

use crate::keys::{ALIPAY, APP, APP_ID, application, escaped};
use crate::yuan;

const SELLER: &str = "2088000000000007";

fn alipay() -> Alipay {
    let settings = application(APP.private()).with_alipay_public_key(ALIPAY.public());
    settings.with_seller_id(SELLER).build().unwrap()
}

/// Already sorted, and with nothing that needs escaping.
fn text(early: &str, late: &str, status: &str) -> String {
    format!(
        "app_id={APP_ID}&{early}notify_type=trade_status_sync&out_trade_no=A-1&{late}\
         seller_id={SELLER}&total_amount=0.10&trade_no=2147483648001&trade_status={status}"
    )
}

fn form(sent: &str, signed: &[u8]) -> String {
    format!("{sent}&sign_type=RSA2&sign={}", escaped(&ALIPAY.sign(signed)))
}

fn arriving(body: &str) -> CallbackRequest<'_> {
    CallbackRequest::from_pairs::<str, str>([], body.as_bytes())
}

fn read(sent: &str, signed: &[u8]) -> Result<Event> {
    match alipay().read_callback(&arriving(&form(sent, signed)))? {
        Callback::Verified(event) => Ok(event),
        other => panic!("{other:?}"),
    }
}

#[test]
fn gbk_and_an_unsigned_empty_field_verify() {
    let paid = |early| text(early, "", "TRADE_SUCCESS");
    let gbk = paid("body=##&").into_bytes().into_iter().map(|b| if b == b'#' { 0xb2 } else { b });
    for (sent, signed) in [(paid("body=%B2%B2&"), gbk.collect()), (paid("body=&"), paid("").into())]
    {
        let signed: Vec<u8> = signed;
        let event = read(&sent, &signed).unwrap();
        assert!(matches!(event, Event::Payment(order) if order.is_paid(yuan("0.10"))));
    }
}

#[test]
fn a_refund_is_a_notice_and_only_an_unpaid_close_is_a_cancel() {
    for text in [
        text("", "refund_fee=0.05&", "TRADE_SUCCESS"),
        text("gmt_payment=2026-03-01&", "", "TRADE_CLOSED"),
    ] {
        let event = read(&text, text.as_bytes()).unwrap();
        assert!(matches!(&event, Event::Other(notice) if notice.topic == "refund"), "{event:?}");
    }
    let text = text("", "", "TRADE_CLOSED");
    let event = read(&text, text.as_bytes()).unwrap();
    assert!(matches!(event, Event::Payment(order) if order.status == Status::Cancelled));
}

#[test]
fn one_for_another_merchant_or_with_a_field_twice_is_refused() {
    let paid = text("", "", "TRADE_SUCCESS");
    for (text, kind) in [
        (paid.replace(APP_ID, "2021000000000008"), ErrorKind::UnverifiedCallback),
        (paid.replace(SELLER, "2088000000000008"), ErrorKind::UnverifiedCallback),
        (format!("{paid}&trade_status=TRADE_SUCCESS"), ErrorKind::InvalidCallback),
    ] {
        assert_eq!(read(&text, text.as_bytes()).unwrap_err().kind(), kind);
    }
}

#[test]
fn a_form_that_was_encoded_twice_is_explained() {
    let (alipay, text) = (alipay(), text("", "", "TRADE_SUCCESS"));
    let explain = |body: &str| alipay.diagnostics().unwrap().explain(&arriving(body)).unwrap();
    let body = form(&text, text.as_bytes());
    assert_eq!((explain(&body).matches, explain(&body).signed_text), (true, text));
    assert!(explain(&body.replace('%', "%25")).mistake.unwrap().contains("second time"));
}
