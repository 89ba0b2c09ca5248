use std::{collections::BTreeMap, time::Duration};

use payloom_core::{Error, Result, Secret, Secrets, sign::WebhookSigner};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{
    KIND, PortOne,
    store::{Mode, Store, VirtualAccount},
    wire::create::pay_method,
};

const BASE_URL: &str = "https://api.portone.io";

/// PortOne asks for this much, since a gateway may take it.
const GATEWAY_TIMEOUT: Duration = Duration::from_secs(60);

/// How each value from PortOne's console begins, and the setting that takes it.
const PREFIXES: [(&str, &str); 3] =
    [("store-", "store_id"), ("channel-key-", "channel_key"), ("whsec_", "webhook_secret")];

/// The settings of a [`PortOne`], read by serde or built in code.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    mode: Mode,
    store_id: String,
    channel_key: String,
    api_secret: Secret,
    webhook_secret: Option<Secrets>,
    #[serde(default)]
    channels: BTreeMap<String, String>,
    virtual_account: Option<VirtualAccount>,
    return_url: Option<String>,
    base_url: Option<String>,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

impl Settings {
    /// With the store's id, the key of its usual channel, and a V2 API secret.
    pub fn new(
        mode: Mode,
        store_id: impl Into<String>,
        channel_key: impl Into<String>,
        api_secret: impl Into<Secret>,
    ) -> Self {
        Self {
            mode,
            store_id: store_id.into(),
            channel_key: channel_key.into(),
            api_secret: api_secret.into(),
            webhook_secret: None,
            channels: BTreeMap::new(),
            virtual_account: None,
            return_url: None,
            base_url: None,
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Sets this mode's webhook secret, or both during a rotation. Without one, every webhook is
    /// refused.
    pub fn with_webhook_secret(mut self, secret: impl Into<Secrets>) -> Self {
        self.webhook_secret = Some(secret.into());
        self
    }

    /// Sends the payments of one `method` through another channel than the usual one.
    pub fn with_channel(mut self, method: impl Into<String>, key: impl Into<String>) -> Self {
        self.channels.insert(method.into(), key.into());
        self
    }

    /// Issues each virtual account at once, at a `bank` such as `KOOKMIN`. Without this, the payer
    /// chooses a bank in the payment window.
    pub fn with_virtual_account(mut self, bank: impl Into<String>, valid_hours: u32) -> Self {
        self.virtual_account = Some(VirtualAccount { bank: bank.into(), valid_hours });
        self
    }

    /// Sets where the payment window sends the payer afterwards, unless a request says otherwise.
    /// Most phones need it.
    pub fn with_return_url(mut self, url: impl Into<String>) -> Self {
        self.return_url = Some(url.into());
        self
    }

    /// Sends the calls somewhere else than PortOne, such as to the sandbox.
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
    pub fn build(self) -> Result<PortOne> {
        self.check()?;
        let signer = self.webhook_secret.map(|it| WebhookSigner::new("webhook_secret", &it));
        let signer = signer.transpose()?;
        let transport = |http| {
            let transport =
                Transport::new(KIND, self.base_url.as_deref().unwrap_or(BASE_URL), http);
            Ok(signer.iter().map(WebhookSigner::signer).fold(transport?, Transport::hiding))
        };
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        let patient = http.clone().with_defaults(HttpOptions::new().with_timeout(GATEWAY_TIMEOUT));
        Ok(PortOne {
            transport: transport(http)?,
            patient: transport(patient)?,
            api_secret: self.api_secret,
            signer,
            store: Store {
                id: self.store_id,
                mode: self.mode,
                virtual_account: self.virtual_account,
                return_url: self.return_url,
                channel_key: self.channel_key,
                channels: self.channels,
            },
        })
    }

    fn check(&self) -> Result<()> {
        check_kind("api_secret", "api_secret", self.api_secret.expose("api_secret")?)?;
        check_kind("store_id", "store_id", &self.store_id)?;
        check_kind("channel_key", "channel_key", &self.channel_key)?;
        for (method, key) in &self.channels {
            let setting = format!("channels.{method}");
            pay_method(method).map_err(|fault| Error::config(&setting, fault))?;
            check_kind(&setting, "channel_key", key)?;
        }
        if let Some(VirtualAccount { bank, valid_hours }) = &self.virtual_account {
            if bank.is_empty() || !bank.bytes().all(|b| b.is_ascii_uppercase() || b == b'_') {
                let fault = "must be PortOne's name for a bank, such as KOOKMIN";
                return Err(Error::config("virtual_account.bank", fault));
            }
            if *valid_hours == 0 {
                return Err(Error::config("virtual_account.valid_hours", "must be at least 1"));
            }
        }
        if self.return_url.as_ref().is_some_and(|url| !url.contains("://")) {
            let fault = "must be a whole URL, as in https://shop.example";
            return Err(Error::config("return_url", fault));
        }
        Ok(())
    }
}

/// Refuses a `value` that is not of this `kind`. Ids go to the payer's browser, so a secret pasted
/// in their place must not pass.
fn check_kind(setting: &str, kind: &str, value: &str) -> Result<()> {
    let given = PREFIXES.iter().find(|(prefix, _)| value.starts_with(prefix));
    let fault = match (given, PREFIXES.iter().find(|(_, name)| *name == kind)) {
        (Some((_, name)), _) if *name != kind => format!("has a value that belongs in `{name}`"),
        (None, Some((prefix, _))) => format!("must begin with {prefix}"),
        _ if value.contains(char::is_whitespace) => "contains white space".to_owned(),
        _ => return Ok(()),
    };
    Err(Error::config(setting, fault))
}
