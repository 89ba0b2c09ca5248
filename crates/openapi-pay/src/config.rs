use payloom_core::{Error, Result, Secret, Secrets};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::{Deserialize, Serialize};

use crate::{KIND, OpenApiPay, sign::Credentials};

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

    /// Sets where callbacks go. A create needs it, from here or from its [`Overrides`].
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
            notify_url: self.notify_url,
            country,
            server_version: Default::default(),
        })
    }
}

/// What one payment or payout does differently from the [`Settings`].
///
/// ```
/// use payloom_core::{Money, PaymentRequest};
/// use payloom_openapi_pay::Overrides;
///
/// let request = PaymentRequest::new("A-1001", Money::parse("25", "USDT")?, "trc20")?
///     .with_overrides(Overrides::new().without_country().with_remark("top-up"));
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
#[must_use]
pub struct Overrides {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) notify_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) country: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) remark: Option<String>,
}

impl Overrides {
    /// No difference yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sends this order's callbacks to `url`.
    pub fn with_notify_url(mut self, url: impl Into<String>) -> Self {
        self.notify_url = Some(url.into());
        self
    }

    /// Routes this order through another country.
    pub fn with_country(mut self, country: impl Into<String>) -> Self {
        self.country = Some(Some(country.into()));
        self
    }

    /// Sends no country, as for a token such as USDT.
    pub fn without_country(mut self) -> Self {
        self.country = Some(None);
        self
    }

    /// Adds the merchant's own note to the order.
    pub fn with_remark(mut self, remark: impl Into<String>) -> Self {
        self.remark = Some(remark.into());
        self
    }
}

impl payloom_core::Overrides for Overrides {
    const KIND: &'static str = KIND;
}

/// Leaves out the remark, which may hold personal details.
impl std::fmt::Debug for Overrides {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Overrides")
            .field("notify_url", &self.notify_url)
            .field("country", &self.country)
            .finish_non_exhaustive()
    }
}

pub(crate) fn web_url(text: &str) -> Result<&str, &'static str> {
    // The parser forgives white space, which the gateway would be sent as it is.
    let url = url::Url::parse(text).ok().filter(|_| !text.contains(char::is_whitespace));
    match url.as_ref().map(url::Url::scheme) {
        Some("http" | "https") => Ok(text),
        _ => Err("must be a whole http:// or https:// URL"),
    }
}

pub(crate) fn country(code: &str) -> Result<String, &'static str> {
    if code.len() == 2 && code.bytes().all(|b| b.is_ascii_alphabetic()) {
        Ok(code.to_ascii_uppercase())
    } else {
        Err("must be a two-letter ISO code, such as PH")
    }
}
