//! The database of a run, and the process that keeps a throwaway PostgreSQL.

use std::io::{self, Write};
use std::path::Path;
use std::process::Stdio;

use payloom::Providers;
use payloom::ledger::{Ledger, OrderFilter};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};
use xtask::postgres::Server;

use crate::options::Store;
use crate::{Result, effects};

pub(crate) const ROLE: &str = "postgres";

pub(crate) struct Database {
    pub(crate) url: String,
    pub(crate) description: &'static str,
    pub(crate) shops: usize,
    keeper: Option<(Child, Lines<BufReader<ChildStdout>>)>,
}

impl Database {
    pub(crate) async fn start(store: &Store, program: &Path, scratch: &Path) -> Result<Self> {
        let sqlite = |url| Self { url, description: "SQLite", shops: 1, keeper: None };
        Ok(match store {
            Store::TemporarySqlite => sqlite(format!("sqlite:{}/shop.db", scratch.display())),
            Store::Sqlite(url) => sqlite(url.clone()),
            Store::Postgres(url) => {
                let description = "your PostgreSQL server, which is not restarted";
                Self { url: url.clone(), description, shops: 3, keeper: None }
            }
            Store::ThrowawayPostgres => {
                let mut command = Command::new(program);
                command.env(crate::ROLE, ROLE).stdin(Stdio::piped()).stdout(Stdio::piped());
                // Out of reach of Ctrl-C, so that it lives to stop the server.
                #[cfg(unix)]
                command.process_group(0);
                let mut child = command.spawn()?;
                let mut said = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
                let url = said.next_line().await?.ok_or("PostgreSQL did not start")?;
                let description = "a throwaway PostgreSQL server";
                Self { url, description, shops: 3, keeper: Some((child, said)) }
            }
        })
    }

    /// Makes the tables, unless the database has been used.
    pub(crate) async fn prepare(&self) -> Result {
        let ledger = Ledger::open(&self.url, Providers::new()).await?;
        let prepared = async {
            if ledger.orders(&OrderFilter::default()).next().await?.is_some()
                || ledger.kept_callbacks().next().await?.is_some()
            {
                return Err("this database already holds orders or callbacks, and a chaos run \
                            would mix false ones in with them: give it an empty one"
                    .into());
            }
            effects::create(&ledger).await
        };
        let prepared = prepared.await;
        // An open connection would spare SQLite its recovery after each kill.
        ledger.close().await;
        prepared
    }

    pub(crate) fn is_ours(&self) -> bool {
        self.keeper.is_some()
    }

    /// Crashes the throwaway server, and waits until it has recovered.
    pub(crate) async fn crash(&mut self) -> Result {
        let (child, said) = self.keeper.as_mut().ok_or("this database is not ours to crash")?;
        child.stdin.as_mut().ok_or("no pipe")?.write_all(b"\n").await?;
        said.next_line().await?.ok_or("PostgreSQL did not come back")?;
        Ok(())
    }

    pub(crate) async fn stop(self) {
        if let Some((mut child, _said)) = self.keeper {
            // Waiting closes its input first.
            let _already_gone = child.wait().await;
        }
    }
}

/// Prints a new server's URL, crashes it once for each line of input, and stops it when the input
/// closes. As a process of its own, it does that even after the rig is killed.
pub(crate) fn keep() -> Result {
    let server = Server::start().map_err(|error| error.to_string())?;
    writeln!(io::stdout(), "{}", server.url())?;
    for line in io::stdin().lines() {
        line?;
        server.restart().map_err(|error| error.to_string())?;
        writeln!(io::stdout())?;
    }
    Ok(())
}
