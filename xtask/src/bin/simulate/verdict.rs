//! The invariants that hold once all is quiet.

use std::collections::BTreeSet;

use payloom_core::Direction;
use payloom_ledger::{
    Difference, Fact, Ledger, OrderRecord, OrderStatus, OutboxFilter, RefundStatus,
};
use xtask::Result;

use crate::audit::{Account, Books, Reader};
use crate::shop::{Handled, Setup};
use crate::truth::{Deal, Refund, Stage};
use crate::weather::{Hazard, Weather};
use crate::world::{Shared, pesos};

pub(crate) struct Judge<'a> {
    pub(crate) world: &'a Shared,
    pub(crate) ledger: &'a Ledger,
    pub(crate) books: &'a Books,
}

/// One order, as it really is, as the ledger shows it, and as the shop has booked it.
struct Case {
    deal: Deal,
    order: OrderRecord,
    account: Account,
    /// The sum of the movements in its history.
    moved: i64,
}

impl Judge<'_> {
    async fn cases(&self) -> Result<Vec<Case>> {
        let (deals, mut cases) = (self.world.lock().deals.clone(), Vec::new());
        for deal in deals {
            let order = self.ledger.order(&deal.id).await?.ok_or("an order is missing")?;
            let account = self.books.accounts.get(&deal.id).cloned().unwrap_or_default();
            let history = self.ledger.history(&deal.id).into_vec().await?;
            let moved = history.iter().map(|entry| match entry.fact {
                Fact::Movement { amount, .. } => pesos(amount),
                _ => 0,
            });
            cases.push(Case { deal, order, account, moved: moved.sum() });
        }
        Ok(cases)
    }

    /// Before anyone has helped: each order agrees with the truth, or asks for attention.
    pub(crate) async fn agrees_or_shows(&self) -> Result {
        let (cases, health) = (self.cases().await?, self.ledger.health().await?);
        let mut world = self.world.lock();
        for case in cases {
            let Case { order, deal, .. } = &case;
            let is_open =
                order.status.is_open() || order.refunds.iter().any(|it| it.status.is_open());
            let shows = (is_open && health.open_orders > 0)
                || (order.in_review && health.open_reviews > 0)
                || (order.doubt.is_some() && health.in_doubt > 0);
            let fault = case.fault(&world.weather, false).filter(|_| !shows);
            let detail = format_args!("{}: {}", deal.id, fault.clone().unwrap_or_default());
            world.require(fault.is_none(), "agrees_or_shows", detail);
            let misled =
                deal.direction == Direction::Payout && case.account.failed && deal.may_be_paid();
            let detail = format_args!("{} was called failed, and the provider has it", deal.id);
            world.require(!misled, "failed_payout_is_unpaid", detail);
        }
        Ok(())
    }

    /// After every review is decided: each order and each sale agrees with the truth.
    pub(crate) async fn agrees(&self) -> Result {
        let (cases, health) = (self.cases().await?, self.ledger.health().await?);
        let stuck = self.ledger.outbox(&OutboxFilter::new()).into_vec().await?;
        let differences = self.ledger.differences().into_vec().await?;
        let mut world = self.world.lock();
        for case in &cases {
            let (id, fault) = (&case.deal.id, case.fault(&world.weather, true));
            let waits = case.order.status.is_open() && !world.weather.has_query();
            let detail = format_args!("{id}: {}", fault.clone().unwrap_or_default());
            world.require(fault.is_none() || waits, "agrees_in_the_end", detail);
            let sign = if case.deal.direction == Direction::Payout { -1 } else { 1 };
            let detail = format_args!("{id}: they come to {}, not {}", case.moved, case.booked());
            world.require(case.moved == sign * case.booked(), "movements_add_up", detail);
            for refund in &case.order.refunds {
                let sent = case.deal.refund_sent_as(&refund.refund_id);
                let is_made = sent.is_some_and(|place| case.deal.refunds[place].is_made());
                let is_right =
                    is_made == (refund.status == RefundStatus::Succeeded) || sent.is_none();
                world.require(
                    is_right && !refund.status.is_open(),
                    "refunds_end",
                    format_args!("{refund:?}"),
                );
            }
            let is_left =
                |it: &Difference| it.order_id.as_ref() == Some(id) && it.ledger_status.is_some();
            let is_over = !differences.iter().any(is_left)
                || case.order.status.is_open()
                || case.order.doubt.is_some();
            world.require(is_over, "differences_end", format_args!("{id}: {differences:?}"));
            let settled = case.order.doubt.is_none() || !world.weather.has_query();
            world.require(settled, "doubts_end", format_args!("{id}: {:?}", case.order.doubt));
        }
        world.require(health.open_reviews == 0, "reviews_end", "decisions keep opening reviews");
        world.require(health.backlog == 0, "nothing_waits", format_args!("{health:?}"));
        let calm = world.weather.is_calm();
        world.require(!calm || health.parked == 0, "calm_needs_nobody", "work is parked");

        for sale in cases.iter().filter_map(|case| case.deal.sale.as_ref()).collect::<BTreeSet<_>>()
        {
            let payments = || cases.iter().filter(|case| case.deal.sale.as_ref() == Some(sale));
            let credits: Vec<i64> =
                payments().filter_map(|case| case.account.credit).filter(|&it| it > 0).collect();
            let (kept, held) = (credits.iter().sum(), world.sales.get(sale).map_or(0, |it| it.net));
            // A customer who paid twice has bought once.
            let right = held == kept || (credits.len() > 1 && 0 < held && held < kept);
            let is_parked = |case: &Case| stuck.iter().any(|it| it.order_id == case.deal.id);
            let is_told = |case: &Case| case.account.sale_is_short || is_parked(case);
            let shown = held < kept && payments().any(is_told);
            // A restore does not take the sink back.
            let ahead = payments().any(|case| case.deal.restored);
            let detail = format_args!("the shop kept {kept} of {sale}, and the sink holds {held}");
            world.require(right || shown || ahead, "sink_holds_what_was_kept", detail);
        }
        Ok(())
    }

    pub(crate) fn all_was_delivered(
        &self,
        reader: &Reader,
        handled: &Handled,
        setup: Setup,
    ) -> Result {
        let (mut world, handled) = (self.world.lock(), handled.lock().map_err(|_| "poisoned")?);
        let whole = reader.keys.is_superset(&self.books.keys);
        world.require(whole, "cursor_misses_nothing", "a reader missed an event, and was not told");
        let whole = self.books.keys.iter().all(|key| handled.contains_key(key));
        world.require(
            whole || setup.consumer_retired,
            "consumer_misses_nothing",
            "an event was lost",
        );
        use Hazard::*;
        let may_repeat = [Crashes, BadCommits, Restores].iter().any(|&it| world.weather.has(it));
        let once = may_repeat || handled.values().all(|&count| count == 1);
        world.require(once, "consumer_repeats_nothing", "an event was handled again for no reason");
        Ok(())
    }
}

