//! Undoing what servers and proxies do to a reply's body: compression, and other charsets.

use std::io::Read;

use bytes::Bytes;
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use payloom_core::{
    http::{HeaderMap, header},
    limits::REPLY_BYTES,
};

/// Finishes the sentence "the reply …".
pub(crate) fn too_large() -> String {
    format!("is over the limit of {} MiB", REPLY_BYTES >> 20)
}

/// The body without its `Content-Encoding`. An error finishes the sentence "the reply …".
pub(crate) fn unpacked(headers: &HeaderMap, body: Bytes) -> Result<Bytes, String> {
    let values = headers.get_all(header::CONTENT_ENCODING).into_iter();
    let codings = values.filter_map(|value| value.to_str().ok()).flat_map(|list| list.split(','));
    let codings = codings.map(|name| name.trim().to_ascii_lowercase()).rev();
    // Each layer may cost as much as the limit, and nothing honest has more than two.
    codings.take(4).try_fold(body, |body, coding| {
        let packed = &body[..];
        // Proxies unpack a body and leave the header, and servers put a charset in it.
        let is_plain = || str::from_utf8(packed).is_ok();
        let decoder: Box<dyn Read> = match (coding.as_str(), packed) {
            ("gzip" | "x-gzip", [0x1F, 0x8B, ..]) => Box::new(MultiGzDecoder::new(packed)),
            ("deflate", _) if is_zlib(packed) => Box::new(ZlibDecoder::new(packed)),
            ("deflate", _) if !is_plain() => Box::new(DeflateDecoder::new(packed)),
            ("br" | "zstd" | "compress", _) if !is_plain() => {
                return Err(format!("is compressed with {coding}, which was not asked for"));
            }
            _ => return Ok(body),
        };
        let mut plain = Vec::new();
        match decoder.take(REPLY_BYTES as u64 + 1).read_to_end(&mut plain) {
            Ok(..=REPLY_BYTES) => Ok(plain.into()),
            Ok(_) => Err(too_large()),
            Err(_) => Err(format!("is compressed with {coding}, and damaged")),
        }
    })
}

/// `deflate` means zlib's format, but some servers send the bare stream. See RFC 1950, section 2.2.
fn is_zlib(body: &[u8]) -> bool {
    matches!(*body, [first, second, ..] if first & 0x8F == 8 && u16::from_be_bytes([first, second]) % 31 == 0)
}

/// The body in UTF-8, if it is in UTF-16 or Latin-1. Otherwise the body as it is.
pub(crate) fn as_utf8(headers: &HeaderMap, body: &Bytes) -> Bytes {
    let is_latin = || matches!(charset(headers).as_deref(), Some("iso-8859-1" | "latin1"));
    // With no mark, the zero half of the first character gives UTF-16 away.
    let text = match body[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(body, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(body, u16::from_be_bytes),
        // Java's servers declare Latin-1 by default, whatever they send.
        _ if is_latin() && str::from_utf8(body).is_err() => {
            Some(body.iter().copied().map(char::from).collect())
        }
        _ => None,
    };
    text.map_or_else(|| body.clone(), Bytes::from)
}

fn utf16(body: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = body.as_chunks() else { return None };
    let text = char::decode_utf16(pairs.iter().copied().map(unit));
    text.map(|c| c.ok().filter(|&c| c != '\0')).collect()
}

/// The charset that `Content-Type` declares, in lower case, if it looks like the name of one.
pub(crate) fn charset(headers: &HeaderMap) -> Option<String> {
    let value = headers.get(header::CONTENT_TYPE)?.to_str().ok()?;
    let mut parameters = value.split(';').filter_map(|parameter| parameter.split_once('='));
    let (_, name) = parameters.find(|(key, _)| key.trim().eq_ignore_ascii_case("charset"))?;
    let name = name.trim().trim_matches('"');
    let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    (is_name && name.len() <= 20).then(|| name.to_ascii_lowercase())
}
