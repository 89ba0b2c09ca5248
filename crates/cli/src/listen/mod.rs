//! `listen`: the server crate's callback server, with its log on standard output.

mod log;

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use payloom_server::listen::{Listener, RefusedFolder, Settings};
use tokio::sync::Notify;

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
    /// How long a connection is kept between requests; make it longer than your proxy's
    #[arg(long, value_name = "DURATION", default_value = "75s", value_parser = idle_timeout)]
    idle_timeout: Duration,
    /// Keep the latest malformed and unverified callbacks in this folder, for `verify`
    #[arg(long, value_name = "DIR")]
    keep_refused: Option<PathBuf>,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let providers = setup.config()?.build()?;
        if providers.providers().next().is_none() {
            return Err(Failure::config(format!("{} has no providers", setup.config.display())));
        }
        let max_connections = self.connections(out);
        let listener = Listener::bind(self.addr).map_err(|error| {
            Failure::io(&format!("cannot listen on {}", self.addr), &error)
                .and("Choose another address with --addr.")
        })?;
        let keep_refused = self.keep_refused.map(|path| {
            let what = format!("cannot keep refused callbacks in {}", path.display());
            RefusedFolder::open(path).map_err(|error| Failure::io(&what, &error))
        });
        let settings = Settings {
            max_connections,
            idle_timeout: self.idle_timeout,
            keep_refused: keep_refused.transpose()?,
            database: setup.ledger_name(),
        };
        let ledger = setup.ledger(providers).await?;
        let (mut signals, stop) = (Signals::catch()?, Notify::new());
        let log = log::start(setup)?;
        tokio::select! {
            ended = listener.run(ledger, settings, log, stop.notified()) => Ok(ended?),
            () = async {
                signals.next().await;
                stop.notify_one();
                // A second signal cuts the closing short.
                signals.next().await;
            } => Ok(()),
        }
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

fn idle_timeout(text: &str) -> std::result::Result<Duration, String> {
    let allowed = Duration::from_secs(1)..=Duration::from_secs(24 * 60 * 60);
    let time = Some(values::duration(text)?).filter(|time| allowed.contains(time));
    time.ok_or_else(|| "use a time from 1s to 1d".to_owned())
}
