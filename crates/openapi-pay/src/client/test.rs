//! Finishing orders that were made with test keys.

use payloom_core::{Direction, Error, ErrorKind, Money, OrderKey, Outcome, Result};
use payloom_transport::Repeat;

use super::{OpenApiPay, naming};
use crate::{
    TestCompletion, TestResult,
    wire::{test::Completed, units},
};

impl OpenApiPay {
    /// `pay/test/complete`: finishes a payment made with test keys, optionally as if the payer
    /// had paid `actual_amount`. It is not sent again once it may have arrived.
    pub async fn complete_test_payment(
        &self,
        key: OrderKey<'_>,
        result: TestResult,
        actual_amount: Option<Money>,
    ) -> Result<TestCompletion> {
        self.complete("merchant/pay/test/complete", Direction::Payment, key, result, actual_amount)
            .await
    }

    /// `payout/test/complete`: finishes a payout made with test keys. It is not sent again once it
    /// may have arrived.
    pub async fn complete_test_payout(
        &self,
        key: OrderKey<'_>,
        result: TestResult,
    ) -> Result<TestCompletion> {
        self.complete("merchant/payout/test/complete", Direction::Payout, key, result, None).await
    }

    async fn complete(
        &self,
        path: &str,
        side: Direction,
        key: OrderKey<'_>,
        result: TestResult,
        actual_amount: Option<Money>,
    ) -> Result<TestCompletion> {
        let mut fields = naming(side, key)?;
        fields.insert("result".into(), result.as_str().into());
        if let Some(amount) = actual_amount {
            let units = units::paid(amount).map_err(|error| error.with_field("actual_amount"))?;
            fields.insert("actual_amount".into(), units.into());
        }
        let done: Completed =
            self.post(path, side, Repeat::Never, |body, stamp| stamp.among(&fields, body)).await?;
        let done = self.filled_in(side, done).await?;
        key.check_reply(Some(&done.order_id), Some(&done.provider_ref))?;
        Ok(done)
    }

    /// Asks for what a newer server's reply leaves out.
    async fn filled_in(&self, side: Direction, done: Completed) -> Result<TestCompletion> {
        let Completed { provider_ref, order_id, amount, actual_amount, status } = done;
        let key = OrderKey::ProviderRef(&provider_ref);
        let found = match (order_id.zip(amount), side) {
            (Some((order_id, amount)), _) => Ok(Some((order_id, amount, actual_amount))),
            (None, Direction::Payment) => (self.pay_query(key).await)
                .map(|found| found.map(|it| (it.out_order_no, it.amount, it.actual_amount))),
            (None, Direction::Payout) => (self.payout_query(key).await)
                .map(|found| found.map(|it| (it.out_payout_no, it.amount, None))),
        };
        let missing = || Error::new(ErrorKind::InvalidReply, "it was not found");
        let (order_id, amount, actual_amount) =
            found.and_then(|found| found.ok_or_else(missing)).map_err(|error| {
                let error = error.with_outcome(Outcome::Unknown);
                error.with_context("the order was finished, and the query for its details failed")
            })?;
        Ok(TestCompletion { provider_ref, order_id, amount, actual_amount, status })
    }
}
