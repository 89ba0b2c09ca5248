//! Finding the order that `--order` names.

use payloom::ledger::{Ledger, OrderRecord};

use crate::{
    failure::{Failure, Result},
    output::Step,
    setup::Setup,
};

pub(super) async fn find(setup: &Setup, ledger: &Ledger, id: &str) -> Result<OrderRecord> {
    let order = ledger.order(id).await.map_err(Failure::of_query)?;
    order.ok_or_else(|| {
        Failure::not_found(format!("the ledger has no order {id}")).with_step(latest(setup))
    })
}

pub(super) fn latest(setup: &Setup) -> Step {
    setup.step("Its latest orders:", "orders --newest-first --limit 20")
}
