//! When a refund may be sent, and what a failure to send it proves.

use std::time::Duration;

use payloom_core::{Decimal, Error, ErrorKind, Money};

use super::input::Effect;
use super::observation::RefundObservation;
use super::state::State;
use super::step::Step;
use super::tracked::{Sent, TrackedRefund};
use crate::error::{self, Result};
use crate::model::{RefundRecord, RefundStatus};
use crate::time::{Millis, after};

/// How long `create_refund` promises that a repeat cannot overtake the first call.
const REPEAT_WINDOW: Duration = Duration::from_secs(3600);

impl Step<'_> {
    /// Records a refund, and allows a call that sends it if one is needed and safe.
    pub(super) fn send_refund(
        &mut self,
        refund: RefundObservation,
        fingerprint: String,
    ) -> Result<()> {
        let (now, place) = (self.now, self.state.tracked_place(&refund));
        let old = place.map(|place| &self.state.tracked[place]);
        let earlier = old.and_then(|old| old.sent.clone());
        let is_repeat = match self.state.live_refund(refund.id()) {
            None => self.state.admit_refund(Some(refund.amount)).map(|_| false)?,
            Some(known) => {
                let same_reason = earlier.as_ref().is_none_or(|it| it.fingerprint == fingerprint);
                if known.amount != refund.amount || !same_reason {
                    return Err(taken(&known, refund.amount));
                }
                let in_time =
                    earlier.as_ref().is_some_and(|it| now < after(it.since, REPEAT_WINDOW));
                let is_unknown = known.status == RefundStatus::Unknown;
                let is_idle = old.is_some_and(|old| !old.is_sending(now));
                if !(is_unknown && is_idle && in_time) || self.state.awaits_person() {
                    return Ok(());
                }
                true
            }
        };
        let sent = Sent {
            fingerprint,
            number: earlier.as_ref().map_or(1, |earlier| earlier.number.wrapping_add(1)),
            running: true,
            may_end_late: is_repeat && earlier.as_ref().is_some_and(|it| it.may_end_late),
            since: earlier.filter(|_| is_repeat).map_or(now, |earlier| earlier.since),
            until: after(now, self.settings.create_timeout),
            is_repeat,
            absences: Vec::new(),
        };
        self.effects.push(Effect::Send { attempt: sent.number });
        let doubt_since = old.and_then(|old| old.doubt_since);
        let new = TrackedRefund::new(refund, RefundStatus::Unknown, now);
        let new = TrackedRefund { sent: Some(sent), doubt_since, ..new };
        match place {
            Some(place) => self.state.tracked[place] = new,
            None => self.state.tracked.push(new),
        }
        Ok(())
    }

    pub(super) fn refund_not_sent(
        &mut self,
        id: &str,
        number: u32,
        not_applied: bool,
        may_end_late: bool,
        reason: String,
    ) {
        let is_latest = |it: &&mut TrackedRefund| {
            it.refund.id() == id
                && it.status == RefundStatus::Unknown
                && it.sent.as_ref().is_some_and(|sent| sent.number == number && sent.running)
        };
        let Some(tracked) = self.state.tracked.iter_mut().find(is_latest) else { return };
        let Some(sent) = &mut tracked.sent else { return };
        (sent.running, sent.until) = (false, self.now);
        sent.may_end_late |= may_end_late;
        // A repeat may be refused because the first call left nothing to refund.
        let is_refused = not_applied && !sent.is_repeat;
        if is_refused {
            tracked.set_status(RefundStatus::Refused, self.now);
        } else {
            tracked.doubt_since.get_or_insert(self.now);
        }
        tracked.reason = Some(reason);
        if is_refused {
            // The provider may know of a refund or dispute that the ledger does not.
            self.ask();
        }
    }

    /// Any refund that had not been made may have been sent again since the backup.
    pub(super) fn refunds_restored(&mut self) {
        self.state.restored = true;
        for tracked in &mut self.state.tracked {
            if let (RefundStatus::Unknown | RefundStatus::Refused, Some(sent)) =
                (tracked.status, &mut tracked.sent)
            {
                (sent.running, sent.until, sent.is_repeat) = (false, self.now, true);
                sent.absences.clear();
                tracked.set_status(RefundStatus::Unknown, self.now);
                tracked.doubt_since = Some(self.now);
            }
        }
    }
}

impl State {
    /// The amount of a new refund, which is all that remains if none is given.
    pub(crate) fn admit_refund(&self, amount: Option<Money>) -> Result<Money> {
        let (id, left) = (&self.order_id, self.left_to_refund());
        if let Some(obstacle) = self.obstacle_to_refunds() {
            return Err(error::conflict(format!("nothing of {id} can be refunded: {obstacle}")));
        }
        let Some(amount) = amount.or(Some(left).filter(|left| !left.value().is_zero())) else {
            return Err(error::conflict(format!(
                "nothing of {id} can be refunded: {left} remains"
            )));
        };
        let fault = match amount.partial_cmp(&left) {
            Some(order) if order.is_le() => return Ok(amount),
            Some(_) => format!("is {amount}, and only {left} of {id} remains to refund"),
            None => format!("is in {}, and what remains of {id} is {left}", amount.currency()),
        };
        Err(Error::invalid_request("amount", fault))
    }

