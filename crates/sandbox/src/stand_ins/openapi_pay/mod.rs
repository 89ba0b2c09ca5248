//! openapi-pay: one JSON envelope, signed inside the body, with a secret for each direction.

mod callbacks;
mod catalogue;
mod gate;
mod orders;
mod receipts;
mod sign;
mod wire;

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use self::gate::Gate;
use self::wire::{BASE_PATH, Refusal, secret};
use crate::behaviour::Behaviour;
use crate::credentials::{
    WALLETS_API_KEY, WALLETS_MERCHANT_NO, WALLETS_PAY_SECRET, WALLETS_PAYOUT_SECRET,
};
use crate::error::Error;
use crate::fields::{self, Fields, Invalid};
use crate::model::callback::SignedCallback;
use crate::model::records::Direction::{Payment, Payout};
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Order, Profile, Reply, StandIn,
};

const ENDPOINTS: &[&str] = &[
    "merchant/pay/create",
    "merchant/pay/query",
    "merchant/pay/test/complete",
    "merchant/payout/create",
    "merchant/payout/query",
    "merchant/payout/test/complete",
    "merchant/payout/banks/query",
    "merchant/payout/proof/query",
    "merchant/payout/receipt/query",
    "merchant/pay-methods/query",
    "merchant/groups/query",
    "merchant/countries/query",
    "merchant/balance/query",
    receipts::FILE,
    "version",
];

#[derive(Debug, Default)]
pub(crate) struct Server {
    behaviour: Behaviour,
    gate: Gate,
}

impl StandIn for Server {
    fn profile(&self) -> Profile {
        Profile {
            base_path: BASE_PATH,
            endpoints: ENDPOINTS,
            payment_endpoint: Some("merchant/pay/create"),
            payout_endpoint: Some("merchant/payout/create"),
            currencies: &["PHP", "CNY", "USDT"],
            method: "gcash",
            places: 4,
            capabilities: &[Capability::OtherAmounts, Capability::RefundCallbacks],
            callback_address: CallbackAddress::PerOrder,
            callback_timeout: Duration::from_secs(8),
            retry_pauses: callbacks::RETRY_PAUSES,
            settings: &[Behaviour::KEY],
            actions: &["reply_to_ticket"],
            ..Profile::new("wallets", "openapi-pay")
        }
    }

    fn config(&self, base_url: &str, callback_url: &str) -> Vec<(&'static str, Value)> {
        vec![
            ("base_url", base_url.into()),
            ("merchant_no", WALLETS_MERCHANT_NO.into()),
            ("api_key", WALLETS_API_KEY.into()),
            ("pay_secret", WALLETS_PAY_SECRET.into()),
            ("payout_secret", WALLETS_PAYOUT_SECRET.into()),
            ("notify_url", callback_url.into()),
            ("country", "PH".into()),
        ]
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        if call.header("user-agent").is_none_or(str::is_empty) {
            return Reply::error_page(403);
        }
        // The vendor has not published the newer server's number.
        let version = if self.behaviour == Behaviour::Newer { "1.3.0" } else { "1.2.0" };
        let ok = |data| Reply::json(200, &json!({ "code": 0, "message": "ok", "data": data }));
        match (call.method(), call.endpoint()) {
            ("GET", "version") => {
                Ok(ok(json!({ "major": "v1", "version": version, "base_path": BASE_PATH })))
            }
            ("GET", receipts::FILE) => receipts::download(account, call),
            ("POST", path) if path.starts_with("merchant/") => self.signed(account, call).map(ok),
            _ => Err(Refusal::http(405, "Wrong HTTP method")),
        }
        .unwrap_or_else(Refusal::into_reply)
        .with_header("x-api-version", version)
    }

    fn busy(&self, status: u16) -> Reply {
        let mut refusal = Refusal::http(status, "Try again later");
        if status == 429 {
            refusal.code = 100_108;
        }
        refusal.into_reply()
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        callbacks::callback(event)
    }

    fn is_acknowledgement(&self, status: u16, body: &str) -> bool {
        status == 200 && callbacks::is_acknowledgement(body)
    }

    fn set(&mut self, _: &mut Account<'_>, _: &str, value: &str) -> Result<(), Error> {
        self.behaviour = Behaviour::parse(value)?;
        Ok(())
    }

    fn control(
        &mut self,
        account: &mut Account<'_>,
        action: &str,
        order: Option<&Order>,
        body: &Value,
    ) -> Result<Value, Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Ticket {
            content: String,
        }
        let order = order.ok_or_else(|| Error::invalid(format!("{action} needs an order")))?;
        let Ticket { content } = Ticket::deserialize(body)
            .map_err(|error| Error::invalid(format!("the body is not valid: {error}")))?;
        let reply = json!({ "ticket_no": account.next_number("T"), "content": content });
        account.notify(order, None, "ticket", reply)?;
        Ok(json!({}))
    }
}

impl Server {
    fn signed(&mut self, account: &mut Account<'_>, call: &Call) -> Result<Value, Refusal> {
        if !call.is_json() {
            return Err(Invalid::field("Content-Type", "must be application/json").into());
        }
        let body = fields::parse(call.body()).map_err(|Invalid(why)| Refusal::http(400, &why))?;
        let body = Fields(&body);
        let path = call.endpoint().trim_start_matches("merchant/");
        let direction = if path.starts_with("payout/") { Payout } else { Payment };
        self.gate.admit(account, body, secret(direction))?;
        let newer = self.behaviour == Behaviour::Newer;
        match path {
            "pay/create" | "payout/create" => orders::create(account, body, direction, newer),
            "pay/query" | "payout/query" => orders::query(account, body, direction, newer),
            "pay/test/complete" | "payout/test/complete" => {
                orders::complete(account, body, direction)
            }
            "payout/banks/query" => catalogue::banks(body),
            "payout/proof/query" => receipts::proof(account, body),
            "payout/receipt/query" => receipts::receipt(account, body),
            "pay-methods/query" | "groups/query" => catalogue::methods(body, newer),
            "countries/query" => Ok(catalogue::countries()),
            "balance/query" => catalogue::balances(account, body),
            _ => Err(Refusal::http(404, "No such endpoint")),
        }
    }
}
