//! `status`.

use payloom::{
    Capability, Direction, Error, ErrorKind, OrderQuery, PaymentProvider, Providers,
    ledger::{Ledger, OrderRecord, OrderStatus},
};

use crate::{
    failure::{Failure, Result},
    output::Output,
    setup::{self, Setup},
    view::OrderView,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's name in the configuration; not needed for an order in the ledger
    name: Option<String>,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    /// The order is a payout
    #[arg(long)]
    payout: bool,
    /// Show the provider's own answer, even if the order is in a ledger
    #[arg(long)]
    no_ledger: bool,
}

/// The arguments, with what the ledger could fill in.
struct Lookup {
    name: String,
    order: String,
    payout: bool,
    no_ledger: bool,
    /// Why the ledger could not be read.
    unread: Option<Error>,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let Self { name, order, mut payout, no_ledger } = self;
        let held = if no_ledger { Ok(None) } else { in_ledger(setup, &order).await? };
        let (held, unread) = match held {
            Ok(held) => (held, None),
            Err(error) if name.is_none() => return Err(says_nothing(error)),
            Err(error) => (None, Some(error)),
        };
        let held = held.filter(|held| name.as_ref().is_none_or(|name| *name == held.provider));
        payout |= held.as_ref().is_some_and(|held| held.direction == Direction::Payout);
        let name = name.or(held.map(|held| held.provider)).ok_or_else(|| {
            Failure::usage(format!("no ledger has the order {order}, so name its provider"))
        })?;
        Lookup { name, order, payout, no_ledger, unread }.run(setup, out).await
    }
}

/// A ledger that does not exist has no order. One that cannot be read may have it.
async fn in_ledger(setup: &Setup, order_id: &str) -> Result<payloom::Result<Option<OrderRecord>>> {
    if !setup.has_ledger() {
        return Ok(Ok(None));
    }
    Ok(match setup.open_existing(Providers::new()).await? {
        Err(error) if error.kind() == ErrorKind::Config => Ok(None),
        Err(error) => Err(error),
        Ok(ledger) => {
            let order = ledger.order(order_id).await;
            ledger.close().await;
            order
        }
    })
}

impl Lookup {
    async fn run(mut self, setup: &Setup, out: &mut Output) -> Result {
        let direction = if self.payout { Direction::Payout } else { Direction::Payment };
        let query = OrderQuery::new(direction, &self.order)?;
        let providers = setup.only(&self.name)?;
        let provider = setup::provider(&providers, &self.name)?;

        if setup.has_ledger() && !self.no_ledger && self.unread.is_none() {
            match setup.open_existing(providers).await? {
                Err(error) if error.kind() == ErrorKind::Config => {
                    out.note(&format!("the ledger was not used: {}", error.message()));
                }
                Err(error) => self.unread = Some(error),
                Ok(ledger) => {
                    let order = self.refreshed(&ledger, &*provider, direction, out).await;
                    ledger.close().await;
                    if let Some(order) = order? {
                        return recorded(order, out);
                    }
                }
            }
        }
        // The provider can still answer when the ledger cannot, and that is when it matters. But
        // the ledger may know better: the order's direction, a review, or a create under way.
        let answered = self.ask(&*provider, &query, out).await;
        self.unread.map_or(answered, |error| Err(says_nothing(error)))
    }

    /// Prints the provider's own answer.
    async fn ask(
        &self,
        provider: &dyn PaymentProvider,
        query: &OrderQuery,
        out: &mut Output,
    ) -> Result {
        if !provider.capabilities().has(Capability::FindOrder) {
            let error = Error::unsupported(provider.kind(), "order queries");
            return Err(error.with_advice("It has a status only for orders in the ledger.").into());
        }
        match provider.find_order(query).await.map_err(says_nothing)? {
            Some(order) => {
                OrderView::new(&self.name, order).print(out);
                Ok(())
            }
            None => Err(Failure::not_found(format!(
                "{} has no {} {} just now. A create that was sent in the last few \
                 minutes can still arrive.{}",
                self.name,
                query.direction(),
                self.order,
                if self.payout { "" } else { " For a payout, add --payout." },
            ))),
        }
    }

    /// The ledger's order after a fresh query, if the ledger has it.
    async fn refreshed(
        &self,
        ledger: &Ledger,
        provider: &dyn PaymentProvider,
        direction: Direction,
        out: &mut Output,
    ) -> Result<Option<OrderRecord>> {
        let Some(order) = ledger.order(&self.order).await.map_err(says_nothing)? else {
            return Ok(None);
        };
        if order.provider != self.name || order.direction != direction {
            let (id, direction, provider) = (order.order_id, order.direction, order.provider);
            out.note(&format!("in the ledger, {id} is a {direction} at {provider}"));
            return Ok(None);
        }
        if !provider.capabilities().has(Capability::FindOrder) {
            out.note(&format!("{} has no query, so this is what the ledger holds", self.name));
            return Ok(Some(order));
        }
        ledger.refresh(&self.order).await.map(Some).map_err(says_nothing)
    }
}

fn recorded(order: OrderRecord, out: &mut Output) -> Result {
    let status = order.status;
    OrderView::from(order).print(out);
    if status == OrderStatus::Unknown {
        return Err(Failure::unknown(
            "unsettled",
            "the outcome is still unknown. `payloom listen` keeps asking, and an event will tell. \
             Do not send it under a new order id.",
        ));
    }
    Ok(())
}

fn says_nothing(error: Error) -> Failure {
    let advice = "This says nothing about the order: ask again, and do not send it under a new id.";
    Failure::from(error.with_advice(advice)).leaving_doubt()
}
