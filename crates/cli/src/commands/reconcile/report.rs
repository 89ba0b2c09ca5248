//! The report for a person: the totals, and then each difference.

use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use jiff::tz::TimeZone;
use payloom::{Money, Timestamp};
use payloom_server::view::{ReconciledView, SumsView, TotalsView};
use serde::Serialize;
use tempfile::{SpooledTempFile, spooled_tempfile};

use crate::{
    output::{Output, Row, Step, Table, text::escape},
    view::{DifferenceView, Summary, as_listed, sides},
};

const HELD_BYTES: usize = 1 << 20;

/// The differences wait in a temporary file until the totals are known.
pub(super) struct Report {
    spool: io::Result<BufWriter<SpooledTempFile>>,
}

impl Report {
    pub(super) fn new() -> Self {
        Self { spool: Ok(BufWriter::new(spooled_tempfile(HELD_BYTES))) }
    }

    pub(super) fn add(&mut self, found: &DifferenceView, steps: &[Step]) {
        if let Ok(spool) = &mut self.spool
            && let Err(error) = describe(found, steps, spool)
        {
            self.spool = Err(error);
        }
    }

    pub(super) fn print(
        self,
        summary: &ReconciledView,
        zone: &TimeZone,
        out: &mut Output,
    ) -> io::Result<()> {
        print_heading(summary, zone, out);
        if !summary.totals.is_empty() {
            out.line("");
            Table::print(summary.totals.iter().flat_map(totals), out);
        }
        let mut spool = self.spool?.into_inner()?;
        spool.rewind()?;
        for line in BufReader::new(spool).lines() {
            match line? {
                _ if out.is_closed() => break,
                line if line.is_empty() || line.starts_with(' ') => out.trusted(&line),
                heading => out.heading(&heading),
            }
        }
        out.line("");
        out.heading(&verdict(summary));
        Ok(())
    }
}

fn describe(found: &DifferenceView, steps: &[Step], to: &mut impl Write) -> io::Result<()> {
    writeln!(to, "\n{}", escape(&found.summary()))?;
    for (label, value) in sides(found) {
        writeln!(to, "  {label:<11} {}", escape(&value.unwrap_or_default()))?;
    }
    steps
        .iter()
        .try_for_each(|step| writeln!(to, "  {}\n    {}", step.label, escape(&step.command)))
}

fn print_heading(summary: &ReconciledView, zone: &TimeZone, out: &mut Output) {
    let local = |at: Timestamp| match zone.to_offset(at) {
        offset if offset.is_zero() => format!("{at:.0}"),
        offset => format!("{:.0}", at.display_with_offset(offset)),
    };
    let period = match summary.from.zip(summary.to) {
        Some((from, to)) => format!("from {}, up to {}", local(from), local(to)),
        None => "not given, so orders that the file lacks are not looked for".to_owned(),
    };
    let asides = [(summary.repeated_lines, "repeated"), (summary.other_lines, "about no order")];
    let asides = asides.iter().filter(|(count, _)| *count > 0);
    let asides: String = asides.map(|(count, what)| format!(", {count} {what}")).collect();
    out.fields(&[
        ("Provider", Some(summary.provider.clone())),
        ("Statement", Some(summary.statement.clone())),
        ("Period", Some(period)),
        ("Lines", Some(format!("{}{asides}", summary.lines))),
    ]);
}

/// How it ended, in a sentence or two.
pub(super) fn verdict(summary: &ReconciledView) -> String {
    let ReconciledView { differences, left, applied, .. } = summary;
    let found = match differences {
        0 => return "No differences.".to_owned(),
        1 => "1 difference".to_owned(),
        _ => format!("{differences} differences"),
    };
    let unchanged = if *applied || *left == 0 { "" } else { " Nothing was changed." };
    format!("{found}, {left} left.{unchanged}")
}

#[derive(Serialize)]
struct Total {
    what: &'static str,
    statement: Money,
    ledger: Money,
}

fn totals(totals: &TotalsView) -> impl Iterator<Item = Total> {
    let sums = |it: &SumsView| [it.gross, it.refunds, it.payouts, it.fees, it.net];
    let both = sums(&totals.statement).into_iter().zip(sums(&totals.ledger));
    let names = ["Payments", "Refunds", "Payouts", "Fees", "Net"];
    names.into_iter().zip(both).map(|(what, (statement, ledger))| Total { what, statement, ledger })
}

impl Row for Total {
    const COLUMNS: &'static [&'static str] = &["TOTAL", "IN STATEMENT", "IN LEDGER", "GAP"];

    fn cells(&self) -> Vec<String> {
        let gap = self.statement.checked_sub(self.ledger).ok().filter(|it| !it.value().is_zero());
        let [statement, ledger] = [self.statement, self.ledger].map(as_listed);
        vec![self.what.to_owned(), statement, ledger, gap.map(as_listed).unwrap_or_default()]
    }
}
