//! `sign` and `verify`. The signatures here are from `openssl dgst -sha256 -hmac SECRET`.

use payloom::sandbox::SignedCallback;
use serde_json::{Value, json};

use crate::shop::{Shop, money};

/// The body as editors and shells save it.
fn as_saved(body: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{feff}{body}\r\n");
    [
        format!("{body}\n").into(),
        format!("{body}\r\n").into(),
        format!("\u{feff}{body}").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ]
}

fn paid(provider: &str) -> SignedCallback {
    SignedCallback::payment(provider, "A-1", "100.50", "PHP").build().unwrap()
}

#[test]
fn signed_fields_are_the_same_however_the_body_was_saved() {
    let shop = Shop::new();
    let (body, signature) =
        (r#"{"b":"x","a":1}"#, "f01e5c4de5b6205e384c55438c68f060bc5b8438145bcadc282175253f145c17");
    for saved in as_saved(body) {
        assert_eq!(shop.pipe("sign wallets", saved).exits(0).stdout.trim_end(), signature);
    }
    shop.pipe("sign wallets --payout --explain", body)
        .prints("a=1&b=x&secret=")
        .prints("4692ecd827d70f7299515df0dede992c357417da191838992af943caa8296826")
        .hides("sandbox-wallets");
    for saved in as_saved(paid("wallets").body()) {
        shop.pipe("verify wallets", saved).exits(0).prints("A-1");
    }
}

#[test]
fn a_body_that_was_pasted_with_more_around_it_or_left_out_is_named() {
    let (shop, callback) = (Shop::new(), paid("wallets"));
    let fenced = format!("```json\r\n{}\r\n```\r\n", callback.body());
    shop.pipe("verify wallets", &fenced).exits(0).prints("A-1").says("Markdown code fence");
    shop.pipe("sign creators", &fenced).exits(0).says("Markdown code fence");
    let commented = format!("// from the log\n{}", callback.body());
    for (words, status) in [("sign wallets", 2), ("verify wallets", 1)] {
        shop.pipe(words, &commented).exits(status).says("begins with a comment");
        shop.run(words).exits(status).says("the body is empty");
    }
}

#[test]
fn signed_bytes_are_signed_as_given_and_what_saving_added_is_named() {
    let shop = Shop::new();
    let (sign, body) = ("sign creators --timestamp 1700000000", r#"{"a":1}"#);
    let signature = "2ac71b190cfdbd0a1a470d5ca2e2a1161be789829c2a36c3f95097714c7645e2";
    let clean = shop.pipe(&format!("{sign} --json"), body).exits(0).hides("note");
    assert_eq!(clean.objects(), [json!({ "signature": signature, "timestamp": 1_700_000_000 })]);
    shop.pipe(&format!("{sign} --explain"), format!("{body}\n"))
        .prints(r#"1700000000{"a":1}\n"#)
        .prints("a0739a6635ee9565d46d02e384e13cfde9c82797682eceb6982610784ca8b19a");
    let marks = ["ends with a newline", "CRLF", "byte-order mark", "UTF-16", "UTF-16"];
    for (saved, mark) in as_saved(body).into_iter().zip(marks) {
        shop.pipe(sign, saved).exits(0).says(mark).hides(signature);
    }
    shop.pipe(sign, "").exits(0).says("is empty");
    shop.pipe(sign, b"{\"a\":\"caf\xe9\"}").exits(0).says("not JSON in UTF-8");
}

#[test]
fn a_resaved_body_fails_a_signature_over_bytes_and_the_cause_is_named() {
    let shop = Shop::new();
    shop.configure("merchant_uid", "scheme = \"raw-body\"\nmerchant_uid");
    let callback = paid("oc");
    let signature = shop.pipe("sign oc", callback.body()).stdout;
    let verify = format!("verify oc -H Oc-Signature:{signature}");
    shop.pipe(&verify, callback.body()).exits(0);
    let marks = ["newline", "newline", "byte-order mark", "UTF-16", "UTF-16"];
    for (saved, mark) in as_saved(callback.body()).into_iter().zip(marks) {
        shop.pipe(&verify, &saved).exits(1).says(mark);
        shop.pipe(&format!("{verify} --explain"), &saved).exits(1).prints(mark);
    }
    let compact = r#"{"b":"say \"a b\" \\","a":1.50}"#;
    let indented = compact.replace(r#"","a":"#, "\",\n  \"a\": ");
    let signature =
        shop.pipe("sign oc", callback.body().replace('}', &format!(",{}", &compact[1..])));
    let shown = callback.body().replace('}', &format!(",\n  {}", &indented[1..]));
    let verify = format!("verify oc --explain -H Oc-Signature:{}", signature.stdout);
    shop.pipe(&verify, shown).exits(1).prints("laid out on several lines");
}

#[test]
fn explain_names_the_mistake_and_still_exits_1() {
    let shop = Shop::new();
    let mut body: Value = serde_json::from_str(paid("wallets").body()).unwrap();
    body["note"] = "".into();
    let without_empty = body["sign"].as_str().unwrap().to_owned();
    let sign = |words| shop.pipe(words, body.to_string()).stdout.trim_end().to_owned();
    let right = sign("sign wallets");
    for (signature, mistake) in [
        (sign("sign wallets --payout"), "the other secret"),
        (right.to_uppercase(), "upper-case hex"),
        (without_empty, "empty fields were dropped"),
        ("0".repeat(64), "none of the usual ones"),
    ] {
        body["sign"] = signature.into();
        let ran = shop.pipe("verify wallets --explain", body.to_string()).exits(1);
        ran.prints(mistake).prints("out_order_no=A-1").hides("sandbox-wallets").hides(&right);
    }
    let nulls_as_empty = body.to_string().replace(":null", r#":"""#);
    assert_ne!(nulls_as_empty, body.to_string());
    body["sign"] = shop.pipe("sign wallets", nulls_as_empty).stdout.trim_end().into();
    shop.pipe("verify wallets --explain", body.to_string()).exits(1).prints("were kept as empty");
    let ran = shop.pipe("verify wallets --explain --json", body.to_string()).exits(1);
    assert_eq!(ran.objects()[0]["explanation"]["matches"], false);
    assert_eq!(ran.error()["kind"], "unverified_callback");
    assert_eq!(shop.pipe("verify wallets --json", body.to_string()).exits(1).stdout, "");
}

#[test]
fn every_event_has_its_type_and_all_of_an_orders_fields() {
    let shop = Shop::new();
    let event = |callback: SignedCallback| {
        shop.pipe("verify wallets --json", callback.body()).exits(0).objects().remove(0)
    };
    let start = || SignedCallback::payment("wallets", "A-1", "100.50", "PHP").provider_ref("P-9");
    let payment = event(start().paid("90").build().unwrap());
    assert_eq!(payment["type"], "payment");
    assert_eq!(payment["paid_amount"], money("90.00", "PHP"));
    let refund = event(start().refund("R-1", "20").build().unwrap());
    for (field, value) in [
        ("type", json!("refund")),
        ("order_id", json!("A-1")),
        ("provider_ref", json!("P-9")),
        ("direction", json!("payment")),
        ("status", json!("succeeded")),
        ("amount", money("20.00", "PHP")),
        ("paid_amount", Value::Null),
        ("refund_ref", json!("R-1")),
    ] {
        assert_eq!(refund.get(field), Some(&value), "{field}");
    }
    assert!(payment.as_object().unwrap().keys().eq(refund.as_object().unwrap().keys()));
}

#[test]
fn an_unsigned_callback_gets_the_status_that_a_query_gives() {
    let shop = Shop::new();
    let order = shop.json("pay exchange --order A-1 --amount 5 --currency CNY --method alipay");
    let claim = SignedCallback::payment("exchange", "A-1", "5", "CNY");
    let claim = claim.provider_ref(order[0]["provider_ref"].as_str().unwrap()).build().unwrap();
    let ran = shop.pipe("verify exchange --json --explain", claim.body()).exits(0);
    assert_eq!(ran.says("signs no callbacks").objects()[0]["status"], "pending");
}

#[test]
fn an_oversized_body_is_refused_with_the_limit() {
    Shop::new().pipe("verify wallets", vec![b' '; 1 << 20]).exits(1).says("256 KiB");
}
