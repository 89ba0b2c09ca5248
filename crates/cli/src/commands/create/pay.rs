//! `pay`.

use payloom::{Capability, Customer, Money, PaymentRequest};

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
    /// How the payer pays, such as card, gcash or bank; not needed where the provider chooses
    #[arg(long)]
    method: Option<String>,
    /// When the money is collected
    #[arg(long, value_enum, value_name = "WHEN", default_value_t)]
    capture: Capture,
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

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Capture {
    /// As soon as the payer has paid
    #[default]
    Automatic,
    /// By `payloom capture`. Until then it is only held
    Manual,
}

impl Pay {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (terms, name) = (&self.terms, &self.terms.provider);
        let amount = terms.amount.money()?;
        let providers = setup.only(name)?;
        let provider = setup::provider(&providers, name)?;
        require(&*provider, Capability::Payments, "payments")?;
        let method = self.method.as_deref().or(provider.default_method());
        let method = method.ok_or_else(|| Failure::usage(format!("{name} needs --method")))?;
        let request = self.request(amount, method)?;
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

    fn request(&self, amount: Money, method: &str) -> Result<PaymentRequest> {
        let Terms { order, extra, .. } = &self.terms;
        let mut payer = with(Customer::new(), &self.name, Customer::with_name);
        payer = with(payer, &self.phone, Customer::with_phone);
        payer = with(payer, &self.email, Customer::with_email);
        let mut request = PaymentRequest::new(order, amount, method)?.with_customer(payer);
        request = with(request, &self.subject, PaymentRequest::with_subject);
        request = with(request, &self.return_url, PaymentRequest::with_return_url);
        if self.capture == Capture::Manual {
            request = request.with_manual_capture();
        }
        let extra = values::extra(extra.as_deref())?.into_iter();
        Ok(extra.fold(request, |request, (key, value)| request.with_extra(key, value)))
    }
}
