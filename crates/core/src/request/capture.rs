use std::cmp::Ordering;

use rust_decimal::Decimal;

use crate::{Direction, Error, ErrorKind, Money, Order, OrderQuery, Result, Status};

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

    /// Whether `payment` has been captured as this asks. `false` means that it can be now.
    ///
    /// # Errors
    /// `Conflict` when it was captured for another amount, `Refused` when it is not authorized, and
    /// `InvalidRequest` when more is asked than is held, or another currency.
    pub fn is_done(&self, payment: &Order) -> Result<bool> {
        let (id, asked) = (&payment.order_id, self.amount.or(payment.amount));
        match (payment.status, asked.zip(payment.paid_amount), asked.zip(payment.amount)) {
            (Status::Succeeded, Some((asked, paid)), _) if asked != paid => Err(Error::new(
                ErrorKind::Conflict,
                format!("{paid} of {id} has been collected already"),
            )),
            (Status::Succeeded, ..) => Ok(true),
            (Status::Authorized, _, Some((asked, held)))
                if !asked.partial_cmp(&held).is_some_and(Ordering::is_le) =>
            {
                Err(Error::invalid_request("amount", format!("is {asked}, and {held} is held")))
            }
            (Status::Authorized, ..) => Ok(false),
            (status, ..) => {
                let message =
                    format!("only an authorized payment can be captured, and {id} is {status}");
                Err(Error::new(ErrorKind::Refused, message))
            }
        }
    }
}
