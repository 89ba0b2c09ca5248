use payloom_core::{Result, Secret, Secrets, sign::Signer};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{Aeris, KIND};

/// The settings of an [`Aeris`] sink, read by serde or built in code.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    base_url: String,
    api_key: Secret,
    secret: Secrets,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

impl Settings {
    /// The settings that every report needs. Aeris calls them `s2s_endpoint_base`, `api_key` and
    /// `hmac_secret`. The key decides whether reports go to Aeris's sandbox or count for real.
    pub fn new(
        base_url: impl Into<String>,
        api_key: impl Into<Secret>,
        secret: impl Into<Secrets>,
    ) -> Self {
        Self {
            base_url: base_url.into(),
            api_key: api_key.into(),
            secret: secret.into(),
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Sets time limits, a proxy, a client or a clock.
    pub fn with_http(mut self, options: HttpOptions) -> Self {
        self.http = options.with_defaults(self.http);
        self
    }

    /// Checks the settings and makes the sink. It connects to nothing.
    ///
    /// # Errors
    /// `Config`, naming the setting.
    pub fn build(self) -> Result<Aeris> {
        self.api_key.expose("api_key")?;
        let signer = Signer::new("secret", &self.secret)?;
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        let transport = Transport::new(KIND, &self.base_url, http)?.hiding(&signer);
        Ok(Aeris { transport, api_key: self.api_key, signer })
    }
}
