//! The affiliate network that the kit plays.

use std::sync::{Arc, Mutex};

use payloom_core::{
    AttributedOrder, AttributionSink,
    AttributionStatus::{self, Cancelled, Confirmed, PartiallyRefunded},
    Decimal, Money, Result,
};

use super::fixture::Change;
use crate::{
    GatewayRequest, GatewaySale, SinkCall, SinkFixture, SinkProfile, body, codes,
    fault::{Script, Step, Wrong},
    runner::{Verdict, ensure},
    samples::{self, MARKED, ORDER_ID, OTHER_ID},
    secrecy::Private,
    server::{Answer, Server, lock},
};

#[derive(Clone)]
pub(super) struct Suite {
    pub(super) fixture: Arc<dyn SinkFixture>,
    pub(super) amount: Money,
    pub(super) private: Private,
    pub(super) profile: SinkProfile,
}

#[derive(Default)]
struct State {
    script: Script,
    sale: Option<GatewaySale>,
    /// The idempotency key of each report that counted.
    counted: Vec<Option<String>>,
}

/// A fresh network with room for one sale, and a fresh sink pointed at it.
pub(super) struct Network {
    state: Arc<Mutex<State>>,
    pub(super) server: Server,
    pub(super) sink: Box<dyn AttributionSink>,
}

impl Suite {
    pub(super) fn new(fixture: impl SinkFixture) -> Result<Self, String> {
        let profile = fixture.profile();
        fixture.build("http://127.0.0.1/gateway").map_err(|e| format!("`build` failed: {e}"))?;
        let amount = profile.amount.parse::<Money>().map_err(|error| {
            format!("the profile's amount must be like `100.50 EUR`: {}", error.message())
        })?;
        if ![Confirmed, Cancelled].iter().all(|s| profile.statuses.iter().any(|own| own.1 == *s)) {
            return Err("the profile's statuses must include `Confirmed` and `Cancelled`".into());
        }
        let private = Private::new(&profile.secrets)?;
        Ok(Self { fixture: Arc::new(fixture), amount, private, profile })
    }

    /// Plays one scene against a network of its own. `label` begins the words of a failure.
    pub(super) async fn scene(
        &self,
        label: impl AsRef<str>,
        play: impl AsyncFnOnce(&Network) -> Verdict,
    ) -> Verdict {
        let state = Arc::new(Mutex::new(State::default()));
        let (suite, shared) = (self.clone(), state.clone());
        let server = Server::start(move |request| lock(&shared).answer(&suite, request)).await?;
        let sink = self.fixture.build(&server.base_url)?;
        let network = Network { state, server, sink };
        let verdict = play(&network).await;
        network.server.judge(label.as_ref(), verdict)
    }

    pub(super) fn sale(&self, order_id: &str, amount: Money) -> GatewaySale {
        let (raw_status, status) = self.word_for(Confirmed);
        GatewaySale {
            order_id: order_id.to_owned(),
            provider_ref: "9007199254740993".to_owned(),
            net_amount: amount,
            refunded_amount: Money::new(Decimal::ZERO, amount.currency()),
            raw_status,
            status,
        }
    }

    pub(super) fn word_for(&self, status: AttributionStatus) -> (String, AttributionStatus) {
        let own = self.profile.statuses.iter().find(|own| own.1 == status).cloned();
        own.unwrap_or_else(|| {
            self.word_for(if status == PartiallyRefunded { Confirmed } else { Cancelled })
        })
    }

    /// The ordinary sale with one thing wrong, and the text by which that shows in a reply.
    pub(super) fn misreported(&self, wrong: Wrong) -> (GatewaySale, String) {
        let other = samples::in_other_currency(self.amount);
        match wrong {
            // A sale has no payee, and no case asks for one.
            Wrong::Order | Wrong::Payee => (self.sale(OTHER_ID, self.amount), OTHER_ID.to_owned()),
            Wrong::Amount => {
                (self.sale(ORDER_ID, samples::marked(self.amount)), MARKED.to_string())
            }
            Wrong::Currency => (self.sale(ORDER_ID, other), other.currency().to_string()),
        }
    }