    fn obstacle_to_refunds(&self) -> Option<String> {
        let left = self.left_to_refund();
        let for_now =
            |why: &str| Some(format!("{why}, and until that is settled {left} stays with you"));
        match self.status {
            _ if self.is_payout() => Some("it is a payout".to_owned()),
            _ if self.received.is_some() && self.awaits_person() => {
                for_now("it has an open review")
            }
            status if !self.can_refund() => Some(format!("it is {status}, and not paid")),
            _ if self.paid_elsewhere.is_some() => Some("it was paid at another provider".into()),
            _ if self.awaits_person() => for_now("it has an open review"),
            _ if self.doubt.is_some() => for_now("it is in doubt"),
            _ if self.is_in_dispute() => for_now("it is in a dispute"),
            // The new one may be that refund again, under another id.
            _ => (self.tracked.iter())
                .find(|it| it.status == RefundStatus::Unknown && it.doubt_since.is_some())
                .and_then(|it| {
                    for_now(&format!("the outcome of refund {} is unknown", it.refund.id()))
                }),
        }
    }

    /// What was paid, less every refund that has been made or may be.
    fn left_to_refund(&self) -> Money {
        let remaining = self.remaining();
        let (mut uncounted, mut all) = (Decimal::ZERO, Decimal::ZERO);
        for TrackedRefund { refund, .. } in self.tracked.iter().filter(|it| it.holds_its_amount()) {
            let counted = self.counted_of(refund).map_or(Decimal::ZERO, |sum| sum.value());
            uncounted = uncounted.saturating_add(refund.amount.value().saturating_sub(counted));
            all = all.saturating_add(refund.amount.value());
        }
        // Refunds that are booked against a second payment still come out of this one.
        let paid = self.sum_paid().value();
        let left = remaining.value().saturating_sub(uncounted).min(paid.saturating_sub(all));
        Money::new(left.max(Decimal::ZERO), remaining.currency())
    }

    /// The most that a new refund could be, or `None` if none would be sent now.
    pub(crate) fn refundable(&self) -> Option<Money> {
        let is_paid = !self.is_payout() && self.can_refund();
        (is_paid && self.obstacle_to_refunds().is_none()).then(|| self.left_to_refund())
    }

    pub(crate) fn is_sending_refund(&self, id: &str, now: Millis) -> bool {
        self.tracked.iter().any(|it| it.refund.id() == id && it.is_sending(now))
    }

    /// The refund that has taken `id`. One that was refused has not.
    pub(crate) fn live_refund(&self, id: &str) -> Option<RefundRecord> {
        self.refund_record(id).filter(|it| it.status != RefundStatus::Refused)
    }

    pub(crate) fn refund_record(&self, id: &str) -> Option<RefundRecord> {
        let is_it = |it: &RefundRecord| it.refund_id == id || it.refund_ref.as_deref() == Some(id);
        self.refund_records().into_iter().find(is_it)
    }

    /// Those that are tracked, and then any others that are counted, were, or wait to be.
    pub(crate) fn refund_records(&self) -> Vec<RefundRecord> {
        let record = |refund: &RefundObservation, status, failure_reason| RefundRecord {
            order_id: self.order_id.clone(),
            refund_id: refund.id().to_owned(),
            refund_ref: refund.provider_ref.clone(),
            status,
            amount: refund.amount,
            chargeback: refund.chargeback,
            failure_reason,
        };
        let tracked = self.tracked.iter().map(|it| match self.counted_of(&it.refund) {
            Some(_) => record(&it.refund, RefundStatus::Succeeded, None),
            None => record(&it.refund, it.status, it.reason.clone()),
        });
        let places: Vec<_> = self.tracked.iter().map(|it| self.refund_entry(&it.refund)).collect();
        let others = self.refunds.iter().enumerate().filter(|(at, _)| !places.contains(&Some(*at)));
        let others = others.filter_map(|(_, entry)| match entry.counted {
            Some(_) => Some(record(&entry.refund, RefundStatus::Succeeded, None)),
            None if entry.waiting => Some(record(&entry.refund, RefundStatus::Succeeded, None)),
            None => entry.refund.failed.then(|| record(&entry.refund, RefundStatus::Failed, None)),
        });
        tracked.chain(others).collect()
    }
}

/// Whoever is told that the same sum was not applied will send it again under a new id.
fn taken(known: &RefundRecord, amount: Money) -> Error {
    let RefundRecord { refund_id, status, .. } = known;
    let other = if known.amount == amount { " with another reason or payee" } else { "" };
    let message = format!(
        "the refund id {refund_id:?} already belongs to a refund of {}{other} ({status})",
        known.amount
    );
    let conflict = Error::new(ErrorKind::Conflict, message).with_field("refund_id");
    if *status == RefundStatus::Failed
        || (known.amount != amount && *status != RefundStatus::Unknown)
    {
        return conflict.with_advice("This call sent nothing. Another refund needs another id.");
    }
    error::uncertain(conflict).with_advice(
        "This call sent nothing, but that may be the same refund: look it up in the ledger, and do \
         not send it under a new id.",
    )
}
