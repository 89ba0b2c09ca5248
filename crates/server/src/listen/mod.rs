//! The callback server, the ledger's workers, and a log of both.

mod connections;
mod health;
mod limit;
mod log;
mod patience;
mod refused;
mod routes;

use std::{io, net::SocketAddr, time::Duration};

use payloom::ledger::{EventFilter, Ledger};
use tokio::{
    net::TcpListener,
    sync::watch,
    time::{sleep, timeout},
};

use self::connections::Serving;
pub use self::{
    log::{CallbackEntry, Entry, Line, Log},
    refused::RefusedFolder,
};

/// How long each step of closing may take once requests have drained.
const CLOSING_TIME: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub struct Settings {
    pub max_connections: usize,
    /// How long a connection is kept between requests.
    pub idle_timeout: Duration,
    pub keep_refused: Option<RefusedFolder>,
    /// What the log calls the ledger.
    pub database: String,
}

/// An address that is taken, and not yet served.
#[derive(Debug)]
pub struct Listener {
    socket: TcpListener,
    addr: SocketAddr,
}

impl Listener {
    pub fn bind(addr: SocketAddr) -> io::Result<Self> {
        let socket = connections::bind(addr)?;
        Ok(Self { addr: socket.local_addr()?, socket })
    }

    /// Serves callbacks and runs the ledger's workers until `stop` completes. Then it finishes the
    /// requests under way, and closes the ledger and the log.
    ///
    /// Whatever was acknowledged is committed, so it is safe to drop at any time.
    pub async fn run(
        self,
        ledger: Ledger,
        settings: Settings,
        log: Log,
        stop: impl Future<Output = ()>,
    ) -> payloom::Result<()> {
        let Settings { max_connections, idle_timeout, keep_refused, database } = settings;
        let last_event = ledger.health().await?.last_event_id;
        let providers = ledger.providers().providers().map(|(name, _)| name.to_owned()).collect();
        let url = format!("http://{}", self.addr);
        log.send(Entry::Listening { url, database, providers }).await;

        let (running, stopping) = watch::channel(());
        let (done, drained) = watch::channel(());
        let events = tokio::spawn(log_events(ledger.clone(), last_event, log.clone(), drained));
        let (keeper, kept) = keep_refused.map(|folder| folder.start(log.clone())).unzip();
        let router = routes::router(&ledger, &log, keeper);
        let serving = Serving { router, log: log.clone(), idle_timeout };
        let server = tokio::spawn(serving.serve(self.socket, max_connections, stopping.clone()));
        let workers = tokio::spawn(ledger.workers().run(stopped(stopping)));

        stop.await;
        log.offer(Entry::Stopping);
        drop(running);
        drop(tokio::join!(server, workers));
        drop(done);
        for task in kept.into_iter().chain([events]) {
            drop(timeout(CLOSING_TIME, task).await);
        }
        drop(timeout(CLOSING_TIME, ledger.close()).await);
        drop(timeout(CLOSING_TIME, log.close()).await);
        Ok(())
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
