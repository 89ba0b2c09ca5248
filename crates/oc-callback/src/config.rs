use payloom_core::{Error, Result, Secrets, sign::Signer};
use serde::Deserialize;

use crate::{OcCallback, Scheme};

/// The settings of an [`OcCallback`], read by serde or built in code.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    merchant_uid: String,
    secret: Secrets,
    tenant: Option<String>,
    #[serde(default)]
    scheme: Scheme,
    #[serde(default)]
    final_amount_is_net: bool,
}

impl Settings {
    /// The settings that every callback needs.
    pub fn new(merchant_uid: impl Into<String>, secret: impl Into<Secrets>) -> Self {
        Self {
            merchant_uid: merchant_uid.into(),
            secret: secret.into(),
            tenant: None,
            scheme: Scheme::default(),
            final_amount_is_net: false,
        }
    }

    /// Refuses callbacks for any other tenant.
    pub fn with_tenant(mut self, tenant: impl Into<String>) -> Self {
        self.tenant = Some(tenant.into());
        self
    }

    /// Sets what the signature covers.
    pub fn with_scheme(mut self, scheme: Scheme) -> Self {
        self.scheme = scheme;
        self
    }

    /// Reads `final_amount` as the amount after fees, and not as what was paid. An underpayment
    /// then cannot be seen.
    pub fn with_final_amount_is_net(mut self, is_net: bool) -> Self {
        self.final_amount_is_net = is_net;
        self
    }

    /// Checks the settings and makes the provider.
    ///
    /// # Errors
    /// `Config`, naming the setting.
    pub fn build(self) -> Result<OcCallback> {
        for (setting, id) in
            [("merchant_uid", Some(&self.merchant_uid)), ("tenant", self.tenant.as_ref())]
        {
            if id.is_some_and(|id| id.is_empty() || id.trim() != id) {
                return Err(Error::config(setting, "is empty or has white space around it"));
            }
        }
        Ok(OcCallback {
            signer: Signer::new("secret", &self.secret)?,
            merchant_uid: self.merchant_uid,
            tenant: self.tenant,
            scheme: self.scheme,
            final_amount_is_net: self.final_amount_is_net,
        })
    }
}
