//! A second kind of gateway: an access token, signed form replies, lookup by its own id alone, no
//! idempotency, and form callbacks whose signature is in the body and covers a fixed list of fields.

use std::collections::BTreeMap;

use hmac::{Hmac, KeyInit, Mac};
use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Direction, Error,
    ErrorKind, Event, Money, Order, OrderQuery, Outcome, PaymentProvider, PaymentRequest, Refund,
    Result, Secret, Status, async_trait,
    sign::{SignedText, Signer},
};
use payloom_testkit::{
    Call, Fixture, GatewayOrder, GatewayRefund, Message, Mismatch, Profile, Signing, check_provider,
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, Transport};
use sha2::Sha256;
use url::form_urlencoded;

use crate::assert_caught;

const SECRET: &str = "mac-08c4f7d1e9";
const ACCESS: &str = "acc-a61b5e3092";
const SIGNED: [&str; 5] = ["kind", "order", "txn", "sum", "result"];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Flaw {
    None,
    ReadsUnsignedField,
    CreditsRefunds,
    DropsCallbackAmount,
    RefusesNewCallbackFields,
    FailsOnMissingOrder,
    CallsEverythingUnknown,
    InvitesRepeat,
}

#[derive(Debug)]
struct Vouchers(Flaw, Transport, Signer);

type Form = BTreeMap<String, String>;

fn parse(body: &[u8]) -> Form {
    form_urlencoded::parse(body).into_owned().collect()
}

fn field<'a>(form: &'a Form, name: &str) -> &'a str {
    form.get(name).map_or("", String::as_str)
}

impl Vouchers {
    fn verified(&self, body: &[u8]) -> Result<Form> {
        let form = parse(body);
        let text = SIGNED.map(|name| field(&form, name)).join("\n");
        self.2.verify(&SignedText::concat(&[text.as_bytes()]), field(&form, "mac"))?;
        Ok(form)
    }

    async fn call(
        &self,
        path: &str,
        repeat: Repeat,
        form: &[(&str, &str)],
    ) -> Result<Option<Order>> {
        let login = |_| Request::get("login").with_header("x-secret", SECRET);
        let access: Secret =
            self.1.call("login", Repeat::Safe, login, |reply| reply.json()).await?;
        let build = |_| Request::post_form(path, form).with_header("x-access", access.expose("")?);
        let read = |reply: &Reply| {
            let form = self.verified(reply.body()).map_err(|_| reply.error())?;
            match field(&form, "kind") {
                "sale" => order(&form).map(Some),
                "none" if self.0 != Flaw::FailsOnMissingOrder => Ok(None),
                _ => Err(Error::new(ErrorKind::Refused, "refused")
                    .with_provider_message(field(&form, "result"))),
            }
        };
        self.1.call(path, repeat, build, read).await
    }
}

fn order(form: &Form) -> Result<Order> {
    let status = match field(form, "result") {
        "10" => Status::Pending,
        "20" => Status::Succeeded,
        _ => Status::Unknown,
    };
    let mut order =
        Order::new(Direction::Payment, field(form, "order"), status, field(form, "result"));
    order.provider_ref = Some(field(form, "txn").to_owned());
    order.amount = Some(field(form, "sum").parse()?);
    Ok(order)
}

#[async_trait]
impl PaymentProvider for Vouchers {
    fn kind(&self) -> &'static str {
        "vouchers"
    }

    fn capabilities(&self) -> Capabilities {
        [Capability::Payments, Capability::FindOrder, Capability::SignedCallbacks]
            .into_iter()
            .collect()
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let form = [("order", request.order_id()), ("sum", &request.amount().to_string())];
        let order =
            self.call("sell", Repeat::Never, &form).await.map_err(|error| match self.0 {
                Flaw::CallsEverythingUnknown => error.with_outcome(Outcome::Unknown),
                Flaw::InvitesRepeat => error.with_retryable(true),
                _ => error,
            })?;
        request.check_reply(order.ok_or_else(|| Error::new(ErrorKind::InvalidReply, "no order"))?)
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let txn = query.provider_ref().ok_or_else(|| Error::invalid_request("txn", "is needed"))?;
        let order = self.call("look", Repeat::Safe, &[("txn", txn)]).await?;
        order.map(|order| query.check_reply(order)).transpose()
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        let form = self.verified(request.body()?)?;
        let mut order = order(&form)?;
        if let ("refund", Some(amount)) = (field(&form, "kind"), order.amount)
            && self.0 != Flaw::CreditsRefunds
        {
            let mut refund =
                Refund::new(field(&form, "txn"), amount, order.status, order.raw_status);
            refund.order_id = Some(order.order_id);
            return Ok(Callback::Verified(Event::Refund(refund)));
        }
        match self.0 {
            Flaw::ReadsUnsignedField => order.next_steps.link = form.get("note").cloned(),
            Flaw::DropsCallbackAmount => order.amount = None,
            Flaw::RefusesNewCallbackFields if form.len() > SIGNED.len() + 2 => {
                return Err(Error::invalid_callback("body", "has a new field"));
            }
            _ => {}
        }
        Ok(Callback::Verified(order.into()))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("")
    }
}

