//! Statements written a line at a time.

use payloom_core::{Money, Result, StatementLine, Timestamp};
use payloom_ledger::{Difference, Reconciled, Statement};

use super::{Shop, php};

/// `ORDER TYPE STATUS AMOUNT`, and then any of `ref=`, `id=`, `refund_ref=`, `fee=`, `in=` and `at=`
/// (seconds since 1970). An order of `-` is none.
pub(crate) fn line(text: &str) -> StatementLine {
    let words = Vec::from_iter(text.split(' '));
    let option = |key: &str| words.iter().find_map(|it| it.strip_prefix(key)).map(str::to_owned);
    let (kind, status) = (words[1].into(), words[2].into());
    let amount = Money::parse(words[3], &option("in=").unwrap_or("PHP".into())).unwrap();
    let (kind, status) = (serde_json::from_value(kind), serde_json::from_value(status));
    let mut line = StatementLine::new(kind.unwrap(), status.unwrap(), amount);
    line.order_id = (words[0] != "-").then(|| words[0].to_owned());
    line.provider_ref = option("ref=");
    (line.refund_id, line.refund_ref) = (option("id="), option("refund_ref="));
    line.fee = option("fee=").map(|fee| php(&fee));
    line.time = option("at=").map(|at| Timestamp::from_second(at.parse().unwrap()).unwrap());
    line
}

/// The file `day.csv`, whose first row is its header.
pub(crate) fn day(lines: &[&str]) -> Statement {
    let numbered = (2..).zip(lines).map(|(number, text)| -> Result<_> {
        let mut line = line(text);
        line.number = Some(number);
        Ok(line)
    });
    Statement::read("day.csv", numbered).unwrap()
}

impl Shop {
    /// The summary, and each difference as `ORDER KIND RESOLUTION`.
    pub(crate) async fn reconcile(
        &self,
        provider: &str,
        statement: &Statement,
        apply: bool,
    ) -> (Reconciled, Vec<String>) {
        let mut found = Vec::new();
        let run = self.ledger.reconcile(provider, statement).apply(apply);
        let summary = run.on_difference(|it| found.push(brief(&it))).run().await.unwrap();
        (summary, found)
    }

    pub(crate) async fn compare(&self, provider: &str, lines: &[&str]) -> Vec<String> {
        self.reconcile(provider, &day(lines), false).await.1
    }

    /// Applies the lines twice, and checks that the second time wrote nothing.
    pub(crate) async fn apply(&self, provider: &str, lines: &[&str]) -> Vec<String> {
        self.apply_statement(provider, &day(lines)).await
    }

    pub(crate) async fn apply_statement(
        &self,
        provider: &str,
        statement: &Statement,
    ) -> Vec<String> {
        let (first, found) = self.reconcile(provider, statement, true).await;
        let written = self.written().await;
        let (second, _) = self.reconcile(provider, statement, true).await;
        assert_eq!((self.written().await, second.totals), (written, first.totals));
        found
    }

    pub(crate) async fn written(&self) -> [usize; 3] {
        let count = |table| self.db.count(table);
        [
            count("payloom_events").await,
            count("payloom_history").await,
            count("payloom_differences").await,
        ]
    }

    pub(crate) async fn differences(&self) -> Vec<String> {
        let stored = self.ledger.differences().into_vec().await.unwrap();
        assert_eq!(self.health().await.differences, stored.len() as u64);
        stored.iter().map(brief).collect()
    }
}

fn brief(difference: &Difference) -> String {
    let Difference { order_id, kind, resolution, .. } = difference;
    format!("{} {kind} {resolution}", order_id.as_deref().unwrap_or("-"))
}
