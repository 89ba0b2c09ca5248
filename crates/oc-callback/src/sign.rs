//! The signing rule, which is inferred, and the tools that explain it.

use payloom_core::{
    CallbackRequest, Error, ErrorKind, Result, async_trait,
    diagnostics::{Check, Diagnostics, Explanation, SignInput, Signature, Topic, Verdict},
    sign::{Empty, Fields, SignedText},
};

use crate::{OcCallback, Scheme};

const HEADER: &str = "Oc-Signature";

/// Anyone can write this field, so it is never our key. It may still hold one, so no event has it.
const SIGNATURE_KEY: &str = "signature_key";

fn raw(body: &[u8]) -> SignedText {
    SignedText::concat(&[body])
}

impl OcCallback {
    /// The callback's fields, once its signature has been found right.
    pub(crate) fn verified<'a>(&self, request: &CallbackRequest<'a>) -> Result<Fields<'a>> {
        let body = request.body()?;
        let signature = request.header(HEADER)?.ok_or_else(|| {
            Error::new(
                ErrorKind::UnverifiedCallback,
                format!("the callback has no `{HEADER}` header"),
            )
        })?;
        let mut fields = Fields::parse(body)?;
        let verdict =
            self.signer.verify(&self.signed_text(body, &fields, Some(signature)), signature);
        verdict.map_err(|error| match self.scheme {
            Scheme::RawBody if body.starts_with("\u{feff}".as_bytes()) => {
                error.with_context("the body begins with a byte-order mark")
            }
            _ => error,
        })?;
        if self.scheme == Scheme::SortedFields {
            fields.refuse_swallowed(crate::callback::FIELDS, crate::callback::FREE_TEXT)?;
        }
        fields.remove(SIGNATURE_KEY);
        Ok(fields)
    }

    /// Senders differ on empty fields, so the form without them is used if `signature` fits it.
    fn signed_text(&self, body: &[u8], fields: &Fields<'_>, signature: Option<&str>) -> SignedText {
        if self.scheme == Scheme::RawBody {
            return raw(body);
        }
        let (kept, dropped) = (fields.join(Empty::KeepAll), fields.join(Empty::SkipAll));
        let fits = |signature| kept != dropped && self.signer.matches(&dropped, signature);
        if signature.is_some_and(fits) { dropped } else { kept }
    }
}

#[async_trait]
impl Diagnostics for OcCallback {
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        input.refuse_query()?;
        input.refuse_timestamp()?;
        let text = match self.scheme {
            Scheme::SortedFields => input.fields()?.join(Empty::KeepAll),
            Scheme::RawBody => raw(input.body),
        };
        Ok(Signature::new(&self.signer, &text))
    }

    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let (body, signature, signer) = (request.body()?, request.header(HEADER)?, &self.signer);
        let fields = Fields::parse(body)?;
        let explanation =
            Explanation::new(signer, &self.signed_text(body, &fields, signature), signature);
        let (kept, dropped) = (fields.join(Empty::KeepAll), fields.join(Empty::SkipAll));
        Ok(match self.scheme {
            Scheme::SortedFields => {
                let other = "the raw body was signed: set `scheme = \"raw-body\"`";
                let mixed = "empty fields were kept but null ones dropped";
                explanation
                    .or_mistake("empty fields were dropped, which is accepted", signer, &dropped)
                    .or_mistake(mixed, signer, &fields.join(Empty::SkipNull))
                    .or_mistake(other, signer, &raw(body))
                    .or_mistake(other, signer, &raw(body.trim_ascii_end()))
            }
            Scheme::RawBody => {
                let other = "the sorted fields were signed: set `scheme = \"sorted-fields\"`";
                let explanation = explanation.or_newline(signer, body, raw);
                explanation.or_mistake(other, signer, &kept).or_mistake(other, signer, &dropped)
            }
        })
    }

    async fn check(&self) -> Vec<Check> {
        let detail = "this provider takes no calls; only a real callback can show it";
        let topics = [Topic::Reachability, Topic::Clock, Topic::Credentials];
        topics.map(|topic| Check::new(topic, Verdict::NotChecked, detail)).into()
    }
}
