//! From pasted text to DER, and what the DER holds.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use der::{AnyRef, Decode, Reader, SliceReader, Tag, Tagged};
use secrecy::zeroize::Zeroizing;

use crate::{Error, Result};

/// The bytes of each PEM block, or of the whole text when it has no headers. There is at least one.
pub(super) fn blocks(setting: &str, text: &str) -> Result<Vec<Zeroizing<Vec<u8>>>> {
    if text.contains("ENCRYPTED PRIVATE KEY") || text.contains("4,ENCRYPTED") {
        return Err(Error::config(setting, ENCRYPTED));
    }
    let pieces: Vec<&str> = text.split("-----").collect();
    let bodies = pieces.windows(2).filter(|pair| pair[0].trim_start().starts_with("BEGIN"));
    let mut bodies: Vec<&str> = bodies.map(|pair| pair[1]).collect();
    if bodies.is_empty() {
        bodies.push(pieces[0]);
    }
    bodies.into_iter().map(|body| decode(setting, body)).collect()
}

fn decode(setting: &str, body: &str) -> Result<Zeroizing<Vec<u8>>> {
    let mut letters = Zeroizing::new(String::with_capacity(body.len()));
    let lines = body.split("\\n").flat_map(|line| line.split("\\r"));
    let padding = |c: &char| c.is_whitespace() || matches!(c, '=' | '\u{feff}');
    letters.extend(lines.flat_map(str::chars).filter(|c| !padding(c)));
    if letters.is_empty() {
        return Err(Error::config(setting, "is blank"));
    }
    let fault = "is neither PEM nor base64, or is cut short: give a file's content, not its name";
    STANDARD_NO_PAD.decode(&*letters).map(Zeroizing::new).map_err(|_| Error::config(setting, fault))
}

pub(super) const ENCRYPTED: &str =
    "is encrypted with a password: decrypt it, as with `openssl pkey -in KEY.pem`";

/// The encoded members of a sequence or a set.
pub(super) fn members(der: &[u8]) -> Option<Vec<&[u8]>> {
    let outer = AnyRef::from_der(der).ok()?;
    if !matches!(outer.tag(), Tag::Sequence | Tag::Set) {
        return None;
    }
    let mut reader = SliceReader::new(outer.value()).ok()?;
    let mut members = Vec::new();
    while !reader.is_finished() {
        members.push(reader.tlv_bytes().ok()?);
    }
    Some(members)
}

/// What was pasted, whatever its header says.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    PrivateKey,
    EncryptedKey,
    PublicKey,
    Certificate,
    Other,
}

pub(super) fn content(der: &[u8]) -> Content {
    use Tag::{BitString, Integer, OctetString, Sequence};
    let members = members(der).unwrap_or_default();
    let tags: Vec<Tag> =
        members.iter().filter_map(|member| Some(AnyRef::from_der(member).ok()?.tag())).collect();
    match tags[..] {
        [Integer, Sequence | Integer, OctetString | Integer, ..] | [Integer, OctetString, ..] => {
            Content::PrivateKey
        }
        [Sequence, OctetString] => Content::EncryptedKey,
        [Sequence, BitString] | [Integer, Integer] => Content::PublicKey,
        [Sequence, Sequence, BitString] => Content::Certificate,
        _ => Content::Other,
    }
}

/// Says that `setting` holds something other than what is `wanted`.
pub(super) fn mistaken(setting: &str, found: Content, wanted: &str) -> Error {
    let found = match found {
        Content::PrivateKey | Content::EncryptedKey => "a private key",
        Content::PublicKey => "a public key",
        Content::Certificate => "a certificate",
        Content::Other => {
            return Error::config(setting, format!("is not {wanted}, or is cut short"));
        }
    };
    Error::config(setting, format!("holds {found}, where {wanted} belongs"))
}
