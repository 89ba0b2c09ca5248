//! What a provider declares is what it does.

use payloom_core::{Callback, Capability, Direction, ErrorKind, Outcome, Result};

use super::{holds::capture, read, refunds::refund, statements};
use crate::{
    Message,
    provider::suite::Suite,
    runner::{Case, Stop, Verdict, each, ensure, failed, failed_as},
    samples::{self, MARKED, ORDER_ID},
};

pub(super) const CASES: &[Case<Suite>] = &[
    Case {
        name: "capabilities_tell_the_truth",
        mend: "Declare exactly what works. Leave the other methods to their defaults, which give \
               `Unsupported` and send nothing.",
        run: |suite| Box::pin(truth(suite)),
    },
    Case {
        name: "repeated_create_makes_one_order",
        mend: "Derive the idempotency key from the order id alone, and check the order that comes \
               back against the request. If the gateway cannot promise one order, do not declare \
               `RepeatableCreates`; if it can, the fixture needs `Call::with_idempotency_key`.",
        run: |suite| Box::pin(repeated(suite)),
    },
];

async fn truth(suite: &Suite) -> Verdict {
    let calls =
        [Capability::Payments, Capability::Payouts, Capability::FindOrder, Capability::Balances];
    each(calls, async |capability| call(suite, capability).await).await?;
    // Those that are declared have cases of their own.
    for capability in
        [Capability::Refunds, Capability::Capture, Capability::Cancel, Capability::Statement]
    {
        if !suite.has(capability) {
            call(suite, capability).await?;
        }
    }
    let (signed, hints) = (Capability::SignedCallbacks, Capability::HintCallbacks);
    ensure(!suite.has(hints) || suite.has(Capability::FindOrder), || {
        "`HintCallbacks` is declared without `FindOrder`, which confirms a hint".to_owned()
    })?;
    let scene = suite.scene("`read_callback`", async |gateway| {
        let directions = suite.callback_directions().unwrap_or(vec![Direction::Payment]);
        let callback = directions.into_iter().find_map(|d| suite.genuine(&suite.paid(d)).ok());
        if !suite.has(signed) && !suite.has(hints) {
            let callback = callback.unwrap_or_else(|| Message::json("{}"));
            return failed(read(&*gateway.provider, &callback)).map(drop);
        }
        let missing = || "the fixture's `callback` gives none for a paid order".to_owned();
        let needed = match read(&*gateway.provider, &callback.ok_or_else(missing)?)? {
            Callback::Hint(_) => hints,
            _ => signed,
        };
        ensure(suite.has(needed), || {
            format!("its result needs `{needed:?}`, which is not declared")
        })
    });
    scene.await
}

async fn call(suite: &Suite, capability: Capability) -> Verdict {
    let declared = suite.has(capability);
    let label = format!("`{capability:?}` is {}declared", if declared { "" } else { "not " });
    let scene = suite.scene(label, async |gateway| {
        let payment = suite.unpaid(Direction::Payment);
        let result: Result<()> = match capability {
            Capability::Payments => gateway.create(Direction::Payment).await.map(drop),
            Capability::Payouts => gateway.create(Direction::Payout).await.map(drop),
            Capability::Balances => gateway.provider.balances().await.map(drop),
            Capability::Refunds => refund(suite, &*gateway.provider, suite.amount).await.map(drop),
            Capability::Capture => capture(gateway, &payment, None).await.map(drop),
            Capability::Cancel => {
                gateway.provider.cancel_payment(&payment.query()?).await.map(drop)
            }
            Capability::Statement => {
                gateway.provider.statement(&statements::query()?).await.map(drop)
            }
            _ => {
                let order = suite.paid(*suite.creates().first().unwrap_or(&Direction::Payment));
                gateway.hold(&order);
                gateway.find(&order).await.map(drop)
            }
        };
        let requests = gateway.server.requests();
        if declared {
            result?;
            return ensure(requests > 0, || "the call never reached the gateway".to_owned());
        }
        let error = failed_as(result, Outcome::NotApplied)?;
        ensure(error.kind() == ErrorKind::Unsupported && requests == 0, || {
            format!("the call sent {requests} requests and gave {:?}", error.kind())
        })
    });
    scene.await
}

async fn repeated(suite: &Suite) -> Verdict {
    if !suite.has(Capability::RepeatableCreates) {
        return Err(Stop::Skipped("no `RepeatableCreates`"));
    }
    each(suite.creates(), async |direction| {
        let label = format!("the same {direction} again, after a restart");
        let scene = suite.scene(label, async |gateway| {
            gateway.create(direction).await?;
            let restarted = suite.fixture.build(&gateway.server.base_url)?;
            let again = suite.create(&*restarted, direction, ORDER_ID, suite.amount).await;
            let order = gateway.only_order()?;
            match again {
                Ok(again) => order.agrees_with(&again)?,
                Err(error) if error.kind() == ErrorKind::Conflict => {}
                Err(error) => drop(failed_as::<()>(Err(error), Outcome::Unknown)?),
            }
            let more = samples::marked(suite.amount);
            let changed = suite.create(&*restarted, direction, ORDER_ID, more).await;
            gateway.only_order()?;
            let is_told =
                suite.fixture.repeated(&order.with_amount(more)).mentions(&MARKED.to_string());
            ensure(changed.is_err() || !is_told, || {
                format!("asking for {more} under the id of an order for {} gave Ok", suite.amount)
            })
        });
        scene.await
    })
    .await
}
