//! Refunds at the provider: those that the shop sends, and those that are made in the dashboard.

use payloom_core::{Error, ErrorKind, Order, Result, Status};

use crate::truth::{About, Refund, Stage};
use crate::weather::{Hazard, Refunds, Style};
use crate::world::{HOUR, MINUTE, Time, World, money};

/// After this, the provider takes a repeat for a new refund.
const KEY_LIFE: Time = HOUR + 10 * MINUTE;

impl World {
    /// Somebody refunds in the dashboard.
    pub(crate) fn refund(&mut self, number: usize) {
        let left = self.deals[number].kept(Refund::stands);
        let amount = self.pick(&[5, 5, 20, left]).min(left);
        if amount <= 0 {
            return;
        }
        let place = self.open_refund(number, amount, None);
        let refund = &self.deals[number].refunds[place];
        let (provider_id, alias) = (refund.provider_id.clone(), format!("mine{place}"));
        let calls_back = self.weather.style != Style::Hinting;
        let is_recorded = match self.weather.refunds {
            Refunds::Elsewhere => !calls_back || number.is_multiple_of(2),
            Refunds::Listed | Refunds::Totalled => number == 0,
        };
        // A shop that has a way of recording refunds keeps to it.
        self.deals[number].refunds[place].shop_id =
            match calls_back && self.strikes(Hazard::RefundAliases, 60) {
                true => Some(alias),
                false => is_recorded.then_some(provider_id),
            };
    }

    fn open_refund(&mut self, number: usize, amount: i64, sent_as: Option<String>) -> usize {
        let deal = &mut self.deals[number];
        let place = deal.refunds.len();
        let provider_id = format!("{}-R{place}", deal.id);
        let (shop_id, recorded_at, life) = (None, None, Vec::new());
        deal.refunds.push(Refund { amount, provider_id, sent_as, shop_id, recorded_at, life });
        let is_slow = self.weather.sends_refunds() && self.dice.bool();
        self.move_refund(
            number,
            place,
            if is_slow { Status::Processing } else { Status::Succeeded },
        );
        place
    }

    fn move_refund(&mut self, number: usize, place: usize, status: Status) {
        let (at, deal) = (self.now(), &mut self.deals[number]);
        let (refund, last_stage) = (&mut deal.refunds[place], deal.stages.len() - 1);
        refund.life.push(Stage { at, status, paid: 0, told_at: None });
        let Refund { amount, provider_id, sent_as, life, .. } = refund.clone();
        self.tell(format_args!("really, refund {provider_id} {sent_as:?} of {amount} is {status}"));
        match self.weather.refunds {
            Refunds::Elsewhere if self.weather.style == Style::Hinting => {}
            Refunds::Totalled if sent_as.is_none() => self.post(number, About::Stage(last_stage)),
            _ => self.post(number, About::Refund(place, life.len() - 1)),
        }
    }

    /// Has one of a payment's refunds succeed or fail, if it can.
    pub(crate) fn progress_refund(&mut self, number: usize) -> Option<()> {
        let count = self.deals[number].refunds.len();
        let place =
            (count > 0 && self.weather.sends_refunds()).then(|| self.dice.usize(..count))?;
        let refund = self.deals[number].refunds[place].clone();
        // A total cannot show which refund it has lost.
        let would_show = self.weather.refunds == Refunds::Listed || refund.shop_id.is_none();
        let fails = would_show && refund.stands() && self.strikes(Hazard::FailingRefunds, 40);
        let next = if fails { Status::Failed } else { Status::Succeeded };
        (fails || refund.status() == Status::Processing)
            .then(|| self.move_refund(number, place, next))
    }

    pub(crate) fn finish_refunds(&mut self, number: usize) {
        while self.deals[number].refunds.iter().any(|it| it.status() == Status::Processing) {
            self.progress_refund(number);
        }
    }

    /// A request for a refund reaches the provider.
    pub(crate) fn refund_arrives(
        &mut self,
        number: usize,
        id: &str,
        amount: i64,
    ) -> Result<payloom_core::Refund> {
        let deal = self.deals[number].clone();
        if let Some(place) = deal.refund_sent_as(id) {
            let in_time = self.now() < deal.refunds[place].life[0].at + KEY_LIFE;
            let detail = format_args!("{id} was sent again after its key had lapsed");
            self.require(in_time || deal.restored, "refund_made_once", detail);
            // A replay gives the first answer again.
            return Ok(self.describe_refund(number, place, 0));
        }
        let sent = deal.refunds.iter().filter(|it| it.sent_as.is_some() && it.stands());
        let total = amount + sent.map(|it| it.amount).sum::<i64>();
        let paid = deal.stages.iter().map(|stage| stage.paid).max().unwrap_or(0);
        // Where answers leave out the sum, the ledger takes it for what was ordered.
        let paid = if self.weather.omits_sums() { paid.max(deal.amount) } else { paid };
        let detail = format_args!("{id} would make {total} of {paid}");
        self.require(total <= paid || deal.restored, "refunds_stay_within_paid", detail);
        if deal.foreign || amount > deal.kept(Refund::stands) {
            return Err(Error::new(ErrorKind::Refused, "that much is not left"));
        }
        let is_wanted = !deal.given_up_refunds.contains(id) || deal.restored;
        self.require(
            is_wanted,
            "failed_refund_is_unpaid",
            format_args!("{id} was made afterwards"),
        );
        let place = self.open_refund(number, amount, Some(id.to_owned()));
        Ok(self.describe_refund(number, place, 0))
    }

    pub(crate) fn describe_refund(
        &self,
        number: usize,
        place: usize,
        stage: usize,
    ) -> payloom_core::Refund {
        let deal = &self.deals[number];
        let (made, status) = (&deal.refunds[place], deal.refunds[place].life[stage].status);
        let mut refund = payloom_core::Refund::new(
            &made.provider_id,
            money(made.amount),
            status,
            status.as_str(),
        );
        (refund.order_id, refund.refund_id) = (Some(deal.id.clone()), made.sent_as.clone());
        refund
    }

    /// A payment's refunds as they stood at `then`.
    pub(crate) fn refunds_at(&self, number: usize, then: Time) -> Vec<payloom_core::Refund> {
        let refunds = self.deals[number].refunds.iter().enumerate();
        let described = refunds.filter_map(|(place, refund)| {
            let stage = refund.life.iter().rposition(|stage| stage.at <= then)?;
            Some(self.describe_refund(number, place, stage))
        });
        described.collect()
    }

    /// Adds what this provider says of an order's refunds.
    pub(crate) fn show_refunds(&self, number: usize, order: &mut Order, then: Time) {
        let refunds = self.refunds_at(number, then);
        match self.weather.refunds {
            Refunds::Elsewhere => {}
            Refunds::Listed => order.refunds = refunds,
            Refunds::Totalled => {
                let made = self.deals[number].refunds.iter().filter(|it| it.was_made_at(then));
                order.refunded_amount = Some(money(made.map(|it| it.amount).sum()));
            }
        }
    }
}
