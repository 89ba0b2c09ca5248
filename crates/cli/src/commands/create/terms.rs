//! What a payment and a payout share.

use payloom::{Capability, Error, PaymentProvider};

use crate::{failure::Result, values::Amount};

#[derive(clap::Args)]
pub(super) struct Terms {
    /// The provider's name in the configuration
    #[arg(value_name = "NAME")]
    pub(super) provider: String,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    pub(super) order: String,
    #[command(flatten)]
    pub(super) amount: Amount,
    /// A JSON object that the provider keeps with the order
    #[arg(long, value_name = "JSON")]
    pub(super) extra: Option<String>,
    /// Call the provider directly, even if there is a ledger
    #[arg(long)]
    pub(super) no_ledger: bool,
}

/// Applies a builder's method if there is a value for it.
pub(super) fn with<T>(target: T, value: &Option<String>, set: fn(T, String) -> T) -> T {
    value.iter().cloned().fold(target, set)
}

/// Refuses early, so that nobody is asked to confirm what cannot be sent.
pub(super) fn require(
    provider: &dyn PaymentProvider,
    capability: Capability,
    what: &str,
) -> Result {
    if provider.capabilities().has(capability) {
        return Ok(());
    }
    let advice = "Check that its secret for them is set, or choose another provider.";
    let error = Error::unsupported(provider.kind(), &format!("{what} as it is configured"));
    Err(match provider.capabilities().has(Capability::FindOrder) {
        true => error.with_advice(advice),
        false => error.with_advice("Register an order made elsewhere with `payloom expect`."),
    }
    .into())
}
