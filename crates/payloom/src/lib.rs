//! Payments, refunds, payouts, callbacks and affiliate reports through any provider, behind one trait.
//!
//! Turn on a feature for each provider, describe them in a [`Config`], and write the shop against
//! [`PaymentProvider`]. Every [`Error`] has an [`Outcome`], which says whether money may have moved.
//!
//! ```no_run
//! use payloom::{Config, Money, Outcome, PaymentRequest};
//!
//! # async fn run() -> payloom::Result<()> {
//! let providers = Config::from_file("payloom.toml")?.build()?;
//! let request = PaymentRequest::new("A-1001", Money::parse("100.50", "PHP")?, "gcash")?;
//!
//! match providers.provider("wallets")?.create_payment(&request).await {
//!     Ok(order) => println!("pay at {:?}", order.next_steps.link),
//!     Err(error) if error.outcome() == Outcome::Unknown => println!("look A-1001 up later"),
//!     Err(error) => println!("nothing happened: {error}"),
//! }
//! # Ok(()) }
//! ```
//!
//! # Features
//!
//! | feature | gives |
//! |---|---|
//! | `aeris`, `alipay`, `exchange-gateway`, `oc-callback`, `openapi-pay`, `portone`, `stripe` | that provider, as a module and a `type` in configuration |
//! | `all-providers` | every one of them |
//! | `axum` | `payloom::axum`: callback routes |
//! | `sqlite`, `postgres` | `payloom::ledger`: each payment credited once, through crashes |
//! | `statement` | `payloom::statement`: reads providers' statement files |
//! | `sandbox` | `payloom::sandbox`: local stand-ins for the providers, for tests |
//! | `transport` | `payloom::transport`: HTTP options; on with any provider that makes calls |
//! | `rustls` (default), `native-tls` | TLS. With both, `native-tls` is used |

mod builtin;
mod config;
mod defaults;
mod registry;

#[cfg(feature = "axum")]
#[doc(inline)]
pub use payloom_axum as axum;
pub use payloom_core::*;
#[cfg(any(feature = "sqlite", feature = "postgres"))]
#[doc(inline)]
pub use payloom_ledger as ledger;
#[cfg(feature = "sandbox")]
#[doc(inline)]
pub use payloom_sandbox as sandbox;
#[cfg(feature = "statement")]
#[doc(inline)]
pub use payloom_statement as statement;
#[cfg(feature = "transport")]
#[doc(inline)]
pub use payloom_transport as transport;

#[allow(unused_imports, unreachable_pub, reason = "it is empty when no provider is turned on")]
pub use builtin::*;
pub use config::Config;
pub use registry::Registry;
