//! Error codes mean what the network's document says, and no report waits for ever.

use payloom_core::Outcome;

use super::{cases::paid, network::Suite};
use crate::{
    codes,
    fault::{Script, Step},
    runner::{Case, Verdict, each, failed_as, optional},
    samples::ORDER_ID,
    timeouts::{self, TIMEOUT},
};

pub(super) const CASES: &[Case<Suite>] = &[
    codes::known_case(|suite| Box::pin(optional(coded(suite, true)))),
    codes::unknown_case(|suite| Box::pin(optional(coded(suite, false)))),
    timeouts::case(|suite| Box::pin(optional(silent(suite)))),
];

async fn coded(suite: &Suite, listed: bool) -> Verdict {
    let codes = &suite.profile.codes;
    each(codes.indexes(listed)?, async |index| {
        let label = format!("a sale, answered with the code {}", codes.code(index));
        let scene = suite.scene(label, async |network| {
            network.script(Script::always(Step::Code(index)));
            codes.check(index, network.sink.report(&paid(ORDER_ID, suite.amount)?).await)
        });
        scene.await
    })
    .await
}

async fn silent(suite: &Suite) -> Verdict {
    each(timeouts::FAULTS, async |fault| {
        let scene = suite.scene(format!("a sale, answered with {fault}"), async |network| {
            let sink = suite.fixture.build_with_timeout(&network.server.base_url, TIMEOUT);
            let sink = timeouts::built(sink)?;
            network.script(Script::always(Step::Break(fault)));
            let error = timeouts::gives_up(sink.report(&paid(ORDER_ID, suite.amount)?)).await?;
            // On a busy machine the time may run out before the report has left.
            if network.sale().is_ok() {
                failed_as::<()>(Err(error), Outcome::Unknown)?;
            }
            Ok(())
        });
        scene.await
    })
    .await
}
