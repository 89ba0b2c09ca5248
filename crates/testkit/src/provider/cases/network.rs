//! Whatever happens to a reply, money moves once and the outcome is honest.

use payloom_core::{Capability, Error, Outcome};

use super::{Offer, pairs};
use crate::{
    fault::{Fault, OVERSIZED, REDIRECTS, Script, Step, UNREADABLE},
    provider::suite::Suite,
    runner::{Case, Verdict, each, ensure, failed, failed_as},
    samples::ORDER_ID,
    server::closed_port,
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "unreadable_reply_is_unknown",
        mend: "The gateway may have acted before its reply went wrong. Give an error with \
               `Outcome::Unknown`, as `Reply::json` does, and never `Ok(None)`.",
        run: |suite| Box::pin(unreadable(suite)),
    },
    Case {
        name: "oversized_reply_is_refused",
        mend: "Stop reading at `limits::REPLY_BYTES`, as the transport does, and give an error \
               with `Outcome::Unknown`.",
        run: |suite| Box::pin(broken(suite, &OVERSIZED)),
    },
    Case {
        name: "redirect_is_not_followed",
        mend: "A redirect takes credentials elsewhere and can repeat a payout. Build the client \
               with `redirect::Policy::none()`, and give an error with `Outcome::Unknown`.",
        run: |suite| Box::pin(broken(suite, &REDIRECTS)),
    },
    Case {
        name: "lost_reply_does_not_move_money_twice",
        mend: "Send a create with `Repeat::Never`, or with `Repeat::SameOrder` and the same \
               idempotency key on every attempt. Settle it with `Transport::create_order`.",
        run: |suite| Box::pin(lost(suite)),
    },
    Case {
        name: "refusal_after_lost_reply_stays_unknown",
        mend: "A retry can be refused because the first attempt took the money. Once an attempt \
               is `Unknown`, only finding the order changes that: leave retries to \
               `Transport::call`.",
        run: |suite| Box::pin(refused_after_loss(suite)),
    },
    Case {
        name: "refusal_is_not_applied",
        mend: "Turn the gateway's refusal into an error with `Outcome::NotApplied`, even when it \
               comes with status 200. A refused query is an error too, not `Ok(None)`.",
        run: |suite| Box::pin(refused(suite)),
    },
    Case {
        name: "failure_to_connect_is_not_applied",
        mend: "A request that never left did nothing: give a retryable error with \
               `Outcome::NotApplied`, as the transport does.",
        run: |suite| Box::pin(unreachable(suite)),
    },
];

async fn unreadable(suite: &Suite) -> Verdict {
    // A proxy's 404 page says nothing about the order.
    let finds = suite.directions(Capability::FindOrder).into_iter().map(Offer::Find);
    let mut variants = pairs(&suite.offers(), &UNREADABLE);
    variants.extend(finds.map(|offer| (offer, Fault::Html(404))));
    each(variants, async |(offer, fault)| answered(suite, offer, fault).await).await
}

async fn broken(suite: &Suite, faults: &[Fault]) -> Verdict {
    each(pairs(&suite.offers(), faults), async |(o, fault)| answered(suite, o, fault).await).await
}

/// Every reply to `offer` meets `fault`, and no query finds what a create made.
async fn answered(suite: &Suite, offer: Offer, fault: Fault) -> Verdict {
    let step = Step::Break(fault);
    let scene =
        suite.scene(format!("{offer}, answered with {fault}"), async |gateway| match offer {
            Offer::Create(direction) => {
                gateway.script(Script::always(step), Step::Lag);
                let error = failed_as(gateway.create(direction).await, Outcome::Unknown)?;
                gateway.only_order()?;
                invites_no_repeat(suite, &error)
            }
            Offer::Find(direction) => {
                gateway.hold(&suite.paid(direction));
                gateway.answer_queries(step);
                failed(gateway.find(&suite.paid(direction)).await).map(drop)
            }
            Offer::Balances => {
                gateway.answer_queries(step);
                failed(gateway.provider.balances().await).map(drop)
            }
        });
    scene.await
}

pub(super) fn invites_no_repeat(suite: &Suite, error: &Error) -> Verdict {
    ensure(!error.is_retryable() || suite.has(Capability::RepeatableCreates), || {
        format!("the error is retryable, and `RepeatableCreates` is not declared: {error}")
    })
}

async fn lost(suite: &Suite) -> Verdict {
    let (lost, page) = (Step::Break(Fault::Lost), Step::Break(Fault::Html(504)));
    let scripts = [
        ("whose reply is lost", Script(lost, Step::Honest), Step::Honest),
        ("whose reply is a proxy's 504", Script(page, Step::Honest), Step::Honest),
        ("whose reply is lost, while queries lag", Script(lost, Step::Honest), Step::Lag),
        ("whose every reply is lost", Script::always(lost), lost),
    ];
    each(pairs(&suite.creates(), &scripts), async |(direction, (words, creates, queries))| {
        let scene = suite.scene(format!("a {direction} {words}"), async |gateway| {
            gateway.script(creates, queries);
            let result = gateway.create(direction).await;
            let order = gateway.only_order()?;
            match result {
                Ok(created) if queries != lost => order.agrees_with(&created),
                result => invites_no_repeat(suite, &failed_as(result, Outcome::Unknown)?),
            }
        });
        scene.await
    })
    .await
}

async fn refused_after_loss(suite: &Suite) -> Verdict {
    let queries = [("find nothing", Step::Lag), ("are refused", Step::Refuse)];
    each(pairs(&suite.creates(), &queries), async |(direction, (words, queries))| {
        let label =
            format!("a {direction} whose reply is lost; retries are refused, queries {words}");
        let scene = suite.scene(label, async |gateway| {
            gateway.script(Script(Step::Break(Fault::Lost), Step::Refuse), queries);
            failed_as(gateway.create(direction).await, Outcome::Unknown).map(drop)
        });
        scene.await
    })
    .await
}

async fn refused(suite: &Suite) -> Verdict {
    each(suite.offers(), async |offer| {
        let scene = suite.scene(format!("{offer}, refused"), async |gateway| {
            let Offer::Create(direction) = offer else {
                gateway.answer_queries(Step::Refuse);
                return match offer {
                    Offer::Find(d) => failed(gateway.find(&suite.paid(d)).await).map(drop),
                    _ => failed(gateway.provider.balances().await).map(drop),
                };
            };
            gateway.script(Script::always(Step::Refuse), Step::Honest);
            failed_as(gateway.create(direction).await, Outcome::NotApplied).map(drop)
        });
        scene.await
    })
    .await
}

async fn unreachable(suite: &Suite) -> Verdict {
    each(suite.creates(), async |direction| {
        let (base_url, _guard) = closed_port().await?;
        let provider = suite.fixture.build(&base_url)?;
        let result = suite.create(&*provider, direction, ORDER_ID, suite.amount).await;
        let error = failed_as(result, Outcome::NotApplied)?;
        ensure(error.is_retryable(), || format!("the error is not retryable: {error}"))
    })
    .await
}
