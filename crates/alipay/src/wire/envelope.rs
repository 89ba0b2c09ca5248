//! What is around every reply: `{"alipay_trade_query_response":{…},"sign":"…"}`.

use std::collections::BTreeMap;

use payloom_core::{Error, ErrorKind, Outcome, Result, json};
use payloom_transport::Reply;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::{error::Head, sign::Keys};

/// The successful reply to `method`, read only from the bytes that Alipay signed.
pub(crate) fn open<T: DeserializeOwned>(
    keys: &Keys,
    method: &str,
    moves_money: bool,
    reply: &Reply,
) -> Result<T> {
    if reply.status() != 200 {
        return Err(reply.error().with_outcome(Outcome::Unknown));
    }
    // The gateway refuses in GBK when it has not got as far as reading `charset`.
    let text = String::from_utf8_lossy(reply.body());
    let members: BTreeMap<String, &RawValue> =
        json::from_slice(text.as_bytes()).or_else(|_| reply.parse())?;
    let text_of = |name| {
        let text = members.get(name).and_then(|raw| serde_json::from_str(raw.get()).ok());
        text.filter(|text: &String| !text.is_empty())
    };
    let own = members.get(&format!("{}_response", method.replace('.', "_")));
    let Some(inner) = own.or(members.get("error_response")).map(|raw| raw.get()) else {
        return Err(Error::new(ErrorKind::InvalidReply, "the reply is not an answer to this call"));
    };
    let head: Head = reply.parse_part(inner)?;
    match text_of("sign") {
        Some(sign) => keys.verify_reply(inner, &sign, text_of("alipay_cert_sn").as_deref())?,
        None if head.is_turned_away() => {}
        None => {
            let mut error = Error::new(ErrorKind::InvalidReply, "the reply is not signed");
            if !head.is_success() {
                let claim = head.error(moves_money);
                error = error
                    .with_retryable(claim.is_retryable())
                    .with_provider_code(claim.provider_code().unwrap_or_default());
            }
            return Err(error);
        }
    }
    if head.is_success() { reply.parse_part(inner) } else { Err(head.error(moves_money)) }
}
