//! The stand-ins that ship with payloom.

use crate::stand_in::StandIn;
use crate::stand_ins;

/// The only ones that `Sandbox::config_toml` names. A program that calls it may be built without
/// the feature of any other, so this list never grows.
pub(crate) const ALWAYS_CONFIGURED: [&str; 4] = ["wallets", "exchange", "oc", "creators"];

/// In the order that the sandbox lists them.
pub(crate) fn all() -> Vec<Box<dyn StandIn>> {
    vec![
        Box::<stand_ins::openapi_pay::Server>::default(),
        Box::<stand_ins::exchange_gateway::Server>::default(),
        Box::<stand_ins::oc_callback::Server>::default(),
        Box::<stand_ins::aeris::Server>::default(),
        Box::<stand_ins::stripe::Server>::default(),
        Box::<stand_ins::alipay::Server>::default(),
        Box::<stand_ins::wechat_pay::Server>::default(),
        Box::<stand_ins::portone::Server>::default(),
    ]
}
