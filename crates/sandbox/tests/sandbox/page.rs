use payloom_sandbox::OrderState;

use crate::merchant::{Merchant, with};

pub(crate) const HOSTILE_ID: &str = "\"><img src=x onerror=\"document.title='hit'\">";
pub(crate) const HOSTILE_SUBJECT: &str = "</dd><script>document.title='hit'</script> &amp; 茶";

/// Returns the payment link.
pub(crate) async fn hostile_payment(m: &Merchant) -> String {
    let body = with(m.payment(HOSTILE_ID), "subject", HOSTILE_SUBJECT);
    let created = m.wallets("pay/create", with(body, "return_url", "javascript:alert(1)")).await;
    created["data"]["pay_url"].as_str().unwrap().to_owned()
}

#[tokio::test]
async fn the_page_escapes_order_text_and_pays_only_on_a_post() {
    let m = Merchant::start().await;
    let link = hostile_payment(&m).await;
    let html = m.http.get(&link).send().await.unwrap().text().await.unwrap();
    assert!(html.contains("&lt;script&gt;") && html.contains("100.00 PHP"), "{html}");
    assert!(!["<script", "<img", "javascript:"].iter().any(|text| html.contains(text)), "{html}");

    let pay = format!("{link}/pay");
    assert_eq!(m.http.get(&pay).send().await.unwrap().status(), 405);
    assert_eq!(m.http.post(&pay).send().await.unwrap().status(), 200);
    assert_eq!(m.sandbox.orders()[0].state, OrderState::Succeeded);

    let again = m.http.post(&pay).send().await.unwrap();
    assert_eq!(again.status(), 409);
    assert!(!again.text().await.unwrap().contains("<img"));
    assert_eq!(m.callbacks().await.len(), 1);
    assert_eq!(m.http.get(format!("{link}0")).send().await.unwrap().status(), 404);
}
