//! What really happened at the provider and the sink. Nothing here comes from the ledger.

use std::collections::BTreeSet;

use payloom_core::{Direction, Status};

use crate::payout_check::Claim;
use crate::weather::{Hazard, Style, Weather};
use crate::world::{Time, World};

/// One order that the shop wants, and what became of it.
#[derive(Clone, Debug)]
pub(crate) struct Deal {
    pub(crate) id: String,
    pub(crate) direction: Direction,
    pub(crate) amount: i64,
    pub(crate) sale: Option<String>,
    /// Its life at the provider. Empty until it is made there.
    pub(crate) stages: Vec<Stage>,
    /// Its money is held until the shop captures it.
    pub(crate) manual: bool,
    pub(crate) refunds: Vec<Refund>,
    pub(crate) wishes: Vec<Wish>,
    /// The ids of those that an event has called failed.
    pub(crate) given_up_refunds: BTreeSet<String>,
    /// The life of a second payment. Once there is one, the first stays as it is.
    pub(crate) second: Vec<Stage>,
    /// The provider's order under this id is an earlier one, for someone else.
    pub(crate) foreign: bool,
    /// How many times the shop has begun to place it, and once more for each reply that it lacks.
    pub(crate) calls: u32,
    /// The ledger has stored the reply to the first create.
    pub(crate) first_reply_stored: bool,
    /// A restore has taken back some of what the ledger knew of it.
    pub(crate) restored: bool,
    /// Nobody could know the truth of it.
    pub(crate) unknowable: bool,
    /// Its one false "not found" has been given.
    pub(crate) was_denied: bool,
    /// When the provider last gave an answer to a query.
    pub(crate) answered_at: Option<Time>,
    /// That of the request that made it, where the provider checks payouts.
    pub(crate) signature: String,
    /// It goes no further until the shop has answered its check.
    pub(crate) awaits_check: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub(crate) at: Time,
    pub(crate) status: Status,
    pub(crate) paid: i64,
    /// When its callback was last acknowledged.
    pub(crate) told_at: Option<Time>,
}

#[derive(Clone, Debug)]
pub(crate) struct Refund {
    pub(crate) amount: i64,
    pub(crate) provider_id: String,
    /// The shop's id, if the ledger sent it.
    pub(crate) sent_as: Option<String>,
    /// The id under which the shop records it, if it does.
    pub(crate) shop_id: Option<String>,
    pub(crate) recorded_at: Option<Time>,
    pub(crate) life: Vec<Stage>,
}

impl Refund {
    pub(crate) fn status(&self) -> Status {
        self.life[self.life.len() - 1].status
    }

    /// Whether its money has gone back, or is on its way.
    pub(crate) fn stands(&self) -> bool {
        self.status() != Status::Failed
    }

    pub(crate) fn is_made(&self) -> bool {
        self.status() == Status::Succeeded
    }

    pub(crate) fn was_made_at(&self, then: Time) -> bool {
        self.life.iter().rfind(|it| it.at <= then).is_some_and(|it| it.status == Status::Succeeded)
    }

    pub(crate) fn was_ever_made(&self) -> bool {
        self.life.iter().any(|stage| stage.status == Status::Succeeded)
    }

    /// Whether the ledger has been told where it stands, or is bound to ask.
    pub(crate) fn is_known(&self) -> bool {
        let is_first_outcome = self.is_made() || !self.was_ever_made();
        self.life[self.life.len() - 1].told_at.is_some()
            || (is_first_outcome && (self.recorded_at.is_some() || self.sent_as.is_some()))
    }
}

/// A refund that the shop wants.
#[derive(Clone, Debug)]
pub(crate) struct Wish {
    pub(crate) id: String,
    pub(crate) amount: i64,
    pub(crate) calls: u32,
}