    pub(super) fn in_new_status(&self, sale: GatewaySale) -> GatewaySale {
        let raw_status = samples::new_status(&self.profile.statuses);
        GatewaySale { raw_status, status: AttributionStatus::Unknown, ..sale }
    }
}

impl Network {
    pub(super) fn script(&self, script: Script) {
        lock(&self.state).script = script;
    }

    pub(super) fn sale(&self) -> Verdict<GatewaySale> {
        Ok(lock(&self.state)
            .sale
            .clone()
            .ok_or_else(|| "no sale reached the network".to_owned())?)
    }

    pub(super) fn has_counted(&self, reports: usize) -> Verdict {
        let counted = lock(&self.state).counted.len();
        ensure(counted == reports, || {
            format!("the network counted {counted} reports, not {reports}")
        })
    }
}

impl State {
    fn answer(&mut self, suite: &Suite, request: &GatewayRequest) -> Answer {
        let call = suite.fixture.recognise(request);
        let call = call.map_err(|why| format!("the fixture does not accept the request: {why}"))?;
        if let Change::Aside(reply) = call.change {
            return Ok((reply, None));
        }
        let step = self.script.advance();
        if step == Step::Refuse {
            return Ok((suite.fixture.refused(&suite.private.echo(request)), None));
        }
        if let Step::Code(index) = step {
            let reply = suite.fixture.error_reply(suite.profile.codes.code(index), codes::WORDS);
            return Ok((reply.written()?, None));
        }
        let sale = self.apply(suite, call)?;
        let mut reply = suite.fixture.recorded(&match step {
            Step::Misreport(wrong) => suite.misreported(wrong).0,
            Step::NewStatus => suite.in_new_status(sale),
            _ => sale,
        });
        if step == Step::AddFields {
            reply.body = body::extended(&reply.body, "x").unwrap_or(reply.body);
        }
        Ok((reply, if let Step::Break(fault) = step { Some(fault) } else { None }))
    }

    fn apply(&mut self, suite: &Suite, call: SinkCall) -> Result<GatewaySale, String> {
        let key = call.idempotency_key;
        let is_repeat = key.is_some() && self.counted.contains(&key);
        let held = self.sale.clone().filter(|sale| sale.order_id == call.order_id);
        let sale = match (call.change, held) {
            (_, Some(sale)) if is_repeat => return Ok(sale),
            (Change::Paid(amount), _) => suite.sale(&call.order_id, amount),
            (Change::Refunded(value), Some(mut sale)) => {
                let refund = Money::new(value, sale.net_amount.currency());
                let too_large = |_| format!("the refund of {refund} is out of range");
                sale.net_amount = sale.net_amount.checked_sub(refund).map_err(too_large)?;
                sale.refunded_amount =
                    sale.refunded_amount.checked_add(refund).map_err(too_large)?;
                (sale.raw_status, sale.status) = suite.word_for(PartiallyRefunded);
                sale
            }
            (Change::Ended(status), Some(mut sale)) => {
                (sale.raw_status, sale.status) = suite.word_for(status);
                sale
            }
            _ => return Err(format!("the report is about `{}`, an unknown sale", call.order_id)),
        };
        self.counted.push(key);
        Ok(self.sale.insert(sale).clone())
    }
}

impl GatewaySale {
    /// Fails unless everything that the sink says of this sale is true.
    pub(super) fn agrees_with(&self, order: &AttributedOrder) -> Verdict {
        let agrees = order.order_id == self.order_id
            && order.status == self.status
            && order.raw_status.contains(&self.raw_status)
            && order.provider_ref.as_ref().is_none_or(|id| *id == self.provider_ref)
            && order.net_amount.is_none_or(|amount| amount == self.net_amount)
            && order.refunded_amount.is_none_or(|amount| amount == self.refunded_amount);
        ensure(agrees, || format!("it gave {order:?}, and the network has {self:?}"))
    }
}
