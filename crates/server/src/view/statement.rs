//! A statement's lines, how they differ from the ledger, and the totals of both.

use payloom::{
    Currency, Money, StatementLine, Timestamp,
    ledger::{Difference, DifferenceKind, Reconciled, Resolution, Sums},
};
use serde::Serialize;

#[derive(Debug, Serialize)]
pub struct LineView {
    pub order_id: Option<String>,
    pub provider_ref: Option<String>,
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub status: &'static str,
    pub amount: Money,
    pub fee: Option<Money>,
    pub refund_id: Option<String>,
    pub refund_ref: Option<String>,
    pub time: Option<Timestamp>,
}

impl From<StatementLine> for LineView {
    fn from(line: StatementLine) -> Self {
        Self {
            order_id: line.order_id,
            provider_ref: line.provider_ref,
            kind: line.kind.as_str(),
            status: line.status.as_str(),
            amount: line.amount,
            fee: line.fee,
            refund_id: line.refund_id,
            refund_ref: line.refund_ref,
            time: line.time,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct DifferenceView {
    pub difference: DifferenceKind,
    pub order_id: Option<String>,
    pub line: Option<u64>,
    pub id: Option<i64>,
    pub provider: String,
    pub statement: String,
    pub listed: Option<LineView>,
    pub ledger_status: Option<&'static str>,
    pub ledger_amount: Option<Money>,
    pub resolution: Resolution,
}

impl From<Difference> for DifferenceView {
    fn from(found: Difference) -> Self {
        Self {
            difference: found.kind,
            order_id: found.order_id,
            line: found.line,
            id: found.id,
            provider: found.provider,
            statement: found.statement,
            listed: found.listed.map(Into::into),
            ledger_status: found.ledger_status.map(|status| status.as_str()),
            ledger_amount: found.ledger_amount,
            resolution: found.resolution,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct ReconciledView {
    pub provider: String,
    pub statement: String,
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    pub applied: bool,
    pub lines: u64,
    pub repeated_lines: u64,
    pub other_lines: u64,
    pub differences: u64,
    pub left: u64,
    pub totals: Vec<TotalsView>,
}

#[derive(Debug, Serialize)]
pub struct TotalsView {
    pub currency: Currency,
    pub statement: SumsView,
    pub ledger: SumsView,
}

#[derive(Debug, Serialize)]
pub struct SumsView {
    pub gross: Money,
    pub refunds: Money,
    pub payouts: Money,
    pub fees: Money,
    pub net: Money,
}

impl ReconciledView {
    /// What came of the statement called `statement`, which covers `period` if that is known.
    pub fn new(
        provider: &str,
        statement: &str,
        period: Option<(Timestamp, Timestamp)>,
        found: Reconciled,
    ) -> Self {
        let totals = found.totals.into_iter().map(|totals| TotalsView {
            currency: totals.currency,
            statement: totals.statement.into(),
            ledger: totals.ledger.into(),
        });
        let (from, to) = period.unzip();
        Self {
            provider: provider.to_owned(),
            statement: statement.to_owned(),
            from,
            to,
            applied: found.applied,
            lines: found.lines,
            repeated_lines: found.repeated_lines,
            other_lines: found.other_lines,
            differences: found.differences,
            left: found.left,
            totals: totals.collect(),
        }
    }
}

impl From<Sums> for SumsView {
    fn from(Sums { gross, refunds, payouts, fees, net, .. }: Sums) -> Self {
        Self { gross, refunds, payouts, fees, net }
    }
}
