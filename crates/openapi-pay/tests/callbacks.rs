//! Genuine, forged and malformed callbacks.

use payloom_core::{
    CallbackRequest, Direction, ErrorKind, Event, Order, PaymentProvider, Result, Status,
};
use serde_json::{Value, json};

use crate::account::*;

fn read(body: impl ToString) -> Result<Event> {
    read_with(&offline(), body.to_string().as_bytes())
}

fn paid_with(changes: Value) -> Value {
    signed(PAY, with(paid_callback(), changes))
}

fn payment_in(body: impl ToString) -> Order {
    match read(body).unwrap() {
        Event::Payment(order) => order,
        other => panic!("not a payment: {other:?}"),
    }
}

#[test]
fn payment_callback_gives_every_amount() {
    let order = payment_in(paid_with(json!({})));
    assert_eq!((order.order_id.as_str(), order.provider_ref.as_deref()), ("A-1", Some("P9")));
    let amounts = [order.amount, order.paid_amount, order.fee, order.net_amount];
    assert_eq!(amounts, ["100 PHP", "100 PHP", "2 PHP", "98 PHP"].map(|text| Some(money(text))));
    assert_eq!(order.finished_at, Some("2025-01-01T12:15:00Z".parse().unwrap()));
    assert!(order.is_paid(money("100 PHP")));

    let acknowledgement = offline().acknowledgement();
    assert_eq!((acknowledgement.status().as_u16(), acknowledgement.body()), (200, "success"));
}

#[test]
fn underpayment_and_new_status_are_not_paid() {
    for actual in [900_000, 0] {
        assert!(
            !payment_in(paid_with(json!({ "actual_amount": actual }))).is_paid(money("100 PHP"))
        );
    }
    let order = payment_in(paid_with(json!({ "status": "settled" })));
    assert_eq!((order.status, order.raw_status.as_str()), (Status::Unknown, "settled"));
}

#[test]
fn payout_callback_gives_its_reason_and_a_zero_fee() {
    let event = read(signed(PAYOUT, payout_callback())).unwrap();
    assert!(!format!("{event:?}").contains("0012345"));
    let Event::Payout(order) = event else { panic!("{event:?}") };
    assert_eq!((order.status, order.provider_ref.as_deref()), (Status::Failed, Some("T9")));
    assert_eq!((order.amount, order.fee), (Some(money("0.5 PHP")), Some(money("0 PHP"))));
    assert_eq!(order.failure_reason.as_deref(), Some("account 0012345 is closed"));
}

#[test]
fn refund_is_never_read_as_a_payment() {
    for (ours, theirs) in [(Some("A-1"), Some("P9")), (None, None)] {
        let body = with(refund_callback(), json!({ "out_order_no": ours, "order_no": theirs }));
        let Event::Refund(refund) = read(signed(PAY, body)).unwrap() else { panic!() };
        assert_eq!((refund.order_id.as_deref(), refund.provider_ref.as_deref()), (ours, theirs));
        assert_eq!((refund.refund_ref.as_str(), refund.refund_id.as_deref()), ("F9", Some("R-1")));
        assert_eq!((refund.amount, refund.status), (money("2 PHP"), Status::Succeeded));
    }
}

#[test]
fn ticket_moves_no_money_and_its_text_is_free() {
    let Event::Other(notice) = read(signed(PAY, ticket_callback())).unwrap() else { panic!() };
    assert_eq!((notice.topic.as_str(), notice.notice_ref.as_deref()), ("ticket", Some("K9")));
    assert_eq!(notice.direction, Some(Direction::Payout));
    assert_eq!(notice.text.as_deref(), Some("see https://help.example/?a=1&status=2"));
}

#[test]
fn unknown_fields_and_numbers_are_signed_as_received() {
    let pairs = concat!(
        r#"amount=1&currency=PHP&e=&merchant_no=M1&n={"a":[1.50,null],"b":"/é😀"}&"#,
        "order_no=9007199254740993&out_order_no=A/é😀&rate=0.10&status=success&t=true&z=0",
    );
    let body = r#"{
        "z": "0", "t": true, "rate": 0.10, "e": "", "gone": null,
        "n": { "b": "\/\u00e9\ud83d\ude00", "a": [1.50, null] },
        "merchant_no": "M1", "order_no": 9007199254740993, "out_order_no": "A\/\u00e9\ud83d\ude00",
        "amount": 1, "currency": "PHP", "status": "success", "sign": "SIGN"
    }"#
    .replace("SIGN", &signature(PAY, pairs));
    let order = payment_in(&body);
    assert_eq!(order.order_id, "A/é😀");
    assert_eq!(order.provider_ref.as_deref(), Some("9007199254740993"));
    assert_eq!(
        read(body.replace("0.10", "0.1")).unwrap_err().kind(),
        ErrorKind::UnverifiedCallback
    );
}

