//! Which orders a statement should list.

use std::sync::Arc;

use crate::context::Context;
use crate::error::Result;
use crate::rules::Heading;
use crate::store::{lookup, names};
use crate::time::{Millis, after, before};

/// The edges of the period are left out, since two clocks put an order on either side of them.
pub(super) fn inner_period(context: &Context, heading: &Heading) -> Option<(Millis, Millis)> {
    let ((start, end), edge) = (heading.period?, context.settings.stale_after);
    Some((after(start, edge), before(end.min(context.now()), edge)))
}

/// The keys of the provider's orders that were paid within it.
pub(super) async fn credited_keys(
    context: Arc<Context>,
    heading: Arc<Heading>,
) -> Result<Vec<i64>> {
    let (Context { store, directory, .. }, mut keys) = (&*context, Vec::new());
    let Some((start, end)) = inner_period(&context, &heading) else { return Ok(keys) };
    for name in names::of_provider(store, directory, &heading.provider).await? {
        let mut cursor = Some((start, 0));
        while let Some(after) = cursor {
            let page = lookup::credited(store, &name, after, end).await?;
            cursor = page.iter().max().copied();
            keys.extend(page.into_iter().map(|(_, key)| key));
        }
    }
    Ok(keys)
}
