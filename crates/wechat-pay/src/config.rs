use std::{collections::BTreeMap, fmt, sync::Arc};

use payloom_core::{
    Error, Result, Secret,
    rsa::{Certificate, PrivateKey, PublicKey},
};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{
    KIND, WechatPay,
    sign::{Cipher, Keys, Merchant, PUBLIC_KEY_PREFIX},
    wire::create::{Method, Shop},
};

const BASE_URL: &str = "https://api.mch.weixin.qq.com";

/// The settings of a [`WechatPay`], read by serde or built in code.
///
/// In code, add [`with_private_key`](Self::with_private_key),
/// [`with_api_v3_key`](Self::with_api_v3_key), and WeChat Pay's own key by
/// [`with_public_key`](Self::with_public_key) or [`with_platform_cert`](Self::with_platform_cert).
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    mchid: String,
    appid: String,
    #[serde(default)]
    appids: BTreeMap<String, String>,
    notify_url: String,
    private_key: Secret,
    serial_no: String,
    api_v3_key: Secret,
    public_key: Option<String>,
    public_key_id: Option<String>,
    #[serde(default)]
    platform_certs: Vec<String>,
    base_url: Option<String>,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

impl Settings {
    /// With the merchant's number, an application bound to it, and the address for notifications.
    pub fn new(
        mchid: impl Into<String>,
        appid: impl Into<String>,
        notify_url: impl Into<String>,
    ) -> Self {
        Self {
            mchid: mchid.into(),
            appid: appid.into(),
            appids: BTreeMap::new(),
            notify_url: notify_url.into(),
            private_key: "".into(),
            serial_no: String::new(),
            api_v3_key: "".into(),
            public_key: None,
            public_key_id: None,
            platform_certs: Vec::new(),
            base_url: None,
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Sets the merchant's key, and the serial number of its certificate in hex.
    pub fn with_private_key(
        mut self,
        serial_no: impl Into<String>,
        key: impl Into<Secret>,
    ) -> Self {
        (self.serial_no, self.private_key) = (serial_no.into(), key.into());
        self
    }

    /// Sets the 32 characters that notifications are encrypted with.
    pub fn with_api_v3_key(mut self, key: impl Into<Secret>) -> Self {
        self.api_v3_key = key.into();
        self
    }

    /// Sets WeChat Pay's public key, and its id, `PUB_KEY_ID_…`.
    pub fn with_public_key(mut self, id: impl Into<String>, key: impl Into<String>) -> Self {
        (self.public_key_id, self.public_key) = (Some(id.into()), Some(key.into()));
        self
    }

    /// Adds one of WeChat Pay's platform certificates.
    pub fn with_platform_cert(mut self, certificate: impl Into<String>) -> Self {
        self.platform_certs.push(certificate.into());
        self
    }

    /// Takes payments by `method` through an application of their own.
    pub fn with_appid_for(mut self, method: impl Into<String>, appid: impl Into<String>) -> Self {
        self.appids.insert(method.into(), appid.into());
        self
    }

    /// Sends the calls somewhere else than WeChat Pay, such as to the sandbox. Leave out `/v3`.
    pub fn with_base_url(mut self, url: impl Into<String>) -> Self {
        self.base_url = Some(url.into());
        self
    }

    /// Sets time limits, a proxy, a client or a clock.
    pub fn with_http(mut self, options: HttpOptions) -> Self {
        self.http = options.with_defaults(self.http);
        self
    }

    /// Checks the settings and makes the provider. It connects to nothing.
    ///
    /// # Errors
    /// `Config`, naming the setting.
    pub fn build(self) -> Result<WechatPay> {
        let has_key = self.public_key.is_some() || !self.platform_certs.is_empty();
        let provider = self.assemble()?;
        let fault = "or `platform_certs` is needed, to verify what WeChat Pay sends";
        if has_key { Ok(provider) } else { Err(Error::config("public_key", fault)) }
    }

    /// Asks WeChat Pay for its platform certificates, each as PEM. The settings need none yet: only
    /// WeChat Pay can encrypt them with `api_v3_key`. Safe to repeat.
    ///
    /// # Errors
    /// `Config` for a wrong setting, and `NotFound` when this merchant must use a public key instead.
    pub async fn download_platform_certs(self) -> Result<Vec<String>> {
        self.assemble()?.platform_certs().await
    }

    fn assemble(self) -> Result<WechatPay> {
        let (merchant, shop) = (self.merchant()?, self.shop()?);
        let (keys, cipher) = (self.keys(&merchant)?, Cipher::new(&self.api_v3_key)?);
        let base_url = self.base_url.as_deref().unwrap_or(BASE_URL);
        if base_url.trim_end_matches('/').ends_with("/v3") {
            return Err(Error::config("base_url", "must be given without `/v3`"));
        }
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        let transport = Transport::new(KIND, base_url, http)?;
        let (merchant, shop) = (Arc::new(merchant), Arc::new(shop));
        Ok(WechatPay { transport, merchant, shop, keys: Arc::new(keys), cipher: Arc::new(cipher) })
    }

    fn merchant(&self) -> Result<Merchant> {
        require("mchid", &self.mchid, u8::is_ascii_digit, "must be the merchant's number")?;
        let key = PrivateKey::parse("private_key", &self.private_key)?;
        let fault = "must be the serial number of the merchant's certificate, in hex";
        require("serial_no", &self.serial_no, u8::is_ascii_hexdigit, fault)?;
        Ok(Merchant { mchid: self.mchid.clone(), serial_no: self.serial_no.to_uppercase(), key })
    }

    fn shop(&self) -> Result<Shop> {
        let fault = "must be letters and digits, as in wx0123456789abcdef";
        require("appid", &self.appid, u8::is_ascii_alphanumeric, fault)?;
        for (method, appid) in &self.appids {
            Method::named(method).map_err(|fault| Error::config("appids", fault))?;
            require(&format!("appids.{method}"), appid, u8::is_ascii_alphanumeric, fault)?;
        }
        let (scheme, rest) = self.notify_url.split_once("://").unwrap_or_default();
        // Only a stand-in calls back over plain HTTP.
        let is_secure = scheme == "https" || (scheme == "http" && self.base_url.is_some());
        if !is_secure || !rest.trim_end_matches('/').contains('/') || rest.contains(['?', '#']) {
            let fault = "must be an https:// address with a path and no query";
            return Err(Error::config("notify_url", fault));
        }
        Ok(Shop {
            mchid: self.mchid.clone(),
            appid: self.appid.clone(),
            appids: self.appids.clone(),
            notify_url: self.notify_url.clone(),
        })
    }

    fn keys(&self, merchant: &Merchant) -> Result<Keys> {
        let mut keys = Keys::default();
        match (&self.public_key_id, &self.public_key) {
            (Some(id), Some(key)) => {
                let fault = format!("must be {PUBLIC_KEY_PREFIX} and the key's number");
                let number = id.strip_prefix(PUBLIC_KEY_PREFIX).unwrap_or_default();
                require("public_key_id", number, u8::is_ascii_alphanumeric, &fault)?;
                let key = PublicKey::parse("public_key", key)?;
                if merchant.key.pairs_with(&key) {
                    let fault = "is the merchant's own, where WeChat Pay's pub_key.pem belongs";
                    return Err(Error::config("public_key", fault));
                }
                keys.public_key = Some((id.clone(), key));
            }
            (Some(_), None) => return Err(Error::config("public_key", "is needed with its id")),
            (None, Some(_)) => {
                return Err(Error::config("public_key_id", "is needed with its key"));
            }
            (None, None) => {}
        }
        for pasted in &self.platform_certs {
            for certificate in Certificate::parse_all("platform_certs", pasted)? {
                if merchant.key.pairs_with(&certificate.public_key("platform_certs")?) {
                    let fault = "holds the merchant's own certificate, where WeChat Pay's belong";
                    return Err(Error::config("platform_certs", fault));
                }
                keys.add(&certificate)?;
            }
        }
        if keys.named(&merchant.serial_no).is_some() {
            let fault =
                "is a platform certificate's: give that of the merchant's apiclient_cert.pem";
            return Err(Error::config("serial_no", fault));
        }
        Ok(keys)
    }
}

fn require(setting: &str, text: &str, allowed: fn(&u8) -> bool, fault: &str) -> Result<()> {
    let is_valid = !text.is_empty() && text.as_bytes().iter().all(allowed);
    if is_valid { Ok(()) } else { Err(Error::config(setting, fault)) }
}

/// Leaves out the public keys too, since a private one may have been pasted in their place.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("Settings");
        debug.field("mchid", &self.mchid).field("appid", &self.appid).finish_non_exhaustive()
    }
}
