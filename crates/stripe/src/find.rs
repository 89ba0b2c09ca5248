//! Finding a payment and its refunds. No call of Stripe's takes the merchant's id.

use payloom_core::{
    Direction, Error, ErrorKind, Order, OrderQuery, Refund, RefundQuery, Result, Status,
};

use crate::{
    KIND, Stripe,
    client::{INTENTS, REFUNDS, SESSIONS},
    wire::{
        mark,
        payment::{Intent, Session, Stub},
        refund::{Return, apply_disputes},
        shapes::Page,
    },
};

/// Stripe takes calls whatever our clock says, so it may be some way out.
const MARGIN_SECONDS: i64 = 15 * 60;

/// A session is paid within a day or never, and a search lags by up to an hour.
const UNSEARCHABLE_SECONDS: i64 = 25 * 3600;

impl Stripe {
    pub(crate) async fn find(&self, query: &OrderQuery) -> Result<Option<Order>> {
        if query.direction() == Direction::Payout {
            return Err(Error::unsupported(KIND, "payouts"));
        }
        let id = match query.provider_ref().or(query.other_ref()) {
            Some(id) => Some(id.to_owned()),
            None => self.locate(query).await?,
        };
        match id {
            Some(id) => query.check_reply(self.payment(&id).await?).map(Some),
            None => Ok(None),
        }
    }

    /// As [`find`](Self::find), for a call that needs the payment.
    pub(crate) async fn must_find(&self, query: &OrderQuery) -> Result<Order> {
        let missing = || {
            Error::new(ErrorKind::NotFound, format!("Stripe has no payment {}", query.order_id()))
        };
        self.find(query).await?.ok_or_else(missing)
    }

    pub(crate) async fn find_one_refund(&self, query: &RefundQuery) -> Result<Option<Refund>> {
        let mut refunds = self.must_find(query.payment()).await?.refunds.into_iter();
        Ok(refunds.find(|refund| match query.refund_ref() {
            Some(refund_ref) => refund.refund_ref == refund_ref,
            None => refund.refund_id.as_deref() == Some(query.refund_id()),
        }))
    }

    /// The whole order, by the id of its session or of its intent.
    async fn payment(&self, id: &str) -> Result<Order> {
        if id.starts_with("cs_") {
            return self.session(id).await;
        }
        let expand = [("expand[0]", "latest_charge.balance_transaction")];
        let intent: Intent = self.get(INTENTS, Some(id), &expand).await?;
        let order = intent.to_order(&self.shop)?;
        if !intent.metadata.is_of_session() {
            return self.with_returns(order, Some(&intent)).await;
        }
        let session = self.list(SESSIONS, ("payment_intent", id), |_: &Stub| true, 1).await?.pop();
        let missing =
            || Error::new(ErrorKind::Unavailable, format!("Stripe lists no session for {id}"));
        self.session(&session.ok_or_else(missing)?.id).await
    }

    async fn session(&self, id: &str) -> Result<Order> {
        let expand = [("expand[0]", "payment_intent.latest_charge.balance_transaction")];
        let session: Session = self.get(SESSIONS, Some(id), &expand).await?;
        self.with_returns(session.to_order(&self.shop)?, session.intent()).await
    }

    async fn with_returns(&self, mut order: Order, intent: Option<&Intent>) -> Result<Order> {
        let Some(intent) = intent.filter(|_| order.status == Status::Succeeded) else {
            return Ok(order);
        };
        let all = async |path| {
            self.list(path, ("payment_intent", &intent.id), |_: &Return| true, usize::MAX).await
        };
        let refunds = all(REFUNDS).await?;
        order.refunds =
            refunds.iter().rev().map(|it| it.to_refund(&self.shop)).collect::<Result<_>>()?;
        if intent.was_disputed() {
            apply_disputes(&mut order, &all("v1/disputes").await?, &self.shop)?;
        }
        Ok(order)
    }

    /// Only lists that are read to their end, from a known time, can show that there is no order.
    async fn locate(&self, query: &OrderQuery) -> Result<Option<String>> {
        let id = query.order_id();
        if let Some(time) = query.not_before() {
            return self.scan(id, time.as_second() - MARGIN_SECONDS).await;
        }
        // Not every account can search, so its failure counts only once the lists have been tried.
        let searched = self.search(id).await;
        if let Ok(Some(found)) = searched {
            return Ok(Some(found));
        }
        if let Some(found) =
            self.scan(id, self.transport.now().as_second() - UNSEARCHABLE_SECONDS).await?
        {
            return Ok(Some(found));
        }
        searched?;
        let message = format!(
            "Stripe shows no payment {id}, though it cannot find an old, unpaid one by that id"
        );
        Err(Error::new(ErrorKind::NotFound, message)
            .with_advice("Check the id, or give Stripe's own."))
    }

    async fn scan(&self, order_id: &str, since: i64) -> Result<Option<String>> {
        let since = since.max(0).to_string();
        for path in [SESSIONS, INTENTS] {
            let is_it = |it: &Stub| it.metadata.order_id(&self.shop) == Some(order_id);
            if let Some(found) = self.list(path, ("created[gte]", &since), is_it, 1).await?.first()
            {
                return Ok(Some(found.id.clone()));
            }
        }
        Ok(None)
    }

    async fn search(&self, order_id: &str) -> Result<Option<String>> {
        let quoted = order_id.replace('\\', r"\\").replace('\'', r"\'");
        let query = format!("metadata['{}']:'{quoted}'", mark::ORDER_ID);
        let page: Page<Stub> =
            self.get(INTENTS, Some("search"), &[("query", &query), ("limit", "100")]).await?;
        let found =
            page.data.into_iter().find(|it| it.metadata.order_id(&self.shop) == Some(order_id));
        Ok(found.map(|it| it.id))
    }
}

/// The id of an order's PaymentIntent. A session has one only once its payer has tried to pay.
pub(crate) fn intent_of(order: &Order) -> Result<&str> {
    let id = order
        .other_ref
        .as_ref()
        .or(order.provider_ref.as_ref())
        .filter(|id| !id.starts_with("cs_"));
    id.map(String::as_str).ok_or_else(|| {
        Error::new(
            ErrorKind::Refused,
            format!("Stripe shows no PaymentIntent for {}", order.order_id),
        )
    })
}
