//! The cases, by subject.

mod callbacks;
mod capabilities;
mod forgeries;
mod network;
mod orders;
mod secrecy;
mod shared;

use self::shared::{Offer, arriving, pairs, read};
use super::suite::Suite;
use crate::runner::Case;

pub(super) const ALL: &[&[Case<Suite>]] = &[
    capabilities::CASES,
    orders::CASES,
    network::CASES,
    callbacks::CASES,
    forgeries::CASES,
    secrecy::CASES,
];
