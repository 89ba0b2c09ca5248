//! What the ledger makes of Alipay's reports.

use payloom::Config;
use payloom::ledger::{EventFilter, Ledger, OrderStatus, ReviewFilter};
use payloom_core::{CallbackRequest, Money};
use serde_json::json;

use crate::sandbox::{World, payment, today};
use crate::yuan;

struct Shop {
    world: World,
    ledger: Ledger,
}

impl Shop {
    async fn ordered(kind: &'static str) -> Self {
        let world = World::start(kind).await;
        let providers = Config::from_toml(&world.config).unwrap().build().unwrap();
        let ledger = Ledger::open("sqlite::memory:", providers).await.unwrap();
        let provider = ledger.providers().provider("shop").unwrap();
        ledger.create_payment("shop", &payment(provider.default_method().unwrap())).await.unwrap();
        Self { world, ledger }
    }

    async fn pay(&self) {
        self.world.truth().settle().unwrap();
        let callback = self.world.truth().signed_callback().unwrap();
        let request = CallbackRequest::from_pairs(callback.headers(), callback.body().as_bytes());
        self.ledger.receive("shop", &request).await.unwrap();
    }

    async fn refund(&self, id: &str, amount: Option<Money>) {
        let request = self.ledger.prepare_refund("A-1", id, amount).await.unwrap();
        self.ledger.create_refund(&request).await.unwrap();
    }

    /// The events, once a query has found nothing to doubt or review.
    async fn story(&self) -> Vec<String> {
        let order = self.ledger.refresh("A-1").await.unwrap();
        assert!(order.status == OrderStatus::Succeeded && order.doubt.is_none(), "{order:?}");
        assert!(self.ledger.reviews(&ReviewFilter::new()).into_vec().await.unwrap().is_empty());
        let events = self.ledger.events(&EventFilter::new()).into_vec().await.unwrap();
        events.iter().map(|event| format!("{} {}", event.kind, event.amount)).collect()
    }
}

const PAID: &str = "payment_succeeded 100.00 CNY";

#[tokio::test]
async fn the_same_code_takes_and_refunds_a_payment_here_and_at_stripe() {
    for kind in ["alipay", "stripe"] {
        let shop = Shop::ordered(kind).await;
        shop.pay().await;
        shop.ledger.refresh("A-1").await.unwrap();
        shop.refund("R1", Some(yuan("30"))).await;
        shop.refund("R2", None).await;
        assert_eq!(shop.story().await, [PAID, "refunded 30.00 CNY", "refunded 70.00 CNY"]);
        assert_eq!(shop.world.truth().record().unwrap().refunded_amount, "100.00");
    }
}

#[tokio::test]
async fn a_coupon_opens_no_review_and_the_bill_has_the_whole_order() {
    let shop = Shop::ordered("alipay").await;
    shop.world.truth().control("coupon", &json!({ "amount": "15" })).unwrap();
    shop.pay().await;
    shop.refund("R1", Some(yuan("2"))).await;
    shop.refund("R2", Some(yuan("3"))).await;
    assert_eq!(shop.story().await, [PAID, "refunded 2.00 CNY", "refunded 3.00 CNY"]);

    let alipay = shop.ledger.providers().provider("shop").unwrap();
    let lines = alipay.statement(&today()).await.unwrap().lines;
    let lines = Vec::from_iter(lines.iter().map(|line| (line.amount, line.refund_id.as_deref())));
    assert_eq!(lines, [(yuan("100"), None), (yuan("2"), Some("R1")), (yuan("3"), Some("R2"))]);
}

#[tokio::test]
async fn a_full_refund_in_the_dashboard_is_a_refund_and_no_reversal() {
    let shop = Shop::ordered("alipay").await;
    shop.pay().await;
    shop.world.truth().refund("100").unwrap();
    assert_eq!(shop.story().await, [PAID, "refunded 100.00 CNY"]);
}

#[tokio::test]
async fn a_running_total_counts_nothing_and_the_bill_names_the_dashboards_refund() {
    let shop = Shop::ordered("alipay").await;
    shop.pay().await;
    shop.refund("R1", Some(yuan("2"))).await;
    shop.world.truth().refund("3").unwrap();
    for callback in shop.world.truth().callbacks().unwrap() {
        let request = CallbackRequest::from_pairs::<str, str>([], callback.body.as_bytes());
        shop.ledger.receive("shop", &request).await.unwrap();
    }
    assert_eq!(shop.story().await, [PAID, "refunded 2.00 CNY"]);

    let bill = shop.ledger.statement("shop", today().start(), today().end()).await.unwrap();
    for _ in 0..2 {
        shop.ledger.reconcile("shop", &bill).apply(true).run().await.unwrap();
        assert_eq!(shop.story().await, [PAID, "refunded 2.00 CNY", "refunded 3.00 CNY"]);
    }
}
