//! Making a create, through the ledger or directly, and saying what came of it.

use payloom::{
    Direction, Money, Order, OrderQuery, Providers, Timestamp,
    ledger::{Ledger, OrderRecord, OrderStatus, ReviewFilter, ReviewKind},
};
use serde::Serialize;

use super::terms::Terms;
use crate::{
    failure::{Failure, Result},
    next,
    output::{Output, Step, text::time},
    setup::Setup,
    signals::irrevocable,
    view::{Fields, OrderView},
};

pub(super) struct Create<'a> {
    pub(super) terms: &'a Terms,
    pub(super) query: OrderQuery,
    pub(super) amount: Money,
    pub(super) setup: &'a Setup,
}

/// The ledger, and what it held under the order's id before this call.
pub(super) struct Books {
    pub(super) ledger: Ledger,
    earlier: Option<OrderRecord>,
}

impl Books {
    /// When the order was made, if it is one that the ledger never sends again.
    pub(super) fn made_at(&self) -> Option<Timestamp> {
        let earlier = self.earlier.as_ref()?;
        let may_send = matches!(earlier.status, OrderStatus::Unknown | OrderStatus::Refused);
        (!may_send).then_some(earlier.created_at)
    }

    pub(super) fn is_unknown(&self) -> bool {
        self.earlier.as_ref().is_some_and(|order| order.status == OrderStatus::Unknown)
    }
}

pub(super) struct Made {
    order: OrderView,
    /// Why nothing new came of this call, if it repeated an earlier one.
    repeat: Option<String>,
    next: Option<Step>,
}

/// The only place where a client secret is shown.
fn print_payment(order: &OrderView, out: &mut Output) {
    #[derive(Serialize)]
    struct WithSecret<'a> {
        #[serde(flatten)]
        order: &'a OrderView,
        client_secret: Option<&'a str>,
    }

    let client_secret = order.next_steps.client_secret.as_deref().filter(|_| order.awaits_payer());
    let mut fields = order.fields();
    fields.push(("Client secret", client_secret.map(str::to_owned)));
    out.result(&WithSecret { order, client_secret }, &fields);
}

