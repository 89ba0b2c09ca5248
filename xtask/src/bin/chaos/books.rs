//! Each order as the providers have it, beside the same order as the shop has it.

use std::collections::{HashMap, HashSet};

use payloom::ledger::{
    Difference, EventFilter, EventKind, Health, HistoryEntry, Ledger, OrderEvent, OrderFilter,
    OrderRecord, OutboxFilter, OutboxItem, Review, ReviewFilter, ReviewKind,
};
use payloom::sandbox::{
    self, CallbackRecord, CallbackState, OrderState, RefundRecord, SaleRecord, Sandbox,
};
use payloom::{Decimal, Money};

use crate::plan::{Script, Story};
use crate::trace::{Surprise, Trace};
use crate::{Result, effects};

/// The sandbox sends it beside `refund.created`, but it names no refund, and a Stripe endpoint that
/// is set up as payloom's docs say never gets it.
const UNSUBSCRIBED: &str = "charge.refunded";

pub(crate) struct Books<'a> {
    pub(crate) entries: Vec<Entry<'a>>,
    pub(crate) undelivered: Vec<OutboxItem>,
    pub(crate) health: Health,
    /// What statements have left.
    pub(crate) differences: Vec<Difference>,
    /// Ids that turned up somewhere, and that no script has.
    pub(crate) strays: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Entry<'a> {
    pub(crate) script: &'a Script,
    /// What the provider really made under this id.
    pub(crate) made: Vec<sandbox::OrderRecord>,
    pub(crate) refunds: Vec<RefundRecord>,
    pub(crate) callbacks: Vec<CallbackRecord>,
    pub(crate) sale: Option<SaleRecord>,
    pub(crate) record: Option<OrderRecord>,
    pub(crate) listed_open: bool,
    pub(crate) reviews: Vec<Review>,
    pub(crate) events: Vec<OrderEvent>,
    pub(crate) history: Vec<HistoryEntry>,
    /// What the shop's handler did.
    pub(crate) effects: Vec<OrderEvent>,
}

/// How much the shop could have learned about an order, with no statement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Knowledge {
    /// It acknowledged a callback for the order's last state.
    Told,
    /// It was not told, and a poll or a re-check finds out.
    Polled,
    /// Its last change is one that only a statement is sure to show: news that was lost or overtaken
    /// at a provider with no query, or a refund or chargeback whose callbacks were all dropped.
    Unshown,
    /// No callback arrived, at a provider with no query.
    Nothing,
}

impl<'a> Books<'a> {
    pub(crate) async fn read(
        scripts: &'a [Script],
        sandbox: &Sandbox,
        ledger: &Ledger,
    ) -> Result<Self> {
        let mut open = OrderFilter::default();
        open.open = true;
        let open = ledger.orders(&open).into_vec().await?;
        let open: HashSet<String> = open.into_iter().map(|order| order.order_id).collect();
        let records = ledger.orders(&OrderFilter::default()).into_vec().await?;
        let reviews = ledger.reviews(&ReviewFilter::default()).into_vec().await?;
        let events = ledger.events(&EventFilter::default()).into_vec().await?;

        let mut records = group(records, |record| &record.order_id);
        let mut reviews = group(reviews, |review| &review.order_id);
        let mut events = group(events, |event| &event.order_id);
        let mut effects = group(effects::read(ledger).await?, |effect| &effect.order_id);
        let mut made = group(sandbox.orders(), |order| &order.order_id);
        let mut refunds = group(sandbox.refunds(), |refund| &refund.order_id);
        let mut callbacks = group(sandbox.callbacks(), |callback| &callback.order_id);
        let mut sales = group(sandbox.sales(), |sale| &sale.order_id);

        let mut histories = HashMap::new();
        for id in records.keys() {
            histories.insert(id.clone(), ledger.history(id).into_vec().await?);
        }

        let entry = |script: &'a Script| {
            let id = &script.order.id;
            Entry {
                script,
                made: made.remove(id).unwrap_or_default(),
                refunds: refunds.remove(id).unwrap_or_default(),
                callbacks: callbacks.remove(id).unwrap_or_default(),
                sale: sales.remove(id).unwrap_or_default().pop(),
                record: records.remove(id).unwrap_or_default().pop(),
                listed_open: open.contains(id),
                reviews: reviews.remove(id).unwrap_or_default(),
                events: events.remove(id).unwrap_or_default(),
                history: histories.remove(id).unwrap_or_default(),
                effects: effects.remove(id).unwrap_or_default(),
            }
        };
        let entries = scripts.iter().map(entry).collect();
        let strays = made.into_keys().chain(sales.into_keys()).chain(records.into_keys());
        Ok(Self {
            entries,
            undelivered: ledger.outbox(&OutboxFilter::default()).into_vec().await?,
            health: ledger.health().await?,
            differences: ledger.differences().into_vec().await?,
            strays: strays.chain(effects.into_keys()).collect(),
        })
    }
}

fn group<T>(all: Vec<T>, id: impl Fn(&T) -> &String) -> HashMap<String, Vec<T>> {
    let mut groups = HashMap::<_, Vec<T>>::new();
    for one in all {
        groups.entry(id(&one).clone()).or_default().push(one);
    }
    groups
}

