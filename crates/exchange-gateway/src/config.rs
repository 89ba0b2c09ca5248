use std::collections::BTreeMap;

use payloom_core::{
    Error, Result, Secrets,
    sign::{Encoding, Signer},
};
use payloom_transport::{HttpOptions, Timeout, Transport};
use serde::Deserialize;

use crate::{
    ExchangeGateway, KIND,
    wire::create::{NOT_A_CHANNEL, Routing, is_channel},
};

const DEFAULT_SYMBOL_ID: u32 = 104;

/// The settings of an [`ExchangeGateway`], read by serde or built in code.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct Settings {
    base_url: String,
    merchant_id: u64,
    secret: Secrets,
    #[serde(default)]
    channels: BTreeMap<String, String>,
    #[serde(default)]
    signature_encoding: Encoding,
    payment_symbol_id: Option<u32>,
    payout_symbol_id: Option<u32>,
    #[serde(default)]
    not_found_codes: Vec<i64>,
    timeout: Option<Timeout>,
    max_attempts: Option<u32>,
    #[serde(default)]
    http: HttpOptions,
}

impl Settings {
    /// The settings that every call needs. A create also needs a channel.
    pub fn new(base_url: impl Into<String>, merchant_id: u64, secret: impl Into<Secrets>) -> Self {
        Self {
            base_url: base_url.into(),
            merchant_id,
            secret: secret.into(),
            channels: BTreeMap::new(),
            signature_encoding: Encoding::Hex,
            payment_symbol_id: None,
            payout_symbol_id: None,
            not_found_codes: Vec::new(),
            timeout: None,
            max_attempts: None,
            http: HttpOptions::new(),
        }
    }

    /// Sends orders whose method is `method`, such as `alipay` or `bank`, through the channel
    /// that the gateway calls `finance_no`.
    pub fn with_channel(
        mut self,
        method: impl Into<String>,
        finance_no: impl Into<String>,
    ) -> Self {
        self.channels.insert(method.into(), finance_no.into());
        self
    }

    /// Sets how signatures are written. The default, lower-case hex, is inferred.
    pub fn with_signature_encoding(mut self, encoding: Encoding) -> Self {
        self.signature_encoding = encoding;
        self
    }

    /// Sets `symbolid` for payments. The default is 104; newer servers want 102.
    pub fn with_payment_symbol_id(mut self, id: u32) -> Self {
        self.payment_symbol_id = Some(id);
        self
    }

    /// Sets `symbolid` for payouts. The default is 104.
    pub fn with_payout_symbol_id(mut self, id: u32) -> Self {
        self.payout_symbol_id = Some(id);
        self
    }

    /// Sets the codes that, besides 404, mean that a query found no order. Once there is one, any
    /// other refusal of the query before a payout stops that payout. `payloom check` finds the code.
    pub fn with_not_found_codes(mut self, codes: impl IntoIterator<Item = i64>) -> Self {
        self.not_found_codes = codes.into_iter().collect();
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
    pub fn build(self) -> Result<ExchangeGateway> {
        if let Some((method, _)) = self.channels.iter().find(|(_, id)| !is_channel(id)) {
            return Err(Error::config(&format!("channels.{method}"), NOT_A_CHANNEL));
        }
        if self.not_found_codes.contains(&200) {
            return Err(Error::config("not_found_codes", "cannot hold 200, which means success"));
        }
        let signer = Signer::new("secret", &self.secret)?.with_encoding(self.signature_encoding);
        let http = self.http.with_default_limits(self.timeout, self.max_attempts);
        Ok(ExchangeGateway {
            transport: Transport::new(KIND, &self.base_url, http)?.hiding(&signer),
            signer,
            merchant_id: self.merchant_id.to_string(),
            routing: Routing {
                channels: self.channels,
                payment_symbol_id: self.payment_symbol_id.unwrap_or(DEFAULT_SYMBOL_ID),
                payout_symbol_id: self.payout_symbol_id.unwrap_or(DEFAULT_SYMBOL_ID),
            },
            not_found_codes: self.not_found_codes,
        })
    }
}