/// A callback.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Letter {
    pub(crate) deal: usize,
    pub(crate) about: About,
    /// Its status is a word that payloom does not know.
    pub(crate) odd: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum About {
    Stage(usize),
    /// A refund, and a stage of it.
    Refund(usize, usize),
    /// A stage of the second payment.
    Second(usize),
    Check(Claim),
    /// A forged hint.
    Nothing,
}

#[derive(Debug, Default)]
pub(crate) struct SaleAtSink {
    pub(crate) total: i64,
    pub(crate) net: i64,
    pub(crate) closed: bool,
    pub(crate) event_ids: BTreeSet<String>,
}

impl Deal {
    pub(crate) fn new(id: String, direction: Direction, amount: i64, sale: Option<String>) -> Self {
        Self {
            id,
            direction,
            amount,
            sale,
            stages: Vec::new(),
            manual: false,
            refunds: Vec::new(),
            wishes: Vec::new(),
            given_up_refunds: BTreeSet::new(),
            second: Vec::new(),
            foreign: false,
            calls: 0,
            first_reply_stored: false,
            restored: false,
            unknowable: false,
            was_denied: false,
            answered_at: None,
            signature: String::new(),
            awaits_check: false,
        }
    }

    pub(crate) fn status(&self) -> Option<Status> {
        self.stages.last().map(|stage| stage.status)
    }

    pub(crate) fn count(&self, status: Status) -> usize {
        self.stages.iter().filter(|stage| stage.status == status).count()
    }

    pub(crate) fn refund_sent_as(&self, id: &str) -> Option<usize> {
        self.refunds.iter().position(|refund| refund.sent_as.as_deref() == Some(id))
    }

    pub(crate) fn was_reversed(&self) -> bool {
        let mut after = self.stages.iter().skip_while(|stage| stage.status != Status::Succeeded);
        after.any(|stage| stage.status == Status::Failed)
    }

    /// An earlier order cannot be told from ours once the reply to our first create is lost, unless
    /// it has a time that our clock can be compared with.
    pub(crate) fn passes_for_ours(&self, weather: &Weather) -> bool {
        let has_time = weather.dated && !weather.has(Hazard::ClockSteps);
        self.foreign && !has_time && (!self.first_reply_stored || self.restored)
    }

    /// Whether our payout is at the provider, which has never said that it failed.
    pub(crate) fn may_be_paid(&self) -> bool {
        !self.foreign && !self.stages.is_empty() && self.count(Status::Failed) == 0
    }

    /// What has moved for this order and stayed, counting the refunds that `counts`.
    pub(crate) fn kept(&self, counts: fn(&Refund) -> bool) -> i64 {
        let refunded: i64 = self.refunds.iter().filter(|it| counts(it)).map(|it| it.amount).sum();
        let second = self.second.last().map_or(0, |stage| stage.paid);
        let paid = self.stages.last().filter(|last| last.status == Status::Succeeded);
        paid.filter(|_| !self.foreign).map_or(0, |last| last.paid + second - refunded)
    }
}

impl World {
    /// Moves an order on at the provider, which may send a callback.
    pub(crate) fn enter(&mut self, deal: usize, status: Status, paid: i64) {
        let stage = Stage { at: self.now(), status, paid, told_at: None };
        self.deals[deal].stages.push(stage);
        let Deal { id, stages, .. } = &self.deals[deal];
        let (number, line) = (stages.len() - 1, format!("really, {id} is {status} ({paid})"));
        self.tell(line);
        if number > 0 {
            self.post(deal, About::Stage(number));
        }
    }

    pub(crate) fn post(&mut self, deal: usize, about: About) {
        if !self.strikes(Hazard::UnrulyCallbacks, 20) {
            let odd = self.weather.style != Style::Hinting && self.strikes(Hazard::OddWords, 25);
            self.mail.push(Letter { deal, about, odd });
        }
    }

