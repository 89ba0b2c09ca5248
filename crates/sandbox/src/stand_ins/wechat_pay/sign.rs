//! The merchant's signature, WeChat Pay's own, and its encryption.

use std::collections::HashMap;

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::{Engine, engine::general_purpose::STANDARD};

use super::wire::{Answer, MCHID, Refusal};
use crate::keys::{MERCHANT, PROVIDER};
use crate::stand_in::{Account, Call, Reply, Timestamp, Value, json};

pub(super) const API_V3_KEY: &str = "sandboxWechatApiV3Key00000000001";
pub(super) const MERCHANT_SERIAL: &str = "3A5D0C7E19B24F6880A1C3E5D7F90B2D4F6A8C01";
pub(super) const PUBLIC_KEY_ID: &str = "PUB_KEY_ID_0119000000012026010100000000000001";
const PLATFORM_SERIAL: &str = "5C7E2A9B40D1F3658B0D2F4A6C8E0A1B3D5F7902";
const SCHEME: &str = "WECHATPAY2-SHA256-RSA2048";

/// Which of its keys WeChat Pay names as it signs.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub(super) enum Mode {
    #[default]
    PublicKey,
    Certificate,
    /// The merchant is changing mode. Only a request that names the public key is answered under it.
    Both,
}

impl Mode {
    pub(super) fn serial(self, asked: Option<&str>) -> &'static str {
        match (self, asked) {
            (Self::PublicKey, _) | (Self::Both, Some(PUBLIC_KEY_ID)) => PUBLIC_KEY_ID,
            _ => PLATFORM_SERIAL,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Signer {
    Genuine,
    Forger,
    Probe,
}

/// Refuses a request that the merchant has not signed just now.
pub(super) fn admit(account: &Account<'_>, call: &Call) -> Answer<()> {
    let header = call.header("authorization").and_then(|it| it.strip_prefix(SCHEME));
    let pairs = header.unwrap_or_default().split(',').filter_map(|it| it.trim().split_once('='));
    let pairs: HashMap<_, _> = pairs.map(|(name, value)| (name, value.trim_matches('"'))).collect();
    let [mchid, serial, time, nonce, signature] =
        ["mchid", "serial_no", "timestamp", "nonce_str", "signature"]
            .map(|name| pairs.get(name).copied().unwrap_or_default());
    let head = format!("{}\n{}\n{time}\n{nonce}\n", call.method(), call.target());
    let fault = if mchid != MCHID || nonce.is_empty() {
        "The Authorization header is malformed, or names another merchant."
    } else if serial != MERCHANT_SERIAL {
        "The merchant has no certificate with this serial number."
    } else if !time.parse().is_ok_and(|time| account.is_fresh(time)) {
        "The timestamp is more than five minutes off."
    } else if !MERCHANT.verifies(&[head.as_bytes(), call.body(), b"\n"].concat(), signature) {
        "The signature is wrong."
    } else if call.header("accept").and(call.header("user-agent")).is_none() {
        return Err(Refusal::rule("The headers Accept and User-Agent are required."));
    } else {
        return Ok(());
    };
    Err(Refusal::new(401, "SIGN_ERROR", fault))
}

/// The headers that sign a reply or a notification.
pub(super) fn headers(
    signer: Signer,
    serial: &str,
    now: Timestamp,
    body: &[u8],
) -> [(&'static str, String); 5] {
    let (time, nonce) = (now.as_second().to_string(), letters(32));
    let text = [format!("{time}\n{nonce}\n").as_bytes(), body, b"\n"].concat();
    let signature = match signer {
        Signer::Genuine => PROVIDER.sign(&text),
        Signer::Forger => MERCHANT.sign(&text),
        Signer::Probe => format!("WECHATPAY/SIGNTEST/{}", letters(325)),
    };
    [
        ("wechatpay-serial", serial.to_owned()),
        ("wechatpay-timestamp", time),
        ("wechatpay-nonce", nonce),
        ("wechatpay-signature", signature),
        ("wechatpay-signature-type", SCHEME.to_owned()),
    ]
}

pub(super) fn encrypt(kind: &str, plain: &str) -> Value {
    let (nonce, mut bytes) = (letters(12), plain.as_bytes().to_vec());
    let key = UnboundKey::new(&AES_256_GCM, API_V3_KEY.as_bytes()).expect("the key has 32 bytes");
    let once = Nonce::try_assume_unique_for_key(nonce.as_bytes()).expect("the nonce has 12 bytes");
    let sealed = LessSafeKey::new(key).seal_in_place_append_tag(once, Aad::from(kind), &mut bytes);
    sealed.expect("a short text is encrypted");
    json!({
        "algorithm": "AEAD_AES_256_GCM",
        "original_type": kind,
        "associated_data": kind,
        "nonce": nonce,
        "ciphertext": STANDARD.encode(bytes),
    })
}

pub(super) fn certificate() -> String {
    PROVIDER.certificate_pem(&hex::decode(PLATFORM_SERIAL).unwrap_or_default())
}

pub(super) fn certificates(mode: Mode) -> Answer {
    if mode == Mode::PublicKey {
        let message = "There is no platform certificate: use the public key.";
        return Err(Refusal::new(404, "RESOURCE_NOT_EXISTS", message));
    }
    let entry = json!({
        "serial_no": PLATFORM_SERIAL,
        "effective_time": "2020-01-01T08:00:00+08:00",
        "expire_time": "2099-12-31T08:00:00+08:00",
        "encrypt_certificate": encrypt("certificate", &certificate()),
    });
    Ok(Reply::json(200, &json!({ "data": [entry] })))
}

fn letters(count: usize) -> String {
    std::iter::repeat_with(fastrand::alphanumeric).take(count).collect()
}
