//! A shop with a ledger, whose provider is PortOne.

use std::time::Duration;

use payloom::ledger::{
    EventFilter, Ledger, OrderRecord, OrderStatus, RefundStatus, ReviewFilter, ReviewKind,
};
use payloom::sandbox::{Fault, OrderHandle, Sandbox};
use payloom::{Config, ErrorKind, Payee, PaymentRequest, RefundRequest, Timestamp};
use serde_json::json;
use tokio::net::TcpListener;

use crate::{PATIENCE, money};

struct Shop {
    sandbox: Sandbox,
    ledger: Ledger,
    kind: &'static str,
}

impl Shop {
    async fn start(kind: &'static str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let sandbox = Sandbox::builder().speed_up(600).start().await.unwrap();
        let config = sandbox.config_for(&url, &[("shop", kind)]).unwrap();
        let config = config + "[ledger]\nconfirm_after = '50ms'\nhint_gap = '10ms'\ntick = '10ms'";
        let config = Config::from_toml(&config).unwrap();
        let builder = Ledger::builder(config.build().unwrap());
        let builder = builder.settings(config.ledger_settings().unwrap());
        let ledger = builder.open("sqlite::memory:").await.unwrap();
        tokio::spawn(axum::serve(listener, payloom::axum::ledger_router(&ledger)).into_future());
        tokio::spawn(ledger.workers().run(std::future::pending::<()>()));
        Self { sandbox, ledger, kind }
    }

    async fn order(&self, method: &str) -> OrderRecord {
        let request = PaymentRequest::new("A-1", money("49900 KRW"), method).unwrap();
        self.ledger.create_payment("shop", &request).await.unwrap()
    }

    fn truth(&self) -> OrderHandle {
        self.sandbox.payment(self.kind, "A-1")
    }

