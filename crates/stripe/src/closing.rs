//! Capturing and cancelling. Each looks at the payment first, and again if the call fails: the payer,
//! or an attempt whose reply was lost, may have been quicker.

use payloom_core::{CaptureRequest, Error, ErrorKind, Order, OrderQuery, Outcome, Result, Status};

use crate::{
    Stripe,
    client::{INTENTS, SESSIONS},
    find::intent_of,
    wire::{
        amount,
        create::Form,
        payment::{Intent, Session},
    },
};

impl Stripe {
    /// The payment as it stands before a call that changes it, which a failure here stops.
    pub(crate) async fn look_first(&self, query: &OrderQuery) -> Result<Order> {
        self.must_find(query).await.map_err(Error::before_sending)
    }

    pub(crate) async fn capture(&self, request: &CaptureRequest) -> Result<Order> {
        let order = self.look_first(request.payment()).await?;
        if request.is_done(&order)? {
            return Ok(order);
        }
        let mut form = Form::default();
        form.set("amount_to_capture", request.amount().map(amount::write).transpose()?.as_deref());
        match self.change_intent(&order, "capture", &form).await {
            Ok(captured) => Ok(captured),
            Err(error) => match self.must_find(&OrderQuery::from(&order)).await {
                Ok(order) if order.status == Status::Succeeded => {
                    request.is_done(&order).map(|_| order)
                }
                _ => Err(error),
            },
        }
    }

    pub(crate) async fn cancel(&self, query: &OrderQuery) -> Result<Order> {
        let mut order = self.look_first(query).await?;
        let mut failure: Option<Error> = None;
        // Twice, as the payer may complete a session just before it is expired, and so place a hold.
        for _ in 0..2 {
            let session = order.provider_ref.as_deref().filter(|id| id.starts_with("cs_"));
            let result = match (order.status, session) {
                (Status::Pending, Some(id)) => self.expire(id).await,
                (Status::Pending | Status::Processing, None) | (Status::Authorized, _) => {
                    self.change_intent(&order, "cancel", &Form::default()).await
                }
                (Status::Processing | Status::Unknown, _) => {
                    let message =
                        format!("the payment is {}, and cannot be stopped", order.raw_status);
                    Err(Error::new(ErrorKind::Refused, message))
                }
                _ => return Ok(order),
            };
            let Err(error) = result else { return result };
            let (error, before) = (
                failure.take().filter(|it| it.outcome() == Outcome::Unknown).unwrap_or(error),
                order.status,
            );
            order = match self.must_find(&OrderQuery::from(&order)).await {
                Ok(order) if order.status != before => order,
                _ => return Err(error),
            };
            failure = Some(error);
        }
        failure.filter(|_| !order.status.is_final()).map_or(Ok(order), Err)
    }

    async fn expire(&self, id: &str) -> Result<Order> {
        let session: Session = self.act(SESSIONS, id, "expire", &Form::default()).await?;
        session.to_order(&self.shop)
    }

    async fn change_intent(&self, order: &Order, action: &str, form: &Form) -> Result<Order> {
        let intent: Intent = self.act(INTENTS, intent_of(order)?, action, form).await?;
        let mut changed = OrderQuery::from(order).check_reply(intent.to_order(&self.shop)?)?;
        (changed.provider_ref, changed.other_ref) =
            (order.provider_ref.clone(), order.other_ref.clone());
        changed.created_at = order.created_at;
        Ok(changed)
    }
}
