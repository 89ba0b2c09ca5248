//! The exact bytes of each request, and what is refused before any is sent.

use payloom_core::{
    Capability, Currency, Customer, Direction, ErrorKind, OrderKey, Outcome, Payee,
    PaymentProvider, PaymentRequest, PayoutRequest, diagnostics::SignInput,
};
use payloom_openapi_pay::{Language, Overrides, ReceiptForm, TestResult};
use serde_json::{Value, json};
use wiremock::Request;

use crate::{account::*, server::*};

/// In `pairs` and `body`, `NONCE` stands for what differs each time. The signature comes last.
fn assert_exact(request: &Request, secret: &str, pairs: &str, body: &str) {
    let fields: Value = request.body_json().unwrap();
    let nonce = fields["nonce"].as_str().unwrap();
    let sign = signature(secret, &pairs.replace("NONCE", nonce));
    let body = body.replace("NONCE", nonce);
    let body = format!(r#"{},"sign":"{sign}"}}"#, body.strip_suffix('}').unwrap());
    assert_eq!(str::from_utf8(&request.body).unwrap(), body);
    assert_eq!(request.method, "POST");
    assert_eq!(request.headers["content-type"], "application/json");
    assert_eq!(request.headers["user-agent"], concat!("payloom/", env!("CARGO_PKG_VERSION")));
}

#[tokio::test]
async fn payment_is_sent_with_every_documented_field() {
    let (server, client) = gateway([ok(payment_data())]).await;
    let customer = Customer::new().with_name("Ana Cruz").with_email("a@x.example");
    let request = payment()
        .with_subject("Shirt \"L\" & cap")
        .with_return_url("https://shop.example/done")
        .with_customer(customer.with_phone("0917").with_ip([192, 0, 2, 4].into()))
        .with_extra("user_id", "u/é")
        .with_overrides(Overrides::new().with_remark(""));
    client.create_payment(&request).await.unwrap();

    assert_eq!(calls(&server).await, ["pay/create"]);
    let pairs = concat!(
        "amount=82000&api_key=key-77ab&client_ip=192.0.2.4&country=PH&currency=PHP&",
        r#"extra={"customer":{"email":"a@x.example","name":"Ana Cruz","phone":"0917"},"#,
        r#""user_id":"u/é"}&merchant_no=M1&nonce=NONCE&notify_url=https://shop.example/cb&"#,
        "out_order_no=A-1&pay_method=gcash&remark=&return_url=https://shop.example/done&",
        r#"subject=Shirt "L" & cap&timestamp=1767225600"#,
    );
    let body = concat!(
        r#"{"amount":82000,"api_key":"key-77ab","client_ip":"192.0.2.4","country":"PH","#,
        r#""currency":"PHP","extra":{"customer":{"email":"a@x.example","name":"Ana Cruz","#,
        r#""phone":"0917"},"user_id":"u/é"},"merchant_no":"M1","nonce":"NONCE","#,
        r#""notify_url":"https://shop.example/cb","out_order_no":"A-1","pay_method":"gcash","#,
        r#""remark":"","return_url":"https://shop.example/done","#,
        r#""subject":"Shirt \"L\" & cap","timestamp":1767225600}"#,
    );
    assert_exact(&sent(&server).await[0], PAY, pairs, body);
}

#[tokio::test]
async fn payout_is_signed_with_the_payout_secret_and_keeps_leading_zeros() {
    let (server, client) = gateway([ok(payout_data())]).await;
    let payee = Payee::new("0012345").with_name("Ana").with_bank_code("BDO").with_bank_name("B");
    let overrides = Overrides::new().with_country("id").with_notify_url("https://b.example/");
    let request = PayoutRequest::new("W-1", money("8.20 PHP"), "bank", payee).unwrap();
    client.create_payout(&request.with_overrides(overrides)).await.unwrap();

    assert_eq!(calls(&server).await, ["payout/create"]);
    let pairs = concat!(
        "account_name=Ana&account_no=0012345&amount=82000&api_key=key-77ab&bank_code=BDO&",
        "bank_name=B&country=ID&currency=PHP&merchant_no=M1&nonce=NONCE&",
        "notify_url=https://b.example/&out_payout_no=W-1&pay_method=bank&timestamp=1767225600",
    );
    let body = concat!(
        r#"{"account_name":"Ana","account_no":"0012345","amount":82000,"api_key":"key-77ab","#,
        r#""bank_code":"BDO","bank_name":"B","country":"ID","currency":"PHP","merchant_no":"M1","#,
        r#""nonce":"NONCE","notify_url":"https://b.example/","out_payout_no":"W-1","#,
        r#""pay_method":"bank","timestamp":1767225600}"#,
    );
    assert_exact(&sent(&server).await[0], PAYOUT, pairs, body);
}

#[tokio::test]
async fn raw_call_signs_empty_values_and_sorts_keys_as_javascript_does() {
    let (server, client) = gateway([ok(json!({ "n": 1 }))]).await;
    let fields = json!({
        "b": true, "e": "", "gone": null, "o": {}, "z": 0,
        "x": { "～": [null, "\n"], "😀": 1, "a": null },
    });
    let call = client.raw_call("/merchant/new", Direction::Payout, fields.as_object().unwrap());
    assert_eq!(call.await.unwrap(), json!({ "n": 1 }));

    assert_eq!(calls(&server).await, ["new"]);
    let pairs = concat!(
        "api_key=key-77ab&b=true&e=&merchant_no=M1&nonce=NONCE&o={}&timestamp=1767225600&",
        r#"x={"a":null,"😀":1,"～":[null,"\n"]}&z=0"#,
    );
    let body = concat!(
        r#"{"api_key":"key-77ab","b":true,"e":"","gone":null,"merchant_no":"M1","nonce":"NONCE","#,
        r#""o":{},"timestamp":1767225600,"x":{"a":null,"😀":1,"～":[null,"\n"]},"#,
        r#""z":0}"#,
    );
    assert_exact(&sent(&server).await[0], PAYOUT, pairs, body);
}

#[tokio::test]
async fn each_other_endpoint_has_its_path_fields_and_secret() {
    let (server, client) = gateway([refusal(200, 100_001)]).await;
    let (ours, theirs) = (OrderKey::OrderId("A"), OrderKey::ProviderRef("B"));
    let php = Currency::new("PHP").ok();
    let _ = client.pay_query(ours).await;
    let _ = client.pay_query(theirs).await;
    let _ = client.payout_query(ours).await;
    let _ = client.payout_query(theirs).await;
    let _ = client.banks("bank", Some("PH"), php).await;
    let _ = client.proof(ours).await;
    let _ = client.receipt(ours, ReceiptForm::Link, None).await;
    let _ = client.receipt(theirs, ReceiptForm::Inline, Some(Language::TraditionalChinese)).await;
    let _ = client.pay_methods(Some("PH")).await;
    let _ = client.countries().await;
    let _ = client.balance(php).await;
    let _ = client.balances().await;
    let _ = client.complete_test_payment(ours, TestResult::Success, Some(money("9 PHP"))).await;
    let _ = client.complete_test_payout(theirs, TestResult::Failed).await;

    #[rustfmt::skip]
    let expected = [
        ("pay/query", PAY, json!({ "out_order_no": "A" })),
        ("pay/query", PAY, json!({ "order_no": "B" })),
        ("payout/query", PAYOUT, json!({ "out_payout_no": "A" })),
        ("payout/query", PAYOUT, json!({ "payout_no": "B" })),
        ("payout/banks/query", PAYOUT, json!({ "pay_method": "bank", "country": "PH", "currency": "PHP" })),
        ("payout/proof/query", PAYOUT, json!({ "out_payout_no": "A" })),
        ("payout/receipt/query", PAYOUT, json!({ "out_payout_no": "A", "inline": 0 })),
        ("payout/receipt/query", PAYOUT, json!({ "payout_no": "B", "inline": 1, "lang": "zh-TW" })),
        ("pay-methods/query", PAY, json!({ "country": "PH" })),
        ("countries/query", PAY, json!({})),
        ("balance/query", PAY, json!({ "currency": "PHP" })),
        ("balance/query", PAY, json!({})),
        ("pay/test/complete", PAY, json!({ "out_order_no": "A", "result": "success", "actual_amount": 90000 })),
        ("payout/test/complete", PAYOUT, json!({ "payout_no": "B", "result": "failed" })),
    ];
    assert_eq!(calls(&server).await, expected.each_ref().map(|(path, ..)| *path));
    for (request, (_, secret, fields)) in sent(&server).await.iter().zip(expected) {
        let nonce = &request.body_json::<Value>().unwrap()["nonce"];
        let common =
            json!({ "merchant_no": "M1", "api_key": "key-77ab", "timestamp": NOW, "nonce": nonce });
        let mut body = signed(secret, with(fields, common));
        let sign = body.as_object_mut().unwrap().remove("sign").unwrap();
        body.sort_all_objects();
        let body = format!(r#"{},"sign":{sign}}}"#, body.to_string().strip_suffix('}').unwrap());
        assert_eq!(str::from_utf8(&request.body).unwrap(), body);
    }
}

#[tokio::test]
async fn base_url_keeps_its_path_with_or_without_a_slash() {
    let server = serve([ok(payment_data())]).await;
    for path in ["/proxy", "/proxy/"] {
        let client = settings(&format!("{}{path}", server.uri())).build().unwrap();
        client.create_payment(&payment()).await.unwrap();
    }
    assert_eq!(calls(&server).await, ["/proxy/merchant/pay/create"; 2]);
}

#[test]
fn amounts_at_both_limits_are_exact_and_a_token_needs_no_country() {
    for (amount, units) in [("0.0001", 1), ("1.2345", 12345), ("100000000000", 10_i64.pow(15))] {
        let request = PaymentRequest::new("A-1", money(&format!("{amount} USDT")), "trc20");
        let request = request.unwrap().with_overrides(Overrides::new().without_country());
        let body = offline().pay_create_body(&request).unwrap();
        let body: Value = serde_json::from_slice(&body).unwrap();
        assert_eq!((&body["amount"], body.get("country")), (&json!(units), None));
    }
}

#[tokio::test]
async fn bad_requests_are_refused_unsent_with_the_field_named() {
    let (server, client) = gateway([ok(payment_data())]).await;
    let of = |id, amount| PaymentRequest::new(id, money(amount), "gcash");
    let named = payment().with_customer(Customer::new().with_name("Ana"));
    let mut errors = vec![("amount", of("A-1", "-1 PHP").unwrap_err())];
    for (field, request) in [
        ("amount", of("A-1", "1.23456 PHP").unwrap()),
        ("amount", of("A-1", "100000000000.0001 PHP").unwrap()),
        ("order_id", of("A&status=success", "1 PHP").unwrap()),
        ("order_id", of("A&p=1", "1 PHP").unwrap()),
        ("extra.rate", payment().with_extra("rate", 0.5)),
        ("extra.ids[0]", payment().with_extra("ids", [1_u64 << 53])),
        ("extra.customer", named.clone().with_extra("customer", "Ana")),
        ("extra.customer.name", named.with_extra("customer", json!({ "name": "Bo" }))),
        ("country", payment().with_overrides(Overrides::new().with_country("PHL"))),
        ("notify_url", payment().with_overrides(Overrides::new().with_notify_url("ftp://x"))),
    ] {
        errors.push((field, client.create_payment(&request).await.unwrap_err()));
    }
    errors.push(("method", client.banks("", None, None).await.unwrap_err()));
    errors.push(("order_id", client.pay_query(OrderKey::OrderId("")).await.unwrap_err()));
    let (key, less) = (OrderKey::OrderId("A"), Some(money("-1 PHP")));
    let completion = client.complete_test_payment(key, TestResult::Success, less).await;
    errors.push(("actual_amount", completion.unwrap_err()));
    for (field, fields) in [("sign", json!({ "sign": "x" })), ("a&b", json!({ "a&b": 1 }))] {
        let call = client.raw_call("x", Direction::Payment, fields.as_object().unwrap());
        errors.push((field, call.await.unwrap_err()));
    }

    for (field, error) in errors {
        let facts = (error.kind(), error.outcome(), error.field());
        assert_eq!(facts, (ErrorKind::InvalidRequest, Outcome::NotApplied, Some(field)), "{error}");
    }
    assert!(sent(&server).await.is_empty());
}

#[test]
fn bad_settings_are_named_and_a_secret_is_not_shown() {
    let url = "https://gateway.example";
    let new = payloom_openapi_pay::Settings::new;
    for (setting, settings) in [
        ("base_url", settings("http://gateway.example")),
        ("pay_secret", bare(url)),
        ("pay_secret", settings(url).with_pay_secret("hush\n")),
        ("payout_secret", settings(url).with_payout_secret(["fine", " hush"])),
        ("merchant_no", new(url, "M 1", "key").with_pay_secret(PAY)),
        ("api_key", new(url, "M1", "").with_pay_secret(PAY)),
        ("notify_url", settings(url).with_notify_url("shop.example/cb")),
        ("country", settings(url).with_country("Philippines")),
    ] {
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(setting)));
        assert!(!format!("{error:?}").contains("hush"));
    }
    let error = settings(url).with_pay_secret("hush\n").build().unwrap_err();
    assert!(error.to_string().contains("newline"), "{error}");
}

