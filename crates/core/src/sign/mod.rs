//! The canonical signer: HMAC-SHA256 over concatenated parts or sorted fields.
//!
//! A provider's signing rule is a way to build a [`SignedText`]. A [`Signer`] does the rest.
//!
//! ```
//! use payloom_core::sign::{Empty, Fields, Signer};
//!
//! let signer = Signer::new("secret", &"k3y".into())?;
//! let fields = Fields::parse(br#"{"status":"paid","amount":0.10}"#)?;
//! let text = fields.join(Empty::SkipNull).then_secret("&secret=");
//!
//! assert_eq!(signer.show(&text), "amount=0.10&status=paid&secret=<secret>");
//! signer.verify(&text, &signer.sign(&text))?;
//! # Ok::<(), payloom_core::Error>(())
//! ```

mod body;
mod fields;
mod flat;
mod received;
mod scan;
mod signer;
mod stable_json;
pub(crate) mod webhook;

pub use body::Body;
pub use fields::{Empty, Fields};
pub use signer::{Encoding, SignedText, Signer};
pub use webhook::{WebhookSigner, check_signed_time};
