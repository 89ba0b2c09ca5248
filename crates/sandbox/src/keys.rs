//! RSA keys for the stand-ins that sign with them. Each is generated when it is first used, and
//! lasts as long as the process.

use std::sync::LazyLock;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::KeySize;
use aws_lc_rs::signature::{
    KeyPair, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, RsaKeyPair, UnparsedPublicKey,
};
use base64::{Engine, engine::general_purpose::STANDARD};

/// The shop's key, at every stand-in.
pub(crate) static MERCHANT: LazyLock<RsaKey> = LazyLock::new(RsaKey::generate);
/// The key with which every stand-in signs its replies and callbacks.
pub(crate) static PROVIDER: LazyLock<RsaKey> = LazyLock::new(RsaKey::generate);

/// The issuer and subject of every certificate.
pub(crate) const ISSUER: &str = "payloom sandbox";

pub(crate) struct RsaKey(RsaKeyPair);

impl RsaKey {
    fn generate() -> Self {
        Self(RsaKeyPair::generate(KeySize::Rsa2048).expect("the system has random numbers"))
    }

    /// PKCS#1 v1.5 over SHA-256, in standard base64.
    pub(crate) fn sign(&self, message: &[u8]) -> String {
        STANDARD.encode(self.signature(message))
    }

    fn signature(&self, message: &[u8]) -> Vec<u8> {
        let mut signature = vec![0; self.0.public_modulus_len()];
        let signed = self.0.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature);
        signed.expect("a generated key signs");
        signature
    }

    pub(crate) fn verifies(&self, message: &[u8], signature: &str) -> bool {
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, self.0.public_key());
        STANDARD.decode(signature).is_ok_and(|signature| key.verify(message, &signature).is_ok())
    }

    /// The private key, as PKCS#8.
    pub(crate) fn private_pem(&self) -> String {
        pem("PRIVATE KEY", self.0.as_der().expect("a generated key is written").as_ref())
    }

    pub(crate) fn public_pem(&self) -> String {
        pem("PUBLIC KEY", &self.public_der())
    }

    fn public_der(&self) -> Vec<u8> {
        self.0.public_key().as_der().expect("a generated key is written").as_ref().to_vec()
    }

    /// A certificate of this key from `CN=`[`ISSUER`], signed by [`PROVIDER`] and valid from 2020
    /// to 2099. The first byte of `serial` must be from 1 to 127.
    pub(crate) fn certificate_pem(&self, serial: &[u8]) -> String {
        let sequence = |members: &[&[u8]]| der(0x30, &members.concat());
        let sha256_with_rsa = der(0x06, &[0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, 11]);
        let algorithm = sequence(&[&sha256_with_rsa, &der(0x05, &[])]);
        let common_name = sequence(&[&der(0x06, &[0x55, 4, 3]), &der(0x0c, ISSUER.as_bytes())]);
        let name = sequence(&[&der(0x31, &common_name)]);
        let validity = sequence(&[&der(0x17, b"200101000000Z"), &der(0x18, b"20991231000000Z")]);
        let (version, serial, key) = (der(0xa0, &[2, 1, 2]), der(0x02, serial), self.public_der());
        let signed = sequence(&[&version, &serial, &algorithm, &name, &validity, &name, &key]);
        let signature = der(0x03, &[&[0], &PROVIDER.signature(&signed)[..]].concat());
        pem("CERTIFICATE", &sequence(&[&signed, &algorithm, &signature]))
    }
}

fn der(tag: u8, value: &[u8]) -> Vec<u8> {
    let [.., high, low] = value.len().to_be_bytes();
    let head: &[u8] = match value.len() {
        0..128 => &[tag, low],
        128..256 => &[tag, 0x81, low],
        _ => &[tag, 0x82, high, low],
    };
    [head, value].concat()
}

fn pem(label: &str, der: &[u8]) -> String {
    let lines: String = der.chunks(48).map(|line| STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}
