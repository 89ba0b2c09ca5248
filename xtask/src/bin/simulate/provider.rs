//! The provider as one process reaches it, through a bad network.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use payloom_core::{
    Acknowledgement, Callback, CallbackRequest, Capabilities, Capability, CaptureRequest, Error,
    ErrorKind, Event, Hint, MerchantAccount, Order, OrderQuery, Outcome, PaymentProvider,
    PaymentRequest, PayoutRequest, Refund, RefundQuery, RefundRequest, Result, StatementPage,
    StatementQuery, Status, async_trait,
};
use tokio::time::sleep;

use crate::database::Link;
use crate::truth::{About, Letter, Stage};
use crate::weather::{Hazard, Refunds, Style};
use crate::world::{MINUTE, SECOND, Shared, Time, World, money, pesos, timestamp};

pub(crate) const SECOND_REF: &str = "second";

/// How long a signature is good.
const SIGNATURE_LIFE: Time = 5 * MINUTE;

#[derive(Debug)]
pub(crate) struct Gateway {
    pub(crate) world: Shared,
    pub(crate) link: Arc<Link>,
    /// It has another merchant's keys.
    pub(crate) other_account: bool,
    /// It is the operator's, whose clock is right and whose calls are quick.
    pub(crate) direct: bool,
}

fn lost() -> Error {
    Error::new(ErrorKind::Unavailable, "no reply came")
}

async fn wait(time: Time) {
    if time > 0 {
        sleep(Duration::from_millis(time.unsigned_abs())).await;
    }
}

impl Gateway {
    /// The time with which a request is signed.
    async fn sign(&self) -> Time {
        if !self.link.is_alive() {
            pending::<()>().await;
        }
        self.world.with(|world| world.now() + if self.direct { 0 } else { world.skew })
    }

    fn delay(&self, world: &mut World) -> Time {
        let slow = !self.direct && world.strikes(Hazard::LostCalls, 25);
        if slow { world.pick(&[200, 3 * SECOND, 20 * SECOND]) } else { 0 }
    }

    async fn create(&self, order_id: &str, payout: Option<&PayoutRequest>) -> Result<Order> {
        let signed_at = self.sign().await;
        let mut signature = None;
        if let Some(payout) = payout.filter(|_| self.world.lock().weather.has(Hazard::PayoutChecks))
        {
            let signature = signature.insert(self.world.lock().dice.u64(..).to_string());
            let recorded = payout.record_attempt(signature).await;
            recorded.map_err(|_| lost().with_outcome(Outcome::NotApplied))?;
        }
        let (deal, fate) = (self.deal(order_id), self.fate());
        self.world.lock().deals[deal].calls += u32::from((1..5).contains(&fate));
        let other_account = self.other_account;
        let arrive = move |world: &mut World| world.arrive(deal, signature, other_account);
        let mut order = self.send(signed_at, fate, arrive).await?;
        // The client finds the order by a query.
        if fate == 5 {
            (order.reply_lost, order.found) = (!order.found, true);
        }
        Ok(order)
    }

    /// A call about an order that exists, which another account does not have.
    async fn change<T: 'static>(
        &self,
        payment: &OrderQuery,
        arrive: impl FnOnce(&mut World, usize) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (signed_at, deal) = (self.sign().await, self.deal(payment.order_id()));
        if self.other_account {
            return Err(Error::new(ErrorKind::NotFound, "no such payment"));
        }
        self.send(signed_at, self.fate(), move |world| arrive(world, deal)).await
    }

    fn deal(&self, order_id: &str) -> usize {
        self.world.lock().deal(order_id).expect("the ledger names only the shop's orders")
    }

    fn fate(&self) -> u8 {
        self.world.with(|it| if it.strikes(Hazard::LostCalls, 60) { it.dice.u8(1..6) } else { 0 })
    }

    async fn send<T: 'static>(
        &self,
        signed_at: Time,
        fate: u8,
        arrive: impl FnOnce(&mut World) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let arrive =
            move |world: &mut World| world.check_signature(signed_at).and_then(|()| arrive(world));
        let delay = self.world.with(|world| self.delay(world));
        let reply = match fate {
            1 => Err(Error::new(ErrorKind::InsufficientBalance, "no funds")),
            2 => Err(lost()),
            3 => {
                let world = self.world.clone();
                let late = world.lock().pick(&[2 * SECOND, MINUTE, SIGNATURE_LIFE - SECOND]);
                tokio::spawn(async move {
                    wait(late).await;
                    drop(world.with(arrive));
                });
                Err(lost())
            }
            4 => self.world.with(arrive).and(Err(lost())),
            _ => self.world.with(arrive),
        };
        wait(delay).await;
        reply
    }
}

