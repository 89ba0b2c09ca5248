use std::time::Duration;

use payloom_sandbox::{CallbackState, Chaos, Fault, Sandbox};
use serde_json::json;

use crate::merchant::{LIMIT, Merchant, now, reply};

const FOR_EVER: Duration = Duration::from_secs(3600);

async fn until_an_order_exists(sandbox: &Sandbox) {
    let wait = async {
        while sandbox.orders().is_empty() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(LIMIT, wait).await.unwrap();
}

#[tokio::test]
async fn a_lost_reply_strikes_its_endpoint_once_after_the_order_is_made() {
    let m = Merchant::start().await;
    m.sandbox.inject("wallets", Fault::lose_reply().on("payout/create")).unwrap();
    assert_eq!(m.wallets("balance/query", json!({})).await["code"], 0);
    m.wallets_request("payout/create", m.payout("W")).send().await.unwrap_err();
    assert_eq!(m.sandbox.orders().len(), 1);
    assert_eq!(m.wallets("payout/create", m.payout("W")).await["code"], 300_201);
    assert_eq!(m.sandbox.request_count("wallets", "payout/create").unwrap(), 2);
}

#[tokio::test]
async fn an_error_status_applies_the_request_only_when_told_to() {
    let m = Merchant::start().await;
    for fault in [
        Fault::lose_request(),
        Fault::rate_limited(Duration::from_millis(1500)),
        Fault::conflict().times(2),
        Fault::reply(503, r#"{"code":300304}"#),
        Fault::bad_gateway().after_applying(),
    ] {
        m.sandbox.inject("wallets", fault).unwrap();
    }
    let request = || m.wallets_request("pay/create", m.payment("A"));
    request().send().await.unwrap_err();
    let limited = request().send().await.unwrap();
    assert!(limited.status() == 429 && limited.headers()["retry-after"] == "2");
    assert!(limited.text().await.unwrap().contains("100108"));
    assert_eq!([reply(request()).await.0, reply(request()).await.0], [409, 409]);
    assert_eq!(reply(request()).await, (503, json!({ "code": 300_304 })));
    assert_eq!(m.sandbox.orders(), []);

    let gateway = request().send().await.unwrap();
    assert_eq!(gateway.status(), 502);
    assert!(gateway.text().await.unwrap().starts_with("<html>"));
    assert_eq!(m.sandbox.orders().len(), 1);

    let counts = m.read("faults").await;
    let names = ["requests", "lost_requests", "lost_replies", "replaced_replies"];
    assert_eq!(names.map(|name| &counts[name]), [6, 1, 0, 5]);
}

#[tokio::test]
async fn a_delayed_reply_comes_after_the_order_exists() {
    let m = Merchant::start().await;
    m.sandbox.inject("wallets", Fault::delay_reply(FOR_EVER)).unwrap();
    let call = tokio::spawn(m.wallets_request("pay/create", m.payment("A")).send());
    until_an_order_exists(&m.sandbox).await;
    assert!(!call.is_finished());
    assert_eq!(m.sandbox.fault_counts().delayed_replies, 1);
    m.sandbox.shutdown().await;
    call.await.unwrap().unwrap_err();
}

#[tokio::test]
async fn a_delayed_request_is_applied_after_its_sender_gave_up() {
    let m = Merchant::start().await;
    m.sandbox.inject("wallets", Fault::delay_request(Duration::from_millis(300))).unwrap();
    let call = tokio::spawn(m.wallets_request("payout/create", m.payout("W")).send());
    while m.sandbox.request_count("wallets", "payout/create").unwrap() == 0 {
        tokio::task::yield_now().await;
    }
    call.abort();
    until_an_order_exists(&m.sandbox).await;
    assert_eq!(m.sandbox.orders()[0].order_id, "W");
    assert_eq!(m.sandbox.fault_counts().delayed_requests, 1);
}

#[tokio::test]
async fn the_date_header_follows_the_offset_clock() {
    let m = Merchant::start().await;
    m.sandbox.set_clock_offset(86_400).unwrap();
    let before = now();
    let response = m.wallets_request("balance/query", json!({})).send().await.unwrap();
    let date =
        jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(&response.headers()["date"]);
    assert!((before..=now()).contains(&(date.unwrap().as_second() - 86_400)));
    assert!(response.text().await.unwrap().contains("100101"));
}

#[tokio::test]
async fn a_callback_fault_changes_what_arrives_and_in_which_order() {
    for (fault, expected) in [
        (Fault::drop_callback(), &["completed"][..]),
        (Fault::repeat_callback(), &["failed", "failed", "completed"]),
        (Fault::reorder_callback(), &["completed", "failed"]),
        (Fault::delay_callback(FOR_EVER), &["completed"]),
    ] {
        let m = Merchant::start().await;
        m.sandbox.inject("oc", fault.clone()).unwrap();
        let order = m.sandbox.payment("oc", "A");
        order.create("1", "USD").unwrap();
        order.fail().unwrap();
        order.settle().unwrap();
        if fault == Fault::delay_callback(FOR_EVER) {
            while m.shop.bodies().is_empty() {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            assert_eq!(order.callbacks().unwrap()[0].state, CallbackState::Pending);
        } else {
            order.wait_until_acknowledged(LIMIT).await.unwrap();
        }
        let bodies = m.shop.bodies();
        let arrived: Vec<_> = bodies.iter().map(|body| &body["payment_status"]).collect();
        assert_eq!(arrived, expected.to_vec(), "{fault:?}");
    }
}

#[tokio::test]
async fn a_callback_is_overtaken_by_a_later_one_and_not_by_its_own_repeat() {
    let m = Merchant::start().await;
    m.sandbox.inject("oc", Fault::repeat_callback()).unwrap();
    m.sandbox.inject("oc", Fault::reorder_callback()).unwrap();
    // The repeat is acknowledged while the first copy waits for its second attempt.
    m.shop.answer(&[(503, "")]);
    let order = m.sandbox.payment("oc", "A");
    order.create("1", "USD").unwrap();
    order.fail().unwrap();
    m.callbacks().await;
    order.settle().unwrap();
    order.reverse().unwrap();
    m.callbacks().await;
    let overtaken: Vec<_> = m.sandbox.callbacks().iter().map(|c| c.overtaken).collect();
    assert_eq!(overtaken, [false, false, true, false]);
    assert_eq!(m.sandbox.fault_counts().delayed_callbacks, 1);
}

/// Which of 200 replies were lost, and which orders' callbacks were dropped.
async fn chaos_run(seed: u64) -> (Vec<usize>, Vec<String>) {
    let chaos = Chaos::new().lost_replies(0.2).dropped_callbacks(0.2).repeated_callbacks(0.3);
    let m = Merchant::start_with(Sandbox::builder().seed(seed).chaos(chaos)).await;
    let mut lost = Vec::new();
    for n in 0..200 {
        if m.wallets_request("pay/create", m.payment(&n.to_string())).send().await.is_err() {
            lost.push(n);
        }
        m.sandbox.payment("wallets", &n.to_string()).settle().unwrap();
    }
    let log = m.sandbox.callbacks();
    assert!((235..285).contains(&log.len()), "{} callbacks", log.len());
    let (counts, repeated) = (m.sandbox.fault_counts(), log.len() - 200);
    let dropped = log.into_iter().filter(|callback| callback.state == CallbackState::Dropped);
    let dropped: Vec<_> = dropped.map(|callback| callback.order_id).collect();
    assert_eq!(
        [counts.lost_replies, counts.dropped_callbacks, counts.repeated_callbacks],
        [lost.len(), dropped.len(), repeated].map(|count| count as u64)
    );
    (lost, dropped)
}

#[tokio::test]
async fn chaos_keeps_its_rates_and_repeats_with_its_seed() {
    let run = chaos_run(7).await;
    assert!((20..60).contains(&run.0.len()) && (20..60).contains(&run.1.len()), "{run:?}");
    assert_eq!(chaos_run(7).await, run);
    assert_ne!(chaos_run(8).await, run);
}

#[tokio::test]
async fn a_fault_that_could_never_strike_is_refused() {
    let sandbox = Sandbox::start().await.unwrap();
    for (provider, fault, cause) in [
        ("wallet", Fault::conflict(), "no provider"),
        ("wallets", Fault::conflict().on("payouts"), "merchant/payout/create"),
        ("wallets", Fault::conflict().on("create"), "could be any of"),
        ("wallets", Fault::conflict().times(0), "at least 1"),
        ("wallets", Fault::reply(99, ""), "200 to 599"),
        ("wallets", Fault::drop_callback().on("pay/create"), "no endpoint"),
        ("oc", Fault::lose_reply(), "no requests"),
        ("aeris", Fault::drop_callback(), "no callbacks"),
    ] {
        let error = sandbox.inject(provider, fault).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    sandbox.set_chaos(Chaos::new().lost_replies(20.0)).unwrap_err();
    sandbox.set_chaos(Chaos::new().lost_replies(f64::NAN)).unwrap_err();
    sandbox.set_chaos(Chaos::new().dropped_callbacks(0.6).repeated_callbacks(0.6)).unwrap_err();
}
