//! What every call passes: its common parameters and signature, and the signed envelope.

use std::collections::BTreeMap;

use jiff::{civil::DateTime, tz};
use md5::{Digest, Md5};

use crate::credentials::ALIPAY_APP_ID;
use crate::error::Error;
use crate::keys::{ISSUER, MERCHANT, PROVIDER};
use crate::model::amount;
use crate::stand_in::{Account, Call, Decimal, Reply, Timestamp, Value, json};

pub(super) const CHINA: tz::Offset = tz::offset(8);

pub(super) const APP_SERIAL: u128 = 0x2026_0301_a11b_a700_0000_0000_0000_0001;
pub(super) const ALIPAY_SERIAL: u128 = APP_SERIAL + 1;
pub(super) const ROOT_SERIAL: u128 = APP_SERIAL + 2;

pub(super) type Answer<T = Value> = Result<T, Refusal>;

pub(super) struct Refusal {
    code: &'static str,
    sub_code: &'static str,
    words: String,
}

impl Refusal {
    pub(super) fn gateway(sub_code: &'static str) -> Self {
        Self { code: "40002", ..Self::business(sub_code) }
    }

    pub(super) fn business(sub_code: &'static str) -> Self {
        Self { code: "40004", sub_code, words: "请求被拒绝".to_owned() }
    }

    pub(super) fn parameter(name: &str) -> Self {
        Self { words: format!("参数无效：{name}"), ..Self::business("ACQ.INVALID_PARAMETER") }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::parameter(&error.to_string())
    }
}

pub(super) struct Request {
    pub(super) parameters: BTreeMap<String, String>,
    pub(super) content: Value,
}

impl Request {
    pub(super) fn of(call: &Call) -> Self {
        let mut parameters = call.form();
        parameters.extend(call.query());
        parameters.retain(|_, value| !value.is_empty());
        let content = parameters.get("biz_content").and_then(|it| serde_json::from_str(it).ok());
        Self { parameters, content: content.unwrap_or_default() }
    }

    fn parameter(&self, name: &str) -> &str {
        self.parameters.get(name).map_or("", String::as_str)
    }

    pub(super) fn has_certificates(&self) -> bool {
        self.parameters.contains_key("app_cert_sn")
    }

    /// A link is opened long after it was signed, so only a call must be fresh.
    pub(super) fn admit(&self, account: &Account<'_>, must_be_fresh: bool) -> Answer<()> {
        let is_fresh = |time: Timestamp| !must_be_fresh || account.is_fresh(time.as_second());
        let has_sn = |name, serial| !self.has_certificates() || self.parameter(name) == sn(serial);
        let signed = joined(self.parameters.iter().filter(|(name, _)| *name != "sign"));
        let rules = [
            ("isv.invalid-app-id", self.parameter("app_id") == ALIPAY_APP_ID),
            ("isv.invalid-charset", self.parameter("charset").eq_ignore_ascii_case("utf-8")),
            ("isv.invalid-signature-type", self.parameter("sign_type") == "RSA2"),
            ("isv.invalid-parameter", self.parameter("version") == "1.0"),
            ("isv.invalid-timestamp", read_time(self.parameter("timestamp")).is_some_and(is_fresh)),
            ("isv.app-cert-not-exist", has_sn("app_cert_sn", APP_SERIAL)),
            ("isv.invalid-alipay-root-cert-sn", has_sn("alipay_root_cert_sn", ROOT_SERIAL)),
            ("isv.invalid-signature", MERCHANT.verifies(signed.as_bytes(), self.parameter("sign"))),
        ];
        let broken = rules.into_iter().find(|(_, holds)| !holds);
        broken.map_or(Ok(()), |(sub_code, _)| Err(Refusal::gateway(sub_code)))
    }

    pub(super) fn text(&self, name: &str) -> Answer<&str> {
        let text = self.content[name].as_str().filter(|text| !text.is_empty());
        text.ok_or_else(|| Refusal::parameter(name))
    }

    /// One of the merchant's numbers.
    pub(super) fn number(&self, name: &str) -> Answer<&str> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
        let number = Some(self.text(name)?).filter(|it| it.len() <= 64 && it.bytes().all(is_plain));
        number.ok_or_else(|| Refusal::parameter(name))
    }

    /// Some of Alipay's SDKs write an amount as a JSON number.
    pub(super) fn amount(&self, name: &str) -> Answer<Decimal> {
        let value =
            amount::parse_positive(self.content[name].to_string().trim_matches('"'), 2).ok();
        value.filter(|it| *it <= 100_000_000.into()).ok_or_else(|| Refusal::parameter(name))
    }

    pub(super) fn reply(&self, answer: Answer) -> Reply {
        let mut inner = answer.unwrap_or_else(|Refusal { code, sub_code, words }| {
            let msg = if code == "40004" { "Business Failed" } else { "Invalid Arguments" };
            json!({ "code": code, "msg": msg, "sub_code": sub_code, "sub_msg": words })
        });
        if inner["code"].is_null() {
            (inner["code"], inner["msg"]) = ("10000".into(), "Success".into());
        }
        inner.as_object_mut().into_iter().for_each(|it| it.retain(|_, value| !value.is_null()));
        let inner = inner.to_string().replace('/', "\\/");
        let key = self.parameters.get("method").map_or("error".into(), |it| it.replace('.', "_"));
        let mut body = format!("{{{}:{inner}", json!(format!("{key}_response")));
        if self.parameter("app_id") == ALIPAY_APP_ID {
            if self.has_certificates() {
                body += &format!(r#","alipay_cert_sn":"{}""#, sn(ALIPAY_SERIAL));
            }
            body += &format!(r#","sign":"{}""#, PROVIDER.sign(inner.as_bytes()));
        }
        Reply::new(200, "text/html;charset=utf-8", body + "}")
    }
}

pub(super) fn joined<K: AsRef<str>>(pairs: impl Iterator<Item = (K, impl AsRef<str>)>) -> String {
    let pairs = pairs.map(|(name, value)| format!("{}={}", name.as_ref(), value.as_ref()));
    pairs.collect::<Vec<_>>().join("&")
}

fn sn(serial: u128) -> String {
    hex::encode(Md5::digest(format!("CN={ISSUER}{serial}")))
}

pub(super) fn time(at: Timestamp) -> String {
    CHINA.to_datetime(at).strftime("%F %T").to_string()
}

pub(super) fn read_time(text: &str) -> Option<Timestamp> {
    CHINA.to_timestamp(DateTime::strptime("%F %T", text).ok()?).ok()
}
