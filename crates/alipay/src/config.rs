use std::{collections::BTreeMap, fmt, sync::Arc};

use jiff::SignedDuration;
use payloom_core::{Error, Result, Secret, rsa::PrivateKey};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{Alipay, KIND, shop::Shop, sign::Keys, wire::payment::Kind};

const BASE_URL: &str = "https://openapi.alipay.com/gateway.do";
const MODES: &str =
    "give either `alipay_public_key`, or `app_cert`, `alipay_cert` and `alipay_root_cert`";

/// The settings of an [`Alipay`], read by serde or built in code.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    app_id: String,
    private_key: Secret,
    alipay_public_key: Option<String>,
    app_cert: Option<String>,
    alipay_cert: Option<Certificates>,
    alipay_root_cert: Option<String>,
    seller_id: Option<String>,
    notify_url: Option<String>,
    return_url: Option<String>,
    default_method: Option<String>,
    qr_product_code: Option<String>,
    expiry_minutes: Option<u32>,
    transfer_scene: Option<String>,
    #[serde(default)]
    transfer_scene_info: BTreeMap<String, String>,
    base_url: Option<String>,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "must be a certificate, or a list of them")]
enum Certificates {
    One(String),
    Several(Vec<String>),
}

impl Settings {
    /// With the application's id and its RSA key. Add either
    /// [Alipay's key](Self::with_alipay_public_key) or [certificates](Self::with_certificates).
    pub fn new(app_id: impl Into<String>, private_key: impl Into<Secret>) -> Self {
        Self {
            app_id: app_id.into(),
            private_key: private_key.into(),
            alipay_public_key: None,
            app_cert: None,
            alipay_cert: None,
            alipay_root_cert: None,
            seller_id: None,
            notify_url: None,
            return_url: None,
            default_method: None,
            qr_product_code: None,
            expiry_minutes: None,
            transfer_scene: None,
            transfer_scene_info: BTreeMap::new(),
            base_url: None,
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Chooses public-key mode. This is Alipay's key, not the application's own.
    pub fn with_alipay_public_key(mut self, key: impl Into<String>) -> Self {
        self.alipay_public_key = Some(key.into());
        self
    }

    /// Chooses certificate mode, which payouts need. Each is the content of a PEM file. Give
    /// several of Alipay's own while it changes to a new one.
    pub fn with_certificates(
        mut self,
        app_cert: impl Into<String>,
        alipay_certs: impl IntoIterator<Item = impl Into<String>>,
        alipay_root_cert: impl Into<String>,
    ) -> Self {
        let alipay_certs = alipay_certs.into_iter().map(Into::into).collect();
        self.app_cert = Some(app_cert.into());
        self.alipay_cert = Some(Certificates::Several(alipay_certs));
        self.alipay_root_cert = Some(alipay_root_cert.into());
        self
    }

    /// Refuses notifications of payments to any other Alipay account than this one.
    pub fn with_seller_id(mut self, id: impl Into<String>) -> Self {
        self.seller_id = Some(id.into());
        self
    }

    /// Sets where Alipay sends notifications. Without it, only queries tell of a payment.
    pub fn with_notify_url(mut self, url: impl Into<String>) -> Self {
        self.notify_url = Some(url.into());
        self
    }

    /// Sets where a browser goes after paying, unless a request says otherwise.
    pub fn with_return_url(mut self, url: impl Into<String>) -> Self {
        self.return_url = Some(url.into());
        self
    }

    /// Sets the method of a payment that leaves the choice open. The default is `web`.
    pub fn with_default_method(mut self, method: impl Into<String>) -> Self {
        self.default_method = Some(method.into());
        self
    }

    /// Sets the product of QR payments in your contract. The default is `FACE_TO_FACE_PAYMENT`.
    pub fn with_qr_product_code(mut self, code: impl Into<String>) -> Self {
        self.qr_product_code = Some(code.into());
        self
    }

    /// Sets how long a payment can be paid. The default is 30, and a QR code lasts at most 120.
    pub fn with_expiry_minutes(mut self, minutes: u32) -> Self {
        self.expiry_minutes = Some(minutes);
        self
    }

    /// Sets what payouts are for, where your account must say so: the scene's name, and each
    /// `info_type` with its content.
    pub fn with_transfer_scene(
        mut self,
        name: impl Into<String>,
        info: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        self.transfer_scene = Some(name.into());
        self.transfer_scene_info = info.into_iter().map(|(k, v)| (k.into(), v.into())).collect();
        self
    }

    /// Sends the calls to another gateway, such as a sandbox. Include `/gateway.do`.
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
    pub fn build(self) -> Result<Alipay> {
        self.check()?;
        let keys = Arc::new(self.keys()?);
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        let transport = Transport::new(KIND, self.base_url.as_deref().unwrap_or(BASE_URL), http)?;
        let shop = Arc::new(Shop {
            app_id: self.app_id,
            seller_id: self.seller_id,
            notify_url: self.notify_url,
            return_url: self.return_url,
            default_method: self.default_method.unwrap_or_else(|| "web".into()),
            qr_product_code: self.qr_product_code.unwrap_or_else(|| "FACE_TO_FACE_PAYMENT".into()),
            expiry: SignedDuration::from_mins(self.expiry_minutes.unwrap_or(30).into()),
            transfer_scene: self.transfer_scene,
            transfer_scene_info: self.transfer_scene_info,
        });
        Ok(Alipay { transport, keys, shop })
    }

    fn check(&self) -> Result<()> {
        let is_account = |id: &String| crate::wire::is_account(id);
        let is_url = |url: &String| url.starts_with("https://") || url.starts_with("http://");
        let is_id = !self.app_id.is_empty() && self.app_id.bytes().all(|b| b.is_ascii_digit());
        let whole_url = "must be a whole URL, as in https://shop.example/path";
        let rules = [
            ("app_id", is_id, "must be digits alone"),
            ("app_id", !is_account(&self.app_id), "is an account, which belongs in `seller_id`"),
            ("seller_id", self.seller_id.iter().all(is_account), "must be 16 digits from 2088"),
            ("notify_url", self.notify_url.iter().all(is_url), whole_url),
            ("return_url", self.return_url.iter().all(is_url), whole_url),
            (
                "default_method",
                self.default_method.iter().all(|method| Kind::named(method).is_some()),
                "must be qr, web, h5 or app",
            ),
            (
                "expiry_minutes",
                self.expiry_minutes.is_none_or(|minutes| (2..=21_600).contains(&minutes)),
                "must be from 2 to 21600, which is 15 days",
            ),
            (
                "transfer_scene",
                self.transfer_scene.is_some() || self.transfer_scene_info.is_empty(),
                "is needed with `transfer_scene_info`",
            ),
        ];
        let broken = rules.into_iter().find(|(_, holds, _)| !holds);
        broken.map_or(Ok(()), |(setting, _, fault)| Err(Error::config(setting, fault)))
    }

    fn keys(&self) -> Result<Keys> {
        let private = PrivateKey::parse("private_key", &self.private_key)?;
        let alipay = match &self.alipay_cert {
            Some(Certificates::One(one)) => std::slice::from_ref(one),
            Some(Certificates::Several(several)) => several,
            None => &[],
        };
        let (setting, fault) =
            match (&self.alipay_public_key, &self.app_cert, alipay, &self.alipay_root_cert) {
                (Some(key), None, [], None) => return Keys::with_public_key(private, key),
                (None, Some(app), [_, ..], Some(root)) => {
                    return Keys::with_certificates(private, app, alipay, root);
                }
                (Some(_), ..) => ("alipay_public_key", "is set beside a certificate"),
                (None, None, [], None) => ("alipay_public_key", "is missing"),
                (None, None, ..) => ("app_cert", "is missing"),
                (None, _, [], _) => ("alipay_cert", "is missing"),
                (None, _, _, None) => ("alipay_root_cert", "is missing"),
            };
        Err(Error::config(setting, format!("{fault}: {MODES}")))
    }
}

/// A private key may have been pasted into any of the settings for keys.
impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings").field("base_url", &self.base_url).finish_non_exhaustive()
    }
}
