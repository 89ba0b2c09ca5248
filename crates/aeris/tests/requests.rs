//! The exact bytes of each request, and what is refused before any is sent.
//!
//! The pasted signatures and event ids were made with Python's `hmac` and `hashlib`.

use payloom_aeris::Settings;
use payloom_core::{
    Attribution, AttributionEvent, AttributionSink, ErrorKind, Item, Outcome,
    diagnostics::SignInput,
};
use wiremock::Request;

use crate::{account::*, server::*};

fn assert_exact(request: &Request, path: &str, body: &str) {
    assert_eq!(request.method, "POST");
    assert_eq!(request.url.path(), format!("/api/v1/direct/{path}"));
    assert_eq!(str::from_utf8(&request.body).unwrap(), body);
    assert_eq!(request.headers["content-type"], "application/json");
    assert_eq!(request.headers["x-merchant-key"], "key-77ab");
    assert_eq!(request.headers["x-signature-timestamp"], "1767225600");
    assert_eq!(request.headers["x-signature"], signature("1767225600", body.as_bytes()));
}

#[tokio::test]
async fn four_calls_are_sent_with_stable_event_ids() {
    let (server, client) = aeris([confirmed()]).await;
    let referral = Attribution::new()
        .with_click_id("ABC123")
        .with_product_name("Blouse")
        .with_item(Item::new("sku-7", "Blouse", money("24950 KRW"), 2))
        .with_sub_id("s-1");
    client.paid("A-1001", money("49900 KRW"), referral).await.unwrap();
    client.refunded("A-1001", "R-1", money("10000 KRW")).await.unwrap();
    client.refunded("A-1001", "R-2", money("10000 KRW")).await.unwrap();
    client.cancelled("A-1001").await.unwrap();
    client.declined("A-1001", Some("own \"ads\"")).await.unwrap();
    client.declined("A-1001", None).await.unwrap();

    let paid = concat!(
        r#","amount":49900,"currency":"KRW","cb_aev":"ABC123","product_name":"Blouse","#,
        r#""items":[{"item_id":"sku-7","name":"Blouse","price":24950,"quantity":2}],"#,
        r#""sub_id":"s-1""#,
    );
    let expected = [
        ("conversions", "68acad0b102131437616d51a7386d124", paid),
        ("conversions/partial", "4a5fbdfe9da93ec442d1635923388bc4", r#","refund_amount":10000"#),
        ("conversions/partial", "dd42ba872c8f9f0a4344fd27008f027c", r#","refund_amount":10000"#),
        ("conversions/cancel", "b6d05575c1551da39eed1d7e391df2cb", ""),
        ("conversions/decline", "2be08754461be0975a09328eee58b4dd", r#","reason":"own \"ads\"""#),
        ("conversions/decline", "2be08754461be0975a09328eee58b4dd", ""),
    ];
    let sent = sent(&server).await;
    assert_eq!(sent.len(), expected.len());
    for (request, (path, id, rest)) in sent.iter().zip(expected) {
        let body = format!(r#"{{"merchant_order_id":"A-1001","event_id":"{id}"{rest}}}"#);
        assert_exact(request, path, &body);
    }
}

#[tokio::test]
async fn signatures_match_the_known_answers() {
    let (server, client) = aeris([reply(200, state("CONFIRMED", 32000, 0))]).await;
    let referral = Attribution::new().with_click_id("CLK9").with_product_name("린넨 셔츠 / \"L\"");
    let paid = AttributionEvent::paid("A-1001", money("32000 KRW"), referral).unwrap();
    let cancel = AttributionEvent::cancelled("A-1001").unwrap();
    client.report(&paid.with_event_id("e-1").unwrap()).await.unwrap();
    client.report(&cancel.with_event_id("e-3").unwrap()).await.unwrap();

    let sent = sent(&server).await;
    let known = "c0c438763bf72f3e5cb38e77b69f4576bc2912f27071e1b7e43b75ad42dd91b8";
    assert_eq!(sent[0].headers["x-signature"], known);
    let known = "50e41a8484bafaf2edda2b4802d3358455ffd59b0b97645a52a6ae07172b3d61";
    assert_eq!(sent[1].headers["x-signature"], known);

    let body = br#"{"merchant_order_id":"A-1002","event_id":"e-2","amount":8.20,"currency":"USD"}"#;
    let made = client.diagnostics().unwrap().sign(&SignInput::new(body)).unwrap();
    assert_eq!(made.signature, "17180ee4dd18863da0c001195349ad57f097d3214ee4bbb91b3c663a6a1fc891");
}

#[tokio::test]
async fn amounts_are_exact_numbers_in_major_units() {
    for (amount, currency, written) in [
        ("8.20", "USD", "8.2"),
        ("2000", "JPY", "2000"),
        ("49900.00", "KRW", "49900"),
        ("0.00", "USD", "0"),
        ("90071992547409.93", "USD", "90071992547409.93"),
    ] {
        let (server, client) = aeris([reply(422, "")]).await;
        let amount = money(&format!("{amount} {currency}"));
        let event = AttributionEvent::paid("A", amount, Attribution::new()).unwrap();
        client.report(&event.with_event_id("e").unwrap()).await.unwrap_err();
        let rest = format!(r#""amount":{written},"currency":"{currency}""#);
        let body = format!(r#"{{"merchant_order_id":"A","event_id":"e",{rest}}}"#);
        assert_exact(&sent(&server).await[0], "conversions", &body);
    }
}

#[tokio::test]
async fn base_url_keeps_its_path_with_or_without_a_slash() {
    let server = serve([confirmed()]).await;
    for path in ["/proxy", "/proxy/"] {
        let client = settings(&format!("{}{path}", server.uri())).build().unwrap();
        client.report(&sale()).await.unwrap();
        assert_eq!(sent(&server).await.pop().unwrap().url.path(), "/proxy/conversions");
    }
}

#[tokio::test]
async fn bad_reports_are_refused_unsent_with_the_field_named() {
    let (server, client) = aeris([confirmed()]).await;
    let none = Attribution::new;
    let foreign = none().with_item(Item::new("sku", "Hat", money("1 USD"), 1));
    for (field, result) in [
        ("currency", client.paid("A", money("1 USDT"), none()).await),
        ("currency", client.paid("A", money("1 US1"), none()).await),
        ("currency", client.refunded("A", "R", money("1 USDT")).await),
        ("amount", client.paid("A", money("-1 KRW"), none()).await),
        ("amount", client.refunded("A", "R", money("-1 KRW")).await),
        ("items.price", client.paid("A", money("1 KRW"), foreign).await),
        ("refund_id", client.refunded("A", "", money("1 KRW")).await),
        ("order_id", client.cancelled(" A").await),
    ] {
        let error = result.unwrap_err();
        let facts = (error.kind(), error.outcome(), error.field());
        assert_eq!(facts, (ErrorKind::InvalidRequest, Outcome::NotApplied, Some(field)), "{error}");
    }
    assert!(sent(&server).await.is_empty());
}

#[test]
fn bad_settings_are_named_and_a_secret_is_not_shown() {
    let url = "https://aeris.example";
    for (setting, words, settings) in [
        ("base_url", "https://", settings("http://aeris.example")),
        ("secret", "newline", Settings::new(url, "key", "hush\n")),
        ("api_key", "white space", Settings::new(url, "hush ", "secret")),
    ] {
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(setting)));
        assert!(error.message().contains(words) && !format!("{error:?}").contains("hush"));
    }
}