fn message(kind: &str, order: &GatewayOrder) -> Message {
    Message::form(&[
        ("kind", kind),
        ("order", &order.order_id),
        ("txn", &order.provider_ref),
        ("sum", &order.amount.to_string()),
        ("result", &order.raw_status),
        ("note", "thanks"),
    ])
}

fn signed(message: Message, secret: &str) -> Message {
    let form = parse(message.body().as_bytes());
    let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    let mac = mac.chain_update(SIGNED.map(|name| field(&form, name)).join("\n")).finalize();
    let body = format!("{}&mac={}", message.body(), hex::encode(mac.into_bytes()));
    message.with_body(body)
}

impl Fixture for Flaw {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        let transport =
            Transport::new("vouchers", base_url, HttpOptions::new().with_max_attempts(1))?;
        Ok(Box::new(Vouchers(*self, transport, Signer::new("secret", &SECRET.into())?)))
    }

    fn profile(&self) -> Profile {
        Profile::new("5000 JPY", "voucher")
            .with_statuses([("10", Status::Pending), ("20", Status::Succeeded)])
            .with_secret(ACCESS)
            .with_callback_secret(SECRET)
            .with_unsigned_field("note")
            .with_acknowledgement(200, "")
    }

    fn recognise(&self, request: &payloom_testkit::GatewayRequest) -> Result<Call, Mismatch> {
        Ok(match request.path() {
            "/login" => Call::aside(Message::json(format!("{ACCESS:?}"))),
            _ if request.header("x-access")? != ACCESS => return Err("the token is wrong".into()),
            "/look" => Call::find_by_ref(request.field("txn")?),
            _ => {
                let amount: Money = request.field("sum")?.parse()?;
                Call::create(Direction::Payment, request.field("order")?, amount)
            }
        })
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        message("sale", order)
    }

    fn not_found(&self) -> Message {
        Message::form(&[("kind", "none")])
    }

    fn refused(&self, words: &str) -> Message {
        Message::form(&[("kind", "error"), ("result", words)])
    }

    fn sign_reply(&self, reply: Message) -> Message {
        signed(reply, SECRET)
    }

    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        (order.status != Status::Pending).then(|| message("sale", order))
    }

    fn refund_callback(&self, refund: &GatewayRefund) -> Option<Message> {
        let mut order = refund.order.clone();
        (order.amount, order.paid_amount) = (refund.amount, refund.amount);
        (refund.status == Status::Succeeded).then(|| message("refund", &order))
    }

    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        signed(callback, &signing.secret)
    }
}

#[track_caller]
fn catches(flaw: Flaw, case: &str, seen: &str) {
    assert_caught(&check_provider(flaw), case, seen);
}

#[test]
fn the_unbroken_provider_passes() {
    let report = check_provider(Flaw::None);
    report.assert_passed();
    assert_eq!(report.skipped().count(), 4, "{report}");
}

#[test]
fn catches_reading_an_unsigned_field() {
    catches(Flaw::ReadsUnsignedField, "altered_callback_is_refused", "with `note` altered");
}

#[test]
fn catches_crediting_a_refund() {
    catches(Flaw::CreditsRefunds, "refund_callback_is_not_a_payment", "gave Payment");
}

#[test]
fn catches_dropping_a_callbacks_amount() {
    catches(Flaw::DropsCallbackAmount, "genuine_callback_is_read_truly", "the order does not");
}

#[test]
fn catches_refusing_new_callback_fields() {
    catches(Flaw::RefusesNewCallbackFields, "callback_with_unknown_field_verifies", "a new field");
}

#[test]
fn catches_failing_on_a_missing_order() {
    catches(Flaw::FailsOnMissingOrder, "missing_order_is_none", "failed with Refused");
}

#[test]
fn catches_calling_everything_unknown() {
    let report = check_provider(Flaw::CallsEverythingUnknown);
    assert_caught(&report, "refusal_is_not_applied", "is Unknown");
    assert_caught(&report, "failure_to_connect_is_not_applied", "is Unknown");
}

#[test]
fn catches_inviting_a_second_payment() {
    catches(Flaw::InvitesRepeat, "lost_reply_does_not_move_money_twice", "is retryable");
}
