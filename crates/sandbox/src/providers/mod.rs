//! The four providers, and the table of how they differ.

pub(crate) mod aeris;
pub(crate) mod exchange;
mod fields;
pub(crate) mod oc;
pub(crate) mod openapi;

use std::time::Duration;

use axum::http::StatusCode;
use axum::response::Response;

use crate::amount;
use crate::error::{Error, Result};
use crate::gateway::{Call, html_error};
use crate::records::Direction;
use crate::world::World;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Provider {
    Wallets,
    Exchange,
    Oc,
    Creators,
}

impl Provider {
    pub(crate) const ALL: [Self; 4] = [Self::Wallets, Self::Exchange, Self::Oc, Self::Creators];

    pub(crate) fn parse(text: &str) -> Result<Self> {
        match text {
            "wallets" | "openapi-pay" => Ok(Self::Wallets),
            "exchange" | "exchange-gateway" => Ok(Self::Exchange),
            "oc" | "oc-callback" => Ok(Self::Oc),
            "creators" | "aeris" => Ok(Self::Creators),
            _ => Err(Error::invalid(format!(
                "the sandbox has no provider {text:?}: it has wallets, exchange, oc and creators"
            ))),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Wallets => "wallets",
            Self::Exchange => "exchange",
            Self::Oc => "oc",
            Self::Creators => "creators",
        }
    }

    /// Whether orders are made through its API, against a balance.
    pub(crate) fn takes_orders(self) -> bool {
        matches!(self, Self::Wallets | Self::Exchange)
    }

    pub(crate) fn base_path(self) -> &'static str {
        match self {
            Self::Wallets => openapi::BASE_PATH,
            Self::Exchange => "/exchange",
            Self::Oc => "",
            Self::Creators => "/api/v1/direct",
        }
    }

    /// Paths under the base URL.
    pub(crate) fn endpoints(self) -> &'static [&'static str] {
        match self {
            Self::Wallets => openapi::ENDPOINTS,
            Self::Exchange => exchange::ENDPOINTS,
            Self::Oc => &[],
            Self::Creators => aeris::ENDPOINTS,
        }
    }

    /// The one endpoint whose path ends in `tail`.
    pub(crate) fn endpoint(self, tail: &str) -> Result<&'static str> {
        let ending = format!("/{}", tail.trim_start_matches('/'));
        let fits = |path: &&&str| format!("{}/{path}", self.base_path()).ends_with(&ending);
        let fitting: Vec<_> = self.endpoints().iter().filter(fits).copied().collect();
        let (name, all) = (self.name(), self.endpoints().join(", "));
        match fitting[..] {
            [endpoint] => Ok(endpoint),
            [] => Err(Error::invalid(format!("{name} has no endpoint {tail:?}: it has [{all}]"))),
            _ => Err(Error::invalid(format!("{tail:?} could be any of {}", fitting.join(", ")))),
        }
    }

    /// The most decimal places in an amount.
    pub(crate) fn places(self) -> u32 {
        match self {
            Self::Wallets => 4,
            Self::Exchange => 2,
            Self::Oc | Self::Creators => 12,
        }
    }

    pub(crate) fn parse_currency(self, text: &str) -> Result<String> {
        let currency = amount::parse_currency(text)?;
        if self == Self::Exchange && currency != exchange::CURRENCY {
            return Err(Error::invalid(format!("the exchange takes only CNY, not {currency}")));
        }
        Ok(currency)
    }

    pub(crate) fn ref_prefix(self, direction: Direction) -> &'static str {
        match (self, direction) {
            (Self::Wallets, Direction::Payment) => "P",
            (Self::Wallets, Direction::Payout) => "W",
            (Self::Exchange, Direction::Payment) => "TE",
            (Self::Exchange, Direction::Payout) => "BE",
            (Self::Oc | Self::Creators, _) => "UID",
        }
    }

    pub(crate) fn answer(self, world: &mut World, call: &Call) -> Response {
        match self {
            Self::Wallets => openapi::answer(world, call),
            Self::Exchange => exchange::answer(world, call),
            Self::Creators => aeris::answer(world, call),
            Self::Oc => html_error(StatusCode::NOT_FOUND),
        }
    }

    /// A 409 or 429 in this provider's envelope.
    pub(crate) fn busy(self, status: StatusCode) -> Response {
        match self {
            Self::Wallets => openapi::busy(status),
            Self::Exchange => exchange::busy(status),
            Self::Creators => aeris::busy(status),
            Self::Oc => html_error(status),
        }
    }

    pub(crate) fn callback_timeout(self) -> Duration {
        Duration::from_secs(if self == Self::Wallets { 8 } else { 15 })
    }

    /// The seconds between attempts at a callback. oc documents none, so it borrows the exchange's.
    pub(crate) fn retry_pauses(self) -> &'static [u64] {
        match self {
            Self::Wallets => openapi::RETRY_PAUSES,
            Self::Exchange | Self::Oc | Self::Creators => exchange::RETRY_PAUSES,
        }
    }

    /// Whether the body of a 200 answer acknowledges a callback.
    pub(crate) fn is_acknowledgement(self, body: &str) -> bool {
        match self {
            Self::Wallets => openapi::is_acknowledgement(body),
            Self::Exchange => body.contains("SUCCESS"),
            Self::Oc | Self::Creators => body == "success",
        }
    }
}
