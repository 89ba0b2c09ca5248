//! Stripe's endpoints.

use std::sync::OnceLock;

use payloom_core::{
    Error, ErrorKind, Order, Outcome, PaymentRequest, Refund, RefundRequest, Result, Secret,
    StatementPage, StatementQuery, sign::Signer,
};
use payloom_transport::{Repeat, Reply, Request, Transport};
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::{
    error::refusal,
    wire::{
        create::{self, Form},
        mark,
        payment::{Intent, Session},
        refund::Return,
        shapes::{Listed, Page},
        statement::{Transaction, bound},
    },
};

const API_VERSION: &str = "2026-05-27.dahlia";

pub(crate) const SESSIONS: &str = "v1/checkout/sessions";
pub(crate) const INTENTS: &str = "v1/payment_intents";
pub(crate) const REFUNDS: &str = "v1/refunds";

/// Of 100 objects each.
const MOST_PAGES: usize = 50;

/// An account at Stripe, made by [`Settings::build`](crate::Settings::build). Cheap to clone.
#[derive(Debug, Clone)]
pub struct Stripe {
    pub(crate) transport: Transport,
    pub(crate) api_key: Secret,
    pub(crate) live: bool,
    pub(crate) signer: Option<Signer>,
    pub(crate) shop: String,
    pub(crate) return_url: Option<String>,
}

impl Stripe {
    /// Makes a session or an intent. Stripe answers a repeat with its first reply, which may be out of
    /// date. So that is a `Conflict`, and the payment's id is left in `replayed` to look it up by.
    pub(crate) async fn post_payment(
        &self,
        request: &PaymentRequest,
        replayed: &OnceLock<String>,
    ) -> Result<Order> {
        let (path, form) = match request.method() {
            mark::INTENT => (INTENTS, create::intent(request, &self.shop)?),
            _ => (SESSIONS, create::session(request, &self.shop, self.return_url.as_deref())?),
        };
        let read = |reply: &Reply| {
            let order = match path {
                INTENTS => object::<Intent>(reply)?.to_order(&self.shop)?,
                _ => object::<Session>(reply)?.to_order(&self.shop)?,
            };
            if reply.headers().get("idempotent-replayed").is_none_or(|value| value != "true") {
                return Ok(order);
            }
            replayed.get_or_init(|| order.provider_ref.unwrap_or_default());
            Err(Error::new(ErrorKind::Conflict, "a payment with this id exists"))
        };
        let key = self.key("payment", &[request.order_id()]);
        self.create("payment", path, &form, &key, read).await
    }

    pub(crate) async fn post_refund(
        &self,
        request: &RefundRequest,
        intent: &str,
    ) -> Result<Refund> {
        let form = create::refund(request, &self.shop, intent)?;
        let key = self.key("refund", &[request.payment().order_id(), request.refund_id()]);
        let read = |reply: &Reply| object::<Return>(reply)?.to_refund(&self.shop);
        // No refund was listed under this id, so the call that holds its key was refused.
        self.create("refund", REFUNDS, &form, &key, read).await.map_err(|error| {
            match (error.kind(), error.outcome()) {
                (ErrorKind::Conflict, Outcome::NotApplied) => {
                    let message =
                        "Stripe keeps this refund id for an earlier call with other details";
                    Error::new(ErrorKind::Refused, message).with_field("refund_id").with_advice(
                        "Nothing was applied. If that call was refused, use a new refund id.",
                    )
                }
                _ => error,
            }
        })
    }

    /// It depends on nothing but ids, so it is the same after a restart. A header cannot hold every id.
    fn key(&self, call: &str, ids: &[&str]) -> String {
        format!("payloom-{}-{call}-{}", self.shop, hex::encode(Sha256::digest(ids.join("\n"))))
    }

    async fn create<T>(
        &self,
        name: &str,
        path: &str,
        form: &Form,
        key: &str,
        read: impl Fn(&Reply) -> Result<T>,
    ) -> Result<T> {
        let build = |_| {
            self.authorised(Request::post_form(path, &form.0))?.with_header("idempotency-key", key)
        };
        self.transport.call(name, Repeat::SameOrder, build, read).await
    }

    /// `POST {path}/{id}/{action}`. Each can succeed only once, so it needs no idempotency key, and
    /// with one a failure would be replayed for a day.
    pub(crate) async fn act<T: DeserializeOwned>(
        &self,
        path: &str,
        id: &str,
        action: &str,
        form: &Form,
    ) -> Result<T> {
        let build = |_| {
            self.authorised(Request::post_form(path, &form.0).with_segment(id).with_segment(action))
        };
        self.transport.call(action, Repeat::Safe, build, object).await
    }

    pub(crate) async fn get<T: DeserializeOwned>(
        &self,
        path: &str,
        id: Option<&str>,
        query: &[(&str, &str)],
    ) -> Result<T> {
        let build = |_| {
            let request = id.into_iter().fold(Request::get(path), Request::with_segment);
            self.authorised(
                query
                    .iter()
                    .fold(request, |request, (name, value)| request.with_parameter(name, value)),
            )
        };
        self.transport.call("query", Repeat::Safe, build, object).await
    }

    /// What `filter` matches and is `wanted`, newest first. It stops once it has `enough`, and fails
    /// sooner than give a part for the whole.
    pub(crate) async fn list<T: Listed>(
        &self,
        path: &str,
        filter: (&str, &str),
        wanted: impl Fn(&T) -> bool,
        enough: usize,
    ) -> Result<Vec<T>> {
        let (mut found, mut last) = (Vec::new(), None::<String>);
        for _ in 0..MOST_PAGES {
            let mut query = vec![filter, ("limit", "100")];
            query.extend(last.as_deref().map(|id| ("starting_after", id)));
            let page: Page<T> = self.get(path, None, &query).await?;
            last = page.data.last().map(|object| object.id().to_owned());
            found.extend(page.data.into_iter().filter(&wanted));
            if !page.has_more || found.len() >= enough {
                return Ok(found);
            }
        }
        let message = format!("Stripe lists more than {MOST_PAGES} pages of {path}");
        Err(Error::new(ErrorKind::Unavailable, message).with_retryable(false))
    }

    pub(crate) async fn balance_transactions(
        &self,
        period: &StatementQuery,
    ) -> Result<StatementPage> {
        let (start, end) = (bound(period.start()), bound(period.end()));
        let mut query = vec![
            ("created[gte]", start.as_str()),
            ("created[lt]", end.as_str()),
            ("expand[0]", "data.source.payment_intent"),
            ("limit", "100"),
        ];
        query.extend(period.cursor().map(|id| ("starting_after", id)));
        let page: Page<Transaction> = self.get("v1/balance_transactions", None, &query).await?;
        page.to_statement(period.cursor(), &self.shop)
    }

    pub(crate) fn signer(&self) -> Result<&Signer> {
        self.signer
            .as_ref()
            .ok_or_else(|| Error::config("webhook_secret", "is needed for webhooks"))
    }

    fn authorised<'a>(&self, request: Request<'a>) -> Result<Request<'a>> {
        request
            .with_header("authorization", &format!("Bearer {}", self.api_key.expose("api_key")?))?
            .with_header("stripe-version", API_VERSION)
    }
}

fn object<T: DeserializeOwned>(reply: &Reply) -> Result<T> {
    if reply.status().is_success() { reply.json() } else { Err(refusal(reply)) }
}
