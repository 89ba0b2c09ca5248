//! Genuine, forged and malformed callbacks.

use payloom_core::{
    CallbackRequest, Capability, ErrorKind, Event, Money, Order, OrderQuery, PaymentProvider,
    PaymentRequest, Result, Status, diagnostics::SignInput,
};
use payloom_oc_callback::{Scheme, Settings};
use serde_json::{Value, json};

use crate::{account::*, unset::unset};

fn genuine(settings: Settings, changes: Value) -> Result<Event> {
    let body = body(changes);
    read(settings, body.to_string(), &sign(SECRET, &body, true))
}

fn payment(event: Result<Event>) -> Order {
    match event.unwrap() {
        Event::Payment(order) => order,
        other => panic!("not a payment: {other:?}"),
    }
}

fn php(amount: &str) -> Money {
    Money::parse(amount, "PHP").unwrap()
}

#[test]
fn both_known_answers_verify_and_null_counts_as_empty() {
    let with_null = BODY.replace(r#"reason":"""#, r#"reason":null"#);
    for (body, signature) in
        [(BODY, KEPT), (BODY, DROPPED), (&with_null, KEPT), (&with_null, DROPPED)]
    {
        let order = payment(read(settings().with_tenant("t1"), body, signature));
        assert_eq!(
            (order.order_id.as_str(), order.provider_ref.as_deref()),
            ("A-1001", Some("u-77"))
        );
        assert_eq!((order.amount, order.paid_amount), (Some(php("250")), Some(php("250"))));
        assert!(order.is_paid(php("250")));
    }
    let provider = settings().build().unwrap();
    let made = provider.diagnostics().unwrap().sign(&SignInput::new(BODY.as_bytes())).unwrap();
    assert_eq!(made.signature, KEPT);
    let acknowledgement = provider.acknowledgement();
    assert_eq!((acknowledgement.status().as_u16(), acknowledgement.body()), (200, "success"));
}

#[test]
fn only_the_status_decides_whatever_the_reason_says() {
    for (word, status) in [
        ("completed", Status::Succeeded),
        ("failed", Status::Failed),
        ("reject", Status::Failed),
        ("pending", Status::Unknown),
        ("COMPLETED", Status::Unknown),
    ] {
        let changes = json!({ "payment_status": word, "payment_fail_reason": "a=1&amount=2" });
        let order = payment(genuine(settings(), changes));
        assert_eq!((order.status, order.raw_status.as_str()), (status, word));
        let reason = (status == Status::Failed).then_some("a=1&amount=2");
        assert_eq!(order.failure_reason.as_deref(), reason);
    }
}

#[test]
fn expense_is_a_payout_and_a_new_type_moves_no_money() {
    let of = |word| genuine(settings(), json!({ "transaction_type": word })).unwrap();
    assert!(matches!(of("expense"), Event::Payout(order) if order.status == Status::Succeeded));
    assert!(matches!(of("refund"), Event::Other(notice) if notice.topic == "refund"));
}

#[test]
fn final_amount_is_what_was_paid_unless_it_is_set_to_be_net() {
    for less in ["90.00", "0"] {
        let order = payment(genuine(settings(), json!({ "final_amount": less })));
        assert_eq!((order.paid_amount, order.is_paid(php("250"))), (Some(php(less)), false));
    }
    let net = settings().with_final_amount_is_net(true);
    let order = payment(genuine(net, json!({ "final_amount": "245.00" })));
    assert_eq!((order.paid_amount, order.net_amount), (None, Some(php("245"))));
    assert_eq!(payment(genuine(settings(), json!({ "final_amount": "" }))).paid_amount, None);
}

#[test]
fn numbers_and_unknown_fields_are_signed_as_received_and_zero_is_not_empty() {
    let text = "amount=0.10&currency=USD&merchant_order_id=A/é😀&merchant_uid=m-42&n=0&\
                order_uid=9007199254740993&payment_status=completed&s=0&transaction_type=income";
    let body = r#"{
        "transaction_type": "income", "merchant_uid": "m-42", "amount": 0.10, "currency": "USD",
        "merchant_order_id": "A\/\u00e9\ud83d\ude00", "order_uid": 9007199254740993,
        "payment_status": "completed", "n": 0, "s": "0", "e": ""
    }"#;
    let order = payment(read(settings(), body, &hmac(SECRET, text)));
    assert_eq!((order.order_id.as_str(), order.amount), ("A/é😀", "0.1 USD".parse().ok()));
    assert_eq!(order.provider_ref.as_deref(), Some("9007199254740993"));
    for other in [text.replace("0.10", "0.1"), text.replace("&n=0", ""), text.replace("&s=0", "")] {
        assert!(read(settings(), body, &hmac(SECRET, &other)).is_err(), "{other}");
    }
}

