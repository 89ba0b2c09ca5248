//! The cases for sinks.

use payloom_core::{
    Attribution, AttributionEvent, AttributionStatus, Decimal, Error, ErrorKind, Money, Outcome,
    Result,
};

use super::network::{Network, Suite};
use crate::{
    fault::{Fault, OVERSIZED, REDIRECTS, Script, Step, UNREADABLE, WRONGS, Wrong},
    runner::{Case, Stop, Verdict, each, ensure, failed, failed_as},
    samples::{self, AWKWARD_ID, ORDER_ID},
    secrecy::{self, Traces},
    server::closed_port,
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "each_change_is_reported",
        mend: "Send each `AttributionChange` to its own endpoint, and read the sale from the reply.",
        run: |suite| Box::pin(changes(suite)),
    },
    Case {
        name: "amounts_are_sent_exactly",
        mend: "Write amounts with `json::write_number`, `Money::to_fixed` or `Money::to_units`, \
               never through a float, and refuse what the network has no room for.",
        run: |suite| Box::pin(amounts(suite)),
    },
    Case {
        name: "order_ids_stay_text",
        mend: "Escape the id with `Request::with_segment`, `with_parameter` or `post_form`, or \
               refuse it before sending.",
        run: |suite| Box::pin(arrives(suite, AWKWARD_ID, suite.amount)),
    },
    Case {
        name: "repeated_report_counts_once",
        mend: "Send `AttributionEvent::event_id` as the idempotency key, the same on every \
               attempt. The fixture passes it to `SinkCall::with_idempotency_key`.",
        run: |suite| Box::pin(repeats(suite)),
    },
    Case {
        name: "equal_refunds_both_count",
        mend: "Take the idempotency key from `AttributionEvent::event_id`, which tells refunds \
               apart, and not from the order id or the amount.",
        run: |suite| Box::pin(equal_refunds(suite)),
    },
    Case {
        name: "unknown_status_is_unknown",
        mend: "Read the status as text, and end its `match` with `_ => AttributionStatus::Unknown`.",
        run: |suite| Box::pin(tolerates(suite, Step::NewStatus)),
    },
    Case {
        name: "unknown_fields_are_ignored",
        mend: "Networks add fields without notice: take `deny_unknown_fields` off reply types.",
        run: |suite| Box::pin(tolerates(suite, Step::AddFields)),
    },
    Case {
        name: "reply_for_another_order_is_an_error",
        mend: "Build the order from the reply alone, then pass it through `AttributionEvent::check_reply`.",
        run: |suite| Box::pin(misreported(suite)),
    },
    Case {
        name: "unreadable_reply_is_unknown",
        mend: "Give `Unavailable` or `InvalidReply` with `Outcome::Unknown`, as `Reply::json` \
               does, so that the report is sent again later.",
        run: |suite| Box::pin(broken(suite, &UNREADABLE)),
    },
    Case {
        name: "oversized_reply_is_refused",
        mend: "Stop reading at `limits::REPLY_BYTES`, as the transport does.",
        run: |suite| Box::pin(broken(suite, &OVERSIZED)),
    },
    Case {
        name: "redirect_is_not_followed",
        mend: "A redirect takes credentials elsewhere. Build the client with \
               `redirect::Policy::none()`, and give an error with `Outcome::Unknown`.",
        run: |suite| Box::pin(broken(suite, &REDIRECTS)),
    },
    Case {
        name: "refusal_is_final",
        mend: "Give `Refused`, `InvalidRequest` or `Conflict`, not retryable and with \
               `Outcome::NotApplied`, so that the report is parked and not sent for ever.",
        run: |suite| Box::pin(refused(suite)),
    },
    Case {
        name: "refusal_after_lost_reply_stays_unknown",
        mend: "Once an attempt is `Unknown`, a refusal does not change that: leave retries to \
               `Transport::call`.",
        run: |suite| Box::pin(refused_after_loss(suite)),
    },
    Case {
        name: "failure_to_connect_is_not_applied",
        mend: "Give `Unavailable` with `Outcome::NotApplied`, as the transport does.",
        run: |suite| Box::pin(unreachable(suite)),
    },
    Case {
        name: "nothing_private_is_shown",
        mend: secrecy::MEND,
        run: |suite| Box::pin(nothing_shown(suite)),
    },
];

