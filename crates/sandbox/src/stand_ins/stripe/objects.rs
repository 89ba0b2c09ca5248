//! Finds one of a payment's objects by its id, and expands the ids in it.

use serde_json::{Value, json};

use super::movements::dispute_id;
use super::payment::{INTENT, Payment};
use super::refusal::{Answer, Refusal};
use crate::stand_in::Timestamp;

/// The most fields in a path of `expand`.
const DEEPEST: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Session,
    Intent,
    Charge,
    Refund,
    Dispute,
    Line,
}

impl Kind {
    /// What a field of this kind of object can be expanded to.
    fn behind(self, field: &str) -> &'static [Self] {
        use Kind::*;
        match (self, field) {
            (Session | Charge | Refund | Dispute, "payment_intent") => &[Intent],
            (Intent, "latest_charge") | (Refund | Dispute, "charge") => &[Charge],
            (Charge | Refund, "balance_transaction" | "failure_balance_transaction") => &[Line],
            (Charge, "refunds") => &[Refund],
            (Line, "source") => &[Charge, Refund, Dispute],
            _ => &[],
        }
    }

    /// Refuses a path of `expand` that leads nowhere from this kind.
    pub(super) fn check(self, path: &str) -> Answer<()> {
        let mut kinds = if path.split('.').count() > DEEPEST { Vec::new() } else { vec![self] };
        for field in path.replace("refunds.data.", "refunds.").split('.') {
            kinds = kinds.iter().flat_map(|kind| kind.behind(field)).copied().collect();
        }
        if kinds.is_empty() {
            return Err(Refusal::invalid("expand", &format!("cannot expand {path}")));
        }
        Ok(())
    }
}

impl Payment<'_> {
    /// When each of its objects of one kind was made, and its id.
    pub(super) fn ids(self, kind: Kind) -> Vec<(Timestamp, String)> {
        let order = self.0;
        match kind {
            Kind::Session if !self.has_session() => Vec::new(),
            Kind::Session => vec![(order.created_at, order.provider_ref.clone())],
            Kind::Intent => Vec::from_iter(self.intent_made_at().map(|at| (at, self.id(INTENT)))),
            Kind::Charge => Vec::from_iter(self.attempt().map(|(id, at, _)| (at, id))),
            Kind::Refund => {
                order.refunds.iter().map(|r| (r.created_at, r.number.clone())).collect()
            }
            Kind::Dispute => {
                order.chargebacks.iter().map(|c| (c.opened_at, dispute_id(c))).collect()
            }
            Kind::Line => self.lines().into_iter().map(|line| (line.at, line.id)).collect(),
        }
    }

    /// The object with one of those ids, expanded along paths that were checked.
    pub(super) fn object(self, id: &str, expand: &[String]) -> Value {
        let order = self.0;
        let found = match id.split('_').next() {
            Some("cs") => Some(self.session()),
            Some("pi") => Some(self.intent()),
            Some("ch") => self.charge(),
            Some("re") => order.refunds.iter().find(|r| r.number == id).map(|r| self.refund(r)),
            Some("du") => {
                order.chargebacks.iter().find(|c| dispute_id(c) == id).map(|c| self.dispute(c))
            }
            _ => self.lines().iter().find(|line| line.id == id).map(|line| self.line(line)),
        };
        let mut object = found.unwrap_or_default();
        for path in expand {
            self.expand(&mut object, &path.split('.').collect::<Vec<_>>());
        }
        object
    }

    fn expand(self, object: &mut Value, path: &[&str]) {
        let [field, rest @ ..] = path else { return };
        if let Some(items) = object.as_array_mut() {
            return items.iter_mut().for_each(|item| self.expand(item, path));
        }
        if *field == "refunds" && object["object"] == "charge" && object[field].is_null() {
            // A charge embeds only its newest ten.
            let all = &self.0.refunds;
            let data: Vec<_> = all.iter().rev().take(10).map(|one| self.refund(one)).collect();
            let url = format!("/v1/charges/{}/refunds", self.charge_id().unwrap_or_default());
            object[field] =
                json!({ "object": "list", "data": data, "has_more": all.len() > 10, "url": url });
        }
        if let Some(value) = object.get_mut(field) {
            if let Some(id) = value.as_str() {
                *value = self.object(id, &[]);
            }
            self.expand(value, rest);
        }
    }
}
