//! `expect`.

use payloom::{Direction, Timestamp, ledger::Expectation};

use super::listing;
use crate::{
    failure::{Failure, Result},
    output::Output,
    setup::{self, Setup},
    values::{self, Amount, Referral},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's name in the configuration
    name: String,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    #[command(flatten)]
    amount: Amount,
    /// The order is a payout
    #[arg(long, conflicts_with_all = ["expires", "click_id"])]
    payout: bool,
    /// The provider's id for the order, which callbacks must then match
    #[arg(long, value_name = "ID")]
    provider_ref: Option<String>,
    /// When an unpaid payment expires: a time, or a duration from now such as 30m
    #[arg(long, value_name = "TIME", value_parser = values::future)]
    expires: Option<Timestamp>,
    #[command(flatten)]
    referral: Referral,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let direction = if self.payout { Direction::Payout } else { Direction::Payment };
        let mut order = Expectation::new(direction, &self.order, self.amount.money()?)?;
        let providers = setup.only(&self.name)?;
        setup::provider(&providers, &self.name)?;
        let (providers, sale) = self.referral.sale(setup, providers)?;
        order = self.provider_ref.into_iter().fold(order, Expectation::with_provider_ref);
        order = self.expires.into_iter().fold(order, Expectation::with_expires_at);
        order = sale.into_iter().fold(order, Expectation::with_sale);

        let ledger = setup.ledger_for_order(providers, out).await?;
        let story = setup.order_step("To see what holds it:", "orders", &self.order);
        let order =
            ledger.expect(&self.name, &order).await.map_err(|error| match error.field() {
                Some("order_id") => Failure::from(error).if_refused(story),
                _ => error.into(),
            })?;
        listing::print_order(setup, order, out);
        Ok(())
    }
}
