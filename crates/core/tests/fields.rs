use payloom_core::{
    CallbackRequest, ErrorKind, json,
    sign::{Body, Empty, Fields, Signer},
};
use serde_json::json;

pub(crate) fn joined(fields: &Fields<'_>, empty: Empty) -> String {
    Signer::new("secret", &"no-text-holds-this".into()).unwrap().show(&fields.join(empty))
}

/// The body that is sent for `object`, without its last field, and the text that is signed.
pub(crate) fn sent(object: &json::Map<String, json::Value>) -> payloom_core::Result<[String; 2]> {
    let (mut body, mut signed) = (Body::new(), String::new());
    object.iter().try_for_each(|(key, value)| body.value(key, value))?;
    let json = body.finish("=", |text| {
        signed = Signer::new("secret", &"no-text-holds-this".into()).unwrap().show(&text);
        String::new()
    })?;
    let json = String::from_utf8(json).unwrap();
    Ok([json.strip_suffix(r#""=":""}"#).unwrap().trim_end_matches(',').to_owned() + "}", signed])
}

fn received(body: &str) -> String {
    joined(&Fields::parse(body.as_bytes()).unwrap(), Empty::SkipNull)
}

#[test]
fn zero_is_never_empty() {
    let fields = Fields::parse(br#"{"a":"","b":0,"c":"0","d":null,"e":{},"f":false}"#).unwrap();
    assert_eq!(joined(&fields, Empty::SkipNull), "a=&b=0&c=0&e={}&f=false");
    assert_eq!(joined(&fields, Empty::SkipAll), "b=0&c=0&e={}&f=false");
    assert_eq!(joined(&fields, Empty::KeepAll), "a=&b=0&c=0&d=&e={}&f=false");
}

#[test]
fn a_received_number_keeps_its_text() {
    assert_eq!(
        received(r#"{"a":0.10,"b":[1.0, 1E3],"c":9007199254740993}"#),
        "a=0.10&b=[1.0,1E3]&c=9007199254740993"
    );
}

#[test]
fn nested_json_is_what_javascript_writes() {
    // The order and the escapes are Node's.
    let body =
        r#"{"x":{"～":1,"😀":2,"z":null,"Z":"\u0000\u0008\t\u001F\"\\\/\u007f\u2028<\u00e9"}}"#;
    let expected =
        "x={\"Z\":\"\\u0000\\b\\t\\u001f\\\"\\\\/\u{7f}\u{2028}<é\",\"z\":null,\"😀\":2,\"～\":1}";
    assert_eq!(received(body), expected);
    let object = serde_json::from_str(body).unwrap();
    assert_eq!(sent(&object).unwrap()[1], expected);
}

#[test]
fn a_body_that_could_be_read_in_two_ways_is_refused() {
    for body in [
        &br#"{"a":1,"a":2}"#[..],
        br#"{"a":1,"\u0061":2}"#,
        br#"{"x":{"a":1,"a":2}}"#,
        br#"{"a=1&b":2}"#,
        br#"{"a\u0026":2}"#,
        br#"{"a":"\ud83d"}"#,
        br#"{"a":1}{"a":2}"#,
        br#"["a"]"#,
        b"{\"a\":\"\xff\"}",
        b"",
    ] {
        let error = Fields::parse(body).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidCallback, "{}", body.escape_ascii());
    }
}

#[test]
fn a_field_hidden_in_its_neighbour_is_refused() {
    let fields = Fields::parse(br#"{"id":"7&refund_no=1","note":"a&status=b"}"#).unwrap();
    let error = fields.refuse_swallowed(&["refund_no", "status"], &["note"]).unwrap_err();
    assert_eq!(error.field(), Some("refund_no"));
    fields.refuse_swallowed(&["status"], &["note"]).unwrap();
    assert!(fields.word("id").is_err());
}

#[test]
fn a_number_that_javascript_would_change_is_not_sent() {
    for (number, safe) in [
        (json!(9_007_199_254_740_991_i64), true),
        (json!(-9_007_199_254_740_991_i64), true),
        (json!(9_007_199_254_740_992_i64), false),
        (json!(u64::MAX), false),
        (json!(1.5), false),
    ] {
        let extra = json!({"lines": [0, {"price": number}]});
        let result = Body::new().value("extra", &extra);
        assert_eq!(result.is_ok(), safe, "{number}");
        if let Err(error) = result {
            assert_eq!(error.field(), Some("extra.lines[1].price"));
            assert!(error.message().contains("as a string"));
        }
    }
}

#[test]
fn fields_are_signed_in_order_however_they_are_added() {
    let signer = Signer::new("secret", &"no-text-holds-this".into()).unwrap();
    let mut body = Body::new();
    body.text("b", "say \"hi\"");
    body.integer("c", 1 << 53).unwrap_err();
    body.integer("a", 7).unwrap();
    let json = body.clone().finish("z", |text| signer.show(&text)).unwrap();
    assert_eq!(json, br#"{"b":"say \"hi\"","a":7,"z":"a=7&b=say \"hi\""}"#);

    body.text("a", "again");
    assert_eq!(body.finish("z", |_| String::new()).unwrap_err().kind(), ErrorKind::InvalidRequest);
}

#[test]
fn strings_are_merged_into_a_member_and_overwrite_nothing() {
    let write = |extra: json::Value| {
        let mut body = Body::new();
        body.object(
            "x",
            extra.as_object().unwrap(),
            "m",
            &[("c", Some("3")), ("a", Some("1")), ("d", None)],
        )?;
        body.finish("z", |_| String::new())
    };
    let merged = write(json!({"z": 0, "m": {"a": "1", "b": [2]}, "k": null})).unwrap();
    assert_eq!(merged, br#"{"x":{"k":null,"m":{"a":"1","b":[2],"c":"3"},"z":0},"z":""}"#);
    assert_eq!(write(json!({"m": {"a": "2"}})).unwrap_err().field(), Some("x.m.a"));
    assert_eq!(write(json!({"m": "text"})).unwrap_err().field(), Some("x.m"));
}

#[test]
fn depth_32_is_the_limit_for_every_reader() {
    let nested = |depth: usize| {
        format!(r#"{{"s":"\"[[[[","a":{}{}}}"#, "[".repeat(depth - 1), "]".repeat(depth - 1))
    };
    for depth in [32, 33, 100_000] {
        let body = nested(depth);
        let mut faults = vec![
            Fields::parse(body.as_bytes()).err().map(|error| error.to_string()),
            json::from_slice::<json::Value>(body.as_bytes()).err().map(|error| error.to_string()),
        ];
        if let Ok(object) = serde_json::from_str(&body) {
            faults.push(sent(&object).err().map(|error| error.to_string()));
        }
        for fault in faults {
            assert_eq!(fault.is_some(), depth > 32);
            assert!(fault.is_none_or(|fault| fault.contains("limit of 32")));
        }
    }
}

#[test]
fn a_list_is_read_as_a_list_and_never_as_a_struct() {
    #[derive(Debug, serde::Deserialize)]
    struct Refusal {
        code: u8,
    }
    assert_eq!(json::from_slice::<Refusal>(br#"{"code":7}"#).unwrap().code, 7);
    let error = json::from_slice::<Refusal>(b" [7]").unwrap_err();
    assert!(error.to_string().contains("sequence, expected struct"), "{error}");
    assert!(json::from_slice::<Option<Refusal>>(b"[7]").is_err());

    assert_eq!(json::from_slice::<Option<(u8,)>>(b" [7]").unwrap(), Some((7,)));
    assert_eq!(json::from_slice::<&serde_json::value::RawValue>(b"[7]").unwrap().get(), "[7]");
    assert!(json::from_slice::<Vec<u8>>(b"[7] 8").is_err());
}

#[test]
fn a_callback_past_256_kib_is_refused_by_its_size_alone() {
    let (headers, body) = (Default::default(), vec![b' '; 256 * 1024 + 1]);
    assert!(CallbackRequest::new(&headers, &body[1..]).body().is_ok());
    let error = CallbackRequest::new(&headers, &body).body().unwrap_err();
    assert_eq!(error.callback_status(), 413);
    assert!(error.message().contains("256 KiB"));
}

#[test]
fn a_header_given_twice_is_refused() {
    let request = CallbackRequest::from_pairs([("Sig", "a"), ("sig", "b"), ("Day", "c")], b"");
    assert_eq!(request.header("SIG").unwrap_err().kind(), ErrorKind::InvalidCallback);
    assert_eq!(request.header("day").unwrap(), Some("c"));
}
