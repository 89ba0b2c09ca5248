//! `payloom listen`, as real processes under a load of callbacks over HTTP.

use std::{
    fs::{self, File},
    path::Path,
    process::{Child, Command},
    sync::Arc,
    time::{Duration, Instant},
};

use tempfile::TempDir;
use xtask::{Result, cargo, execute, postgres::Server, target_dir};

use crate::{
    Bench, gateway,
    measure::{AT_ONCE, Load, concurrently, megabytes, quantile},
    store::{PROVIDER, Store},
};

const CALLBACKS: usize = 50_000;

pub(crate) fn run(bench: &mut Bench) -> Result {
    let mut large = bench.take_large_store()?;
    let outcome = bench.runtime.block_on(async {
        load("SQLite with 1,000,000 orders", &mut large, 1).await?;
        let server = Server::start()?;
        let mut store = Store::open(server.url()).await?;
        load("PostgreSQL, one process", &mut store, 1).await?;
        load("PostgreSQL, two processes", &mut store, 2).await
    });
    bench.large = Some(large);
    outcome
}

async fn load(case: &str, store: &mut Store, processes: usize) -> Result {
    let callbacks = store.add_orders(CALLBACKS).await?;
    let listeners = (0..processes).map(|_| Listener::start(&store.url, ""));
    let listeners = listeners.collect::<Result<Vec<_>>>()?;
    let mut load = store.crediting(CALLBACKS, deliver(&listeners, callbacks, AT_ONCE)).await?;
    let peaks = listeners.iter().map(|listener| listener.megabytes("VmHWM"));
    println!(
        "listen on {case}: {:.0} callbacks/s, p99 {:.1} ms, peak memory {:.0?} MB",
        load.per_second,
        quantile(&mut load.milliseconds, 0.99),
        peaks.collect::<Result<Vec<_>>>()?
    );
    Ok(())
}

/// Posts genuine callbacks to `listeners` in turn, and fails unless each is acknowledged.
pub(crate) async fn deliver(
    listeners: &[Listener],
    callbacks: Vec<String>,
    at_once: usize,
) -> Result<Load> {
    let client = reqwest::Client::builder().no_proxy().build()?;
    let urls: Arc<[String]> = listeners.iter().map(|listener| listener.url(PROVIDER)).collect();
    concurrently(callbacks.len(), at_once, move |index| {
        let sent = client.post(&urls[index % urls.len()]).body(callbacks[index].clone()).send();
        async move {
            match sent.await?.text().await?.as_str() {
                "success" => Ok(()),
                other => Err(format!("a genuine callback was answered {other:?}").into()),
            }
        }
    })
    .await
}

/// The release binary, in `folder`. `more_config` adds providers beside the openapi-pay one.
pub(crate) fn payloom(folder: &Path, more_config: &str) -> Result<Command> {
    execute(cargo().args(["build", "--release", "--quiet", "--package", "payloom-cli"]))?;
    let config = format!(
        "[providers.{PROVIDER}]\ntype = 'openapi-pay'\nbase_url = '{}'\nmerchant_no = '{}'\n\
             api_key = 'key'\npay_secret = '{}'\n{more_config}",
        gateway::NOWHERE,
        gateway::MERCHANT_NO,
        gateway::SECRET
    );
    fs::write(folder.join("payloom.toml"), config)?;
    let mut command = Command::new(target_dir().join("release/payloom"));
    command.current_dir(folder);
    Ok(command)
}

/// The release binary, listening on a free port. Dropping it kills it.
pub(crate) struct Listener {
    process: Child,
    origin: String,
    folder: TempDir,
}

impl Listener {
    pub(crate) fn start(database: &str, more_config: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let log = File::create(folder.path().join("log"))?;
        let process = payloom(folder.path(), more_config)?
            .args(["listen", "--addr", "127.0.0.1:0", "--database", database])
            .stdout(log.try_clone()?)
            .stderr(log)
            .spawn()?;
        let mut listener = Self { process, origin: String::new(), folder };
        listener.origin = listener.await_origin()?;
        Ok(listener)
    }

    fn await_origin(&self) -> Result<String> {
        const LOOPBACK: &str = "http://127.0.0.1:";
        let began = Instant::now();
        loop {
            let log = fs::read_to_string(self.folder.path().join("log"))?;
            let rest = log.split_once(LOOPBACK).map(|(_, rest)| rest);
            if let Some((port, _)) =
                rest.and_then(|rest| rest.split_once(|c: char| !c.is_numeric()))
            {
                return Ok(format!("{LOOPBACK}{port}"));
            }
            if began.elapsed() > Duration::from_secs(30) {
                return Err(format!("`payloom listen` did not start: {log}").into());
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    pub(crate) fn url(&self, provider: &str) -> String {
        format!("{}/callbacks/{provider}", self.origin)
    }

    pub(crate) fn megabytes(&self, field: &str) -> Result<f64> {
        megabytes(self.process.id(), field)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
