//! Calls to the sandbox's `alipay`, checked by its own records.

use std::{net::TcpListener, sync::Arc};

use payloom::sandbox::{Fault, OrderHandle, Sandbox};
use payloom::{Config, diagnostics::Verdict};
use payloom_core::{
    ErrorKind, OrderQuery, Outcome, Payee, PaymentProvider, PaymentRequest, PayoutRequest,
    RefundRequest, StatementQuery, Status, Timestamp,
};
use serde_json::json;

use crate::keys::ALIPAY;
use crate::yuan;

pub(crate) struct World {
    pub(crate) sandbox: Sandbox,
    pub(crate) config: String,
    kind: &'static str,
    /// Callbacks go here, and are never read.
    _shop: TcpListener,
}

impl World {
    pub(crate) async fn start(kind: &'static str) -> Self {
        let shop = TcpListener::bind("127.0.0.1:0").unwrap();
        let (sandbox, url) = (Sandbox::start().await.unwrap(), shop.local_addr().unwrap());
        let config = sandbox.config_for(&format!("http://{url}"), &[("shop", kind)]).unwrap();
        Self { sandbox, config, kind, _shop: shop }
    }

    pub(crate) fn truth(&self) -> OrderHandle {
        self.sandbox.payment(self.kind, "A-1")
    }

    fn alipay(&self) -> Arc<dyn PaymentProvider> {
        Config::from_toml(&self.config).unwrap().build().unwrap().provider("shop").unwrap()
    }

    async fn ordered() -> Self {
        let world = Self::start("alipay").await;
        world.alipay().create_payment(&payment("qr")).await.unwrap();
        world
    }
}

pub(crate) fn payment(method: &str) -> PaymentRequest {
    PaymentRequest::new("A-1", yuan("100"), method).unwrap()
}

pub(crate) fn today() -> StatementQuery {
    let now = Timestamp::now();
    let minute = std::time::Duration::from_secs(60);
    StatementQuery::new(now - minute, now + minute / 60).unwrap()
}

fn query() -> OrderQuery {
    OrderQuery::payment("A-1").unwrap()
}

#[tokio::test]
async fn a_code_cannot_be_found_or_closed_until_it_is_scanned() {
    let world = World::ordered().await;
    let alipay = world.alipay();
    assert_eq!(alipay.find_order(&query()).await.unwrap(), None);
    let error = alipay.cancel_payment(&query()).await.unwrap_err();
    assert!(error.kind() == ErrorKind::Refused && error.to_string().contains("until it expires"));

    world.truth().control("scan", &json!({})).unwrap();
    for _ in 0..2 {
        assert_eq!(alipay.cancel_payment(&query()).await.unwrap().status, Status::Cancelled);
    }
}

#[tokio::test]
async fn a_link_makes_the_trade_when_the_payer_opens_it() {
    let world = World::start("alipay").await;
    let link = world.alipay().create_payment(&payment("web")).await.unwrap().next_steps.link;
    assert!(world.sandbox.orders().is_empty());
    let browser = payloom_transport::reqwest::Client::builder().no_proxy().build().unwrap();
    let page = browser.get(link.unwrap()).send().await.unwrap();
    assert_eq!(Some(page.url().to_string()), world.truth().record().unwrap().link);
}

#[tokio::test]
async fn each_refund_has_its_own_amount_also_after_a_lost_reply() {
    let world = World::ordered().await;
    world.truth().settle().unwrap();
    let alipay = world.alipay();
    let refund = async |id, amount| {
        alipay.create_refund(&RefundRequest::new(query(), id, yuan(amount)).unwrap()).await
    };
    refund("R1", "30").await.unwrap();
    world.sandbox.inject("alipay", Fault::lose_reply()).unwrap();
    for _ in 0..2 {
        assert_eq!(refund("R2", "70").await.unwrap().amount, yuan("70"));
    }
    assert_eq!(refund("R1", "31").await.unwrap_err().kind(), ErrorKind::Conflict);
    assert_eq!(refund("R3", "1").await.unwrap_err().outcome(), Outcome::NotApplied);
    assert_eq!(world.sandbox.refunds().len(), 2);
}

#[tokio::test]
async fn a_payouts_id_is_not_taken_for_another_payee() {
    let world = World::start("alipay").await;
    let to = |account| PayoutRequest::new("W-1", yuan("5"), "alipay", Payee::new(account)).unwrap();
    world.alipay().create_payout(&to("2088000000000002")).await.unwrap();
    let error = world.alipay().create_payout(&to("2088000000000003")).await.unwrap_err();
    assert_eq!((error.kind(), error.field()), (ErrorKind::Refused, Some("order_id")));

    world.sandbox.inject("alipay", Fault::lose_reply()).unwrap();
    let error = world.alipay().create_payout(&to("2088000000000003")).await.unwrap_err();
    assert_eq!(error.outcome(), Outcome::Unknown);
}

#[tokio::test]
async fn an_unsigned_reply_is_neither_a_success_nor_a_missing_order() {
    let world = World::ordered().await;
    let paid = json!({
        "code": "10000", "out_trade_no": "A-1", "trade_status": "TRADE_SUCCESS",
        "total_amount": "100.00",
    });
    for inner in [paid, json!({ "code": "40004", "sub_code": "ACQ.TRADE_NOT_EXIST" })] {
        let body = json!({ "alipay_trade_query_response": inner }).to_string();
        world.sandbox.inject("alipay", Fault::reply(200, &body)).unwrap();
        let error = world.alipay().find_order(&query()).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidReply, Outcome::Unknown));
    }
}

#[tokio::test]
async fn a_wrong_clock_is_named() {
    let world = World::start("alipay").await;
    world.sandbox.set_clock_offset(360).unwrap();
    let error = world.alipay().create_payment(&payment("qr")).await.unwrap_err();
    assert!(error.to_string().contains("our clock"), "{error}");
}

#[tokio::test]
async fn check_names_the_key_that_is_wrong() {
    let mut world = World::start("alipay").await;
    let failures = async |world: &World| {
        let checks = world.alipay().diagnostics().unwrap().check().await.into_iter();
        Vec::from_iter(checks.filter(|it| it.verdict != Verdict::Passed).map(|it| it.detail))
    };
    assert_eq!(failures(&world).await, [""; 0]);
    let kept = Vec::from_iter(world.config.lines().filter(|line| !line.contains("_cert =")));
    world.config = format!("{}\nalipay_public_key = '{}'", kept.join("\n"), ALIPAY.public());
    assert!(failures(&world).await.concat().starts_with("`alipay_public_key`"));
}

#[tokio::test]
async fn a_bill_that_is_not_ready_is_never_an_empty_page() {
    let world = World::ordered().await;
    world.truth().settle().unwrap();
    world.sandbox.set("alipay", "bills", "late").unwrap();
    let error = world.alipay().statement(&today()).await.unwrap_err();
    assert_eq!((error.kind(), error.is_retryable()), (ErrorKind::Unavailable, true));
}
