//! How WeChat Pay writes refusals, amounts and times, and what it requires of every body.

use jiff::tz::{Offset, offset};
use serde_json::Map;

use crate::error::Error;
use crate::fields::{self, Fields, Invalid};
use crate::stand_in::{Call, Decimal, Reply, Timestamp, Value, json};

pub(super) const MCHID: &str = "1900000001";
pub(super) const APPID: &str = "wx5a4db0c5a4db0c01";
pub(super) const CHINA: Offset = offset(8);

pub(super) type Answer<T = Reply> = Result<T, Refusal>;

#[derive(Debug)]
pub(super) struct Refusal {
    status: u16,
    code: &'static str,
    message: String,
}

impl Refusal {
    pub(super) fn new(status: u16, code: &'static str, message: &str) -> Self {
        Self { status, code, message: message.to_owned() }
    }

    /// The request is well formed, and against a rule.
    pub(super) fn rule(message: &str) -> Self {
        Self::new(400, "INVALID_REQUEST", message)
    }

    pub(super) fn reply(self) -> Reply {
        Reply::json(self.status, &json!({ "code": self.code, "message": self.message }))
    }
}

impl From<Invalid> for Refusal {
    fn from(Invalid(why): Invalid) -> Self {
        Self::new(400, "PARAM_ERROR", &why)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Invalid::from(error).into()
    }
}

pub(super) fn require(holds: bool, field: &str, why: &str) -> Answer<()> {
    if holds { Ok(()) } else { Err(Invalid::field(field, why).into()) }
}

/// A body with no null, and no field but those `known`, which are parted by spaces.
pub(super) fn body(call: &Call, known: &str) -> Answer<Map<String, Value>> {
    require(call.is_json(), "Content-Type", "must be application/json")?;
    let body = fields::parse(call.body())?;
    for (name, value) in &body {
        require(known.split(' ').any(|it| it == name), name, "is not a field of this call")?;
        require(!value.is_null(), name, "must be left out, and not null")?;
    }
    Ok(body)
}

pub(super) fn check_mchid(given: Option<&str>) -> Answer<()> {
    let unknown = || Refusal::new(400, "MCH_NOT_EXISTS", "There is no such merchant.");
    given.filter(|id| *id == MCHID).map(drop).ok_or_else(unknown)
}

/// One of the merchant's numbers, which may hold these `marks`.
pub(super) fn number<'a>(
    body: Fields<'a>,
    name: &str,
    length: std::ops::RangeInclusive<usize>,
    marks: &str,
) -> Answer<&'a str> {
    let text = body.text(name)?;
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c));
    require(is_plain && length.contains(&text.len()), name, "has a wrong length or character")?;
    Ok(text)
}

/// The field `name` of the body's `amount`.
pub(super) fn yuan(body: Fields<'_>, name: &str) -> Answer<Decimal> {
    let amount = body.object("amount")?;
    let is_yuan = amount.optional_text("currency")?.is_none_or(|code| code == "CNY");
    require(is_yuan, "currency", "must be CNY")?;
    let fen = amount.integer(name)?;
    require(fen > 0, name, "must be at least 1")?;
    Ok(Decimal::new(fen, 2))
}

pub(super) fn fen(yuan: Decimal) -> i64 {
    (yuan * Decimal::ONE_HUNDRED).try_into().unwrap_or_default()
}

pub(super) fn time(time: Timestamp) -> String {
    format!("{:.0}", time.display_with_offset(CHINA))
}
