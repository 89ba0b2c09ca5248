//! `payout`.

use payloom::{Capability, Order, Payee, PaymentProvider, PayoutRequest};

use super::{
    call::Create,
    terms::{Terms, require, with},
};
use crate::{
    failure::Result,
    output::Output,
    prompt,
    setup::{self, Setup},
    values,
};

#[derive(clap::Args)]
pub(crate) struct Payout {
    #[command(flatten)]
    terms: Terms,
    /// How the money moves, such as gcash, alipay or bank
    #[arg(long)]
    method: String,
    /// The payee's account number, wallet or address
    #[arg(long, value_name = "NO")]
    account: String,
    /// The account holder's name
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// The provider's code for the payee's bank
    #[arg(long, value_name = "CODE")]
    bank_code: Option<String>,
    /// The name of the payee's bank or chain
    #[arg(long, value_name = "TEXT")]
    bank_name: Option<String>,
    /// Send it without asking; needed when there is no terminal
    #[arg(long, short)]
    yes: bool,
}

impl Payout {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (terms, request) = (&self.terms, self.request()?);
        let name = &terms.provider;
        let providers = setup.only(name)?;
        let provider = setup::provider(&providers, name)?;
        require(&*provider, Capability::Payouts, "payouts")?;

        let create = Create { terms, query: request.query(), amount: request.amount(), setup };
        let made = match create.ledger(providers, out).await? {
            Some(it) => {
                if !self.yes && it.made_at().is_none() {
                    prompt::require_terminal("sent")?;
                    if it.is_unknown() {
                        out.note(
                            "an earlier call may have sent this payout. Under the same order id, \
                             it cannot be paid twice",
                        );
                    }
                    confirm(name, &request, out)?;
                }
                create.recorded(&it, it.ledger.create_payout(name, &request)).await?
            }
            None => {
                if !self.yes {
                    prompt::require_terminal("sent")?;
                    if let Some(order) = earlier(&*provider, &request).await {
                        return create.conclude(create.answered(order), false, out);
                    }
                    confirm(name, &request, out)?;
                }
                create.direct(provider.create_payout(&request)).await?
            }
        };
        create.conclude(made, false, out)
    }

    fn request(&self) -> Result<PayoutRequest> {
        let mut payee = with(Payee::new(&self.account), &self.name, Payee::with_name);
        payee = with(payee, &self.bank_code, Payee::with_bank_code);
        payee = with(payee, &self.bank_name, Payee::with_bank_name);
        let Terms { order, amount, extra, .. } = &self.terms;
        let request = PayoutRequest::new(order, amount.money()?, &self.method, payee)?;
        let extra = values::extra(extra.as_deref())?.into_iter();
        Ok(extra.fold(request, |request, (key, value)| request.with_extra(key, value)))
    }
}

/// The payout that the provider has under this id, if it says so. A create looks again in any case.
async fn earlier(provider: &dyn PaymentProvider, request: &PayoutRequest) -> Option<Order> {
    let mut order = request.check_reply(provider.find_order(&request.query()).await.ok()??).ok()?;
    order.found = true;
    Some(order)
}

fn confirm(provider: &str, request: &PayoutRequest, out: &mut Output) -> Result {
    let (payee, amount) = (request.payee(), request.amount().to_string());
    let details = [
        ("Order", Some(request.order_id())),
        ("Provider", Some(provider)),
        ("Method", Some(request.method())),
        ("Name", payee.name()),
        ("Account", Some(payee.account())),
        ("Bank code", payee.bank_code()),
        ("Bank", payee.bank_name()),
        ("Amount", Some(&amount)),
    ];
    prompt::confirm_sending(&details, &format!("Send {amount} to {}?", payee.account()), out)
}
