//! The gateway that the kit plays: its orders, and what it does with each request.

use std::sync::{Arc, Mutex};

use payloom_core::{Direction, Order, PaymentProvider, Result};

use super::{
    after_sale::AfterSale,
    call::{Action, Call},
    suite::Suite,
};
use crate::{
    GatewayLine, GatewayOrder, GatewayRefund, GatewayRequest, Message, body, codes,
    fault::{Script, Step, Wrong},
    runner::{Verdict, ensure},
    samples::{self, MARKED, ORDER_ID, OTHER_ID},
    server::{Answer, Server, lock},
};

#[derive(Default)]
struct State {
    creates: Script,
    queries: Step,
    /// What `queries` becomes at the first create. A provider may look before it creates.
    later_queries: Option<Step>,
    /// Otherwise a payout must go to the profile's payee.
    takes_any_account: bool,
    /// Each order, with the idempotency key that made it.
    orders: Vec<(GatewayOrder, Option<String>)>,
    was_asked_to_hold: bool,
    after_sale: AfterSale,
    statement: Vec<GatewayLine>,
}

/// A fresh gateway, and a fresh provider pointed at it.
pub(super) struct Gateway<'a> {
    suite: &'a Suite,
    state: Arc<Mutex<State>>,
    pub(super) server: Server,
    pub(super) provider: Box<dyn PaymentProvider>,
}

impl Suite {
    /// Plays one scene against a gateway of its own. `label` begins the words of a failure.
    pub(super) async fn scene(
        &self,
        label: impl AsRef<str>,
        play: impl AsyncFnOnce(&Gateway<'_>) -> Verdict,
    ) -> Verdict {
        let state = Arc::new(Mutex::new(State::default()));
        let (suite, shared) = (self.clone(), state.clone());
        let server = Server::start(move |request| lock(&shared).answer(&suite, request)).await?;
        let provider = self.fixture.build(&server.base_url)?;
        let gateway = Gateway { suite: self, state, server, provider };
        let verdict = play(&gateway).await;
        gateway.server.judge(label.as_ref(), verdict)
    }

    /// `order` with one thing wrong, and the text by which that shows in a reply.
    pub(super) fn misreported(&self, order: GatewayOrder, wrong: Wrong) -> (GatewayOrder, String) {
        match wrong {
            Wrong::Order => {
                let (order_id, provider_ref) = (OTHER_ID.to_owned(), self.provider_ref(100));
                (GatewayOrder { order_id, provider_ref, ..order }, OTHER_ID.to_owned())
            }
            Wrong::Amount => (order.with_amount(samples::marked(self.amount)), MARKED.to_string()),
            Wrong::Payee => {
                let account = body::altered(self.profile.payee.account());
                (GatewayOrder { account: Some(account.clone()), ..order }, account)
            }
            Wrong::Currency => {
                let amount = samples::in_other_currency(self.amount);
                (order.with_amount(amount), amount.currency().to_string())
            }
        }
    }
}

impl Gateway<'_> {
    /// Sets how creates and changes are treated, and the queries that follow one.
    pub(super) fn script(&self, creates: Script, queries: Step) {
        let mut state = lock(&self.state);
        (state.creates, state.later_queries) = (creates, Some(queries));
    }

    pub(super) fn answer_queries(&self, step: Step) {
        lock(&self.state).queries = step;
    }

    pub(super) fn take_any_account(&self) {
        lock(&self.state).takes_any_account = true;
    }

    pub(super) fn hold(&self, order: &GatewayOrder) {
        lock(&self.state).orders.push((order.clone(), None));
    }

    pub(super) fn hold_statement(&self, lines: &[GatewayLine]) {
        lines.iter().filter(|line| line.refund.is_none()).for_each(|line| self.hold(&line.order));
        lock(&self.state).statement = lines.to_vec();
    }

    pub(super) fn orders(&self) -> Vec<GatewayOrder> {
        lock(&self.state).orders.iter().map(|(order, _)| order.clone()).collect()
    }

    pub(super) fn after_sale(&self, set: impl FnOnce(&mut AfterSale)) {
        set(&mut lock(&self.state).after_sale);
    }

    pub(super) fn refunds(&self) -> Vec<GatewayRefund> {
        lock(&self.state).after_sale.refunds.iter().map(|(refund, _)| refund.clone()).collect()
    }

    pub(super) fn was_asked_to_hold(&self) -> bool {
        lock(&self.state).was_asked_to_hold
    }

    /// The one order that a create must have left.
    pub(super) fn only_order(&self) -> Verdict<GatewayOrder> {
        let mut orders = self.orders();
        ensure(orders.len() == 1, || {
            format!("the gateway made {} orders for one id", orders.len())
        })?;
        Ok(orders.remove(0))
    }

    /// Asks for the ordinary order.
    pub(super) async fn create(&self, direction: Direction) -> Result<Order> {
        self.suite.create(&*self.provider, direction, ORDER_ID, self.suite.amount).await
    }

