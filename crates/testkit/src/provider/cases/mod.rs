//! The cases, by subject.

mod callbacks;
mod capabilities;
mod failures;
mod forgeries;
mod network;
mod orders;
mod payees;
mod secrecy;
mod shared;

use self::shared::{Offer, arriving, pairs, read};
use super::suite::Suite;
use crate::runner::Case;

pub(super) const ALL: &[&[Case<Suite>]] = &[
    capabilities::CASES,
    orders::CASES,
    payees::CASES,
    network::CASES,
    failures::CASES,
    callbacks::CASES,
    forgeries::CASES,
    secrecy::CASES,
];
