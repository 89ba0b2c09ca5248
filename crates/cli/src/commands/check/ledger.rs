//! What `check` says of the ledger.

use payloom::{
    diagnostics::Verdict,
    ledger::{Health, Ledger, OrderFilter, OrderRecord, OutboxFilter, OutboxKind, Unconfigured},
};

use super::line::{Finding, Line};
use crate::{
    failure::Result,
    next,
    output::{Step, text::time},
    setup::{Available, Setup},
};

/// Its lines, and where to find the work that waits for a person.
pub(super) async fn check(setup: &Setup, available: &Available) -> Result<(Vec<Line>, Vec<Step>)> {
    let found = match setup.open_existing(available.providers.clone()).await? {
        Ok(ledger) => examine(setup, &ledger, available).await,
        Err(error) => Err(error),
    };
    Ok(found.unwrap_or_else(|error| {
        (vec![line(None, Verdict::Failed.into(), error.message().to_owned())], Vec::new())
    }))
}

fn line(name: Option<&str>, verdict: Finding, detail: String) -> Line {
    Line { name: name.map(str::to_owned), topic: "ledger".to_owned(), verdict, detail }
}

async fn examine(
    setup: &Setup,
    ledger: &Ledger,
    available: &Available,
) -> payloom::Result<(Vec<Line>, Vec<Step>)> {
    let (url, health) = (setup.ledger_name(), ledger.health().await?);
    let Health { backlog, parked, open_reviews, in_doubt, uncredited_orders, .. } = health;
    let since = health.oldest_doubt_at.map(|at| format!(" (the oldest since {})", time(at)));
    let counts = format!(
        "{url}: backlog {backlog}, parked {parked}, reviews {open_reviews}, in doubt \
         {in_doubt}{}, uncredited {uncredited_orders}, kept callbacks {}, differences {}",
        since.unwrap_or_default(),
        health.kept_callbacks,
        health.differences
    );
    let steps = next::for_waiting(setup, &health);
    let verdict = if steps.is_empty() { Verdict::Passed.into() } else { Finding::Warning };
    let mut lines = vec![line(None, verdict, counts)];
    if let Some(error) = &health.statement_error {
        lines.push(line(None, Finding::Warning, format!("a day is not reconciled: {error}")));
    }
    for stored @ Unconfigured { name, account, .. } in &health.unconfigured {
        // One that is configured wrongly has failed its own check.
        if available.fault(name).is_some() {
            continue;
        }
        let (verdict, waiting) = match waiting_on(ledger, stored).await? {
            (0, 0) => (Verdict::NotChecked, "nothing waits on it".to_owned()),
            (orders, reports) => {
                (Verdict::Failed, format!("waiting on it: orders {orders}, reports {reports}"))
            }
        };
        let (stored, advice) = match account {
            None => {
                (name.clone(), format!("If it was renamed, declare `former_names = [\"{name}\"]`"))
            }
            Some(account) => (
                format!("{name} ({account})"),
                "Configure that account again, under any name".to_owned(),
            ),
        };
        let detail = format!("{stored} is in the ledger and not configured; {waiting}. {advice}");
        lines.push(line(Some(name), verdict.into(), detail));
    }
    Ok((lines, steps))
}

/// How many unsettled orders and undelivered reports need the provider or sink `stored`.
async fn waiting_on(ledger: &Ledger, stored: &Unconfigured) -> payloom::Result<(u64, u64)> {
    let Unconfigured { name, account, .. } = stored;
    let needs_it = |order: &OrderRecord| {
        let is_its = order.provider == *name && (account.is_none() || order.account == *account);
        (is_its && order.provider_in(ledger.providers()).is_none())
            || order.sink.as_ref() == Some(name)
    };
    let (mut orders, mut reports) = (0, 0);
    for open in [true, false] {
        let mut unsettled = ledger.orders(&OrderFilter::new().with_open(open).with_in_doubt(!open));
        while let Some(order) = unsettled.next().await? {
            orders += u64::from(order.status.is_open() == open && needs_it(&order));
        }
    }
    let filter = OutboxFilter::new().with_kind(OutboxKind::Report).with_target(name);
    let mut undelivered = ledger.outbox(&filter);
    while undelivered.next().await?.is_some() {
        reports += 1;
    }
    Ok((orders, reports))
}
