//! `status`.

use payloom::{
    Capability, Direction, Error, ErrorKind, OrderQuery, PaymentProvider, Providers,
    ledger::{Ledger, OrderRecord, OrderStatus, RefundStatus},
};

use super::listing;
use crate::{
    failure::{Failure, Result},
    next,
    output::Output,
    setup::{self, Available, Setup},
    view::{Fields, OrderView},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's name in the configuration; not needed for an order in the ledger
    name: Option<String>,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    /// The provider's id for the order, where there is no ledger and yours does not find it
    #[arg(long, value_name = "ID")]
    provider_ref: Option<String>,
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
    provider_ref: Option<String>,
    payout: bool,
    no_ledger: bool,
    /// Why the ledger could not be read.
    unread: Option<Error>,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let id = &self.order;
        let direction = if self.payout { Direction::Payout } else { Direction::Payment };
        let label = "Ask again in a while:";
        let again = match &self.name {
            Some(name) => setup.status_step(label, (name, direction, id), self.no_ledger),
            None => setup.order_step(label, "status", id),
        };
        let result = self.look_up(setup, out).await;
        result
            .map_err(|failure| if failure.is_unknown() { failure.or_step(again) } else { failure })
    }

    async fn look_up(self, setup: &Setup, out: &mut Output) -> Result {
        let Self { name, order, provider_ref, mut payout, no_ledger } = self;
        let held = if no_ledger { Ok(None) } else { in_ledger(setup, &order).await? };
        let (held, unread) = match held {
            Ok(held) => (held, None),
            Err(error) if error.kind() == ErrorKind::Config && name.is_none() => {
                let why = error.message();
                return Err(Failure::usage(format!(
                    "the ledger was not used: {why}. To ask about {order} without it, name its provider"
                )));
            }
            Err(error) if error.kind() == ErrorKind::Config => (None, None),
            Err(error) if name.is_none() => return Err(says_nothing(error)),
            Err(error) => (None, Some(error)),
        };
        let (name, providers) = match (name, &held) {
            (Some(name), _) => (name.clone(), setup.only(&name)?),
            (None, Some(held)) => {
                let available = Available::of(&setup.config()?)?;
                (available.must_have_provider_of(held)?, available.providers)
            }
            (None, None) => {
                let message = format!("no ledger has the order {order}, so name its provider");
                return Err(Failure::usage(message));
            }
        };
        payout |= held.is_some_and(|held| {
            held.direction == Direction::Payout && is_at(setup, &providers, &held)
        });
        Lookup { name, order, provider_ref, payout, no_ledger, unread }
            .run(providers, setup, out)
            .await
    }
}

/// Whether `order` is one for `providers`. Under its name at another account it still is, so that
/// the ledger refuses that account's answer. Only the whole configuration can match it by account:
/// a test server and a live one may use the same id.
fn is_at(setup: &Setup, providers: &Providers, order: &OrderRecord) -> bool {
    let has = |name: &str| providers.provider(name).is_ok();
    has(&order.provider)
        || setup
            .available()
            .is_ok_and(|all| all.provider_of(order).ok().flatten().is_some_and(|name| has(&name)))
}

/// A ledger that does not exist fails with `Config`. One that cannot be read may have the order.
async fn in_ledger(setup: &Setup, order_id: &str) -> Result<payloom::Result<Option<OrderRecord>>> {
    if !setup.has_ledger() {
        return Ok(Ok(None));
    }
    Ok(match setup.open_existing(Providers::new()).await? {
        Err(error) => Err(error),
        Ok(ledger) => ledger.order(order_id).await,
    })
}

