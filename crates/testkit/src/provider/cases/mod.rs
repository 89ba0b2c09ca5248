//! The cases, by subject.

mod callbacks;
mod capabilities;
mod failures;
mod forgeries;
mod holds;
mod network;
mod orders;
mod payees;
mod refunds;
mod secrecy;
mod shared;
mod statements;

use payloom_core::Capability;

use self::shared::{Offer, arriving, pairs, read};
use super::suite::Suite;
use crate::runner::Case;

const ALWAYS: &[&[Case<Suite>]] = &[
    capabilities::CASES,
    orders::CASES,
    payees::CASES,
    network::CASES,
    failures::CASES,
    callbacks::CASES,
    forgeries::CASES,
    secrecy::CASES,
];

/// Fixtures assert which cases are skipped, so those of a later capability are left out without it.
pub(super) fn for_provider(suite: &Suite) -> Vec<&'static [Case<Suite>]> {
    let later = [
        (Capability::Refunds, refunds::CASES),
        (Capability::Capture, holds::CAPTURE),
        (Capability::Cancel, holds::CANCEL),
        (Capability::Statement, statements::CASES),
    ];
    let later = later.into_iter().filter_map(|(needs, cases)| suite.has(needs).then_some(cases));
    ALWAYS.iter().copied().chain(later).collect()
}
