//! What the commands that read the ledger share.

use payloom::{
    Providers,
    ledger::{Ledger, Listing, OrderRecord},
};

use crate::{
    failure::{Failure, Result},
    next,
    output::{Output, Row, Table},
    setup::Setup,
    view::{Fields, OrderView},
};

/// Runs `work` on the ledger with no providers, and so with no need of secrets.
pub(super) async fn with_ledger(
    setup: &Setup,
    work: impl AsyncFnOnce(&Ledger) -> Result,
) -> Result {
    with_providers(setup, Providers::new(), work).await
}

/// Runs `work` on the ledger, opened with `providers`.
pub(super) async fn with_providers(
    setup: &Setup,
    providers: Providers,
    work: impl AsyncFnOnce(&Ledger) -> Result,
) -> Result {
    work(&setup.existing_ledger(providers).await?).await
}

/// Refuses filters before an action, where they would seem to narrow it and would not.
pub(super) fn no_filters<F: Default + PartialEq>(filters: &F) -> Result {
    if *filters == F::default() {
        return Ok(());
    }
    Err(Failure::usage("filters are for the listing, and cannot be given with a subcommand"))
}

/// Prints the rows that there are now, until `table` has `limit` or nobody reads any more.
pub(super) async fn drain<T, R: Row + From<T>>(
    listing: &mut Listing<T>,
    table: &mut Table<R>,
    limit: Option<u64>,
    out: &mut Output,
) -> payloom::Result<()> {
    let mut result = Ok(());
    while !out.is_closed() && limit.is_none_or(|limit| table.rows() < limit) {
        match listing.next().await {
            Ok(Some(item)) => table.push(&item.into(), out),
            end => {
                result = end.map(drop);
                break;
            }
        }
    }
    table.flush(out);
    result
}

/// Prints a whole listing, or says that there are no `things`.
pub(super) async fn print<T, R: Row + From<T>>(
    mut listing: Listing<T>,
    limit: Option<u64>,
    things: &str,
    out: &mut Output,
) -> Result {
    let mut table = Table::<R>::new();
    drain(&mut listing, &mut table, limit, out).await.map_err(Failure::of_query)?;
    if table.rows() == 0 {
        out.hint(&format!("No {things}."));
    }
    Ok(())
}

/// Prints `order`, and what it needs next.
pub(super) fn print_order(setup: &Setup, order: OrderRecord, out: &mut Output) {
    let step = next::for_order(setup, &order);
    OrderView::from(order).print(out);
    out.suggest(step);
}

/// The first item of `listing`, for a hint. There is none when nobody would read it.
pub(super) async fn first<T>(mut listing: Listing<T>, out: &Output) -> Option<T> {
    if out.is_json() || out.is_closed() { None } else { listing.next().await.ok()? }
}

/// Points out whatever waits for a person.
pub(super) async fn mention_waiting(setup: &Setup, ledger: &Ledger, out: &mut Output) {
    if !out.is_json()
        && !out.is_closed()
        && let Ok(health) = ledger.health().await
    {
        out.suggest(next::for_waiting(setup, &health));
    }
}
