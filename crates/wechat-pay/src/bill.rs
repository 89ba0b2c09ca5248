//! The daily bill. Its link comes in a signed reply, and the file is checked by the hash beside it.

use std::io::Read;

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use flate2::bufread::MultiGzDecoder;
use jiff::{SignedDuration, civil::Date};
use payloom_core::{Error, ErrorKind, Outcome, Result, Timestamp};
use payloom_transport::{Reply, Request};
use serde::Deserialize;

use crate::{
    WechatPay,
    error::{has_code, refusal},
    wire::values::CHINA,
};

/// Counted from the start of the bill's day: 10:00 on the next, and the shortest three months.
const READY_AFTER: SignedDuration = SignedDuration::from_hours(34);
const KEPT_FOR: SignedDuration = SignedDuration::from_hours(89 * 24);

const UNPACKED_BYTES: usize = 256 << 20;

#[derive(Deserialize)]
struct Offer {
    download_url: String,
    hash_value: String,
}

impl WechatPay {
    /// The bill of all the merchant's payments and refunds on `date`, a day in China written as
    /// `2026-03-01`. It is CSV, unpacked and checked against its hash. `None` means that nothing
    /// moved on that day. Safe to repeat.
    ///
    /// # Errors
    /// A retryable `Unavailable` while the bill is not ready, which it is at 10:00 on the next day.
    /// `NotFound` when there is none for a day so long ago that WeChat Pay may have dropped it.
    pub async fn trade_bill(&self, date: &str) -> Result<Option<Vec<u8>>> {
        let date: Date = date.parse().map_err(|_| no_date())?;
        let (day, age) = (date.to_string(), self.transport.now().duration_since(start_of(date)?));
        let request = || {
            let request = Request::get("v3/bill/tradebill").with_parameter("bill_date", &day);
            request.with_parameter("bill_type", "ALL").with_parameter("tar_type", "GZIP")
        };
        let error = match self.get("bill", request, |it| self.verified(it)?.json()).await {
            Ok(offer) => return self.download(&offer).await.map(Some),
            Err(error) => error,
        };
        let has_none = has_code(&error, "NO_STATEMENT_EXIST");
        let is_refused = matches!(error.kind(), ErrorKind::Refused | ErrorKind::InvalidRequest);
        if has_code(&error, "STATEMENT_CREATING") || (is_refused && age < READY_AFTER) {
            let message = format!("WeChat Pay's bill of {day} is not ready");
            let error = Error::new(ErrorKind::Unavailable, message).with_source(error);
            let advice = "Ask again after 10:00, China time, on the day after it.";
            Err(error.with_outcome(Outcome::NotApplied).with_advice(advice))
        } else if has_none && age > KEPT_FOR {
            let message =
                format!("WeChat Pay has no bill of {day}, and keeps one for three months");
            Err(Error::new(ErrorKind::NotFound, message).with_advice("Use a copy that you saved."))
        } else if has_none {
            Ok(None)
        } else {
            Err(error)
        }
    }

    /// Only the link's path and query are used, so a signed request never leaves `base_url`.
    async fn download(&self, offer: &Offer) -> Result<Vec<u8>> {
        let (link, query) = offer.download_url.split_once('?').unwrap_or((&offer.download_url, ""));
        let path = link.find("/v3/").map(|start| &link[start..]);
        let path = path.ok_or_else(|| unusable("has a link that is not to WeChat Pay's API"))?;
        let read = |reply: &Reply| {
            if reply.status() != 200 {
                return Err(refusal(reply));
            }
            let bill = unpacked(reply.body())?;
            let hash = hex::encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &bill));
            if !hash.eq_ignore_ascii_case(&offer.hash_value) {
                return Err(unusable("does not match its SHA-1 hash").with_retryable(true));
            }
            Ok(bill)
        };
        self.get("bill download", || Request::get(path).with_query(query), read).await
    }
}

/// The first moment of a day in China.
pub(crate) fn start_of(date: Date) -> Result<Timestamp> {
    CHINA.to_timestamp(date.into()).map_err(|_| no_date())
}

fn no_date() -> Error {
    Error::invalid_request("date", "must be a day, written as 2026-03-01")
}

fn unpacked(body: &[u8]) -> Result<Vec<u8>> {
    if !body.starts_with(&[0x1F, 0x8B]) {
        return Ok(body.to_vec());
    }
    let mut bill = Vec::new();
    match MultiGzDecoder::new(body).take(UNPACKED_BYTES as u64 + 1).read_to_end(&mut bill) {
        Ok(..=UNPACKED_BYTES) => Ok(bill),
        Ok(_) => Err(unusable(&format!("is over the limit of {} MiB", UNPACKED_BYTES >> 20))),
        Err(_) => Err(unusable("is damaged").with_retryable(true)),
    }
}

pub(crate) fn unusable(fault: &str) -> Error {
    Error::new(ErrorKind::InvalidReply, format!("the bill {fault}"))
}
