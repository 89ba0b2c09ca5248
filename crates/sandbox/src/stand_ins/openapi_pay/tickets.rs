//! Support tickets, and the replies that a test writes to them.

use base64::Engine;
use serde_json::{Value, json};

use super::wire::{Refusal, iso_time, order_type};
use crate::error::Error;
use crate::fields::{Fields, Invalid};
use crate::model::records::Direction::{Payment, Payout};
use crate::stand_in::{Account, Order, Timestamp};

const MOST_REPLIES: usize = 100;

#[derive(Debug)]
struct Ticket {
    number: String,
    merchants_number: Option<String>,
    order: Order,
    content: Option<String>,
    has_photo: bool,
    notify_url: Option<String>,
    created_at: Timestamp,
    replies: Vec<Value>,
}

impl Ticket {
    fn summary(&self) -> Value {
        json!({
            "ticket_no": self.number,
            "out_ticket_no": self.merchants_number,
            "order_no": self.order.provider_ref,
            "out_order_no": self.order.order_id,
            "order_type": order_type(&self.order),
        })
    }

    fn is_about(&self, order: &Order) -> bool {
        self.order.provider_ref == order.provider_ref
    }
}

#[derive(Debug, Default)]
pub(super) struct Tickets(Vec<Ticket>);

impl Tickets {
    pub(super) fn create(
        &mut self,
        account: &mut Account<'_>,
        body: Fields<'_>,
    ) -> Result<Value, Refusal> {
        let merchants_number = short_text(body, "out_ticket_no", 64)?;
        let (content, has_photo) = (short_text(body, "content", 1000)?, has_image(body)?);
        let notify_url = short_text(body, "notify_url", 255)?;
        notify_url.iter().try_for_each(|url| account.check_address(url)).map_err(Invalid::from)?;
        let order = find_order(account, body.text("order_no")?)?;
        let repeats = |it: &&Ticket| it.merchants_number == merchants_number;
        match self.0.iter().find(repeats).filter(|_| merchants_number.is_some()) {
            Some(first) if first.is_about(&order) => return Ok(first.summary()),
            Some(_) => return Err(Invalid::field("out_ticket_no", "is another order's").into()),
            None => {}
        }
        let ticket = Ticket {
            number: account.next_number("TWO"),
            merchants_number,
            order,
            content,
            has_photo,
            notify_url,
            created_at: account.now(),
            replies: Vec::new(),
        };
        let data = ticket.summary();
        self.0.push(ticket);
        Ok(data)
    }

    pub(super) fn query(&self, account: &Account<'_>, body: Fields<'_>) -> Result<Value, Refusal> {
        let number = body.optional_text("ticket_no")?;
        let order =
            body.optional_text("order_no")?.map(|id| find_order(account, id)).transpose()?;
        if number.is_none() && order.is_none() {
            return Err(Invalid("give ticket_no or order_no".to_owned()).into());
        }
        let ticket = self.0.iter().rfind(|ticket| {
            number.is_none_or(|number| number == ticket.number)
                && order.as_ref().is_none_or(|order| ticket.is_about(order))
        });
        let ticket = ticket.ok_or_else(|| Refusal::new(300_308, "Ticket does not exist"))?;
        let (mut data, replies) = (ticket.summary(), &ticket.replies);
        data["status"] = if replies.is_empty() { "forwarded" } else { "replied" }.into();
        data["content"] = json!(ticket.content);
        data["has_photo"] = ticket.has_photo.into();
        data["created_at"] = iso_time(ticket.created_at).into();
        data["replied_at"] = json!(replies.last().map(|reply| &reply["created_at"]));
        data["replies_truncated"] = (replies.len() > MOST_REPLIES).into();
        data["replies"] = replies.iter().take(MOST_REPLIES).cloned().collect();
        Ok(data)
    }

    /// Answers the order's latest ticket, or else one that was opened in the merchant's console.
    pub(super) fn reply(
        &mut self,
        account: &mut Account<'_>,
        order: &Order,
        content: &str,
    ) -> Result<(), Error> {
        let reply_id = account.next_number("");
        let (number, url) = match self.0.iter_mut().rfind(|ticket| ticket.is_about(order)) {
            None => (account.next_number("T"), None),
            Some(ticket) => {
                ticket.replies.push(json!({
                    "reply_id": reply_id,
                    "content": content,
                    "original_content": content,
                    "has_photo": false,
                    "has_attachment": false,
                    "created_at": iso_time(account.now()),
                }));
                let Some(url) = &ticket.notify_url else { return Ok(()) };
                (ticket.number.clone(), Some(url.as_str()))
            }
        };
        let reply = json!({ "ticket_no": number, "content": content, "reply_id": reply_id });
        account.notify(order, url, "ticket", reply)
    }
}

fn find_order(account: &Account<'_>, id: &str) -> Result<Order, Refusal> {
    let ours = || account.order(Payment, id).or_else(|| account.order(Payout, id));
    let order = account.order_by_ref(id).or_else(ours);
    order.ok_or_else(|| Refusal::new(300_301, "Order does not exist"))
}

fn short_text(body: Fields<'_>, name: &str, most: usize) -> Result<Option<String>, Invalid> {
    match body.optional_text(name)? {
        Some(text) if text.chars().count() > most => {
            Err(Invalid::field(name, &format!("must have at most {most} characters")))
        }
        text => Ok(text.map(str::to_owned)),
    }
}

fn has_image(body: Fields<'_>) -> Result<bool, Invalid> {
    let decoded = |text| base64::engine::general_purpose::STANDARD.decode(text);
    match (body.optional_text("image_base64")?, body.optional_text("image_mime")?) {
        (None, None) => Ok(false),
        (Some(image), Some("image/jpeg" | "image/png" | "image/webp"))
            if decoded(image).is_ok_and(|bytes| bytes.len() <= 5 << 20) =>
        {
            Ok(true)
        }
        _ => Err(Invalid::field("image_base64", "must be up to 5 MB of base64, with image_mime")),
    }
}
