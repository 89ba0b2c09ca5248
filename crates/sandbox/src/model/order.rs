//! An order as a provider holds it.

use jiff::Timestamp;
use rust_decimal::Decimal;
use serde_json::Value;

use super::amount;
use super::profile::Profile;
use super::records::{Direction, OrderRecord, OrderState, RefundRecord};
use super::returns::{Chargeback, Refund};

/// An order as a provider holds it.
///
/// A stand-in makes one with [`Order::new`], fills in what the create call said, and hands it to
/// [`Account::open`](crate::stand_in::Account::open).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Order {
    /// Payment or payout.
    pub direction: Direction,
    /// The merchant's number.
    pub order_id: String,
    /// The provider's number, once it is open.
    pub provider_ref: String,
    /// Counts from 1 across all providers, once it is open.
    pub serial: usize,
    /// What was ordered, in major units.
    pub amount: Decimal,
    /// The currency, in upper case.
    pub currency: String,
    /// Where it really stands.
    pub state: OrderState,
    /// What was paid, before refunds. Zero after a reversal.
    pub paid: Decimal,
    /// The sum of its refunds that succeeded.
    pub refunded: Decimal,
    /// Why it last ended unpaid. This stays when it is paid after all.
    pub last_failure: Option<String>,
    /// When it was opened.
    pub created_at: Timestamp,
    /// The expiry that replies state.
    pub expires_at: Timestamp,
    /// When it last ended.
    pub finished_at: Option<Timestamp>,
    /// The payment page, for a payment that is open.
    pub link: Option<String>,
    /// The payment method, for the payment page.
    pub method: Option<String>,
    /// What is bought, for the payment page.
    pub subject: Option<String>,
    /// The payee's account.
    pub account: Option<String>,
    /// Where this order's callbacks go.
    pub notify_url: Option<String>,
    /// Where the payment page leads back to.
    pub return_url: Option<String>,
    /// Whatever else the stand-in wants to remember from the create call.
    pub extra: Value,
    /// Paying it only authorizes it, until [`Step::Capture`](crate::stand_in::Step::Capture).
    pub manual_capture: bool,
    /// Its stand-in's place in the sandbox, name, and decimal places.
    pub(crate) owner: usize,
    pub(crate) provider: &'static str,
    pub(crate) places: u32,
    /// Where a dismissed dispute returns to.
    pub(crate) undisputed: OrderState,
    /// What was last paid. A reversal leaves it.
    pub(crate) collected: Decimal,
    /// Each state that it entered, disputes aside, with when and what had then been paid.
    pub(crate) history: Vec<(OrderState, Timestamp, Decimal)>,
    pub(crate) refunds: Vec<Refund>,
    pub(crate) chargebacks: Vec<Chargeback>,
}

impl Order {
    /// A pending order that is not yet in the books.
    pub fn new(direction: Direction, order_id: &str, amount: Decimal, currency: &str) -> Self {
        let now = Timestamp::now();
        Self {
            direction,
            order_id: order_id.to_owned(),
            provider_ref: String::new(),
            serial: 0,
            amount,
            currency: currency.to_ascii_uppercase(),
            state: OrderState::Pending,
            paid: Decimal::ZERO,
            refunded: Decimal::ZERO,
            last_failure: None,
            created_at: now,
            expires_at: now,
            finished_at: None,
            link: None,
            method: None,
            subject: None,
            account: None,
            notify_url: None,
            return_url: None,
            extra: Value::Null,
            manual_capture: false,
            owner: 0,
            provider: "",
            places: 2,
            undisputed: OrderState::Pending,
            collected: Decimal::ZERO,
            history: Vec::new(),
            refunds: Vec::new(),
            chargebacks: Vec::new(),
        }
    }

    pub(crate) fn belong_to(&mut self, owner: usize, profile: &Profile) {
        (self.owner, self.provider) = (owner, profile.name);
        self.places = profile.places_in(&self.currency);
    }

    /// Whether money comes to the merchant.
    pub fn is_payment(&self) -> bool {
        self.direction == Direction::Payment
    }