#[tokio::test]
async fn merchant_with_one_secret_has_only_that_side() {
    let server = serve([ok(payment_data())]).await;
    let client = bare(&server.uri()).with_payout_secret(PAYOUT).build().unwrap();
    let has = |capability| client.capabilities().has(capability);
    assert!(has(Capability::Payouts) && !has(Capability::Payments) && !has(Capability::Balances));

    let error = client.create_payment(&payment()).await.unwrap_err();
    assert_eq!((error.kind(), error.field()), (ErrorKind::Unsupported, Some("pay_secret")));
    let error = client.create_payout(&payout()).await.unwrap_err();
    assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some("notify_url")));
    assert!(sent(&server).await.is_empty());
}

#[test]
fn sign_tool_signs_a_body_as_given() {
    let client = offline();
    let mut input = SignInput::new(br#"{"b":"","sign":"old","a":0,"c":null}"#);
    input.payout = true;
    let made = client.diagnostics().unwrap().sign(&input).unwrap();
    assert_eq!(made.signature, signature(PAYOUT, "a=0&b="));
    assert_eq!(made.signed_text, "a=0&b=&secret=<secret>");
}

#[test]
fn customers_address_is_written_as_usual() {
    for ip in ["0.9.10.99", "100.101.200.255", "2001:db8::7"] {
        let request = payment().with_customer(Customer::new().with_ip(ip.parse().unwrap()));
        let body = offline().pay_create_body(&request).unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&body).unwrap()["client_ip"], ip);
    }
}
