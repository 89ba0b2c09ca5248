//! A refund is made once, for exactly what was asked.

use payloom_core::{
    Direction, Money, Outcome, PaymentProvider, Refund, RefundRequest, Result, Status,
};

use crate::{
    GatewayOrder, GatewayRefund,
    fault::{Fault, Script, Step, Wrong},
    provider::{gateway::Gateway, suite::Suite},
    runner::{Case, Verdict, each, ensure, failed, failed_as},
    samples::{self, MARKED, OTHER_ID},
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "refund_is_sent_exactly",
        mend: "Send the request's amount, never all that remains. If the gateway takes no currency \
               with a refund, find the payment first and pass it to `RefundRequest::made_of`.",
        run: |suite| Box::pin(exact(suite)),
    },
    Case {
        name: "repeated_refund_is_made_once",
        mend: "Derive the idempotency key from the refund's id alone, and give it in the fixture with \
               `Call::with_idempotency_key`. Pass the reply through `RefundRequest::check_reply`.",
        run: |suite| Box::pin(repeated(suite)),
    },
    Case {
        name: "lost_reply_does_not_refund_twice",
        mend: "Send a refund with `Repeat::SameOrder` and the same key on every attempt, and settle \
               it with `Transport::create_refund`.",
        run: |suite| Box::pin(lost(suite)),
    },
    Case {
        name: "refund_is_found_truly",
        mend: "Only money that has gone back is `Succeeded`. Give `Ok(None)` only when the gateway \
               says that it has no such refund: that frees its amount to be refunded again.",
        run: |suite| Box::pin(found(suite)),
    },
];

const REFUND_ID: &str = "RF3003";

/// Large enough for any of the refunds.
fn payment(suite: &Suite) -> GatewayOrder {
    let amount = Money::new((MARKED * 10_000).into(), suite.amount.currency());
    suite.paid(Direction::Payment).with_amount(amount)
}

fn request(suite: &Suite, id: &str, amount: Money) -> Result<RefundRequest> {
    let payment = payment(suite);
    Ok(RefundRequest::new(payment.query()?, id, amount)?.with_payment_amount(payment.amount))
}

pub(super) async fn refund(
    suite: &Suite,
    provider: &dyn PaymentProvider,
    amount: Money,
) -> Result<Refund> {
    provider.create_refund(&request(suite, REFUND_ID, amount)?).await
}

fn only_refund(gateway: &Gateway<'_>) -> Verdict<GatewayRefund> {
    let mut refunds = gateway.refunds();
    ensure(refunds.len() == 1, || {
        format!("the gateway made {} refunds for one id", refunds.len())
    })?;
    Ok(refunds.remove(0))
}

fn agrees(suite: &Suite, held: &GatewayRefund, told: &Refund) -> Verdict {
    let outcome = |status: Status| status.is_final().then_some(status == Status::Succeeded);
    let is_true = (told.refund_ref == held.refund_ref || suite.profile.has_bare_refunds)
        && told.amount == held.amount
        && outcome(told.status) == outcome(held.status);
    ensure(is_true, || {
        format!("the gateway has a {} refund of {}, and it gave {told:?}", held.status, held.amount)
    })
}

async fn exact(suite: &Suite) -> Verdict {
    each(samples::to_send(suite.amount), async |amount| {
        let scene = suite.scene(format!("a refund of {amount}"), async |gateway| {
            gateway.hold(&payment(suite));
            let result = refund(suite, &*gateway.provider, amount).await;
            if gateway.refunds().is_empty() && amount != suite.amount {
                return failed_as(result, Outcome::NotApplied).map(drop);
            }
            for GatewayRefund { amount: sent, refund_id, .. } in gateway.refunds() {
                let is_same = sent == amount && refund_id.as_deref() == Some(REFUND_ID);
                ensure(is_same, || format!("the gateway got the refund {refund_id:?} of {sent}"))?;
            }
            let told = result?;
            agrees(suite, &only_refund(gateway)?, &told)
        });
        scene.await
    })
    .await
}

async fn repeated(suite: &Suite) -> Verdict {
    each([("", false), (", while queries lag", true)], async |(words, lags)| {
        let scene = suite.scene(
            format!("the same refund again, after a restart{words}"),
            async |gateway| {
                gateway.hold(&payment(suite));
                gateway.after_sale(|state| state.hides_refunds = lags);
                refund(suite, &*gateway.provider, suite.amount).await?;
                let restarted = suite.fixture.build(&gateway.server.base_url)?;
                let again = refund(suite, &*restarted, suite.amount).await;
                let made = only_refund(gateway)?;
                agrees(suite, &made, &again?)?;
                failed(refund(suite, &*restarted, samples::marked(suite.amount)).await)?;
                only_refund(gateway)?;
                restarted.create_refund(&request(suite, OTHER_ID, suite.amount)?).await?;
                ensure(gateway.refunds().len() == 2, || {
                    "another id made no second refund".to_owned()
                })
            },
        );
        scene.await
    })
    .await
}

async fn lost(suite: &Suite) -> Verdict {
    let (lost, page) = (Step::Break(Fault::Lost), Step::Break(Fault::Html(504)));
    let scripts = [
        ("whose reply is lost", Script(lost, Step::Honest)),
        ("whose every reply is a proxy's 504", Script::always(page)),
        ("whose reply is lost, and whose retries are refused", Script(lost, Step::Refuse)),
        ("whose reply has another amount", Script::always(Step::Misreport(Wrong::Amount))),
    ];
    each(scripts, async |(words, script)| {
        let scene = suite.scene(format!("a refund {words}, while queries lag"), async |gateway| {
            gateway.hold(&payment(suite));
            gateway.after_sale(|state| state.hides_refunds = true);
            gateway.script(script, Step::Honest);
            let result = refund(suite, &*gateway.provider, suite.amount).await;
            let made = only_refund(gateway)?;
            match result {
                Ok(told) => agrees(suite, &made, &told),
                result => failed_as(result, Outcome::Unknown).map(drop),
            }
        });
        scene.await
    })
    .await
}

async fn found(suite: &Suite) -> Verdict {
    each(suite.refund_statuses(), async |status| {
        let scene =
            suite.scene(format!("`find_refund` of one that is {status}"), async |gateway| {
                let (order, query) =
                    (payment(suite), request(suite, REFUND_ID, suite.amount)?.query());
                gateway.hold(&order);
                let absent = gateway.provider.find_refund(&query).await?;
                ensure(absent.is_none(), || {
                    format!("the gateway has no refunds, and it gave {absent:?}")
                })?;

                let (refund_ref, refund_id) = (suite.provider_ref(50), Some(REFUND_ID.to_owned()));
                let held =
                    GatewayRefund { order, refund_ref, refund_id, amount: suite.amount, status };
                gateway.after_sale(|state| state.refunds.push((held.clone(), None)));
                let told = gateway.provider.find_refund(&query).await?;
                agrees(
                    suite,
                    &held,
                    &told.ok_or_else(|| "a refund that exists was not found".to_owned())?,
                )?;

                gateway.answer_queries(Step::Break(Fault::Html(404)));
                failed(gateway.provider.find_refund(&query).await).map(drop)
            });
        scene.await
    })
    .await
}
