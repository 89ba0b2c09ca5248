//! What the shared suite does not ask of a notification.

use payloom::{CallbackRequest, Error, ErrorKind, Event, PaymentProvider, Status, Timestamp};
use payloom_wechat_pay::Settings;
use serde_json::{Value, json};

use crate::support::{APPID, MCHID, MERCHANT, WECHAT, notification, settings, yuan};

type Headers = [(&'static str, String); 4];

fn paid() -> Value {
    json!({
        "appid": APPID,
        "mchid": MCHID,
        "out_trade_no": "0012345",
        "transaction_id": "4200000000000000000000000001",
        "trade_state": "SUCCESS",
        "success_time": "2026-03-01T10:00:00+08:00",
        "amount": { "total": 10, "payer_total": 0, "currency": "CNY" },
    })
}

fn signed(resource: &Value, age: i64) -> (Headers, String) {
    let body = notification("TRANSACTION.SUCCESS", resource).to_string();
    (WECHAT.headers(Timestamp::now().as_second() - age, &body), body)
}

fn arriving((headers, body): &(Headers, String)) -> CallbackRequest<'_> {
    CallbackRequest::from_pairs(headers.iter().map(|(name, it)| (*name, it)), body.as_bytes())
}

async fn read(settings: Settings, message: &(Headers, String)) -> Result<Event, Error> {
    settings.build().unwrap().verify_callback(&arriving(message)).await
}

#[tokio::test]
async fn any_spelling_verifies_and_a_coupon_pays_in_full() {
    let mut body = notification("TRANSACTION.SUCCESS", &paid());
    (body["summary"], body["empty"], body["zero"]) = ("ESCAPES".into(), "".into(), 0.into());
    let body = format!("{body:#}").replace('/', r"\/").replace("ESCAPES", r"\u00e9\ud83d\ude00");
    let message = (WECHAT.headers(Timestamp::now().as_second(), &body), body);
    let Ok(Event::Payment(order)) = read(settings(), &message).await else { panic!("unread") };
    assert!(order.is_paid(yuan("0.10")));
    assert_eq!((order.paid_amount, order.refunded_amount), (Some(yuan("0.10")), None));
    assert_eq!(order.order_id, "0012345");
    assert_eq!(order.provider_ref.unwrap(), "4200000000000000000000000001");
    assert_eq!(order.finished_at.unwrap().to_string(), "2026-03-01T02:00:00Z");
}

#[tokio::test]
async fn unknown_state_is_never_paid() {
    let mut resource = paid();
    resource["trade_state"] = "HELD".into();
    let event = read(settings(), &signed(&resource, 0)).await.unwrap();
    assert!(matches!(event, Event::Payment(order) if order.status == Status::Unknown));
}

#[tokio::test]
async fn each_refusal_names_its_cause() {
    let with = |field: &str, value: Value| {
        let mut resource = paid();
        resource[field] = value;
        signed(&resource, 0)
    };
    let with_header = |at: usize, value: &str| {
        let mut message = signed(&paid(), 0);
        message.0[at].1 = value.to_owned();
        message
    };
    for (message, words) in [
        (with("mchid", "1230000110".into()), "another merchant"),
        (with("appid", "wx0000000000000000".into()), "not in `appid`"),
        (with("appid", Value::Null), "not in `appid`"),
        (signed(&paid(), 360), "our clock"),
        (signed(&paid(), -360), "our clock"),
        (with_header(0, "WECHATPAY/SIGNTEST/c0k+ZP6"), "tests of whether merchants verify"),
        (with_header(1, "5157F09E"), "5157F09E, which is not in `platform_certs`"),
    ] {
        let error = read(settings(), &message).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
        assert!(error.to_string().contains(words), "{error}");
    }
    let settings = settings().with_appid_for("app", "wx0000000000000000");
    read(settings, &with("appid", "wx0000000000000000".into())).await.unwrap();
}

#[tokio::test]
async fn wrong_api_v3_key_is_our_fault_so_the_notification_comes_again() {
    let settings = settings().with_api_v3_key("0".repeat(32));
    let error = read(settings, &signed(&paid(), 0)).await.unwrap_err();
    assert_eq!((error.field(), error.callback_status().as_u16()), (Some("api_v3_key"), 503));
}

#[test]
fn explanation_names_the_mistake() {
    let (wechat, (headers, body)) = (settings().build().unwrap(), signed(&paid(), 0));
    let text = format!("{}\n{}\n{body}\n", headers[2].1, headers[3].1);
    let explain = |signature: String, body: &str| {
        let mut message = (headers.clone(), body.to_owned());
        message.0[0].1 = signature;
        wechat.diagnostics().unwrap().explain(&arriving(&message)).unwrap()
    };
    let right = explain(WECHAT.sign(&text), &body);
    assert_eq!((right.matches, &right.signed_text, right.mistake), (true, &text, None));
    let forged = explain(MERCHANT.sign(&text), &body);
    assert_eq!((forged.matches, forged.mistake), (false, None));
    for (found, words) in [
        (explain(WECHAT.sign(text.trim_end()), &body), "lacked its final newline"),
        (explain(WECHAT.sign(&text), &format!("{body}\n")), "a newline was added"),
        (explain(WECHAT.sign(&body), &body), "were left out"),
        (explain("WECHATPAY/SIGNTEST/x".into(), &body), "tests of whether"),
    ] {
        assert!(!found.matches && found.mistake.unwrap().contains(words), "{words}");
    }
}
