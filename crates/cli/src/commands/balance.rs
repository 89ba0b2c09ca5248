//! `balance`.

use payloom::Money;
use serde::Serialize;

use crate::{
    failure::{Failure, Result},
    output::{Output, Row, Table},
    setup::{self, Setup},
    view::cell,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's name in the configuration
    name: String,
}

#[derive(Serialize)]
struct Line<'a> {
    provider: &'a str,
    available: Money,
    frozen: Option<Money>,
    pending: Option<Money>,
}

impl Row for Line<'_> {
    const COLUMNS: &'static [&'static str] = &["AVAILABLE", "FROZEN", "PENDING"];

    fn cells(&self) -> Vec<String> {
        vec![self.available.to_string(), cell(&self.frozen), cell(&self.pending)]
    }
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let provider = setup::provider(&setup.only(&self.name)?, &self.name)?;
        let balances = provider.balances().await.map_err(Failure::of_query)?;
        if balances.is_empty() {
            out.hint("No balances.");
        }
        let lines = balances.iter().map(|balance| Line {
            provider: &self.name,
            available: balance.available,
            frozen: balance.frozen,
            pending: balance.pending,
        });
        Table::print(lines, out);
        Ok(())
    }
}
