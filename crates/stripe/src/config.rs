use payloom_core::{Error, Result, Secret, Secrets, sign::Signer};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{KIND, Stripe};

const BASE_URL: &str = "https://api.stripe.com";
const LONGEST_SHOP: usize = 40;

/// The settings of a [`Stripe`], read by serde or built in code.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    api_key: Secret,
    webhook_secret: Option<Secrets>,
    return_url: Option<String>,
    shop: Option<String>,
    base_url: Option<String>,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

impl Settings {
    /// With a secret or restricted key, which decides between test and live mode.
    pub fn new(api_key: impl Into<Secret>) -> Self {
        Self {
            api_key: api_key.into(),
            webhook_secret: None,
            return_url: None,
            shop: None,
            base_url: None,
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Sets the endpoint's signing secret, or several during a rotation. Without one, every webhook
    /// is refused.
    pub fn with_webhook_secret(mut self, secret: impl Into<Secrets>) -> Self {
        self.webhook_secret = Some(secret.into());
        self
    }

    /// Sets where Checkout sends the payer afterwards, unless a request says otherwise.
    pub fn with_return_url(mut self, url: impl Into<String>) -> Self {
        self.return_url = Some(url.into());
        self
    }

    /// Names this shop among others on the same Stripe account, so that they can use the same
    /// order ids. It sees only payments that were made under this name, so never change it.
    pub fn with_shop(mut self, name: impl Into<String>) -> Self {
        self.shop = Some(name.into());
        self
    }

    /// Sends the calls somewhere else than Stripe, such as to the sandbox. Leave out `/v1`.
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
    pub fn build(self) -> Result<Stripe> {
        let live = is_live(self.api_key.expose("api_key")?)?;
        let shop = self.shop.unwrap_or_else(|| "default".to_owned());
        let is_plain =
            shop.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if !is_plain || !(1..=LONGEST_SHOP).contains(&shop.len()) {
            let fault = format!("must be 1 to {LONGEST_SHOP} ASCII letters, digits, `-` and `_`");
            return Err(Error::config("shop", fault));
        }
        if self.return_url.as_ref().is_some_and(|url| !url.contains("://")) {
            return Err(Error::config(
                "return_url",
                "must be a whole URL, as in https://shop.example",
            ));
        }
        let base_url = self.base_url.as_deref().unwrap_or(BASE_URL);
        if base_url.trim_end_matches('/').ends_with("/v1") {
            return Err(Error::config("base_url", "must be given without `/v1`"));
        }
        let signer =
            self.webhook_secret.map(|it| Signer::new("webhook_secret", &it)).transpose()?;
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        let transport =
            signer.iter().fold(Transport::new(KIND, base_url, http)?, Transport::hiding);
        Ok(Stripe {
            transport,
            api_key: self.api_key,
            live,
            signer,
            shop,
            return_url: self.return_url,
        })
    }
}

fn is_live(key: &str) -> Result<bool> {
    let mut parts = key.split('_');
    let fault = match (parts.next(), parts.next()) {
        (Some("sk" | "rk"), Some("live")) => return Ok(true),
        (Some("sk" | "rk"), Some("test")) => return Ok(false),
        (Some("pk"), _) => "is a publishable key, which is for browsers: give the secret key",
        (Some("whsec"), _) => "is a webhook's signing secret, which belongs in `webhook_secret`",
        _ => "must begin with sk_test_, sk_live_, rk_test_ or rk_live_",
    };
    Err(Error::config("api_key", fault))
}
