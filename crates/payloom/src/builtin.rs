//! The providers that ship with payloom. Each one's feature has the name of its `type`.

#[cfg(feature = "aeris")]
pub use payloom_aeris as aeris;
#[cfg(feature = "exchange-gateway")]
pub use payloom_exchange_gateway as exchange_gateway;
#[cfg(feature = "oc-callback")]
pub use payloom_oc_callback as oc_callback;
#[cfg(feature = "openapi-pay")]
pub use payloom_openapi_pay as openapi_pay;

use crate::Registry;

/// Every `type`, turned on or not, so that an error can name the missing feature.
#[rustfmt::skip]
pub(crate) const KINDS: &[&str] = &[
    "aeris",
    "exchange-gateway",
    "oc-callback",
    "openapi-pay",
];

#[rustfmt::skip]
pub(crate) fn register_all(registry: Registry) -> Registry {
    #[cfg(feature = "aeris")]
    let registry = registry.register_sink(aeris::KIND, aeris::Settings::build);
    #[cfg(feature = "exchange-gateway")]
    let registry = registry.register(exchange_gateway::KIND, exchange_gateway::Settings::build);
    #[cfg(feature = "oc-callback")]
    let registry = registry.register(oc_callback::KIND, oc_callback::Settings::build);
    #[cfg(feature = "openapi-pay")]
    let registry = registry.register(openapi_pay::KIND, openapi_pay::Settings::build);
    registry
}
