//! Bytes in, event out: a notification is verified, then decrypted, then read.

use payloom_core::{CallbackRequest, Error, ErrorKind, Event, Notice, Result, json};
use serde::{Deserialize, de::DeserializeOwned};

use crate::{
    WechatPay,
    sign::{Encrypted, Signed},
    wire::{refund::Return, transaction::Transaction},
};

#[derive(Deserialize)]
struct Heading {
    id: Option<String>,
    event_type: String,
}

#[derive(Deserialize)]
struct Body {
    resource: Encrypted,
}

#[derive(Deserialize)]
struct Addressee {
    mchid: String,
}

impl WechatPay {
    pub(crate) fn notification(&self, request: &CallbackRequest<'_>) -> Result<Event> {
        let body = request.body()?;
        let signed = Signed::of(request).map_err(unverified)?;
        signed.verify(body, &self.keys).map_err(unverified)?;
        signed.check_time(self.transport.now()).map_err(unverified)?;

        let Heading { id, event_type } = parse("event_type", body)?;
        let unreadable = |error: Error| Error::new(ErrorKind::InvalidCallback, error.message());
        match event_type.as_str() {
            "TRANSACTION.SUCCESS" => {
                let transaction: Transaction = self.resource(body)?;
                if transaction.appid.is_none() || !transaction.is_of(&self.shop) {
                    return Err(unverified("its application is not in `appid` or `appids`"));
                }
                transaction.into_order().map(Event::Payment).map_err(unreadable)
            }
            "REFUND.SUCCESS" | "REFUND.CLOSED" | "REFUND.ABNORMAL" => {
                self.resource::<Return>(body)?.into_refund().map(Event::Refund).map_err(unreadable)
            }
            _ => {
                let mut notice = Notice::new(event_type);
                notice.notice_ref = id;
                Ok(Event::Other(notice))
            }
        }
    }

    fn resource<T: DeserializeOwned>(&self, body: &[u8]) -> Result<T> {
        let Body { resource } = parse("resource", body)?;
        let plain = self.cipher.open(&resource, ErrorKind::InvalidCallback)?;
        if parse::<Addressee>("resource", &plain)?.mchid != self.shop.mchid {
            return Err(unverified("it is for another merchant than `mchid`"));
        }
        parse("resource", &plain)
    }
}

/// The parser's own words may quote the body, so they stay out of the error.
fn parse<T: DeserializeOwned>(field: &str, bytes: &[u8]) -> Result<T> {
    json::from_slice(bytes).map_err(|_| Error::invalid_callback(field, "cannot be read"))
}

fn unverified(fault: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::UnverifiedCallback, format!("the callback cannot be verified: {fault}"))
}
