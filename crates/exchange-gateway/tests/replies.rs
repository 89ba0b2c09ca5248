//! A reply of each documented shape.

use payloom_core::{Decimal, Direction, ErrorKind, OrderKey, PaymentProvider, Status, Timestamp};
use payloom_exchange_gateway::OrderStatus;
use serde_json::json;

use crate::{account::*, server::*, unset::unset};

fn time(text: &str) -> Option<Timestamp> {
    Some(text.parse().unwrap())
}

#[tokio::test]
async fn new_payment_takes_its_link_from_a_query_and_has_no_amount() {
    let created = with(detail(3, 1), json!({ "created_at": "2025-08-14T17:13:34.261+08:00" }));
    let linked = json!({ "body": { "pay_url": "https://pay.example/1" }, "settlement": {} });
    let (_server, client) = gateway([ok(created), ok(with(detail(3, 1), linked))]).await;

    let order = client.create_payment(&payment()).await.unwrap();
    assert_eq!((order.order_id.as_str(), order.provider_ref.as_deref()), ("A-1001", Some("TE1")));
    assert_eq!((order.status, order.found), (Status::Pending, false));
    assert_eq!((order.amount, order.paid_amount), (None, None));
    assert_eq!(order.fee, Some(money("53.55 CNY")));
    assert_eq!(order.created_at, time("2025-08-14T09:13:34.261Z"));
    assert_eq!(order.expires_at, time("2025-08-12T08:35:31Z"));
    assert_eq!(order.next_steps.link.as_deref(), Some("https://pay.example/1"));
}

#[tokio::test]
async fn payment_stands_without_a_link_when_the_query_fails_or_finds_a_namesake() {
    let namesake = json!({ "orderno": "TE0", "body": { "pay_url": "https://pay.example/0" } });
    for query in [refusal(200, 401_015), missing(), ok(with(detail(3, 1), namesake))] {
        let (_server, client) = gateway([ok(detail(3, 1)), query]).await;
        let order = client.create_payment(&payment()).await.unwrap();
        assert_eq!((order.provider_ref.as_deref(), order.next_steps.link), (Some("TE1"), None));
    }
}

#[tokio::test]
async fn new_payout_keeps_a_large_listing_id() {
    let (_server, client) = gateway([sold(), missing(), sold()]).await;
    let typed = client.sell_up(&payout()).await.unwrap();
    assert_eq!((typed.ad_id.as_deref(), typed.order.orderno.as_str()), (Some("2147483648"), "BE1"));
    let order = client.create_payout(&payout()).await.unwrap();
    assert_eq!((order.direction, order.status), (Direction::Payout, Status::Pending));
    assert!(!order.found);
}

#[tokio::test]
async fn query_gives_every_field() {
    let times = json!({
        "paid_at": "2025-08-12T16:00:00+08:00", "release_at": "2025-08-12T16:10:00+08:00",
        "completed_at": "2025-08-12T16:30:37+08:00", "cancel_reason": "0012345 超时", "body": "",
    });
    let (_server, client) = gateway([ok(with(detail(3, 3), times))]).await;
    let typed = client.order_detail(OrderKey::ProviderRef("TE1")).await.unwrap().unwrap();
    assert!(!format!("{typed:?}").contains("0012345"));
    assert_eq!((typed.out_orderno, typed.business), (None, Some(Direction::Payment)));
    assert_eq!(typed.cancel_reason.as_deref(), Some("0012345 超时"));
    assert_eq!(
        [typed.paid_at, typed.release_at, typed.completed_at],
        ["2025-08-12T08:00:00Z", "2025-08-12T08:10:00Z", "2025-08-12T08:30:37Z"].map(time),
    );
    let fees = typed.settlement;
    assert_eq!(
        [fees.m_fee, fees.m_rate, fees.m_amount_fee, fees.m_service_fee],
        [5355, 710, 5355, 0].map(|cents| Some(Decimal::new(cents, 2))),
    );
}

#[tokio::test]
async fn only_status_3_is_paid() {
    for (code, typed, status) in [
        (1, OrderStatus::AwaitingPayment, Status::Pending),
        (2, OrderStatus::MarkedPaid, Status::Processing),
        (3, OrderStatus::Completed, Status::Succeeded),
        (4, OrderStatus::Failed, Status::Failed),
        (5, OrderStatus::Cancelled, Status::Cancelled),
        (6, OrderStatus::Disputed, Status::Disputed),
        (7, OrderStatus::AwaitingRelease, Status::Processing),
        (8, OrderStatus::Unknown("8".into()), Status::Unknown),
    ] {
        let (_server, client) = gateway([ok(detail(3, code))]).await;
        let detail = client.order_detail(OrderKey::OrderId("A-1001")).await.unwrap().unwrap();
        let order = client.find_order(&payment().query()).await.unwrap().unwrap();
        assert_eq!((&detail.status, order.status), (&typed, status));
        assert_eq!([order.raw_status.as_str(), typed.as_str()], [code.to_string().as_str(); 2]);
        assert_eq!(order.is_paid(money("8.20 CNY")), code == 3);
    }
}

#[tokio::test]
async fn only_the_gateway_itself_can_say_that_there_is_no_such_order() {
    for (answer, is_none) in [
        (missing(), true),
        (reply(404, "{}"), true),
        (refusal(200, 404), true),
        (refusal(200, 404_001), true),
        (refusal(200, 404_002), false),
        (refusal(500, 404_001), false),
        (reply(404, "<html>Not Found</html>"), false),
        (reply(404, ""), false),
    ] {
        let server = serve([answer]).await;
        let client = settings(&server.uri()).with_not_found_codes([404_001]).build().unwrap();
        assert_eq!(client.find_order(&payment().query()).await.ok(), is_none.then_some(None));
    }
}

#[tokio::test]
async fn reply_about_another_order_is_an_error() {
    for (change, kind) in [
        (json!({ "out_orderno": "A-2" }), ErrorKind::InvalidReply),
        (json!({ "business": null }), ErrorKind::InvalidReply),
        (json!({ "business": 4 }), ErrorKind::Conflict),
    ] {
        let (_server, client) = gateway([ok(with(detail(3, 3), change))]).await;
        assert_eq!(client.find_order(&payment().query()).await.unwrap_err().kind(), kind);
    }
}

#[tokio::test]
async fn unset_fields_are_absent_however_they_are_spelt() {
    let fields = "out_orderno business cancel_reason settlement body expire_at paid_at";
    let mut all = Vec::from(unset(fields));
    let go_zeros = json!({ "business": 0, "expire_at": "0001-01-01T00:00:00Z" });
    all.push(with(all[0].clone(), go_zeros));
    for nothing in all {
        let ad = json!({ "id": 12, "adno": nothing["body"] });
        let data = json!({ "ad": ad, "order": with(detail(4, 1), nothing.clone()) });
        let sold = reply(200, json!({ "code": 200, "msg": nothing["body"], "data": data }));
        let (_server, client) = gateway([sold]).await;
        let typed = client.sell_up(&payout()).await.unwrap();
        assert_eq!((typed.ad_id.as_deref(), typed.order.business), (Some("12"), None));
        assert_eq!((typed.order.cancel_reason, typed.order.expire_at), (None, None));
    }
    for fees in unset("m_rate m_service_fee") {
        let settlement = json!({ "settlement": with(fees, json!({ "m_fee": "1.5" })) });
        let (_server, client) = gateway([ok(with(detail(3, 1), settlement))]).await;
        let order = client.find_order(&payment().query()).await.unwrap().unwrap();
        assert_eq!(order.fee, Some(money("1.5 CNY")));
    }
}
