//! Nothing private reaches a log.

use super::{Offer, arriving, pairs};
use crate::{
    body,
    fault::{Fault, Script, Step, Wrong},
    provider::suite::Suite,
    runner::{Case, Stop, Verdict, each},
    samples::ORDER_ID,
    secrecy::{MEND, Traces},
    server::closed_port,
};

pub(super) const CASES: &[Case<Suite>] =
    &[Case { name: "nothing_private_is_shown", mend: MEND, run: |suite| Box::pin(secrecy(suite)) }];

const STEPS: [Step; 5] = [
    Step::Honest,
    Step::Refuse,
    Step::Break(Fault::Lost),
    Step::Break(Fault::Half),
    Step::Misreport(Wrong::Order),
];

async fn secrecy(suite: &Suite) -> Verdict {
    let traces = Traces::capture();
    let private = &suite.private;
    let calls = each(pairs(&suite.offers(), &STEPS), async |(offer, step)| {
        let scene = suite.scene(offer.to_string(), async |gateway| {
            match offer {
                Offer::Create(_) => gateway.script(Script::always(step), step),
                _ => gateway.answer_queries(step),
            }
            match offer {
                Offer::Create(d) => private.absent_from_result(&gateway.create(d).await)?,
                Offer::Find(d) => {
                    gateway.hold(&suite.paid(d));
                    private.absent_from_result(&gateway.find(&suite.paid(d)).await)?;
                }
                Offer::Balances => {
                    private.absent_from_result(&gateway.provider.balances().await)?
                }
            }
            // Again after a call, since a provider may keep what it sent.
            private.absent_from("the provider's `Debug`", &format!("{:?}", gateway.provider))
        });
        scene.await
    });
    if let Err(Stop::Failed(seen)) = calls.await {
        return Err(seen.into());
    }

    let (base_url, _guard) = closed_port().await?;
    let provider = suite.fixture.build(&base_url)?;
    private.absent_from("the provider's `Debug`", &format!("{provider:?}"))?;
    if let Some(&direction) = suite.creates().first() {
        let result = suite.create(&*provider, direction, ORDER_ID, suite.amount).await;
        private.absent_from_result(&result)?;
    }
    for direction in suite.callback_directions().unwrap_or_default() {
        let order = suite.paid(direction);
        let (Ok(unsigned), Ok(genuine)) = (suite.unsigned(&order), suite.genuine(&order)) else {
            continue;
        };
        let altered = body::each_altered(&genuine.body).into_iter();
        let altered = altered.map(|(_, body)| genuine.clone().with_body(body));
        for callback in altered.chain([unsigned, genuine.clone()]) {
            private.absent_from_result(&provider.read_callback(&arriving(&callback)))?;
        }
    }
    private.absent_from("a trace", &traces.text())
}
