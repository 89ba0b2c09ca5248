//! `reconcile`.

mod file;
mod period;
mod report;

use std::path::PathBuf;

use payloom::{
    Capability, Timestamp,
    ledger::{Difference, Ledger, Reconciled, Statement},
    statement::Layout,
};
use payloom_server::view::ReconciledView;
use serde::Serialize;

use self::{period::Period, report::Report};
use crate::{
    failure::{self, Failure, Result},
    next,
    output::{Output, Progress, Table, text::option},
    setup::{self, Setup},
    signals::irrevocable,
    values::Csv,
    view::DifferenceView,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The provider's name in the configuration
    name: String,
    /// The statement: CSV or XLSX, perhaps in a zip
    #[arg(long, required_unless_present = "date")]
    file: Option<PathBuf>,
    #[command(flatten)]
    period: Period,
    /// Settle open orders, count missing refunds and open reviews; without it nothing changes
    #[arg(long)]
    pub(crate) apply: bool,
    #[command(flatten)]
    csv: Csv,
}

#[derive(Serialize)]
struct LastLine<'a> {
    summary: &'a ReconciledView,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        self.csv.choose(out)?;
        self.check_provider(setup)?;
        let layout = setup.config()?.statement_layout(&self.name)?;
        let zone = layout.time_zone();
        let period = self.period.bounds(&zone)?;
        let ledger = setup.existing_ledger(setup.available()?.providers).await?;
        let statement = self.read(&ledger, layout, period, out).await?;

        let again = setup.step("", &format!("{} --apply", self.words()));
        let apply = (!self.apply).then_some(again.command.as_str());
        let (mut table, mut report) = (Table::<DifferenceView>::new(), Report::new());
        let progress = Progress::new("Comparing", Some(statement.len() as u64), out);
        // It goes on when nobody reads any more: the changes and the exit status still matter.
        let on_difference = |found: Difference| match found.into() {
            found if out.is_text() => {
                report.add(&found, &next::for_difference(setup, &found, apply))
            }
            found => table.push(&found, out),
        };
        let comparison = ledger.reconcile(&self.name, &statement).apply(self.apply);
        let comparison = comparison.on_difference(on_difference);
        let found =
            self.finish(comparison.on_progress(|lines| progress.bar.set_position(lines)).run());
        let found =
            found.await.map_err(|it| if it.is_unknown() { it.with_step(again) } else { it })?;
        drop(progress);

        let summary = ReconciledView::new(&self.name, statement.name(), period, found);
        if out.is_text() {
            let printed = report.print(&summary, &zone, out);
            printed.map_err(|error| Failure::unspooled(&error, self.apply))?;
        } else if out.is_json() {
            out.object(&LastLine { summary: &summary });
        } else {
            table.flush(out);
            out.hint(&report::verdict(&summary));
        }
        if summary.left > 0 {
            out.end_with(failure::DIFFERENCES);
            out.suggest(self.apply.then(|| setup.step("To list what is left:", "differences")));
        }
        Ok(())
    }

    fn check_provider(&self, setup: &Setup) -> Result {
        let Self { name, file, .. } = self;
        let provider = setup::provider(&setup.only(name)?, name)?;
        if file.is_some() || provider.capabilities().has(Capability::Statement) {
            return Ok(());
        }
        let message = format!("`{name}` has no call for its statement");
        let error = payloom::Error::new(payloom::ErrorKind::Unsupported, message);
        let words = format!("reconcile {name} --file statement.csv{}", self.period.options());
        Err(Failure::from(error)
            .advising("Download it from the provider, and give it with --file:")
            .with_step(setup.step("", &words)))
    }

    async fn read(
        &self,
        ledger: &Ledger,
        layout: Layout,
        period: Option<(Timestamp, Timestamp)>,
        out: &Output,
    ) -> Result<Statement> {
        let progress = Progress::new("Reading", self.file.as_ref().map(|_| 1), out);
        let Some(path) = &self.file else {
            let (start, end) = period.ok_or_else(|| Failure::usage("give --file or --date"))?;
            return ledger.statement(&self.name, start, end).await.map_err(Failure::of_query);
        };
        let statement = file::read(path, layout, progress.bar.clone()).await?;
        Ok(match period {
            Some((start, end)) => statement.with_period(start, end)?,
            None => statement,
        })
    }

    /// Status 1 promises that nothing was applied, so it is not for a run that stopped part-way.
    async fn finish(
        &self,
        run: impl Future<Output = payloom::Result<Reconciled>>,
    ) -> Result<Reconciled> {
        if !self.apply {
            return run.await.map_err(Failure::of_query);
        }
        irrevocable(run).await.map_err(|failure| match failure.leaving_doubt() {
            failure if failure.is_unknown() => failure.advising(
                "Part of the statement may have been applied. It is safe to apply it again:",
            ),
            failure => failure,
        })
    }

    /// This command, without its options for applying and printing.
    fn words(&self) -> String {
        let file = self.file.as_ref().map(|file| option("--file", &file.to_string_lossy()));
        let file = file.map(|file| format!(" {file}")).unwrap_or_default();
        format!("reconcile {}{file}{}", self.name, self.period.options())
    }
}
