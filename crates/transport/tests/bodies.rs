//! What servers and proxies do to a reply's body. The packed bytes are from Python and Node.

use std::io::Write;

use payloom_core::{ErrorKind, Outcome, Result, json::Value};
use payloom_transport::{HttpOptions, Repeat, Request};
use serde_json::json;

use crate::{
    post,
    server::{Server, Step, reply},
    transport,
};

const GZIP: &[u8] =
    b"\x1f\x8b\x08\0\0\0\0\0\x02\x03\xab\x56\x4a\x54\xb2\x32\xac\x05\0\xaf\xac\x1b\x56\x07\0\0\0";
const ZLIB: &[u8] = b"\x78\x9c\xab\x56\x4a\x54\xb2\x32\xac\x05\0\x08\x2a\x02\x09";
const BROTLI: &[u8] = b"\x0b\x03\x80{\"a\":1}\x03";

async fn read(status: u16, header: &str, body: &[u8]) -> Result<Value> {
    let head = format!("HTTP/1.1 {status} X\r\n{header}\r\ncontent-length: {}\r\n\r\n", body.len());
    let server = Server::start([Step::Bytes([head.as_bytes(), body].concat())]).await;
    post(&transport(&server.url, HttpOptions::new()), Repeat::Never).await
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn a_packed_or_padded_reply_is_read() {
    for (header, body) in [
        ("content-encoding: gzip", GZIP),
        ("content-encoding: identity, X-GZIP", GZIP),
        ("content-encoding: deflate", ZLIB),
        ("content-encoding: deflate", &ZLIB[2..11]),
        // A proxy has unpacked these, and left the header.
        ("content-encoding: gzip", br#"{"a":1}"#),
        ("content-encoding: deflate", br#"{"a":1}"#),
        ("content-encoding: br", br#"{"a":1}"#),
        ("content-encoding: UTF-8", br#"{"a":1}"#),
        ("content-type: text/html", b"\xEF\xBB\xBF\r\n\xEF\xBB\xBF {\"a\":1}\n"),
    ] {
        assert_eq!(read(200, header, body).await.unwrap(), json!({ "a": 1 }), "{header}");
    }
}

#[tokio::test]
async fn a_reply_in_utf_16_or_latin_1_is_read() {
    let latin = "content-type: application/json; Charset=\"ISO-8859-1\"";
    for (header, body) in [
        ("x: y", utf16("\u{feff}[\"é\"]", u16::to_le_bytes)),
        ("x: y", utf16("\u{feff}[\"é\"]", u16::to_be_bytes)),
        ("x: y", utf16("[\"é\"]", u16::to_le_bytes)),
        ("x: y", utf16("[\"é\"]", u16::to_be_bytes)),
        (latin, b"[\"\xe9\"]".into()),
        (latin, "[\"é\"]".into()),
    ] {
        assert_eq!(read(200, header, &body).await.unwrap(), json!(["é"]));
    }
}

#[tokio::test]
async fn a_reply_that_is_not_read_is_named() {
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    bomb.write_all(&[b' '; 1 << 20]).unwrap();
    let bomb = bomb.finish().unwrap().repeat(17);
    let page = format!("<html><head>{}<TITLE>Sign in</TITLE>", "<meta>".repeat(200));
    for (header, body, words) in [
        ("content-encoding: br", BROTLI, "compressed with br"),
        ("content-encoding: gzip", &GZIP[..20], "compressed with gzip, and damaged"),
        ("content-encoding: gzip", &bomb, "limit of 16 MiB"),
        ("x: y", GZIP, "compressed with gzip"),
        ("content-type: application/json;charset=GBK", b"{\"a\":\"\xb2\xe2\"}", "charset gbk"),
        ("x: y", b"{\"a\":\"\xb2\xe2\"}", "not in UTF-8"),
        ("x: y", b"<?xml version=\"1.0\"?><a/>", "is XML"),
        ("x: y", page.as_bytes(), "is an HTML page (HTTP 200, \"Sign in\")"),
    ] {
        let error = read(200, header, body).await.unwrap_err();
        assert_eq!((error.kind(), error.outcome()), (ErrorKind::InvalidReply, Outcome::Unknown));
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn a_refusal_keeps_its_meaning_however_its_body_came() {
    for (header, body, words) in [
        ("content-encoding: gzip", GZIP, r#"{"a":1}"#),
        ("content-encoding: br", BROTLI, "compressed with br"),
        ("x: y", b"<!DOCTYPE html><p>Blocked", "is an HTML page"),
    ] {
        let error = read(403, header, body).await.unwrap_err();
        assert_eq!(
            (error.kind(), error.outcome()),
            (ErrorKind::Authentication, Outcome::NotApplied)
        );
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[tokio::test]
async fn a_plain_reply_is_asked_for() {
    let server = Server::start([]).await;
    post(&transport(&server.url, HttpOptions::new()), Repeat::Never).await.unwrap();
    assert!(server.requests()[0].contains("accept-encoding: identity\r\n"));
}

#[tokio::test]
async fn an_unreadable_field_is_named_and_its_value_is_not() {
    #[derive(Debug, serde::Deserialize)]
    #[expect(dead_code, reason = "it is never read whole")]
    struct Rows {
        rows: Vec<std::collections::BTreeMap<String, bool>>,
    }
    for value in [r#""PRIVATE, expected `x`""#, "4711", "4711.5"] {
        let body = format!(r#"{{"rows":[{{}},{{"paid":{value}}}]}}"#);
        let server = Server::start([reply(200, "", &body)]).await;
        let transport = transport(&server.url, HttpOptions::new());
        let call = transport.call(
            "rows",
            Repeat::Never,
            |_| Ok(Request::get("")),
            |reply| reply.json::<Rows>(),
        );
        let error = call.await.unwrap_err().to_string();
        assert!(
            error.contains("`rows[1].paid`") && error.contains("expected a boolean"),
            "{error}"
        );
        assert!(!error.contains("PRIVATE") && !error.contains("4711"), "{error}");
    }
}