#[test]
fn signature_key_is_never_the_key_and_never_shown() {
    let forged = body(json!({ "signature_key": "forgers-key" }));
    let error = read(settings(), forged.to_string(), &sign("forgers-key", &forged, true));
    let error = error.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);

    let event = genuine(settings(), json!({ "signature_key": SECRET })).unwrap();
    let json = serde_json::to_string(&event).unwrap();
    let shown = format!("{event:?} {json} {error:?} {:?} {:?}", settings(), settings().build());
    assert!(!shown.contains(SECRET) && !shown.contains("forgers-key"), "{shown}");
}

#[test]
fn forgeries_and_other_merchants_are_unverified() {
    let provider = settings().build().unwrap();
    let unsigned =
        provider.read_callback(&CallbackRequest::new(&Default::default(), BODY.as_ref()));
    for error in [
        unsigned.unwrap_err(),
        read(settings(), BODY, "").unwrap_err(),
        read(settings(), BODY, &KEPT[..62]).unwrap_err(),
        read(settings(), BODY, &KEPT.to_uppercase()).unwrap_err(),
        read(settings(), BODY, &hmac(SECRET, BODY)).unwrap_err(),
        read(settings().with_tenant("t2"), BODY, KEPT).unwrap_err(),
        genuine(settings().with_tenant("t1"), json!({ "tenant": null })).unwrap_err(),
        genuine(settings(), json!({ "merchant_uid": "m-43" })).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::UnverifiedCallback, "{error}");
    }
}

#[test]
fn failure_reason_cannot_be_split_into_a_success() {
    let reason = "x&payment_status=completed&q=";
    let failed = body(json!({ "payment_status": "failed", "payment_fail_reason": reason }));
    let forged = body(json!({ "payment_fail_reason": "x", "q": "&payment_status=failed" }));
    let signature = sign(SECRET, &failed, true);
    assert_eq!(signature, sign(SECRET, &forged, true));
    assert_eq!(payment(read(settings(), failed.to_string(), &signature)).status, Status::Failed);
    let error = read(settings(), forged.to_string(), &signature).unwrap_err();
    assert_eq!((error.kind(), error.field()), (ErrorKind::InvalidCallback, Some("payment_status")));
}

#[test]
fn malformed_and_oversized_bodies_are_errors() {
    for (field, value) in [
        ("amount", "1e2"),
        ("amount", "-1"),
        ("amount", ""),
        ("final_amount", "1,000"),
        ("currency", "p"),
        ("payment_status", "completed&x=1"),
        ("merchant_order_id", ""),
        ("order_uid", ""),
        ("order_uid", "u-77&order_version=2"),
    ] {
        let error = genuine(settings(), json!({ field: value })).unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::InvalidCallback, Some(field)));
    }
    let more = |member: &str| BODY.replacen('{', &format!("{{{member},"), 1);
    for body in ["", "[]", &BODY[..50], &more(r#""amount":"250.00""#), &more(r#""a&b":"""#)] {
        assert_eq!(read(settings(), body, DROPPED).unwrap_err().kind(), ErrorKind::InvalidCallback);
    }
    let padded = format!("{BODY}{}", " ".repeat(256 * 1024));
    assert_eq!(read(settings(), padded, KEPT).unwrap_err().kind(), ErrorKind::CallbackTooLarge);
}

