//! PortOne's endpoints.

use payloom_core::{
    Error, ErrorKind, Result, Secret, StatementQuery, Timestamp,
    json::{Map, Value},
    sign::WebhookSigner,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use serde::de::DeserializeOwned;
use serde_json::json;
use sha2::{Digest, Sha256};

use crate::{
    error::refusal,
    store::Store,
    wire::{
        cancellation::{Cancellation, Cancelled},
        create::Issued,
        payment::{Closed, Payment},
        statement::{self, Page},
    },
};

const PAYMENTS: &str = "payments";

/// A store at PortOne, made by [`Settings::build`](crate::Settings::build). Cheap to clone.
#[derive(Debug, Clone)]
pub struct PortOne {
    pub(crate) transport: Transport,
    /// For the calls that PortOne passes on to a gateway.
    pub(crate) patient: Transport,
    pub(crate) api_secret: Secret,
    pub(crate) signer: Option<WebhookSigner>,
    pub(crate) store: Store,
}

impl PortOne {
    /// Fixes the amount for which the payment window may be opened. A repeat only fixes it again.
    pub(crate) async fn pre_register(&self, id: &str, body: &Value) -> Result<()> {
        let build = |_| self.post(id, "pre-register", body);
        let reply = self.transport.call("payment", Repeat::SameOrder, build, read::<Map<_, _>>);
        reply.await.map(drop)
    }

    /// Has a virtual account issued. Only a query gives its number.
    pub(crate) async fn issue_account(&self, id: &str, body: &Value) -> Result<()> {
        let key = self.key(&["account", id]);
        let build = |_| self.post(id, "instant", body)?.with_header("idempotency-key", &key);
        self.patient.call("payment", Repeat::SameOrder, build, read::<Issued>).await.map(drop)
    }

    /// Refunds a payment, which PortOne calls cancelling it.
    pub(crate) async fn cancel(
        &self,
        id: &str,
        refund_id: &str,
        body: &Value,
    ) -> Result<Cancellation> {
        let key = self.key(&["refund", id, refund_id]);
        let build = |_| self.post(id, "cancel", body)?.with_header("idempotency-key", &key);
        let reply = self.patient.call("refund", Repeat::SameOrder, build, read::<Cancelled>);
        Ok(reply.await?.cancellation)
    }

    /// Closes a virtual account, and says when. It can succeed only once, so it needs no key.
    pub(crate) async fn close_account(&self, id: &str) -> Result<Timestamp> {
        let build = |_| {
            let request = Request::post_json(PAYMENTS, b"{}".into()).with_segment(id);
            let request = request.with_segment("virtual-account").with_segment("close");
            self.authorised(request.with_parameter("storeId", &self.store.id))
        };
        Ok(self.patient.call("cancel", Repeat::Safe, build, read::<Closed>).await?.closed_at)
    }

    pub(crate) async fn get_payment(&self, id: &str) -> Result<Option<Payment>> {
        let build = |_| {
            let request = Request::get(PAYMENTS).with_segment(id);
            self.authorised(request.with_parameter("storeId", &self.store.id))
        };
        match self.transport.call("query", Repeat::Safe, build, read).await {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            payment => payment.map(Some),
        }
    }

    pub(crate) async fn payment_events(&self, period: &StatementQuery) -> Result<Page> {
        let body = statement::request(period, &self.store).to_string();
        let build = |_| {
            let request = Request::get("payment-events-by-cursor");
            self.authorised(request.with_parameter("requestBody", &body))
        };
        self.transport.call("statement", Repeat::Safe, build, read).await
    }

    pub(crate) fn signer(&self) -> Result<&WebhookSigner> {
        let unset = || Error::config("webhook_secret", "is needed for webhooks");
        self.signer.as_ref().ok_or_else(unset)
    }

    /// It depends on nothing but ids, so it is the same after a restart. The quotes are part of it.
    fn key(&self, ids: &[&str]) -> String {
        let ids = json!([self.store.id, self.store.mode.word(), ids]).to_string();
        format!("\"payloom-{}\"", hex::encode(Sha256::digest(ids)))
    }

    fn post<'a>(&self, id: &'a str, action: &'a str, body: &Value) -> Result<Request<'a>> {
        let request = Request::post_json(PAYMENTS, body.to_string().into_bytes());
        self.authorised(request.with_segment(id).with_segment(action))
    }

    fn authorised<'a>(&self, request: Request<'a>) -> Result<Request<'a>> {
        let secret = self.api_secret.expose("api_secret")?;
        request.with_header("authorization", &format!("PortOne {secret}"))
    }
}

fn read<T: DeserializeOwned>(reply: &Reply) -> Result<T> {
    if reply.status().is_success() { reply.json() } else { Err(refusal(reply)) }
}
