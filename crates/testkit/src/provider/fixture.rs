use std::time::Duration;

use payloom_core::{
    Direction, Money, PaymentProvider, PaymentRequest, PayoutRequest, Result, Status, Timestamp,
};

use crate::{Call, GatewayRequest, Message, Mismatch, Profile};

/// How one gateway talks. It holds no state and causes no faults: the kit does both.
///
/// Write the methods that the provider's capabilities need. A case that needs one more fails and
/// names it. Methods added later will have defaults.
///
/// | capability | methods |
/// |---|---|
/// | `Payments`, `Payouts` | `recognise`, `created`, `refused` |
/// | `FindOrder` | `recognise`, `found`, `not_found`, `refused` |
/// | `Balances` | `recognise`, `balance`, `refused` |
/// | `SignedCallbacks` | `callback`, `sign` |
/// | `HintCallbacks` | `callback` |
/// | `Refunds` | `recognise`, `refund`, and `refunds`, `found_with_refunds` or `not_found` |
/// | `Capture`, `Cancel` | `recognise`, `changed`, `refused` |
/// | `Statement` | `recognise`, `statement`, `refused` |
///
/// Write it from the gateway's document, and use none of the provider's code for amounts or
/// signatures: a mistake that the two share cannot be seen.
pub trait Fixture: Send + Sync + 'static {
    /// Makes the provider, pointed at `base_url`. That is plain HTTP on loopback, with a path.
    fn build(&self, base_url: &str) -> Result<Box<dyn PaymentProvider>>;

    /// As [`build`](Self::build), with each attempt limited to `timeout`. Without this method,
    /// timeouts are not checked.
    fn build_with_timeout(
        &self,
        base_url: &str,
        timeout: Duration,
    ) -> Option<Result<Box<dyn PaymentProvider>>> {
        let _ = (base_url, timeout);
        None
    }

    /// The gateway's statuses, the secrets given to [`build`](Self::build), and an ordinary order.
    fn profile(&self) -> Profile;

    /// Says what a request asks for.
    ///
    /// # Errors
    /// For a request that the gateway would not understand, or whose credentials or signature are
    /// wrong. The case then fails with these words.
    fn recognise(&self, request: &GatewayRequest) -> Result<Call, Mismatch> {
        let _ = request;
        Err("the fixture needs the method `recognise`".into())
    }

    /// The reply to a create that made `order`.
    fn created(&self, order: &GatewayOrder) -> Message {
        let _ = order;
        Message::unwritten("created")
    }

    /// The reply to a create whose [idempotency key](Call::with_idempotency_key) has already made
    /// `order`. By default it is the same as the first time.
    fn repeated(&self, order: &GatewayOrder) -> Message {
        self.created(order)
    }

    /// The reply to a query that found `order`. By default it is the same as for a create.
    fn found(&self, order: &GatewayOrder) -> Message {
        self.created(order)
    }

    /// As [`found`](Self::found), for a gateway that lists a payment's `refunds` in that same reply.
    fn found_with_refunds(&self, order: &GatewayOrder, refunds: &[GatewayRefund]) -> Message {
        let _ = refunds;
        self.found(order)
    }

    /// The reply to a [`Call::list`], as one last page.
    fn listed(&self, orders: &[GatewayOrder]) -> Message {
        let _ = orders;
        Message::unwritten("listed")
    }

    /// The reply to a call that made or found `refund`.
    fn refund(&self, refund: &GatewayRefund) -> Message {
        let _ = refund;
        Message::unwritten("refund")
    }

    /// The reply to a [`Call::list_refunds`], as one last page.
    fn refunds(&self, refunds: &[GatewayRefund]) -> Message {
        let _ = refunds;
        Message::unwritten("refunds")
    }

    /// The reply to a capture or a cancel of an order that `was` in another status. By default it is
    /// the same as for a query.
    fn changed(&self, order: &GatewayOrder, was: Status) -> Message {
        let _ = was;
        self.found(order)
    }

    /// The reply to a query for an order or a refund that the gateway does not have.
    fn not_found(&self) -> Message {
        Message::unwritten("not_found")
    }

    /// A refusal after which certainly nothing was done, such as for lack of balance. Put `words`
    /// where the gateway explains itself.
    fn refused(&self, words: &str) -> Message {
        let _ = words;
        Message::unwritten("refused")
    }

    /// The reply with the error `code`: one from [`Profile::with_error_codes`], or one that the kit
    /// made up. Give it the HTTP status that it would really have.
    fn error_reply(&self, code: &str, words: &str) -> Message {
        let _ = (code, words);
        Message::unwritten("error_reply")
    }

    /// The reply to a query for balances, when the merchant has only `available`.
    fn balance(&self, available: Money) -> Message {
        let _ = available;
        Message::unwritten("balance")
    }

    /// The reply to a [`Call::statement`] or a [`Call::statement_page`], which may have no lines.
    fn statement(&self, lines: &[GatewayLine], has_more: bool) -> Message {
        let _ = (lines, has_more);
        Message::unwritten("statement")
    }

    /// Signs a reply, for a gateway that does.
    fn sign_reply(&self, reply: Message) -> Message {
        reply
    }

    /// As [`sign_reply`](Self::sign_reply), where the envelope depends on what was asked.
    fn sign_reply_to(&self, request: &GatewayRequest, reply: Message) -> Message {
        let _ = request;
        self.sign_reply(reply)
    }

    /// The callback about `order`, **not yet signed**, or `None` if the gateway sends none for an
    /// order of that direction and status.
    fn callback(&self, order: &GatewayOrder) -> Option<Message> {
        let _ = order;
        Some(Message::unwritten("callback"))
    }

    /// The unsigned callback about `refund`, or `None` if the gateway sends none for a refund in
    /// that status.
    fn refund_callback(&self, refund: &GatewayRefund) -> Option<Message> {
        let _ = refund;
        None
    }

    /// Unsigned callbacks that concern none of the shop's money, such as an event of another type
    /// or one for an order that was made elsewhere. Each must give `Event::Other`.
    fn other_callbacks(&self) -> Vec<Message> {
        Vec::new()
    }

    /// Adds the signature to a callback, in a header or in the body. Sign the message as it is
    /// given, since the kit adds fields, and take the secret and the time from `signing`.
    fn sign(&self, callback: Message, signing: &Signing) -> Message {
        let _ = signing;
        callback
    }

    /// Adds whatever else this provider needs in a payment, such as a return URL or overrides.
    fn prepare_payment(&self, request: PaymentRequest) -> PaymentRequest {
        request
    }

    /// Adds whatever else this provider needs in a payout.
    fn prepare_payout(&self, request: PayoutRequest) -> PayoutRequest {
        request
    }
}

