//! The times in a reply's headers.

use std::time::Duration;

use jiff::fmt::rfc2822::DateTimeParser;
use payloom_core::{
    Timestamp,
    http::{HeaderMap, HeaderValue, header},
};

/// The provider's time, by `Date`.
pub(crate) fn date(headers: &HeaderMap) -> Option<Timestamp> {
    time(headers.get(header::DATE)?)
}

/// The wait that `Retry-After` asks for. If a proxy has added a second, it is the longer.
pub(crate) fn retry_after(headers: &HeaderMap, now: Timestamp) -> Option<Duration> {
    // A date is by the provider's clock, which may differ from ours.
    let until = |value| time(value)?.duration_since(date(headers).unwrap_or(now)).try_into().ok();
    let values = headers.get_all(header::RETRY_AFTER).into_iter();
    values.filter_map(|value| seconds(value).or_else(|| until(value))).max()
}

/// The standard has no fractions, but some rate limiters send them. They are rounded up.
fn seconds(value: &HeaderValue) -> Option<Duration> {
    let text = value.to_str().ok()?.trim();
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    (is_digits(whole) && is_digits(fraction)).then(|| {
        let part = fraction.bytes().any(|digit| digit != b'0');
        Duration::from_secs(whole.parse().unwrap_or(u64::MAX).saturating_add(part.into()))
    })
}

/// httpdate reads HTTP's three forms, and jiff the offsets that servers write in place of `GMT`.
fn time(value: &HeaderValue) -> Option<Timestamp> {
    match httpdate::parse_http_date(value.to_str().ok()?) {
        Ok(time) => time.try_into().ok(),
        Err(_) => DateTimeParser::new().parse_timestamp(value).ok(),
    }
}
