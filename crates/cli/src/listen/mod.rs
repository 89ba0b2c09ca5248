//! `listen`: the callback server, the ledger's workers, and a log of both.

mod health;
mod log;
mod routes;
mod seats;
mod server;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use payloom::ledger::{EventFilter, Ledger};
use tokio::{
    sync::watch,
    time::{sleep, timeout},
};

use self::{
    log::{Entry, Log},
    routes::Routes,
};
use crate::{
    failure::{Failure, Result},
    output::Output,
    setup::Setup,
    signals::Signals,
    values,
};

pub(crate) const DEFAULT_ADDR: &str = "127.0.0.1:7430";

/// Open files that are kept free for the database and for calls to providers.
const OTHER_FILES: u64 = 192;

/// How long each step of closing may take once requests have drained.
const CLOSING_TIME: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Where to listen; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDR)]
    #[arg(value_parser = values::address)]
    addr: SocketAddr,
    /// The most connections, and so requests, at once
    #[arg(long, value_name = "N", default_value_t = 1024)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    max_connections: u16,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let providers = setup.config()?.build()?;
        let names: Vec<String> = providers.providers().map(|(name, _)| name.to_owned()).collect();
        if names.is_empty() {
            return Err(Failure::config(format!("{} has no providers", setup.config.display())));
        }
        let connections = self.connections(out);
        let (listener, addr) = server::bind(self.addr).map_err(|error| {
            Failure::io(&format!("cannot listen on {}", self.addr), &error)
                .and("Choose another address with --addr.")
        })?;
        let ledger = setup.ledger(providers).await?;
        let last_event = ledger.health().await?.last_event_id;
        let mut signals = Signals::catch()?;

        let log = Log::start(setup.json)?;
        log.send(Entry::Listening {
            url: format!("http://{addr}"),
            database: setup.ledger_name(),
            providers: names,
        })
        .await;
        let (stop, stopping) = watch::channel(());
        let (done, drained) = watch::channel(());
        let events = tokio::spawn(log_events(ledger.clone(), last_event, log.clone(), drained));
        let routes = Arc::new(Routes::new(ledger.clone(), log.clone()));
        let server = tokio::spawn(server::serve(listener, connections, routes, stopping.clone()));
        let workers = tokio::spawn(ledger.workers().run(stopped(stopping)));

        signals.next().await;
        log.offer(Entry::Stopping);
        drop(stop);
        // Whatever was acknowledged is committed, so a second signal may cut all of this short.
        tokio::select! {
            () = signals.next() => {}
            () = async {
                drop(tokio::join!(server, workers));
                drop(done);
                drop(timeout(CLOSING_TIME, events).await);
                drop(timeout(CLOSING_TIME, ledger.close()).await);
                drop(timeout(CLOSING_TIME, log.close()).await);
            } => {}
        }
        Ok(())
    }

    /// As many as were asked for, if the process may open that many files.
    fn connections(&self, out: &mut Output) -> usize {
        let asked = u64::from(self.max_connections);
        let files = rlimit::increase_nofile_limit(asked + OTHER_FILES).unwrap_or(u64::MAX);
        let possible = asked.min(files.saturating_sub(OTHER_FILES).max(files / 2).max(1));
        if possible < asked {
            out.note(&format!("the limit on open files allows only {possible} connections"));
        }
        possible as usize
    }
}

async fn stopped(mut stopping: watch::Receiver<()>) {
    drop(stopping.changed().await);
}

/// Logs each new event, whichever process caused it. It is not a named consumer, which would
/// count in the backlog and hold back pruning after `listen` had gone.
async fn log_events(ledger: Ledger, after: i64, log: Log, mut drained: watch::Receiver<()>) {
    let mut filter = EventFilter::default();
    filter.after_id = Some(after);
    let mut events = ledger.events(&filter);
    let mut is_last_round = false;
    loop {
        // The workers report a database that is down, and the listing resumes where it was.
        while let Ok(Some(event)) = events.next().await {
            log.send(Entry::Event(Box::new(event.into()))).await;
        }
        if is_last_round {
            return;
        }
        tokio::select! {
            () = sleep(ledger.settings().tick) => {}
            _ = drained.changed() => is_last_round = true,
        }
    }
}