/// An order as the gateway holds it. Write each field that the real gateway would, unchanged.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GatewayOrder {
    /// Payment or payout.
    pub direction: Direction,
    /// The merchant's id.
    pub order_id: String,
    /// The gateway's id: digits, after the profile's [prefix](Profile::with_ref_prefix) if any.
    pub provider_ref: String,
    /// The amount ordered.
    pub amount: Money,
    /// What the payer really paid, for a gateway that reports it beside the amount ordered.
    pub paid_amount: Money,
    /// The status to write: one from the [`Profile`], or one that the kit made up.
    pub raw_status: String,
    /// What `raw_status` means.
    pub status: Status,
    /// A payout's account, as given to [`Call::with_account`], for a gateway whose replies echo it.
    pub account: Option<String>,
}

/// A refund of part of a payment, as the gateway holds it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GatewayRefund {
    /// The payment.
    pub order: GatewayOrder,
    /// The gateway's id for the refund.
    pub refund_ref: String,
    /// The merchant's id for it, unless it was made in the dashboard.
    pub refund_id: Option<String>,
    /// What goes back.
    pub amount: Money,
    /// `Pending`, `Succeeded` or `Failed`.
    pub status: Status,
}

/// A line of the gateway's statement: an order that was paid, or a refund that was made.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GatewayLine {
    /// The line's own id, which a page can begin after.
    pub id: String,
    /// When the money moved, in whole seconds.
    pub time: Timestamp,
    /// The order.
    pub order: GatewayOrder,
    /// The refund, if the line is one. Only a provider that declares `Refunds` is given any.
    pub refund: Option<GatewayRefund>,
}

/// What to sign one callback with.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signing {
    /// The profile's callback secret, or a forger's, which differs in one character.
    pub secret: String,
    /// The time of sending, in Unix seconds, for a signature that covers one.
    pub timestamp: i64,
}
