use payloom_core::{CallbackRequest, ErrorKind, Result, Secrets, Timestamp, sign::WebhookSigner};

// The example that the Standard Webhooks libraries share. Python's `hmac` made the other two.
const SECRET: &str = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
const ID: &str = "msg_p5jXN8AQM9LWM0D4loKWxJek";
const TIME: i64 = 1_614_265_330;
const BODY: &[u8] = br#"{"test": 2432232314}"#;
const RIGHT: &str = "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=";
const UNDECODED: &str = "v1,TcxlhK9b6UD6iVI1ZU2tTqp8PEVfYRseNNfa6b+LcUg=";
const UNDER_NEW: &str = "v1,XlVor52g67coafEFmAiDjPDMvUPchV6NZJbEcXMNqUQ=";

fn signer(secrets: impl Into<Secrets>) -> WebhookSigner {
    WebhookSigner::new("secret", &secrets.into()).unwrap()
}

fn message(signature: &str) -> CallbackRequest<'_> {
    let headers =
        [("webhook-id", ID), ("webhook-timestamp", "1614265330"), ("webhook-signature", signature)];
    CallbackRequest::from_pairs(headers, BODY)
}

fn verify(signature: &str, now: i64) -> Result<&[u8]> {
    signer(SECRET).verify(&message(signature), Timestamp::from_second(now).unwrap())
}

#[test]
fn each_secret_signs_during_a_rotation() {
    let [id, time, signature] = signer(["bmV3", SECRET]).headers(ID, TIME, BODY);
    assert_eq!([id, time], [("webhook-id", ID.into()), ("webhook-timestamp", TIME.to_string())]);
    assert_eq!(signature, ("webhook-signature", format!("{UNDER_NEW} {RIGHT}")));
}

#[test]
fn any_signature_of_version_one_is_enough() {
    assert_eq!(verify(&format!("v2,AAAA {UNDER_NEW} {RIGHT}"), TIME).unwrap(), BODY);
    for wrong in [UNDER_NEW, &RIGHT.replace("v1", "v2"), "", &[RIGHT; 9].join(" ")] {
        assert_eq!(verify(wrong, TIME).unwrap_err().kind(), ErrorKind::UnverifiedCallback);
    }
}

#[test]
fn five_minutes_are_allowed_either_way() {
    for side in [1, -1] {
        assert_eq!(verify(RIGHT, TIME + 300 * side).unwrap(), BODY);
        assert!(verify(RIGHT, TIME + 301 * side).unwrap_err().message().contains("clock"));
    }
}

#[test]
fn a_secret_that_was_not_decoded_is_named() {
    let mistake = signer(SECRET).explain(&message(UNDECODED)).unwrap().mistake;
    assert_eq!(mistake.as_deref(), Some("the secret was not decoded from base64"));
}

#[test]
fn a_secret_that_is_not_base64_is_refused_and_not_shown() {
    for secret in ["whsec_", "whsec_pass-word!"] {
        let error = WebhookSigner::new("secret", &secret.into()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Config);
        assert!(error.message().contains("base64") && !error.to_string().contains("pass-word"));
    }
}
