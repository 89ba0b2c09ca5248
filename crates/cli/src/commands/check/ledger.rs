//! What `check` says of the ledger.

use payloom::{
    diagnostics::Verdict,
    ledger::{Health, Ledger, OrderFilter, OrderRecord, OutboxFilter, OutboxKind, Unconfigured},
};

use super::Line;
use crate::{
    failure::Result,
    output::text::time,
    setup::{Available, Setup},
};

pub(super) async fn check(setup: &Setup, available: &Available) -> Result<Vec<Line>> {
    let lines = match setup.open_existing(available.providers.clone()).await? {
        Ok(ledger) => {
            let lines = examine(&ledger, &setup.ledger_name(), available).await;
            ledger.close().await;
            lines
        }
        Err(error) => Err(error),
    };
    Ok(lines.unwrap_or_else(|error| vec![line(None, Verdict::Failed, error.message().to_owned())]))
}

fn line(name: Option<&str>, verdict: Verdict, detail: String) -> Line {
    Line { name: name.map(str::to_owned), topic: "ledger".to_owned(), verdict, detail }
}

async fn examine(ledger: &Ledger, url: &str, available: &Available) -> payloom::Result<Vec<Line>> {
    let health = ledger.health().await?;
    let Health { backlog, parked, open_reviews, in_doubt, uncredited_orders, .. } = health;
    let since = health.oldest_doubt_at.map(|at| format!(" (the oldest since {})", time(at)));
    let counts = format!(
        "{url}: backlog {backlog}, parked {parked}, reviews {open_reviews}, in doubt \
         {in_doubt}{}, uncredited {uncredited_orders}",
        since.unwrap_or_default()
    );
    let mut lines = vec![line(None, Verdict::Passed, counts)];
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
        lines.push(line(Some(name), verdict, detail));
    }
    Ok(lines)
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
