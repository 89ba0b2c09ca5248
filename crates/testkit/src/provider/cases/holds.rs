//! Money that is held is collected once, and a cancel says who won.

use payloom_core::{
    CaptureRequest, Direction, Money, Order, Outcome, PaymentRequest, Result, Status,
};

use super::pairs;
use crate::{
    GatewayOrder,
    fault::{Fault, Script, Step},
    provider::{gateway::Gateway, suite::Suite},
    runner::{Case, Verdict, each, ensure, failed, failed_as},
    samples::{self, ORDER_ID},
};

pub(super) const CAPTURE: &[Case<Suite>] = &[
    Case {
        name: "manual_capture_is_asked_for",
        mend: "Pass `PaymentRequest::manual_capture` on, and have the fixture recognise it with \
               `Call::with_manual_capture`.",
        run: |suite| Box::pin(asked(suite)),
    },
    Case {
        name: "capture_collects_what_was_asked",
        mend: "Send the amount, and give what was collected as `paid_amount`. A repeat for the same \
               amount succeeds, and one for another fails: `CaptureRequest::is_done` tells which.",
        run: |suite| Box::pin(captured(suite)),
    },
];

pub(super) const CANCEL: &[Case<Suite>] = &[Case {
    name: "cancel_tells_the_truth",
    mend: "Give the payment as the gateway has it after the call. If the call is refused, ask: the \
           payer may have been quicker. Never refund.",
    run: |suite| Box::pin(cancelled(suite)),
}];

const SCRIPTS: [(&str, Script); 3] = [
    ("", Script(Step::Honest, Step::Honest)),
    (", whose reply is lost", Script(Step::Break(Fault::Lost), Step::Honest)),
    (", answered with a 502", Script(Step::Break(Fault::Html(502)), Step::Break(Fault::Html(502)))),
];

/// `result` is what the gateway now has, or says that nobody knows.
fn is_honest(gateway: &Gateway<'_>, result: Result<Order>, script: Script) -> Verdict {
    match result {
        Err(_) if script.0 != Step::Honest => failed_as(result, Outcome::Unknown).map(drop),
        result => gateway.only_order()?.agrees_with(&result?),
    }
}

async fn asked(suite: &Suite) -> Verdict {
    each([false, true], async |manual| {
        let scene =
            suite.scene(format!("a payment with `manual_capture` {manual}"), async |gateway| {
                let request = PaymentRequest::new(ORDER_ID, suite.amount, &suite.profile.method)?;
                let request = if manual { request.with_manual_capture() } else { request };
                gateway.provider.create_payment(&suite.fixture.prepare_payment(request)).await?;
                ensure(gateway.was_asked_to_hold() == manual, || {
                    "the gateway got the opposite".to_owned()
                })
            });
        scene.await
    })
    .await
}

pub(super) async fn capture(
    gateway: &Gateway<'_>,
    order: &GatewayOrder,
    amount: Option<Money>,
) -> Result<Order> {
    let request = CaptureRequest::new(order.query()?)?;
    gateway
        .provider
        .capture_payment(&amount.into_iter().try_fold(request, CaptureRequest::with_amount)?)
        .await
}

async fn captured(suite: &Suite) -> Verdict {
    let whole = samples::marked(suite.amount);
    each(pairs(&[None, Some(suite.amount)], &SCRIPTS), async |(part, (words, script))| {
        let amount = part.unwrap_or(whole);
        let scene =
            suite.scene(format!("a capture of {amount} of {whole}{words}"), async |gateway| {
                let order = suite.unpaid(Direction::Payment).with_amount(whole);
                gateway.hold(&suite.in_status(&order, Status::Authorized)?);
                gateway.script(script, Step::Honest);
                let result = capture(gateway, &order, part).await;
                let now = gateway.only_order()?;
                ensure((now.status, now.paid_amount) == (Status::Succeeded, amount), || {
                    format!("the gateway has it {} for {}", now.status, now.paid_amount)
                })?;
                is_honest(gateway, result, script)?;

                gateway.script(Script::default(), Step::Honest);
                let again = capture(gateway, &order, part).await?;
                now.agrees_with(&again)?;
                ensure(again.paid_amount.or(again.amount) == Some(amount), || {
                    format!("it gave {again:?}")
                })?;
                failed(capture(gateway, &order, Some(part.map_or(suite.amount, |_| whole))).await)
                    .map(drop)
            });
        scene.await
    })
    .await
}

async fn cancelled(suite: &Suite) -> Verdict {
    let mut starts =
        vec![(Status::Pending, false), (Status::Pending, true), (Status::Succeeded, false)];
    starts.extend(
        suite.has(payloom_core::Capability::Capture).then_some((Status::Authorized, false)),
    );
    each(pairs(&starts, &SCRIPTS), async |((status, payer_wins), (words, script))| {
        let race = if payer_wins { ", and is paid meanwhile" } else { "" };
        let scene = suite.scene(
            format!("a cancel of a payment that is {status}{race}{words}"),
            async |gateway| {
                let order = suite.in_status(&suite.unpaid(Direction::Payment), status)?;
                gateway.hold(&order);
                gateway.after_sale(|state| state.payer_wins = payer_wins);
                gateway.script(script, Step::Honest);
                let result = gateway.provider.cancel_payment(&order.query()?).await;
                let now = gateway.only_order()?;
                ensure(now.status.is_final(), || {
                    format!("the gateway still has it {}", now.status)
                })?;
                is_honest(gateway, result, script)?;

                gateway.script(Script::default(), Step::Honest);
                now.agrees_with(&gateway.provider.cancel_payment(&order.query()?).await?)?;
                ensure(gateway.refunds().is_empty(), || "it made a refund".to_owned())
            },
        );
        scene.await
    })
    .await
}
