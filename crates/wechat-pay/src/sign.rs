//! Signatures, which are RSA over lines that each end in a newline, and the cipher of notifications.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::{Engine, engine::general_purpose::STANDARD};
use payloom_core::{
    CallbackRequest, Error, ErrorKind, Result, Secret, Timestamp,
    rsa::{Certificate, PrivateKey, PublicKey},
};
use serde::Deserialize;

pub(crate) const PUBLIC_KEY_PREFIX: &str = "PUB_KEY_ID_";
pub(crate) const SERIAL: &str = "Wechatpay-Serial";
pub(crate) const SIGNATURE: &str = "Wechatpay-Signature";
const WINDOW_SECONDS: u64 = 300;

pub(crate) fn lines(parts: &[&[u8]]) -> Vec<u8> {
    parts.iter().flat_map(|part| [*part, b"\n"]).collect::<Vec<_>>().concat()
}

pub(crate) fn nonce() -> Result<String> {
    let mut bytes = [0; 16];
    aws_lc_rs::rand::fill(&mut bytes)
        .map_err(|_| Error::new(ErrorKind::Config, "the system gives no random numbers"))?;
    Ok(hex::encode_upper(bytes))
}

/// Who signs requests.
#[derive(Debug)]
pub(crate) struct Merchant {
    pub(crate) mchid: String,
    pub(crate) serial_no: String,
    pub(crate) key: PrivateKey,
}

impl Merchant {
    /// The header `Authorization`, and the text that it signs. A request with no body is a `GET`.
    pub(crate) fn authorise(
        &self,
        target: &str,
        body: &[u8],
        time: i64,
    ) -> Result<(String, Vec<u8>)> {
        let (Self { mchid, serial_no, key }, time, nonce) = (self, time.to_string(), nonce()?);
        let method = if body.is_empty() { "GET" } else { "POST" };
        let [method, target, stamp, once] = [method, target, &time, &nonce].map(str::as_bytes);
        let text = lines(&[method, target, stamp, once, body]);
        let signature = key.sign(&text)?;
        let header = format!(
            "WECHATPAY2-SHA256-RSA2048 mchid=\"{mchid}\",nonce_str=\"{nonce}\",\
             timestamp=\"{time}\",serial_no=\"{serial_no}\",signature=\"{signature}\""
        );
        Ok((header, text))
    }
}

/// WeChat Pay's keys. While a merchant changes mode or certificate, more than one of them signs.
#[derive(Debug, Default)]
pub(crate) struct Keys {
    /// With its id.
    pub(crate) public_key: Option<(String, PublicKey)>,
    /// Each with its serial number.
    certificates: Vec<(String, PublicKey)>,
}

impl Keys {
    pub(crate) fn add(&mut self, certificate: &Certificate) -> Result<()> {
        self.certificates.push((serial(certificate), certificate.public_key("platform_certs")?));
        Ok(())
    }

    pub(crate) fn has_certificates(&self) -> bool {
        !self.certificates.is_empty()
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &(String, PublicKey)> {
        self.public_key.iter().chain(&self.certificates)
    }

    /// Tools differ on a serial number's leading zeros.
    pub(crate) fn named(&self, name: &str) -> Option<&PublicKey> {
        let name = name.trim_start_matches('0');
        let found =
            self.all().find(|(id, _)| id.trim_start_matches('0').eq_ignore_ascii_case(name));
        found.map(|(_, key)| key)
    }
}

pub(crate) fn serial(certificate: &Certificate) -> String {
    hex::encode_upper(certificate.serial())
}

/// A reply or a notification, with what its headers claim. A fault in it is a phrase for an error.
pub(crate) struct Signed<'a> {
    pub(crate) serial: &'a str,
    pub(crate) signature: &'a str,
    time: &'a str,
    nonce: &'a str,
}

impl<'a> Signed<'a> {
    pub(crate) fn of(message: &CallbackRequest<'a>) -> Result<Self, String> {
        let header = |name| match message.header(name) {
            Ok(value) => value.ok_or_else(|| format!("the header `{name}` is missing")),
            Err(error) => Err(error.message().to_owned()),
        };
        Ok(Self {
            signature: header(SIGNATURE)?,
            serial: header(SERIAL)?,
            time: header("Wechatpay-Timestamp")?,
            nonce: header("Wechatpay-Nonce")?,
        })
    }

    pub(crate) fn text(&self, body: &[u8]) -> Vec<u8> {
        lines(&[self.time.as_bytes(), self.nonce.as_bytes(), body])
    }

    /// WeChat Pay sometimes signs wrongly on purpose, to see that merchants verify.
    pub(crate) fn is_probe(&self) -> bool {
        self.signature.starts_with("WECHATPAY/SIGNTEST/")
    }

    pub(crate) fn verify(&self, body: &[u8], keys: &Keys) -> Result<(), String> {
        let serial = self.serial;
        let setting =
            if serial.starts_with(PUBLIC_KEY_PREFIX) { "public_key" } else { "platform_certs" };
        Err(match keys.named(serial) {
            Some(key) if key.verifies(&self.text(body), self.signature) => return Ok(()),
            _ if self.is_probe() => "its signature is wrong, and is marked as one of WeChat Pay's \
                                     tests of whether merchants verify"
                .to_owned(),
            Some(_) => format!("its signature does not match the key in `{setting}`"),
            None => format!("it names the key {serial:.64}, which is not in `{setting}`"),
        })
    }

    pub(crate) fn check_time(&self, now: Timestamp) -> Result<(), String> {
        match self.time.parse().map(|sent| now.as_second().abs_diff(sent)) {
            Ok(..WINDOW_SECONDS) => Ok(()),
            Ok(apart) => Err(format!(
                "it was signed {apart} s from now, and less than {WINDOW_SECONDS} s are allowed: \
                 it is old, or our clock is wrong"
            )),
            Err(_) => Err("`Wechatpay-Timestamp` is not a time".to_owned()),
        }
    }
}

/// The content of a notification, or a certificate.
#[derive(Deserialize)]
pub(crate) struct Encrypted {
    algorithm: String,
    ciphertext: String,
    nonce: String,
    associated_data: Option<String>,
}

/// Its `Debug` shows only the algorithm.
#[derive(Debug)]
pub(crate) struct Cipher(LessSafeKey);

impl Cipher {
    pub(crate) fn new(key: &Secret) -> Result<Self> {
        let key = UnboundKey::new(&AES_256_GCM, key.expose("api_v3_key")?.as_bytes());
        let key = key.map_err(|_| Error::config("api_v3_key", "must be exactly 32 characters"))?;
        Ok(Self(LessSafeKey::new(key)))
    }

    /// `malformed` makes the error for content that no key could open.
    pub(crate) fn open(&self, content: &Encrypted, malformed: ErrorKind) -> Result<Vec<u8>> {
        let nonce = Nonce::try_assume_unique_for_key(content.nonce.as_bytes());
        let ("AEAD_AES_256_GCM", Ok(nonce), Ok(mut bytes)) =
            (content.algorithm.as_str(), nonce, STANDARD.decode(&content.ciphertext))
        else {
            return Err(Error::new(malformed, "the content is not AEAD_AES_256_GCM, in base64"));
        };
        let associated = Aad::from(content.associated_data.as_deref().unwrap_or_default());
        let plain = self.0.open_in_place(nonce, associated, &mut bytes).map_err(|_| {
            Error::config("api_v3_key", "is not the key that WeChat Pay encrypts with")
        })?;
        Ok(plain.to_vec())
    }
}
