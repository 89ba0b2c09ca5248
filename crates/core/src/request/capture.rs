use rust_decimal::Decimal;

use crate::{Direction, Error, Money, OrderQuery, Result};

/// Money to collect from a payment that is [authorized](crate::Status::Authorized).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CaptureRequest {
    payment: OrderQuery,
    amount: Option<Money>,
}

impl CaptureRequest {
    /// A request to collect all that is held. A payment is captured once.
    ///
    /// # Errors
    /// `InvalidRequest` when `payment` names a payout.
    pub fn new(payment: OrderQuery) -> Result<Self> {
        if payment.direction() != Direction::Payment {
            return Err(Error::invalid_request(
                "order_id",
                "names a payout, which is not captured",
            ));
        }
        Ok(Self { payment, amount: None })
    }

    /// Collects only `amount`. The rest goes back to the payer.
    ///
    /// # Errors
    /// `InvalidRequest` when it is not above zero.
    pub fn with_amount(mut self, amount: Money) -> Result<Self> {
        if amount.value() <= Decimal::ZERO {
            return Err(Error::invalid_request("amount", "must be above zero"));
        }
        self.amount = Some(amount);
        Ok(self)
    }

    /// The payment to capture.
    pub fn payment(&self) -> &OrderQuery {
        &self.payment
    }

    /// What to collect, or `None` for all.
    pub fn amount(&self) -> Option<Money> {
        self.amount
    }
}
