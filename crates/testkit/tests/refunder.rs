//! A provider that refunds, captures and cancels, with one flaw at a time.

use std::sync::atomic::{AtomicU64, Ordering};

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, CaptureRequest,
    Direction, Error, ErrorKind, Money, Order, OrderQuery, Outcome, PaymentProvider,
    PaymentRequest, Refund, RefundQuery, RefundRequest, Result, Status, async_trait,
};
use payloom_testkit::{
    Call, Fixture, GatewayOrder, GatewayRefund, GatewayRequest, Message, Mismatch, Profile,
    check_provider,
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, Transport};
use serde_json::{Value, json};

use crate::assert_caught;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    None,
    HidesRefunds,
    RefundsEverything,
    MakesFreshKeys,
    KeysByPayment,
    CallsLossFailure,
    SkipsReplyCheck,
    TakesPendingAsMade,
    TakesAnyErrorAsMissing,
    IgnoresManualCapture,
    CapturesEverything,
    BelievesAnyCapture,
    AssumesCancelled,
}

const STATUSES: [(&str, Status); 5] = [
    ("pending", Status::Pending),
    ("authorized", Status::Authorized),
    ("succeeded", Status::Succeeded),
    ("cancelled", Status::Cancelled),
    ("failed", Status::Failed),
];

#[derive(Debug)]
struct Tills(Transport, Flaw);

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn status(body: &Value) -> Status {
    STATUSES.iter().find(|it| it.0 == body["status"]).map_or(Status::Unknown, |it| it.1)
}

fn order(body: Value) -> Result<Order> {
    let mut order =
        Order::new(Direction::Payment, text(&body["order"]), status(&body), text(&body["status"]));
    order.amount = Some(text(&body["amount"]).parse()?);
    order.paid_amount = Some(text(&body["paid"]).parse()?);
    Ok(order)
}

impl Tills {
    /// `None` is the gateway's "no such thing".
    async fn call(&self, repeat: Repeat, body: Value) -> Result<Option<Value>> {
        let build = |_| Ok(Request::post_json("", body.to_string().into_bytes()));
        let read = |reply: &Reply| match reply.json::<Value>()? {
            body if body["missing"] == true => Ok(None),
            body if body["status"].is_string() => Ok(Some(body)),
            _ => Err(reply.error()),
        };
        self.0.call("call", repeat, build, read).await
    }

    async fn change(&self, body: Value) -> Result<Value> {
        Ok(self.call(Repeat::SameOrder, body).await?.unwrap_or_default())
    }

    fn refund(&self, body: Value) -> Result<Refund> {
        let status =
            if self.1 == Flaw::TakesPendingAsMade { Status::Succeeded } else { status(&body) };
        Ok(Refund::new(text(&body["ref"]), text(&body["amount"]).parse()?, status, ""))
    }
}

#[async_trait]
impl PaymentProvider for Tills {
    fn kind(&self) -> &'static str {
        "tills"
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        let refunds = (self.1 != Flaw::HidesRefunds).then_some(Refunds);
        [Payments, FindOrder, RepeatableCreates, Capture, Cancel]
            .into_iter()
            .chain(refunds)
            .collect()
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        let hold = request.manual_capture() && self.1 != Flaw::IgnoresManualCapture;
        let body = json!({ "do": "pay", "order": request.order_id(), "amount": request.amount().to_string(), "hold": hold });
        request.check_reply(order(self.change(body).await?)?)
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let found =
            self.call(Repeat::Safe, json!({ "do": "find", "order": query.order_id() })).await?;
        found.map(|body| query.check_reply(order(body)?)).transpose()
    }

    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        static FRESH: AtomicU64 = AtomicU64::new(0);
        let (payment, id) = (request.payment().order_id(), request.refund_id());
        let key = match self.1 {
            Flaw::MakesFreshKeys => FRESH.fetch_add(1, Ordering::Relaxed).to_string(),
            Flaw::KeysByPayment => payment.to_owned(),
            _ => id.to_owned(),
        };
        let all = request.payment_amount().filter(|_| self.1 == Flaw::RefundsEverything);
        let amount = all.unwrap_or(request.amount()).to_string();
        let body =
            json!({ "do": "refund", "order": payment, "id": id, "amount": amount, "key": key });
        match (self.change(body).await, self.1) {
            (Err(error), Flaw::CallsLossFailure) => Err(error.with_outcome(Outcome::NotApplied)),
            (reply, Flaw::SkipsReplyCheck) => self.refund(reply?),
            (reply, _) => request.check_reply(self.refund(reply?)?),
        }
    }

    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        match self.call(Repeat::Safe, json!({ "do": "find_refund", "id": query.refund_id() })).await
        {
            Err(_) if self.1 == Flaw::TakesAnyErrorAsMissing => Ok(None),
            found => found?.map(|body| self.refund(body)).transpose(),
        }
    }

    async fn capture_payment(&self, request: &CaptureRequest) -> Result<Order> {
        let amount = request
            .amount()
            .filter(|_| self.1 != Flaw::CapturesEverything)
            .map(|it| it.to_string());
        let body =
            json!({ "do": "capture", "order": request.payment().order_id(), "amount": amount });
        let error = match self.change(body).await {
            Ok(body) => return order(body),
            Err(error) => error,
        };
        match self.find_order(request.payment()).await? {
            Some(order) if self.1 == Flaw::BelievesAnyCapture || request.is_done(&order)? => {
                Ok(order)
            }
            _ => Err(error),
        }
    }

    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        match self.change(json!({ "do": "cancel", "order": query.order_id() })).await {
            Ok(body) => order(body),
            Err(_) if self.1 == Flaw::AssumesCancelled => {
                Ok(Order::new(Direction::Payment, query.order_id(), Status::Cancelled, "cancelled"))
            }
            Err(error) => {
                self.find_order(query).await?.filter(|it| it.status.is_final()).ok_or(error)
            }
        }
    }

    fn read_callback(&self, _: &CallbackRequest<'_>) -> Result<Callback> {
        Err(Error::new(ErrorKind::InvalidCallback, "it sends none"))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("")
    }
}

