//! RSA keys and certificates as merchants paste them, and PKCS#1 v1.5 signatures over SHA-256.
//!
//! This module needs the feature `rsa`. A key may be PKCS#8 or PKCS#1, as PEM or as bare base64.
//! What a PEM header says is ignored, and so are white space and a `\n` written as two characters.
//!
//! ```
//! use payloom_core::rsa::{PrivateKey, PublicKey};
//! use payloom_core::{Result, Secret};
//!
//! fn signs_for(private: &Secret, public: &str) -> Result<bool> {
//!     let signature = PrivateKey::parse("private_key", private)?.sign(b"amount=0.10")?;
//!     Ok(PublicKey::parse("public_key", public)?.verifies(b"amount=0.10", &signature))
//! }
//! ```

mod certificate;
mod keys;
mod pasted;

pub use certificate::Certificate;
pub use keys::{PrivateKey, PublicKey};
