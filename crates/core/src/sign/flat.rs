//! A short cut through the usual callback: one JSON object with no nesting and no escapes.
//!
//! It never refuses a body. Whatever it does not recognise goes to serde_json, which has the last
//! word, and a property test holds the two to the same result.

use super::{scan, stable_json::key_order};

/// Each key with its value's text, sorted, if `json` is such an object and repeats no key.
pub(super) fn members(json: &str) -> Option<Vec<(&str, Option<&str>)>> {
    let (mut cursor, mut members) = (Cursor { json, at: 0 }, Vec::with_capacity(16));
    let mut more = cursor.takes(b'{').then_some(true)?;
    while more {
        let key = cursor.takes(b'"').then(|| cursor.rest_of_string())??;
        let value = match (cursor.takes(b':'), cursor.takes(b'"')) {
            (false, _) => return None,
            (true, true) => Some(cursor.rest_of_string()?),
            (true, false) => Some(cursor.literal()?).filter(|&text| text != "null"),
        };
        members.push((key, value));
        more = cursor.takes(b',');
    }
    if !cursor.takes(b'}') || cursor.peek().is_some() {
        return None;
    }
    members.sort_unstable_by(|a, b| key_order(a.0, b.0));
    members.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(members)
}

struct Cursor<'a> {
    json: &'a str,
    at: usize,
}

impl<'a> Cursor<'a> {
    /// The next byte that is not white space.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.json.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    #[inline(always)]
    fn takes(&mut self, mark: u8) -> bool {
        let found = self.json.as_bytes().get(self.at) == Some(&mark) || self.peek() == Some(mark);
        self.at += usize::from(found);
        found
    }

    #[inline(always)]
    fn rest_of_string(&mut self) -> Option<&'a str> {
        let (start, bytes) = (self.at, self.json.as_bytes());
        let end = start + scan::special(bytes.get(start..)?)?;
        self.at = end + 1;
        self.json.get(start..end).filter(|_| bytes[end] == b'"')
    }

    /// `null`, a boolean, or a number with no sign or exponent.
    fn literal(&mut self) -> Option<&'a str> {
        let text = self.json.get(self.at..)?;
        let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let length = match digits(text) {
            0 => ["null", "true", "false"].into_iter().find(|word| text.starts_with(word))?.len(),
            2.. if text.starts_with('0') => return None,
            whole => match text[whole..].strip_prefix('.').map(digits) {
                None => whole,
                Some(0) => return None,
                Some(places) => whole + 1 + places,
            },
        };
        self.at += length;
        Some(&text[..length])
    }
}