impl Case {
    /// What the shop knows it has, credited or not.
    fn booked(&self) -> i64 {
        self.account.credit.unwrap_or(0) + self.order.uncredited_amount.map_or(0, pesos)
    }

    /// How the books differ from what the ledger could know. An order that has ended is polled
    /// only now and then, so a silent change to it counts only once it `was_polled`.
    fn fault(&self, weather: &Weather, was_polled: bool) -> Option<String> {
        let Self { deal, order, account, .. } = self;
        let status = order.status;
        let last = deal.stages.last().filter(|_| !deal.foreign);
        // An order that failed while the clock was behind seems old, and is polled seldom.
        let polled = weather.has_query()
            && !weather.omits_sums()
            && was_polled
            && !(weather.has(Hazard::ClockSteps) && account.failed);
        if deal.unknowable
            || deal.passes_for_ours(weather)
            || last.is_some_and(|last| last.told_at.is_none() && !polled)
        {
            return None;
        }
        let overtook = |stage: &Stage| stage.told_at > last.and_then(|last| last.told_at);
        let success_came_last = deal.stages.iter().any(|stage| stage.paid > 0 && overtook(stage));
        // "Under way" has no time, so an outcome that comes after it reads as the end of it.
        let is_retried = last.is_some_and(|last| !last.status.is_final()) && !polled;
        // With no query and no times, a success that comes after its reversal reads as a late one.
        if (is_retried && deal.stages.iter().any(overtook))
            || (success_came_last && !weather.has_query() && !weather.dated)
        {
            return None;
        }
        // The operator has had each order asked about, which is how a lost callback is found.
        let kept = match weather.sends_refunds() {
            true if was_polled => deal.kept(Refund::is_made),
            true if deal.restored || !deal.refunds.iter().all(Refund::is_known) => return None,
            _ => deal.kept(|refund| refund.is_known() && refund.is_made()),
        };
        let booked = self.booked();
        let under_way = last.is_some_and(|last| !last.status.is_final());
        // A statement that was cut short may have told more than is noted.
        let is_truer =
            weather.has(Hazard::Statements) && (deal.kept(Refund::is_made)..kept).contains(&booked);
        if kept != booked && !is_truer {
            Some(format!("{kept} really moved, and the books have {booked} ({status})"))
        } else if account.credit.is_some() != (status == OrderStatus::Succeeded) {
            Some(format!("it is {status}, and its events say otherwise"))
        } else if deal.direction == Direction::Payout
            && weather.has_query()
            && under_way != status.is_open()
        {
            Some(format!("it is {status}, and really {:?}", deal.status()))
        } else {
            None
        }
    }
}
