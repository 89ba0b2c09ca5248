//! A third kind of gateway, for payouts: its replies echo the payee, and its refusals have codes.

use std::{sync::OnceLock, time::Duration};

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, Order, OrderQuery, Outcome, PaymentProvider, PayoutRequest, Result, Status,
    async_trait,
};
use payloom_testkit::{
    Call, Fixture, GatewayOrder, GatewayRequest, Message, Mismatch, Profile, check_provider,
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, Transport, reqwest};
use serde_json::{Value, json};

use crate::assert_caught;

const TOKEN: &str = "tok-6e20c9d4b1";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Flaw {
    None,
    RemembersThePayee,
    SendsAccountThroughFloat,
    IgnoresPayee,
    IgnoresPayeeInQueries,
    CallsCrashARefusal,
    DropsUnknownCodes,
    TakesUnknownCodeAsMissing,
    LimitsOnlyEachRead,
    CallsTimeoutAFailure,
}

struct Transfers(Flaw, Transport, OnceLock<String>);

impl std::fmt::Debug for Transfers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl Transfers {
    fn read(&self, reply: &Reply, account: Option<&str>) -> Result<Order> {
        let body: Value = reply.json()?;
        let text = |name: &str| body[name].as_str().unwrap_or_default();
        if let Some(code) = body["error"].as_str() {
            let kind = match (code, self.0) {
                ("missing", _) => ErrorKind::NotFound,
                ("no_funds", _) => ErrorKind::InsufficientBalance,
                ("crashed", Flaw::CallsCrashARefusal) => ErrorKind::Refused,
                ("crashed", _) => ErrorKind::Unavailable,
                (_, Flaw::DropsUnknownCodes) => return Err(Error::new(ErrorKind::Refused, "no")),
                (_, Flaw::TakesUnknownCodeAsMissing) => ErrorKind::NotFound,
                _ => ErrorKind::Refused,
            };
            return Err(Error::new(kind, "no").with_provider_code(code));
        }
        if self.0 != Flaw::IgnoresPayee && account.is_some_and(|ours| ours != text("to")) {
            return Err(Error::new(ErrorKind::InvalidReply, "the payout is to another account"));
        }
        let status = match text("state") {
            "queued" => Status::Pending,
            "sent" => Status::Succeeded,
            _ => Status::Unknown,
        };
        let mut order = Order::new(Direction::Payout, text("id"), status, text("state"));
        order.amount = Some(text("sum").parse()?);
        Ok(order)
    }

    async fn find(&self, query: &OrderQuery, account: Option<&str>) -> Result<Option<Order>> {
        let build = |_| Ok(Request::get("transfer").with_parameter("id", query.order_id()));
        let read = |reply: &Reply| match self.read(reply, account) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            order => query.check_reply(order?).map(Some),
        };
        self.1.call("query", Repeat::Safe, build, read).await
    }
}

#[async_trait]
impl PaymentProvider for Transfers {
    fn kind(&self) -> &'static str {
        "transfers"
    }

    fn capabilities(&self) -> Capabilities {
        [Capability::Payouts, Capability::FindOrder, Capability::RepeatableCreates]
            .into_iter()
            .collect()
    }

    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        let (account, query) = (request.payee().account(), request.query());
        let to = match self.0 {
            Flaw::RemembersThePayee => self.2.get_or_init(|| account.to_owned()).clone(),
            Flaw::SendsAccountThroughFloat => format!("{:013}", account.parse::<f64>().unwrap()),
            _ => account.to_owned(),
        };
        let form =
            [("id", request.order_id()), ("sum", &request.amount().to_string()), ("to", &to)];
        let build = |_| Request::post_form("transfer", &form).with_header("x-token", TOKEN);
        let read = |reply: &Reply| self.read(reply, Some(account));
        let create = self.1.call("payout", Repeat::SameOrder, build, read);
        let find =
            self.find(&query, Some(account).filter(|_| self.0 != Flaw::IgnoresPayeeInQueries));
        let result = self.1.create_order(create, find, |order| request.check_reply(order)).await;
        result.map_err(|error| match self.0 {
            Flaw::CallsTimeoutAFailure if error.message().contains("no reply came") => {
                error.with_outcome(Outcome::NotApplied)
            }
            _ => error,
        })
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        self.find(query, None).await
    }

    fn read_callback(&self, _: &CallbackRequest<'_>) -> Result<Callback> {
        Err(Error::unsupported(self.kind(), "callbacks"))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("")
    }
}

