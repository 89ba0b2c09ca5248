use std::fmt;

use base64::{
    Engine,
    engine::general_purpose::{STANDARD as BASE64, STANDARD_NO_PAD},
};
use hmac::{Hmac, KeyInit, Mac};
use serde::Deserialize;
use sha2::Sha256;

use crate::{Error, ErrorKind, Result, Secret, Secrets};

const MASK: &str = "<secret>";

/// How a signature is written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// Lower-case hex.
    #[default]
    Hex,
    /// Upper-case hex.
    HexUpper,
    /// Standard base64, padded.
    Base64,
}

impl Encoding {
    pub(crate) const ALL: [Self; 3] = [Self::Hex, Self::HexUpper, Self::Base64];

    fn encode(self, tag: &[u8]) -> String {
        let mut digits = [0; 64];
        if self == Self::Base64 || hex::encode_to_slice(tag, &mut digits).is_err() {
            return BASE64.encode(tag);
        }
        if self == Self::HexUpper {
            digits.make_ascii_uppercase();
        }
        str::from_utf8(&digits).unwrap_or_default().to_owned()
    }

    /// Accepts only the one spelling that `encode` writes.
    fn decode(self, signature: &str) -> Option<[u8; 32]> {
        let values = match self {
            Self::Hex => &const { digit_values(b"0123456789abcdef") },
            Self::HexUpper => &const { digit_values(b"0123456789ABCDEF") },
            Self::Base64 => return BASE64.decode(signature).ok()?.try_into().ok(),
        };
        let (pairs, []) = signature.as_bytes().as_chunks::<2>() else { return None };
        let (mut tag, mut all) = ([0; 32], 0);
        for (byte, pair) in tag.iter_mut().zip(<&[[u8; 2]; 32]>::try_from(pairs).ok()?) {
            let [high, low] = pair.map(|digit| values[usize::from(digit)]);
            (*byte, all) = (high << 4 | low, all | high | low);
        }
        (all < 16).then_some(tag)
    }
}

/// The value of each of `digits`, and 255 for any other byte. The `hex` crate takes either case.
const fn digit_values(digits: &[u8; 16]) -> [u8; 256] {
    let (mut values, mut value) = ([u8::MAX; 256], 0);
    while value < digits.len() {
        values[digits[value] as usize] = value as u8;
        value += 1;
    }
    values
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hex => "lower-case hex",
            Self::HexUpper => "upper-case hex",
            Self::Base64 => "base64",
        })
    }
}

/// The exact bytes that a signature covers. `Debug` hides them; [`Signer::show`] shows them.
#[derive(Clone, PartialEq, Eq)]
pub struct SignedText {
    bytes: Vec<u8>,
    ends_with_secret: bool,
}

impl SignedText {
    /// `parts`, one after another, with nothing between them.
    pub fn concat(parts: &[&[u8]]) -> Self {
        Self::new(parts.concat())
    }

    pub(super) fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, ends_with_secret: false }
    }

    /// Ends the text with `separator` and then whichever secret is signing or verifying.
    #[must_use]
    pub fn then_secret(mut self, separator: &str) -> Self {
        // With no field before it, a leading `&` has nothing to join.
        let separator =
            if self.bytes.is_empty() { separator.trim_start_matches('&') } else { separator };
        self.bytes.extend_from_slice(separator.as_bytes());
        self.ends_with_secret = true;
        self
    }
}

impl fmt::Debug for SignedText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SignedText").field("bytes", &self.bytes.len()).finish_non_exhaustive()
    }
}

#[derive(Clone)]
struct Key {
    keyed: Hmac<Sha256>,
    secret: secrecy::SecretString,
}

impl Key {
    fn new(setting: &str, secret: &Secret) -> Result<Self> {
        let secret = secret.expose(setting)?;
        Self::of_bytes(setting, secret.as_bytes(), secret)
    }

    /// A secret in base64, which may follow `whsec_` and may lack its padding.
    fn decoded(setting: &str, secret: &Secret) -> Result<Self> {
        let secret = secret.expose(setting)?;
        let secret = secret.strip_prefix("whsec_").unwrap_or(secret).trim_end_matches('=');
        let bytes = STANDARD_NO_PAD.decode(secret).ok().filter(|bytes| !bytes.is_empty());
        let fault = || Error::config(setting, "must be base64, with or without `whsec_` before it");
        Self::of_bytes(setting, &bytes.ok_or_else(fault)?, secret)
    }

