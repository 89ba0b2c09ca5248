//! Evidence that a payout was made.

use std::fmt;

use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use payloom_core::json;
use serde::{Deserialize, Deserializer, de};
use url::Url;

/// The upstream channel's proof of a payout. `Debug` hides the link, which needs no password.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Proof {
    /// The gateway's id for the payout.
    #[serde(deserialize_with = "json::text")]
    pub payout_no: String,
    /// The merchant's id for the payout.
    #[serde(deserialize_with = "json::text")]
    pub out_payout_no: String,
    /// Where to fetch it. The link lapses, so store the file and not the link.
    pub proof_url: String,
    /// How many seconds the link lasts.
    #[serde(default, deserialize_with = "json::optional")]
    pub expires_in: Option<u64>,
    /// The channel's time of the query. Older servers give no time zone, so it stays text.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub queried_at: Option<String>,
}

/// A language in which a receipt can be drawn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// `en`
    English,
    /// `zh-CN`
    SimplifiedChinese,
    /// `zh-TW`
    TraditionalChinese,
}

impl Language {
    /// The gateway's tag for the language.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::English => "en",
            Self::SimplifiedChinese => "zh-CN",
            Self::TraditionalChinese => "zh-TW",
        }
    }
}

/// How a receipt is handed over.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ReceiptForm {
    /// As a link that lapses.
    Link,
    /// As the image itself, in the reply.
    Inline,
}

/// The gateway's picture of a payout's receipt. `Debug` hides the link and the image.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Receipt {
    /// The gateway's id for the payout.
    #[serde(deserialize_with = "json::text")]
    pub payout_no: String,
    /// The merchant's id for the payout.
    #[serde(deserialize_with = "json::text")]
    pub out_payout_no: String,
    /// The tag of the language used.
    pub lang: String,
    /// Where to fetch the image, made into a whole URL. For the link form only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub receipt_url: Option<String>,
    /// The same link from `base_url` on. Newer servers give it, and then `receipt_url` is made of it.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub receipt_path: Option<String>,
    /// The token in the link, which opens the receipt to anyone. From newer servers only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub receipt_token: Option<String>,
    /// How many seconds the link lasts.
    #[serde(default, deserialize_with = "json::optional")]
    pub expires_in: Option<u64>,
    /// The image's media type. For the inline form only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub mime: Option<String>,
    /// The image, decoded. For the inline form only.
    #[serde(default, rename = "image_base64", deserialize_with = "decoded")]
    pub image: Option<Vec<u8>>,
}

impl Receipt {
    /// The link under `base_url`, which keeps any prefix that a proxy adds to the path.
    pub(crate) fn link_under(&self, base_url: &str) -> Option<String> {
        let path = self.receipt_path.as_deref()?.trim_start_matches('/');
        let mut link = Url::parse(&format!("{}/{path}", base_url.trim_end_matches('/'))).ok()?;
        if let Some(token) = &self.receipt_token
            && !link.query_pairs().any(|(key, _)| key == "token")
        {
            link.query_pairs_mut().append_pair("token", token);
        }
        Some(link.into())
    }
}

fn decoded<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<u8>>, D::Error> {
    let image = json::optional_text(deserializer)?.map(|text| BASE64.decode(text));
    image.transpose().map_err(|_| de::Error::custom("`image_base64` is not base64"))
}

impl fmt::Debug for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Proof").field("out_payout_no", &self.out_payout_no).finish_non_exhaustive()
    }
}

impl fmt::Debug for Receipt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receipt")
            .field("out_payout_no", &self.out_payout_no)
            .finish_non_exhaustive()
    }
}
