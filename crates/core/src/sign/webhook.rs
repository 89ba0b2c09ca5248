//! The Standard Webhooks scheme: a signature over a message's id, its time and its exact body.

use jiff::Timestamp;

use super::{Encoding, SignedText, Signer};
use crate::{CallbackRequest, Error, ErrorKind, Result, Secrets};

const ID: &str = "webhook-id";
const TIME: &str = "webhook-timestamp";
const SIGNATURE: &str = "webhook-signature";
const WINDOW_SECONDS: u64 = 300;

/// A sender gives one for each secret that is in use. Each costs a pass over the body.
const MOST_SIGNATURES: usize = 8;

/// Signs and verifies messages by the [Standard Webhooks](https://www.standardwebhooks.com) scheme.
///
/// ```
/// use payloom_core::{CallbackRequest, Timestamp, sign::WebhookSigner};
///
/// let signer = WebhookSigner::new("secret", &"whsec_c2VjcmV0LWtleQ==".into())?;
/// let headers = signer.headers("msg_1", Timestamp::now().as_second(), b"{}");
///
/// let received = CallbackRequest::from_pairs(headers.iter().map(|(name, it)| (*name, it)), b"{}");
/// assert_eq!(signer.verify(&received, Timestamp::now())?, b"{}");
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct WebhookSigner {
    signer: Signer,
    /// Keyed with the secrets' text, as a sender who forgets to decode them would be.
    pub(crate) undecoded: Signer,
}

impl WebhookSigner {
    /// With one secret, or several during a rotation. `setting` names them in errors.
    ///
    /// # Errors
    /// `Config` unless each secret is base64, with or without `whsec_` before it.
    pub fn new(setting: &str, secrets: &Secrets) -> Result<Self> {
        Ok(Self {
            signer: Signer::decoded(setting, secrets)?.with_encoding(Encoding::Base64),
            undecoded: Signer::new(setting, secrets)?.with_encoding(Encoding::Base64),
        })
    }

    /// The signer underneath, which can hide its secrets in errors and in a signed text.
    pub fn signer(&self) -> &Signer {
        &self.signer
    }

    /// The headers `webhook-id`, `webhook-timestamp` and `webhook-signature` for `body`, sent at
    /// `time` in Unix seconds. Each secret signs, so a receiver needs only one of them.
    pub fn headers(&self, id: &str, time: i64, body: &[u8]) -> [(&'static str, String); 3] {
        let time = time.to_string();
        let text = signed_text(id, &time, body);
        let all: Vec<_> = self.signer.sign_with_each(&text).map(|it| format!("v1,{it}")).collect();
        [(ID, id.to_owned()), (TIME, time), (SIGNATURE, all.join(" "))]
    }

    /// The message's body, once one of its signatures has been found right and recent.
    ///
    /// # Errors
    /// `UnverifiedCallback` when a header is missing, no signature matches, or the time is more
    /// than five minutes from `now`.
    pub fn verify<'a>(&self, request: &CallbackRequest<'a>, now: Timestamp) -> Result<&'a [u8]> {
        let Signed { id, time, signatures, body } = Signed::of(request)?;
        let text = signed_text(id, time, body);
        if !signatures.iter().any(|signature| self.signer.matches(&text, signature)) {
            return Err(unverified("the callback's signature does not match"));
        }
        check_signed_time("`webhook-timestamp`", time, now).map(|()| body)
    }
}

pub(crate) struct Signed<'a> {
    pub(crate) id: &'a str,
    pub(crate) time: &'a str,
    /// Those of version 1.
    pub(crate) signatures: Vec<&'a str>,
    pub(crate) body: &'a [u8],
}

impl<'a> Signed<'a> {
    pub(crate) fn of(request: &CallbackRequest<'a>) -> Result<Self> {
        let body = request.body()?;
        let header = |name| {
            request.header(name)?.ok_or_else(|| unverified(format!("the callback has no `{name}`")))
        };
        let all = request.header(SIGNATURE)?.unwrap_or_default().split(' ');
        let signatures: Vec<_> = all.filter_map(|it| it.strip_prefix("v1,")).collect();
        if signatures.len() > MOST_SIGNATURES {
            return Err(unverified(format!("`{SIGNATURE}` has more than {MOST_SIGNATURES} `v1`")));
        }
        Ok(Self { id: header(ID)?, time: header(TIME)?, signatures, body })
    }
}

pub(crate) fn signed_text(id: &str, time: &str, body: &[u8]) -> SignedText {
    SignedText::concat(&[id.as_bytes(), b".", time.as_bytes(), b".", body])
}

/// Refuses a callback that may be a replay. `time` is what its signature covers, in Unix seconds,
/// and `name` says where that was found.
///
/// # Errors
/// `UnverifiedCallback` when it is no number, or is more than five minutes from `now`.
pub fn check_signed_time(name: &str, time: &str, now: Timestamp) -> Result<()> {
    match time.parse().map(|sent| now.as_second().abs_diff(sent)) {
        Ok(0..=WINDOW_SECONDS) => Ok(()),
        Ok(apart) => Err(unverified(format!(
            "the callback was signed {apart} s from now, and {WINDOW_SECONDS} s are allowed: it is \
             old, or our clock is wrong"
        ))),
        Err(_) => Err(unverified(format!("{name} is not a time"))),
    }
}

fn unverified(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::UnverifiedCallback, message)
}
