//! The signing rule: the timestamp, then the exact bytes of the body.

use payloom_core::sign::SignedText;

pub(crate) fn signed_text(timestamp: &str, body: &[u8]) -> SignedText {
    SignedText::concat(&[timestamp.as_bytes(), body])
}
