//! What every case starts from: the fixture, and the requests and orders made from its profile.

use std::sync::Arc;

use payloom_core::{
    Capabilities, Capability, Direction, Money, Order, OrderQuery, Payee, PaymentProvider,
    PaymentRequest, PayoutRequest, Result, Status, Timestamp,
};

use crate::{
    Fixture, GatewayOrder, Message, Profile, Signing,
    runner::{Stop, Verdict, ensure},
    samples::{self, ORDER_ID},
    secrecy::Private,
};

pub(super) const DIRECTIONS: [Direction; 2] = [Direction::Payment, Direction::Payout];

/// Past 2^53, where a float loses digits.
const FIRST_REF: u64 = 9_007_199_254_740_993;

#[derive(Clone)]
pub(super) struct Suite {
    pub(super) fixture: Arc<dyn Fixture>,
    pub(super) profile: Profile,
    pub(super) amount: Money,
    pub(super) private: Private,
    capabilities: Capabilities,
}

impl Suite {
    pub(super) fn new(fixture: impl Fixture) -> Result<Self, String> {
        let profile = fixture.profile();
        // This provider is only asked for its capabilities, so nothing needs to listen.
        let provider = fixture.build("http://127.0.0.1/gateway");
        let capabilities = provider.map_err(|e| format!("`build` failed: {e}"))?.capabilities();
        let amount = profile.amount.parse::<Money>().map_err(|error| {
            format!("the profile's amount must be like `100.50 EUR`: {}", error.message())
        })?;
        for direction in DIRECTIONS {
            let statuses = profile.statuses(direction).iter();
            if matches!(statuses.map(|s| s.1).position(|s| s == Status::Succeeded), None | Some(0))
            {
                return Err("the profile's statuses must begin with that of an unpaid order, and \
                            include one that means success"
                    .to_owned());
            }
        }
        let is_signed = capabilities.has(Capability::SignedCallbacks);
        if is_signed && profile.callback_secret(Direction::Payment).is_none() {
            return Err("`SignedCallbacks` needs `Profile::with_callback_secret`".to_owned());
        }
        let (mut private, customer) = (Private::new(&profile.secrets)?, samples::customer());
        private.add("the customer's name", customer.name());
        private.add("the customer's email address", customer.email());
        private.add("the customer's phone number", customer.phone());
        private.add("the customer's IP address", customer.ip().map(|ip| ip.to_string()).as_deref());
        private.add("the payee's account", Some(profile.payee.account()));
        private.add("the payee's name", profile.payee.name());
        Ok(Self { fixture: Arc::new(fixture), profile, amount, private, capabilities })
    }

    pub(super) fn has(&self, capability: Capability) -> bool {
        self.capabilities.has(capability)
    }

    /// The directions in which the provider makes orders.
    pub(super) fn creates(&self) -> Vec<Direction> {
        let offered = |direction: &Direction| match direction {
            Direction::Payment => self.has(Capability::Payments),
            Direction::Payout => self.has(Capability::Payouts),
        };
        DIRECTIONS.into_iter().filter(offered).collect()
    }

    /// The directions that `capability` concerns: those of the provider's own orders, or both if
    /// its orders are made elsewhere.
    pub(super) fn directions(&self, capability: Capability) -> Vec<Direction> {
        match self.creates() {
            _ if !self.has(capability) => Vec::new(),
            creates if creates.is_empty() => DIRECTIONS.into(),
            creates => creates,
        }
    }

    pub(super) async fn create(
        &self,
        provider: &dyn PaymentProvider,
        direction: Direction,
        order_id: &str,
        amount: Money,
    ) -> Result<Order> {
        let Profile { method, payee, .. } = &self.profile;
        if direction == Direction::Payment {
            let request = PaymentRequest::new(order_id, amount, method)?
                .with_subject("Linen shirt")
                .with_customer(samples::customer());
            return provider.create_payment(&self.fixture.prepare_payment(request)).await;
        }
        provider.create_payout(&self.payout(order_id, amount, payee.account())?).await
    }

    /// A payout to the profile's payee, at `account`.
    pub(super) fn payout(
        &self,
        order_id: &str,
        amount: Money,
        account: &str,
    ) -> Result<PayoutRequest> {
        let Profile { method, payout_method, payee: usual, .. } = &self.profile;
        let payee = usual.name().into_iter().fold(Payee::new(account), Payee::with_name);
        let payee = usual.bank_code().into_iter().fold(payee, Payee::with_bank_code);
        let payee = usual.bank_name().into_iter().fold(payee, Payee::with_bank_name);
        let method = payout_method.as_ref().unwrap_or(method);
        let request = PayoutRequest::new(order_id, amount, method, payee)?;
        Ok(self.fixture.prepare_payout(request.with_customer(samples::customer())))
    }