impl Flaw {
    fn provider(self, base_url: &str, http: HttpOptions) -> Result<Box<dyn PaymentProvider>> {
        let transport = Transport::new("transfers", base_url, http.with_max_attempts(1))?;
        Ok(Box::new(Transfers(self, transport, OnceLock::new())))
    }
}

impl Fixture for Flaw {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        self.provider(base_url, HttpOptions::new())
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        let mut http = HttpOptions::new().with_timeout(timeout);
        if *self == Flaw::LimitsOnlyEachRead {
            let client = reqwest::Client::builder().no_proxy().read_timeout(timeout * 8).build();
            http = http.with_client(client.unwrap()).with_timeout(Duration::from_secs(3600));
        }
        Some(self.provider(base_url, http))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.50 EUR", "bank")
            .with_statuses([("queued", Status::Pending), ("sent", Status::Succeeded)])
            .with_secret(TOKEN)
            .with_error_codes([
                ("no_funds", ErrorKind::InsufficientBalance, Outcome::NotApplied),
                ("crashed", ErrorKind::Unavailable, Outcome::Unknown),
            ])
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        if request.method() == "GET" {
            return Ok(Call::find(request.parameter("id")?));
        }
        let id = request.field("id")?;
        let call = Call::create(Direction::Payout, &id, request.field("sum")?.parse()?);
        Ok(call.with_idempotency_key(id).with_account(request.field("to")?))
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        let sum = order.amount.to_string();
        let (id, state) = (&order.order_id, &order.raw_status);
        Message::json(json!({ "id": id, "state": state, "sum": sum, "to": order.account }))
    }

    fn not_found(&self) -> Message {
        self.error_reply("missing", "")
    }

    fn refused(&self, words: &str) -> Message {
        self.error_reply("no_funds", words)
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        Message::json(json!({ "error": code, "text": words }))
    }
}

#[track_caller]
fn catches(flaw: Flaw, case: &str, seen: &str) {
    assert_caught(&check_provider(flaw), case, seen);
}

#[test]
fn the_unbroken_provider_passes_every_optional_case() {
    let report = check_provider(Flaw::None);
    report.assert_passed();
    assert_eq!(report.unchecked().count(), 0, "{report}");
}

#[test]
fn catches_paying_the_last_payee_again() {
    catches(Flaw::RemembersThePayee, "payee_is_sent_exactly", "it went to 0012345678905");
}

#[test]
fn catches_an_account_sent_as_a_number() {
    catches(
        Flaw::SendsAccountThroughFloat,
        "payee_is_sent_exactly",
        "to 6222021234567890123: it went",
    );
}

#[test]
fn catches_taking_another_payees_payout_as_ours() {
    let case = "reply_for_another_payee_is_an_error";
    catches(Flaw::IgnoresPayee, case, "answered with another payee: it gave Ok");
    catches(Flaw::IgnoresPayeeInQueries, case, "query has another payee: it gave Ok");
}

#[test]
fn catches_a_crash_taken_as_a_refusal() {
    let seen = "code crashed: it gave (Refused, NotApplied)";
    catches(Flaw::CallsCrashARefusal, "error_codes_keep_their_meaning", seen);
}

#[test]
fn catches_losing_an_unknown_code() {
    catches(Flaw::DropsUnknownCodes, "unknown_error_code_is_kept", "the code is not kept");
    catches(Flaw::TakesUnknownCodeAsMissing, "unknown_error_code_is_kept", "None");
}

#[test]
fn catches_a_limit_that_a_slow_reply_renews() {
    catches(Flaw::LimitsOnlyEachRead, "silent_gateway_times_out", "it still waited");
}

#[test]
fn catches_a_timeout_taken_as_a_failure() {
    catches(Flaw::CallsTimeoutAFailure, "silent_gateway_times_out", "is NotApplied");
}
