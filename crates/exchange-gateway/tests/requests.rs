//! The exact bytes of each request, and what is refused before any is sent.
//!
//! The pasted signatures were made with Python's `hmac`, by the inferred rule.

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{
    Customer, ErrorKind, OrderKey, Outcome, Payee, PaymentProvider, PaymentRequest, PayoutRequest,
    diagnostics::SignInput, sign::Encoding,
};
use payloom_exchange_gateway::{Overrides, Settings};
use wiremock::Request;

use crate::{account::*, server::*};

const QUERY_SIGNATURE: &str = "0f0712d3a8b10acbdef043a641c6bf4252bb20a7117f5bd444e543b4cd9e38ba";

fn assert_exact(request: &Request, query: Option<&str>, body: &str) {
    let text = format!("10011767225600{}{body}", query.unwrap_or_default());
    let mac = Hmac::<sha2::Sha256>::new_from_slice(SECRET.as_bytes()).unwrap().chain_update(text);
    assert_eq!((request.url.query(), str::from_utf8(&request.body).unwrap()), (query, body));
    assert_eq!(request.headers["x-signature"], hex::encode(mac.finalize().into_bytes()));
    assert_eq!(request.headers["x-merchant-id"], "1001");
    assert_eq!(request.headers["x-timestamp"], "1767225600");
    assert_eq!(request.headers["content-type"], "application/json");
}

#[tokio::test]
async fn payment_is_sent_and_then_queried_for_its_link() {
    let (server, client) = gateway([ok(detail(3, 1))]).await;
    let request = payment().with_customer(Customer::new().with_name("张三")).with_extra("cart", 7);
    client.create_payment(&request).await.unwrap();

    assert_eq!(calls(&server).await, [MATCH, QUERY]);
    let sent = sent(&server).await;
    let body = concat!(
        r#"{"symbolid":104,"finance_no":"ch0","finance":{"html_field":{"userName":"张三"}},"#,
        r#""method":"api","out_orderno":"A-1001","amount":"8.20","attach_params":"{\"cart\":7}"}"#,
    );
    assert_exact(&sent[0], None, body);
    assert_exact(&sent[1], Some("out_orderno=A-1001"), "");
    assert_eq!(sent[1].headers["x-signature"], QUERY_SIGNATURE);
}

#[tokio::test]
async fn payout_to_a_card_matches_the_known_answer() {
    let (server, client) = gateway([missing(), sold()]).await;
    client.create_payout(&payout()).await.unwrap();

    assert_eq!(calls(&server).await, [QUERY, SELL]);
    let sent = sent(&server).await;
    let body = concat!(
        r#"{"symbolid":104,"finance":{"finance_no":"ch1","html_field":{"bank_no":"0012345","#,
        r#""bank_name":"银行卡","receiver":"测试"}},"method":"api","out_orderno":"W-1","#,
        r#""amount":"500.00"}"#,
    );
    assert_exact(&sent[0], Some("out_orderno=W-1"), "");
    assert_exact(&sent[1], None, body);
    let known = "cb682b65e52149b80996690fe692269e2e0ccf238d6317e2f4c7879ceeb8ff12";
    assert_eq!(sent[1].headers["x-signature"], known);
}

#[tokio::test]
async fn symbol_ids_and_overrides_reach_the_wire() {
    let server = serve([ok(detail(3, 1)), sold()]).await;
    let settings = settings(&server.uri()).with_payment_symbol_id(102).with_payout_symbol_id(105);
    let client = settings.build().unwrap();
    let payee = Payee::new("a@x.example").with_name("李");
    let to_alipay = PayoutRequest::new("W-1", money("0.01 CNY"), "alipay", payee).unwrap();
    let overrides = Overrides::new().with_channel("ch9").with_attach_params("a&b");
    client.match_order(&payment()).await.unwrap();
    client.sell_up(&to_alipay.with_overrides(overrides)).await.unwrap();

    let sent = sent(&server).await;
    let body = concat!(
        r#"{"symbolid":102,"finance_no":"ch0","finance":{"html_field":{}},"method":"api","#,
        r#""out_orderno":"A-1001","amount":"8.20"}"#,
    );
    assert_exact(&sent[0], None, body);
    let body = concat!(
        r#"{"symbolid":105,"finance":{"finance_no":"ch9","html_field":{"bank_no":"a@x.example","#,
        r#""bank_name":"支付宝","receiver":"李"}},"method":"api","out_orderno":"W-1","#,
        r#""amount":"0.01","attach_params":"a&b"}"#,
    );
    assert_exact(&sent[1], None, body);
}