#[test]
fn raw_body_scheme_covers_the_exact_bytes_and_explain_points_to_it() {
    let (raw, signature) = (|| settings().with_scheme(Scheme::RawBody), hmac(SECRET, BODY));
    assert!(payment(read(raw(), BODY, &signature)).is_paid(php("250")));
    assert!(read(raw(), format!("{BODY} "), &signature).is_err());
    assert!(read(raw(), BODY, KEPT).is_err());

    let request = CallbackRequest::from_pairs([("Oc-Signature", &signature)], BODY.as_bytes());
    let explanation = settings().build().unwrap().diagnostics().unwrap().explain(&request).unwrap();
    assert!(!explanation.matches && explanation.mistake.unwrap().contains("raw-body"));
}

#[test]
fn any_secret_of_a_rotation_verifies() {
    assert!(read(Settings::new("m-42", ["newer", SECRET]), BODY, DROPPED).is_ok());
}

#[test]
fn bad_settings_are_named_and_a_secret_is_not_shown() {
    for (setting, words, settings) in [
        ("secret", "newline", Settings::new("m-42", "hush\n")),
        ("merchant_uid", "empty", Settings::new("", SECRET)),
        ("tenant", "white space", settings().with_tenant("t1 ")),
    ] {
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(setting)));
        assert!(error.message().contains(words) && !format!("{error:?}").contains("hush"));
    }
}

#[tokio::test]
async fn every_call_is_unsupported_as_the_capabilities_say() {
    let provider = settings().build().unwrap();
    assert_eq!(Vec::from_iter(provider.capabilities().iter()), [Capability::SignedCallbacks]);
    let request = PaymentRequest::new("A-1", php("1"), "gcash").unwrap();
    for error in [
        provider.create_payment(&request).await.unwrap_err(),
        provider.find_order(&OrderQuery::payout("W-1").unwrap()).await.unwrap_err(),
        provider.balances().await.unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn unset_fields_are_absent_however_they_are_spelt() {
    for nothing in unset("final_amount payment_fail_reason") {
        let order =
            payment(genuine(settings(), with(nothing, json!({ "payment_status": "failed" }))));
        assert_eq!((order.paid_amount, order.failure_reason), (None, None));
    }
}

#[test]
fn byte_order_mark_is_read_and_a_raw_signature_still_covers_it() {
    let (marked, raw) = (format!("\u{feff}\r\n{BODY}"), || settings().with_scheme(Scheme::RawBody));
    assert!(payment(read(settings(), &marked, KEPT)).is_paid(php("250")));
    assert!(payment(read(raw(), &marked, &hmac(SECRET, &marked))).is_paid(php("250")));
    let error = read(raw(), &marked, &hmac(SECRET, BODY)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
    assert!(error.message().contains("byte-order mark"), "{error}");
}

#[test]
fn body_that_is_not_json_in_utf_8_is_named() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| Vec::from_iter(BODY.encode_utf16().flat_map(bytes));
    for (body, words) in [
        (&b"\x1f\x8b\x08\0\0\0\0\0\x02\x03\xab\x56"[..], "compressed with gzip"),
        (b"\x78\x9c\xab\x56\x4a\x54", "compressed with deflate"),
        (b"\x28\xb5\x2f\xfd\x04\x58", "compressed with zstd"),
        (b"\x0b\x03\x80{\"a\":1}\x03", "brotli"),
        (&utf16(u16::to_le_bytes), "UTF-16"),
        (&[&b"\xfe\xff"[..], &utf16(u16::to_be_bytes)].concat(), "UTF-16"),
        (b"{\"a\":\"\xb2\xe2\"}", "another charset"),
        (b"\n<!doctype html><p>", "an HTML page"),
        (b"amount=250.00&currency=php", "a URL-encoded form"),
        (b" \r\n", "is empty"),
    ] {
        let error = read(settings(), body, KEPT).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidCallback);
        assert!(error.message().contains(words), "{error}");
    }
}
