//! Bytes in, hint out: the gateway does not sign its callbacks.

use std::fmt;

use payloom_core::{CallbackRequest, Direction, Error, Hint, Result, sign::Fields};

use crate::wire::order::direction;

/// What a callback claims has happened.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CallbackType {
    /// The order is under way.
    Pending,
    /// The order was cancelled.
    Cancelled,
    /// The order was completed.
    Completed,
    /// The payer says that it is paid.
    MarkedPaid,
    /// A dispute was decided.
    DisputeResult,
    /// The funds are being released.
    Releasing,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

/// How a callback claims that a dispute was decided.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DisputeResult {
    /// 1: the dispute was dismissed.
    Dismissed,
    /// 2: the order was cancelled.
    OrderCancelled,
    /// 3: the order was completed.
    OrderCompleted,
    /// A value that this crate does not know, as it was sent.
    Unknown(String),
}

/// Every field of a callback. **Anyone can send one**, so use it for logs and never for money:
/// `verify_callback` gives what the gateway really says.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnverifiedCallback {
    /// The field `type`.
    pub callback_type: CallbackType,
    /// Payment or payout.
    pub business: Direction,
    /// The gateway's id for the order.
    pub orderno: String,
    /// The merchant's id for the order.
    pub out_orderno: String,
    /// The id of a payout's listing, from `ad_id` or `adno`.
    pub ad_id: Option<String>,
    /// The text that was sent with the order. `Debug` hides it.
    pub attach_params: Option<String>,
    /// How a dispute was decided.
    pub dispute_result_action: Option<DisputeResult>,
}

impl UnverifiedCallback {
    /// Reads the fields, and checks nothing but their form.
    ///
    /// # Errors
    /// `InvalidCallback` or `CallbackTooLarge`.
    pub fn parse(request: &CallbackRequest<'_>) -> Result<Self> {
        let fields = Fields::parse(request.body()?)?;
        let text = |key| fields.optional_text(key).map(str::to_owned);
        Ok(Self {
            callback_type: match fields.required("type")? {
                "ORDER_CALLBACK_PENDING" => CallbackType::Pending,
                "ORDER_CALLBACK_CANCEL" => CallbackType::Cancelled,
                "ORDER_CALLBACK_COMPLETED" => CallbackType::Completed,
                "ORDER_CALLBACK_PAID" => CallbackType::MarkedPaid,
                "ORDER_CALLBACK_DISPUTE_RESULT" => CallbackType::DisputeResult,
                "ORDER_CALLBACK_RELEASING" => CallbackType::Releasing,
                other => CallbackType::Unknown(other.to_owned()),
            },
            business: direction(fields.required("business")?)
                .ok_or_else(|| Error::invalid_callback("business", "is neither 3 nor 4"))?,
            orderno: fields.required("orderno")?.to_owned(),
            out_orderno: fields.required("out_orderno")?.to_owned(),
            ad_id: text("adno").or_else(|| text("ad_id")),
            attach_params: text("attach_params"),
            dispute_result_action: match fields.optional_text("dispute_result_action") {
                None | Some("0") => None,
                Some("1") => Some(DisputeResult::Dismissed),
                Some("2") => Some(DisputeResult::OrderCancelled),
                Some("3") => Some(DisputeResult::OrderCompleted),
                Some(other) => Some(DisputeResult::Unknown(other.to_owned())),
            },
        })
    }

    pub(crate) fn into_hint(self) -> Result<Hint> {
        Ok(Hint::new(self.business, self.out_orderno)?.with_provider_ref(self.orderno))
    }
}

impl fmt::Debug for UnverifiedCallback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UnverifiedCallback")
            .field("callback_type", &self.callback_type)
            .field("business", &self.business)
            .field("orderno", &self.orderno)
            .field("out_orderno", &self.out_orderno)
            .finish_non_exhaustive()
    }
}
