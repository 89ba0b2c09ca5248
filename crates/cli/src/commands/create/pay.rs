//! `pay`.

use payloom::{Capability, Customer, PaymentRequest};

use super::{
    call::Create,
    terms::{Terms, require, with},
};
use crate::{
    failure::{Failure, Result},
    output::Output,
    setup::{self, Setup},
    values::{self, Referral},
};

#[derive(clap::Args)]
pub(crate) struct Pay {
    #[command(flatten)]
    terms: Terms,
    /// What the payer is paying for
    #[arg(long, value_name = "TEXT")]
    subject: Option<String>,
    /// The payer's name
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// The payer's phone number
    #[arg(long, value_name = "NO")]
    phone: Option<String>,
    /// The payer's email address
    #[arg(long, value_name = "ADDRESS")]
    email: Option<String>,
    /// Where the payer's browser goes afterwards
    #[arg(long, value_name = "URL")]
    return_url: Option<String>,
    #[command(flatten)]
    referral: Referral,
    /// Draw no QR code
    #[arg(long)]
    no_qr: bool,
}

impl Pay {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (terms, request) = (&self.terms, self.request()?);
        let name = &terms.provider;
        let providers = setup.only(name)?;
        let provider = setup::provider(&providers, name)?;
        require(&*provider, Capability::Payments, "payments")?;
        let (providers, sale) = self.referral.sale(setup, providers)?;

        let create = Create { terms, query: request.query(), amount: request.amount(), setup };
        let ledger = create.ledger(providers, out).await?;
        let made = match (&ledger, &sale) {
            (Some(it), Some(sale)) => {
                create
                    .recorded(it, it.ledger.create_attributed_payment(name, &request, sale))
                    .await?
            }
            (Some(it), None) => {
                create.recorded(it, it.ledger.create_payment(name, &request)).await?
            }
            (None, Some(_)) => {
                return Err(Failure::usage(
                    "--click-id needs a ledger, which reports the sale once it is paid: give \
                     --database, or start `payloom listen` first",
                ));
            }
            (None, None) => create.direct(provider.create_payment(&request)).await?,
        };
        create.conclude(made, !self.no_qr, out)
    }

    fn request(&self) -> Result<PaymentRequest> {
        let Terms { order, amount, method, extra, .. } = &self.terms;
        let mut payer = with(Customer::new(), &self.name, Customer::with_name);
        payer = with(payer, &self.phone, Customer::with_phone);
        payer = with(payer, &self.email, Customer::with_email);
        let mut request = PaymentRequest::new(order, amount.money()?, method)?.with_customer(payer);
        request = with(request, &self.subject, PaymentRequest::with_subject);
        request = with(request, &self.return_url, PaymentRequest::with_return_url);
        let extra = values::extra(extra.as_deref())?.into_iter();
        Ok(extra.fold(request, |request, (key, value)| request.with_extra(key, value)))
    }
}
