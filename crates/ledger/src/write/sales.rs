//! Applying a batch's changes to its sales, in the order in which they were made.

use super::locked::Locked;
use crate::context::Context;
use crate::error::Result;
use crate::rules::{Input, SaleBook, SaleChange, SaleOutcome};
use crate::store::outbox::{self, NewReport};
use crate::store::{Tx, sales};
use crate::time::Millis;

/// Queues the reports, and says whether there are any. A sale's lock keeps its reports in order.
pub(super) async fn apply(
    context: &Context,
    tx: &mut Tx,
    orders: &mut [Locked],
    now: Millis,
) -> Result<bool> {
    let mut changes: Vec<(usize, usize, SaleChange)> = Vec::new();
    for (place, locked) in orders.iter_mut().enumerate() {
        changes.extend(locked.sale_changes.drain(..).map(|(turn, change)| (turn, place, change)));
    }
    changes.sort_by_key(|(turn, ..)| *turn);
    let ids = changes.iter().filter_map(|(_, place, _)| orders[*place].order.state.sale_id());
    let mut sales = sales::lock(tx, ids.collect()).await?;

    let mut reports = Vec::new();
    for (turn, place, change) in changes {
        let order = &orders[place].order;
        let (order_key, order_id) = (order.key, order.state.order_id.as_str());
        let Some(sale) = &order.state.sale else { continue };
        let books = sales.entry(sale.id.clone()).or_default();
        let book = SaleBook::among(books, sale);
        let attribution = || order.details().ok().flatten().and_then(|it| it.attribution);
        for outcome in
            book.apply((&sale.id, order_id), &change, || attribution().unwrap_or_default())?
        {
            match outcome {
                SaleOutcome::Report(topic, event) => {
                    reports.push(NewReport { sink: book.sink.clone(), order_key, topic, event });
                }
                SaleOutcome::Short { kept, held } => {
                    orders[place].apply(Input::SaleShort { kept, held }, turn, now, context)?;
                }
            }
        }
    }
    let any = !reports.is_empty();
    sales::update(tx, sales).await?;
    outbox::queue(tx, reports, now).await.map(|()| any)
}
