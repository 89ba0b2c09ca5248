//! Support tickets about an order.

use std::fmt;

use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use payloom_core::{
    Direction, Error, OrderKey, Result, Timestamp,
    json::{self, Map, Scalar, Value},
};
use serde::{Deserialize, Deserializer};

use super::checks::web_url;

/// The gateway says "5 MB", and this is the larger reading.
const IMAGE_BYTES: usize = 5 << 20;

/// A ticket to open about a payment or a payout. `Debug` hides its text and image.
#[derive(Clone)]
#[must_use]
pub struct TicketRequest {
    order_no: String,
    ticket_id: Option<String>,
    content: Option<String>,
    image: Option<Vec<u8>>,
    notify_url: Option<String>,
}

impl TicketRequest {
    /// A ticket about the order with this id, yours or the gateway's. If yours names both a
    /// payment and a payout, the gateway takes the payment.
    pub fn new(order_no: impl Into<String>) -> Self {
        let order_no = order_no.into();
        Self { order_no, ticket_id: None, content: None, image: None, notify_url: None }
    }

    /// Sets your own id for the ticket, of up to 64 characters. It makes a repeat safe.
    pub fn with_ticket_id(mut self, ticket_id: impl Into<String>) -> Self {
        self.ticket_id = Some(ticket_id.into());
        self
    }

    /// Says what is wrong, in up to 1,000 characters.
    pub fn with_content(mut self, content: impl Into<String>) -> Self {
        self.content = Some(content.into());
        self
    }

    /// Attaches the bytes of a JPEG, PNG or WebP file of up to 5 MiB.
    pub fn with_image(mut self, image: impl Into<Vec<u8>>) -> Self {
        self.image = Some(image.into());
        self
    }

    /// Sends replies to `url`, in place of the setting `notify_url`.
    pub fn with_notify_url(mut self, url: impl Into<String>) -> Self {
        self.notify_url = Some(url.into());
        self
    }

    pub(crate) fn is_repeatable(&self) -> bool {
        self.ticket_id.is_some()
    }

    pub(crate) fn order_no(&self) -> &str {
        &self.order_no
    }

    pub(crate) fn fields(&self, notify_url: Option<&str>) -> Result<Map<String, Value>> {
        let mut fields = TicketKey::Order(&self.order_no).fields()?;
        let notify_url = self.notify_url.as_deref().or(notify_url).map(web_url).transpose();
        let notify_url = notify_url.map_err(|fault| Error::invalid_request("notify_url", fault))?;
        if self.ticket_id.as_ref().is_some_and(|id| id.is_empty() || id.trim() != id) {
            let fault = "is empty or has white space around it";
            return Err(Error::invalid_request("ticket_id", fault));
        }
        for (ours, theirs, text, most) in [
            ("ticket_id", "out_ticket_no", self.ticket_id.as_deref(), 64),
            ("content", "content", self.content.as_deref(), 1000),
            ("notify_url", "notify_url", notify_url, 255),
        ] {
            let Some(text) = text.filter(|text| !text.is_empty()) else { continue };
            if text.chars().count() > most {
                let fault = format_args!("is longer than {most} characters");
                return Err(Error::invalid_request(ours, fault));
            }
            fields.insert(theirs.into(), text.into());
        }
        if let Some(image) = &self.image {
            fields.insert("image_mime".into(), media_type(image)?.into());
            fields.insert("image_base64".into(), BASE64.encode(image).into());
        }
        Ok(fields)
    }
}

fn media_type(image: &[u8]) -> Result<&'static str> {
    match image {
        _ if image.len() > IMAGE_BYTES => Err(Error::invalid_request("image", "is over 5 MiB")),
        [0xff, 0xd8, 0xff, ..] => Ok("image/jpeg"),
        [0x89, b'P', b'N', b'G', ..] => Ok("image/png"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Ok("image/webp"),
        _ => Err(Error::invalid_request("image", "is not a JPEG, PNG or WebP file")),
    }
}

/// How a query names a ticket.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TicketKey<'a> {
    /// By the gateway's id for it.
    Ticket(&'a str),
    /// As the latest ticket of the order with this id, yours or the gateway's.
    Order(&'a str),
}

impl TicketKey<'_> {
    pub(crate) fn fields(self) -> Result<Map<String, Value>> {
        let (name, id) = match self {
            Self::Ticket(id) => OrderKey::ProviderRef(id),
            Self::Order(id) => OrderKey::OrderId(id),
        }
        .field("order_no", "ticket_no")?;
        Ok(Map::from_iter([(name.into(), id.into())]))
    }
}

