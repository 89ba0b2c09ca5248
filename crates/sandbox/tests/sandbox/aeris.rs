use crate::merchant::{Merchant, reply, tampered};

const SALE: &str = r#","amount":8.20,"currency":"USD","cb_aev":"CLK9""#;

fn body(event: &str, rest: &str) -> String {
    format!(r#"{{"merchant_order_id":"A","event_id":"{event}"{rest}}}"#)
}

async fn report(m: &Merchant, path: &str, event: &str, rest: &str) -> u16 {
    reply(m.aeris_request(&format!("conversions{path}"), &body(event, rest))).await.0
}

fn standing(m: &Merchant) -> String {
    let sale = m.sandbox.sale("A").unwrap();
    format!("{} {} {}", sale.status, sale.net_amount, sale.refunded_amount)
}

#[tokio::test]
async fn refunds_count_once_for_each_event_id() {
    let m = Merchant::start().await;
    assert_eq!(report(&m, "", "paid", SALE).await, 200);
    for (event, amount) in [("r1", 2), ("r1", 2), ("r2", 3)] {
        assert_eq!(
            report(&m, "/partial", event, &format!(r#","refund_amount":{amount}"#)).await,
            200
        );
    }
    assert_eq!(report(&m, "/partial", "r3", r#","refund_amount":3.21"#).await, 422);
    assert_eq!(report(&m, "/cancel", "r1", "").await, 422);
    assert_eq!(standing(&m), "PARTIALLY_CANCELLED 3.20 5.00");
    assert_eq!(m.sandbox.sales()[0].click_id.as_deref(), Some("CLK9"));
}

#[tokio::test]
async fn a_closed_order_takes_a_repeat_but_no_new_money() {
    for (path, expected) in [("/cancel", "CANCELLED 0.00 8.20"), ("/decline", "DECLINED 0.00 0.00")]
    {
        let m = Merchant::start().await;
        assert_eq!(report(&m, path, "close", "").await, 422);
        report(&m, "", "paid", SALE).await;
        assert_eq!(report(&m, path, "close", "").await, 200);
        assert_eq!(report(&m, "", "paid", SALE).await, 200);
        assert_eq!(report(&m, "", "paid again", SALE).await, 422);
        assert_eq!(report(&m, "/partial", "refund", r#","refund_amount":0"#).await, 422);
        assert_eq!(standing(&m), expected);
    }
}

#[tokio::test]
async fn amounts_never_pass_through_a_float() {
    let m = Merchant::start().await;
    let sale = body("paid", r#","amount":123456789012345.6789,"currency":"USD""#);
    let text = m.aeris_request("conversions", &sale).send().await.unwrap().text().await.unwrap();
    assert!(text.contains(r#""net_amount":123456789012345.6789,"#), "{text}");
}

#[tokio::test]
async fn bad_data_is_422_and_bad_authentication_is_401() {
    let m = Merchant::start().await;
    for (from, to) in [("8.20", "-1"), ("8.20", "\"8.20\""), ("8.20", "null"), ("USD", "USDT")] {
        assert_eq!(report(&m, "", "paid", &SALE.replace(from, to)).await, 422, "{to}");
    }
    let altered = tampered(m.aeris_request("conversions", &body("paid", SALE)), "8.20", "8.2");
    assert_eq!(reply(altered).await.0, 401);
    m.sandbox.set_clock_offset(400).unwrap();
    assert_eq!(report(&m, "", "paid", SALE).await, 401);
    assert_eq!(m.sandbox.sales(), []);
}