    /// One percent, rounded down: taken out of what was paid, or charged on top of a payout.
    pub fn fee(&self) -> Decimal {
        amount::fee(if self.is_payment() { self.paid } else { self.amount }, self.places)
    }

    /// The sum of its refunds that are pending or succeeded.
    pub(crate) fn refunding(&self) -> Decimal {
        let standing = self.refunds.iter().filter(|refund| refund.state != OrderState::Failed);
        standing.map(|refund| refund.amount).sum()
    }

    /// The sum of its chargebacks that were lost.
    pub(crate) fn charged_back(&self) -> Decimal {
        self.chargebacks.iter().filter(|one| one.lost_at.is_some()).map(|one| one.amount).sum()
    }

    /// What a new refund may take.
    pub(crate) fn refundable(&self) -> Decimal {
        (self.paid - self.refunding() - self.charged_back()).max(Decimal::ZERO)
    }

    /// When it first entered one of these states.
    pub(crate) fn entered(&self, states: &[OrderState]) -> Option<Timestamp> {
        self.history.iter().find(|(state, ..)| states.contains(state)).map(|(_, at, _)| *at)
    }

    /// What this order, as it now stands, adds to the available and the frozen balance.
    pub(crate) fn balance_effect(&self) -> (Decimal, Decimal) {
        if self.is_payment() {
            // A chargeback takes its own amount, and the fee is not returned.
            let paid = if self.chargebacks.is_empty() { self.paid } else { self.collected };
            let withdrawn = self.chargebacks.iter().filter(|one| one.won_at.is_none());
            let gone = self.refunding() + withdrawn.map(|one| one.amount).sum::<Decimal>();
            return (paid - amount::fee(paid, self.places) - gone, Decimal::ZERO);
        }
        let cost = self.amount + self.fee();
        let state = match self.state {
            OrderState::Disputed => self.undisputed,
            state => state,
        };
        match state {
            OrderState::Succeeded => (-cost, Decimal::ZERO),
            _ if state.is_open() => (-cost, cost),
            _ => (Decimal::ZERO, Decimal::ZERO),
        }
    }

    /// Moves to `state`, with `paid` as what has then really been paid.
    pub(crate) fn enter(&mut self, state: OrderState, paid: Decimal, now: Timestamp) {
        self.state = state;
        self.paid = paid;
        self.history.push((state, now, paid));
        if state == OrderState::Succeeded {
            self.collected = paid;
        }
        self.finished_at = (!state.is_open()).then_some(now);
        let failure = match state {
            OrderState::Failed => Some("Declined in the sandbox"),
            OrderState::Cancelled => Some("Cancelled in the sandbox"),
            OrderState::Expired => Some("Not paid in time"),
            OrderState::Reversed => Some("The money was returned"),
            _ => None,
        };
        self.last_failure = failure.map(str::to_owned).or(self.last_failure.take());
        if state == OrderState::Expired {
            self.expires_at = self.expires_at.min(now);
        }
    }

    /// For messages: `payment "A-1" at wallets`.
    pub(crate) fn label(&self) -> String {
        format!("{} {:?} at {}", self.direction, self.order_id, self.provider)
    }

    pub(crate) fn record(&self) -> OrderRecord {
        OrderRecord {
            provider: self.provider.to_owned(),
            direction: self.direction,
            order_id: self.order_id.clone(),
            provider_ref: self.provider_ref.clone(),
            state: self.state,
            currency: self.currency.clone(),
            amount: amount::show(self.amount),
            paid_amount: amount::show(self.paid),
            refunded_amount: amount::show(self.refunded),
            charged_back_amount: amount::show(self.charged_back()),
            account: self.account.clone(),
            link: self.link.clone(),
        }
    }

    pub(crate) fn refund_record(&self, refund: &Refund) -> RefundRecord {
        RefundRecord {
            provider: self.provider.to_owned(),
            order_id: self.order_id.clone(),
            refund_id: refund.refund_id.clone(),
            refund_ref: refund.number.clone(),
            state: refund.state,
            currency: self.currency.clone(),
            amount: amount::show(refund.amount),
        }
    }
}
