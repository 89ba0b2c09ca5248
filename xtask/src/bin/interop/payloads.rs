//! Seeded JSON objects that between them hold every Unicode character.

use fastrand::Rng;
use serde_json::{Map, Value};

const SAFE_INTEGER: i64 = (1 << 53) - 1;

/// Characters on each side of every border that escaping or sorting cares about.
const EDGES: &str = "aZ09 \"\\/<&=\0\u{8}\t\n\u{c}\r\u{1f}\u{7f}é\u{2028}中\u{d7ff}\u{e000}～\u{ffff}\u{10000}😀\u{10ffff}";

pub(crate) fn generate(count: usize, seed: u64) -> Vec<Map<String, Value>> {
    let mut source = Source { rng: Rng::with_seed(seed), edges: EDGES.chars().collect() };
    let mut unicode: Vec<char> = ('\0'..=char::MAX).collect();
    source.rng.shuffle(&mut unicode);
    let payload = |index| {
        let share: String = unicode.iter().skip(index).step_by(count).collect();
        let top_level = |(key, value): (String, _)| (key.replace(['&', '='], ""), value);
        let mut payload: Map<_, _> = source.object(4).into_iter().map(top_level).collect();
        payload.insert("text".into(), share.as_str().into());
        payload.insert("nested".into(), serde_json::json!({ &share: [&share] }));
        payload
    };
    (0..count).map(payload).collect()
}

struct Source {
    rng: Rng,
    edges: Vec<char>,
}

impl Source {
    fn object(&mut self, depth: u32) -> Map<String, Value> {
        (0..self.rng.usize(..6)).map(|_| (self.text(), self.value(depth))).collect()
    }

    fn value(&mut self, depth: u32) -> Value {
        match self.rng.u8(..if depth == 0 { 6 } else { 8 }) {
            0 => Value::Null,
            1 => self.rng.bool().into(),
            2 => self.rng.i64(-SAFE_INTEGER..=SAFE_INTEGER).into(),
            3 => [0, -1, SAFE_INTEGER, -SAFE_INTEGER][self.rng.usize(..4)].into(),
            4 | 5 => self.text().into(),
            6 => (0..self.rng.usize(..4)).map(|_| self.value(depth - 1)).collect(),
            _ => self.object(depth - 1).into(),
        }
    }

    fn text(&mut self) -> String {
        let length = self.rng.usize(..5);
        let character = |_| match self.rng.u8(..4) {
            0 => self.rng.char(..),
            _ => self.edges[self.rng.usize(..self.edges.len())],
        };
        (0..length).map(character).collect()
    }
}
