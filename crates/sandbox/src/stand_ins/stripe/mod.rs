//! Stripe: Checkout Sessions and PaymentIntents, with capture, refunds and disputes.

mod changes;
mod controls;
mod creates;
mod idempotency;
mod money;
mod movements;
mod objects;
mod params;
mod payment;
mod reads;
mod refusal;
mod search;
mod webhooks;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use self::controls::ServerError;
use self::idempotency::Keys;
use self::objects::Kind;
use self::params::Params;
use self::payment::Payment;
use self::refusal::{Answer, Refusal};
use self::webhooks::API_VERSION;
use crate::StatementLine;
use crate::credentials::{CARDS_API_KEY, CARDS_WEBHOOK_SECRET};
use crate::error::{Error, Result};
use crate::model::callback::SignedCallback;
use crate::model::records::OrderState;
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Order, Profile, Reply, StandIn, Step, Value,
    json,
};

const CREATE_SESSION: &str = "POST v1/checkout/sessions";
const EXPIRE: &str = "POST v1/checkout/sessions/{id}/expire";
const CREATE_INTENT: &str = "POST v1/payment_intents";
const CAPTURE: &str = "POST v1/payment_intents/{id}/capture";
const CANCEL: &str = "POST v1/payment_intents/{id}/cancel";
const REFUND: &str = "POST v1/refunds";
const SEARCH: &str = "GET v1/payment_intents/search";
const BALANCE: &str = "GET v1/balance";
const ENDPOINTS: &[&str] = &[
    CREATE_SESSION,
    EXPIRE,
    CREATE_INTENT,
    CAPTURE,
    CANCEL,
    REFUND,
    SEARCH,
    BALANCE,
    "GET v1/checkout/sessions",
    "GET v1/checkout/sessions/{id}",
    "GET v1/payment_intents",
    "GET v1/payment_intents/{id}",
    "GET v1/charges/{id}",
    "GET v1/refunds",
    "GET v1/refunds/{id}",
    "GET v1/disputes",
    "GET v1/disputes/{id}",
    "GET v1/balance_transactions",
    "GET v1/balance_transactions/{id}",
];

#[derive(Debug, Default)]
pub(crate) struct Server {
    keys: Keys,
    refunds_wait: bool,
    search_lag: u32,
    second_secret: Option<String>,
    server_error: Option<ServerError>,
}

impl Server {
    /// Runs a POST at most once for its idempotency key.
    fn post(&mut self, account: &mut Account<'_>, call: &Call) -> Answer<Reply> {
        if call.is_json() {
            return Err(Refusal::request(400, "The body must be a form, and not JSON."));
        }
        let (key, now) = (call.header("idempotency-key"), account.now());
        let request = (call.target().to_owned(), Params::of(call));
        if let Some(key) = key
            && let Some(reply) = self.keys.replay(key, &request, now)?
        {
            return Ok(reply);
        }
        let reply = match self.server_error.take() {
            Some(ServerError { after_applying }) => {
                let _never_told = after_applying.then(|| self.run(account, call));
                let refusal = Refusal::request(500, "Something went wrong on our side.");
                refusal
                    .with("type", "api_error")
                    .reply()
                    .with_header("stripe-should-retry", "false")
            }
            None => match self.run(account, call) {
                Ok(object) => Reply::json(200, &object),
                Err(refusal) if refusal.is_kept => refusal.reply(),
                Err(refusal) => return Err(refusal),
            },
        };
        if let Some(key) = key {
            self.keys.keep(key, request, now, &reply);
        }
        Ok(reply)
    }

    fn run(&self, account: &mut Account<'_>, call: &Call) -> Answer {
        let (id, params) = (call.parameter("id").unwrap_or_default(), Params::of(call));
        match call.endpoint() {
            CREATE_SESSION => creates::session(account, params),
            CREATE_INTENT => creates::intent(account, params),
            EXPIRE => changes::expire(account, id, params),
            CAPTURE => changes::capture(account, id, params),
            CANCEL => changes::cancel(account, id, params),
            REFUND if self.refunds_wait => changes::refund(account, OrderState::Pending, params),
            REFUND => changes::refund(account, OrderState::Succeeded, params),
            SEARCH => search::intents(account, self.search_lag, params),
            BALANCE => reads::balance(account, params),
            endpoint => {
                let kind = match endpoint.split('/').nth(1) {
                    Some("checkout") => Kind::Session,
                    Some("payment_intents") => Kind::Intent,
                    Some("charges") => Kind::Charge,
                    Some("refunds") => Kind::Refund,
                    Some("disputes") => Kind::Dispute,
                    _ => Kind::Line,
                };
                match id {
                    "" => reads::list(account, kind, &endpoint.replace("GET ", "/"), params),
                    id => reads::one(account, kind, id, params),
                }
            }
        }
    }
}