impl World {
    fn check_signature(&self, signed_at: Time) -> Result<()> {
        if (self.now() - signed_at).abs() > SIGNATURE_LIFE {
            return Err(Error::new(ErrorKind::Authentication, "the timestamp is out of range"));
        }
        Ok(())
    }

    fn arrive(
        &mut self,
        number: usize,
        signature: Option<String>,
        other_account: bool,
    ) -> Result<Order> {
        let deal = self.deals[number].clone();
        let id = &deal.id;
        self.require(!other_account, "made_once", format_args!("{id} went to a second account"));
        if deal.stages.is_empty() {
            self.enter(number, Status::Pending, 0);
            signature.into_iter().for_each(|signature| self.hold_for_check(number, signature));
            return Ok(self.describe(number, 0));
        }
        // The look before sending is too weak to rely on, and only covers for a restore.
        let guarded = self.weather.style == Style::Signing || deal.restored || deal.foreign;
        self.require(guarded, "made_once", format_args!("{id} was sent twice"));
        let mut order = self.describe(number, deal.stages.len() - 1);
        order.found = true;
        Ok(order)
    }

    pub(crate) fn describe(&self, deal: usize, stage: usize) -> Order {
        self.describe_stage(deal, self.deals[deal].stages[stage])
    }

    fn describe_stage(&self, deal: usize, stage: Stage) -> Order {
        let (deal, first) = (&self.deals[deal], self.deals[deal].stages[0]);
        let mut order = Order::new(deal.direction, &deal.id, stage.status, stage.status.as_str());
        order.provider_ref = Some(format!("ref-{}", deal.id));
        order.amount = Some(money(deal.amount));
        order.paid_amount = (stage.status == Status::Succeeded).then(|| money(stage.paid));
        if self.weather.dated {
            order.created_at = Some(timestamp(first.at));
            order.finished_at = stage.status.is_final().then(|| timestamp(stage.at));
        }
        order
    }

    /// The time as of which a query is answered, or `None` if it finds nothing.
    fn look(&mut self, number: usize, signed_at: Time, other: bool) -> Result<Option<Time>> {
        self.check_signature(signed_at)?;
        if self.outage || self.strikes(Hazard::LostCalls, 15) {
            return Err(lost());
        }
        if other {
            return Ok(None);
        }
        self.deals[number].answered_at = Some(self.now());
        if !self.deals[number].was_denied && self.strikes(Hazard::FalseNotFound, 35) {
            self.deals[number].was_denied = true;
            return Ok(None);
        }
        let lag = if self.strikes(Hazard::LongLag, 70) {
            self.pick(&[MINUTE, 4 * MINUTE])
        } else if self.strikes(Hazard::Lag, 70) {
            self.pick(&[2 * SECOND, 14 * SECOND])
        } else {
            0
        };
        Ok(Some(self.now() - lag))
    }

    fn answer(&self, number: usize, then: Time) -> Option<Order> {
        let stage = self.deals[number].stages.iter().rposition(|stage| stage.at <= then);
        let mut order = self.describe(number, stage?);
        order.paid_amount.take_if(|_| self.weather.omits_sums());
        self.show_refunds(number, &mut order, then);
        Some(order)
    }

    /// Writes a callback, and gives its body.
    pub(crate) fn write(&mut self, letter: Letter) -> Result<String> {
        let deal = &self.deals[letter.deal];
        let callback = match letter.about {
            About::Stage(stage) if self.weather.style != Style::Hinting => {
                let mut order = self.describe(letter.deal, stage);
                if self.weather.refunds == Refunds::Totalled {
                    self.show_refunds(letter.deal, &mut order, self.now());
                }
                if letter.odd {
                    (order.status, order.raw_status) = (Status::Unknown, format!("Odd{stage}"));
                }
                Callback::Verified(order.into())
            }
            About::Second(stage) => {
                let mut order = self.describe_stage(letter.deal, deal.second[stage]);
                order.provider_ref = Some(SECOND_REF.to_owned());
                Callback::Verified(order.into())
            }
            About::Refund(refund, stage) if self.weather.style != Style::Hinting => {
                let mut refund = self.describe_refund(letter.deal, refund, stage);
                if letter.odd {
                    (refund.status, refund.raw_status) = (Status::Unknown, "Odd".to_owned());
                }
                Callback::Verified(Event::Refund(refund))
            }
            About::Check(claim) => Callback::PayoutCheck(self.check(letter.deal, claim)),
            About::Stage(_) | About::Refund(..) | About::Nothing => {
                Callback::Hint(Hint::new(deal.direction, &deal.id)?)
            }
        };
        self.sent.push((letter, callback));
        Ok((self.sent.len() - 1).to_string())
    }
}