impl Fixture for Flaw {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        Ok(Box::new(Tills(Transport::new("tills", base_url, HttpOptions::new())?, *self)))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.50 EUR", "card").with_statuses(STATUSES).with_secret("never-sent-3f1c")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        let (order, id) = (request.field("order").unwrap_or_default(), request.field("id"));
        let amount = request.field("amount").and_then(|amount| Ok(amount.parse::<Money>()?));
        Ok(match request.field("do")?.as_str() {
            "pay" => Call::create(Direction::Payment, &order, amount?)
                .with_idempotency_key(order)
                .with_manual_capture(request.field("hold")? == "true"),
            "refund" => {
                Call::refund(order, id?, amount?).with_idempotency_key(request.field("key")?)
            }
            "find_refund" => Call::find_refund(id?),
            "capture" => Call::capture(order, amount.ok()),
            "cancel" => Call::cancel(order),
            _ => Call::find(order),
        })
    }

    fn created(&self, order: &GatewayOrder) -> Message {
        let (amount, paid) = (order.amount.to_string(), order.paid_amount.to_string());
        Message::json(
            json!({ "order": order.order_id, "status": order.raw_status, "amount": amount, "paid": paid }),
        )
    }

    fn refund(&self, refund: &GatewayRefund) -> Message {
        Message::json(
            json!({ "ref": refund.refund_ref, "status": refund.status, "amount": refund.amount.to_string() }),
        )
    }

    fn not_found(&self) -> Message {
        Message::json(json!({ "missing": true }))
    }

    fn refused(&self, words: &str) -> Message {
        Message::json(json!({ "error": words })).with_status(422)
    }
}

#[test]
fn the_unbroken_provider_passes_a_case_for_each_capability() {
    let report = check_provider(Flaw::None);
    report.assert_passed();
    for case in
        ["refund_is_found_truly", "capture_collects_what_was_asked", "cancel_tells_the_truth"]
    {
        assert!(report.passed().any(|name| name == case), "{report}");
    }
}

#[test]
fn each_flaw_is_caught() {
    let flaws = [
        (Flaw::HidesRefunds, "capabilities_tell_the_truth", "`Refunds` is not declared"),
        (Flaw::RefundsEverything, "refund_is_sent_exactly", "of 7319570000"),
        (Flaw::MakesFreshKeys, "repeated_refund_is_made_once", "made 2 refunds"),
        (Flaw::KeysByPayment, "repeated_refund_is_made_once", "no second refund"),
        (Flaw::CallsLossFailure, "lost_reply_does_not_refund_twice", "is NotApplied"),
        (Flaw::SkipsReplyCheck, "lost_reply_does_not_refund_twice", "has another amount"),
        (Flaw::TakesPendingAsMade, "refund_is_found_truly", "has a pending refund"),
        (Flaw::TakesAnyErrorAsMissing, "refund_is_found_truly", "it gave Ok(None)"),
        (Flaw::IgnoresManualCapture, "manual_capture_is_asked_for", "got the opposite"),
        (Flaw::CapturesEverything, "capture_collects_what_was_asked", "succeeded for 731957"),
        (Flaw::BelievesAnyCapture, "capture_collects_what_was_asked", "it gave Ok"),
        (Flaw::AssumesCancelled, "cancel_tells_the_truth", "is read as cancelled"),
    ];
    std::thread::scope(|scope| {
        for (flaw, case, seen) in flaws {
            scope.spawn(move || assert_caught(&check_provider(flaw), case, seen));
        }
    });
}
