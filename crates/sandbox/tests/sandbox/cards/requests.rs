use std::time::Duration;

use payloom_sandbox::{ErrorKind, Fault, Sandbox};
use reqwest::{Method, RequestBuilder};
use serde_json::{Value, json};

use super::{has, session_form};
use crate::merchant::{Merchant, reply};

const CREATE: &str = "amount=1000&currency=usd&metadata[order_id]=A";

/// The status, the body, and whether it is marked as a replay.
async fn keyed(request: RequestBuilder) -> (u16, Value, bool) {
    let response = request.header("idempotency-key", "key").send().await.unwrap();
    let is_replay = response.headers().get("idempotent-replayed").is_some_and(|is| is == "true");
    let status = response.status().as_u16();
    (status, serde_json::from_str(&response.text().await.unwrap()).unwrap(), is_replay)
}

#[tokio::test]
async fn a_repeat_gets_the_first_answer_and_not_the_present_status() {
    let m = Merchant::start().await;
    let (_, first, is_replay) = keyed(m.form("payment_intents", CREATE)).await;
    assert!(!is_replay);
    m.sandbox.payment("cards", "A").settle().unwrap();
    let respelled = "metadata%5Border_id%5D=A&currency=usd&amount=1000";
    assert_eq!(keyed(m.form("payment_intents", respelled)).await, (200, first, true));

    for (path, form) in [("payment_intents", "amount=1001&currency=usd"), ("refunds", CREATE)] {
        let (status, body, _) = keyed(m.form(path, form)).await;
        assert_eq!((status, &body["error"]["type"]), (400, &json!("idempotency_error")));
    }
    assert_eq!(m.sandbox.orders().len(), 1);
}

#[tokio::test]
async fn a_forgotten_key_acts_again() {
    let m = Merchant::start().await;
    let orders_after_a_repeat = async || {
        keyed(m.form("payment_intents", CREATE)).await;
        m.sandbox.orders().len()
    };
    assert_eq!(orders_after_a_repeat().await, 1);
    m.sandbox.control("cards", "forget_keys", &json!({})).unwrap();
    assert_eq!(orders_after_a_repeat().await, 2);
    m.sandbox.set_clock_offset(23 * 3600).unwrap();
    assert_eq!(orders_after_a_repeat().await, 2);
    m.sandbox.set_clock_offset(25 * 3600).unwrap();
    assert_eq!(orders_after_a_repeat().await, 3);
}

#[tokio::test]
async fn a_key_keeps_the_refusal_of_a_call_that_ran_and_not_of_bad_parameters() {
    let m = Merchant::start().await;
    let form = format!("payment_intent={}", m.intent("A", "").await);
    assert_eq!(keyed(m.form("refunds", &format!("{form}&colour=red"))).await.0, 400);
    let (_, unpaid, _) = keyed(m.form("refunds", &form)).await;
    assert_eq!(unpaid["error"]["type"], "invalid_request_error");
    m.sandbox.payment("cards", "A").settle().unwrap();
    assert_eq!(keyed(m.form("refunds", &form)).await, (400, unpaid, true));
}

#[tokio::test]
async fn a_key_keeps_a_server_error_though_the_work_was_done() {
    let m = Merchant::start().await;
    m.sandbox.control("cards", "server_error", &json!({ "after_applying": true })).unwrap();
    let (_, first, _) = keyed(m.form("payment_intents", CREATE)).await;
    assert_eq!(keyed(m.form("payment_intents", CREATE)).await, (500, first, true));
    assert_eq!(m.sandbox.orders().len(), 1);
}

#[tokio::test]
async fn a_lost_reply_and_a_repeat_make_one_refund() {
    let m = Merchant::start().await;
    let form = format!("payment_intent={}&amount=100", m.paid_intent("A", "").await);
    m.sandbox.inject("cards", Fault::lose_reply().on("refunds")).unwrap();
    m.get("refunds").await;
    let lost = m.form("refunds", &form).header("idempotency-key", "key").send().await;
    assert!(lost.unwrap_err().is_request());
    let (status, _, is_replay) = keyed(m.form("refunds", &form)).await;
    assert_eq!((status, is_replay, m.sandbox.refunds().len()), (200, true, 1));
    let count = |endpoint| m.sandbox.request_count("cards", endpoint).unwrap();
    assert_eq!([count("refunds"), count("GET refunds")], [2, 1]);
    for endpoint in ["checkout/sessions", "capture", "cancel", "expire", "payment_intents/{id}"] {
        assert_eq!(count(endpoint), 0);
    }
}

