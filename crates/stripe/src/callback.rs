//! Verified bytes in, event or hint out. An endpoint hears of everything on the account.

use payloom_core::{Callback, Direction, Error, Event, Hint, Notice, Order, Result, Status, json};
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};

use crate::wire::{
    payment::{Intent, Session, Stub},
    refund::Return,
    shapes::time,
};

const SESSION: &str = "checkout.session";
const INTENT: &str = "payment_intent";

#[derive(Deserialize)]
struct Heading<D = IgnoredAny> {
    id: String,
    r#type: String,
    livemode: bool,
    created: Option<i64>,
    /// Set on an event of a connected account.
    account: Option<String>,
    data: Option<D>,
}

impl<D> Heading<D> {
    /// What kind of object it tells of, unless it is of another mode or account.
    fn subject(&self, live: bool) -> Option<&str> {
        let (subject, _) = self.r#type.rsplit_once('.')?;
        (self.livemode == live && self.account.is_none()).then_some(subject)
    }
}

#[derive(Deserialize)]
struct Body<T> {
    data: Data<T>,
}

#[derive(Deserialize)]
struct Data<T> {
    object: T,
}

/// The parser's own words may quote the body, so they stay out of the error.
fn object<T: DeserializeOwned>(body: &[u8]) -> Result<T> {
    let body: Body<T> = json::from_slice(body).map_err(|_| unreadable())?;
    Ok(body.data.object)
}

fn unreadable() -> Error {
    Error::invalid_callback("data.object", "cannot be read: check the endpoint's API version")
}

pub(crate) fn read(body: &[u8], shop: &str, live: bool) -> Result<Callback> {
    let shortcut = in_one_pass(body, SESSION, live, |it| session_order(it, shop))
        .or_else(|| in_one_pass(body, INTENT, live, |it| intent_order(it, shop)));
    if let Some(callback) = shortcut {
        return Ok(callback);
    }
    let heading: Heading = json::from_slice(body)
        .map_err(|_| Error::invalid_callback("type", "is missing, or `id` or `livemode` is"))?;
    let mut notice = Notice::new(&heading.r#type);
    notice.notice_ref = Some(heading.id.clone());
    match heading.subject(live).unwrap_or_default() {
        subject @ (SESSION | INTENT) => {
            let Stub { id, metadata } = object(body)?;
            if let Some(order_id) = metadata.order_id(shop) {
                let order = match subject {
                    INTENT if metadata.is_of_session() => None,
                    INTENT => intent_order(object(body)?, shop),
                    _ => session_order(object(body)?, shop),
                };
                // Neither half of a Checkout payment tells all of it, so a query must.
                let Some(order) = order.transpose().map_err(|_| unreadable())? else {
                    return Ok(Callback::Hint(
                        Hint::new(Direction::Payment, order_id)?.with_provider_ref(id),
                    ));
                };
                return Ok(payment(order, heading.created));
            }
        }
        "refund" => {
            let refund: Return = object(body)?;
            let may_be_ours = refund.metadata.shop.as_ref().is_none_or(|name| name == shop);
            if may_be_ours && refund.payment_intent.is_some() {
                let refund = refund.to_refund(shop).map_err(|_| unreadable())?;
                return Ok(Callback::Verified(Event::Refund(refund)));
            }
        }
        "charge.dispute" => {
            let Return { status, payment_intent, .. } = object(body)?;
            (notice.provider_ref, notice.raw_status) = (payment_intent, Some(status));
            notice.direction = Some(Direction::Payment);
        }
        _ => {}
    }
    Ok(Callback::Verified(Event::Other(notice)))
}

/// A payment of ours, read in one pass over the body where [`read`] takes three. Stripe writes `type`
/// last, so the body's last string is a guess at it. `None` leaves any other body to `read`.
fn in_one_pass<T: DeserializeOwned>(
    body: &[u8],
    subject: &str,
    live: bool,
    to_order: impl Fn(T) -> Option<Result<Order>>,
) -> Option<Callback> {
    body.rsplit(|&byte| byte == b'"').nth(1)?.strip_prefix(subject.as_bytes())?;
    let heading: Heading<Data<T>> = json::from_slice(body).ok()?;
    heading.subject(live).filter(|found| *found == subject)?;
    Some(payment(to_order(heading.data?.object)?.ok()?, heading.created))
}

fn session_order(session: Session, shop: &str) -> Option<Result<Order>> {
    (!session.is_left_to_intent()).then(|| session.to_order(shop))
}

fn intent_order(intent: Intent, shop: &str) -> Option<Result<Order>> {
    (!intent.metadata.is_of_session()).then(|| intent.to_order(shop))
}

fn payment(mut order: Order, created: Option<i64>) -> Callback {
    order.next_steps.client_secret = None;
    if order.status == Status::Succeeded {
        order.finished_at = time(created);
    }
    Callback::Verified(Event::Payment(order))
}
