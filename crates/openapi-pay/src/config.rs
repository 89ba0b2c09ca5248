use payloom_core::{Error, Result, Secret, Secrets};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{
    KIND, OpenApiPay,
    sign::Credentials,
    wire::{
        checks::{country, web_url},
        create::Defaults,
    },
};

/// The settings of an [`OpenApiPay`], read by serde or built in code.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    base_url: String,
    merchant_no: String,
    api_key: Secret,
    pay_secret: Option<Secrets>,
    payout_secret: Option<Secrets>,
    notify_url: Option<String>,
    country: Option<String>,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

impl Settings {
    /// The settings that every call needs. `base_url` includes `/api/open/v1`. Add at least one
    /// of the two secrets.
    pub fn new(
        base_url: impl Into<String>,
        merchant_no: impl Into<String>,
        api_key: impl Into<Secret>,
    ) -> Self {
        Self {
            base_url: base_url.into(),
            merchant_no: merchant_no.into(),
            api_key: api_key.into(),
            pay_secret: None,
            payout_secret: None,
            notify_url: None,
            country: None,
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Sets the secret for payments, balances, methods and countries.
    pub fn with_pay_secret(mut self, secret: impl Into<Secrets>) -> Self {
        self.pay_secret = Some(secret.into());
        self
    }

    /// Sets the secret for payouts, banks, proofs and receipts.
    pub fn with_payout_secret(mut self, secret: impl Into<Secrets>) -> Self {
        self.payout_secret = Some(secret.into());
        self
    }

    /// Sets where callbacks go. A create needs it, from here or from its
    /// [`Overrides`](crate::Overrides).
    pub fn with_notify_url(mut self, url: impl Into<String>) -> Self {
        self.notify_url = Some(url.into());
        self
    }

    /// Sets the two-letter country, which the gateway needs for currencies other than tokens.
    pub fn with_country(mut self, country: impl Into<String>) -> Self {
        self.country = Some(country.into());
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
    pub fn build(self) -> Result<OpenApiPay> {
        let credentials = Credentials::new(
            self.merchant_no,
            &self.api_key,
            self.pay_secret.as_ref(),
            self.payout_secret.as_ref(),
        )?;
        if let Some(url) = &self.notify_url {
            web_url(url).map_err(|fault| Error::config("notify_url", fault))?;
        }
        let country = self.country.as_deref().map(country).transpose();
        let country = country.map_err(|fault| Error::config("country", fault))?;
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        let transport = Transport::new(KIND, &self.base_url, http)?;
        let transport = credentials.signers().fold(transport, Transport::hiding);
        Ok(OpenApiPay {
            transport,
            credentials,
            defaults: Defaults { notify_url: self.notify_url, country },
            server_version: Default::default(),
        })
    }
}
