//! `pay` and `payout`.

use payloom::{
    Capability, Customer, Direction, Error, OrderQuery, Payee, PaymentProvider, PaymentRequest,
    PayoutRequest, Providers,
    ledger::{Ledger, OrderRecord, ReviewFilter, ReviewKind},
};

use crate::{
    failure::{Failure, Result},
    output::{Output, text::option},
    prompt,
    setup::{self, Setup},
    signals::irrevocable,
    values::{self, Amount, Referral},
    view::{Fields, OrderView},
};

/// What a payment and a payout share.
#[derive(clap::Args)]
struct Terms {
    /// The provider's name in the configuration
    #[arg(value_name = "NAME")]
    provider: String,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    #[command(flatten)]
    amount: Amount,
    /// How the money moves, such as gcash, alipay or bank
    #[arg(long)]
    method: String,
    /// A JSON object that the provider keeps with the order
    #[arg(long, value_name = "JSON")]
    extra: Option<String>,
    /// Call the provider directly, even if there is a ledger
    #[arg(long)]
    no_ledger: bool,
}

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

#[derive(clap::Args)]
pub(crate) struct Payout {
    #[command(flatten)]
    terms: Terms,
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

/// Applies a builder's method if there is a value for it.
fn with<T>(target: T, value: &Option<String>, set: fn(T, String) -> T) -> T {
    value.iter().cloned().fold(target, set)
}

impl Pay {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (terms, request) = (&self.terms, self.request()?);
        let name = &terms.provider;
        let providers = setup.only(name)?;
        let provider = setup::provider(&providers, name)?;
        require(&*provider, Capability::Payments, "payments")?;
        let (providers, sale) = self.referral.sale(setup, providers)?;

        let result = match (terms.ledger(setup, providers, &request.query(), out).await?, &sale) {
            (Some(ledger), Some(sale)) => {
                terms
                    .recorded(
                        setup,
                        &ledger,
                        ledger.create_attributed_payment(name, &request, sale),
                    )
                    .await
            }
            (Some(ledger), None) => {
                terms.recorded(setup, &ledger, ledger.create_payment(name, &request)).await
            }
            (None, Some(_)) => {
                return Err(Failure::usage(
                    "--click-id needs a ledger, which reports the sale once it is paid: give \
                     --database, or start `payloom listen` first",
                ));
            }
            (None, None) => {
                let order = irrevocable(provider.create_payment(&request)).await;
                order.map(|order| OrderView::new(name, order))
            }
        };
        let order = result.map_err(|failure| terms.advise(setup, &request.query(), failure))?;

        order.print(out);
        if let Some(content) = &order.next_steps.qr_content
            && order.awaits_payer()
            && !self.no_qr
            && !out.is_json()
        {
            out.line("");
            out.qr_code(content);
        }
        terms.conclude(setup, &request.query(), &order, out)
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

impl Payout {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let (terms, request) = (&self.terms, self.request()?);
        let name = &terms.provider;
        let providers = setup.only(name)?;
        let provider = setup::provider(&providers, name)?;
        require(&*provider, Capability::Payouts, "payouts")?;
        if !self.yes {
            prompt::require_terminal("sent")?;
        }

        let ledger = terms.ledger(setup, providers, &request.query(), out).await?;
        if !self.yes {
            confirm(name, &request, out)?;
        }
        let result = match ledger {
            Some(ledger) => {
                terms.recorded(setup, &ledger, ledger.create_payout(name, &request)).await
            }
            None => {
                let order = irrevocable(provider.create_payout(&request)).await;
                order.map(|order| OrderView::new(name, order)).map_err(|failure| {
                    // With no ledger, only the provider knows of an earlier payout.
                    if failure.left_id_unchecked() { failure.leaving_doubt() } else { failure }
                })
            }
        };
        let order = result.map_err(|failure| terms.advise(setup, &request.query(), failure))?;
        order.print(out);
        terms.conclude(setup, &request.query(), &order, out)
    }

    fn request(&self) -> Result<PayoutRequest> {
        let mut payee = with(Payee::new(&self.account), &self.name, Payee::with_name);
        payee = with(payee, &self.bank_code, Payee::with_bank_code);
        payee = with(payee, &self.bank_name, Payee::with_bank_name);
        let Terms { order, amount, method, extra, .. } = &self.terms;
        let request = PayoutRequest::new(order, amount.money()?, method, payee)?;
        let extra = values::extra(extra.as_deref())?.into_iter();
        Ok(extra.fold(request, |request, (key, value)| request.with_extra(key, value)))
    }
}

impl Terms {
    async fn ledger(
        &self,
        setup: &Setup,
        providers: Providers,
        query: &OrderQuery,
        out: &mut Output,
    ) -> Result<Option<Ledger>> {
        if self.no_ledger || !setup.has_ledger() {
            return Ok(None);
        }
        let ledger = setup.ledger_for_order(providers, out).await;
        ledger.map(Some).map_err(|failure| self.advise(setup, query, failure.leaving_doubt()))
    }

