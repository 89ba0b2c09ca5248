//! Asking the merchant about each payout before it is paid.

use std::collections::HashSet;

use serde_json::json;

use crate::error::Error;
use crate::fields::Fields;
use crate::model::callback::SignedCallback;
use crate::stand_in::{Account, Inquiry, Order, Reply};

#[derive(Debug, Default)]
pub(super) struct Precheck {
    /// `None` while it is switched off.
    pub url: Option<String>,
    /// By the provider's number.
    unapproved: HashSet<String>,
}

impl Precheck {
    /// Asks about a payout that the request `create` has just made.
    pub(super) fn ask(
        &mut self,
        account: &mut Account<'_>,
        payout: &Order,
        create: Fields<'_>,
    ) -> Result<(), Error> {
        let Some(url) = &self.url else { return Ok(()) };
        let body = json!({
            "out_payout_no": payout.order_id,
            "payout_no": payout.provider_ref,
            "account_no": payout.account,
            "original_sign": create.get("sign"),
        });
        let message = SignedCallback::new(body.to_string());
        let message = message.with_header("user-agent", "openapi-payout-precheck");
        self.unapproved.insert(payout.provider_ref.clone());
        account.ask(Inquiry { attempts: 3, ..Inquiry::new(payout, url, message) })
    }

    pub(super) fn hear(&mut self, account: &mut Account<'_>, number: &str, answer: Option<Reply>) {
        if answer.is_some_and(|answer| (answer.status(), answer.body()) == (200, b"approve")) {
            self.unapproved.remove(number);
        } else if let Some(payout) = account.order_by_ref(number).filter(|it| it.state.is_open()) {
            let _open_orders_can_fail = account.fail(&payout, "The pre-check did not approve it");
        }
    }

    pub(super) fn holds(&self, order: &Order) -> bool {
        self.unapproved.contains(&order.provider_ref)
    }
}
