//! The signing rule: merchant id, timestamp, sorted query and body, one after another.

use payloom_core::sign::SignedText;
use url::form_urlencoded;

pub(crate) fn signed_text(
    merchant_id: &str,
    timestamp: &str,
    query: &str,
    body: &[u8],
) -> SignedText {
    SignedText::concat(&[merchant_id.as_bytes(), timestamp.as_bytes(), query.as_bytes(), body])
}

/// `k=v&k=v`, sorted by key, with a space as `+` and only `-_.~` left bare.
pub(crate) fn query<K: AsRef<str> + Ord, V: AsRef<str>>(mut parameters: Vec<(K, V)>) -> String {
    parameters.sort_by(|a, b| a.0.cmp(&b.0));
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(parameters).finish();
    // A browser's form encoding differs from the gateway's in just these two characters.
    form.replace('*', "%2A").replace("%7E", "~")
}
