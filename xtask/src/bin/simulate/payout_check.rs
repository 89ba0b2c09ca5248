//! A provider that asks the shop about each payout, and pays only if it is approved.

use payloom_core::{Acknowledgement, PayoutCheck, Status};

use crate::truth::{About, Letter};
use crate::weather::Hazard;
use crate::world::World;

pub(crate) const ACCOUNT: &str = "0012345";
const APPROVE: &str = "approve";

/// What a check says of the payout that the provider has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Claim {
    Genuine,
    OtherAccount,
    OtherSignature,
}

impl World {
    /// Holds a payout that has just been made by the request with this signature.
    pub(crate) fn hold_for_check(&mut self, deal: usize, signature: String) {
        (self.deals[deal].signature, self.deals[deal].awaits_check) = (signature, true);
        let forged = self.strikes(Hazard::Forgeries, 80);
        let forged = forged.then(|| self.pick(&[Claim::OtherAccount, Claim::OtherSignature]));
        for claim in forged.into_iter().chain([Claim::Genuine]) {
            self.mail.push(Letter { deal, about: About::Check(claim), odd: false });
        }
    }

    pub(crate) fn check(&self, deal: usize, claim: Claim) -> PayoutCheck {
        let deal = &self.deals[deal];
        let account = if claim == Claim::OtherAccount { "0099999" } else { ACCOUNT };
        let signature = if claim == Claim::OtherSignature { "guess" } else { &deal.signature };
        let check = PayoutCheck::new(Acknowledgement::text(APPROVE), Acknowledgement::text("no"));
        check.about(&deal.id, account, signature)
    }

    /// Judges the shop's answer, and acts on it. `given_up` is whether the shop's books called the
    /// payout unpaid for good, if they said the same before and after the check.
    pub(crate) fn checked(
        &mut self,
        deal: usize,
        claim: Claim,
        answer: &str,
        given_up: Option<bool>,
    ) {
        let (approved, genuine) = (answer == APPROVE, claim == Claim::Genuine);
        let (id, restored) = (self.deals[deal].id.clone(), self.deals[deal].restored);
        self.tell(format_args!("the shop answers: {answer}"));
        let right = genuine && given_up != Some(true);
        self.require(!approved || right, "approval_is_true", format_args!("{id} was approved"));
        let owed = genuine && given_up == Some(false) && !restored;
        self.require(approved || !owed, "sent_payout_is_approved", format_args!("{id} was not"));
        if genuine && std::mem::take(&mut self.deals[deal].awaits_check) && !approved {
            self.enter(deal, Status::Failed, 0);
        }
    }
}
