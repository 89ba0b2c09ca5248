//! Genuine callbacks into `payloom listen`, while one provider hangs and forgeries pour in.

use std::{
    slice,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use axum::body::Bytes;
use payloom::{
    Config, Money,
    ledger::{Expectation, Ledger},
};
use tokio::{net::TcpListener, task::JoinSet};
use xtask::Result;

use crate::{
    Bench, gateway,
    listen::{Listener, deliver},
    measure::quantile,
    store::{PROVIDER, Store},
};

const FORGERS: usize = 240;
const HUNG_ORDERS: usize = 80;
const STAGES: usize = 6;
const STAGE: Duration = Duration::from_secs(10);

pub(crate) fn run(bench: &mut Bench) -> Result {
    bench.runtime.block_on(async {
        // Connections to it open, and are never answered.
        let hung = TcpListener::bind("127.0.0.1:0").await?;
        let exchange = format!(
            "[providers.exchange]\ntype = 'exchange-gateway'\nbase_url = 'http://{}'\n\
             merchant_id = 1\nsecret = 'key'",
            hung.local_addr()?
        );
        let mut store = Store::sqlite().await?;
        let ledger = Ledger::open(&store.url, Config::from_toml(&exchange)?.build()?).await?;
        for number in 0..HUNG_ORDERS {
            let order = Expectation::payment(format!("H-{number}"), Money::parse("1", "CNY")?)?;
            ledger.expect("exchange", &order).await?;
        }
        let listener = Listener::start(&store.url, &exchange)?;
        let forged = Arc::new(AtomicU64::new(0));
        let _forgers = forge(&listener, &forged)?;

        let (mut milliseconds, mut memory) = (Vec::new(), Vec::new());
        for _ in 0..STAGES {
            let began = Instant::now();
            while began.elapsed() < STAGE {
                let callbacks = store.add_orders(64).await?;
                let load = deliver(slice::from_ref(&listener), callbacks, 8);
                milliseconds.extend(store.crediting(64, load).await?.milliseconds);
            }
            memory.push(listener.megabytes("VmRSS")?);
        }
        println!(
            "flood: {} genuine callbacks among {} forged, p99 {:.0} ms, slowest {:.0} ms",
            milliseconds.len(),
            forged.load(Ordering::Relaxed),
            quantile(&mut milliseconds, 0.99),
            quantile(&mut milliseconds, 1.0),
        );
        println!("  memory every {STAGE:?}: {memory:.0?} MB");
        Ok(())
    })
}

/// A third each: hints at the hung provider's orders, wrong signatures, and 240 kB of fields.
fn forge(listener: &Listener, answered: &Arc<AtomicU64>) -> Result<JoinSet<()>> {
    let client = reqwest::Client::builder().no_proxy().build()?;
    let altered = gateway::callback("A-1").replace("A-1", "A-2");
    let fields: String = (0..20_000).map(|number| format!(r#""{number:07}":1,"#)).collect();
    let large = Bytes::from(altered.replacen('{', &format!("{{{fields}"), 1));
    let forger = |number: usize| {
        let (provider, body) = match number % 3 {
            0 => ("exchange", hint(number / 3).into()),
            1 => (PROVIDER, altered.clone().into()),
            _ => (PROVIDER, large.clone()),
        };
        let (client, url, answered) =
            (client.clone(), listener.url(provider), Arc::clone(answered));
        async move {
            loop {
                if let Ok(reply) = client.post(&url).body(Bytes::clone(&body)).send().await
                    && reply.bytes().await.is_ok()
                {
                    answered.fetch_add(1, Ordering::Relaxed);
                }
            }
        }
    };
    Ok((0..FORGERS).map(forger).collect())
}

fn hint(number: usize) -> String {
    format!(
        r#"{{"type":"ORDER_CALLBACK_COMPLETED","orderno":"T","out_orderno":"H-{number}","business":3}}"#
    )
}