    pub(super) async fn find(&self, order: &GatewayOrder) -> Result<Option<Order>> {
        self.provider.find_order(&order.query()?).await
    }

    /// Finds an order that the gateway holds, and fails unless it is described truly.
    pub(super) async fn find_truly(&self, order: &GatewayOrder) -> Verdict<Order> {
        let found = self.find(order).await?;
        let found = found.ok_or_else(|| "an order that exists was not found".to_owned())?;
        order.agrees_with(&found)?;
        Ok(found)
    }
}

impl State {
    fn answer(&mut self, suite: &Suite, request: &GatewayRequest) -> Answer {
        let fixture = &suite.fixture;
        let call = fixture.recognise(request);
        let call = call.map_err(|why| format!("the fixture does not accept the request: {why}"))?;
        let step = match call.action {
            Action::Aside(reply) => return Ok((reply, None)),
            Action::Create(..) | Action::Change(..) => {
                self.queries = self.later_queries.take().unwrap_or(self.queries);
                self.creates.advance()
            }
            _ => self.queries,
        };
        let mut reply = match step {
            Step::Refuse => fixture.refused(&suite.private.echo(request)),
            Step::Code(index) => fixture.error_reply(suite.profile.codes.code(index), codes::WORDS),
            _ => self.apply(suite, call, step)?,
        };
        if step == Step::AddFields {
            reply.body = body::extended(&reply.body, "x").unwrap_or(reply.body);
        }
        let fault = if let Step::Break(fault) = step { Some(fault) } else { None };
        Ok((fixture.sign_reply_to(request, reply.written()?), fault))
    }

    fn apply(&mut self, suite: &Suite, call: Call, step: Step) -> Result<Message, String> {
        let fixture = &suite.fixture;
        let told = |order: &GatewayOrder| match step {
            Step::Misreport(wrong) => suite.misreported(order.clone(), wrong).0,
            Step::NewStatus => suite.in_new_status(order.clone()),
            _ => order.clone(),
        };
        let seen = || {
            let orders = self.orders.iter().map(|(order, _)| order).filter(|_| step != Step::Lag);
            orders.filter(|order| call.direction.is_none_or(|d| d == order.direction))
        };
        let find =
            |is_named: &dyn Fn(&GatewayOrder) -> bool| match seen().find(|order| is_named(order)) {
                Some(order) => {
                    let refunds = self.after_sale.visible().filter(|it| is_named(&it.order));
                    fixture.found_with_refunds(&told(order), &refunds.cloned().collect::<Vec<_>>())
                }
                None => fixture.not_found(),
            };
        Ok(match call.action {
            Action::Aside(reply) => reply,
            Action::Balances => fixture.balance(suite.amount),
            Action::Statement(selection) => {
                let (lines, has_more) = selection.of(&self.statement)?;
                fixture.statement(&lines, has_more)
            }
            Action::List => fixture.listed(&seen().map(told).collect::<Vec<_>>()),
            Action::Find(id) => find(&|order| order.order_id == id),
            Action::FindByRef(id) => find(&|order| order.provider_ref == id),
            Action::ListRefunds(id) => {
                let refunds = self.after_sale.visible().filter(|it| it.order.is_called(&id));
                fixture.refunds(&refunds.cloned().collect::<Vec<_>>())
            }
            Action::FindRefund(id) => {
                let is_named =
                    |it: &&GatewayRefund| it.refund_ref == id || it.refund_id.as_ref() == Some(&id);
                let found = self.after_sale.visible().find(is_named);
                found.map_or_else(|| fixture.not_found(), |refund| fixture.refund(refund))
            }
            Action::Change(id, change) => {
                match self.orders.iter_mut().find(|(order, _)| order.is_called(&id)) {
                    Some((order, _)) => self.after_sale.change(
                        suite,
                        order,
                        (change, call.idempotency_key),
                        step,
                    )?,
                    None => fixture.not_found(),
                }
            }
            Action::Create(direction, order_id, amount) => {
                self.was_asked_to_hold = call.manual_capture;
                let asked = suite.profile.payee.account();
                let account = call.account;
                if let Some(account) =
                    account.as_ref().filter(|it| !self.takes_any_account && *it != asked)
                {
                    return Err(format!("the payout to account {asked} went to {account}"));
                }
                let key = call.idempotency_key;
                if let Some((order, _)) = self.orders.iter().find(|o| key.is_some() && o.1 == key) {
                    return Ok(fixture.repeated(&told(order)));
                }
                let provider_ref = suite.provider_ref(self.orders.len());
                let order =
                    GatewayOrder { order_id, provider_ref, account, ..suite.unpaid(direction) };
                let order = order.with_amount(amount);
                let reply = fixture.created(&told(&order));
                self.orders.push((order, key));
                reply
            }
        })
    }
}
