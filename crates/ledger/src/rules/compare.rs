//! Comparing an order with all the lines that one statement has for it.
//!
//! A statement may be older than what the ledger knows. So a line differs only if it is not one that
//! the order is known to have moved on from.

use payloom_core::{Direction, LineKind, Money, StatementLine, Status};

use super::directory::Directory;
use super::finding::{Finding, Heading, Matter, time_of};
use super::observation::{Observation, bounded, differ};
use super::plain::in_currency_of;
use super::state::{Books, Dispute, ReviewEntry, State};
use crate::model::DifferenceKind::{self, AmountDiffers, NotInStatement, StatusDiffers};
use crate::model::{OrderStatus, ReviewKind};
use crate::time::{DAY, Millis, is_date};

#[derive(Debug, Default)]
pub(crate) struct Comparison {
    pub(crate) findings: Vec<Finding>,
    /// The place of each line that says that money moved, with what the ledger has for it.
    pub(crate) moved: Vec<(usize, Option<Money>)>,
    /// A line has the order's own payment or payout as made.
    pub(crate) lists_success: bool,
    /// Each refund that a line with no id is the first to be taken for, with that line's time.
    pub(super) claims: Vec<(usize, Millis)>,
}

impl Comparison {
    /// Whether the order has something to keep of the lines, even if they agree with it.
    pub(crate) fn has_notes_for(&self, state: &State) -> bool {
        let lacked = |it: &ReviewEntry| it.is_open() && it.kind == ReviewKind::NotInStatement;
        !self.claims.is_empty() || (self.lists_success && state.reviews.iter().any(lacked))
    }
}

pub(super) struct Comparing<'a> {
    pub(super) state: &'a State,
    pub(super) heading: &'a Heading,
    pub(super) lines: &'a [StatementLine],
    pub(super) directory: &'a Directory,
    pub(super) now: Millis,
    pub(super) result: Comparison,
}

/// With no lines, the statement should have had the order and lacks it.
pub(crate) fn compare(
    state: &State,
    heading: &Heading,
    lines: &[StatementLine],
    directory: &Directory,
    now: Millis,
) -> Comparison {
    let result = Comparison::default();
    let mut comparing = Comparing { state, heading, lines, directory, now, result };
    if lines.is_empty() {
        if state.status == OrderStatus::Succeeded && state.paid_elsewhere.is_none() {
            comparing.find(NotInStatement, None, Matter::Unlisted);
        }
        return comparing.result;
    }
    let (refunds, mut rest): (Vec<_>, Vec<_>) =
        (0..lines.len()).partition(|&place| comparing.is_refund(&lines[place]));
    rest.sort_by_key(|&place| {
        let line = &lines[place];
        (time_of(line), line.kind == LineKind::Reversal, rank(line.status), line.amount.value())
    });
    let own_ref = comparing.own_reference(&rest);
    let mut others: Vec<_> = rest.extract_if(.., |at| !comparing.is_own(*at, own_ref)).collect();
    comparing.own(&rest);
    while let Some(&first) = others.first() {
        let is_same = |place: &mut usize| lines[*place].provider_ref == lines[first].provider_ref;
        comparing.another(&others.extract_if(.., is_same).collect::<Vec<_>>());
    }
    comparing.refunds(&refunds);
    comparing.result
}

impl State {
    /// Whether this statement's provider has a payment or payout that the ledger knows under this id.
    pub(crate) fn belongs_in(&self, heading: &Heading, directory: &Directory) -> bool {
        let is_there = |origin| directory.is_same_provider(origin, heading.origin());
        (is_there(self.origin()) && !self.disowned)
            || self.other_payments().any(|it| is_there(it.origin()))
    }

    pub(super) fn other_payments(&self) -> impl Iterator<Item = &Observation> {
        self.extras.iter().chain(self.paid_elsewhere.as_deref())
    }

    pub(crate) fn in_its_currency(&self, listed: Money) -> Money {
        in_currency_of(self.sum_paid(), listed)
    }

    /// The direction of the money that such a line is about.
    pub(crate) fn direction_of(&self, kind: LineKind) -> Direction {
        match kind {
            LineKind::Payment | LineKind::Refund => Direction::Payment,
            LineKind::Payout => Direction::Payout,
            _ => self.direction,
        }
    }
}

/// Of lines with one time, the last by this is the latest. A payer who has paid does not try again.
fn rank(status: Status) -> u8 {
    match status {
        Status::Succeeded => 2,
        Status::Failed | Status::Cancelled => 1,
        _ => 0,
    }
}

