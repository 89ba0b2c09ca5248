use payloom_core::{
    AttributedOrder, Attribution, AttributionEvent, Money, Result, Secret, Timestamp, sign::Signer,
};
use payloom_transport::{Repeat, Reply, Request, Transport};

use crate::{sign::signed_text, wire};

/// A seller's account at Aeris, made by [`Settings::build`](crate::Settings::build). Cheap to
/// clone.
///
/// Each method is `AttributionSink::report` with the default event id, and is safe to repeat.
/// HTTP 422 gives `Refused` and 401 gives `Authentication`; neither is tried again.
#[derive(Debug, Clone)]
pub struct Aeris {
    pub(crate) transport: Transport,
    pub(crate) api_key: Secret,
    pub(crate) signer: Signer,
}

impl Aeris {
    /// `POST /conversions`: the order's money has arrived.
    pub async fn paid(
        &self,
        order_id: &str,
        amount: Money,
        attribution: Attribution,
    ) -> Result<AttributedOrder> {
        self.send(&AttributionEvent::paid(order_id, amount, attribution)?).await
    }

    /// `POST /conversions/partial`: `amount` of it went back. Aeris is not told the currency, and
    /// takes it to be the order's.
    pub async fn refunded(
        &self,
        order_id: &str,
        refund_id: &str,
        amount: Money,
    ) -> Result<AttributedOrder> {
        self.send(&AttributionEvent::refunded(order_id, refund_id, amount)?).await
    }

    /// `POST /conversions/cancel`: the whole sale is undone, and its commission with it.
    pub async fn cancelled(&self, order_id: &str) -> Result<AttributedOrder> {
        self.send(&AttributionEvent::cancelled(order_id)?).await
    }

    /// `POST /conversions/decline`: the creator is not to be credited.
    pub async fn declined(&self, order_id: &str, reason: Option<&str>) -> Result<AttributedOrder> {
        self.send(&AttributionEvent::declined(order_id, reason)?).await
    }

    pub(crate) async fn send(&self, event: &AttributionEvent) -> Result<AttributedOrder> {
        // Written once: every attempt signs and sends these same bytes.
        let (path, body) = wire::request(event)?;
        let build = |now: Timestamp| {
            let timestamp = now.as_second().to_string();
            Request::post_json(path, body.clone())
                .with_header("x-merchant-key", self.api_key.expose("api_key")?)?
                .with_header("x-signature-timestamp", &timestamp)?
                .with_header("x-signature", &self.signer.sign(&signed_text(&timestamp, &body)))
        };
        let read = |reply: &Reply| event.check_reply(reply.json::<wire::Envelope>()?.into_order());
        self.transport.call(path, Repeat::Safe, build, read).await
    }
}
