//! Generated keys and certificates, and Alipay's signing rule written a second time.

use std::{collections::BTreeMap, sync::LazyLock};

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::{KeyPair, RSA_PKCS1_SHA256, RsaKeyPair};
use aws_lc_rs::{rand::SystemRandom, rsa::KeySize};
use base64::{Engine, engine::general_purpose::STANDARD};
use payloom_alipay::Settings;

pub(crate) const APP_ID: &str = "2021000000000007";
pub(crate) const RSA: &[u8] = &[0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, 11];
pub(crate) static APP: LazyLock<Key> = LazyLock::new(Key::new);
pub(crate) static ALIPAY: LazyLock<Key> = LazyLock::new(Key::new);

pub(crate) struct Key(RsaKeyPair);

pub(crate) fn der(tag: u8, value: &[u8]) -> Vec<u8> {
    let [.., high, low] = value.len().to_be_bytes();
    let head = if value.len() < 128 { vec![tag, low] } else { vec![tag, 0x81, low] };
    [if high == 0 { head } else { vec![tag, 0x82, high, low] }, value.into()].concat()
}

pub(crate) fn pem(label: &str, der: &[u8]) -> String {
    let lines: String = der.chunks(48).map(|line| STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}

impl Key {
    fn new() -> Self {
        Self(RsaKeyPair::generate(KeySize::Rsa2048).unwrap())
    }

    pub(crate) fn pkcs8(&self) -> Vec<u8> {
        self.0.as_der().unwrap().as_ref().into()
    }

    pub(crate) fn private(&self) -> String {
        STANDARD.encode(self.pkcs8())
    }

    pub(crate) fn public(&self) -> String {
        STANDARD.encode(self.0.public_key().as_der().unwrap().as_ref())
    }

    pub(crate) fn sign(&self, text: &[u8]) -> String {
        let mut signature = [0; 256];
        self.0.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), text, &mut signature).unwrap();
        STANDARD.encode(signature)
    }

    /// With the issuer of Alipay's own root, and no real signature.
    pub(crate) fn certificate(&self, serial: &[u8], algorithm: &[u8]) -> String {
        let sequence = |members: &[Vec<u8>]| der(0x30, &members.concat());
        let issuer = [
            (6, "CN"),
            (10, "Ant Financial"),
            (11, "Certification Authority"),
            (3, "Ant Financial Certification Authority R1"),
        ];
        let name = sequence(&issuer.map(|(kind, value)| {
            der(0x31, &sequence(&[der(6, &[0x55, 4, kind]), der(0x0c, value.as_bytes())]))
        }));
        let algorithm = sequence(&[der(6, algorithm)]);
        let validity = sequence(&[der(0x17, b"200101000000Z"), der(0x17, b"400101000000Z")]);
        let key = STANDARD.decode(self.public()).unwrap();
        let fields = [der(2, serial), algorithm.clone(), name.clone(), validity, name, key];
        pem("CERTIFICATE", &sequence(&[sequence(&fields), algorithm, der(3, &[0])]))
    }
}

pub(crate) fn decoded(form: &[u8]) -> BTreeMap<String, String> {
    url::form_urlencoded::parse(form).into_owned().collect()
}

pub(crate) fn signed_text(fields: &BTreeMap<String, String>, without: &[&str]) -> Vec<u8> {
    let fields = fields.iter().filter(|(name, _)| !without.contains(&name.as_str()));
    Vec::from_iter(fields.map(|(name, value)| format!("{name}={value}"))).join("&").into()
}

pub(crate) fn escaped(text: &str) -> String {
    url::form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

/// With no key of Alipay's yet. Nothing is sent to its address.
pub(crate) fn application(private_key: String) -> Settings {
    Settings::new(APP_ID, private_key).with_base_url("http://127.0.0.1:9/gateway.do")
}