#[async_trait]
impl PaymentProvider for Gateway {
    fn kind(&self) -> &'static str {
        "simulated"
    }

    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        let (mut calls, world) =
            (Capabilities::from_iter([Payments, Payouts, FindOrder]), self.world.lock());
        if world.weather.sends_refunds() {
            calls = calls.with(Refunds).with(Capture).with(Cancel);
        }
        if world.weather.reconciles_daily() {
            calls = calls.with(Statement);
        }
        match world.weather.style {
            Style::Signing => calls.with(SignedCallbacks).with(RepeatableCreates),
            Style::Hinting => calls.with(HintCallbacks),
            Style::CallbacksOnly => Capabilities::new().with(SignedCallbacks),
        }
    }

    fn merchant_account(&self) -> Option<MerchantAccount> {
        let id = if self.other_account { "theirs" } else { "ours" };
        self.world.lock().weather.names_account.then(|| MerchantAccount::new(id, "simulation"))
    }

    async fn create_payment(&self, request: &PaymentRequest) -> Result<Order> {
        self.create(request.order_id(), None).await
    }

    async fn create_payout(&self, request: &PayoutRequest) -> Result<Order> {
        self.create(request.order_id(), Some(request)).await
    }

    async fn find_order(&self, query: &OrderQuery) -> Result<Option<Order>> {
        let (signed_at, id) = (self.sign().await, query.order_id());
        let deal = self.deal(id);
        let (answer, delay) = self.world.with(|world| {
            let then = world.look(deal, signed_at, self.other_account);
            let answer = then.map(|then| world.answer(deal, then?));
            world.tell(match &answer {
                Ok(Some(order)) => format!("a query says {id} is {}", order.status),
                Ok(None) => format!("a query says {id} is not found"),
                Err(_) => format!("a query for {id} fails"),
            });
            (answer, self.delay(world))
        });
        wait(delay).await;
        answer
    }

    async fn create_refund(&self, request: &RefundRequest) -> Result<Refund> {
        let (id, amount) = (request.refund_id().to_owned(), pesos(request.amount()));
        self.change(request.payment(), move |world, deal| world.refund_arrives(deal, &id, amount))
            .await
    }

    async fn find_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        let (signed_at, deal) = (self.sign().await, self.deal(query.payment().order_id()));
        let (mut world, id) = (self.world.lock(), query.refund_id());
        let then = world.look(deal, signed_at, self.other_account)?;
        let mut refunds = then.into_iter().flat_map(|then| world.refunds_at(deal, then));
        let found = refunds.find(|it| it.refund_id.as_deref() == Some(id) || it.refund_ref == id);
        world.tell(format_args!("a query says {id} is {:?}", found.as_ref().map(|it| it.status)));
        Ok(found)
    }

    async fn capture_payment(&self, request: &CaptureRequest) -> Result<Order> {
        let amount = pesos(request.amount().expect("the shop always names an amount"));
        self.change(request.payment(), move |world, deal| world.capture_arrives(deal, amount)).await
    }

    async fn cancel_payment(&self, query: &OrderQuery) -> Result<Order> {
        self.change(query, World::cancel_arrives).await
    }

    async fn statement(&self, query: &StatementQuery) -> Result<StatementPage> {
        let signed_at = self.sign().await;
        let world = &mut *self.world.lock();
        world.check_signature(signed_at)?;
        if world.outage || world.strikes(Hazard::LostCalls, 15) {
            return Err(lost());
        }
        let [start, end] = [query.start(), query.end()]
            .map(|it| it.as_millisecond() - timestamp(0).as_millisecond());
        let lines = world.statement(&(start..end)).into_iter().filter(|_| !self.other_account);
        let lines: Vec<_> = lines.map(|(line, _)| line).collect();
        world.tell(format_args!("the statement of {:?} has {} lines", start..end, lines.len()));
        Ok(StatementPage::new(lines, None))
    }

    fn read_callback(&self, request: &CallbackRequest<'_>) -> Result<Callback> {
        let place = String::from_utf8_lossy(request.body()?).parse::<usize>().ok();
        let sent = place.filter(|_| !self.other_account);
        let callback = sent.and_then(|place| Some(self.world.lock().sent.get(place)?.1.clone()));
        callback.ok_or_else(|| Error::new(ErrorKind::UnverifiedCallback, "it is not ours"))
    }

    fn acknowledgement(&self) -> Acknowledgement {
        Acknowledgement::text("ok")
    }
}
