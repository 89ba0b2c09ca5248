//! What the cases share.

use payloom_core::{
    Callback, CallbackRequest, Capability, Direction, PaymentProvider, Result, Status,
};

use crate::provider::suite::Suite;
use crate::{
    Message,
    runner::{Stop, Verdict},
};

/// One call that the provider offers.
#[derive(Clone, Copy)]
pub(super) enum Offer {
    Create(Direction),
    Find(Direction),
    Balances,
}

impl std::fmt::Display for Offer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Create(direction) => write!(f, "`create_{direction}`"),
            Self::Find(direction) => write!(f, "`find_order` for a {direction}"),
            Self::Balances => write!(f, "`balances`"),
        }
    }
}

impl Suite {
    pub(super) fn offers(&self) -> Vec<Offer> {
        let creates = self.creates().into_iter().map(Offer::Create);
        let finds = self.directions(Capability::FindOrder).into_iter().map(Offer::Find);
        creates
            .chain(finds)
            .chain(self.has(Capability::Balances).then_some(Offer::Balances))
            .collect()
    }

    pub(super) fn refund_statuses(&self) -> Vec<Status> {
        let all = [Status::Succeeded, Status::Pending, Status::Failed];
        all[..if self.profile.has_bare_refunds { 1 } else { all.len() }].into()
    }

    pub(super) fn signed_directions(&self) -> Verdict<Vec<Direction>> {
        let directions = Some(self.directions(Capability::SignedCallbacks));
        directions.filter(|all| !all.is_empty()).ok_or(Stop::Skipped("no `SignedCallbacks`"))
    }

    pub(super) fn callback_directions(&self) -> Verdict<Vec<Direction>> {
        let hints = || Some(self.directions(Capability::HintCallbacks)).filter(|d| !d.is_empty());
        self.signed_directions().ok().or_else(hints).ok_or(Stop::Skipped("no callbacks"))
    }
}

pub(super) fn pairs<A: Clone, B: Clone>(first: &[A], second: &[B]) -> Vec<(A, B)> {
    first.iter().flat_map(|a| second.iter().map(move |b| (a.clone(), b.clone()))).collect()
}

pub(super) fn arriving(callback: &Message) -> CallbackRequest<'_> {
    let headers = callback.headers.iter().map(|(name, value)| (name, value));
    CallbackRequest::from_pairs(headers, callback.body.as_bytes())
}

pub(super) fn read(provider: &dyn PaymentProvider, callback: &Message) -> Result<Callback> {
    provider.read_callback(&arriving(callback))
}
