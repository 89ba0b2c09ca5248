//! openapi-pay's newest server, in the sandbox.

use std::time::Duration;

use payloom::{
    Customer, Direction, ErrorKind, Event, OrderKey, Outcome, Payee, PaymentProvider,
    PaymentRequest, PayoutRequest,
    axum::ledger_router,
    ledger::OrderStatus,
    openapi_pay::{
        self, ErrorCode, OpenApiPay, ReceiptForm, Settings, TestResult, TicketKey, TicketRequest,
    },
    sandbox::{Behaviour, Fault, OrderState, credentials::*},
};

use crate::{PATIENCE, World, drain, money, payment, payout, routes::open_ledger};

async fn start() -> (World, OpenApiPay) {
    let world = World::start().await;
    world.sandbox.set_behaviour("wallets", Behaviour::Newest).unwrap();
    let base_url = world.sandbox.base_url("wallets").unwrap();
    let settings = Settings::new(base_url, WALLETS_MERCHANT_NO, WALLETS_API_KEY)
        .with_pay_secret(WALLETS_PAY_SECRET)
        .with_payout_secret(WALLETS_PAYOUT_SECRET)
        .with_notify_url(format!("{}/callbacks/wallets", world.url))
        .with_country("PH");
    (world, settings.build().unwrap())
}

async fn until(mut holds: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(PATIENCE, wait).await.unwrap();
}

#[tokio::test]
async fn precheck_passes_the_ledgers_payouts_and_no_other() {
    let ((mut world, client), folder) = (start().await, tempfile::tempdir().unwrap());
    let ledger = open_ledger(&world, &folder).await;
    world.serve(ledger_router(&ledger));
    let url = format!("{}/callbacks/wallets", world.url);
    world.sandbox.set("wallets", "precheck_url", &url).unwrap();

    let lost_request = Fault::lose_request().on("payout/create");
    let lost_reply = Fault::lose_reply().on("payout/create");
    for (id, fault) in [("W-1", None), ("W-2", Some(lost_request)), ("W-3", Some(lost_reply))] {
        fault.into_iter().for_each(|fault| world.sandbox.inject("wallets", fault).unwrap());
        ledger.create_payout("wallets", &payout(id)).await.unwrap();
        let key = OrderKey::OrderId(id);
        until(async || client.complete_test_payout(key, TestResult::Success).await.is_ok()).await;
        world.sandbox.wait_for_callbacks(PATIENCE).await.unwrap();
        assert_eq!(ledger.order(id).await.unwrap().unwrap().status, OrderStatus::Succeeded);
    }

    client.create_payout(&payout("thief")).await.unwrap();
    let stolen = world.sandbox.payout("wallets", "thief");
    until(async || stolen.record().unwrap().state == OrderState::Failed).await;
    let late = client.complete_test_payout(OrderKey::OrderId("thief"), TestResult::Success).await;
    assert_eq!(ErrorCode::of(&late.unwrap_err()), Some(ErrorCode::InvalidParameter));

    for id in ["W-1", "nobody's", ""] {
        let guess = serde_json::json!({
            "out_payout_no": id, "payout_no": "W9", "account_no": "0012345", "original_sign": "00",
        });
        assert_eq!(world.post("wallets", guess.to_string()).await, (200, "reject".into()));
    }
}

#[tokio::test]
async fn ticket_is_opened_once_and_its_reply_comes_both_ways() {
    let (mut world, client) = start().await;
    let mut events = world.listen();
    client.create_payout(&payout("W-1")).await.unwrap();
    let screenshot = [&b"\x89PNG"[..], &vec![7; 3 << 20]].concat();
    let request = TicketRequest::new("W-1").with_ticket_id("T-1").with_content("nothing came");
    let opened = client.ticket_create(&request.clone().with_image(screenshot)).await.unwrap();
    assert_eq!(client.ticket_create(&request).await.unwrap(), opened);
    assert_eq!(opened.direction, Some(Direction::Payout));

    world.sandbox.payout("wallets", "W-1").reply_to_ticket("a=b&c").unwrap();
    world.sandbox.wait_for_callbacks(PATIENCE).await.unwrap();
    let [Event::Other(notice)] = &drain(&mut events)[..] else { panic!("not one notice") };
    let ticket = client.ticket_query(TicketKey::Order("W-1")).await.unwrap().unwrap();
    assert_eq!((notice.notice_ref.as_ref(), ticket.has_photo), (Some(&opened.ticket_no), true));
    assert_eq!(notice.reply_id.as_ref(), Some(&ticket.replies[0].reply_id));
    assert_eq!(ticket.replies[0].content.as_deref(), Some("a=b&c"));
    assert_eq!(client.ticket_query(TicketKey::Ticket("TWO1")).await.unwrap(), None);
}