#[tokio::test]
async fn a_busy_answer_has_stripes_code_and_is_not_kept() {
    let m = Merchant::start().await;
    for (fault, wanted, code) in [
        (Fault::conflict(), 409, "idempotency_key_in_use"),
        (Fault::rate_limited(Duration::from_secs(1)), 429, "rate_limit"),
    ] {
        m.sandbox.inject("cards", fault).unwrap();
        let (status, body, _) = keyed(m.form("payment_intents", CREATE)).await;
        assert_eq!((status, &body["error"]["code"]), (wanted, &json!(code)));
    }
    assert_eq!(keyed(m.form("payment_intents", CREATE)).await.0, 200);
}

#[tokio::test]
async fn a_wrong_parameter_is_named_and_makes_nothing() {
    let m = Merchant::start().await;
    let long = |text: &str, length| text.repeat(length);
    for (more, wanted) in [
        ("colour=red".into(), json!({ "code": "parameter_unknown", "param": "colour" })),
        ("amount=49".into(), json!({ "code": "amount_too_small" })),
        (format!("amount={}", i64::MAX), json!({ "code": "amount_too_large" })),
        ("amount=10.00".into(), json!({ "param": "amount" })),
        ("currency=dollars".into(), json!({ "param": "currency" })),
        ("capture_method=later".into(), json!({ "param": "capture_method" })),
        ("return_url=http://127.0.0.1/".into(), json!({ "param": "return_url" })),
        ("metadata[a][b]=c".into(), json!({ "param": "metadata[a][b]" })),
        (format!("metadata[{}]=a", long("k", 41)), json!({ "param": "metadata" })),
        (format!("metadata[a]={}", long("v", 501)), json!({ "param": "metadata" })),
    ] {
        has(&m.refused("payment_intents", &format!("{CREATE}&{more}")).await, wanted);
    }
    assert_eq!(m.refused("payment_intents", "amount=100").await["code"], "parameter_missing");
    let nested = "line_items[0][price_data][colour]";
    for (form, param) in [
        (format!("{}&{nested}=red", session_form("A")), nested),
        (session_form(&long("A", 201)), "client_reference_id"),
    ] {
        assert_eq!(m.refused("checkout/sessions", &form).await["param"], param);
    }
    assert_eq!(m.sandbox.orders(), []);
}

#[tokio::test]
async fn a_wrong_key_is_a_401_and_an_unknown_id_a_404() {
    let m = Merchant::start().await;
    let url = format!("{}/v1/balance", m.sandbox.base_url("cards").unwrap());
    let response = m.http.get(url).bearer_auth("sk_test_wrong").send().await.unwrap();
    assert_eq!(response.status(), 401);
    assert!(response.headers().contains_key("request-id"));

    let (session, intent) = (m.session("A").await, m.intent("B", "").await);
    let untried = session.replace("cs_test_", "payment_intents/pi_");
    for path in [untried, format!("checkout/sessions/{intent}"), "refunds/re_%C3%A9".into()] {
        let (status, body) = reply(m.cards(Method::GET, &path)).await;
        assert_eq!((status, &body["error"]["code"]), (404, &json!("resource_missing")), "{path}");
    }
}

#[tokio::test]
async fn only_the_full_configuration_names_stripe() {
    let m = Merchant::start().await;
    assert!(!m.sandbox.config_toml(&m.shop.url).contains("stripe"));
    let full = m.sandbox.full_config_toml(&m.shop.url);
    assert!(full.starts_with(&m.sandbox.config_toml(&m.shop.url)), "{full}");
    let base_url = format!("base_url = \"{}\"\n", m.sandbox.url());
    let (_, cards) = full.split_once("[providers.cards]\ntype = \"stripe\"\n").unwrap();
    for line in [&base_url, "api_key = \"sk_test_", "webhook_secret = \"whsec_", "return_url = "] {
        assert!(cards.contains(line), "{cards}");
    }
    for (query, names_it) in [("", false), ("&full=true", true)] {
        let url = format!("{}/_sandbox/config?callback_base_url=x{query}", m.sandbox.url());
        let text = m.http.get(url).send().await.unwrap().text().await.unwrap();
        assert_eq!(text.contains("stripe"), names_it);
    }
}

#[tokio::test]
async fn a_wrong_setting_or_action_is_refused() {
    let sandbox = Sandbox::start().await.unwrap();
    for key in ["refunds", "second_secret", "search_lag"] {
        assert_eq!(sandbox.set("cards", key, "wrong").unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    for action in ["forget_keys", "server_error", "other_mode_event", "foreign_payment"] {
        let error = sandbox.control("cards", action, &json!({ "colour": "red" })).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
}