    /// Waits for callbacks and workers alone to bring this about.
    async fn until(&self, holds: impl Fn(&OrderRecord) -> bool) -> OrderRecord {
        let deadline = tokio::time::Instant::now() + PATIENCE;
        loop {
            let order = self.ledger.order("A-1").await.unwrap().unwrap();
            if holds(&order) {
                return order;
            }
            assert!(tokio::time::Instant::now() < deadline, "{order:?}");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    }

    async fn pay(&self) {
        self.truth().settle().unwrap();
        self.until(|order| order.status == OrderStatus::Succeeded).await;
    }

    async fn refund(&self, id: &str, amount: Option<&str>) -> RefundRequest {
        self.ledger.prepare_refund("A-1", id, amount.map(money)).await.unwrap()
    }

    /// The events, once a query and the provider's statement have both found nothing amiss.
    async fn story(&self) -> Vec<String> {
        let order = self.ledger.refresh("A-1").await.unwrap();
        assert!(!order.in_review && order.doubt.is_none(), "{order:?}");
        let (now, hour) = (Timestamp::now(), Duration::from_secs(3600));
        let statement = self.ledger.statement("shop", now - hour, now + hour).await.unwrap();
        let reconciled = self.ledger.reconcile("shop", &statement).apply(true).run().await.unwrap();
        assert_eq!(reconciled.differences, 0);
        assert!(reconciled.totals.iter().all(|it| it.statement.gross == it.ledger.gross));
        let events = self.ledger.events(&EventFilter::new()).into_vec().await.unwrap();
        events.iter().map(|event| format!("{} {}", event.kind, event.amount)).collect()
    }
}

const PAID: &str = "payment_succeeded 49900 KRW";

#[tokio::test]
async fn the_same_code_takes_a_payment_and_refunds_it_all_at_stripe_and_at_portone() {
    for (kind, endpoint) in [("stripe", "refunds"), ("portone", "cancel")] {
        let shop = Shop::start(kind).await;
        assert!(!shop.order("card").await.next_steps.is_empty());
        shop.pay().await;
        shop.sandbox.inject(kind, Fault::lose_reply().on(endpoint)).unwrap();
        for (id, amount) in [("R-1", Some("2000 KRW")), ("R-1", None), ("R-2", None)] {
            let made = shop.ledger.create_refund(&shop.refund(id, amount).await).await.unwrap();
            assert_eq!(made.status, RefundStatus::Succeeded);
        }
        shop.truth().wait_until_acknowledged(PATIENCE).await.unwrap();
        assert_eq!(shop.story().await, [PAID, "refunded 2000 KRW", "refunded 47900 KRW"]);
        assert_eq!(shop.until(|_| true).await.status, OrderStatus::Succeeded);
        assert_eq!(shop.sandbox.refunds().len(), 2);
    }
}

#[tokio::test]
async fn a_coupon_opens_no_review_and_refunds_in_the_console_count_once_each() {
    let shop = Shop::start("portone").await;
    shop.order("card").await;
    shop.truth().control("open_window", &json!({ "discount": "5000" })).unwrap();
    shop.pay().await;
    for (amount, total) in [("2000", "2000 KRW"), ("3000", "5000 KRW")] {
        shop.truth().refund(amount).unwrap();
        shop.until(|order| order.refunded_amount == Some(money(total))).await;
    }
    assert_eq!(shop.story().await, [PAID, "refunded 2000 KRW", "refunded 3000 KRW"]);
}

#[tokio::test]
async fn a_virtual_account_is_kept_paid_into_and_refunded_to_the_payers_bank() {
    let shop = Shop::start("portone").await;
    let account = shop.order("virtual-account").await.next_steps.bank_account.unwrap();
    assert_eq!(shop.order("virtual-account").await.next_steps.bank_account, Some(account));
    shop.pay().await;

    let request = shop.refund("R-1", None).await;
    let to = |number| {
        let payee = Payee::new(number).with_name("홍길동").with_bank_code("WOORI");
        request.clone().with_payee(payee).unwrap()
    };
    let made = shop.ledger.create_refund(&to("0012345")).await.unwrap();
    assert_eq!(made.status, RefundStatus::Pending);
    let elsewhere = shop.ledger.create_refund(&to("0054321")).await.unwrap_err();
    assert_eq!(elsewhere.kind(), ErrorKind::Conflict);
    assert_eq!(shop.story().await, [PAID]);

    shop.truth().settle_refund("R-1").unwrap();
    shop.until(|order| order.refunded_amount.is_some()).await;
    assert_eq!(shop.story().await, [PAID, "refunded 49900 KRW"]);
}

#[tokio::test]
async fn a_closed_account_is_cancelled_and_nothing_is_refunded() {
    let shop = Shop::start("portone").await;
    shop.order("virtual-account").await;
    assert_eq!(shop.ledger.cancel_payment("A-1").await.unwrap().status, OrderStatus::Cancelled);
    assert_eq!(shop.story().await, ["payment_failed 49900 KRW"]);
}

#[tokio::test]
async fn a_second_attempt_that_pays_is_late_and_a_whole_chargeback_reverses_it() {
    let shop = Shop::start("portone").await;
    shop.order("card").await;
    shop.truth().fail().unwrap();
    shop.until(|order| order.status == OrderStatus::Failed).await;
    shop.pay().await;
    assert!(shop.until(|_| true).await.late);

    shop.truth().reverse().unwrap();
    let order = shop.until(|order| order.status == OrderStatus::Reversed).await;
    assert_eq!((order.refunded_amount, shop.story().await.len()), (None, 3));
}

#[tokio::test]
async fn a_payer_who_alters_the_amount_or_the_channel_is_not_credited() {
    let shop = Shop::start("portone").await;
    shop.order("card").await;
    shop.truth().control("open_window", &json!({ "channel": "LIVE" })).unwrap();
    shop.truth().settle().unwrap();
    assert_eq!(shop.ledger.refresh("A-1").await.unwrap_err().kind(), ErrorKind::InvalidReply);

    shop.truth().control("open_window", &json!({ "total": "100" })).unwrap();
    assert_eq!(shop.ledger.refresh("A-1").await.unwrap().status, OrderStatus::Pending);
    let reviews = shop.ledger.reviews(&ReviewFilter::new()).into_vec().await.unwrap();
    assert_eq!(reviews.iter().map(|it| it.kind).collect::<Vec<_>>(), [ReviewKind::WrongAmount]);
}
