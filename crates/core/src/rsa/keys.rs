use std::{fmt, sync::Arc};

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{
    KeyPair, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, UnparsedPublicKey,
};
use base64::{Engine, engine::general_purpose::STANDARD};
use der::{Decode, asn1::UintRef};

use super::certificate::Certificate;
use super::pasted::{self, Content};
use crate::{Error, Result, Secret};

const TOO_SHORT: &str = "is too short: an RSA key needs at least 2048 bits";

/// An RSA private key of at least 2048 bits. `Debug` hides it.
#[derive(Clone)]
pub struct PrivateKey(Arc<rsa::KeyPair>);

impl PrivateKey {
    /// Reads the value of `setting`.
    ///
    /// # Errors
    /// `Config`, naming `setting` and showing nothing of the key, when it is something else, such
    /// as a public key, or is encrypted, damaged or too short.
    pub fn parse(setting: &str, pasted: &Secret) -> Result<Self> {
        let blocks = pasted::blocks(setting, pasted.as_pasted())?;
        let Some(der) = blocks.iter().find(|der| pasted::content(der) == Content::PrivateKey)
        else {
            return Err(match pasted::content(&blocks[0]) {
                Content::EncryptedKey => Error::config(setting, pasted::ENCRYPTED),
                found => pasted::mistaken(setting, found, "a private key"),
            });
        };
        let pkcs1 = pasted::members(der).is_some_and(|members| members.len() > 5);
        let pair = if pkcs1 { rsa::KeyPair::from_der(der) } else { rsa::KeyPair::from_pkcs8(der) };
        pair.map(|pair| Self(Arc::new(pair))).map_err(|rejected| match rejected.description_() {
            "TooSmall" => Error::config(setting, TOO_SHORT),
            _ => Error::config(setting, "is not an RSA key, or is damaged"),
        })
    }

    /// The signature of `message`, in standard base64.
    ///
    /// # Errors
    /// `Config` when the key cannot sign.
    pub fn sign(&self, message: &[u8]) -> Result<String> {
        let mut signature = vec![0; self.0.public_modulus_len()];
        self.0
            .sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature)
            .map_err(|_| Error::new(crate::ErrorKind::Config, "the private key cannot sign"))?;
        Ok(STANDARD.encode(signature))
    }

    /// Whether `key` is this key's own public half.
    pub fn pairs_with(&self, key: &PublicKey) -> bool {
        self.0.public_key().as_ref() == &*key.0
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrivateKey").finish_non_exhaustive()
    }
}

/// An RSA public key of at least 2048 bits. `Debug` hides it.
#[derive(Clone, PartialEq, Eq)]
pub struct PublicKey(Arc<[u8]>);

impl PublicKey {
    /// Reads the value of `setting`: a key, or a certificate that holds one. Of several, the first
    /// counts.
    ///
    /// # Errors
    /// `Config`, naming `setting`, when it is something else, such as a private key, or is damaged
    /// or too short.
    pub fn parse(setting: &str, pasted: &str) -> Result<Self> {
        let der = &pasted::blocks(setting, pasted)?[0];
        match pasted::content(der) {
            Content::PublicKey => Self::from_der(setting, der),
            Content::Certificate => Certificate::parse(setting, pasted)?.public_key(setting),
            found => Err(pasted::mistaken(setting, found, "a public key")),
        }
    }

    pub(super) fn from_der(setting: &str, der: &[u8]) -> Result<Self> {
        let key = rsa::PublicKey::from_der(der)
            .map_err(|_| Error::config(setting, "is not an RSA key, or is damaged"))?;
        let members = pasted::members(key.as_ref()).unwrap_or_default();
        let modulus = members.first().and_then(|modulus| UintRef::from_der(modulus).ok());
        if modulus.is_none_or(|modulus| modulus.as_bytes().len() < 256) {
            return Err(Error::config(setting, TOO_SHORT));
        }
        Ok(Self(key.as_ref().into()))
    }

    /// Whether `signature`, in standard base64, is this key's signature of `message`.
    #[must_use]
    pub fn verifies(&self, message: &[u8], signature: &str) -> bool {
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, &self.0);
        STANDARD.decode(signature).is_ok_and(|signature| key.verify(message, &signature).is_ok())
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PublicKey").finish_non_exhaustive()
    }
}

impl Certificate {
    /// The subject's key.
    ///
    /// # Errors
    /// `Config`, naming `setting`, when it is not an RSA key or is too short.
    pub fn public_key(&self, setting: &str) -> Result<PublicKey> {
        PublicKey::from_der(setting, &self.key)
    }
}