pub(super) fn paid(order_id: &str, amount: Money) -> Result<AttributionEvent> {
    AttributionEvent::paid(order_id, amount, Attribution::new().with_click_id("CLICK1"))
}

/// A refund of 29 of the network's smallest units.
fn refund(suite: &Suite, refund_id: &str) -> Result<(AttributionEvent, Money)> {
    let amount =
        Money::new(Decimal::new(29, suite.amount.value().scale()), suite.amount.currency());
    Ok((AttributionEvent::refunded(ORDER_ID, refund_id, amount)?, amount))
}

/// Reports `event`, and fails unless the sale that comes back is the network's.
async fn report(network: &Network, event: &AttributionEvent) -> Verdict {
    let order = network.sink.report(event).await?;
    network.sale()?.agrees_with(&order)
}

/// Whether the error tells the ledger never to send this report again.
fn is_final(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidRequest | ErrorKind::Refused | ErrorKind::Conflict)
}

async fn changes(suite: &Suite) -> Verdict {
    let changes = [
        (refund(suite, "R1")?.0, AttributionStatus::PartiallyRefunded),
        (AttributionEvent::cancelled(ORDER_ID)?, AttributionStatus::Cancelled),
        (AttributionEvent::declined(ORDER_ID, Some("own purchase"))?, AttributionStatus::Declined),
    ];
    each(changes, async |(event, status)| {
        let scene = suite.scene(format!("a sale that becomes {status:?}"), async |network| {
            report(network, &paid(ORDER_ID, suite.amount)?).await?;
            report(network, &event).await?;
            network.has_counted(2)?;
            let held = network.sale()?.status;
            ensure(held == suite.word_for(status).1, || format!("the network has it as {held:?}"))
        });
        scene.await
    })
    .await
}

async fn arrives(suite: &Suite, order_id: &str, amount: Money) -> Verdict {
    let scene = suite.scene(format!("the sale `{order_id}` of {amount}"), async |network| {
        let result = network.sink.report(&paid(order_id, amount)?).await;
        let Ok(sale) = network.sale() else {
            if (order_id, amount) == (ORDER_ID, suite.amount) {
                result?;
                return network.has_counted(1);
            }
            return failed_as(result, Outcome::NotApplied).map(drop);
        };
        ensure(sale.order_id == order_id && sale.net_amount == amount, || {
            format!("the network got `{}` of {}", sale.order_id, sale.net_amount)
        })?;
        sale.agrees_with(&result?)
    });
    scene.await
}

async fn amounts(suite: &Suite) -> Verdict {
    each(samples::to_send(suite.amount), async |amount| arrives(suite, ORDER_ID, amount).await)
        .await
}

async fn repeats(suite: &Suite) -> Verdict {
    let scene = suite.scene("reports whose replies are lost, then a restart", async |network| {
        let events = [paid(ORDER_ID, suite.amount)?, refund(suite, "R1")?.0];
        for (before, event) in events.iter().enumerate() {
            network.script(Script(Step::Break(Fault::Lost), Step::Honest));
            if let Err(error) = network.sink.report(event).await {
                failed_as::<()>(Err(error), Outcome::Unknown)?;
            }
            let order = suite.fixture.build(&network.server.base_url)?.report(event).await;
            network.has_counted(before + 1)?;
            network.sale()?.agrees_with(&order?)?;
        }
        Ok(())
    });
    scene.await
}

async fn equal_refunds(suite: &Suite) -> Verdict {
    let scene = suite.scene("a sale and two equal refunds", async |network| {
        let ((first, amount), (second, _)) = (refund(suite, "R1")?, refund(suite, "R2")?);
        for event in [paid(ORDER_ID, suite.amount)?, first, second] {
            report(network, &event).await?;
        }
        let (held, sum) = (network.sale()?.refunded_amount, amount.checked_add(amount)?);
        ensure(held == sum, || format!("the network has refunds of {held}, not {sum}"))
    });
    scene.await
}