/// A ticket. A create gives only the ids and the direction. `Debug` hides all text.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Ticket {
    /// The gateway's id.
    #[serde(deserialize_with = "json::text")]
    pub ticket_no: String,
    /// The merchant's id.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub out_ticket_no: Option<String>,
    /// The gateway's id for the order.
    #[serde(deserialize_with = "json::text")]
    pub order_no: String,
    /// The merchant's id for the order.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub out_order_no: Option<String>,
    /// Whether the order is a payment or a payout.
    #[serde(default, rename = "order_type", deserialize_with = "order_type")]
    pub direction: Option<Direction>,
    /// Where the ticket stands.
    #[serde(default, deserialize_with = "json::optional")]
    pub status: Option<TicketStatus>,
    /// What the merchant wrote.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub content: Option<String>,
    /// Whether the merchant attached an image.
    #[serde(default, deserialize_with = "json::or_default")]
    pub has_photo: bool,
    /// When it was opened.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub created_at: Option<Timestamp>,
    /// When it was answered.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub replied_at: Option<Timestamp>,
    /// At most 100 replies.
    #[serde(default, deserialize_with = "json::or_default")]
    pub replies: Vec<TicketReply>,
    /// There are more replies, which cannot be fetched.
    #[serde(default, deserialize_with = "json::or_default")]
    pub replies_truncated: bool,
}

impl Ticket {
    /// Passes on the ticket if it is the one that `key` asked for.
    pub(crate) fn checked(self, key: TicketKey<'_>) -> Result<Self> {
        match key {
            TicketKey::Ticket(id) => {
                OrderKey::ProviderRef(id).check_reply(None, Some(&self.ticket_no))
            }
            // Without the merchant's id there is nothing to compare the merchant's with.
            TicketKey::Order(id) if id == self.order_no || self.out_order_no.is_none() => Ok(()),
            TicketKey::Order(id) => {
                OrderKey::OrderId(id).check_reply(self.out_order_no.as_deref(), None)
            }
        }
        .map(|()| self)
    }
}

/// One answer to a ticket. `Debug` hides its text.
#[derive(Clone, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct TicketReply {
    /// The gateway's id, which its callback has too.
    #[serde(deserialize_with = "json::text")]
    pub reply_id: String,
    /// The text.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub content: Option<String>,
    /// The text as it was first written.
    #[serde(default, deserialize_with = "json::optional_text")]
    pub original_content: Option<String>,
    /// Whether it came with an image.
    #[serde(default, deserialize_with = "json::or_default")]
    pub has_photo: bool,
    /// Whether it came with a file.
    #[serde(default, deserialize_with = "json::or_default")]
    pub has_attachment: bool,
    /// When it was written.
    #[serde(default, deserialize_with = "json::optional_time")]
    pub created_at: Option<Timestamp>,
}

/// Where a ticket stands.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "Scalar")]
#[non_exhaustive]
pub enum TicketStatus {
    /// Taken in.
    Open,
    /// Passed on to the channel.
    Forwarded,
    /// Answered.
    Replied,
    /// It could not be passed on.
    ForwardFailed,
    /// Finished.
    Closed,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

impl From<Scalar> for TicketStatus {
    fn from(word: Scalar) -> Self {
        match word.as_str() {
            "open" => Self::Open,
            "forwarded" => Self::Forwarded,
            "replied" => Self::Replied,
            "forward_failed" => Self::ForwardFailed,
            "closed" => Self::Closed,
            _ => Self::Unknown(word.into()),
        }
    }
}

fn order_type<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Direction>, D::Error> {
    Ok(json::optional_text(deserializer)?.as_deref().and_then(super::direction))
}

impl fmt::Debug for TicketRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TicketRequest").field("order_no", &self.order_no).finish_non_exhaustive()
    }
}

impl fmt::Debug for Ticket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket")
            .field("ticket_no", &self.ticket_no)
            .field("status", &self.status)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for TicketReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TicketReply").field("reply_id", &self.reply_id).finish_non_exhaustive()
    }
}
