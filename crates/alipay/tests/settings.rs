//! Keys as people paste them, and what is signed with them.

use base64::{Engine, engine::general_purpose::STANDARD};
use payloom_alipay::Settings;
use payloom_core::{Capability, Clock, ErrorKind, PaymentProvider, PaymentRequest};
use payloom_transport::HttpOptions;
use serde_json::Value;

use crate::keys::{ALIPAY, APP, RSA, application, decoded, der, pem, signed_text};
use crate::yuan;

fn keyed(private_key: String) -> Settings {
    application(private_key).with_alipay_public_key(ALIPAY.public())
}

async fn link(settings: Settings, method: &str) -> String {
    let clock = Clock::from_fn(|| "2026-03-01T16:30:00Z".parse().unwrap());
    let alipay = settings.with_http(HttpOptions::new().with_clock(clock)).build().unwrap();
    let request = PaymentRequest::new("A-1", yuan("8.2"), method).unwrap().with_subject("茶 & a/b");
    let steps = alipay.create_payment(&request).await.unwrap().next_steps;
    let link = steps.link.map(|it| it.replace("http://127.0.0.1:9/gateway.do?", ""));
    link.or(steps.app_params).unwrap()
}

#[tokio::test]
async fn a_private_key_signs_the_same_however_it_was_pasted() {
    let (pkcs8, pkcs1) = (APP.pkcs8(), APP.pkcs8().split_off(26));
    for pasted in [
        STANDARD.encode(&pkcs1),
        format!(" {}\r\n", APP.private()),
        pem("PRIVATE KEY", &pkcs1),
        pem("RSA PRIVATE KEY", &pkcs8),
        pem("PRIVATE KEY", &pkcs8).replace('\n', "\\n"),
        pem("PRIVATE KEY", &pkcs8).replace('\n', " "),
    ] {
        let fields = decoded(link(keyed(pasted), "web").await.as_bytes());
        assert_eq!(fields["sign"], APP.sign(&signed_text(&fields, &["sign"])));
    }
}

#[tokio::test]
async fn a_payment_that_makes_no_call_carries_its_product_and_chinas_time() {
    for (method, call, product) in [
        ("alipay", "alipay.trade.page.pay", "FAST_INSTANT_TRADE_PAY"),
        ("h5", "alipay.trade.wap.pay", "QUICK_WAP_WAY"),
        ("app", "alipay.trade.app.pay", "QUICK_MSECURITY_PAY"),
    ] {
        let fields = decoded(link(keyed(APP.private()), method).await.as_bytes());
        assert_eq!([&fields["method"], &fields["timestamp"]], [call, "2026-03-02 00:30:00"]);
        let content: Value = serde_json::from_str(&fields["biz_content"]).unwrap();
        let sent =
            ["product_code", "total_amount", "subject", "time_expire"].map(|it| &content[it]);
        assert_eq!(sent, [product, "8.20", "茶 ＆ a／b", "2026-03-02 01:00:00"]);
    }
}

#[tokio::test]
async fn the_root_sn_is_alipays_own_and_skips_other_algorithms() {
    let sm2 = ALIPAY.certificate(&[1], &[0x2a, 0x81, 0x1c, 0xcf, 0x55, 1, 0x83, 0x75]);
    let root = ALIPAY.certificate(&2_292_228_364_100_439_313_u64.to_be_bytes(), RSA);
    let settings = application(APP.private()).with_certificates(
        APP.certificate(&[2], RSA),
        [&root],
        [sm2, root.clone(), root.clone()].concat(),
    );
    assert_eq!(
        decoded(link(settings, "web").await.as_bytes())["alipay_root_cert_sn"],
        "687b59193f3f462dd5336e5abf83c5d8_687b59193f3f462dd5336e5abf83c5d8"
    );
}

#[test]
fn a_wrong_or_swapped_key_is_named_and_not_shown() {
    let [ours, theirs] = [&APP, &ALIPAY].map(|key| key.certificate(&[1], RSA));
    let bare = || application(APP.private());
    let short = der(0x30, &[der(2, &[0x55; 128]), der(2, &[1, 0, 1])].concat());
    let public = |key: String| bare().with_alipay_public_key(key);
    for (settings, field, says) in [
        (keyed(APP.public()), "private_key", "holds a public key"),
        (keyed(pem("ENCRYPTED PRIVATE KEY", &APP.pkcs8())), "private_key", "encrypted"),
        (keyed(APP.private()[..800].into()), "private_key", "cut short"),
        (keyed("keys/app.pem".into()), "private_key", "not its name"),
        (public(APP.private()), "alipay_public_key", "holds a private key"),
        (public(APP.public()), "alipay_public_key", "application's own"),
        (public(STANDARD.encode(short)), "alipay_public_key", "too short"),
        (bare(), "alipay_public_key", "is missing"),
        (bare().with_certificates(&theirs, [&ours], &theirs), "alipay_cert", "`app_cert`"),
        (bare().with_certificates(&theirs, [&theirs], &theirs), "app_cert", "`private_key`"),
        (bare().with_certificates(&ours, [&theirs], APP.public()), "alipay_root_cert", "public"),
        (keyed(APP.private()).with_seller_id("1088"), "seller_id", "2088"),
    ] {
        let shown = format!("{settings:?}");
        let error = settings.build().unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Config, Some(field)), "{error}");
        assert!(error.to_string().contains(says), "{error}");
        assert!(!format!("{shown}{error:?}").contains(&APP.private()[100..120]));
    }
}

#[test]
fn payouts_need_certificates() {
    assert!(!keyed(APP.private()).build().unwrap().capabilities().has(Capability::Payouts));
}