impl Entry<'_> {
    /// The order at its provider. `None` if its create never arrived.
    pub(crate) fn truth(&self) -> Option<&sandbox::OrderRecord> {
        self.made.last()
    }

    pub(crate) fn state(&self) -> Option<OrderState> {
        self.truth().map(|truth| truth.state)
    }

    pub(crate) fn trace(&self) -> &Trace {
        &self.script.trace
    }

    /// One of the sandbox's amounts for this order.
    pub(crate) fn money(&self, text: &str) -> Result<Money> {
        Ok(Money::parse(text, self.script.order.amount.currency().as_str())?)
    }

    /// What really changed hands and was not reversed, and how much of that went back.
    pub(crate) fn paid_and_refunded(&self) -> Result<(Decimal, Decimal)> {
        let Some(truth) = self.truth() else { return Ok(Default::default()) };
        let refunded = self.money(&truth.refunded_amount)?.value() + self.charged_back()?;
        Ok((self.money(&truth.paid_amount)?.value(), refunded))
    }

    /// What was lost to chargebacks, of a payment that still stands.
    pub(crate) fn charged_back(&self) -> Result<Decimal> {
        match self.truth().filter(|truth| truth.state == OrderState::Succeeded) {
            Some(truth) => Ok(self.money(&truth.charged_back_amount)?.value()),
            None => Ok(Decimal::ZERO),
        }
    }

    /// Whether its money went back, if only for a time.
    pub(crate) fn had_succeeded(&self, refund: &RefundRecord) -> bool {
        let is_its = |it: &Surprise| it.refund_ref.as_ref() == Some(&refund.refund_ref);
        refund.state == OrderState::Succeeded || self.trace().surprises.iter().any(is_its)
    }

    /// The refund ids that the shop was asked for, and that the provider does not have.
    pub(crate) fn never_made(&self) -> HashSet<&String> {
        let is_made = |id| self.refunds.iter().any(|it| it.refund_id.as_ref() == Some(id));
        self.trace().asked.iter().map(|(it, _)| &it.refund_id).filter(|id| !is_made(id)).collect()
    }

    /// Whether every callback was dropped that told of the last surprise about this refund.
    fn is_unshown(&self, refund_ref: Option<&String>) -> bool {
        let last = self.trace().surprises.iter().rfind(|it| it.refund_ref.as_ref() == refund_ref);
        last.is_some_and(|last| {
            let callbacks = &self.callbacks[last.callbacks.clone()];
            callbacks.iter().all(|it| it.state == CallbackState::Dropped || it.kind == UNSUBSCRIBED)
        })
    }

    pub(crate) fn knowledge(&self) -> Knowledge {
        let heard = self.callbacks.iter().rfind(|callback| {
            callback.state == CallbackState::Acknowledged && callback.kind != "refund"
        });
        let no_query = !self.script.provider.has_query();
        // A reversal that overtakes its payment reads as a late success. Only the shop saw which
        // came first.
        let kinds: Vec<_> = self.effects.iter().take(2).map(|effect| effect.kind).collect();
        let is_swapped = self.state() == Some(OrderState::Reversed)
            && kinds == [EventKind::PaymentFailed, EventKind::PaymentSucceeded];
        let mut surprises = self.trace().surprises.iter();
        match heard.map(|callback| callback.order_state) {
            _ if surprises.any(|it| self.is_unshown(it.refund_ref.as_ref())) => Knowledge::Unshown,
            _ if no_query && is_swapped => Knowledge::Unshown,
            heard @ Some(_) if heard == self.state() => Knowledge::Told,
            Some(_) if no_query => Knowledge::Unshown,
            None if no_query => Knowledge::Nothing,
            _ => Knowledge::Polled,
        }
    }

    /// Whether what really happened needs a person: the wrong sum, a payout paid after it had
    /// failed, or a reversal that no query can confirm.
    pub(crate) fn is_true_mismatch(&self) -> bool {
        let Script { provider, story, .. } = self.script;
        let had = |kind| self.effects.iter().any(|effect| effect.kind == kind);
        let is_mismatch = match story {
            Story::Underpaid => true,
            Story::PaidLate => had(EventKind::PayoutFailed),
            Story::Reversed => !provider.has_query() && !self.credits().is_empty(),
            _ => false,
        };
        is_mismatch && !self.made.is_empty()
    }

    pub(crate) fn credits(&self) -> Vec<&OrderEvent> {
        let kinds = [EventKind::PaymentSucceeded, EventKind::PayoutSucceeded];
        self.effects.iter().filter(|effect| kinds.contains(&effect.kind)).collect()
    }

    /// What the shop's own table says that it holds, or has paid out.
    pub(crate) fn booked(&self) -> Decimal {
        self.effects.iter().map(Self::movement).sum()
    }

    /// What an event adds to that.
    pub(crate) fn movement(event: &OrderEvent) -> Decimal {
        match event.kind {
            EventKind::PaymentSucceeded | EventKind::PayoutSucceeded => event.amount.value(),
            EventKind::RefundFailed if event.late => event.amount.value(),
            EventKind::Refunded | EventKind::Reversed => -event.amount.value(),
            _ => Decimal::ZERO,
        }
    }

    /// The sum of the refunds that the shop had counted, and that then failed.
    pub(crate) fn taken_back(&self) -> Decimal {
        let failures = self.effects.iter().filter(|effect| effect.kind == EventKind::RefundFailed);
        failures.map(Self::movement).sum()
    }

    /// Whether a person was told that the sink holds less than the shop has kept.
    pub(crate) fn is_sale_short(&self) -> bool {
        self.effects.iter().any(|effect| {
            effect.kind == EventKind::ReviewOpened
                && effect.reason.as_deref() == Some(ReviewKind::SaleShort.as_str())
        })
    }
}
