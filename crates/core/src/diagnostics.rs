//! Tools for finding out why credentials or signatures do not work. None of them moves money.

use std::fmt;

use async_trait::async_trait;
use serde::Serialize;

use crate::{
    CallbackRequest, Error, ErrorKind, Result,
    sign::{
        Encoding, Fields, SignedText, Signer, WebhookSigner,
        webhook::{Signed, signed_text},
    },
};

/// What a provider or sink offers to `payloom sign`, `verify --explain` and `check`.
#[async_trait]
pub trait Diagnostics: Send + Sync {
    /// Signs a body as given, by the provider's rule.
    ///
    /// # Errors
    /// `InvalidRequest` when the rule cannot sign it, or has no use for a part of `input`.
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature>;

    /// Shows what a callback's signature has to cover, and looks for the reason if it does not.
    ///
    /// # Errors
    /// `InvalidCallback` when the callback is too malformed to have a signed text, and
    /// `Unsupported` when the provider signs no callbacks.
    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let _ = request;
        Err(Error::new(ErrorKind::Unsupported, "there are no signed callbacks to explain"))
    }

    /// Tries the connection, the credentials and the clock, as far as harmless calls allow.
    async fn check(&self) -> Vec<Check> {
        Vec::new()
    }
}

/// A body to sign, with whatever else a signing rule may cover.
#[derive(Clone)]
#[non_exhaustive]
pub struct SignInput<'a> {
    /// The body, exactly as it is to be sent.
    pub body: &'a [u8],
    /// Whether to use the payout secret, where there is a separate one.
    pub payout: bool,
    /// The time in Unix seconds, where it is signed beside the body. The default is now.
    pub timestamp: Option<i64>,
    /// The query string, where it is signed.
    pub query: Option<&'a str>,
}

impl<'a> SignInput<'a> {
    /// `body` alone. Set the other fields afterwards.
    pub fn new(body: &'a [u8]) -> Self {
        Self { body, payout: false, timestamp: None, query: None }
    }

    /// The body's fields, for a rule that signs them one by one.
    ///
    /// # Errors
    /// `InvalidRequest` for a body that [`Fields::parse`] refuses.
    pub fn fields(&self) -> Result<Fields<'a>> {
        Fields::parse(self.body)
            .map_err(|error| Error::new(ErrorKind::InvalidRequest, error.message()))
    }

    /// For a rule that covers no query string.
    ///
    /// # Errors
    /// `InvalidRequest` when one was given, since leaving it out unsaid would mislead.
    pub fn refuse_query(&self) -> Result<()> {
        self.query.map_or(Ok(()), |_| Err(unsigned("query")))
    }

    /// For a rule that covers no timestamp beside the body. It fails as
    /// [`refuse_query`](Self::refuse_query) does.
    pub fn refuse_timestamp(&self) -> Result<()> {
        self.timestamp.map_or(Ok(()), |_| Err(unsigned("timestamp")))
    }
}

fn unsigned(part: &str) -> Error {
    Error::invalid_request(part, "is not signed beside the body by this provider: leave it out")
}

impl fmt::Debug for SignInput<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SignInput").field("bytes", &self.body.len()).finish_non_exhaustive()
    }
}

/// A signature, with the text that it covers.
#[derive(Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Signature {
    /// The signature as the provider expects it.
    pub signature: String,
    /// The exact text signed, with secrets masked. It may hold personal details.
    pub signed_text: String,
    /// The timestamp that was signed beside the body, which has to be sent with it.
    pub timestamp: Option<i64>,
}

impl Signature {
    /// Signs `text`.
    pub fn new(signer: &Signer, text: &SignedText) -> Self {
        Self { signature: signer.sign(text), signed_text: signer.show(text), timestamp: None }
    }

    /// A signature that was made without a [`Signer`], as with a private key.
    pub fn made(signature: String, signed_text: String) -> Self {
        Self { signature, signed_text, timestamp: None }
    }

    /// Notes the timestamp that is part of the text.
    #[must_use]
    pub fn with_timestamp(mut self, timestamp: i64) -> Self {
        self.timestamp = Some(timestamp);
        self
    }
}

impl fmt::Debug for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signature").field("timestamp", &self.timestamp).finish_non_exhaustive()
    }
}

/// What a callback's signature has to cover, and which usual mistake fits if it does not.
///
/// It never holds the right signature, so showing it to a callback's sender gives nothing away.
#[derive(Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The exact text that should have been signed, with secrets masked. It may hold personal
    /// details.
    pub signed_text: String,
    /// Whether the signature is right.
    pub matches: bool,
    /// What the sender did instead, when one of the mistakes tried gives the signature received.
    pub mistake: Option<String>,
    #[serde(skip)]
    received: String,
}

