use payloom_core::{
    Currency, Money,
    sign::{Empty, Fields},
};
use proptest::{collection, prelude::*, test_runner::RngSeed};
use serde_json::{Map, Value};

use crate::fields::{joined, sent};

/// Characters on each side of every border that escaping or sorting cares about.
fn text() -> impl Strategy<Value = String> {
    let edges = "aZ\"\\/\n\0\u{7f}é\u{2028}\u{d7ff}\u{e000}～\u{ffff}\u{10000}😀\u{10ffff}";
    let edges: Vec<char> = edges.chars().collect();
    collection::vec(prop_oneof![3 => prop::sample::select(edges), 1 => any::<char>()], 0..4)
        .prop_map(String::from_iter)
}

fn object() -> impl Strategy<Value = Map<String, Value>> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        (-(1_i64 << 53) + 1..1 << 53).prop_map(Value::from),
        text().prop_map(Value::from),
    ];
    let value = leaf.prop_recursive(3, 16, 4, |inner| {
        prop_oneof![
            collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            collection::vec((text(), inner), 0..4).prop_map(Value::from_iter),
        ]
    });
    let key = text().prop_map(|key| key.replace(['&', '='], ""));
    collection::vec((key, value), 0..6).prop_map(Map::from_iter)
}

/// The rest of an object after its `{`: mostly sound, and now and then wrong in one small way.
fn near_json() -> impl Strategy<Value = String> {
    let pick = |sound: &'static [&str], wrong: &'static [&str]| prop_oneof![9 => prop::sample::select(sound), 1 => prop::sample::select(wrong)];
    let key =
        pick(&[r#""a""#, r#" "b""#, "\n\"a long key é\"\t", r#""""#], &[r#""a=""#, "a", "\"\n\""]);
    let value = pick(
        &["0", " 10.50 ", "null", "true", r#""null""#, r#""x&b=1""#, r#""one, \"two\"""#, "-1e3"],
        &["01", "1.", ".5", "nul", "truer", "1 2", "\"\t\"", "\"open", "\u{c}1", ""],
    );
    let member = (key, pick(&[":"], &["", "::"]), value).prop_map(|(k, c, v)| [k, c, v].concat());
    (collection::vec(member, 1..4), pick(&["}", " }\r\n"], &["", ",}", "}x", "}}"]))
        .prop_map(|(members, end)| members.join(",") + end)
}

fn by_utf16(object: &Map<String, Value>) -> Vec<(&String, &Value)> {
    let mut members: Vec<_> = object.iter().collect();
    members.sort_by_key(|(key, _)| key.encode_utf16().collect::<Vec<_>>());
    members
}

/// The rule, written in the plainest way.
fn stable(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            format!("[{}]", items.iter().map(stable).collect::<Vec<_>>().join(","))
        }
        Value::Object(object) => {
            let member =
                |(key, value): (&String, _)| format!("{}:{}", Value::from(&**key), stable(value));
            format!(
                "{{{}}}",
                by_utf16(object).into_iter().map(member).collect::<Vec<_>>().join(",")
            )
        }
        scalar => scalar.to_string(),
    }
}

/// The same value with its keys reversed, white space everywhere and every character escaped.
fn respelt(value: &Value) -> String {
    let escaped = |text: &str| {
        format!(
            "\"{}\"",
            text.encode_utf16().map(|unit| format!("\\u{unit:04X}")).collect::<String>()
        )
    };
    match value {
        Value::String(text) => escaped(text),
        Value::Array(items) => {
            format!("[ {} ]", items.iter().map(respelt).collect::<Vec<_>>().join(" ,\t"))
        }
        Value::Object(object) => {
            let members =
                object.iter().rev().map(|(k, v)| format!("{} : {}", escaped(k), respelt(v)));
            format!("\n{{ {} }}\r\n", members.collect::<Vec<_>>().join("\n,"))
        }
        scalar => scalar.to_string(),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        cases: 1000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn units_survive_text_and_json(units: i64, places in 0_u32..=8) {
        let digits = format!("{:01$}", units.unsigned_abs(), places as usize + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places as usize);
        let (sign, point) = (if units < 0 { "-" } else { "" }, if places > 0 { "." } else { "" });
        let text = format!("{sign}{whole}{point}{fraction}");

        let money = Money::parse(&text, "USDT").unwrap();
        prop_assert_eq!(money, Money::from_units(units, places, money.currency()).unwrap());
        prop_assert_eq!(money.to_units(places).unwrap(), units);
        prop_assert_eq!(money.to_fixed(places).unwrap(), text);
        prop_assert_eq!(money.to_string().parse::<Money>().unwrap(), money);
        let json = serde_json::to_string(&money).unwrap();
        prop_assert_eq!(serde_json::from_str::<Money>(&json).unwrap(), money);
    }

    #[test]
    fn fewer_places_are_exact_or_refused(count in 0_i64..1_000_000, zeros in 0_u32..4) {
        let units = count * 10_i64.pow(zeros);
        let money = Money::from_units(units, 4, Currency::new("PHP").unwrap()).unwrap();
        prop_assert_eq!(money.to_units(2).ok(), (units % 100 == 0).then_some(units / 100));
    }

    #[test]
    fn a_character_is_escaped_wherever_it_stands(before in 0_usize..20, after in 0_usize..20, c in text()) {
        let text = format!("{}{c}{}", "x".repeat(before), "y".repeat(after));
        let object = Map::from_iter([("k".to_owned(), Value::from(vec![text]))]);
        prop_assert_eq!(&sent(&object).unwrap()[0], &Value::from(object).to_string());
    }

    /// A nested value keeps a body from the short cut, and changes nothing else about it.
    #[test]
    fn a_flat_body_is_read_as_the_full_parser_reads_it(members in near_json()) {
        let read = |body: String| {
            let mut fields = Fields::parse(body.as_bytes()).ok()?;
            fields.remove("nested");
            let is_sound = fields.refuse_swallowed(&["b"], &[]).is_ok();
            Some((joined(&fields, Empty::KeepAll), joined(&fields, Empty::SkipNull), is_sound))
        };
        prop_assert_eq!(read(format!("{{{members}")), read(format!(r#"{{"nested":[],{members}"#)));
    }

    #[test]
    fn any_spelling_of_a_body_signs_the_same_text(object in object()) {
        let pairs = by_utf16(&object).into_iter().filter(|(_, value)| !value.is_null());
        let pairs = pairs.map(|(key, value)| match value {
            Value::String(text) => format!("{key}={text}"),
            other => format!("{key}={}", stable(other)),
        });
        let expected = pairs.collect::<Vec<_>>().join("&");

        let [json, signed] = sent(&object).unwrap();
        prop_assert_eq!(&signed, &expected);
        let value = Value::Object(object.clone());
        prop_assert_eq!(&serde_json::from_str::<Value>(&json).unwrap(), &value);
        for body in [json, value.to_string(), format!("{value:#}"), respelt(&value)] {
            let received = Fields::parse(body.as_bytes()).unwrap();
            prop_assert_eq!(&joined(&received, Empty::SkipNull), &expected);
        }
    }
}
