//! The client against its stand-in, joined by the sandbox's own configuration.

use std::{sync::Arc, time::Duration};

use payloom::diagnostics::{Topic, Verdict};
use payloom::sandbox::{Fault, Sandbox};
use payloom::{
    Config, Customer, ErrorKind, Money, Order, OrderQuery, Outcome, Payee, PaymentProvider,
    PaymentRequest, RefundRequest, Status,
};
use serde_json::{Value, json};

/// A change to the configuration.
type Edit = fn(String) -> String;

pub(crate) async fn start() -> (Sandbox, Arc<dyn PaymentProvider>) {
    start_with(|config| config).await
}

async fn start_with(edit: Edit) -> (Sandbox, Arc<dyn PaymentProvider>) {
    let sandbox = Sandbox::start().await.unwrap();
    // No shop runs here, so the callbacks end at the sandbox itself.
    let config = edit(sandbox.config_for(sandbox.url(), &[("korea", "portone")]).unwrap());
    let providers = Config::from_toml(&config).unwrap().build().unwrap();
    (sandbox, providers.provider("korea").unwrap())
}

pub(crate) fn won(value: &str) -> Money {
    Money::parse(value, "KRW").unwrap()
}

pub(crate) fn query() -> OrderQuery {
    OrderQuery::payment("A-1").unwrap()
}

fn payment(method: &str) -> PaymentRequest {
    PaymentRequest::new("A-1", won("49900"), method).unwrap()
}

fn refund(id: &str, amount: &str) -> RefundRequest {
    RefundRequest::new(query(), id, won(amount)).unwrap()
}

fn parameters(order: Order) -> Value {
    serde_json::from_str(&order.next_steps.app_params.unwrap()).unwrap()
}

#[tokio::test]
async fn the_browser_is_given_what_request_payment_takes() {
    let (sandbox, korea) =
        start_with(|config| config + r#"channels = { easy-pay = "channel-key-kakao" }"#).await;
    let request = PaymentRequest::new("A-1", "8.20 USD".parse().unwrap(), "easy-pay").unwrap();
    let request = request
        .with_subject("린넨 셔츠")
        .with_return_url("https://shop.example/thanks")
        .with_customer(Customer::new().with_phone("01012345678"))
        .with_extra("cart", 7);
    let expected = json!({
        "storeId": "store-sandbox",
        "channelKey": "channel-key-kakao",
        "paymentId": "A-1",
        "orderName": "린넨 셔츠",
        "totalAmount": 820,
        "currency": "USD",
        "payMethod": "EASY_PAY",
        "customer": { "phoneNumber": "01012345678" },
        "redirectUrl": "https://shop.example/thanks",
        "customData": { "cart": 7 },
    });
    assert_eq!(parameters(korea.create_payment(&request).await.unwrap()), expected);
    assert_eq!(sandbox.orders()[0].amount, "8.20");
    assert_eq!(korea.find_order(&query()).await.unwrap(), None);

    let error = korea.cancel_payment(&query()).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Refused, Outcome::NotApplied));
}

#[tokio::test]
async fn with_no_bank_set_the_payer_chooses_one_in_the_window() {
    let (_sandbox, korea) =
        start_with(|config| config.replace("virtual_account", "# virtual_account")).await;
    let order = korea.create_payment(&payment("virtual-account")).await.unwrap();
    assert_eq!(parameters(order)["payMethod"], "VIRTUAL_ACCOUNT");
}

#[tokio::test]
async fn what_portone_cannot_take_is_refused_before_sending() {
    let (sandbox, korea) = start().await;
    for (amount, method, field) in [
        ("100 KRW", "qr", "method"),
        ("100.5 KRW", "card", "amount"),
        ("9007199254740992 KRW", "card", "amount"),
        ("1 USDT", "virtual-account", "currency"),
    ] {
        let request = PaymentRequest::new("A-1", amount.parse().unwrap(), method).unwrap();
        let error = korea.create_payment(&request).await.unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::InvalidRequest, Some(field)));
    }
    assert_eq!(sandbox.fault_counts().requests, 0);
}

