//! A sink with one flaw at a time, each caught by the case meant for it.

use std::time::Duration;

use payloom_core::{
    AttributedOrder, AttributionChange, AttributionEvent, AttributionSink, AttributionStatus,
    Error, ErrorKind, Money, Outcome, Result, Timestamp, async_trait,
};
use payloom_testkit::{
    GatewaySale, Message, Mismatch, SinkCall, SinkFixture, SinkProfile, check_sink,
};
use payloom_transport::{HttpOptions, Repeat, Reply, Request, Transport};
use serde_json::{Value, json};

use crate::assert_caught;

const TOKEN: &str = "tok-b3907e1d4c";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Flaw {
    None,
    KeysByTime,
    KeysByAmount,
    Rounds,
    SkipsReplyCheck,
    ParksOutages,
    TracesToken,
    CallsTimeoutAFailure,
}

#[derive(Debug)]
struct Referrals(Flaw, Transport);

#[async_trait]
impl AttributionSink for Referrals {
    fn kind(&self) -> &'static str {
        "referrals"
    }

    async fn report(&self, event: &AttributionEvent) -> Result<AttributedOrder> {
        let written = |amount: &Money| match self.0 {
            Flaw::Rounds => Money::new(amount.value().round_dp(2), amount.currency()).to_string(),
            _ => amount.to_string(),
        };
        let (path, amount) = match event.change() {
            AttributionChange::Paid { amount, .. } => ("paid", written(amount)),
            AttributionChange::Refunded { amount, .. } => ("refunded", written(amount)),
            _ => ("cancelled", String::new()),
        };
        let _span = (self.0 == Flaw::TracesToken).then(|| tracing::trace_span!("report", TOKEN));
        let build = |now: Timestamp| {
            let key = match self.0 {
                Flaw::KeysByTime => now.to_string(),
                Flaw::KeysByAmount => amount.clone(),
                _ => event.event_id().to_owned(),
            };
            let form = [("order", event.order_id()), ("amount", &amount), ("key", &key)];
            Request::post_form(path, &form).with_header("x-token", TOKEN)
        };
        let read = |reply: &Reply| {
            let sale: Value = reply.json()?;
            let text = |name: &str| sale[name].as_str().unwrap_or_default();
            let status = match text("state") {
                "live" => AttributionStatus::Confirmed,
                "void" => AttributionStatus::Cancelled,
                _ => AttributionStatus::Unknown,
            };
            let mut order = AttributedOrder::new(text("order"), status, text("state"));
            order.net_amount = Some(text("net").parse()?);
            if self.0 == Flaw::SkipsReplyCheck { Ok(order) } else { event.check_reply(order) }
        };
        self.1.call(path, Repeat::Safe, build, read).await.map_err(|error| match self.0 {
            Flaw::ParksOutages => {
                Error::new(ErrorKind::Refused, "no").with_outcome(error.outcome())
            }
            Flaw::CallsTimeoutAFailure if error.message().contains("no reply came") => {
                error.with_outcome(Outcome::NotApplied)
            }
            _ => error,
        })
    }
}

impl SinkFixture for Flaw {
    fn build(&self, base_url: &str) -> Result<Box<dyn AttributionSink>> {
        let options = HttpOptions::new().with_max_attempts(2);
        Ok(Box::new(Referrals(*self, Transport::new("referrals", base_url, options)?)))
    }

    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn AttributionSink>>> {
        let options = HttpOptions::new().with_max_attempts(1).with_timeout(timeout);
        let transport = Transport::new("referrals", base_url, options);
        Some(transport.map(|transport| Box::new(Referrals(*self, transport)) as _))
    }

    fn error_reply(&self, code: &str, words: &str) -> Message {
        self.refused(words).with_status(code.parse().unwrap())
    }

    fn profile(&self) -> SinkProfile {
        let codes = [("503", ErrorKind::Unavailable, Outcome::Unknown)];
        SinkProfile::new("100.50 EUR").with_secret(TOKEN).with_error_codes(codes).with_statuses([
            ("live", AttributionStatus::Confirmed),
            ("void", AttributionStatus::Cancelled),
        ])
    }

    fn recognise(&self, request: &payloom_testkit::GatewayRequest) -> Result<SinkCall, Mismatch> {
        let (id, amount) = (request.field("order")?, request.field("amount")?.parse::<Money>());
        let call = match request.path() {
            "/paid" => SinkCall::paid(id, amount?),
            "/refunded" => SinkCall::refunded(id, amount?.value()),
            _ => SinkCall::cancelled(id),
        };
        Ok(call.with_idempotency_key(request.field("key")?))
    }

    fn recorded(&self, sale: &GatewaySale) -> Message {
        let net = sale.net_amount.to_string();
        Message::json(json!({ "order": sale.order_id, "state": sale.raw_status, "net": net }))
    }

    fn refused(&self, words: &str) -> Message {
        Message::json(json!({ "error": words })).with_status(422)
    }
}

#[test]
fn the_unbroken_sink_passes() {
    let report = check_sink(Flaw::None);
    report.assert_passed();
    assert_eq!(report.skipped().chain(report.unchecked()).count(), 0);
}

#[test]
fn catches_a_key_that_changes() {
    assert_caught(&check_sink(Flaw::KeysByTime), "repeated_report_counts_once", "counted 3");
}

#[test]
fn catches_a_key_that_two_refunds_share() {
    assert_caught(&check_sink(Flaw::KeysByAmount), "equal_refunds_both_count", "not 0.58 EUR");
}

#[test]
fn catches_rounding() {
    assert_caught(&check_sink(Flaw::Rounds), "amounts_are_sent_exactly", "of 1.005 EUR");
}

#[test]
fn catches_an_unchecked_reply() {
    let report = check_sink(Flaw::SkipsReplyCheck);
    assert_caught(&report, "reply_for_another_order_is_an_error", "it gave Ok");
}

#[test]
fn catches_an_outage_taken_as_final() {
    let report = check_sink(Flaw::ParksOutages);
    assert_caught(&report, "unreadable_reply_is_unknown", "would park");
    assert_caught(&report, "error_codes_keep_their_meaning", "code 503: the code is not kept");
    assert_caught(&report, "unknown_error_code_is_kept", "code 499: the code is not kept");
}

#[test]
fn catches_a_timeout_taken_as_a_failure() {
    let report = check_sink(Flaw::CallsTimeoutAFailure);
    assert_caught(&report, "silent_gateway_times_out", "is NotApplied");
}

#[test]
fn catches_a_token_in_a_span() {
    assert_caught(&check_sink(Flaw::TracesToken), "nothing_private_is_shown", "a trace shows");
}
