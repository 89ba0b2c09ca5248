//! RSA2: the keys of both modes, and the text that a signature covers.

use std::collections::BTreeMap;

use md5::{Digest, Md5};
use payloom_core::{
    Error, ErrorKind, Result,
    rsa::{Certificate, PrivateKey, PublicKey},
};

pub(crate) type Parameters = BTreeMap<&'static str, String>;

#[derive(Debug)]
pub(crate) struct Keys {
    pub(crate) private: PrivateKey,
    /// Each with its certificate's SN, in certificate mode.
    alipay: Vec<(Option<String>, PublicKey)>,
    /// `app_cert_sn` and `alipay_root_cert_sn`, in certificate mode.
    pub(crate) serials: Option<(String, String)>,
}

impl Keys {
    pub(crate) fn with_public_key(private: PrivateKey, pasted: &str) -> Result<Self> {
        let key = PublicKey::parse("alipay_public_key", pasted)?;
        if private.pairs_with(&key) {
            let fault = "is the application's own public key: give Alipay's (支付宝公钥)";
            return Err(Error::config("alipay_public_key", fault));
        }
        Ok(Self { private, alipay: vec![(None, key)], serials: None })
    }

    pub(crate) fn with_certificates(
        private: PrivateKey,
        app: &str,
        alipay: &[String],
        root: &str,
    ) -> Result<Self> {
        let read = |pasted: &String| {
            let certificate = Certificate::parse("alipay_cert", pasted)?;
            let key = certificate.public_key("alipay_cert")?;
            if private.pairs_with(&key) {
                let fault = "is the application's own certificate, which belongs in `app_cert`";
                return Err(Error::config("alipay_cert", fault));
            }
            Ok((Some(sn(&certificate)), key))
        };
        let alipay = alipay.iter().map(read).collect::<Result<_>>()?;
        let app = Certificate::parse("app_cert", app)?;
        if !private.pairs_with(&app.public_key("app_cert")?) {
            return Err(Error::config("app_cert", "is not the certificate of `private_key`"));
        }
        let mut roots = Certificate::parse_all("alipay_root_cert", root)?;
        roots.retain(|root| root.signature_algorithm().starts_with("1.2.840.113549.1.1"));
        if roots.is_empty() {
            return Err(Error::config("alipay_root_cert", "holds no RSA certificate"));
        }
        let roots = roots.iter().map(sn).collect::<Vec<_>>().join("_");
        Ok(Self { private, alipay, serials: Some((sn(&app), roots)) })
    }

    /// The setting that holds Alipay's key.
    pub(crate) fn setting(&self) -> &'static str {
        if self.serials.is_some() { "alipay_cert" } else { "alipay_public_key" }
    }

    pub(crate) fn is_alipays(&self, text: &[u8], signature: &str) -> bool {
        self.alipay.iter().any(|(_, key)| key.verifies(text, signature))
    }

    /// Checks the signature of a reply's inner object. `sn` names the certificate that made it.
    pub(crate) fn verify_reply(&self, text: &str, signature: &str, sn: Option<&str>) -> Result<()> {
        // A gateway on the way may have escaped the slashes after the text was signed.
        if self.is_alipays(text.as_bytes(), signature)
            || self.is_alipays(text.replace("\\/", "/").as_bytes(), signature)
        {
            return Ok(());
        }
        let setting = self.setting();
        let is_new = |sn| self.alipay.iter().all(|(known, _)| known.as_deref() != Some(sn));
        let message = if self.serials.is_some() && sn.is_some_and(is_new) {
            format!("Alipay signs with a certificate that `{setting}` lacks: download and add it")
        } else {
            format!("the reply's signature does not fit `{setting}`")
        };
        Err(Error::new(ErrorKind::InvalidReply, message).with_field(setting))
    }
}

/// `name=value` with `&` between, unescaped. The pairs come sorted by name.
pub(crate) fn joined(
    pairs: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
) -> Vec<u8> {
    let pairs = pairs.into_iter().map(|(name, value)| [name.as_ref(), value.as_ref()].join(&b'='));
    pairs.collect::<Vec<_>>().join(&b'&')
}

/// The MD5 of the issuer and the serial number in decimal, which can pass 128 bits.
fn sn(certificate: &Certificate) -> String {
    let mut digits = vec![0_u32];
    for &byte in certificate.serial() {
        let mut carry = u32::from(byte);
        for digit in &mut digits {
            carry += *digit * 256;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    }
    let serial: String = digits.iter().rev().map(u32::to_string).collect();
    hex::encode(Md5::digest(format!("{}{serial}", certificate.issuer())))
}
