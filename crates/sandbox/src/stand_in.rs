//! What a provider's stand-in implements, and what it is given to work with.
//!
//! The engine keeps the orders and balances, serves the payment page and the controls, causes the
//! faults and delivers the callbacks. A stand-in only speaks its provider's protocol. Add yours
//! with [`SandboxBuilder::stand_in`](crate::SandboxBuilder::stand_in); `docs/sandbox.md` has a
//! whole one.

pub use jiff::Timestamp;
use payloom_core::StatementLine;
pub use rust_decimal::Decimal;
pub use serde_json::{Value, json};

pub use crate::books::account::{Account, Balance};
use crate::error::Error;
use crate::model::callback::SignedCallback;
pub use crate::model::callback::{Event, Inquiry, Topic};
pub use crate::model::message::{Call, Reply};
pub use crate::model::order::Order;
pub use crate::model::profile::{CallbackAddress, Capability, Profile};
use crate::model::records::SaleRecord;
pub use crate::model::step::Step;

/// Plays one provider. Its fields are its private state, such as nonces or tickets.
///
/// Every method runs under the sandbox's one lock, so none may block or call the
/// [`Sandbox`](crate::Sandbox).
#[allow(unused_variables, clippy::ptr_arg)]
pub trait StandIn: Send + 'static {
    /// What it is and can do. It is read at the start, and again after each setting or control.
    /// Its name and type must not change.
    fn profile(&self) -> Profile;

    /// The keys of its table in payloom's configuration, other than `type`.
    fn config(&self, base_url: &str, callback_url: &str) -> Vec<(&'static str, Value)>;

    /// Answers a request to one of the profile's endpoints. The engine has dealt with any fault.
    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        Reply::error_page(404)
    }

    /// A 409 or 429 in the provider's own envelope, for a fault.
    fn busy(&self, status: u16) -> Reply {
        Reply::error_page(status)
    }

    /// Writes and signs the callback for an event, or `None` if the provider sends none. It is
    /// called when the event happens, and again for each attempt.
    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        None
    }

    /// The further callbacks that an event causes, each as its `kind` and `data`. They follow the
    /// event's own, and reach [`callback`](Self::callback) as a [`Topic::Other`].
    fn companions(&self, event: &Event) -> Vec<(&'static str, Value)> {
        Vec::new()
    }

    /// Whether the merchant's answer ends a callback's attempts. By default any 2xx does.
    fn is_acknowledgement(&self, status: u16, body: &str) -> bool {
        (200..300).contains(&status)
    }

    /// Takes the merchant's answer to [`Account::ask`], or why its last attempt got none.
    fn hear(&mut self, account: &mut Account<'_>, inquiry: &Inquiry, answer: Result<Reply, Error>) {
    }

    /// Changes one of the profile's `settings`, before the sandbox starts or while it runs.
    ///
    /// # Errors
    ///
    /// If the value is not valid. Nothing may have changed then.
    fn set(&mut self, account: &mut Account<'_>, key: &str, value: &str) -> Result<(), Error> {
        Err(Error::unsupported(format!("the setting {key:?} is listed, and not implemented")))
    }

    /// Does one of the profile's `actions`, to `order` if the control named one.
    ///
    /// # Errors
    ///
    /// If the body or the state does not allow it. Nothing may have changed then.
    fn control(
        &mut self,
        account: &mut Account<'_>,
        action: &str,
        order: Option<&Order>,
        body: &Value,
    ) -> Result<Value, Error> {
        Err(Error::unsupported(format!("the action {action:?} is listed, and not implemented")))
    }

    /// Corrects the lines that the engine wrote for `order`, where the provider has other ids or
    /// times for them. The period is applied afterwards.
    fn amend_statement(&self, order: &Order, lines: &mut Vec<StatementLine>) {}

    /// The sales that a sink holds, by order id.
    fn sales(&self) -> Vec<SaleRecord> {
        Vec::new()
    }
}
