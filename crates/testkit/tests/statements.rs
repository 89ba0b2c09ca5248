//! A provider that has only a statement, with one flaw at a time.

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, Error, LineKind,
    PaymentProvider, Result, StatementLine, StatementPage, StatementQuery, Status, async_trait,
};
use payloom_testkit::{
    Call, Fixture, GatewayLine, GatewayRequest, Message, Mismatch, Profile, check_provider,
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, Transport};
use serde_json::{Value, json};

use crate::assert_caught;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    None,
    Undeclared,
    ReadsOnePage,
    IgnoresCursor,
    IncludesEnd,
    NamesNoOrder,
    CallsAllPayments,
    TakesErrorAsEmpty,
}

#[derive(Debug)]
struct Bills(Transport, Flaw);

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

impl Bills {
    fn line(&self, row: &Value) -> Result<StatementLine> {
        let is_payment = row["way"] == "payment" || self.1 == Flaw::CallsAllPayments;
        let kind = if is_payment { LineKind::Payment } else { LineKind::Payout };
        let mut line = StatementLine::new(kind, Status::Succeeded, text(&row["sum"]).parse()?);
        line.order_id = (self.1 != Flaw::NamesNoOrder).then(|| text(&row["order"]).to_owned());
        Ok(line)
    }
}

#[async_trait]
impl PaymentProvider for Bills {
    fn kind(&self) -> &'static str {
        "bills"
    }

    fn capabilities(&self) -> Capabilities {
        (self.1 != Flaw::Undeclared).then_some(Capability::Statement).into_iter().collect()
    }

    async fn statement(&self, query: &StatementQuery) -> Result<StatementPage> {
        let end = query.end().as_second() + i64::from(self.1 == Flaw::IncludesEnd);
        let after = query.cursor().filter(|_| self.1 != Flaw::IgnoresCursor).unwrap_or_default();
        let body = json!({ "from": query.start().as_second(), "to": end, "after": after });
        let build = |_| Ok(Request::post_json("", body.to_string().into_bytes()));
        let read = |reply: &Reply| {
            let body = reply.json::<Value>()?;
            let rows = body["rows"].as_array().ok_or_else(|| reply.error())?;
            let lines = rows.iter().map(|row| self.line(row)).collect::<Result<_>>()?;
            let next = body["next"].as_str().filter(|_| self.1 != Flaw::ReadsOnePage);
            Ok(StatementPage::new(lines, next.map(str::to_owned)))
        };
        match self.0.call("statement", Repeat::Safe, build, read).await {
            Err(_) if self.1 == Flaw::TakesErrorAsEmpty => Ok(StatementPage::default()),
            result => result,
        }
    }

    fn read_callback(&self, _: &CallbackRequest<'_>) -> Result<Callback> {
        Err(Error::unsupported("bills", "callbacks"))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("ok")
    }
}

impl Fixture for Flaw {
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>> {
        Ok(Box::new(Bills(Transport::new("bills", base_url, HttpOptions::new())?, *self)))
    }

    fn profile(&self) -> Profile {
        Profile::new("100.50 EUR", "card")
            .with_statuses([("open", Status::Pending), ("paid", Status::Succeeded)])
            .with_secret("token-4be17c90")
    }

    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        let time = |name| -> Result<_, Mismatch> {
            Ok(payloom_core::Timestamp::from_second(request.field(name)?.parse()?)?)
        };
        let after = request.field("after").ok().filter(|id| !id.is_empty());
        Ok(Call::statement_page(time("from")?..time("to")?, after))
    }

    fn statement(&self, lines: &[GatewayLine], has_more: bool) -> Message {
        let row = |GatewayLine { order, .. }: &GatewayLine| json!({ "order": order.order_id, "way": order.direction, "sum": order.amount.to_string() });
        let next = lines.last().filter(|_| has_more).map(|line| &line.id);
        Message::json(json!({ "rows": Vec::from_iter(lines.iter().map(row)), "next": next }))
    }

    fn refused(&self, words: &str) -> Message {
        Message::json(json!({ "error": words })).with_status(422)
    }
}

#[test]
fn the_unbroken_provider_passes() {
    let report = check_provider(Flaw::None);
    report.assert_passed();
    assert_eq!(report.passed().filter(|name| name.contains("statement")).count(), 2, "{report}");
}

#[test]
fn each_flaw_is_caught() {
    let whole = "statement_has_each_line_once";
    let flaws = [
        (Flaw::Undeclared, "capabilities_tell_the_truth", "`Statement` is not declared"),
        (Flaw::ReadsOnePage, whole, "it gave 2 lines, and the period has 3"),
        (Flaw::IgnoresCursor, whole, "has not ended"),
        (Flaw::IncludesEnd, whole, "it gave 4 lines"),
        (Flaw::NamesNoOrder, whole, "`order_id` is wrong"),
        (Flaw::CallsAllPayments, whole, "`kind` is wrong"),
        (Flaw::TakesErrorAsEmpty, "unread_statement_is_an_error", "must give an error"),
    ];
    std::thread::scope(|scope| {
        for (flaw, case, seen) in flaws {
            scope.spawn(move || assert_caught(&check_provider(flaw), case, seen));
        }
    });
}
