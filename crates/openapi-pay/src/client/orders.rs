//! Creating and querying payments and payouts.

use payloom_core::{Direction, OrderKey, PaymentRequest, PayoutRequest, Result};
use payloom_transport::{Repeat, Request};

use super::{OpenApiPay, found, naming};
use crate::{Payment, Payout, sign::signature_of, wire::create};

impl OpenApiPay {
    /// `pay/create`. Safe to repeat: one id never makes two payments.
    ///
    /// # Errors
    /// A newer server answers a repeated id with `Conflict`.
    pub async fn pay_create(&self, request: &PaymentRequest) -> Result<Payment> {
        let payment = self.send_payment(request).await?;
        request.check_reply(payment.clone().into())?;
        Ok(payment)
    }

    /// The signed body that [`pay_create`](Self::pay_create) would send now. It holds the API key,
    /// and is good for one use within five minutes.
    ///
    /// # Errors
    /// Whatever `pay_create` would refuse before sending.
    pub fn pay_create_body(&self, request: &PaymentRequest) -> Result<Vec<u8>> {
        self.credentials.seal(Direction::Payment, self.transport.now(), |body, stamp| {
            create::payment(&self.defaults, request, body, stamp)
        })
    }

    /// `pay/query`: the payment, or `None` if the gateway has none under that id.
    pub async fn pay_query(&self, key: OrderKey<'_>) -> Result<Option<Payment>> {
        let side = Direction::Payment;
        let reply = self.query::<Payment>("merchant/pay/query", side, naming(side, key)?).await;
        let Some(payment) = found(reply)? else { return Ok(None) };
        key.check_reply(Some(&payment.out_order_no), Some(&payment.order_no))?;
        Ok(Some(payment))
    }

    /// `payout/create`. Safe to repeat: one id never makes two payouts.
    ///
    /// # Errors
    /// A newer server answers a repeated id with `Conflict`.
    pub async fn payout_create(&self, request: &PayoutRequest) -> Result<Payout> {
        let payout = self.send_payout(request).await?;
        request.check_reply(payout.clone().into())?;
        Ok(payout)
    }

    /// `payout/query`: the payout, or `None` if the gateway has none under that id.
    pub async fn payout_query(&self, key: OrderKey<'_>) -> Result<Option<Payout>> {
        let side = Direction::Payout;
        let reply = self.query::<Payout>("merchant/payout/query", side, naming(side, key)?).await;
        let Some(payout) = found(reply)? else { return Ok(None) };
        key.check_reply(Some(&payout.out_payout_no), Some(&payout.payout_no))?;
        Ok(Some(payout))
    }

    /// The caller checks the reply against the request.
    pub(crate) async fn send_payment(&self, request: &PaymentRequest) -> Result<Payment> {
        self.post("merchant/pay/create", Direction::Payment, Repeat::SameOrder, |body, stamp| {
            create::payment(&self.defaults, request, body, stamp)
        })
        .await
    }

    /// The caller checks the reply against the request.
    pub(crate) async fn send_payout(&self, request: &PayoutRequest) -> Result<Payout> {
        let path = "merchant/payout/create";
        let build = |now| {
            let body = self.credentials.seal(Direction::Payout, now, |body, stamp| {
                create::payout(&self.defaults, request, body, stamp)
            })?;
            let signature = signature_of(&body);
            Ok(Request::post_json(path, body).recorded_for(request, signature))
        };
        self.call(path, Repeat::SameOrder, build).await
    }
}
