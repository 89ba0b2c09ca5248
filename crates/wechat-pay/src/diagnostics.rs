//! What `payloom sign`, `verify --explain` and `check` do for WeChat Pay.

use payloom_core::{
    CallbackRequest, Error, ErrorKind, Result, async_trait,
    diagnostics::{Check, Diagnostics, Explanation, SignInput, Signature, Topic, Verdict},
    rsa::Certificate,
};
use payloom_transport::Reply;

use crate::{
    WechatPay,
    sign::{SIGNATURE, Signed, serial},
};

/// Nothing is made under it.
const UNUSED_ID: &str = "payloom-check-no-such-order";

#[async_trait]
impl Diagnostics for WechatPay {
    /// Gives the header `Authorization`. The input's `query` is the whole target, path included.
    fn sign(&self, input: &SignInput<'_>) -> Result<Signature> {
        let target = input.query.unwrap_or("/v3/pay/transactions/native");
        if !target.starts_with('/') {
            return Err(Error::invalid_request("query", "must begin with the path, /v3/…"));
        }
        let time = input.timestamp.unwrap_or_else(|| self.transport.now().as_second());
        let (header, text) = self.merchant.authorise(target, input.body, time)?;
        Ok(Signature::made(header, String::from_utf8_lossy(&text).into()).with_timestamp(time))
    }

    fn explain(&self, request: &CallbackRequest<'_>) -> Result<Explanation> {
        let body = request.body()?;
        let signed =
            Signed::of(request).map_err(|it| Error::new(ErrorKind::UnverifiedCallback, it))?;
        let (text, fault) = (signed.text(body), signed.verify(body, &self.keys).err());
        let mistakes = [
            (text.clone(), "it was signed with another of the configured keys than it names"),
            (
                signed.text(body.trim_ascii_end()),
                "a newline was added to the body after it was signed",
            ),
            (text[..text.len() - 1].to_vec(), "the signed text lacked its final newline"),
            (body.to_vec(), "the time and the nonce were left out of the signed text"),
        ];
        let fits =
            |text: &[u8]| self.keys.all().any(|(_, key)| key.verifies(text, signed.signature));
        let mistake = mistakes.iter().find(|(text, _)| fits(text)).map(|(_, mistake)| *mistake);
        let is_plain = signed.is_probe() || self.keys.named(signed.serial).is_none();
        let mistake = mistake.or(fault.as_deref().filter(|_| is_plain));
        Ok(Explanation::found(String::from_utf8_lossy(&text).into(), fault.is_none(), mistake))
    }

    async fn check(&self) -> Vec<Check> {
        let mut checks = self.transport.check_connection("").await;
        let read = |reply: &Reply| match self.verified(reply) {
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(reply.headers().contains_key(SIGNATURE)),
        };
        let theirs = if self.keys.public_key.is_some() { "public_key" } else { "platform_certs" };
        let unproven = |detail: String| Check::new(Topic::Credentials, Verdict::NotChecked, detail);
        match self.get("query", || self.order_query(UNUSED_ID), read).await {
            Ok(is_signed) => checks.extend([
                Check::credentials("private_key", Ok(())),
                match is_signed {
                    true => Check::credentials(theirs, Ok(())),
                    false => unproven(format!("`{theirs}`: the reply was not signed")),
                },
            ]),
            Err(error) => {
                let is_theirs = error.kind() == ErrorKind::InvalidReply;
                let setting = if is_theirs { theirs } else { "private_key" };
                checks.push(Check::credentials::<()>(setting, Err(error)));
                return checks;
            }
        }
        match self.platform_certs().await {
            // A merchant with only a public key may have no certificates to decrypt.
            Err(error) if error.kind() != ErrorKind::Config => {
                checks.push(unproven("`api_v3_key`: only a notification can show it".to_owned()));
            }
            listed => {
                checks.extend(listed.iter().flatten().filter_map(|pem| self.lacking(pem)));
                checks.push(Check::credentials("api_v3_key", listed));
            }
        }
        checks
    }
}

impl WechatPay {
    /// WeChat Pay lists a new certificate some time before it signs with it.
    fn lacking(&self, pem: &str) -> Option<Check> {
        let serial = serial(&Certificate::parse("platform_certs", pem).ok()?);
        let detail = format!("`platform_certs` lacks {serial}, which WeChat Pay lists: add it now");
        (self.keys.has_certificates() && self.keys.named(&serial).is_none())
            .then(|| Check::new(Topic::Configuration, Verdict::Failed, detail))
    }
}
