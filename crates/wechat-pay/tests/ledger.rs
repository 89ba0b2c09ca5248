//! What the ledger makes of what this provider reports.

use std::time::Duration;

use payloom::{
    Config, PaymentRequest, Timestamp,
    ledger::{EventFilter, Ledger, OrderRecord, OrderStatus, RefundStatus, ReviewFilter},
    sandbox::{Fault, OrderHandle, Sandbox},
};
use serde_json::json;

use crate::support::yuan;

const ID: &str = "A-1001";
const HOUR: Duration = Duration::from_secs(3600);

/// It has ordered 100 yuan, and knows its provider only by a name in its configuration.
struct Shop {
    sandbox: Sandbox,
    ledger: Ledger,
    payment: OrderHandle,
}

impl Shop {
    async fn open(kind: &str) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let sandbox = Sandbox::start().await.unwrap();
        let config = Config::from_toml(&sandbox.config_for(&url, &[("shop", kind)]).unwrap());
        let providers = config.unwrap().build().unwrap();
        let method = providers.provider("shop").unwrap().default_method().unwrap().to_owned();
        let ledger = Ledger::open("sqlite::memory:", providers).await.unwrap();
        tokio::spawn(axum::serve(listener, payloom::axum::ledger_router(&ledger)).into_future());
        let request = PaymentRequest::new(ID, yuan("100"), method).unwrap();
        ledger.create_payment("shop", &request).await.unwrap();
        Self { payment: sandbox.payment(kind, ID), sandbox, ledger }
    }

    /// The order once every callback has come, and a query has been answered.
    async fn quiet(&self) -> OrderRecord {
        self.sandbox.wait_for_callbacks(Duration::from_secs(30)).await.unwrap();
        self.ledger.refresh(ID).await.unwrap()
    }

    async fn pay(&self) -> OrderRecord {
        self.payment.settle().unwrap();
        self.quiet().await
    }

    async fn refund(&self, id: &str, amount: Option<&str>) -> RefundStatus {
        let request = self.ledger.prepare_refund(ID, id, amount.map(yuan)).await.unwrap();
        self.ledger.create_refund(&request).await.unwrap().status
    }

    /// How many differences the provider's statement has.
    async fn reconcile(&self) -> u64 {
        let now = Timestamp::now();
        let statement = self.ledger.statement("shop", now - HOUR, now + HOUR).await.unwrap();
        self.ledger.reconcile("shop", &statement).apply(true).run().await.unwrap().differences
    }

    async fn events(&self) -> Vec<String> {
        let events = self.ledger.events(&EventFilter::new()).into_vec().await.unwrap();
        events
            .iter()
            .map(|event| format!("{} {}", event.kind, event.amount.value().normalize()))
            .collect()
    }
}

fn assert_paid_and_calm(order: &OrderRecord) {
    assert_eq!((order.status, order.in_review), (OrderStatus::Succeeded, false));
    assert!(order.doubt.is_none(), "{order:?}");
}

#[tokio::test]
async fn the_same_shop_takes_and_refunds_a_payment_here_and_at_stripe() {
    for kind in ["stripe", "wechat-pay"] {
        let shop = Shop::open(kind).await;
        assert!(!shop.quiet().await.next_steps.is_empty());
        shop.pay().await;
        shop.sandbox.inject(kind, Fault::lose_reply().on("refunds")).unwrap();
        for (id, amount) in [("R-1", "2"), ("R-1", "2"), ("R-2", "3")] {
            assert_eq!(shop.refund(id, Some(amount)).await, RefundStatus::Succeeded);
        }
        assert_eq!(shop.quiet().await.refunded_amount, Some(yuan("5")));
        assert_eq!(shop.payment.record().unwrap().refunded_amount, "5.00");
        assert_eq!(shop.events().await, ["payment_succeeded 100", "refunded 2", "refunded 3"]);
    }
}