#[test]
fn forgeries_are_unverified() {
    let genuine = paid_with(json!({}));
    let upper = genuine["sign"].as_str().unwrap().to_uppercase();
    for forged in [
        paid_callback(),
        with(genuine.clone(), json!({ "sign": "" })),
        with(genuine.clone(), json!({ "sign": upper })),
        with(genuine.clone(), json!({ "api_key": "key-77ab" })),
        with(genuine, json!({ "extra": "" })),
        signed("guess", paid_callback()),
        signed(PAYOUT, paid_callback()),
        signed(PAYOUT, refund_callback()),
        signed(PAYOUT, ticket_callback()),
        signed(PAY, payout_callback()),
        paid_with(json!({ "merchant_no": "M2" })),
        paid_with(json!({ "merchant_no": null })),
        paid_with(json!({ "api_key": "key-77ab" })),
    ] {
        assert_eq!(read(&forged).unwrap_err().kind(), ErrorKind::UnverifiedCallback, "{forged}");
    }
}

#[test]
fn field_moved_inside_its_neighbour_is_refused_though_the_signature_fits() {
    let refund_as_payment = json!({
        "out_order_no": "A-1&out_refund_no=R-1&refund_no=F9", "out_refund_no": null,
        "refund_no": null,
    });
    let reason = "account 0012345 is closed&fee_amount=0";
    for (secret, genuine, moved) in [
        (PAY, paid_callback(), json!({ "currency": "PHP&fee_amount=20000", "fee_amount": null })),
        (PAY, refund_callback(), refund_as_payment),
        (
            PAY,
            with(refund_callback(), json!({ "s": 1 })),
            json!({ "refund_no": "F9&s=1", "s": null }),
        ),
        (PAYOUT, payout_callback(), json!({ "failed_reason": reason, "fee_amount": null })),
    ] {
        let forged = with(signed(secret, genuine), moved);
        assert_eq!(forged["sign"], signed(secret, forged.clone())["sign"]);
        assert_eq!(read(&forged).unwrap_err().kind(), ErrorKind::InvalidCallback, "{forged}");
    }
}

#[test]
fn malformed_and_oversized_bodies_are_errors() {
    let genuine = paid_with(json!({})).to_string();
    let deep: Value = (0..32).fold(json!(1), |inner, _| json!([inner]));
    let mut bodies = vec![String::new(), "[]".into(), genuine[..40].into(), format!("{genuine}x")];
    bodies.push(genuine.replacen('{', r#"{"amount":1000000,"#, 1));
    for change in [
        json!({ "a=b": 1 }),
        json!({ "deep": deep }),
        json!({ "amount": 1.5 }),
        json!({ "amount": -1 }),
        json!({ "amount": null }),
        json!({ "actual_amount": "1e6" }),
        json!({ "currency": "P" }),
        json!({ "status": "success&x=1" }),
        json!({ "out_order_no": "" }),
    ] {
        bodies.push(paid_with(change).to_string());
    }
    for body in bodies {
        assert_eq!(read(&body).unwrap_err().kind(), ErrorKind::InvalidCallback, "{body}");
    }
    let at_limit = format!("{genuine}{}", " ".repeat(256 * 1024 - genuine.len()));
    assert!(read(&at_limit).is_ok());
    assert_eq!(read(at_limit + " ").unwrap_err().kind(), ErrorKind::CallbackTooLarge);
}

#[test]
fn any_secret_of_a_rotation_verifies_and_a_missing_one_never_does() {
    let client = bare("http://127.0.0.1").with_pay_secret(["newer", PAY]).build().unwrap();
    let read = |body: Value| read_with(&client, body.to_string().as_bytes());
    assert!(read(signed("newer", paid_callback())).is_ok());
    assert!(read(signed(PAY, paid_callback())).is_ok());
    for secret in [PAY, ""] {
        let error = read(signed(secret, payout_callback())).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
    }
}

#[test]
fn explain_finds_the_swapped_secret() {
    let (client, body) = (offline(), signed(PAY, payout_callback()).to_string());
    let headers = Default::default();
    let request = CallbackRequest::new(&headers, body.as_bytes());
    let explanation = client.diagnostics().unwrap().explain(&request).unwrap();
    assert!(!explanation.matches);
    assert!(explanation.mistake.unwrap().contains("`pay_secret`, not `payout_secret`"));
}