fn is_success(line: &StatementLine) -> bool {
    line.status == Status::Succeeded && line.kind != LineKind::Reversal
}

fn is_reversal(line: &StatementLine) -> bool {
    line.status == Status::Succeeded && line.kind == LineKind::Reversal
}

impl<'a> Comparing<'a> {
    /// The provider's id for the order's own payment. Until the ledger has one, it is the first paid.
    fn own_reference(&self, places: &[usize]) -> Option<&'a str> {
        let lines = || places.iter().map(|&place| &self.lines[place]);
        let first = || lines().find(|line| is_success(line))?.provider_ref.as_deref();
        self.state.provider_ref.as_deref().or_else(first)
    }

    fn is_own(&self, place: usize, own_ref: Option<&str>) -> bool {
        let (state, line) = (self.state, &self.lines[place]);
        let listed = line.provider_ref.as_deref();
        let is_named = listed.zip(own_ref).is_none_or(|(listed, own)| listed == own);
        (is_named || listed == state.other_ref.as_deref() || self.has_its_own_id(line))
            && state.direction_of(line.kind) == state.direction
            && !state.disowned
            && self.directory.is_same_provider(state.origin(), self.heading.origin())
            && state.paid_elsewhere.is_none()
    }

    /// Whether it is a reversal under an id that no payment has, as a chargeback's case number is.
    fn has_its_own_id(&self, line: &StatementLine) -> bool {
        let reviewed = self.state.reviews.iter().filter_map(ReviewEntry::observation);
        let known = self.state.other_payments().chain(reviewed).map(|it| &it.provider_ref);
        let listed = self.lines.iter().filter(|it| is_success(it)).map(|it| &it.provider_ref);
        is_reversal(line)
            && self.state.books() != Books::Open
            && !known.chain(listed).any(|reference| *reference == line.provider_ref)
    }

    /// The line that has the last word. A dispute that is open or won moves nothing.
    fn latest(&self, places: &[usize]) -> Option<usize> {
        let is_outcome = |place: &usize| {
            let line = &self.lines[*place];
            is_reversal(line) || (line.kind != LineKind::Reversal && rank(line.status) > 0)
        };
        places.iter().copied().rfind(is_outcome)
    }

    fn own(&mut self, places: &[usize]) {
        let (state, lines) = (self.state, self.lines);
        let those = |is: fn(&StatementLine) -> bool| {
            places.iter().copied().filter(move |&place| is(&lines[place]))
        };
        let (latest, reversals) = (self.latest(places), those(is_reversal).count());
        let is_paid = latest.is_some_and(|place| is_success(&lines[place]));
        // Lines under one id of the provider's are one payment, however often they list it.
        let mut payments: Vec<_> = those(is_success).rev().collect();
        let named = payments.iter().any(|&place| lines[place].provider_ref.is_some());
        if named || !is_paid {
            payments.truncate(reversals + usize::from(is_paid));
        }
        self.tally(&payments, those(is_reversal).rev(), is_paid);
        self.result.lists_success = !payments.is_empty();
        match latest {
            Some(place) if is_paid => {
                let kept = &payments[..payments.len().saturating_sub(reversals).max(1)];
                let amounts = kept.iter().map(|&at| state.in_its_currency(lines[at].amount));
                let sum = amounts.reduce(|a, b| a.checked_add(b).unwrap_or(a));
                sum.into_iter().for_each(|sum| self.paid(place, sum));
            }
            Some(place) => self.unpaid(place, those(is_success).next().is_some()),
            None => those(|line| line.kind != LineKind::Reversal)
                .next_back()
                .into_iter()
                .for_each(|place| self.under_way(place)),
        }
        let is_disputed =
            |line: &StatementLine| line.kind == LineKind::Reversal && rank(line.status) == 0;
        if let Some(place) = those(is_disputed).next()
            && (state.queryable && state.dispute == Dispute::Never)
            && (state.status == OrderStatus::Succeeded && reversals == 0)
        {
            let seen = self.observation(place, Status::Disputed, None);
            self.find(StatusDiffers, Some(place), Matter::Unclear(seen));
        }
    }

    /// Gives each line that moved money, latest first, the ledger's like movement if it has one.
    fn tally(&mut self, payments: &[usize], reversals: impl Iterator<Item = usize>, is_paid: bool) {
        let state = self.state;
        let (undone, holds) = (state.reversals as usize, matches!(state.books(), Books::Paid(_)));
        let made = undone + usize::from(holds && (is_paid || undone == 0));
        let paid = |(number, &place)| (place, (number < made).then(|| state.sum_paid()));
        let back = |(number, place)| (place, (number < undone).then(|| state.remaining()));
        self.result.moved.extend(payments.iter().enumerate().map(paid));
        self.result.moved.extend(reversals.enumerate().map(back));
    }

    fn paid(&mut self, place: usize, mut sum: Money) {
        let (state, at) = (self.state, time_of(&self.lines[place]));
        let captured = state.capture.as_ref().map(|capture| capture.amount);
        // A success that only a person marked has no word of the provider's.
        let was_paid = state.reversals > 0 && state.raw_status.is_some();
        // With no time, a line is known to be old only by its statement's end. Without that, a payout is
        // looked into, since the shop may send it anew.
        let end =
            self.heading.period.map(|(_, end)| end).or(state.is_payout().then_some(Millis::MAX));
        let awaits_credit = state.received.is_some() && state.awaits_person();
        let earliest = at.map(|at| if is_date(at) && !state.is_payout() { at - DAY } else { at });
        // With no id of the provider's, only their times tell the lines of two statements apart.
        let since_first =
            at.zip(state.listed_at).filter(|_| self.lines[place].provider_ref.is_none());
        let is_second = since_first.is_some_and(|(at, first)| (at - first).abs() >= DAY);
        let kind = match state.books() {
            Books::Paid(booked) if since_first.is_some() && sum == state.amount && sum < booked => {
                return;
            }
            Books::Paid(booked) if booked == sum && is_second => {
                sum = booked.checked_add(sum).unwrap_or(sum);
                AmountDiffers
            }
            Books::Paid(booked) if booked == sum && !awaits_credit => return,
            // A payer who paid too little may have paid the rest since.
            Books::Paid(booked)
                if sum < booked && state.stated.is_some() && self.is_before_success(at) =>
            {
                return;
            }
            Books::Paid(_) => AmountDiffers,
            Books::Unpaid | Books::Open if was_paid && !self.is_after_failure(earliest.or(end)) => {
                return;
            }
            _ if sum == state.amount || Some(sum) == captured => StatusDiffers,
            Books::Unpaid | Books::Open => AmountDiffers,
        };
        let seen = self.observation(place, Status::Succeeded, Some(sum));
        self.find(kind, Some(place), Matter::Outcome(seen));
    }

    fn unpaid(&mut self, place: usize, lists_success: bool) {
        let (state, line) = (self.state, &self.lines[place]);
        let (at, came_back) = (time_of(line), is_reversal(line));
        let failed_at = state.failure.and_then(|(_, at)| at);
        let (start, end) = self.heading.period.unzip();
        let is_old = match state.books() {
            Books::Unpaid => true,
            Books::Open => !state.status.is_open() && !lists_success && !came_back,
            Books::Paid(_) if at.is_none() && self.is_before_success(end) => true,
            Books::Paid(_) if came_back => self.is_old_reversal(at),
            // The order has failed, and what was paid is not credited.
            Books::Paid(_)
                if state.status == OrderStatus::Failed
                    && !state.is_payout()
                    && state.remaining().value().is_zero() =>
            {
                true
            }
            Books::Paid(_) => match at.zip(state.paid_at) {
                Some((at, paid_at)) => at < paid_at || (at == paid_at && failed_at == Some(at)),
                None => state.failure.is_some() && at.or(start) <= Some(state.changed_at),
            },
        };
        if is_old {
            return;
        }
        let amount = state.in_its_currency(line.amount);
        let is_whole = [state.amount, state.sum_paid(), state.remaining()].contains(&amount)
            || amount.value().is_zero()
            || (came_back && !state.is_payout());
        let mut seen = self.observation(place, Status::Failed, None);
        seen.amount = Some(amount).filter(|_| !is_whole);
        let matter = match state.books() {
            Books::Open if lists_success && !came_back => Matter::Unclear(seen),
            // It may be a chargeback of a part.
            Books::Open
                if came_back
                    && !lists_success
                    && amount < state.amount
                    && !amount.value().is_zero() =>
            {
                Matter::Unclear(seen)
            }
            _ if came_back => Matter::Reversal(seen),
            _ => Matter::Outcome(seen),
        };
        self.find(if is_whole { StatusDiffers } else { AmountDiffers }, Some(place), matter);
    }

    /// Every order was once under way. It matters only for a payout that the shop may send again.
    fn under_way(&mut self, place: usize) {
        let (state, at) = (self.state, time_of(&self.lines[place]));
        let was_never_there =
            state.failure.is_none() && state.marked_from.is_none() && state.reversals == 0;
        let is_given_up =
            state.books() == Books::Unpaid && (was_never_there || self.is_after_failure(at));
        if state.is_payout() && (is_given_up || state.status == OrderStatus::Refused) {
            let seen = self.observation(place, Status::Processing, None);
            self.find(StatusDiffers, Some(place), Matter::Outcome(seen));
        }
    }

    /// The lines of a payment that is not the one that the order's own books are about.
    fn another(&mut self, places: &[usize]) {
        let Some(place) = self.latest(places) else { return };
        let (state, lines, line) = (self.state, self.lines, &self.lines[place]);
        let known = state.other_payments().find(|it| {
            let is_there = self.directory.is_same_provider(it.origin(), self.heading.origin());
            (is_there && !differ(&it.provider_ref, &line.provider_ref))
                || (it.provider_ref.is_some() && it.provider_ref == line.provider_ref)
        });
        let (sum, booked) =
            (state.in_its_currency(line.amount), known.and_then(Observation::money));
        let success = places.iter().copied().rfind(|&place| is_success(&lines[place]));
        let success = success.filter(|_| line.status == Status::Succeeded);
        self.result.moved.extend(success.map(|place| (place, booked)));
        self.result.moved.extend(is_reversal(line).then_some((place, None)));
        let (kind, mut seen) = match (is_success(line), known) {
            (true, Some(_)) => return,
            (true, None) => {
                let is_second = matches!(state.books(), Books::Paid(_));
                let kind = if is_second { AmountDiffers } else { StatusDiffers };
                (kind, self.observation(place, Status::Succeeded, Some(sum)))
            }
            (false, None) if success.is_some() || !is_reversal(line) => return,
            (false, None) if state.books() == Books::Unpaid => return,
            (false, _) => (StatusDiffers, self.observation(place, Status::Failed, None)),
        };
        seen.provider_ref = line.provider_ref.as_deref().map(bounded);
        self.find(kind, Some(place), Matter::Another(seen));
    }

    /// A reversal's line may have its payment's time, cut short, and a payment's may have only a date.
    pub(super) fn is_old_reversal(&self, at: Option<Millis>) -> bool {
        let state = self.state;
        let margin = if state.reversals > 0 { 1000 } else { DAY };
        let is_known =
            state.reversals > 0 && at.is_some() && at <= state.failure.and_then(|(_, at)| at);
        self.is_before_success(at.map(|at| at + margin)) || (is_known && state.paid_at != at)
    }

    fn is_before_success(&self, at: Option<Millis>) -> bool {
        at.zip(self.state.paid_at).is_some_and(|(at, paid_at)| at < paid_at)
    }

    fn is_after_failure(&self, at: Option<Millis>) -> bool {
        let failed_at = self.state.failure.and_then(|(_, at)| at);
        at > failed_at.or(Some(self.state.changed_at)).max(self.state.paid_at)
    }

    fn observation(&self, place: usize, status: Status, paid: Option<Money>) -> Box<Observation> {
        let (state, line) = (self.state, &self.lines[place]);
        // A line may have either of the provider's ids. Where a query can say which, it does.
        let is_first = state.provider_ref.is_none() && !state.queryable;
        let listed = line.provider_ref.as_deref().filter(|_| is_first).map(bounded);
        let at = time_of(line).map(|at| at.min(self.now));
        Box::new(Observation {
            provider_ref: listed,
            raw_status: Some(
                if is_reversal(line) { "reversal" } else { line.status.as_str() }.into(),
            ),
            paid,
            fee: line.fee.filter(|_| paid.is_some()).map(|fee| state.in_its_currency(fee)),
            finished_at: at.filter(|_| status.is_final()),
            ..Observation::bare(self.heading.origin(), state.direction_of(line.kind), status)
        })
    }

    fn find(&mut self, kind: DifferenceKind, place: Option<usize>, matter: Matter) {
        let ledger_amount = Some(self.state.paid.unwrap_or(self.state.amount));
        self.result.findings.push(Finding { kind, place, matter, ledger_amount });
    }
}
