//! Asking the gateway's support about an order.

use payloom_core::{Direction, Result};
use payloom_transport::Repeat;

use super::{OpenApiPay, found};
use crate::{Ticket, TicketKey, TicketRequest};

impl OpenApiPay {
    /// `issue-ticket/create`, on newer servers. It needs `pay_secret`, for a payout's ticket too.
    /// Replies come as callbacks.
    ///
    /// With a [ticket id](TicketRequest::with_ticket_id) it is safe to repeat. Without one it is
    /// not sent again once it may have arrived.
    ///
    /// # Errors
    /// `NotFound` when there is no such order, and `Refused` when its state takes no ticket.
    pub async fn ticket_create(&self, request: &TicketRequest) -> Result<Ticket> {
        let fields = request.fields(self.defaults.notify_url.as_deref())?;
        let repeat = if request.is_repeatable() { Repeat::Safe } else { Repeat::Never };
        let path = "merchant/issue-ticket/create";
        let ticket: Ticket = self
            .post(path, Direction::Payment, repeat, |body, stamp| stamp.among(&fields, body))
            .await?;
        ticket.checked(TicketKey::Order(request.order_no()))
    }

    /// `issue-ticket/query`: the ticket with its replies, or `None` if there is none.
    pub async fn ticket_query(&self, key: TicketKey<'_>) -> Result<Option<Ticket>> {
        let path = "merchant/issue-ticket/query";
        let reply = self.query::<Ticket>(path, Direction::Payment, key.fields()?).await;
        found(reply)?.map(|ticket| ticket.checked(key)).transpose()
    }
}