impl Create<'_> {
    pub(super) async fn ledger(
        &self,
        providers: Providers,
        out: &mut Output,
    ) -> Result<Option<Books>> {
        if self.terms.no_ledger || !self.setup.has_ledger() {
            return Ok(None);
        }
        let opened = async {
            let ledger = self.setup.ledger_for_order(providers, out).await?;
            let earlier = ledger.order(self.query.order_id()).await?;
            Ok(Some(Books { ledger, earlier }))
        };
        opened.await.map_err(|failure: Failure| match failure.leaving_doubt() {
            failure if failure.is_unknown() => self.unsent(failure),
            failure => failure,
        })
    }

    pub(super) async fn recorded(
        &self,
        books: &Books,
        create: impl Future<Output = payloom::Result<OrderRecord>>,
    ) -> Result<Made> {
        let call = async {
            match create.await.map_err(Failure::from) {
                Err(failure) if failure.is_conflict() => Err(self.taken(books, failure).await),
                result => result,
            }
        };
        let order = irrevocable(call).await.map_err(|failure| self.advise(failure))?;
        let repeat = books
            .made_at()
            .map(|at| format!("the ledger has had this {} since {}", order.direction, time(at)));
        let next = next::for_order(self.setup, &order);
        Ok(Made { order: order.into(), repeat, next })
    }

    /// Where the provider had the id already, only a review can settle the order.
    async fn taken(&self, books: &Books, failure: Failure) -> Failure {
        let id = self.query.order_id();
        let open = books.ledger.reviews(&ReviewFilter::new().with_order_id(id)).into_vec().await;
        if open.is_ok_and(|open| open.iter().any(|it| it.kind == ReviewKind::AlreadyExisted)) {
            failure.leaving_doubt().with_step(self.setup.order_step("Its review:", "review", id))
        } else if books.earlier.is_some() && failure.is_about("order_id") {
            failure.with_step(self.setup.order_step("To see that order:", "orders", id))
        } else {
            failure
        }
    }

    pub(super) async fn direct(
        &self,
        create: impl Future<Output = payloom::Result<Order>>,
    ) -> Result<Made> {
        match irrevocable(create).await {
            Ok(order) => Ok(self.answered(order)),
            // With no ledger, only the provider knows of an earlier payout.
            Err(failure) if self.is_payout() && failure.left_id_unchecked() => {
                Err(self.advise(failure.leaving_doubt()))
            }
            Err(failure) => Err(self.advise(failure)),
        }
    }

    /// For an order in the provider's own words.
    pub(super) fn answered(&self, order: Order) -> Made {
        let name = &self.terms.provider;
        let is_repeat = order.found && !order.reply_lost;
        let label =
            "No ledger has this order, so `payloom events` will not show it. Follow it with:";
        Made {
            repeat: is_repeat.then(|| format!("{name} had this {} already", order.direction)),
            order: OrderView::new(name, order),
            next: Some(self.status(label)),
        }
    }

    /// Prints the order. One that has failed is no success, though the call was.
    pub(super) fn conclude(&self, made: Made, draws_qr: bool, out: &mut Output) -> Result {
        let Made { order, repeat, next } = made;
        if self.is_payout() {
            order.print(out);
        } else {
            print_payment(&order, out);
        }
        if let Some(content) = &order.next_steps.qr_content
            && order.awaits_payer()
            && draws_qr
            && !out.is_json()
        {
            out.line("");
            out.qr_code(content);
        }
        if let Some(why) = repeat {
            let nothing =
                if self.is_payout() { "nothing was sent" } else { "nothing new was made" };
            out.note(&format!("{nothing}: {why}"));
        }
        if order.has_failed() {
            let (id, status) = (self.query.order_id(), order.status.unwrap_or_default());
            let message = format!("the status of {} {id} is {status}", self.query.direction());
            if order.in_review {
                let message = format!("{message}, but it has an open review");
                let failure = Failure::unknown("unsettled", message);
                return Err(self.advise(next.into_iter().fold(failure, Failure::with_step)));
            }
            return Err(Failure::failed("order_failed", message));
        }
        if order.awaits_payer() && order.next_steps.is_empty() {
            out.note(
                "the provider gave no link for this payment, as after a lost reply. If the payer \
                 has no other way to pay it, start a new payment under a new order id",
            );
        }
        if order.found && self.is_payout() {
            let unchecked = if order.amount.is_some() { "payee" } else { "amount or payee" };
            out.note(&format!("the provider does not say its {unchecked}, which may differ"));
        }
        out.suggest(next);
        Ok(())
    }

    /// Tells an unknown outcome from its start, and ends with the one thing to do.
    fn advise(&self, failure: Failure) -> Failure {
        if !failure.is_unknown() {
            return failure;
        }
        let opening = format!("the outcome of {} is unknown", self.subject());
        let failure = failure.opening_with(opening).or_step(self.status("Ask where it stands:"));
        // Advice about the id says what this call did, and that the id is to be kept.
        if failure.is_about("order_id") { failure } else { failure.advising(self.warning()) }
    }

    fn unsent(&self, failure: Failure) -> Failure {
        let subject = self.subject();
        // Only a fault that will not pass has advice other than to try again.
        let failure = if failure.is_retryable() { failure.advising("") } else { failure };
        failure
            .opening_with(format!("this call did not send {subject}, but an earlier one may have"))
            .and(self.warning())
            .with_step(self.status("Once the ledger can be read, ask where it stands:"))
    }

    fn subject(&self) -> String {
        let (direction, id) = (self.query.direction(), self.query.order_id());
        format!("{direction} {id} ({} through {})", self.amount, self.terms.provider)
    }

    fn warning(&self) -> &'static str {
        match self.query.direction() {
            Direction::Payment => "Do not use a new order id, which could charge the payer twice.",
            Direction::Payout => "Do not use a new order id, which could pay twice.",
        }
    }

    fn status(&self, label: &str) -> Step {
        let order = (&*self.terms.provider, self.query.direction(), self.query.order_id());
        self.setup.status_step(label, order, self.terms.no_ledger)
    }

    fn is_payout(&self) -> bool {
        self.query.direction() == Direction::Payout
    }
}
