//! Error codes mean what the gateway's document says, and no call waits for ever.

use payloom_core::{Outcome, PaymentProvider, Result};

use super::{Offer, network::invites_no_repeat, pairs};
use crate::{
    codes,
    fault::{Script, Step},
    provider::{gateway::Gateway, suite::Suite},
    runner::{Case, Verdict, each, ensure, failed_as, optional},
    samples::ORDER_ID,
    timeouts::{self, TIMEOUT},
};

pub(super) const CASES: &[Case<Suite>] = &[
    codes::known_case(|suite| Box::pin(optional(coded(suite, true)))),
    codes::unknown_case(|suite| Box::pin(optional(coded(suite, false)))),
    timeouts::case(|suite| Box::pin(optional(silent(suite)))),
];

/// Makes the call while the gateway takes `step`. No query finds what a create made.
async fn call(
    suite: &Suite,
    gateway: &Gateway<'_>,
    provider: &dyn PaymentProvider,
    (offer, step): (Offer, Step),
) -> Result<String> {
    let Offer::Create(direction) = offer else {
        gateway.answer_queries(step);
        let Offer::Find(direction) = offer else {
            return Ok(format!("{:?}", provider.balances().await?));
        };
        return Ok(format!("{:?}", provider.find_order(&suite.paid(direction).query()?).await?));
    };
    gateway.script(Script::always(step), Step::Lag);
    let order = suite.create(provider, direction, ORDER_ID, suite.amount).await?;
    Ok(format!("{order:?}"))
}

/// A listed code may mean something else to a query, such as "no such order".
async fn coded(suite: &Suite, listed: bool) -> Verdict {
    let codes = &suite.profile.codes;
    let mut offers = suite.offers();
    offers.retain(|offer| !listed || matches!(offer, Offer::Create(_)));
    each(pairs(&offers, &codes.indexes(listed)?), async |(offer, index)| {
        let label = format!("{offer}, answered with the code {}", codes.code(index));
        let scene = suite.scene(label, async |gateway| {
            let play = (offer, Step::Code(index));
            codes.check(index, call(suite, gateway, &*gateway.provider, play).await)
        });
        scene.await
    })
    .await
}

async fn silent(suite: &Suite) -> Verdict {
    each(pairs(&suite.offers(), &timeouts::FAULTS), async |(offer, fault)| {
        let scene = suite.scene(format!("{offer}, answered with {fault}"), async |gateway| {
            let provider = suite.fixture.build_with_timeout(&gateway.server.base_url, TIMEOUT);
            let (provider, play) = (timeouts::built(provider)?, (offer, Step::Break(fault)));
            let error = timeouts::gives_up(call(suite, gateway, &*provider, play)).await?;
            // On a busy machine the time may run out before the create has left.
            match gateway.orders().len() {
                0 => Ok(()),
                made => {
                    ensure(made == 1, || format!("the gateway made {made} orders for one id"))?;
                    invites_no_repeat(suite, &failed_as::<()>(Err(error), Outcome::Unknown)?)
                }
            }
        });
        scene.await
    })
    .await
}
