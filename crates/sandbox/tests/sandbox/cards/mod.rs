//! The stand-in for Stripe, and a merchant who calls it.

mod disputes;
mod lists;
mod payments;
mod refunds;
mod requests;
mod webhooks;

use payloom_sandbox::credentials::CARDS_API_KEY;
use reqwest::{Method, RequestBuilder};
use serde_json::Value;

use crate::merchant::{Merchant, reply};

const MANUAL: &str = "&capture_method=manual";

/// The form that makes a session of 10.00 USD.
fn session_form(order_id: &str) -> String {
    format!(
        "mode=payment&success_url=http://127.0.0.1/done/{{CHECKOUT_SESSION_ID}}\
         &client_reference_id={order_id}&metadata[order_id]={order_id}\
         &line_items[0][quantity]=1&line_items[0][price_data][currency]=usd\
         &line_items[0][price_data][unit_amount]=1000\
         &line_items[0][price_data][product_data][name]=Tea"
    )
}

fn id(object: &Value) -> &str {
    object["id"].as_str().unwrap()
}

/// Checks the fields that `wanted` has, at any depth. A list must be as long as the one wanted.
#[track_caller]
fn has(found: &Value, wanted: Value) {
    fn fits(found: &Value, wanted: &Value) -> bool {
        match (found, wanted) {
            (Value::Object(found), Value::Object(wanted)) => {
                wanted.iter().all(|(key, one)| found.get(key).is_some_and(|own| fits(own, one)))
            }
            (Value::Array(found), Value::Array(wanted)) => {
                found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| fits(a, b))
            }
            _ => found == wanted,
        }
    }
    assert!(fits(found, &wanted), "wanted {wanted:#}\nfound {found:#}");
}

impl Merchant {
    fn cards(&self, method: Method, path: &str) -> RequestBuilder {
        let url = format!("{}/v1/{path}", self.sandbox.base_url("cards").unwrap());
        let request = self.http.request(method, url).bearer_auth(CARDS_API_KEY);
        request.header("stripe-version", "2026-05-27.dahlia")
    }

    fn form(&self, path: &str, form: &str) -> RequestBuilder {
        let request = self.cards(Method::POST, path).body(form.to_owned());
        request.header("content-type", "application/x-www-form-urlencoded")
    }

    async fn get(&self, path: &str) -> Value {
        let (status, body) = reply(self.cards(Method::GET, path)).await;
        assert_eq!(status, 200, "{path}: {body}");
        body
    }

    async fn send(&self, path: &str, form: &str) -> Value {
        let (status, body) = reply(self.form(path, form)).await;
        assert_eq!(status, 200, "{path}: {body}");
        body
    }

    /// The error of a POST that is answered with 400.
    async fn refused(&self, path: &str, form: &str) -> Value {
        let (status, mut body) = reply(self.form(path, form)).await;
        assert_eq!(status, 400, "{path} {form}: {body}");
        body["error"].take()
    }

    async fn session(&self, order_id: &str) -> String {
        id(&self.send("checkout/sessions", &session_form(order_id)).await).to_owned()
    }

    /// Makes an intent of 10.00 USD, and returns its id.
    async fn intent(&self, order_id: &str, more: &str) -> String {
        let form = format!("amount=1000&currency=usd&metadata[order_id]={order_id}{more}");
        id(&self.send("payment_intents", &form).await).to_owned()
    }

    async fn paid_intent(&self, order_id: &str, more: &str) -> String {
        let intent = self.intent(order_id, more).await;
        self.sandbox.payment("cards", order_id).settle().unwrap();
        intent
    }

    /// The events that came since this was last asked.
    async fn events(&self) -> Vec<Value> {
        let events = self.callbacks().await;
        self.shop.inbox.received.lock().unwrap().clear();
        events
    }

    async fn event_types(&self) -> Vec<Value> {
        self.events().await.into_iter().map(|mut event| event["type"].take()).collect()
    }

    /// The available cents.
    async fn dollars(&self) -> Value {
        self.get("balance").await["available"][0]["amount"].take()
    }
}
