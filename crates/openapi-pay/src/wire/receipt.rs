//! Evidence that a payout was made.

use std::fmt;

use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use payloom_core::json;
use serde::{Deserialize, Deserializer, de};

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
    pub expires_in: Option<u64>,
    /// The channel's time of the query. It has no time zone, so it stays text.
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
    /// How many seconds the link lasts.
    pub expires_in: Option<u64>,
    /// The image's media type. For the inline form only.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub mime: Option<String>,
    /// The image, decoded. For the inline form only.
    #[serde(default, rename = "image_base64", deserialize_with = "decoded")]
    pub image: Option<Vec<u8>>,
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
