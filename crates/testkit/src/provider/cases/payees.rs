//! A payout goes to the account that was asked for, and one to another account is not ours.

use payloom_core::{Capability, Direction::Payout, Outcome};

use crate::{
    body,
    fault::{Fault, Script, Step, Wrong},
    provider::suite::Suite,
    runner::{Case, Stop, Verdict, each, ensure, failed, failed_as, optional},
    samples::{self, LONG_ACCOUNT, ORDER_ID, OTHER_ID},
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "payee_is_sent_exactly",
        mend: "Send each request's own `Payee::account`, as text: a number loses leading zeros \
               and final digits. Refuse an account that the gateway has no room for.",
        run: |suite| Box::pin(optional(sent(suite))),
    },
    Case {
        name: "reply_for_another_payee_is_an_error",
        mend: "Compare the account in the reply with the request's, and give `InvalidReply` if \
               it differs. Do so too in the query that settles the create.",
        run: |suite| Box::pin(optional(echoed(suite))),
    },
];

const NO_PAYOUTS: Stop = Stop::Skipped("no `Payouts`");

/// After the profile's payee, one provider is asked to pay another.
async fn sent(suite: &Suite) -> Verdict {
    suite.has(Capability::Payouts).then_some(()).ok_or(NO_PAYOUTS)?;
    let usual = suite.profile.payee.account();
    // A profile has its own payee when the gateway takes only accounts of some shape.
    let long = (usual == samples::payee().account()).then(|| LONG_ACCOUNT.to_owned());
    each([body::altered(usual)].into_iter().chain(long), async |account| {
        let scene = suite.scene(format!("a second payout, to {account}"), async |gateway| {
            gateway.create(Payout).await?;
            let unnamed = Stop::Skipped("the fixture needs `Call::with_account`");
            gateway.only_order()?.account.ok_or(unnamed)?;
            gateway.take_any_account();
            let request = suite.payout(OTHER_ID, suite.amount, &account)?;
            drop(gateway.provider.create_payout(&request).await);
            // The provider or the fixture may refuse a made-up account, as for its check digits.
            gateway.server.forget_complaint();
            let asked = request.payee().account();
            gateway.orders().iter().skip(1).try_for_each(|order| {
                let paid = order.account.as_deref().unwrap_or_default();
                ensure(paid == asked, || format!("it went to {paid}"))
            })
        });
        scene.await
    })
    .await
}

#[derive(Clone, Copy)]
enum Echo {
    InTheReply,
    InTheQuery,
    OfAnEarlierPayout,
}

async fn echoed(suite: &Suite) -> Verdict {
    suite.has(Capability::Payouts).then_some(()).ok_or(NO_PAYOUTS)?;
    let (other, account) = suite.misreported(suite.unpaid(Payout), Wrong::Payee);
    let (in_reply, in_query) = (
        suite.fixture.created(&other).mentions(&account),
        suite.has(Capability::FindOrder) && suite.fixture.found(&other).mentions(&account),
    );
    let echoes = [
        (Echo::InTheReply, in_reply, "answered with another payee"),
        (Echo::InTheQuery, in_query, "whose reply is lost, and whose query has another payee"),
        (Echo::OfAnEarlierPayout, in_reply && in_query, "whose id has paid another payee"),
    ];
    each(echoes, async |(echo, is_told, words)| {
        is_told.then_some(()).ok_or(Stop::Skipped("no reply carries the payee's account"))?;
        let scene = suite.scene(format!("a payout {words}"), async |gateway| {
            let lie = Step::Misreport(Wrong::Payee);
            match echo {
                Echo::InTheReply => gateway.script(Script::always(lie), Step::Lag),
                Echo::InTheQuery => gateway.script(Script::always(Step::Break(Fault::Lost)), lie),
                Echo::OfAnEarlierPayout => {
                    gateway.take_any_account();
                    let earlier = suite.payout(ORDER_ID, suite.amount, &account)?;
                    if gateway.provider.create_payout(&earlier).await.is_err() {
                        gateway.server.forget_complaint();
                        return Err(Stop::Skipped("a made-up account is refused"));
                    }
                    let result = gateway.create(Payout).await;
                    // A gateway with no idempotency makes a second order, which is ours.
                    return if gateway.orders().len() > 1 {
                        Ok(())
                    } else {
                        failed(result).map(drop)
                    };
                }
            }
            failed_as(gateway.create(Payout).await, Outcome::Unknown).map(drop)
        });
        scene.await
    })
    .await
}