    /// An order that has just been made.
    pub(super) fn unpaid(&self, direction: Direction) -> GatewayOrder {
        let (raw_status, status) = self.profile.statuses(direction)[0].clone();
        GatewayOrder {
            direction,
            order_id: ORDER_ID.to_owned(),
            provider_ref: self.provider_ref(0),
            amount: self.amount,
            paid_amount: self.amount,
            raw_status,
            status,
            account: (direction == Direction::Payout).then(|| self.profile.payee.account().into()),
        }
    }

    /// That order in each status of the profile.
    pub(super) fn in_each_status(&self, direction: Direction) -> Vec<GatewayOrder> {
        let statuses = self.profile.statuses(direction).iter().cloned();
        let unpaid = || self.unpaid(direction);
        statuses
            .map(|(raw_status, status)| GatewayOrder { raw_status, status, ..unpaid() })
            .collect()
    }

    pub(super) fn paid(&self, direction: Direction) -> GatewayOrder {
        let paid =
            self.in_each_status(direction).into_iter().find(|o| o.status == Status::Succeeded);
        paid.unwrap_or_else(|| self.unpaid(direction))
    }

    pub(super) fn in_status(
        &self,
        order: &GatewayOrder,
        status: Status,
    ) -> Result<GatewayOrder, String> {
        let word =
            self.profile.statuses(order.direction).iter().find(|(_, means)| *means == status);
        let (word, _) =
            word.ok_or_else(|| format!("the profile needs a status that means {status}"))?;
        Ok(GatewayOrder { raw_status: word.clone(), status, ..order.clone() })
    }

    pub(super) fn in_new_status(&self, order: GatewayOrder) -> GatewayOrder {
        let raw_status = samples::new_status(self.profile.statuses(order.direction));
        GatewayOrder { raw_status, status: Status::Unknown, ..order }
    }

    pub(super) fn unsigned(&self, order: &GatewayOrder) -> Verdict<Message> {
        let none = Stop::Skipped("the gateway sends no such callback");
        Ok(self.fixture.callback(order).ok_or(none)?.written()?)
    }

    pub(super) fn signing(&self, direction: Direction) -> Signing {
        let secret = self.profile.callback_secret(direction).unwrap_or_default().to_owned();
        Signing { secret, timestamp: Timestamp::now().as_second() }
    }

    /// The callback that the gateway really sends about `order`.
    pub(super) fn genuine(&self, order: &GatewayOrder) -> Verdict<Message> {
        Ok(self.fixture.sign(self.unsigned(order)?, &self.signing(order.direction)))
    }

    pub(super) fn provider_ref(&self, index: usize) -> String {
        format!("{}{}", self.profile.ref_prefix, FIRST_REF + 2 * index as u64)
    }
}

impl GatewayOrder {
    pub(super) fn with_amount(self, amount: Money) -> Self {
        Self { amount, paid_amount: amount, ..self }
    }

    pub(super) fn is_called(&self, id: &str) -> bool {
        self.order_id == id || self.provider_ref == id
    }

    pub(super) fn query(&self) -> Result<OrderQuery> {
        Ok(OrderQuery::new(self.direction, &self.order_id)?.with_provider_ref(&self.provider_ref))
    }

    /// Fails unless everything that the provider says of this order is true.
    pub(super) fn agrees_with(&self, order: &Order) -> Verdict {
        let same = |field: &str, given: Option<String>, held: String| {
            ensure(given.as_ref().is_none_or(|given| *given == held), || {
                format!("`{field}` is {}, and the gateway has {held}", given.unwrap_or_default())
            })
        };
        same("order_id", Some(order.order_id.clone()), self.order_id.clone())?;
        same("direction", Some(order.direction.to_string()), self.direction.to_string())?;
        same("provider_ref", order.provider_ref.clone(), self.provider_ref.clone())?;
        same("amount", order.amount.map(|a| a.to_string()), self.amount.to_string())?;
        if self.status == Status::Succeeded {
            let paid = order.paid_amount.map(|amount| amount.to_string());
            same("paid_amount", paid, self.paid_amount.to_string())?;
        }
        ensure(order.status == self.status, || {
            let (word, meaning) = (&self.raw_status, self.status);
            format!("the status `{word}` is read as {}, and must be {meaning}", order.status)
        })?;
        ensure(
            self.status != Status::Unknown || order.raw_status.contains(&self.raw_status),
            || {
                format!(
                    "`raw_status` is `{}`, and must keep `{}`",
                    order.raw_status, self.raw_status
                )
            },
        )
    }
}
