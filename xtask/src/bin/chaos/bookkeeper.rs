//! Plays the person who hands the shop its providers' statements. The shop applies them itself.

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use payloom::ledger::Difference;
use payloom::{Capability, Timestamp};
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::Result;
use crate::customer::Call;
use crate::provider::Provider;
use crate::shop::{Period, STALE_AFTER};
use crate::stage::Stage;

/// Over twice `stale_after`, which is left out at each edge, so that an order can be missing.
const LONGEST_PERIOD: Duration = STALE_AFTER.saturating_mul(3);

/// One statement given to the shop, and the differences that it found.
pub(crate) type Applying = Call<Vec<Difference>>;

pub(crate) struct Bookkeeper {
    stage: Arc<Stage>,
    providers: Vec<Arc<Provider>>,
    /// Well before the first order.
    opening: Timestamp,
    applying: JoinSet<Result<Vec<Applying>>>,
}

impl Bookkeeper {
    pub(crate) fn new(stage: &Arc<Stage>, providers: Vec<Arc<Provider>>) -> Self {
        let (stage, opening) = (Arc::clone(stage), Timestamp::now() - LONGEST_PERIOD);
        Self { stage, providers, opening, applying: JoinSet::new() }
    }

    /// Starts to apply one provider's statement of the latest seconds, up to three times. A repeat is
    /// out of date by then, and a kill may cut any of them short.
    pub(crate) fn start_one(&mut self, dice: &mut Rng) {
        let Some(provider) = dice.choice(&self.providers).cloned() else { return };
        let (stage, mut dice) = (Arc::clone(&self.stage), dice.fork());
        self.applying.spawn(async move {
            let start = Timestamp::now() - LONGEST_PERIOD.mul_f64(0.05 + dice.f64());
            let (period, mut calls) = (until_now(&stage, &provider, start).await?, Vec::new());
            for _ in 0..dice.u8(1..=3) {
                calls.push(stage.customer.call("statements", &period, 1).await?);
                sleep(Duration::from_millis(dice.u64(..4000))).await;
            }
            Ok(calls)
        });
    }

    /// Waits for all that were started.
    pub(crate) async fn finish(&mut self) -> Result<Vec<Applying>> {
        let mut calls = Vec::new();
        while let Some(ended) = self.applying.join_next().await {
            calls.extend(ended??);
        }
        Ok(calls)
    }

    /// Applies every provider's statement of the whole run.
    pub(crate) async fn close_books(&self) -> Result<Vec<Difference>> {
        let all = self.providers.iter().map(|provider| async {
            let period = until_now(&self.stage, provider, self.opening).await?;
            self.stage.customer.post::<Vec<Difference>>("statements", &period).await
        });
        Ok(futures_util::future::try_join_all(all).await?.concat())
    }
}

/// With the provider's file, unless the shop can ask for the statement.
async fn until_now(stage: &Stage, provider: &Provider, start: Timestamp) -> Result<Period> {
    let (name, end, mut file) = (provider.profile.name, Timestamp::now(), None);
    if !provider.can(Capability::Statement) {
        let sandbox = stage.sandbox.url();
        let url = format!("{sandbox}/_sandbox/{name}/statement.csv?from={start}&to={end}");
        file = Some(stage.customer.download(&url).await?);
    }
    Ok(Period { provider: name.into(), start, end, file })
}
