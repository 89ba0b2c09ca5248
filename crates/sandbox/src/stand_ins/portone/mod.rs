//! PortOne V2: payments in the browser and by virtual account, with refunds and disputes.

mod calls;
mod objects;
mod webhooks;

use std::collections::HashMap;

use self::calls::{Answer, refusal};
use crate::StatementLine;
use crate::credentials::{
    KOREA_API_SECRET, KOREA_CHANNEL_KEY, KOREA_STORE_ID, KOREA_WEBHOOK_SECRET,
};
use crate::error::{Error, Result};
use crate::model::amount;
use crate::model::callback::SignedCallback;
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Order, Profile, Reply, StandIn, Timestamp,
    Value, json,
};

const PRE_REGISTER: &str = "POST payments/{id}/pre-register";
const INSTANT: &str = "POST payments/{id}/instant";
const CANCEL: &str = "POST payments/{id}/cancel";
const CLOSE: &str = "POST payments/{id}/virtual-account/close";
const PAYMENT: &str = "GET payments/{id}";
const EVENTS: &str = "GET payment-events-by-cursor";

const KEY_SECONDS: i64 = 3 * 60 * 60;

#[derive(Debug, Default)]
pub(crate) struct Server {
    /// Under each idempotency key: the request's path and body, its time and its reply.
    keys: HashMap<String, ((String, Value), Timestamp, Reply)>,
    refunds_wait: bool,
}

impl Server {
    /// Runs a call at most once for its idempotency key. A body is JSON however it is labelled.
    fn admit(&mut self, account: &mut Account<'_>, call: &Call) -> Answer<Reply> {
        let secret = call.header("authorization").and_then(|it| it.strip_prefix("PortOne "));
        if secret != Some(KOREA_API_SECRET) {
            return Err(refusal(401, "UNAUTHORIZED", "The API secret is missing or wrong."));
        }
        let mut query = call.query();
        let text = query.remove("requestBody").map_or(call.body().to_vec(), String::into_bytes);
        let body = if text.is_empty() { Ok(json!({})) } else { serde_json::from_slice(&text) };
        let body = body.map_err(|_| calls::invalid("The body is not JSON."))?;
        let store = query.get("storeId").map(String::as_str).or(body["storeId"].as_str());
        if store.is_some_and(|id| id != KOREA_STORE_ID) {
            return Err(refusal(403, "FORBIDDEN", "The secret is not for this store."));
        }
        let Some(key) = call.header("idempotency-key").filter(|_| call.method() == "POST") else {
            return Ok(self.run(account, call, &body));
        };
        let bare = key.strip_prefix('"').and_then(|key| key.strip_suffix('"'));
        if !bare.is_some_and(|key| (16..=256).contains(&key.len())) {
            return Err(calls::invalid("An idempotency key is 16 to 256 characters, in quotes."));
        }
        let (request, now) = ((call.target().to_owned(), body), account.now());
        match self.keys.get(key).filter(|kept| now.as_second() - kept.1.as_second() < KEY_SECONDS) {
            Some((first, _, reply)) if *first == request => Ok(reply.clone()),
            Some(_) => Err(calls::invalid("This idempotency key was used for another request.")),
            None => {
                let reply = self.run(account, call, &request.1);
                self.keys.insert(key.to_owned(), (request, now, reply.clone()));
                Ok(reply)
            }
        }
    }

    fn run(&self, account: &mut Account<'_>, call: &Call, body: &Value) -> Reply {
        let id = call.parameter("id").unwrap_or_default();
        let answer = match call.endpoint() {
            PRE_REGISTER => calls::pre_register(account, id, body),
            INSTANT => calls::issue(account, id, body),
            CANCEL => calls::refund(account, id, body, self.refunds_wait),
            CLOSE => calls::close(account, id),
            PAYMENT => calls::find(account, id).map(|order| objects::payment(&order)),
            _ => calls::events(account, body),
        };
        answer.map_or_else(|refusal| *refusal, |body| Reply::json(200, &body))
    }
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        use Capability::*;
        Profile {
            endpoints: &[PRE_REGISTER, INSTANT, CANCEL, CLOSE, PAYMENT, EVENTS],
            payment_endpoint: Some(PRE_REGISTER),
            payment_prefix: "tx-",
            refund_prefix: "cancellation-",
            currencies: &["USD", "KRW"],
            whole_currencies: objects::WHOLE,
            capabilities: &[
                Cancel,
                Escrow,
                Disputes,
                Chargebacks,
                RefundCallbacks,
                RefundStates,
                FinalEndings,
            ],
            callback_address: CallbackAddress::Console,
            callback_timeout: std::time::Duration::from_secs(30),
            retry_pauses: &[60, 240, 960, 3840, 15_360],
            settings: &["refunds"],
            actions: &["forget_keys", "open_window"],
            ..Profile::new("korea", "portone")
        }
    }

    fn config(&self, base_url: &str, _: &str) -> Vec<(&'static str, Value)> {
        vec![
            ("base_url", base_url.into()),
            ("mode", "test".into()),
            ("store_id", KOREA_STORE_ID.into()),
            ("channel_key", KOREA_CHANNEL_KEY.into()),
            ("api_secret", KOREA_API_SECRET.into()),
            ("webhook_secret", KOREA_WEBHOOK_SECRET.into()),
            ("return_url", format!("{base_url}/").into()),
            ("virtual_account", json!({ "bank": "KOOKMIN", "valid_hours": 24 })),
        ]
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        self.admit(account, call).unwrap_or_else(|refusal| *refusal)
    }

    fn busy(&self, status: u16) -> Reply {
        match status {
            409 => *refusal(409, "IDEMPOTENCY_OUTSTANDING_REQUEST", "It is still running."),
            _ => Reply::error_page(status),
        }
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        webhooks::write(event)
    }

    /// PortOne knows a payment by the merchant's id alone, and states no fees.
    fn amend_statement(&self, _: &Order, lines: &mut Vec<StatementLine>) {
        lines.iter_mut().for_each(|line| (line.provider_ref, line.fee) = (None, None));
    }

    fn set(&mut self, _: &mut Account<'_>, _: &str, value: &str) -> Result<()> {
        if !["pending", "succeeded"].contains(&value) {
            return Err(Error::invalid(format!("refunds is pending or succeeded, not {value:?}")));
        }
        self.refunds_wait = value == "pending";
        Ok(())
    }

    fn control(
        &mut self,
        account: &mut Account<'_>,
        action: &str,
        order: Option<&Order>,
        body: &Value,
    ) -> Result<Value> {
        match (action, order) {
            ("open_window", Some(order)) => open_window(account, order, body)?,
            ("open_window", None) => return Err(Error::invalid("name the order")),
            (_, Some(_)) => return Err(Error::invalid(format!("{action} is about no order"))),
            (_, None) => self.keys.clear(),
        }
        Ok(json!({}))
    }
}

/// The payer opens the payment window, perhaps with a coupon, or with parameters of their own.
fn open_window(account: &mut Account<'_>, order: &Order, body: &Value) -> Result<()> {
    let mut window = json!({});
    for (name, value) in body.as_object().into_iter().flatten() {
        window[name] = match (name.as_str(), value.as_str()) {
            ("total" | "discount", Some(text)) => {
                objects::units(amount::parse_positive(text, order.places)?, &order.currency).into()
            }
            ("channel", Some("TEST" | "LIVE")) => value.clone(),
            _ => {
                let takes = "the amounts total and discount as text, and a channel of TEST or LIVE";
                return Err(Error::invalid(format!("open_window takes {takes}")));
            }
        };
    }
    account.remember(order, "window", window)?;
    account.announce(order)
}