impl Explanation {
    /// Checks `received` against `text`, and tries the other encodings if it is wrong.
    pub fn new(signer: &Signer, text: &SignedText, received: Option<&str>) -> Self {
        let signature = received.unwrap_or_default();
        let matches = signer.matches(text, signature);
        let mistake = match received {
            _ if matches => None,
            None => Some("the callback carries no signature".to_owned()),
            Some(_) => fitting(signer, text, signature).map(|used| miswritten(used, signer)),
        };
        Self { signed_text: signer.show(text), matches, mistake, received: signature.to_owned() }
    }

    /// What was found without a [`Signer`], as with a public key. A signature that `matches` has
    /// no mistake.
    pub fn found(signed_text: String, matches: bool, mistake: Option<&str>) -> Self {
        let mistake = mistake.filter(|_| !matches).map(str::to_owned);
        Self { signed_text, matches, mistake, received: String::new() }
    }

    /// Names `mistake` if nothing has fitted so far, and `signer` over `text` does.
    #[must_use]
    pub fn or_mistake(mut self, mistake: &str, signer: &Signer, text: &SignedText) -> Self {
        self.signed_text = signer.mask(self.signed_text);
        if !self.matches && self.mistake.is_none() {
            self.mistake = fitting(signer, text, &self.received).map(|used| {
                if used == signer.encoding() {
                    mistake.to_owned()
                } else {
                    format!("{mistake}, and {}", miswritten(used, signer))
                }
            });
        }
        self
    }

    /// For a signature over raw bytes: tries `body` with a final newline more, and one less.
    /// `text` builds the signed text from a body.
    #[must_use]
    pub fn or_newline(
        self,
        signer: &Signer,
        body: &[u8],
        text: impl Fn(&[u8]) -> SignedText,
    ) -> Self {
        [&b"\n"[..], b"\r\n"].into_iter().fold(self, |explanation, newline| {
            let shorter = text(body.strip_suffix(newline).unwrap_or(body));
            let longer = text(&[body, newline].concat());
            explanation
                .or_mistake("a newline was added to the body after it was signed", signer, &shorter)
                .or_mistake(
                    "the body was signed with a final newline that is now missing",
                    signer,
                    &longer,
                )
        })
    }
}

fn fitting(signer: &Signer, text: &SignedText, signature: &str) -> Option<Encoding> {
    Encoding::ALL.into_iter().find(|&encoding| signer.matches_as(encoding, text, signature))
}

fn miswritten(used: Encoding, signer: &Signer) -> String {
    format!("the signature is written in {used}, not {}", signer.encoding())
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explanation")
            .field("matches", &self.matches)
            .field("mistake", &self.mistake)
            .finish_non_exhaustive()
    }
}

/// What a [`Check`] looked at.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Topic {
    /// Whether the settings are whole and well formed.
    Configuration,
    /// Whether the provider answers.
    Reachability,
    /// Whether it accepts our keys and signatures.
    Credentials,
    /// Whether our clock agrees with its own.
    Clock,
}

/// How a [`Check`] came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// It was tried and works.
    Passed,
    /// It was tried and does not work.
    Failed,
    /// It could not be tried.
    NotChecked,
}

/// One finding about a provider's set-up.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was looked at.
    pub topic: Topic,
    /// How it came out.
    pub verdict: Verdict,
    /// What was seen, or why it could not be tried.
    pub detail: String,
}

impl Check {
    /// A finding.
    pub fn new(topic: Topic, verdict: Verdict, detail: impl Into<String>) -> Self {
        Self { topic, verdict, detail: detail.into() }
    }

    /// What a harmless signed call shows about the credential called `setting`.
    pub fn credentials<T>(setting: &str, result: Result<T>) -> Self {
        let (verdict, detail) = match result {
            Ok(_) => (Verdict::Passed, "accepted".to_owned()),
            Err(error) if error.is_retryable() => (Verdict::NotChecked, error.to_string()),
            Err(error) => (Verdict::Failed, error.to_string()),
        };
        Self::new(Topic::Credentials, verdict, format!("`{setting}`: {detail}"))
    }
}

impl WebhookSigner {
    /// Shows what a message's signature has to cover, and looks for the reason if it does not.
    ///
    /// # Errors
    /// `UnverifiedCallback` when the id or the time is missing.
    pub fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let (signer, Signed { id, time, signatures, body }) = (self.signer(), Signed::of(request)?);
        let text = signed_text(id, time, body);
        let received =
            signatures.iter().find(|it| signer.matches(&text, it)).or(signatures.first());
        let bare = SignedText::concat(&[body]);
        Ok(Explanation::new(signer, &text, received.copied())
            .or_newline(signer, body, |body| signed_text(id, time, body))
            .or_mistake("the id and the time were left out of the signed text", signer, &bare)
            .or_mistake("the secret was not decoded from base64", &self.undecoded, &text))
    }
}
