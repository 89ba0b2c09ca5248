//! openapi-pay: one JSON envelope, signed inside the body, with a secret for each direction.

mod callbacks;
mod catalogue;
mod gate;
mod newest;
mod orders;
mod precheck;
mod receipts;
mod sign;
mod tickets;
mod wire;

use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use self::gate::Gate;
use self::precheck::Precheck;
use self::tickets::Tickets;
use self::wire::{BASE_PATH, Refusal, secret};
use crate::StatementLine;
use crate::behaviour::Behaviour;
use crate::credentials::{
    WALLETS_API_KEY, WALLETS_MERCHANT_NO, WALLETS_PAY_SECRET, WALLETS_PAYOUT_SECRET,
};
use crate::error::Error;
use crate::fields::{self, Fields, Invalid};
use crate::model::callback::SignedCallback;
use crate::model::records::Direction::{Payment, Payout};
use crate::stand_in::{
    Account, Call, CallbackAddress, Capability, Event, Inquiry, Order, Profile, Reply, StandIn,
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
    "merchant/issue-ticket/create",
    "merchant/issue-ticket/query",
    receipts::FILE,
    "version",
];

#[derive(Debug, Clone, Copy, Default)]
enum Maintenance {
    #[default]
    Off,
    WriteOnly,
    Full,
}

impl Maintenance {
    fn stops(self, endpoint: &str) -> bool {
        match self {
            Self::Off => false,
            Self::WriteOnly => {
                ["/create", "/complete", "/proof/query"].iter().any(|end| endpoint.ends_with(end))
            }
            Self::Full => endpoint != "version",
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Server {
    behaviour: Behaviour,
    gate: Gate,
    maintenance: Maintenance,
    channel_refuses: bool,
    precheck: Precheck,
    tickets: Tickets,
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
            retry_pauses: callbacks::retry_pauses(self.is_newest()),
            settings: &[Behaviour::KEY, "channel", "maintenance", "precheck_url"],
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
        // The vendor has not published the later servers' numbers.
        let version = match self.behaviour {
            Behaviour::Older => "1.2.0",
            Behaviour::Newer => "1.3.0",
            Behaviour::Newest => "1.4.0",
        };
        let in_english = !self.is_newest()
            || ["x-lang", "accept-language"]
                .iter()
                .filter_map(|name| call.header(name))
                .any(|tag| tag.starts_with("en"));
        let refuse = |refusal: Refusal| match in_english {
            true => refusal.into_reply(),
            false => Refusal { message: "请求失败".to_owned(), ..refusal }.into_reply(),
        };
        let ok = |data| Reply::json(200, &json!({ "code": 0, "message": "ok", "data": data }));
        match (call.method(), call.endpoint()) {
            (_, endpoint) if self.maintenance.stops(endpoint) => {
                Ok(refuse(Refusal::new(100_107, "Under maintenance"))
                    .with_header("retry-after", "60"))
            }
            ("GET", "version") => {
                Ok(ok(json!({ "major": "v1", "version": version, "base_path": BASE_PATH })))
            }
            ("GET", receipts::FILE) => receipts::download(account, call),
            ("POST", path) if path.starts_with("merchant/") => self.signed(account, call).map(ok),
            _ => Err(Refusal::http(405, "Wrong HTTP method")),
        }
        .unwrap_or_else(refuse)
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
        callbacks::callback(event, self.is_newest())
    }

    fn amend_statement(&self, _: &Order, lines: &mut Vec<StatementLine>) {
        for line in lines {
            line.refund_id = line.refund_ref.as_deref().map(callbacks::refund_id);
        }
    }

    fn is_acknowledgement(&self, status: u16, body: &str) -> bool {
        status == 200 && callbacks::is_acknowledgement(body)
    }

    fn hear(&mut self, account: &mut Account<'_>, inquiry: &Inquiry, answer: Result<Reply, Error>) {
        self.precheck.hear(account, &inquiry.provider_ref, answer.ok());
    }

    fn set(&mut self, account: &mut Account<'_>, key: &str, value: &str) -> Result<(), Error> {
        let wrong = |values| Err(Error::invalid(format!("{key} is {values}, not {value:?}")));
        match (key, value) {
            ("channel", "working" | "refusing") => self.channel_refuses = value == "refusing",
            ("channel", _) => return wrong("working or refusing"),
            ("maintenance", "off") => self.maintenance = Maintenance::Off,
            ("maintenance", "write_only") => self.maintenance = Maintenance::WriteOnly,
            ("maintenance", "full") => self.maintenance = Maintenance::Full,
            ("maintenance", _) => return wrong("off, write_only or full"),
            ("precheck_url", "off") => self.precheck.url = None,
            ("precheck_url", url) => {
                account.check_address(url)?;
                self.precheck.url = Some(url.to_owned());
            }
            _ => self.behaviour = Behaviour::parse(value)?,
        }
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
        self.tickets.reply(account, order, &content)?;
        Ok(json!({}))
    }
}

impl Server {
    fn is_newest(&self) -> bool {
        self.behaviour == Behaviour::Newest
    }

    fn signed(&mut self, account: &mut Account<'_>, call: &Call) -> Result<Value, Refusal> {
        if !call.is_json() {
            return Err(Invalid::field("Content-Type", "must be application/json").into());
        }
        let body = fields::parse(call.body()).map_err(|Invalid(why)| Refusal::http(400, &why))?;
        let body = Fields(&body);
        let path = call.endpoint().trim_start_matches("merchant/");
        let direction = if path.starts_with("payout/") { Payout } else { Payment };
        let (behaviour, newest) = (self.behaviour, self.is_newest());
        self.gate.admit(account, body, secret(direction), newest)?;
        match path {
            "pay/create" => {
                orders::create(account, body, direction, behaviour, |account, order| {
                    if !self.channel_refuses {
                        return Ok(());
                    }
                    let reason = "The channel refused the order";
                    account.fail(order, reason).map_err(Invalid::from)?;
                    Err(Refusal::new(if newest { 300_415 } else { 100_000 }, reason))
                })
            }
            "payout/create" => {
                orders::create(account, body, direction, behaviour, |account, order| {
                    Ok(self.precheck.ask(account, order, body).map_err(Invalid::from)?)
                })
            }
            "issue-ticket/create" if newest => self.tickets.create(account, body),
            "issue-ticket/query" if newest => self.tickets.query(account, body),
            "pay/query" | "payout/query" => {
                orders::query(account, body, direction, behaviour != Behaviour::Older)
            }
            "pay/test/complete" | "payout/test/complete" => {
                orders::complete(account, body, direction, newest, &self.precheck)
            }
            "payout/banks/query" => catalogue::banks(body, newest),
            "payout/proof/query" => receipts::proof(account, body, newest),
            "payout/receipt/query" => receipts::receipt(account, body, newest),
            "pay-methods/query" | "groups/query" => catalogue::methods(body, behaviour),
            "countries/query" => Ok(catalogue::countries()),
            "balance/query" => catalogue::balances(account, body),
            _ => Err(Refusal::http(404, "No such endpoint")),
        }
    }
}
