//! Other ways to write the same JSON, and ways to damage it.

use proptest::{
    collection::vec,
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed},
};
use serde_json::Value;

pub(crate) fn seeded() -> Config {
    Config {
        cases: 96,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Text with everything that JSON or a `k=v&k=v` signature treats specially.
pub(crate) const TEXT: &str = "[a-c0-9 &=/\"\\\\\n\u{1}é银～😀]{0,12}";

/// The dice for [`respell`].
pub(crate) fn choices() -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), 32..64)
}

/// `value` with its white space, key order and escapes picked by `choices`.
pub(crate) fn respell(value: &Value, choices: &[u8]) -> String {
    write(value, &mut choices.iter().copied().cycle())
}

fn write(value: &Value, dice: &mut dyn Iterator<Item = u8>) -> String {
    let text = match value {
        Value::String(text) => {
            let spelled = text.chars().map(|c| character(c, dice.next().unwrap()));
            format!("\"{}\"", spelled.collect::<String>())
        }
        Value::Array(items) => {
            format!("[{}]", Vec::from_iter(items.iter().map(|item| write(item, dice))).join(","))
        }
        Value::Object(object) => {
            let mut members = Vec::new();
            for (key, value) in object {
                let member =
                    format!("{}:{}", write(&key.as_str().into(), dice), write(value, dice));
                members.insert(usize::from(dice.next().unwrap()) % (members.len() + 1), member);
            }
            format!("{{{}}}", members.join(","))
        }
        scalar => scalar.to_string(),
    };
    let mut space = || ["", " ", "\t", "\r\n  "][usize::from(dice.next().unwrap() % 4)];
    format!("{}{text}{}", space(), space())
}

fn character(c: char, die: u8) -> String {
    let mut units = [0; 2];
    let units = c.encode_utf16(&mut units).iter();
    match die % 4 {
        0 => units.map(|unit| format!("\\u{unit:04x}")).collect(),
        1 => units.map(|unit| format!("\\u{unit:04X}")).collect(),
        2 if c == '/' => "\\/".to_owned(),
        _ => {
            let quoted = Value::from(c.to_string()).to_string();
            quoted[1..quoted.len() - 1].to_owned()
        }
    }
}

/// `body` with a few bytes overwritten, inserted or removed, or cut short; or any bytes at all.
pub(crate) fn damaged(body: String) -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(&b"\"\\{}[],:-.0e&=u"[..])];
    let edited = vec((any::<Index>(), byte, 0..10), 1..4).prop_map(move |edits| {
        let mut body = body.clone().into_bytes();
        for (at, byte, edit) in edits {
            let at = at.index(body.len() + 1);
            match edit {
                0 => body.truncate(at),
                1..4 if at < body.len() => body[at] = byte,
                4..7 if at < body.len() => drop(body.remove(at)),
                _ => body.insert(at, byte),
            }
        }
        body
    });
    prop_oneof![9 => edited, 1 => vec(any::<u8>(), 0..64)]
}