async fn tolerates(suite: &Suite, step: Step) -> Verdict {
    let scene = suite.scene("a sale", async |network| {
        let mut sale = suite.sale(ORDER_ID, suite.amount);
        if step == Step::NewStatus {
            sale = suite.in_new_status(sale);
            if !suite.fixture.recorded(&sale).mentions(&sale.raw_status) {
                return Err(Stop::Skipped("no reply carries a status"));
            }
        }
        network.script(Script::always(step));
        sale.agrees_with(&network.sink.report(&paid(ORDER_ID, suite.amount)?).await?)
    });
    scene.await
}

/// The error of a sale that is reported under `script`.
async fn fails(
    suite: &Suite,
    network: &Network,
    script: Script,
    outcome: Outcome,
) -> Verdict<Error> {
    network.script(script);
    failed_as(network.sink.report(&paid(ORDER_ID, suite.amount)?).await, outcome)
}

async fn misreported(suite: &Suite) -> Verdict {
    each(WRONGS, async |wrong| {
        let scene = suite.scene(format!("a sale, answered with {wrong}"), async |network| {
            let (sale, marker) = suite.misreported(wrong);
            if !suite.fixture.recorded(&sale).mentions(&marker) {
                return Err(Stop::Skipped("no reply carries the order id, amount or currency"));
            }
            let script = Script::always(Step::Misreport(wrong));
            fails(suite, network, script, Outcome::Unknown).await.map(drop)
        });
        scene.await
    })
    .await
}

async fn broken(suite: &Suite, faults: &[Fault]) -> Verdict {
    let is_empty = suite.fixture.recorded(&suite.sale(ORDER_ID, suite.amount)).body.is_empty();
    // A network that answers with no body has none to lose.
    let matters = |fault: &&Fault| {
        !is_empty || !matches!(fault, Fault::Empty(200) | Fault::CutShort | Fault::Half)
    };
    each(faults.iter().filter(matters), async |&fault| {
        let scene = suite.scene(format!("a sale, answered with {fault}"), async |network| {
            let script = Script::always(Step::Break(fault));
            let error = fails(suite, network, script, Outcome::Unknown).await?;
            ensure(!is_final(&error), || format!("{:?} would park the report", error.kind()))
        });
        scene.await
    })
    .await
}

async fn refused(suite: &Suite) -> Verdict {
    let scene = suite.scene("a refused sale", async |network| {
        let error =
            fails(suite, network, Script::always(Step::Refuse), Outcome::NotApplied).await?;
        ensure(is_final(&error) && !error.is_retryable(), || format!("it gave {error:?}"))
    });
    scene.await
}

async fn refused_after_loss(suite: &Suite) -> Verdict {
    let scene = suite.scene("a sale whose reply is lost; retries are refused", async |network| {
        let script = Script(Step::Break(Fault::Lost), Step::Refuse);
        fails(suite, network, script, Outcome::Unknown).await.map(drop)
    });
    scene.await
}

async fn unreachable(suite: &Suite) -> Verdict {
    let (base_url, _guard) = closed_port().await?;
    let result = suite.fixture.build(&base_url)?.report(&paid(ORDER_ID, suite.amount)?).await;
    let error = failed_as(result, Outcome::NotApplied)?;
    ensure(!is_final(&error), || format!("{:?} would park the report", error.kind()))
}

async fn nothing_shown(suite: &Suite) -> Verdict {
    let traces = Traces::capture();
    let (private, event) = (&suite.private, paid(ORDER_ID, suite.amount)?);
    let faults = [Fault::Lost, Fault::Half].map(Step::Break);
    let steps =
        [Step::Honest, Step::Refuse, Step::Misreport(Wrong::Order)].into_iter().chain(faults);
    each(steps, async |step| {
        let scene = suite.scene("a sale", async |network| {
            network.script(Script::always(step));
            private.absent_from_result(&network.sink.report(&event).await)?;
            private.absent_from("the sink's `Debug`", &format!("{:?}", network.sink))
        });
        scene.await
    })
    .await?;
    let (base_url, _guard) = closed_port().await?;
    let error = failed(suite.fixture.build(&base_url)?.report(&event).await)?;
    private.absent_from_result::<()>(&Err(error))?;
    private.absent_from("a trace", &traces.text())
}
