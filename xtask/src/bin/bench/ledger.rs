//! The ledger on SQLite: beside a commit for each callback, and as it grows.

use std::sync::Arc;

use xtask::Result;

use crate::{Bench, measure::alternate, plain::Handler, store::Store};

const ROUNDS: usize = 9;
const ORDERS: usize = 2_000;

pub(crate) fn against_commit_each(bench: &mut Bench) -> Result {
    let runtime = &bench.runtime;
    let mut ours = runtime.block_on(Store::sqlite())?;
    let mut theirs = runtime.block_on(Store::sqlite())?;
    let handler = runtime.block_on(Handler::open(&theirs))?;
    let [ours, theirs] = alternate(ROUNDS, |side| match side {
        0 => runtime.block_on(ours.callback_rate(ORDERS)),
        _ => runtime.block_on(Arc::clone(&handler).callback_rate(&mut theirs, ORDERS)),
    })?;
    bench.row("ledger_vs_commit_each", 5.0, ours, theirs);
    Ok(())
}

pub(crate) fn at_scale(bench: &mut Bench) -> Result {
    let mut stores = [bench.take_large_store()?, bench.runtime.block_on(Store::filled(100_000))?];
    let rates: [f64; 4] = alternate(ROUNDS, |side| {
        let store = &mut stores[side % 2];
        match side / 2 {
            0 => bench.runtime.block_on(store.callback_rate(ORDERS / 2)),
            _ => bench.runtime.block_on(store.reconciliation_rate(ORDERS / 2)),
        }
    })?;
    // As many orders settled one way as the other.
    let both = |side: usize| 2.0 / (1.0 / rates[side] + 1.0 / rates[side + 2]);
    bench.row("ledger_1m_vs_100k", 0.7, both(0), both(1));
    println!(
        "  callbacks {:.0}/s beside {:.0}/s; reconciliation {:.0}/s beside {:.0}/s",
        rates[0], rates[1], rates[2], rates[3]
    );
    let [large, _] = stores;
    bench.large = Some(large);
    Ok(())
}
