//! `movements`.

use super::{listing, orders::Selection, slips::Slips};
use crate::{failure::Result, output::Output, setup::Setup, view::LineView};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    selection: Selection,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        self.selection.csv.choose(out)?;
        listing::with_ledger(setup, async |ledger| {
            let lines =
                ledger.movements(&self.selection.filter(Slips { setup, ledger, out }).await);
            listing::print::<_, LineView>(lines, self.selection.limit, "movements", out).await
        })
        .await
    }
}