#[tokio::test]
async fn maintenance_stops_writes_and_then_reads_too() {
    let (world, client) = start().await;
    for (mode, reads) in [("write_only", true), ("full", false)] {
        world.sandbox.set("wallets", "maintenance", mode).unwrap();
        let error = client.create_payment(&payment("A-1")).await.unwrap_err();
        assert_eq!(ErrorCode::of(&error), Some(ErrorCode::Maintenance));
        assert!(error.outcome() == Outcome::NotApplied && error.retry_after().is_some());
        assert_eq!(client.balances().await.is_ok(), reads);
        client.version().await.unwrap();
    }
    world.sandbox.set("wallets", "maintenance", "off").unwrap();
    client.create_payment(&payment("A-1")).await.unwrap();
}

#[tokio::test]
async fn refused_payment_uses_up_its_id() {
    let (world, client) = start().await;
    world.sandbox.set("wallets", "channel", "refusing").unwrap();
    let error = client.create_payment(&payment("A-1")).await.unwrap_err();
    assert_eq!(ErrorCode::of(&error), Some(ErrorCode::ChannelRefused));
    let found = client.pay_query(OrderKey::OrderId("A-1")).await.unwrap().unwrap();
    assert_eq!(found.status, openapi_pay::OrderStatus::Failed);
}

#[tokio::test]
async fn one_client_works_with_every_generation() {
    for behaviour in [Behaviour::Older, Behaviour::Newer, Behaviour::Newest] {
        let (mut world, client) = start().await;
        world.sandbox.set_behaviour("wallets", behaviour).unwrap();
        let (mut events, is_newest) = (world.listen(), behaviour == Behaviour::Newest);
        let request = payment("A-1").with_customer(Customer::new().with_name("").with_phone("1"));
        client.create_payment(&request.with_extra("email", "")).await.unwrap();
        let (key, paid) = (OrderKey::OrderId("A-1"), Some(money("80 CNY")));
        let done = client.complete_test_payment(key, TestResult::Success, paid).await.unwrap();
        assert_eq!((done.order_id.as_str(), done.actual_amount), ("A-1", Some(80.into())));

        client.create_payout(&payout("W-1")).await.unwrap();
        let key = OrderKey::OrderId("W-1");
        client.complete_test_payout(key, TestResult::Success).await.unwrap();
        let receipt = client.receipt(key, ReceiptForm::Link, None).await.unwrap();
        assert_eq!(receipt.receipt_path.is_some(), is_newest);
        assert!(client.download_receipt(&receipt).await.unwrap().starts_with(b"\x89PNG"));
        world.sandbox.wait_for_callbacks(PATIENCE).await.unwrap();
        assert_eq!(drain(&mut events).len(), 2);
        let sent = &world.sandbox.callbacks()[0].body;
        assert_eq!(sent.contains("event_id") && sent.contains("notify_timestamp"), is_newest);

        let gcash = client.pay_methods(Some("PH")).await.unwrap().remove(0);
        let least = gcash.amount_limits(Direction::Payment).and_then(|limits| limits.min_amount);
        assert_eq!(least, is_newest.then(|| 10.into()));
        let to_bank = PayoutRequest::new("W-2", money("5 CNY"), "bank", Payee::new("1")).unwrap();
        assert_eq!(client.create_payout(&to_bank).await.is_ok(), is_newest);
        let fine = PaymentRequest::new("A-2", money("10.005 PHP"), "gcash").unwrap();
        let refusal = client.create_payment(&fine).await.err().map(|error| error.kind());
        assert_eq!(refusal, is_newest.then_some(ErrorKind::InvalidRequest));
        assert_eq!(client.server_version(), Some(client.version().await.unwrap().version));
    }
}
