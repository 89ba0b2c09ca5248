//! The signing rule of webhooks: HMAC-SHA256, in hex, of the time, a full stop and the exact body.

use payloom_core::{
    CallbackRequest, Error, ErrorKind, Result, Timestamp, json,
    sign::{SignedText, Signer, check_signed_time},
};

const HEADER: &str = "Stripe-Signature";

/// Stripe sends one for each secret that is in use. Each costs a pass over the body.
const MOST_SIGNATURES: usize = 8;

/// What the header `Stripe-Signature` says.
pub(crate) struct Header<'a> {
    pub(crate) time: &'a str,
    pub(crate) signatures: Vec<&'a str>,
}

impl<'a> Header<'a> {
    pub(crate) fn of(request: &CallbackRequest<'a>) -> Result<Self> {
        let header = request.header(HEADER)?;
        let header = header.ok_or_else(|| unverified(format!("the callback has no `{HEADER}`")))?;
        let values = |name| header.split(',').filter_map(move |it| it.trim().strip_prefix(name));
        let (times, signatures): (Vec<_>, Vec<_>) =
            (values("t=").collect(), values("v1=").collect());
        match times[..] {
            [time] if signatures.len() <= MOST_SIGNATURES => Ok(Self { time, signatures }),
            _ => Err(unverified(format!(
                "`{HEADER}` must have one `t`, and at most {MOST_SIGNATURES} `v1`"
            ))),
        }
    }
}

pub(crate) fn signed_text(time: &str, body: &[u8]) -> SignedText {
    SignedText::concat(&[time.as_bytes(), b".", body])
}

/// The callback's body, once its signature has been found right and recent.
pub(crate) fn verified<'a>(
    signer: &Signer,
    request: &CallbackRequest<'a>,
    now: Timestamp,
) -> Result<&'a [u8]> {
    let (body, Header { time, signatures }) = (request.body()?, Header::of(request)?);
    if let Some(fault) = json::not_json(body) {
        return Err(Error::new(ErrorKind::InvalidCallback, format!("the body {fault}")));
    }
    let text = signed_text(time, body);
    if !signatures.iter().any(|signature| signer.matches(&text, signature)) {
        return Err(unverified("the callback's signature does not match"));
    }
    check_signed_time("the `t` in `Stripe-Signature`", time, now).map(|()| body)
}

fn unverified(message: impl AsRef<str>) -> Error {
    Error::new(ErrorKind::UnverifiedCallback, message)
}
