//! Bytes in any encoding, as lines of text.

use std::{io::Read, ops::Range};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, EUC_KR, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::Unpacked;
use crate::{error::Result, limits, row::key};

const CHUNK: usize = 64 * 1024;

/// The encoding of a file that begins with `sample`. A few letters can pass for several encodings,
/// so the one wins in which most of the `expected` keys appear.
pub(super) fn encoding(sample: &[u8], expected: &[String]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(sample) {
        return marked;
    }
    let zeros = |from| sample.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if even.max(odd) > sample.len() / 8 {
        return if odd > even { UTF_16LE } else { UTF_16BE };
    }
    if str::from_utf8(sample).err().is_none_or(|error| error.error_len().is_none()) {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let found = |encoding: &&'static Encoding| {
        let text = key(&encoding.decode(sample).0);
        expected.iter().filter(|word| !word.is_ascii() && text.contains(*word)).count()
    };
    // Of equals, the last is taken.
    [WINDOWS_1252, EUC_KR, GBK, UTF_8, guess].into_iter().max_by_key(found).unwrap_or(guess)
}

pub(super) struct Text {
    reader: Unpacked,
    /// `None` once the file has ended.
    decoder: Option<Decoder>,
    bytes: Vec<u8>,
    text: String,
    line: Range<usize>,
    next: usize,
}

impl Text {
    pub(super) fn new(reader: Unpacked, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder());
        Self { reader, decoder, bytes: vec![0; CHUNK], text: String::new(), line: 0..0, next: 0 }
    }

    /// The present line, without its end.
    pub(super) fn line(&self) -> &str {
        &self.text[self.line.clone()]
    }

    pub(super) fn has_line_end(&self) -> bool {
        self.next > self.line.end
    }

    /// Moves to the next line, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        loop {
            let (rest, ended) = (&self.text.as_bytes()[self.next..], self.decoder.is_none());
            let (length, ending) = match memchr::memchr2(b'\n', b'\r', rest) {
                Some(at) if rest[at..].starts_with(b"\r\n") => (at, 2),
                // The next chunk may begin with the other half of a line end.
                Some(at) if ended || at + 1 < rest.len() => (at, 1),
                None if ended => (rest.len(), 0),
                _ => {
                    limits::ROW.check(rest.len())?;
                    self.fill()?;
                    continue;
                }
            };
            self.line = self.next..self.next + length;
            self.next += length + ending;
            return Ok(length + ending > 0);
        }
    }

    fn fill(&mut self) -> Result<()> {
        self.text.drain(..self.next);
        (self.line, self.next) = (0..0, 0);
        let count = self.reader.read(&mut self.bytes)?;
        if let Some(decoder) = &mut self.decoder {
            self.text.reserve(decoder.max_utf8_buffer_length(count).unwrap_or_default());
            // There is room for all of it. Bad bytes become U+FFFD, and matter only in a cell in use.
            let _ = decoder.decode_to_string(&self.bytes[..count], &mut self.text, count == 0);
        }
        if count == 0 {
            self.decoder = None;
        }
        Ok(())
    }
}
