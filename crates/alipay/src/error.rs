//! Alipay's codes, as our kinds and outcomes.

use payloom_core::{Error, ErrorKind, Outcome, json};
use serde::Deserialize;

/// What every reply begins with.
#[derive(Deserialize)]
pub(crate) struct Head {
    #[serde(deserialize_with = "json::text")]
    code: String,
    #[serde(default, deserialize_with = "json::or_default")]
    msg: String,
    #[serde(default, deserialize_with = "json::optional_text")]
    sub_code: Option<String>,
    #[serde(default, deserialize_with = "json::optional_text")]
    sub_msg: Option<String>,
}

const ANOTHER_PAYOUT: &str = "PAYMENT_INFO_INCONSISTENCY";

const MOVED_ON: [&str; 5] = [
    "TRADE_HAS_SUCCESS",
    "TRADE_HAS_CLOSE",
    "TRADE_STATUS_ERROR",
    "REASON_ILLEGAL_STATUS",
    "REASON_TRADE_STATUS_INVALID",
];

const REFUSED: [&str; 8] = [
    "ACCESS_FORBIDDEN",
    "TOTAL_FEE_EXCEED",
    "REFUND_AMT_NOT_EQUAL_TOTAL",
    "REASON_TRADE_REFUND_FEE_ERR",
    "TRADE_HAS_FINISHED",
    "TRADE_NOT_ALLOW_REFUND",
    "NOT_ALLOW_PARTIAL_REFUND",
    "PRODUCT_NOT_SIGN",
];

impl Head {
    pub(crate) fn is_success(&self) -> bool {
        self.code == "10000" && self.sub_code.is_none()
    }

    /// Whether the gateway turned the call away before any service saw it. It may then not know
    /// the application, and so cannot sign.
    pub(crate) fn is_turned_away(&self) -> bool {
        matches!(self.code.as_str(), "20001" | "40001" | "40002" | "40006") || self.is_limited()
    }

    fn is_limited(&self) -> bool {
        self.sub_code.as_ref().is_some_and(|code| code.ends_with("call-limited"))
    }

    /// A code that we do not know proves nothing about a call that `moves_money`.
    pub(crate) fn error(&self, moves_money: bool) -> Error {
        use ErrorKind::*;
        let code = self.sub_code.as_ref().unwrap_or(&self.code);
        let error = match bare(code) {
            _ if self.is_limited() => Error::new(RateLimited, "Alipay asks for fewer calls"),
            "SYSTEM_ERROR" => Error::new(Unavailable, "Alipay is failing"),
            "REQUEST_PROCESSING" | "TRANS_ORDER_DEALING" | "BIZ_UNIQUE_EXCEPTION" => {
                Error::new(Unavailable, "an earlier request with this id may still be running")
            }
            _ if self.is_turned_away() => {
                Error::new(Authentication, "Alipay does not accept the application or its call")
            }
            _ if self.code != "40004" => Error::new(Unavailable, "Alipay gives no clear answer"),
            "TRADE_NOT_EXIST" | "ORDER_NOT_EXIST" => {
                Error::new(NotFound, "Alipay has nothing under that id")
            }
            "CONTEXT_INCONSISTENT" | "DISCORDANT_REPEAT_REQUEST" => {
                Error::new(Conflict, "this id was sent with other details")
            }
            // As a conflict it would be settled by a query, which does not show the payee.
            ANOTHER_PAYOUT => Error::new(Refused, "this id belongs to a payout with other details")
                .with_field("order_id"),
            "INVALID_PARAMETER" => Error::new(InvalidRequest, "Alipay does not accept the request"),
            "SELLER_BALANCE_NOT_ENOUGH"
            | "PAYER_BALANCE_NOT_ENOUGH"
            | "BALANCE_IS_NOT_ENOUGH"
            | "BALANCE_NOT_ENOUGH" => Error::new(InsufficientBalance, "the balance is too low"),
            code if MOVED_ON.contains(&code) => {
                Error::new(Refused, "the payment's status does not allow that")
            }
            code if !moves_money
                || REFUSED.contains(&code)
                || code.starts_with("PAYEE_")
                || code.starts_with("EXCEED_LIMIT_") =>
            {
                Error::new(Refused, "Alipay refused the request")
            }
            _ => Error::new(Refused, "Alipay answered with a code that payloom does not know")
                .with_outcome(Outcome::Unknown),
        };
        error
            .with_provider_code(code)
            .with_provider_message(self.sub_msg.as_ref().unwrap_or(&self.msg))
    }
}

/// Some calls write `ACQ.` before a code, and others leave it out.
fn bare(code: &str) -> &str {
    code.strip_prefix("ACQ.").unwrap_or(code)
}

/// Whether the call was refused for the payment's status, which an earlier call may have changed.
pub(crate) fn has_moved_on(error: &Error) -> bool {
    error.provider_code().is_some_and(|code| MOVED_ON.contains(&bare(code)))
}

pub(crate) fn is_another_payout(error: &Error) -> bool {
    error.provider_code() == Some(ANOTHER_PAYOUT)
}

/// Turns Alipay's own "no such trade" into `None`.
pub(crate) fn if_found<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
