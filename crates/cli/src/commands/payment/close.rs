//! `capture` and `cancel`.

use payloom::{Capability, CaptureRequest};

use super::target::{Target, Way};
use crate::{
    failure::{Failure, Result},
    next,
    output::Output,
    setup::Setup,
    signals::irrevocable,
    values::Part,
    view::{Fields, OrderView},
};

const REPEAT: &str = "It is safe to run this command again.";

#[derive(clap::Args)]
pub(crate) struct Capture {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    part: Part,
}

impl Capture {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (target, request) = (&self.target, CaptureRequest::new(self.target.query()?)?);
        let request =
            self.part.money()?.into_iter().try_fold(request, CaptureRequest::with_amount)?;
        let call = async {
            Ok(match target.way(setup, Capability::Capture, "manual capture").await? {
                Way::Recorded(ledger, _) => {
                    let order = irrevocable(ledger.capture_payment(&request)).await?;
                    (next::for_order(setup, &order), OrderView::from(order))
                }
                Way::Direct(name, provider) => (
                    None,
                    OrderView::new(&name, irrevocable(provider.capture_payment(&request)).await?),
                ),
            })
        };
        let subject = format!("the capture of {}", target.order);
        let (step, order) =
            call.await.map_err(|failure| target.advise(setup, failure, (&subject, REPEAT)))?;
        order.print(out);
        if order.has_failed() {
            let message = format!("{} is {}", target.order, order.status.unwrap_or_default());
            return Err(Failure::failed("order_failed", message));
        }
        out.suggest(step);
        Ok(())
    }
}

#[derive(clap::Args)]
pub(crate) struct Cancel {
    #[command(flatten)]
    target: Target,
}

impl Cancel {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (target, query) = (&self.target, self.target.query()?);
        let id = &target.order;
        let call = async {
            Ok(match target.way(setup, Capability::Cancel, "cancelling payments").await? {
                Way::Recorded(ledger, _) => irrevocable(ledger.cancel_payment(id)).await?.into(),
                Way::Direct(name, provider) => {
                    OrderView::new(&name, irrevocable(provider.cancel_payment(&query)).await?)
                }
            })
        };
        let subject = format!("cancelling {id}");
        let order: OrderView =
            call.await.map_err(|failure| target.advise(setup, failure, (&subject, REPEAT)))?;
        order.print(out);
        if order.has_failed() && order.status != Some("reversed") {
            return Ok(());
        }
        let message = format!("{id} was not cancelled: it is {}", order.status.unwrap_or_default());
        Err(Failure::failed("not_cancelled", message)
            .and("A cancel never gives money back: `payloom refund` does."))
    }
}