    /// Has something happen to an order that the provider has.
    pub(crate) fn progress(&mut self, number: usize) {
        use Status::{Disputed, Failed, Pending, Processing, Succeeded};
        let deal = self.deals[number].clone();
        let Some(&last) = deal.stages.last().filter(|_| !deal.awaits_check) else { return };
        let (payment, flips) =
            (deal.direction == Direction::Payment, self.weather.has(Hazard::Flips));
        if self.dice.u8(..3) > 0 && self.progress_refund(number).is_some() {
            return;
        }
        if deal.manual && deal.count(Succeeded) == 0 {
            return self.progress_hold(number);
        }
        if !deal.second.is_empty() {
            return match deal.second.len() == 1 && deal.refunds.is_empty() && self.dice.bool() {
                true => self.pay_again(number, Failed),
                false => self.refund(number),
            };
        }
        let mut paid = deal.amount;
        if deal.manual {
            paid = 0;
        } else if payment && self.strikes(Hazard::WrongAmounts, 60) {
            paid += self.pick(&[-20, -10, 10]);
        }
        // What was paid never shrinks.
        paid = deal.stages.iter().map(|stage| stage.paid).fold(paid, i64::max);
        let disputes = flips && payment && self.weather.has_query();
        let can_reverse = flips || (self.weather.has_query() && deal.refunds.is_empty());
        let next = match (last.status, self.dice.u8(..10)) {
            _ if deal.stages.len() > 6 && last.status.is_final() => return,
            (Pending, 0) => Processing,
            (Pending | Processing | Succeeded, 1) if disputes => Disputed,
            (Pending | Processing | Disputed, 0..6) => Succeeded,
            (Pending | Processing | Disputed, _) => Failed,
            (Succeeded, 0..8) if paid > last.paid => Succeeded,
            (Succeeded, 0..6) if payment && !deal.foreign => return self.refund(number),
            (Succeeded, 3..) if can_reverse => Failed,
            (Failed, 0..3) if flips && !payment && self.weather.has_query() => Processing,
            (Failed, _) if flips || (payment && !deal.was_reversed()) => Succeeded,
            _ => return,
        };
        self.enter(number, next, if next == Succeeded { paid } else { 0 });
    }

    /// Its callbacks are the only word of it, so they are not dropped.
    pub(crate) fn pay_again(&mut self, number: usize, status: Status) {
        let (at, deal) = (self.now(), &mut self.deals[number]);
        let paid = if status == Status::Succeeded { deal.amount } else { 0 };
        deal.second.push(Stage { at, status, paid, told_at: None });
        let (about, id) = (About::Second(deal.second.len() - 1), deal.id.clone());
        self.mail.push(Letter { deal: number, about, odd: false });
        self.tell(format_args!("really, a second payment of {id} is {status}"));
    }

    /// Notes that a callback was acknowledged, or a statement's line applied.
    pub(crate) fn told(&mut self, letter: Letter, at: Time) {
        let (now, deal) = (Some(at), &mut self.deals[letter.deal]);
        match letter.about {
            About::Stage(stage) => deal.stages[stage].told_at = deal.stages[stage].told_at.max(now),
            About::Refund(refund, stage) => {
                let stage = &mut deal.refunds[refund].life[stage];
                stage.told_at = stage.told_at.or(now);
            }
            About::Second(_) | About::Check(_) | About::Nothing => {}
        }
    }

    /// Notes that the ledger is back to how it was at `then`.
    pub(crate) fn forget_since(&mut self, then: Time) {
        let can_ask = self.weather.has_query();
        for deal in &mut self.deals {
            deal.restored = true;
            let stages = deal.stages.iter_mut().filter(|_| !can_ask).map(|it| &mut it.told_at);
            let refunds = deal.refunds.iter_mut().flat_map(|it| {
                it.life.iter_mut().map(|stage| &mut stage.told_at).chain([&mut it.recorded_at])
            });
            for time in stages.chain(refunds) {
                time.take_if(|at| *at >= then);
            }
        }
    }
}
