//! Finding the payment that a command names: in the ledger, or else at its provider.

use std::sync::Arc;

use payloom::{
    Capability, Direction, ErrorKind, OrderQuery, PaymentProvider,
    ledger::{Ledger, OrderRecord},
};

use crate::{
    failure::{Failure, Result},
    output::{Step, text::option},
    setup::{self, Setup},
    values::Operator,
};

#[derive(clap::Args)]
pub(super) struct Target {
    /// The provider's name in the configuration; not needed for an order in the ledger
    #[arg(value_name = "NAME")]
    provider: Option<String>,
    /// Your id for the payment
    #[arg(long, value_name = "ID")]
    pub(super) order: String,
    /// The provider's id for the payment, where there is no ledger and yours does not find it
    #[arg(long, value_name = "ID")]
    provider_ref: Option<String>,
    /// Call the provider directly, even if there is a ledger
    #[arg(long, requires = "provider")]
    no_ledger: bool,
    #[command(flatten)]
    operator: Operator,
}

/// How the payment is reached.
pub(super) enum Way {
    Recorded(Ledger, Box<OrderRecord>),
    Direct(String, Arc<dyn PaymentProvider>),
}

impl Target {
    pub(super) fn query(&self) -> payloom::Result<OrderQuery> {
        let query = OrderQuery::new(Direction::Payment, &self.order)?;
        Ok(self.provider_ref.iter().fold(query, OrderQuery::with_provider_ref))
    }

    /// `what` is the name of `needed`, for a provider that lacks it.
    pub(super) async fn way(&self, setup: &Setup, needed: Capability, what: &str) -> Result<Way> {
        if !self.no_ledger && setup.has_ledger() {
            return self.in_ledger(setup).await;
        }
        let name = self.provider.clone().ok_or_else(|| {
            Failure::usage(format!("there is no ledger, so name the provider of {}", self.order))
        })?;
        let provider = setup::provider(&setup.only(&name)?, &name)?;
        if !provider.capabilities().has(needed) {
            return Err(payloom::Error::unsupported(provider.kind(), what).into());
        }
        Ok(Way::Direct(name, provider))
    }

    async fn in_ledger(&self, setup: &Setup) -> Result<Way> {
        let (id, available) = (&self.order, setup::Available::of(&setup.config()?)?);
        // A ledger that cannot be read may know of an earlier call.
        let ledger = setup.existing_ledger(available.providers.clone()).await;
        let ledger = self.operator.acting_on(&ledger.map_err(Failure::leaving_doubt)?)?;
        let order = ledger.order(id).await.map_err(|error| match error.kind() {
            ErrorKind::InvalidRequest => error.into(),
            _ => Failure::from(error).leaving_doubt(),
        })?;
        let order = order.ok_or_else(|| {
            Failure::not_found(format!("the ledger has no order {id}"))
                .and("If it was made without the ledger, name its provider and give --no-ledger.")
        })?;
        let at = available.must_have_provider_of(&order)?;
        if let Some(name) = &self.provider
            && setup.only(name)?.provider(&at).is_err()
        {
            return Err(Failure::usage(format!("in the ledger, {id} is at {at}, not at {name}")));
        }
        Ok(Way::Recorded(ledger, Box::new(order)))
    }

    /// The command that asks the provider where the payment and its refunds stand.
    pub(super) fn status(&self, setup: &Setup, label: &str) -> Step {
        let words = [
            Some("status".to_owned()),
            self.provider.clone(),
            self.provider_ref.as_deref().map(|id| option("--provider-ref", id)),
            self.no_ledger.then(|| "--no-ledger".to_owned()),
        ];
        setup.order_step(label, &Vec::from_iter(words.into_iter().flatten()).join(" "), &self.order)
    }

    /// Tells an unknown outcome of `subject` from its start, and ends with the one thing to do.
    pub(super) fn advise(
        &self,
        setup: &Setup,
        failure: Failure,
        (subject, advice): (&str, &str),
    ) -> Failure {
        if failure.is_unsupported() && !self.no_ledger && setup.has_ledger() {
            return failure.or_step(setup.order_step(
                "What can be done with it:",
                "orders",
                &self.order,
            ));
        }
        if !failure.is_unknown() {
            return failure.if_refused(self.status(setup, "To see where it stands:"));
        }
        // The ledger's own advice about a clash says more.
        let failure = if failure.is_conflict() { failure } else { failure.advising(advice) };
        failure
            .opening_with(format!("the outcome of {subject} is unknown"))
            .or_step(self.status(setup, "Ask where it stands:"))
    }
}