#[tokio::test]
async fn a_coupon_opens_no_review() {
    let shop = Shop::open("wechat-pay").await;
    shop.payment.control("coupon", &json!({ "amount": "30" })).unwrap();
    assert_eq!(shop.pay().await.paid_amount, Some(yuan("100")));
    shop.refund("R-1", Some("50")).await;
    assert_eq!(shop.reconcile().await, 0);
    assert_paid_and_calm(&shop.quiet().await);
    assert_eq!(shop.events().await, ["payment_succeeded 100", "refunded 50"]);
}

#[tokio::test]
async fn a_full_refund_is_not_a_reversal() {
    let shop = Shop::open("wechat-pay").await;
    shop.pay().await;
    shop.refund("R-1", None).await;
    shop.payment.resend_callback().unwrap();
    assert_eq!(shop.reconcile().await, 0);
    let order = shop.quiet().await;
    assert_paid_and_calm(&order);
    assert_eq!(order.refunded_amount, Some(yuan("100")));
    assert_eq!(shop.events().await, ["payment_succeeded 100", "refunded 100"]);
}

#[tokio::test]
async fn a_refund_in_the_dashboard_is_counted_from_the_bill_and_never_from_the_state() {
    let shop = Shop::open("wechat-pay").await;
    shop.pay().await;
    shop.sandbox.inject("wechat", Fault::drop_callback()).unwrap();
    shop.payment.refund("40").unwrap();
    assert_paid_and_calm(&shop.quiet().await);
    assert_eq!(shop.events().await, ["payment_succeeded 100"]);
    assert_eq!([shop.reconcile().await, shop.reconcile().await], [1, 0]);
    assert_eq!(shop.events().await, ["payment_succeeded 100", "refunded 40"]);
}

#[tokio::test]
async fn a_refund_that_the_bill_calls_processing_is_counted_once_it_is_done() {
    let shop = Shop::open("wechat-pay").await;
    shop.pay().await;
    let refund = shop.payment.control("pending_refund", &json!({ "amount": "40" })).unwrap();
    shop.reconcile().await;
    assert_eq!(shop.events().await, ["payment_succeeded 100"]);
    shop.sandbox.inject("wechat", Fault::drop_callback()).unwrap();
    shop.payment.settle_refund(refund["refund_ref"].as_str().unwrap()).unwrap();
    assert_eq!(shop.quiet().await.refunded_amount, Some(yuan("40")));
}

#[tokio::test]
async fn an_abnormal_refund_keeps_its_amount_and_asks_a_person() {
    let shop = Shop::open("wechat-pay").await;
    shop.pay().await;
    shop.sandbox.set("wechat", "refunds", "pending").unwrap();
    assert_eq!(shop.refund("R-1", Some("40")).await, RefundStatus::Pending);
    shop.payment.control("abnormal_refund", &json!({ "refund": "R-1" })).unwrap();
    let order = shop.quiet().await;
    assert_eq!((order.in_review, order.refunds[0].status), (true, RefundStatus::Pending));

    shop.payment.settle_refund("R-1").unwrap();
    shop.quiet().await;
    for review in shop.ledger.reviews(&ReviewFilter::new()).into_vec().await.unwrap() {
        shop.ledger.accept_review(review.id, "paid to another card").await.unwrap();
    }
    assert_paid_and_calm(&shop.quiet().await);
    assert_eq!(shop.events().await.iter().filter(|it| *it == "refunded 40").count(), 1);
}

#[tokio::test]
async fn a_cancel_closes_the_order_unless_the_payer_was_quicker() {
    let shop = Shop::open("wechat-pay").await;
    assert_eq!(shop.ledger.cancel_payment(ID).await.unwrap().status, OrderStatus::Cancelled);
    assert_eq!(shop.payment.record().unwrap().state.to_string(), "cancelled");

    let shop = Shop::open("wechat-pay").await;
    shop.sandbox.inject("wechat", Fault::drop_callback()).unwrap();
    shop.payment.settle().unwrap();
    assert_eq!(shop.ledger.cancel_payment(ID).await.unwrap().status, OrderStatus::Succeeded);
}
