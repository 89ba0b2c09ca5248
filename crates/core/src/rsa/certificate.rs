use std::fmt;

use der::asn1::{GeneralizedTime, ObjectIdentifier, UtcTime};
use der::{AnyRef, Decode, Tag, Tagged};
use jiff::Timestamp;

use super::pasted::{self, Content, members};
use crate::{Error, Result};

/// What an X.509 certificate says. Its own signature is not checked, so take it only from the
/// settings or from a source that is trusted for another reason.
#[derive(Clone)]
pub struct Certificate {
    serial: Vec<u8>,
    algorithm: String,
    issuer: String,
    not_before: Timestamp,
    not_after: Timestamp,
    pub(super) key: Vec<u8>,
}

impl Certificate {
    /// Reads the first certificate in the value of `setting`.
    ///
    /// # Errors
    /// As [`parse_all`](Self::parse_all).
    pub fn parse(setting: &str, pasted: &str) -> Result<Self> {
        Ok(Self::parse_all(setting, pasted)?.swap_remove(0))
    }

    /// Reads every certificate in the value of `setting`, in order, whatever its kind of key.
    /// There is at least one.
    ///
    /// # Errors
    /// `Config`, naming `setting`, when it holds something else, such as a key, or is damaged.
    pub fn parse_all(setting: &str, pasted: &str) -> Result<Vec<Self>> {
        let read = |der: &[u8]| match pasted::content(der) {
            Content::Certificate => Self::from_der(der)
                .ok_or_else(|| Error::config(setting, "holds a damaged certificate")),
            found => Err(pasted::mistaken(setting, found, "a certificate")),
        };
        pasted::blocks(setting, pasted)?.iter().map(|der| read(der)).collect()
    }

    fn from_der(der: &[u8]) -> Option<Self> {
        let fields = members(members(der)?.first()?)?;
        let versioned = AnyRef::from_der(fields.first()?).ok()?.tag() != Tag::Integer;
        let [serial, algorithm, issuer, validity, _subject, key, ..] =
            fields[usize::from(versioned)..]
        else {
            return None;
        };
        let [not_before, not_after] = members(validity)?[..] else { return None };
        let serial = AnyRef::from_der(serial).ok()?.value();
        Some(Self {
            serial: serial.iter().copied().skip_while(|byte| *byte == 0).collect(),
            algorithm: oid(members(algorithm)?.first()?)?,
            issuer: name(issuer)?,
            not_before: time(not_before)?,
            not_after: time(not_after)?,
            key: key.to_vec(),
        })
    }

    /// The serial number, most significant byte first, without leading zero bytes.
    pub fn serial(&self) -> &[u8] {
        &self.serial
    }

    /// The issuer, last attribute first, with bare commas and no escapes: `CN=Root,O=Bank,C=CN`.
    pub fn issuer(&self) -> &str {
        &self.issuer
    }

    /// The algorithm of the issuer's signature, such as `1.2.840.113549.1.1.11`.
    pub fn signature_algorithm(&self) -> &str {
        &self.algorithm
    }

    /// The first moment at which it is valid.
    pub fn not_before(&self) -> Timestamp {
        self.not_before
    }

    /// The last moment at which it is valid.
    pub fn not_after(&self) -> Timestamp {
        self.not_after
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Certificate");
        debug.field("issuer", &self.issuer).field("serial", &hex::encode_upper(&self.serial));
        debug.finish_non_exhaustive()
    }
}

fn oid(der: &[u8]) -> Option<String> {
    Some(<ObjectIdentifier>::from_der(der).ok()?.to_string())
}

fn time(der: &[u8]) -> Option<Timestamp> {
    let since = UtcTime::from_der(der)
        .map(|time| time.to_unix_duration())
        .or_else(|_| GeneralizedTime::from_der(der).map(|time| time.to_unix_duration()));
    // "No expiry" is written as the last second of 9999, which is past the last timestamp.
    Some(Timestamp::UNIX_EPOCH.checked_add(since.ok()?).unwrap_or(Timestamp::MAX))
}

fn name(der: &[u8]) -> Option<String> {
    let mut attributes = Vec::new();
    for set in members(der)?.into_iter().rev() {
        for attribute in members(set)? {
            let [kind, value] = members(attribute)?[..] else { return None };
            let kind = oid(kind)?;
            let label = match kind.as_str() {
                "2.5.4.3" => "CN",
                "2.5.4.6" => "C",
                "2.5.4.7" => "L",
                "2.5.4.8" => "ST",
                "2.5.4.10" => "O",
                "2.5.4.11" => "OU",
                other => other,
            };
            let value = String::from_utf8_lossy(AnyRef::from_der(value).ok()?.value());
            attributes.push(format!("{label}={value}"));
        }
    }
    Some(attributes.join(","))
}