    fn of_bytes(setting: &str, bytes: &[u8], secret: &str) -> Result<Self> {
        let keyed = Hmac::new_from_slice(bytes)
            .map_err(|_| Error::config(setting, "cannot be used as an HMAC key"))?;
        Ok(Self { keyed, secret: secret.into() })
    }

    fn secret(&self) -> &str {
        secrecy::ExposeSecret::expose_secret(&self.secret)
    }

    fn over(&self, text: &SignedText) -> Hmac<Sha256> {
        let mut mac = self.keyed.clone();
        mac.update(&text.bytes);
        if text.ends_with_secret {
            mac.update(self.secret().as_bytes());
        }
        mac
    }
}

/// HMAC-SHA256, keyed once, with one secret or several during a rotation.
#[derive(Clone)]
pub struct Signer {
    current: Key,
    others: Vec<Key>,
    encoding: Encoding,
}

impl Signer {
    /// A signer that writes lower-case hex. `setting` names the secrets in errors.
    ///
    /// # Errors
    /// `Config` when the list is empty, or a secret is blank or padded with white space.
    pub fn new(setting: &str, secrets: &Secrets) -> Result<Self> {
        Self::of_keys(setting, secrets.0.iter().map(|secret| Key::new(setting, secret)))
    }

    /// A signer whose keys are the bytes that its secrets spell in base64.
    pub(super) fn decoded(setting: &str, secrets: &Secrets) -> Result<Self> {
        Self::of_keys(setting, secrets.0.iter().map(|secret| Key::decoded(setting, secret)))
    }

    fn of_keys(setting: &str, mut keys: impl Iterator<Item = Result<Key>>) -> Result<Self> {
        let current = keys.next().ok_or_else(|| Error::config(setting, "is an empty list"))??;
        Ok(Self { current, others: keys.collect::<Result<_>>()?, encoding: Encoding::Hex })
    }

    /// Sets how signatures are written and expected.
    #[must_use]
    pub fn with_encoding(mut self, encoding: Encoding) -> Self {
        self.encoding = encoding;
        self
    }

    /// Signs `text` with the first secret.
    pub fn sign(&self, text: &SignedText) -> String {
        self.encoding.encode(&self.current.over(text).finalize().into_bytes())
    }

    /// Signs `text` with each secret in turn.
    pub(super) fn sign_with_each(&self, text: &SignedText) -> impl Iterator<Item = String> {
        self.keys().map(|key| self.encoding.encode(&key.over(text).finalize().into_bytes()))
    }

    /// Whether `signature` is right for `text` under any of the secrets. Each comparison takes
    /// constant time.
    pub fn matches(&self, text: &SignedText, signature: &str) -> bool {
        self.matches_as(self.encoding, text, signature)
    }

    /// As [`matches`](Self::matches), for a callback.
    ///
    /// # Errors
    /// `UnverifiedCallback` when it does not match.
    pub fn verify(&self, text: &SignedText, signature: &str) -> Result<()> {
        if self.matches(text, signature) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::UnverifiedCallback, "the callback's signature does not match"))
    }

    /// `text` as a person can read it, with every secret of this signer replaced by `<secret>`.
    pub fn show(&self, text: &SignedText) -> String {
        let mut shown = self.mask(String::from_utf8_lossy(&text.bytes).into_owned());
        if text.ends_with_secret {
            shown.push_str(MASK);
        }
        shown
    }

    /// Removes this signer's secrets from the provider's words in `error`.
    #[must_use]
    pub fn redact(&self, error: Error) -> Error {
        error.redact(self.keys().map(Key::secret))
    }

    pub(crate) fn mask(&self, text: String) -> String {
        let mut secrets: Vec<&str> = self.keys().map(Key::secret).collect();
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        secrets.into_iter().fold(text, |text, secret| text.replace(secret, MASK))
    }

    pub(crate) fn encoding(&self) -> Encoding {
        self.encoding
    }

    pub(crate) fn matches_as(
        &self,
        encoding: Encoding,
        text: &SignedText,
        signature: &str,
    ) -> bool {
        let Some(tag) = encoding.decode(signature) else { return false };
        self.keys().any(|key| key.over(text).verify_slice(&tag).is_ok())
    }

    fn keys(&self) -> impl Iterator<Item = &Key> {
        std::iter::once(&self.current).chain(&self.others)
    }
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signer")
            .field("secrets", &self.keys().count())
            .field("encoding", &self.encoding)
            .finish()
    }
}
