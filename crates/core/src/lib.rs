//! The model, errors, traits and canonical signer that every payloom provider shares.
//!
//! This crate does no I/O and needs no runtime. Applications use it through the `payloom`
//! facade; provider crates depend on it directly and implement [`PaymentProvider`] or
//! [`AttributionSink`].
//!
//! ```
//! use payloom_core::{Money, Order, PaymentProvider, PaymentRequest, Result};
//!
//! async fn checkout(provider: &dyn PaymentProvider) -> Result<Order> {
//!     let request = PaymentRequest::new("A-1001", Money::parse("100.50", "PHP")?, "gcash")?;
//!     provider.create_payment(&request).await
//! }
//! ```

mod account;
mod acknowledgement;
mod attribution;
mod balance;
mod bank_account;
mod callback;
mod capability;
mod clock;
mod currency;
pub mod diagnostics;
mod error;
mod event;
pub mod json;
pub mod limits;
mod money;
mod order;
mod party;
mod payout_check;
mod printable;
mod provider;
mod providers;
mod query;
mod refund;
mod request;
#[cfg(feature = "rsa")]
pub mod rsa;
mod secret;
pub mod sign;
mod statement;
mod status;
mod text;

pub use async_trait::async_trait;
pub use http;
pub use jiff::Timestamp;
pub use rust_decimal::Decimal;

pub use account::MerchantAccount;
pub use acknowledgement::Acknowledgement;
pub use attribution::{
    AttributedOrder, Attribution, AttributionChange, AttributionEvent, AttributionSink,
    AttributionStatus, Item,
};
pub use balance::Balance;
pub use bank_account::BankAccount;
pub use callback::{Callback, CallbackRequest, Hint};
pub use capability::{Capabilities, Capability};
pub use clock::Clock;
pub use currency::Currency;
pub use error::{Error, ErrorKind, Outcome, Result};
pub use event::{Event, Notice};
pub use money::Money;
pub use order::{Direction, NextSteps, Order};
pub use party::{Customer, Payee};
pub use payout_check::{AttemptLog, PayoutCheck};
pub use provider::PaymentProvider;
pub use providers::Providers;
pub use query::{OrderKey, OrderQuery};
pub use refund::Refund;
pub use request::{
    CaptureRequest, Overrides, PaymentRequest, PayoutRequest, RefundQuery, RefundRequest,
};
pub use secret::{Secret, Secrets};
pub use statement::{LineKind, StatementLine, StatementPage, StatementQuery};
pub use status::Status;