fn admit(call: &Call) -> Answer<()> {
    let basic = format!("Basic {}", STANDARD.encode(format!("{CARDS_API_KEY}:")));
    let given = call.header("authorization").unwrap_or_default();
    if given.strip_prefix("Bearer ") != Some(CARDS_API_KEY) && given != basic {
        return Err(Refusal::request(401, "The API key is missing, or is not valid."));
    }
    if call.header("stripe-version").is_some_and(|version| version != API_VERSION) {
        let message = format!("The sandbox plays only the API version {API_VERSION}.");
        return Err(Refusal::request(400, &message));
    }
    Ok(())
}

/// Releases each hold that the provider's clock has passed.
fn lapse_holds(account: &mut Account<'_>) -> Answer<()> {
    let now = account.now();
    let held = account.orders().filter(|order| order.state == OrderState::Authorized);
    let lapsed = held.filter(|order| Payment(order).hold_ends_at().is_some_and(|end| end <= now));
    for order in lapsed.cloned().collect::<Vec<_>>() {
        account.step(&order, Step::Expire)?;
    }
    Ok(())
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        use Capability::*;
        Profile {
            endpoints: ENDPOINTS,
            payment_endpoint: Some(CREATE_SESSION),
            payment_prefix: payment::SESSION,
            refund_prefix: "re_",
            whole_currencies: money::WHOLE,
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
            settings: &["refunds", "second_secret", "search_lag"],
            actions: &["forget_keys", "server_error", "other_mode_event", "foreign_payment"],
            ..Profile::new("cards", "stripe")
        }
    }

    fn config(&self, base_url: &str, _: &str) -> Vec<(&'static str, Value)> {
        vec![
            ("base_url", base_url.into()),
            ("api_key", CARDS_API_KEY.into()),
            ("webhook_secret", CARDS_WEBHOOK_SECRET.into()),
            ("return_url", format!("{base_url}/").into()),
        ]
    }

    fn amend_statement(&self, order: &Order, lines: &mut Vec<StatementLine>) {
        Payment(order).amend_statement(lines);
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        let reply = admit(call).and_then(|()| {
            lapse_holds(account)?;
            match call.method() {
                "POST" => self.post(account, call),
                _ => Ok(Reply::json(200, &self.run(account, call)?)),
            }
        });
        let reply = reply.unwrap_or_else(|refusal| refusal.reply());
        let reply = reply.with_header("request-id", &account.next_number("req_"));
        reply.with_header("stripe-version", API_VERSION)
    }

    fn busy(&self, status: u16) -> Reply {
        let (code, message) = match status {
            409 => ("idempotency_key_in_use", "A request with this key is still running."),
            _ => ("rate_limit", "There were too many requests."),
        };
        Refusal::request(status, message).with("code", code).reply()
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        webhooks::write(event, self.second_secret.as_deref())
    }

    fn companions(&self, event: &Event) -> Vec<(&'static str, Value)> {
        webhooks::companions(event)
    }

    fn set(&mut self, _: &mut Account<'_>, key: &str, value: &str) -> Result<()> {
        let refuse = |takes| Error::invalid(format!("{key} is {takes}, not {value:?}"));
        match (key, value) {
            ("refunds", "pending" | "succeeded") => self.refunds_wait = value == "pending",
            ("refunds", _) => return Err(refuse("pending or succeeded")),
            ("second_secret", "") => self.second_secret = None,
            ("second_secret", _) if value.starts_with("whsec_") => {
                self.second_secret = Some(value.to_owned());
            }
            ("second_secret", _) => {
                return Err(Error::invalid("second_secret begins with whsec_, or is empty"));
            }
            _ => self.search_lag = value.parse().map_err(|_| refuse("a number of seconds"))?,
        }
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
            ("other_mode_event", Some(order)) => controls::other_mode_event(account, order, body)?,
            ("other_mode_event", None) => return Err(Error::invalid("name the order")),
            (_, Some(_)) => return Err(Error::invalid(format!("{action} is about no order"))),
            ("foreign_payment", None) => return controls::foreign_payment(account, body),
            ("server_error", None) => self.server_error = Some(controls::read(body)?),
            _ => controls::read_nothing(body).map(|()| self.keys.forget())?,
        }
        Ok(json!({}))
    }
}
