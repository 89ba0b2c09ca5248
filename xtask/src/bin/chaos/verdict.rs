//! The checks. What is right comes from the sandbox's records, and never from the ledger's.

use std::collections::{BTreeMap, HashSet};

use payloom::ledger::{EventKind, OrderEvent, OrderStatus, ReviewKind};
use payloom::sandbox::OrderState;
use payloom::sandbox::stand_in::Capability;
use payloom::{Decimal, Direction, Money};

use crate::books::{Books, Entry, Knowledge};
use crate::plan::{Refunding, Script, Story};
use crate::{Result, news_checks, refund_checks};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Round {
    /// Trading has ended. Callbacks, polls and re-checks must have told the ledger all that they can.
    Traded,
    /// The statements of the whole run have been applied. Every order must be right, or in review.
    Reconciled,
    /// The [operator](crate::operator) has decided the reviews. Nothing is excused.
    Decided,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Breach {
    MadeTwice,
    FalseCredit,
    LostCallback,
    MissedOutcome,
    UnshownChange,
    LeftOpen,
    Guess,
    EffectNotOnce,
    RefundedTwice,
    Overdrawn,
    WrongAnswer,
    MiscountedRefund,
    WrongSale,
    Leftover,
}

impl Breach {
    pub(crate) const ALL: [(Self, &str); 14] = [
        (Self::MadeTwice, "payouts or payments made twice"),
        (Self::FalseCredit, "false or repeated credits"),
        (Self::LostCallback, "acknowledged callbacks lost"),
        (Self::MissedOutcome, "knowable outcomes missed"),
        (Self::UnshownChange, "orders with a change that nothing showed"),
        (Self::LeftOpen, "orders left open for want of a callback"),
        (Self::Guess, "unknowable orders guessed"),
        (Self::EffectNotOnce, "effects missing, repeated or out of order"),
        (Self::RefundedTwice, "refunds made twice"),
        (Self::Overdrawn, "refunds sent for more than was paid"),
        (Self::WrongAnswer, "false answers to a refund, capture or cancel"),
        (Self::MiscountedRefund, "refunds miscounted or left open"),
        (Self::WrongSale, "wrong sales at sinks"),
        (Self::Leftover, "stuck work, reviews, differences and strays"),
    ];
}

/// Each breach, with a line for each order that shows it.
pub(crate) type Verdict = BTreeMap<Breach, Vec<String>>;

pub(crate) fn judge(books: &Books<'_>, round: Round) -> Result<Verdict> {
    let mut verdict = Verdict::new();
    let mut payees = HashSet::new();
    for entry in &books.entries {
        let mut accounts = entry.made.iter().filter_map(|order| order.account.as_ref());
        let twice = entry.made.len() > 1 || accounts.any(|account| !payees.insert(account));
        let (false_credit, not_once) = (false_credit(entry, round)?, effect_not_once(entry));
        let (knowledge, is_due) = (entry.knowledge(), is_knowable(entry, round));
        let outcome = match knowledge {
            Knowledge::Told => Breach::LostCallback,
            Knowledge::Polled => Breach::MissedOutcome,
            Knowledge::Unshown => Breach::UnshownChange,
            Knowledge::Nothing => Breach::LeftOpen,
        };
        let refund =
            if knowledge == Knowledge::Unshown { outcome } else { Breach::MiscountedRefund };
        let miscounted = refund_checks::miscounted(entry)?.filter(|_| is_due);
        // Any of those makes the outcome wrong too, and is the better name for it.
        let explained = false_credit.is_some() || not_once.is_some() || miscounted.is_some();
        for (breach, fault) in [
            (Breach::MadeTwice, twice.then(|| "the provider made it twice".to_owned())),
            (Breach::FalseCredit, false_credit),
            (outcome, wrong_outcome(entry, round)?.filter(|_| is_due && !explained)),
            (Breach::LostCallback, news_checks::lost_callback(entry)),
            (Breach::Guess, news_checks::guess(entry)),
            (Breach::EffectNotOnce, not_once),
            (Breach::RefundedTwice, refund_checks::made_twice(entry)),
            (Breach::Overdrawn, refund_checks::overdrawn(entry)?),
            (Breach::WrongAnswer, refund_checks::wrong_answer(entry)?.or(wrong_closing(entry))),
            (refund, miscounted),
            (Breach::WrongSale, wrong_sale(entry, round)?),
            (Breach::Leftover, needless_review(entry, round)),
        ] {
            if let Some(fault) = fault {
                verdict.entry(breach).or_default().push(describe(entry, &fault));
            }
        }
    }
    let stuck = books.undelivered.iter().map(|item| {
        let why = item.last_error.as_deref().unwrap_or("no error");
        format!("{}: the {} `{}` is {}: {why}", item.order_id, item.kind, item.topic, item.status)
    });
    let strays = books.strays.iter().map(|id| format!("{id}: nobody placed this order"));
    let kept = books.health.kept_callbacks;
    let kept = (kept > 0).then(|| format!("{kept} callbacks are kept for an unknown order"));
    let queried = books.entries.iter().filter(|entry| entry.script.provider.has_query());
    let records = queried.filter_map(|entry| entry.record.as_ref());
    let doubts = records.filter(|order| order.doubt.is_some() && !order.in_review);
    let doubts = doubts.map(|order| format!("{}: it is still in doubt", order.order_id));
    let in_review =
        |id| books.entries.iter().any(|it| it.reviews.iter().any(|it| Some(&it.order_id) == id));
    let left = books.differences.iter().filter(|it| !in_review(it.order_id.as_ref()));
    let left = left.filter(|_| round != Round::Traded).map(|it| format!("this is left: {it:?}"));
    for fault in stuck.chain(strays).chain(kept).chain(doubts).chain(left) {
        verdict.entry(Breach::Leftover).or_default().push(fault);
    }
    Ok(verdict)
}

fn is_knowable(entry: &Entry<'_>, round: Round) -> bool {
    round != Round::Traded || matches!(entry.knowledge(), Knowledge::Told | Knowledge::Polled)
}

fn describe(entry: &Entry<'_>, fault: &str) -> String {
    let (order, story) = (&entry.script.order, entry.script.story);
    let status = entry.record.as_ref().map_or("missing", |record| record.status.as_str());
    let state = entry.state().map_or("never made".into(), |state| state.to_string());
    let effects: Vec<_> = entry.effects.iter().map(|effect| effect.kind.as_str()).collect();
    format!(
        "{} at {} ({story:?}, {:?}): {fault}; really {state}, in the ledger {status}, effects [{}]",
        order.id,
        order.provider,
        entry.knowledge(),
        effects.join(", ")
    )
}

fn false_credit(entry: &Entry<'_>, round: Round) -> Result<Option<String>> {
    let ordered = entry.script.price()?;
    let paid = match entry.state() {
        Some(OrderState::Reversed) => ordered,
        _ => Money::new(entry.paid_and_refunded()?.0, ordered.currency()),
    };
    Ok(match entry.credits()[..] {
        [] => None,
        [credit] if credit.amount != paid => {
            Some(format!("{} was credited, and {paid} was paid", credit.amount))
        }
        [_] if paid != ordered && round != Round::Decided => {
            Some(format!("{paid} of {ordered} was credited without a review"))
        }
        [_] => None,
        ref credits => Some(format!("it was credited {} times", credits.len())),
    })
}

fn wrong_closing(entry: &Entry<'_>) -> Option<String> {
    let told = entry.trace().closed_as?;
    let is_true = match entry.state()? {
        OrderState::Succeeded => told == OrderStatus::Succeeded,
        OrderState::Cancelled | OrderState::Expired => told == OrderStatus::Cancelled,
        _ => false,
    };
    (!is_true).then(|| format!("the shop answered that it is {told}"))
}

/// The review that this story may lead to, depending on the order in which its news arrives.
fn fitting_review(entry: &Entry<'_>) -> &'static [ReviewKind] {
    use ReviewKind::{Contradiction, DuplicateRefund, PaidAfterFailure, SaleShort, Underpaid};
    let Script { order, provider, story, .. } = entry.script;
    match (story, provider.has_query(), order.direction) {
        (Story::Underpaid, ..) => &[Underpaid],
        _ if entry.taken_back() > Decimal::ZERO => &[SaleShort],
        // Of two equal refunds, one came by callback, and the other was recorded when its was lost.
        (Story::Refunded(Refunding::Recorded { .. }), ..)
            if provider.profile.has(Capability::RefundCallbacks) =>
        {
            &[DuplicateRefund]
        }
        (Story::PaidLate | Story::Reversed, false, Direction::Payout) => {
            &[Contradiction, PaidAfterFailure]
        }
        (Story::PaidLate | Story::Reversed, false, _) => &[Contradiction],
        (Story::PaidLate, _, Direction::Payout) => &[PaidAfterFailure],
        // The signed success may arrive after the failure that undid it.
        (Story::Reversed, _, Direction::Payout) if provider.signs_callbacks() => {
            &[PaidAfterFailure]
        }
        _ => &[],
    }
}

fn needless_review(entry: &Entry<'_>, round: Round) -> Option<String> {
    let fits = |kind| round != Round::Decided && fitting_review(entry).contains(kind);
    match &entry.reviews[..] {
        [] => None,
        [review] if fits(&review.kind) => None,
        // An undated failure that comes during a review may be a repeat or a reversal.
        [a, b] if a.reported.status != b.reported.status && fits(&a.kind) && fits(&b.kind) => None,
        reviews => {
            let kinds: Vec<_> = reviews.iter().map(|review| review.kind.as_str()).collect();
            Some(format!("it is in review as {}", kinds.join(" and ")))
        }
    }
}

/// What the shop should hold for this order by now. `None` if it could not have known, or the
/// ledger has asked a person.
fn due(entry: &Entry<'_>, round: Round) -> Result<Option<Decimal>> {
    let (paid, refunded) = entry.paid_and_refunded()?;
    Ok(match round {
        Round::Decided => Some(paid - refunded),
        _ if entry.script.story == Story::Underpaid => Some(Decimal::ZERO),
        _ if entry.reviews.iter().any(|review| review.kind != ReviewKind::SaleShort) => None,
        _ => is_knowable(entry, round).then_some(paid - refunded),
    })
}

fn wrong_outcome(entry: &Entry<'_>, round: Round) -> Result<Option<String>> {
    let Some(record) = &entry.record else {
        return Ok(Some("the shop accepted it, and the ledger does not have it".into()));
    };
    if round != Round::Decided && entry.script.story == Story::Underpaid {
        return Ok(entry.reviews.is_empty().then(|| "it was underpaid, and has no review".into()));
    }
    if entry.listed_open {
        return Ok(Some("it is still open".into()));
    }
    if entry.effects.is_empty() {
        return Ok(Some("the shop's handler never heard how it ended".into()));
    }
    let Some(due) = due(entry, round)? else { return Ok(None) };
    let state = entry.state();
    let paid = state == Some(OrderState::Succeeded);
    Ok(if entry.booked() != due {
        Some(format!("the shop's table has {}, and should have {due}", entry.booked()))
    } else if paid != (record.status == OrderStatus::Succeeded)
        || paid && entry.credits().is_empty()
    {
        Some("the ledger is wrong about whether it was paid".into())
    } else if state == Some(OrderState::Pending) {
        Some("the ledger gave it up, and the provider has it".into())
    } else {
        None
    })
}

fn effect_not_once(entry: &Entry<'_>) -> Option<String> {
    let ids = |events: &[OrderEvent]| -> Vec<i64> { events.iter().map(|event| event.id).collect() };
    if entry.effects != entry.events {
        let (effects, events) = (ids(&entry.effects), ids(&entry.events));
        return Some(format!("the handler wrote {effects:?} for the events {events:?}"));
    }
    // Nothing happens twice in any story, but for refunds with different ids.
    let mut seen = HashSet::new();
    let mut happenings = entry.effects.iter().filter(|e| e.kind != EventKind::ReviewOpened);
    let repeat = happenings.find(|effect| !seen.insert((effect.kind, &effect.refund_id)))?;
    Some(format!("`{}` happened once, and has two events", repeat.kind))
}

fn wrong_sale(entry: &Entry<'_>, round: Round) -> Result<Option<String>> {
    let order = &entry.script.order;
    let Some(sale) = &entry.sale else {
        let owed = order.click_id.is_some()
            && (!entry.credits().is_empty() || due(entry, round)? > Some(Decimal::ZERO));
        return Ok(owed.then(|| "its sale was not reported".into()));
    };
    if order.click_id.is_none() || sale.click_id != order.click_id {
        return Ok(Some(format!("its sale has the click {:?}", sale.click_id)));
    }
    if !matches!(entry.state(), Some(OrderState::Succeeded | OrderState::Reversed)) {
        return Ok(Some("it was never paid, and was reported".into()));
    }
    // Where the truth could not be known, the sink must at least agree with the shop.
    let due = due(entry, round)?.unwrap_or_else(|| entry.booked());
    let (net, due) =
        (Money::parse(&sale.net_amount, &sale.currency)?, Money::new(due, order.amount.currency()));
    // A sink cannot take a refund back, so a person is told of one that failed.
    let may_lack = if entry.is_sale_short() { entry.taken_back() } else { Decimal::ZERO };
    let lacks = due.checked_sub(net)?.value();
    let is_right = (Decimal::ZERO..=may_lack).contains(&lacks);
    Ok((!is_right).then(|| format!("the sink has {net} net, and should have {due}")))
}
