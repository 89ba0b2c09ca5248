//! What a sink should hold for a sale, which may have several payments.
//!
//! The sink is told of the first payment. After that it is brought down whenever the shop has kept
//! less in all than it holds. So a customer who paid twice and got one payment back has still bought
//! the goods, once.

use std::collections::{BTreeMap, BTreeSet};

use payloom_core::{Attribution, AttributionEvent, Decimal, Money};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::books::zero;
use super::input::SaleChange;
use super::state::SaleRef;
use crate::error::Result;

/// One sale at one sink. It is stored as JSON, so its field names are part of the schema.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SaleBook {
    /// Reports all go under one name, which keeps them in order.
    pub(crate) sink: String,
    sink_names: BTreeSet<String>,
    /// What the shop keeps of each payment that has ever been credited.
    pub(super) kept: BTreeMap<String, Money>,
    /// What the sink holds once all that is queued is delivered.
    pub(super) held: Option<Money>,
    /// How often the sale has ended. A sink would take an id from an earlier round for a repeat.
    pub(super) round: u32,
    pub(super) refund_ids: BTreeSet<String>,
    /// Nothing more is reported.
    pub(super) closed: bool,
    /// The reason for a decline that waits for the sale to be paid.
    pub(super) to_decline: Option<String>,
    /// By how much a person has been told that the sink is short.
    pub(super) short: Option<Money>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum SaleOutcome {
    /// With its topic.
    Report(&'static str, AttributionEvent),
    Short {
        kept: Money,
        held: Money,
    },
}

impl SaleBook {
    /// The book of `sale`, among those that share its id.
    pub(crate) fn among<'a>(books: &'a mut Vec<Self>, sale: &SaleRef) -> &'a mut Self {
        let names = || sale.former_sinks.iter().chain([&sale.sink]);
        let is_it = |book: &Self| names().any(|name| book.sink_names.contains(name));
        let place = books.iter().position(is_it).unwrap_or_else(|| {
            books.push(Self { sink: sale.sink.clone(), ..Self::default() });
            books.len() - 1
        });
        books[place].sink_names.extend(names().cloned());
        &mut books[place]
    }

    /// Drops free text, which may be personal.
    pub(crate) fn forget_text(&mut self) {
        self.to_decline.iter_mut().for_each(String::clear);
    }

    /// Applies a change that came through the payment `order_id`.
    pub(crate) fn apply(
        &mut self,
        (sale_id, order_id): (&str, &str),
        change: &SaleChange,
        attribution: impl FnOnce() -> Attribution,
    ) -> Result<Vec<SaleOutcome>> {
        let mut outcomes = Vec::new();
        match change {
            SaleChange::Kept { amount, .. } => drop(self.kept.insert(order_id.to_owned(), *amount)),
            SaleChange::Decline(reason) if !self.closed => {
                self.to_decline.get_or_insert_with(|| reason.clone().unwrap_or_default());
            }
            SaleChange::Decline(_) => {}
            SaleChange::Cancel => (self.closed, self.to_decline) = (true, None),
        }
        let standing: Vec<Money> =
            self.kept.values().copied().filter(|kept| kept.value() > Decimal::ZERO).collect();
        if let Some(held) = self.held {
            let same_currency = standing.iter().filter(|kept| kept.currency() == held.currency());
            let kept =
                same_currency.fold(Decimal::ZERO, |sum, kept| sum.saturating_add(kept.value()));
            if self.closed || kept.is_zero() {
                outcomes.push(self.report("cancelled", AttributionEvent::cancelled(sale_id)?)?);
                (self.held, self.short, self.round) = (None, None, self.round.saturating_add(1));
            } else if kept < held.value() {
                let amount = Money::new(held.value() - kept, held.currency());
                let refund_id = self.new_refund_id(order_id, change);
                let event = AttributionEvent::refunded(sale_id, refund_id, amount)?;
                outcomes.push(SaleOutcome::Report("refunded", event));
                self.held = Some(Money::new(kept, held.currency()));
            } else if let [only] = standing[..] {
                let short = Money::new(kept - held.value(), held.currency());
                if kept > held.value() && self.short.is_none_or(|known| short > known) {
                    self.short = Some(short);
                    outcomes.push(SaleOutcome::Short { kept: only, held });
                }
            }
        }
        if let (None, false, Some(&amount)) = (self.held, self.closed, standing.first()) {
            // A refund of the whole has failed. The sink has closed the sale, and cannot reopen it.
            if self.round > 0 && matches!(change, SaleChange::Kept { refund_id: Some(_), .. }) {
                if self.short.is_none_or(|known| amount > known) {
                    self.short = Some(amount);
                    outcomes.push(SaleOutcome::Short { kept: amount, held: zero(amount) });
                }
                return Ok(outcomes);
            }
            let mut attribution = attribution();
            // A person may have accepted a payment in another currency.
            attribution.items.retain(|item| item.price.currency() == amount.currency());
            outcomes
                .push(self.report("paid", AttributionEvent::paid(sale_id, amount, attribution)?)?);
            (self.held, self.short) = (Some(amount), None);
        }
        if let Some(reason) = self.to_decline.take_if(|_| self.held.is_some()) {
            let reason = Some(reason.as_str()).filter(|reason| !reason.is_empty());
            outcomes.push(SaleOutcome::Report(
                "declined",
                AttributionEvent::declined(sale_id, reason)?,
            ));
            (self.held, self.closed) = (None, true);
        }
        Ok(outcomes)
    }

    fn report(&self, topic: &'static str, event: AttributionEvent) -> Result<SaleOutcome> {
        let event_id = format!("{}-r{}", event.event_id(), self.round);
        let event = if self.round == 0 { event } else { event.with_event_id(event_id)? };
        Ok(SaleOutcome::Report(topic, event))
    }

    /// The refund's own id if a sink can take it and has not had it, and otherwise one made up.
    fn new_refund_id(&mut self, order_id: &str, change: &SaleChange) -> String {
        let own = match change {
            SaleChange::Kept { amount, refund_id: Some(id) } => {
                Some(id).filter(|id| AttributionEvent::refunded(order_id, *id, *amount).is_ok())
            }
            _ => None,
        };
        let id = own.filter(|id| !self.refund_ids.contains(*id)).cloned().unwrap_or_else(|| {
            let digest = Sha256::digest(format!("{order_id}\n{}", self.refund_ids.len()));
            hex::encode(&digest[..16])
        });
        self.refund_ids.insert(id.clone());
        id
    }
}
