use std::fmt;

use rust_decimal::Decimal;

use crate::{
    Direction, Error, ErrorKind, Money, Order, OrderKey, OrderQuery, Payee, Refund, Result, Status,
    limits::REASON_CHARS,
    text::{identifier, line, redacted},
};

/// Money to give back from a payment that succeeded. It suits any provider.
///
/// ```
/// use payloom_core::{Money, OrderQuery, RefundRequest};
///
/// let payment = OrderQuery::payment("A-1001")?;
/// let request = RefundRequest::new(payment, "R-1", Money::parse("20", "USD")?)?
///     .with_reason("one item came back")?;
/// # Ok::<(), payloom_core::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct RefundRequest {
    query: RefundQuery,
    amount: Money,
    reason: Option<String>,
    payment_amount: Option<Money>,
    payee: Option<Payee>,
}

impl RefundRequest {
    /// A request to give back `amount` of `payment`. One id stands for one refund, for ever: after
    /// an unknown outcome, a new id can refund twice. Some providers need it to be unique among
    /// all of a merchant's refunds.
    ///
    /// # Errors
    /// `InvalidRequest`, naming the field, when the amount is not above zero, or as for
    /// [`RefundQuery::new`].
    pub fn new(payment: OrderQuery, refund_id: impl Into<String>, amount: Money) -> Result<Self> {
        if amount.value() <= Decimal::ZERO {
            return Err(Error::invalid_request("amount", "must be above zero"));
        }
        let query = RefundQuery::new(payment, refund_id)?;
        Ok(Self { query, amount, reason: None, payment_amount: None, payee: None })
    }

    /// Says why. The provider keeps it, and may show it to the payer.
    ///
    /// # Errors
    /// `InvalidRequest` unless it is one line of at most [`REASON_CHARS`] characters.
    pub fn with_reason(mut self, reason: impl Into<String>) -> Result<Self> {
        self.reason = Some(line("reason", reason.into(), REASON_CHARS)?);
        Ok(self)
    }

    /// Adds what was paid, which saves a query at providers that must be told.
    #[must_use]
    pub fn with_payment_amount(mut self, amount: Money) -> Self {
        self.payment_amount = Some(amount);
        self
    }

    /// Names the payer's bank account, for money that cannot go back the way that it came, such as a
    /// deposit into a virtual account. Any other refund goes back as usual, and does not use it.
    ///
    /// # Errors
    /// `InvalidRequest` when a detail is empty, too long, padded or holds a control character.
    pub fn with_payee(mut self, payee: Payee) -> Result<Self> {
        self.payee = Some(payee.checked()?);
        Ok(self)
    }

    /// Where the money goes if it cannot go back the way that it came.
    pub fn payee(&self) -> Option<&Payee> {
        self.payee.as_ref()
    }

    /// The payment to refund.
    pub fn payment(&self) -> &OrderQuery {
        &self.query.payment
    }

    /// The merchant's id for the refund.
    pub fn refund_id(&self) -> &str {
        &self.query.refund_id
    }

    /// The amount of this refund alone, which is above zero.
    pub fn amount(&self) -> Money {
        self.amount
    }

    /// Why it is made.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// What was paid, if the caller knows.
    pub fn payment_amount(&self) -> Option<Money> {
        self.payment_amount
    }

    /// The query that finds this refund.
    pub fn query(&self) -> RefundQuery {
        self.query.clone()
    }

    /// Looks for this refund among those of `payment`. `None` means that it can be sent.
    ///
    /// # Errors
    /// `Conflict` when its id belongs to a refund of another amount, `Refused` when the payment is not
    /// paid, and `InvalidRequest` when more is asked than remains, or another currency.
    pub fn made_of(&self, payment: &Order) -> Result<Option<Refund>> {
        let (id, order_id, asked) = (self.refund_id(), &payment.order_id, self.amount);
        if let Some(made) = payment.refunds.iter().find(|it| it.refund_id.as_deref() == Some(id)) {
            let message =
                format!("the refund id {id:?} already belongs to a refund of {}", made.amount);
            let taken = Error::new(ErrorKind::Conflict, message).with_field("refund_id");
            return if made.amount == asked { Ok(Some(made.clone())) } else { Err(taken) };
        }
        if payment.status != Status::Succeeded {
            let message =
                format!("nothing of {order_id} can be refunded: it is {}", payment.status);
            return Err(Error::new(ErrorKind::Refused, message));
        }
        payment.refundable_amount().map_or(Ok(()), |left| self.fits(left)).map(|()| None)
    }

