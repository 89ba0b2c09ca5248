use payloom_core::{
    ErrorKind, Secrets,
    diagnostics::Explanation,
    sign::{Empty, Encoding, Fields, SignedText, Signer},
};

// Test case 2 of RFC 4231.
const HEX: &str = "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843";
const BASE64: &str = "W9zBRr9gdU5qBCQmCJV1x1oAPwidJzmDnexYuWTsOEM=";

fn text() -> SignedText {
    SignedText::concat(&[b"what do ya want ", b"for nothing?"])
}

fn signer(secrets: impl Into<Secrets>) -> Signer {
    Signer::new("secret", &secrets.into()).unwrap()
}

#[test]
fn each_encoding_writes_and_accepts_only_its_own_spelling() {
    let upper = HEX.to_uppercase();
    let spellings =
        [(Encoding::Hex, HEX), (Encoding::HexUpper, &upper), (Encoding::Base64, BASE64)];
    for (encoding, expected) in spellings {
        let signer = signer("Jefe").with_encoding(encoding);
        assert_eq!(signer.sign(&text()), expected);
        for (other, spelling) in spellings {
            assert_eq!(signer.matches(&text(), spelling), other == encoding, "{spelling}");
        }
    }
}

#[test]
fn a_short_long_or_altered_signature_is_refused() {
    for wrong in ["", &HEX[..62], &format!("{HEX}00"), &HEX.replace("43", "44"), &"é".repeat(32)] {
        let error = signer("Jefe").verify(&text(), wrong).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::UnverifiedCallback);
    }
}

#[test]
fn during_a_rotation_the_first_secret_signs_and_all_verify() {
    assert_eq!(signer(["Jefe", "old"]).sign(&text()), HEX);
    assert!(signer(["new", "Jefe"]).matches(&text(), HEX));
    assert!(!signer(["new", "old"]).matches(&text(), HEX));
}

#[test]
fn an_appended_secret_is_the_one_that_verifies_and_is_shown_masked() {
    // From Python's hmac, over `a=1&b=2&secret=k3y`.
    let expected = "c846aba36427a3fe80641597d7add28638be2b66b07810c921e252a304d985f1";
    let text = |body| Fields::parse(body).unwrap().join(Empty::SkipNull).then_secret("&secret=");
    let signer = signer(["new", "k3y"]);
    assert!(signer.matches(&text(br#"{"b":2,"a":"1"}"#), expected));
    assert_eq!(signer.show(&text(br#"{"note":"k3y"}"#)), "note=<secret>&secret=<secret>");
    assert_eq!(signer.show(&text(b"{}")), "secret=<secret>");
    assert!(!format!("{signer:?}").contains("k3y"));
}

#[test]
fn a_badly_pasted_secret_is_named_and_not_shown() {
    for (secret, fault) in [
        ("hunter2\n", "newline"),
        ("hunter2\r\n", "newline"),
        (" hunter2", "white space"),
        ("hunter2\u{a0}", "white space"),
        ("\u{feff}hunter2", "invisible"),
        ("hunter2\nhunter2", "line break"),
        ("  ", "blank"),
    ] {
        let error = Signer::new("pay_secret", &["fine", secret].into()).unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some("pay_secret")));
        assert!(error.message().contains(fault), "{error}");
        assert!(!format!("{error:?}").contains("hunter2"));
    }
    assert!(Signer::new("secret", &Secrets::from([""; 0])).is_err());
}

#[test]
fn an_explanation_names_the_mistake_that_fits() {
    let jefe = signer("Jefe");
    let mistake = |received| Explanation::new(&jefe, &text(), received).mistake;
    assert_eq!(mistake(Some(HEX)), None);
    assert!(mistake(Some(BASE64)).unwrap().contains("in base64"));
    assert!(mistake(None).unwrap().contains("no signature"));

    let body = b"what do ya want for nothing?\r\n";
    let whole = |body: &[u8]| SignedText::concat(&[body]);
    let explained = Explanation::new(&jefe, &whole(body), Some(HEX)).or_newline(&jefe, body, whole);
    assert!(!explained.matches);
    assert!(explained.mistake.unwrap().contains("newline was added"));
}