#[tokio::test]
async fn one_id_gets_one_account_even_after_its_key_is_forgotten() {
    let (sandbox, korea) = start().await;
    sandbox.inject("korea", Fault::lose_reply().on("instant")).unwrap();
    let first = korea.create_payment(&payment("virtual-account")).await.unwrap();
    let account = first.next_steps.bank_account.clone().unwrap();
    assert_eq!((first.status, account.bank.as_deref()), (Status::Pending, Some("KOOKMIN")));
    assert!(account.number.starts_with("00"));
    let lifetime = first.expires_at.unwrap().duration_since(first.created_at.unwrap());
    assert!(lifetime.unsigned_abs().abs_diff(Duration::from_secs(24 * 3600)).as_secs() < 60);

    sandbox.control("korea", "forget_keys", &json!({})).unwrap();
    let again = korea.create_payment(&payment("virtual-account")).await.unwrap();
    assert_eq!((again.found, again.next_steps), (true, first.next_steps));
    assert_eq!(sandbox.orders().len(), 1);
}

#[tokio::test]
async fn a_refund_is_made_once_even_after_its_key_is_forgotten() {
    let (sandbox, korea) = start().await;
    korea.create_payment(&payment("card")).await.unwrap();
    sandbox.payment("korea", "A-1").settle().unwrap();
    let request = refund("R-1", "2000").with_reason("too small [M]").unwrap();
    let first = korea.create_refund(&request).await.unwrap();
    sandbox.control("korea", "forget_keys", &json!({})).unwrap();
    assert_eq!(korea.create_refund(&request).await.unwrap(), first);
    assert_eq!(sandbox.refunds().len(), 1);

    let error = korea.create_refund(&refund("R]2", "1000")).await.unwrap_err();
    assert_eq!((error.outcome(), error.field()), (Outcome::NotApplied, Some("refund_id")));
}

#[tokio::test]
async fn a_refund_that_another_overtakes_is_refused() {
    let (sandbox, korea) = start().await;
    korea.create_payment(&payment("card")).await.unwrap();
    sandbox.payment("korea", "A-1").settle().unwrap();
    let delay = Fault::delay_request(Duration::from_secs(2));
    sandbox.inject("korea", delay.on("cancel")).unwrap();
    let in_the_console = async {
        while sandbox.request_count("korea", "cancel").unwrap() == 0 {
            tokio::task::yield_now().await;
        }
        sandbox.payment("korea", "A-1").refund("2000").unwrap();
    };
    let request = refund("R-1", "2000");
    let error = tokio::join!(korea.create_refund(&request), in_the_console).0.unwrap_err();
    assert_eq!(error.provider_code(), Some("CANCELLABLE_AMOUNT_CONSISTENCY_BROKEN"));
    assert_eq!((error.outcome(), sandbox.refunds().len()), (Outcome::NotApplied, 1));
}

#[tokio::test]
async fn a_deposit_is_refunded_only_to_a_whole_account() {
    let (sandbox, korea) = start().await;
    korea.create_payment(&payment("virtual-account")).await.unwrap();
    sandbox.payment("korea", "A-1").settle().unwrap();
    let to = |payee| refund("R-1", "900").with_payee(payee).unwrap();
    let named = Payee::new("0012345").with_name("홍길동");
    for (request, field) in [
        (refund("R-1", "900"), "payee"),
        (to(named.clone()), "payee.bank_code"),
        (to(Payee::new("0012345").with_bank_code("WOORI")), "payee.name"),
        (to(named.clone().with_bank_name("Woori")), "payee.bank_name"),
    ] {
        assert_eq!(korea.create_refund(&request).await.unwrap_err().field(), Some(field));
    }
    let made = korea.create_refund(&to(named.with_bank_code("WOORI"))).await.unwrap();
    assert_eq!((made.status, sandbox.refunds().len()), (Status::Pending, 1));
}

#[tokio::test]
async fn check_tries_the_secret_and_the_store() {
    let edits: [(Edit, _); 3] = [
        (|config| config, Verdict::Passed),
        (|config| config.replace("korea-api-secret", "other"), Verdict::Failed),
        (|config| config.replace("store-sandbox", "store-other"), Verdict::Failed),
    ];
    for (edit, verdict) in edits {
        let (_sandbox, korea) = start_with(edit).await;
        let checks = korea.diagnostics().unwrap().check().await;
        let secret = checks.iter().find(|check| check.topic == Topic::Credentials).unwrap();
        assert_eq!(secret.verdict, verdict, "{secret:?}");
    }
}
