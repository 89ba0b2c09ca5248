//! WeChat Pay's side of the signatures and the cipher, which shares no code with `src`, and a way
//! to the sandbox.

use std::sync::{Arc, LazyLock};

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey},
    encoding::AsDer,
    rand::SystemRandom,
    rsa::KeySize,
    signature::{
        KeyPair, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256, RsaKeyPair, UnparsedPublicKey,
    },
};
use base64::{Engine, engine::general_purpose::STANDARD};
use payloom::{Config, Money, PaymentProvider, PaymentRequest, sandbox::Sandbox};
use payloom_wechat_pay::Settings;
use serde_json::{Value, json};

pub(crate) const MCHID: &str = "1230000109";
pub(crate) const APPID: &str = "wxd678efh567hg6787";
pub(crate) const SERIAL: &str = "1DDE55AD98ED71D6EDD4A4A16996DE7B47773A8C";
pub(crate) const KEY_ID: &str = "PUB_KEY_ID_0112300001092026";
pub(crate) const API_V3_KEY: &str = "k7Qw2Zr9Lx4Vb8Nc1Md6Pf3Hg5Js0TyU";
pub(crate) const NOTIFY_URL: &str = "https://shop.example/callbacks/wechat";

pub(crate) static MERCHANT: LazyLock<Key> = LazyLock::new(Key::generate);
pub(crate) static WECHAT: LazyLock<Key> = LazyLock::new(Key::generate);

pub(crate) struct Key(RsaKeyPair);

impl Key {
    fn generate() -> Self {
        Self(RsaKeyPair::generate(KeySize::Rsa2048).unwrap())
    }

    pub(crate) fn private(&self) -> String {
        STANDARD.encode(self.0.as_der().unwrap().as_ref())
    }

    pub(crate) fn public(&self) -> String {
        STANDARD.encode(self.0.public_key().as_der().unwrap().as_ref())
    }

    pub(crate) fn sign(&self, text: &str) -> String {
        let mut bytes = [0; 256];
        self.0.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), text.as_bytes(), &mut bytes).unwrap();
        STANDARD.encode(bytes)
    }

    pub(crate) fn verifies(&self, text: &str, signature: &str) -> bool {
        let key = UnparsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, self.0.public_key());
        key.verify(text.as_bytes(), &STANDARD.decode(signature).unwrap()).is_ok()
    }

    /// The headers of a reply or a notification.
    pub(crate) fn headers(&self, time: i64, body: &str) -> [(&'static str, String); 4] {
        let nonce = "c5ac7061fccab6bf3e254dcf98995b8c";
        [
            ("Wechatpay-Signature", self.sign(&format!("{time}\n{nonce}\n{body}\n"))),
            ("Wechatpay-Serial", KEY_ID.to_owned()),
            ("Wechatpay-Timestamp", time.to_string()),
            ("Wechatpay-Nonce", nonce.to_owned()),
        ]
    }
}

pub(crate) fn settings() -> Settings {
    Settings::new(MCHID, APPID, NOTIFY_URL)
        .with_private_key(SERIAL, MERCHANT.private())
        .with_public_key(KEY_ID, WECHAT.public())
        .with_api_v3_key(API_V3_KEY)
}

pub(crate) fn notification(event_type: &str, resource: &Value) -> Value {
    let (nonce, mut bytes) = ("fdasflkja484", resource.to_string().into_bytes());
    let key = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, API_V3_KEY.as_bytes()).unwrap());
    let once = Nonce::try_assume_unique_for_key(nonce.as_bytes()).unwrap();
    key.seal_in_place_append_tag(once, Aad::empty(), &mut bytes).unwrap();
    let resource = json!({ "algorithm": "AEAD_AES_256_GCM", "nonce": nonce, "ciphertext": STANDARD.encode(bytes) });
    json!({ "id": "EV-2018022511223320873", "event_type": event_type, "resource": resource })
}

pub(crate) fn yuan(amount: &str) -> Money {
    Money::parse(amount, "CNY").unwrap()
}

pub(crate) fn request(id: &str, amount: &str, method: &str) -> PaymentRequest {
    PaymentRequest::new(id, yuan(amount), method).unwrap()
}

/// What the sandbox writes for its stand-in. Notifications go to the sandbox itself, which has no
/// page for them.
pub(crate) fn config(sandbox: &Sandbox) -> String {
    sandbox.config_for(sandbox.url(), &[("wechat", "wechat-pay")]).unwrap()
}

/// The same, with the value of each of these keys replaced.
pub(crate) fn config_with(sandbox: &Sandbox, changes: &[(&str, &str)]) -> String {
    let mut lines: Vec<_> = config(sandbox).lines().map(str::to_owned).collect();
    lines.retain(|line| !changes.iter().any(|(key, _)| line.starts_with(&format!("{key} ="))));
    lines.extend(changes.iter().map(|(key, value)| format!("{key} = {value:?}")));
    lines.join("\n")
}

pub(crate) fn provider(config: &str) -> Arc<dyn PaymentProvider> {
    Config::from_toml(config).unwrap().build().unwrap().provider("wechat").unwrap()
}

pub(crate) async fn start() -> (Sandbox, Arc<dyn PaymentProvider>) {
    let sandbox = Sandbox::start().await.unwrap();
    let wechat = provider(&config(&sandbox));
    (sandbox, wechat)
}