impl Lookup {
    async fn run(mut self, providers: Providers, setup: &Setup, out: &mut Output) -> Result {
        let direction = if self.payout { Direction::Payout } else { Direction::Payment };
        let query = OrderQuery::new(direction, &self.order)?;
        let query = self.provider_ref.iter().fold(query, OrderQuery::with_provider_ref);
        let provider = setup::provider(&providers, &self.name)?;

        if setup.has_ledger() && !self.no_ledger && self.unread.is_none() {
            match setup.open_existing(providers).await? {
                Err(error) if error.kind() == ErrorKind::Config => {
                    out.note(&format!("the ledger was not used: {}", error.message()));
                }
                Err(error) => self.unread = Some(error),
                Ok(ledger) => {
                    let order = self.refreshed(setup, &ledger, &*provider, direction, out).await;
                    if let Some(order) = order? {
                        let was_asked = provider.capabilities().has(Capability::FindOrder);
                        return recorded(setup, order, was_asked, out);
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
                 minutes can still arrive. {}",
                self.name,
                query.direction(),
                self.order,
                match self.payout {
                    true =>
                        "If yours is still missing in a quarter of an hour, repeat it under the same order id.",
                    false => "For a payout, add --payout.",
                },
            ))),
        }
    }

    /// The ledger's order after a fresh query, if the ledger has it.
    async fn refreshed(
        &self,
        setup: &Setup,
        ledger: &Ledger,
        provider: &dyn PaymentProvider,
        direction: Direction,
        out: &mut Output,
    ) -> Result<Option<OrderRecord>> {
        let Some(order) = ledger.order(&self.order).await.map_err(says_nothing)? else {
            return Ok(None);
        };
        if !is_at(setup, ledger.providers(), &order) || order.direction != direction {
            let (id, direction, provider) = (order.order_id, order.direction, order.provider);
            out.note(&format!("in the ledger, {id} is a {direction} at {provider}"));
            return Ok(None);
        }
        if !provider.capabilities().has(Capability::FindOrder) {
            out.note(&format!("{} has no query, so this is what the ledger holds", self.name));
            return Ok(Some(order));
        }
        ledger.refresh(&self.order).await.map(Some).map_err(|error| match error.kind() {
            ErrorKind::Config => error.into(),
            _ => says_nothing(error),
        })
    }
}

/// The failure for an order whose create, refund or capture has an unknown outcome.
fn unsettled(setup: &Setup, order: &OrderRecord) -> Option<Failure> {
    let id = &order.order_id;
    let unknown = |subject: &str| {
        Failure::unknown("unsettled", format!("the outcome of {subject} is still unknown"))
    };
    let keep_id = |kind: &str| {
        format!(
            "Do not send it under a new {kind} id. `payloom listen` keeps asking, and an event will \
             tell. A create that never arrived takes some minutes to rule out."
        )
    };
    let refund = order.refunds.iter().find(|refund| refund.status == RefundStatus::Unknown);
    let (failure, has_step) = if let Some(refund) = refund {
        let subject = format!("refund {} of {id}", refund.refund_id);
        (unknown(&subject).and(&keep_id("refund")), order.in_review)
    } else if order.capture_amount.is_some() {
        (unknown(&format!("the capture of {id}")), true)
    } else if order.status == OrderStatus::Unknown {
        (unknown(id).and(&keep_id("order")), order.in_review)
    } else {
        return None;
    };
    let step = next::for_order(setup, order).filter(|_| has_step);
    Some(step.into_iter().fold(failure, Failure::with_step))
}

fn recorded(setup: &Setup, order: OrderRecord, was_asked: bool, out: &mut Output) -> Result {
    if let Some(failure) = unsettled(setup, &order) {
        OrderView::from(order).print(out);
        return Err(failure);
    }
    let is_unpaid = (order.direction, order.status) == (Direction::Payout, OrderStatus::Failed)
        && order.uncredited_amount.is_none()
        && next::for_order(setup, &order).is_none();
    listing::print_order(setup, order, out);
    if is_unpaid && was_asked {
        out.hint("This payout was not made. To send the money, use a new order id.");
    }
    Ok(())
}

fn says_nothing(error: Error) -> Failure {
    let advice = "This says nothing about the order, so do not send it under a new id.";
    match error.kind() {
        ErrorKind::NotFound => Failure::from(error).and(advice).leaving_doubt(),
        _ => Failure::from(error.with_advice(advice)).leaving_doubt(),
    }
}
