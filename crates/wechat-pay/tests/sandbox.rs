//! The provider against its stand-in, with no ledger.

use payloom::{Customer, ErrorKind, OrderQuery, Outcome, RefundRequest, Status, sandbox::Fault};
use payloom_core::rsa::PrivateKey;
use payloom_wechat_pay::Overrides;
use serde_json::{Value, json};

use crate::support::{config, config_with, provider, request, start, yuan};

fn refund(order_id: &str, id: &str, amount: &str) -> RefundRequest {
    RefundRequest::new(OrderQuery::payment(order_id).unwrap(), id, yuan(amount)).unwrap()
}

#[tokio::test]
async fn each_method_gives_its_own_next_step() {
    let (sandbox, wechat) = start().await;
    let expiry = Overrides::new().with_expiry("2020-03-01T02:00:00.5Z".parse().unwrap());
    let qr = request("A|*-_1", "8.20", "qr").with_subject("茶".repeat(200)).with_overrides(expiry);
    let order = wechat.create_payment(&qr.clone().with_extra("cart", 7)).await.unwrap();
    assert_eq!(order.next_steps.qr_content, sandbox.orders()[0].link);
    assert_eq!(order.expires_at.unwrap().as_second(), 1_583_028_000);
    assert_eq!(wechat.find_order(&qr.query()).await.unwrap().unwrap().amount, Some(yuan("8.20")));

    let h5 = request("A-1002", "1", "h5").with_return_url("https://shop.example/?a=1&b=2");
    let h5 = h5.with_customer(Customer::new().with_ip([203, 0, 113, 7].into()));
    let link = wechat.create_payment(&h5).await.unwrap().next_steps.link.unwrap();
    assert!(
        link.ends_with("&redirect_url=https%3A%2F%2Fshop.example%2F%3Fa%3D1%26b%3D2"),
        "{link}"
    );

    let config = config(&sandbox);
    let pem = config.lines().find_map(|line| line.strip_prefix("private_key = ")).unwrap();
    let key = PrivateKey::parse("", &pem.trim_matches('"').into()).unwrap();
    for (method, last, prefix, signature) in
        [("app", "prepayId", "wx", "sign"), ("jsapi", "package", "prepay_id=wx", "paySign")]
    {
        let request = request(&format!("A-1-{method}"), "1", method);
        let request = request.with_overrides(Overrides::new().with_openid("oUpF8uMuAJO"));
        let params = wechat.create_payment(&request).await.unwrap().next_steps.app_params.unwrap();
        let params: Value = serde_json::from_str(&params).unwrap();
        let lines = ["appId", "timeStamp", "nonceStr", last].map(|it| params[it].as_str().unwrap());
        assert!(lines[3].starts_with(prefix));
        assert_eq!(params[signature], key.sign((lines.join("\n") + "\n").as_bytes()).unwrap());
    }
}

#[tokio::test]
async fn what_wechat_pay_would_refuse_is_never_sent() {
    let (sandbox, wechat) = start().await;
    for (request, field) in [
        (request("A-1", "1", "qr"), "order_id"),
        (request(&"A".repeat(33), "1", "qr"), "order_id"),
        (request("A-1001", "1.234", "qr"), "amount"),
        (request("A-1001", "1", "card"), "method"),
        (request("A-1001", "1", "h5"), "customer.ip"),
        (request("A-1001", "1", "jsapi"), "openid"),
        (request("A-1001", "1", "qr").with_extra("note", "x".repeat(128)), "extra"),
        (request("A-1001", "1", "qr").with_manual_capture(), "capture"),
    ] {
        assert_eq!(wechat.create_payment(&request).await.unwrap_err().field(), Some(field));
    }
    let error = wechat.create_refund(&refund("A-1001", "R/1", "1")).await.unwrap_err();
    assert_eq!(error.field(), Some("refund_id"));
    assert_eq!(wechat.find_order(&OrderQuery::payment("A-1").unwrap()).await.unwrap(), None);
    assert_eq!(sandbox.fault_counts().requests, 0);
}

#[tokio::test]
async fn an_id_with_a_history_gives_its_order_or_a_conflict() {
    let (sandbox, wechat) = start().await;
    let first = request("A-1001", "5", "qr");
    sandbox.inject("wechat", Fault::lose_reply()).unwrap();
    assert!(!wechat.create_payment(&first).await.unwrap().next_steps.is_empty());
    let error = wechat.create_payment(&request("A-1001", "6", "qr")).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::NotApplied));

    let other_shop = provider(&config_with(&sandbox, &[("appid", "wx0000000000000000")]));
    assert_eq!(
        other_shop.cancel_payment(&first.query()).await.unwrap_err().kind(),
        ErrorKind::Conflict
    );
    sandbox.payment("wechat", "A-1001").settle().unwrap();
    let error = other_shop.create_payment(&first).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::Conflict, Outcome::NotApplied));

    let again = wechat.create_payment(&first).await.unwrap();
    assert!(again.found && again.is_paid(yuan("5")));
    assert_eq!(sandbox.orders().len(), 1);
}

#[tokio::test]
async fn a_refund_id_belongs_to_one_refund_of_one_payment() {
    let (sandbox, wechat) = start().await;
    for id in ["A-1001", "A-1002"] {
        wechat.create_payment(&request(id, "5", "qr")).await.unwrap();
        sandbox.payment("wechat", id).settle().unwrap();
    }
    let first = refund("A-1001", "R@1|", "2").with_reason("退".repeat(100)).unwrap();
    let made = wechat.create_refund(&first).await.unwrap();
    assert_eq!((made.status, made.amount), (Status::Succeeded, yuan("2")));
    assert_eq!(wechat.create_refund(&first).await.unwrap(), made);
    for (request, kind) in [
        (refund("A-1001", "R@1|", "3"), ErrorKind::Conflict),
        (refund("A-1002", "R@1|", "2"), ErrorKind::Conflict),
        (refund("A-1001", "R-2", "4"), ErrorKind::Refused),
        (refund("A-1003", "R-2", "1"), ErrorKind::NotFound),
    ] {
        let error = wechat.create_refund(&request).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (kind, Outcome::NotApplied), "{error}");
    }
    assert_eq!(wechat.find_refund(&refund("A-1002", "R@1|", "2").query()).await.unwrap(), None);
    assert_eq!(sandbox.refunds().len(), 1);
}

#[tokio::test]
async fn a_reply_that_cannot_be_verified_is_never_believed() {
    let (sandbox, wechat) = start().await;
    let order = request("A-1001", "5", "qr");
    sandbox.control("wechat", "probe", &json!({})).unwrap();
    wechat.create_payment(&order).await.unwrap();
    assert_eq!(sandbox.request_count("wechat", "native").unwrap(), 2);

    let unsigned = json!({ "out_trade_no": "A-1001", "trade_state": "SUCCESS" }).to_string();
    sandbox.inject("wechat", Fault::reply(200, &unsigned)).unwrap();
    let error = wechat.find_order(&order.query()).await.unwrap_err();
    assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidReply, Outcome::Unknown));
}

#[tokio::test]
async fn a_wrong_clock_is_named() {
    let (sandbox, wechat) = start().await;
    for offset in [360, -360] {
        sandbox.set_clock_offset(offset).unwrap();
        let error = wechat.create_payment(&request("A-1001", "5", "qr")).await.unwrap_err();
        assert_eq!(
            (error.kind(), error.outcome()),
            (ErrorKind::Authentication, Outcome::NotApplied)
        );
        assert!(error.to_string().contains("our clock is"), "{error}");
    }
}
