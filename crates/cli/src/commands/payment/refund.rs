//! `refund`.

use payloom::{
    Capability, Error, ErrorKind, Money, Payee, PaymentProvider, RefundQuery, RefundRequest,
    ledger::{Ledger, OrderRecord, RefundStatus},
};

use super::target::{Target, Way};
use crate::{
    failure::{Failure, Result},
    output::Output,
    prompt,
    setup::Setup,
    signals::irrevocable,
    values::Part,
    view::{Fields, RefundView},
};

const KEEP_THE_ID: &str = "Do not use a new refund id, which could refund twice.";

#[derive(clap::Args)]
pub(crate) struct Refund {
    #[command(flatten)]
    target: Target,
    /// Your id for the refund. One id refunds at most once
    #[arg(long, value_name = "ID")]
    refund_id: String,
    #[command(flatten)]
    part: Part,
    /// Why; the provider and the ledger keep it
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// The payer's bank account, for money that cannot go back the way that it came
    #[arg(long, value_name = "NO")]
    account: Option<String>,
    /// That account's holder
    #[arg(long, value_name = "TEXT", requires = "account")]
    name: Option<String>,
    /// The provider's code for that account's bank
    #[arg(long, value_name = "CODE", requires = "account")]
    bank_code: Option<String>,
    /// Send it without asking; needed when there is no terminal
    #[arg(long, short)]
    yes: bool,
}

impl Refund {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (target, amount) = (&self.target, self.part.money()?);
        let query = RefundQuery::new(target.query()?, &self.refund_id)?;
        let subject = format!("refund {} of {}", self.refund_id, target.order);
        let call = async {
            match target.way(setup, Capability::Refunds, "refunds").await? {
                Way::Recorded(ledger, order) => self.recorded(&ledger, &order, amount, out).await,
                Way::Direct(name, provider) => {
                    self.direct((&name, &*provider), query, amount, out).await
                }
            }
        };
        let refund =
            call.await.map_err(|failure| target.advise(setup, failure, (&subject, KEEP_THE_ID)))?;
        refund.print(out);
        match refund.status {
            "failed" => Err(Failure::failed("refund_failed", format!("{subject} has failed"))
                .and("The money stayed with you. To try again, use a new refund id.")),
            "pending" => {
                out.suggest([target.status(setup, "It is under way. To see how it ends:")]);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    async fn recorded(
        &self,
        ledger: &Ledger,
        order: &OrderRecord,
        amount: Option<Money>,
        out: &mut Output,
    ) -> Result<RefundView> {
        let request = ledger.prepare_refund(&order.order_id, &self.refund_id, amount).await?;
        let request = self.with_details(request)?;
        let earlier = order.refunds.iter().find(|it| it.refund_id == self.refund_id);
        let earlier = earlier.map(|it| it.status).filter(|it| *it != RefundStatus::Refused);
        // An earlier one was confirmed then, and the same id cannot refund twice.
        if earlier.is_none() {
            self.confirm(&order.provider, &request, order.refundable_amount, out)?;
        }
        let refund = irrevocable(ledger.create_refund(&request)).await?;
        if earlier.is_some_and(|status| status != RefundStatus::Unknown) {
            out.note("nothing was sent: the ledger had this refund already");
        }
        Ok(refund.into())
    }

    async fn direct(
        &self,
        (name, provider): (&str, &dyn PaymentProvider),
        query: RefundQuery,
        amount: Option<Money>,
        out: &mut Output,
    ) -> Result<RefundView> {
        let id = &self.target.order;
        let payment = provider.find_order(query.payment()).await.map_err(unread)?;
        let mut payment =
            payment.ok_or_else(|| Failure::not_found(format!("{name} has no payment {id}")))?;
        // Not every provider lists a payment's refunds.
        let query = RefundQuery::new((&payment).into(), query.refund_id())?;
        let earlier = provider.find_refund(&query).await.map_err(unread)?;
        let left = payment.refundable_amount();
        let some_left = left.filter(|left| !left.value().is_zero());
        let amount = amount.or(earlier.as_ref().map(|it| it.amount)).or(some_left);
        let amount = amount.ok_or_else(|| {
            let why =
                left.map_or(format!("it is {}", payment.status), |it| format!("{it} remains"));
            Failure::failed("conflict", format!("nothing of {id} can be refunded: {why}"))
        })?;
        let request = RefundRequest::new((&payment).into(), &self.refund_id, amount)?;
        let paid = payment.paid_amount.or(payment.amount);
        let request =
            self.with_details(paid.into_iter().fold(request, RefundRequest::with_payment_amount))?;
        payment.refunds.extend(earlier.map(|mut it| {
            it.refund_id = Some(self.refund_id.clone());
            it
        }));
        if let Some(made) = request.made_of(&payment)? {
            out.note(&format!("nothing was sent: {name} had this refund already"));
            return Ok(RefundView::new(id, made));
        }
        self.confirm(name, &request, left, out)?;
        Ok(RefundView::new(id, irrevocable(provider.create_refund(&request)).await?))
    }

    fn with_details(&self, request: RefundRequest) -> payloom::Result<RefundRequest> {
        let payee = self.account.as_ref().map(|account| {
            let payee = self.name.iter().fold(Payee::new(account), Payee::with_name);
            self.bank_code.iter().fold(payee, Payee::with_bank_code)
        });
        let request = payee.into_iter().try_fold(request, RefundRequest::with_payee)?;
        self.reason.iter().try_fold(request, RefundRequest::with_reason)
    }

    fn confirm(
        &self,
        provider: &str,
        request: &RefundRequest,
        left: Option<Money>,
        out: &mut Output,
    ) -> Result {
        if self.yes {
            return Ok(());
        }
        let (id, amount) = (&self.target.order, request.amount().to_string());
        let after = left.and_then(|left| left.checked_sub(request.amount()).ok());
        let after = after.map(|after| after.to_string());
        let details = [
            ("Order", Some(id.as_str())),
            ("Provider", Some(provider)),
            ("Refund", Some(request.refund_id())),
            ("Reason", request.reason()),
            ("Account", request.payee().map(Payee::account)),
            ("Amount", Some(&amount)),
            ("Left after", after.as_deref()),
        ];
        prompt::confirm_sending(&details, &format!("Refund {amount} of {id}?"), out)
    }
}

/// With no ledger, only the provider knows of an earlier call.
fn unread(error: Error) -> Failure {
    match error.kind() {
        ErrorKind::NotFound => error.into(),
        _ => Failure::from(error.with_context("this call sent nothing")).leaving_doubt(),
    }
}