    /// Runs `create`. Where the provider had the id already, only a review can settle the order.
    async fn recorded(
        &self,
        setup: &Setup,
        ledger: &Ledger,
        create: impl Future<Output = payloom::Result<OrderRecord>>,
    ) -> Result<OrderView> {
        let failure = match irrevocable(create).await {
            Ok(order) => {
                ledger.close().await;
                return Ok(order.into());
            }
            Err(failure) if failure.is_conflict() => failure,
            Err(failure) => return Err(failure),
        };
        let open = ledger.reviews(&ReviewFilter::new().with_order_id(&self.order)).into_vec().await;
        if open.is_ok_and(|open| open.iter().any(|it| it.kind == ReviewKind::AlreadyExisted)) {
            let review = setup.command(&format!("review {}", option("--order", &self.order)));
            return Err(failure.leaving_doubt().with_next(review));
        }
        Err(failure)
    }

    fn status_command(&self, setup: &Setup, query: &OrderQuery) -> String {
        let command = setup.status_command(&self.provider, query.direction(), query.order_id());
        if self.no_ledger { command + " --no-ledger" } else { command }
    }

    fn advise(&self, setup: &Setup, query: &OrderQuery, failure: Failure) -> Failure {
        if !failure.is_unknown() {
            return failure;
        }
        let warning = match query.direction() {
            Direction::Payment => "A new order id could charge the payer twice: find out first.",
            Direction::Payout => "A new order id could pay twice: find out first.",
        };
        failure.and(warning).or_next(self.status_command(setup, query))
    }

    /// An order that has failed is no success, though the call was.
    fn conclude(
        &self,
        setup: &Setup,
        query: &OrderQuery,
        order: &OrderView,
        out: &mut Output,
    ) -> Result {
        if order.has_failed() {
            let (id, status) = (query.order_id(), order.status.unwrap_or_default());
            let message = format!("the status of {} {id} is {status}", query.direction());
            if order.in_review {
                let message = format!("{message}, but it has an open review: see `payloom review`");
                return Err(self.advise(setup, query, Failure::unknown("unsettled", message)));
            }
            return Err(Failure::failed("order_failed", message));
        }
        if order.awaits_payer() && order.next_steps.is_empty() {
            out.note(
                "the provider gave no link for this payment, as after a lost reply. If the payer \
                 has no other way to pay it, start a new payment under a new order id",
            );
        }
        if order.found && query.direction() == Direction::Payout {
            let unchecked = if order.amount.is_some() { "payee" } else { "amount or payee" };
            out.note(&format!("the provider does not say its {unchecked}, which may differ"));
        }
        if !order.in_ledger {
            out.hint(
                "No ledger has this order, so `payloom events` will not show it. Follow it with:",
            );
            out.hint(&format!("  {}", self.status_command(setup, query)));
        }
        Ok(())
    }
}

/// Refuses early, so that nobody is asked to confirm what cannot be sent.
fn require(provider: &dyn PaymentProvider, capability: Capability, what: &str) -> Result {
    if provider.capabilities().has(capability) {
        return Ok(());
    }
    let advice = "Check that its secret for them is set, or choose another provider.";
    let error = Error::unsupported(provider.kind(), &format!("{what} as it is configured"));
    Err(match provider.capabilities().has(Capability::FindOrder) {
        true => error.with_advice(advice),
        false => error.with_advice("Register an order made elsewhere with `payloom expect`."),
    }
    .into())
}

fn confirm(provider: &str, request: &PayoutRequest, out: &mut Output) -> Result {
    let (payee, amount) = (request.payee(), request.amount().to_string());
    for (label, value) in [
        ("Order", Some(request.order_id())),
        ("Provider", Some(provider)),
        ("Method", Some(request.method())),
        ("Name", payee.name()),
        ("Account", Some(payee.account())),
        ("Bank code", payee.bank_code()),
        ("Bank", payee.bank_name()),
        ("Amount", Some(&amount)),
    ] {
        if let Some(value) = value {
            out.aside(&format!("{label:<13} {value}"));
        }
    }
    prompt::confirm(&format!("Send {amount} to {}?", payee.account()), "sent", out)
}
