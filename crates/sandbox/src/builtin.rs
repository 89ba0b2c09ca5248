//! The stand-ins that ship with payloom.

use crate::stand_in::StandIn;
use crate::stand_ins;

/// In the order that the sandbox lists them.
pub(crate) fn all() -> Vec<Box<dyn StandIn>> {
    vec![
        Box::<stand_ins::openapi_pay::Server>::default(),
        Box::<stand_ins::exchange_gateway::Server>::default(),
        Box::<stand_ins::oc_callback::Server>::default(),
        Box::<stand_ins::aeris::Server>::default(),
    ]
}