#[tokio::test]
async fn query_is_sent_exactly_as_it_was_signed() {
    let (server, client) = gateway([missing()]).await;
    client.order_detail(OrderKey::OrderId("订单 1+1&x=~*'%7E")).await.unwrap();
    client.order_detail(OrderKey::ProviderRef("TE1")).await.unwrap();
    let sent = sent(&server).await;
    assert_exact(&sent[0], Some("out_orderno=%E8%AE%A2%E5%8D%95+1%2B1%26x%3D~%2A%27%257E"), "");
    assert_exact(&sent[1], Some("orderno=TE1"), "");
}

#[test]
fn query_of_two_parameters_is_sorted_to_match_the_known_answer() {
    let client = settings("http://127.0.0.1").build().unwrap();
    let mut input = SignInput::new(b"");
    input.query = Some("?out_orderno=订单%201%2B1%26x%3D~*&orderno=TE1");
    let made = client.diagnostics().unwrap().sign(&input).unwrap();
    let text = "10011767225600orderno=TE1&out_orderno=%E8%AE%A2%E5%8D%95+1%2B1%26x%3D~%2A";
    assert_eq!(made.signed_text, text);
    assert_eq!(made.signature, "e64b7bbe4982e9433d671ff85c45d5f04b57738ff851604e394ee6f22c9d0c02");
}

#[tokio::test]
async fn signature_is_written_in_the_chosen_encoding() {
    for (encoding, signature) in [
        (Encoding::HexUpper, QUERY_SIGNATURE.to_uppercase().as_str()),
        (Encoding::Base64, "DwcS06ixCsve8EOmQca/QlK7IKcRf1vUROVDtM2eOLo="),
    ] {
        let server = serve([missing()]).await;
        let client = settings(&server.uri()).with_signature_encoding(encoding).build().unwrap();
        client.find_order(&payment().query()).await.unwrap();
        assert_eq!(sent(&server).await[0].headers["x-signature"], signature);
    }
}

#[tokio::test]
async fn base_url_keeps_its_path_with_or_without_a_slash() {
    let server = serve([missing()]).await;
    for path in ["/proxy", "/proxy/"] {
        let client = settings(&format!("{}{path}", server.uri())).build().unwrap();
        client.find_order(&payment().query()).await.unwrap();
    }
    assert_eq!(calls(&server).await, ["GET /proxy/v1/exchange/order/detail"; 2]);
}

#[tokio::test]
async fn bad_requests_are_refused_unsent_with_the_field_named() {
    let (server, client) = gateway([missing()]).await;
    let pay = |amount, method| PaymentRequest::new("A-1", money(amount), method).unwrap();
    let send = |amount, method, payee| PayoutRequest::new("W-1", money(amount), method, payee);
    let payee = || Payee::new("1").with_name("李");
    let attached = payment().with_overrides(Overrides::new().with_attach_params("x"));
    let mut errors = vec![("amount", send("-1 CNY", "bank", payee()).unwrap_err())];
    for (field, request) in [
        ("amount", pay("1.234 CNY", "alipay")),
        ("currency", pay("1 USD", "alipay")),
        ("method", pay("1 CNY", "gcash")),
        ("channel", payment().with_overrides(Overrides::new().with_channel(""))),
        ("extra", attached.with_extra("k", 1)),
    ] {
        errors.push((field, client.create_payment(&request).await.unwrap_err()));
    }
    for (field, request) in [
        ("amount", send("1.23456 CNY", "bank", payee())),
        ("currency", send("1 USDT", "bank", payee())),
        ("method", send("1 CNY", "wechat", payee())),
        ("payee.name", send("1 CNY", "bank", Payee::new("1"))),
        ("payee.bank_code", send("1 CNY", "bank", payee().with_bank_code("ICBC"))),
        ("payee.bank_name", send("1 CNY", "bank", payee().with_bank_name("ICBC"))),
    ] {
        errors.push((field, client.create_payout(&request.unwrap()).await.unwrap_err()));
    }
    for (field, error) in errors {
        let facts = (error.kind(), error.outcome(), error.field());
        assert_eq!(facts, (ErrorKind::InvalidRequest, Outcome::NotApplied, Some(field)), "{error}");
    }
    assert_eq!(client.balances().await.unwrap_err().kind(), ErrorKind::Unsupported);
    assert!(sent(&server).await.is_empty());
}

#[test]
fn bad_settings_are_named_and_a_secret_is_not_shown() {
    let url = "https://exchange.example";
    for (setting, words, settings) in [
        ("base_url", "https://", settings("http://exchange.example")),
        ("secret", "newline", Settings::new(url, 1, "hush\n")),
        ("channels.bank", "finance_no", settings(url).with_channel("bank", " ch")),
        ("not_found_codes", "success", settings(url).with_not_found_codes([200])),
    ] {
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(setting)));
        assert!(error.message().contains(words) && !format!("{error:?}").contains("hush"));
    }
}
