//! Callbacks are unsigned, so only what a query says may come of them.

use std::sync::LazyLock;

use payloom_core::{
    Callback, CallbackRequest, Direction, ErrorKind, Event, OrderQuery, PaymentProvider, Result,
    Status, http::HeaderMap,
};
use payloom_exchange_gateway::{CallbackType, DisputeResult, ExchangeGateway, UnverifiedCallback};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::{account::*, server::*, spelling::*, unset::unset};

static HEADERS: LazyLock<HeaderMap> = LazyLock::new(HeaderMap::new);
static CLIENT: LazyLock<ExchangeGateway> =
    LazyLock::new(|| settings("http://127.0.0.1").build().unwrap());

fn request(body: &(impl AsRef<[u8]> + ?Sized)) -> CallbackRequest<'_> {
    CallbackRequest::new(&HEADERS, body.as_ref())
}

fn parse(changes: Value) -> UnverifiedCallback {
    UnverifiedCallback::parse(&request(&with(callback(), changes).to_string())).unwrap()
}

async fn verify(client: &ExchangeGateway, changes: Value) -> Result<Event> {
    client.verify_callback(&request(&with(callback(), changes).to_string())).await
}

#[test]
fn every_type_and_dispute_result_is_typed() {
    for (word, typed) in [
        ("PENDING", CallbackType::Pending),
        ("CANCEL", CallbackType::Cancelled),
        ("COMPLETED", CallbackType::Completed),
        ("PAID", CallbackType::MarkedPaid),
        ("DISPUTE_RESULT", CallbackType::DisputeResult),
        ("RELEASING", CallbackType::Releasing),
        ("NEW", CallbackType::Unknown("ORDER_CALLBACK_NEW".into())),
    ] {
        assert_eq!(parse(json!({ "type": format!("ORDER_CALLBACK_{word}") })).callback_type, typed);
    }
    for (code, typed) in [
        (0, None),
        (1, Some(DisputeResult::Dismissed)),
        (2, Some(DisputeResult::OrderCancelled)),
        (3, Some(DisputeResult::OrderCompleted)),
        (4, Some(DisputeResult::Unknown("4".into()))),
    ] {
        assert_eq!(parse(json!({ "dispute_result_action": code })).dispute_result_action, typed);
    }
}

#[test]
fn older_and_newer_shapes_are_both_read() {
    let older = parse(json!({}));
    assert_eq!((older.business, older.ad_id.as_deref()), (Direction::Payment, Some("2147483648")));
    let newer =
        parse(json!({ "business": 4, "ad_id": null, "adno": "AD7", "attach_params": "Ana" }));
    assert_eq!((newer.business, newer.ad_id.as_deref()), (Direction::Payout, Some("AD7")));
    assert_eq!(newer.attach_params.as_deref(), Some("Ana"));
    assert!(!format!("{newer:?}").contains("Ana"));
}

#[tokio::test]
async fn status_comes_from_a_query_by_our_id_and_not_from_the_callback() {
    let (server, client) = gateway([ok(detail(3, 2)), ok(detail(4, 3))]).await;
    let Event::Payment(order) = verify(&client, json!({})).await.unwrap() else { panic!() };
    assert_eq!((order.status, order.amount), (Status::Processing, None));
    assert_eq!(sent(&server).await[0].url.query(), Some("out_orderno=A-1001"));

    let cancel = json!({ "business": 4, "type": "ORDER_CALLBACK_CANCEL" });
    let Event::Payout(order) = verify(&client, cancel).await.unwrap() else { panic!() };
    assert_eq!(order.status, Status::Succeeded);

    let acknowledgement = client.acknowledgement();
    assert_eq!((acknowledgement.status().as_u16(), acknowledgement.body()), (200, "SUCCESS"));
}

#[tokio::test]
async fn callback_that_the_query_contradicts_is_unverified() {
    for (changes, answer) in [
        (json!({ "orderno": "TE-forgers-own" }), ok(detail(3, 3))),
        (json!({ "business": 4 }), ok(detail(3, 3))),
        (json!({}), missing()),
    ] {
        let (_server, client) = gateway([answer]).await;
        let error = verify(&client, changes).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
    }
}

#[tokio::test]
async fn callback_that_cannot_be_checked_is_asked_for_again() {
    let (_server, client) = gateway([reply(404, "<html>")]).await;
    assert_eq!(verify(&client, json!({})).await.unwrap_err().callback_status(), 503);
}

#[tokio::test]
async fn malformed_and_oversized_callbacks_cost_no_query() {
    let (server, client) = gateway([ok(detail(3, 3))]).await;
    for changes in [
        json!({ "business": 5 }),
        json!({ "orderno": "" }),
        json!({ "out_orderno": null }),
        json!({ "out_orderno": "A\n1" }),
        json!({ "out_orderno": "A".repeat(129) }),
        json!({ "type": null }),
    ] {
        assert_eq!(verify(&client, changes).await.unwrap_err().kind(), ErrorKind::InvalidCallback);
    }
    let twice = callback().to_string().replacen('{', r#"{"out_orderno":"A-2","#, 1);
    for body in ["", "SUCCESS", "[]", &twice] {
        let error = client.verify_callback(&request(body)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidCallback);
    }
    let error = verify(&client, json!({ "attach_params": "x".repeat(256 * 1024) })).await;
    assert_eq!(error.unwrap_err().kind(), ErrorKind::CallbackTooLarge);
    assert!(sent(&server).await.is_empty());
}

fn hint(body: &[u8]) -> Option<OrderQuery> {
    match CLIENT.read_callback(&request(body)).ok()? {
        Callback::Hint(hint) => Some(hint.query().clone()),
        other => panic!("an unsigned callback gave {other:?}"),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_spelling_gives_the_same_hint(
        id in "[a-c0-9&=/\"\\\\é😀]{1,12}",
        attached in TEXT,
        choices in choices(),
    ) {
        let body = with(callback(), json!({ "out_orderno": id, "attach_params": attached }));
        let expected = OrderQuery::payment(id).unwrap().with_provider_ref("TE1");
        prop_assert_eq!(hint(respell(&body, &choices).as_bytes()), Some(expected));
    }

    #[test]
    fn any_changed_id_or_direction_is_refused(new in TEXT, field in 0..3_usize) {
        let mut real = payloom_core::Order::new(Direction::Payment, "A-1001", Status::Succeeded, "3");
        real.provider_ref = Some("TE1".into());
        let key = ["orderno", "out_orderno", "business"][field];
        let body = with(callback(), json!({ key: new }));
        if let Ok(Callback::Hint(hint)) = CLIENT.read_callback(&request(&body.to_string())) {
            prop_assert_eq!(hint.confirm(Some(real)).is_ok(), body == callback());
        }
    }

    #[test]
    fn damage_gives_an_error_or_a_hint_from_the_body(bytes in damaged(callback().to_string())) {
        if let Some(query) = hint(&bytes)
            && let Ok(body) = serde_json::from_slice::<Value>(&bytes)
        {
            prop_assert_eq!(&body["out_orderno"], query.order_id());
        }
    }
}

#[test]
fn unset_fields_are_absent_however_they_are_spelt() {
    for nothing in unset("adno ad_id attach_params dispute_result_action") {
        let read = parse(nothing);
        assert_eq!(
            (read.ad_id, read.attach_params, read.dispute_result_action),
            (None, None, None)
        );
    }
}