    fn fits(&self, left: Money) -> Result<()> {
        let (id, asked) = (self.payment().order_id(), self.amount);
        let fault = match asked.partial_cmp(&left) {
            Some(order) if order.is_le() => return Ok(()),
            Some(_) => format!("is {asked}, and only {left} of {id} remains to refund"),
            None => format!("is in {}, and what remains of {id} is {left}", asked.currency()),
        };
        Err(Error::invalid_request("amount", fault))
    }

    /// Passes on `refund` if it is what this request asked for.
    ///
    /// # Errors
    /// `InvalidReply` when one of its ids, its amount or its currency differs.
    pub fn check_reply(&self, refund: Refund) -> Result<Refund> {
        let (refund, asked) = (self.query.check_reply(refund)?, self.amount);
        if refund.amount != asked {
            let (id, given) = (self.refund_id(), refund.amount);
            let message = format!("the reply gives refund {id} an amount of {given}, not {asked}");
            return Err(Error::new(ErrorKind::InvalidReply, message));
        }
        Ok(refund)
    }
}

/// Hides the reason, which may hold personal details.
impl fmt::Debug for RefundRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RefundRequest")
            .field("order_id", &self.payment().order_id())
            .field("refund_id", &self.refund_id())
            .field("amount", &self.amount)
            .field("reason", &redacted(&self.reason))
            .finish_non_exhaustive()
    }
}

/// Names a refund to look up.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct RefundQuery {
    payment: OrderQuery,
    refund_id: String,
    refund_ref: Option<String>,
}

impl RefundQuery {
    /// Names a refund of `payment` by the merchant's id for it.
    ///
    /// # Errors
    /// `InvalidRequest` when `payment` names a payout, or the id is empty, too long, padded with
    /// white space or holds a control character.
    pub fn new(payment: OrderQuery, refund_id: impl Into<String>) -> Result<Self> {
        if payment.direction() != Direction::Payment {
            return Err(Error::invalid_request("order_id", "names a payout, which has no refunds"));
        }
        Ok(Self { payment, refund_id: identifier("refund_id", refund_id)?, refund_ref: None })
    }

    /// Adds the provider's id for the refund.
    #[must_use]
    pub fn with_refund_ref(mut self, refund_ref: impl Into<String>) -> Self {
        self.refund_ref = Some(refund_ref.into());
        self
    }

    /// The payment that was refunded.
    pub fn payment(&self) -> &OrderQuery {
        &self.payment
    }

    /// The merchant's id for the refund.
    pub fn refund_id(&self) -> &str {
        &self.refund_id
    }

    /// The provider's id for the refund, if the caller knows it.
    pub fn refund_ref(&self) -> Option<&str> {
        self.refund_ref.as_deref()
    }

    /// Passes on `refund` if it is the one asked for.
    ///
    /// # Errors
    /// `InvalidReply` when one of the ids that it gives differs.
    pub fn check_reply(&self, refund: Refund) -> Result<Refund> {
        OrderKey::OrderId(self.payment.order_id()).check_reply(refund.order_id.as_deref(), None)?;
        if refund.refund_id.as_ref().is_some_and(|id| *id != self.refund_id)
            || self.refund_ref.as_ref().is_some_and(|id| *id != refund.refund_ref)
        {
            let message = format!("the reply is about another refund than {}", self.refund_id);
            return Err(Error::new(ErrorKind::InvalidReply, message));
        }
        Ok(refund)
    }
}
