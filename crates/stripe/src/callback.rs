//! Verified bytes in, event or hint out. An endpoint hears of everything on the account.

use payloom_core::{Callback, Direction, Error, Event, Hint, Notice, Result, Status, json};
use serde::{Deserialize, de::DeserializeOwned};

use crate::wire::{
    payment::{Intent, Session, Stub},
    refund::Return,
    shapes::time,
};

#[derive(Deserialize)]
struct Heading {
    id: String,
    r#type: String,
    livemode: bool,
    created: Option<i64>,
    /// Set on an event of a connected account.
    account: Option<String>,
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
    let heading: Heading = json::from_slice(body)
        .map_err(|_| Error::invalid_callback("type", "is missing, or `id` or `livemode` is"))?;
    let mut notice = Notice::new(&heading.r#type);
    notice.notice_ref = Some(heading.id.clone());
    let is_ours = heading.livemode == live && heading.account.is_none();
    match heading.r#type.rsplit_once('.').map_or("", |(subject, _)| subject) {
        _ if !is_ours => {}
        subject @ ("checkout.session" | "payment_intent") => {
            let Stub { id, metadata } = object(body)?;
            if let Some(order_id) = metadata.order_id(shop) {
                let order = match subject {
                    "payment_intent" if metadata.is_of_session() => None,
                    "payment_intent" => Some(object::<Intent>(body)?.to_order(shop)),
                    _ => Some(object::<Session>(body)?)
                        .filter(|it| !it.is_left_to_intent())
                        .map(|it| it.to_order(shop)),
                };
                // Neither half of a Checkout payment tells all of it, so a query must.
                let Some(mut order) = order.transpose().map_err(|_| unreadable())? else {
                    return Ok(Callback::Hint(
                        Hint::new(Direction::Payment, order_id)?.with_provider_ref(id),
                    ));
                };
                order.next_steps.client_secret = None;
                if order.status == Status::Succeeded {
                    order.finished_at = time(heading.created);
                }
                return Ok(Callback::Verified(Event::Payment(order)));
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
