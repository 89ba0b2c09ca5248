//! Starting and killing shop processes.

use std::fs::OpenOptions;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::time::{Instant, sleep, timeout};

use crate::front::{Backend, Roster};
use crate::{Result, shop};

const START_LIMIT: Duration = Duration::from_secs(60);
/// How long a kill waits for a request to cut short.
const AMBUSH: Duration = Duration::from_secs(1);

pub(crate) struct Fleet {
    command: Command,
    log: PathBuf,
    roster: Roster,
    shops: Vec<(Child, Backend)>,
}

impl Fleet {
    pub(crate) fn new(program: &Path, config: &str, url: &str, log: &Path, roster: Roster) -> Self {
        let mut command = Command::new(program);
        command
            .envs([(crate::ROLE, shop::ROLE), (shop::CONFIG, config), (shop::DATABASE, url)])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true);
        Self { command, log: log.to_owned(), roster, shops: Vec::new() }
    }

    /// Starts one more shop, and waits until it listens.
    pub(crate) async fn add(&mut self) -> Result {
        let log = OpenOptions::new().create(true).append(true).open(&self.log)?;
        let mut child = self.command.stderr(log).spawn()?;
        let mut said = BufReader::new(child.stdout.take().ok_or("no pipe")?).lines();
        let addr = timeout(START_LIMIT, said.next_line()).await;
        let addr = addr.ok().transpose()?.flatten().ok_or("a shop did not start")?;
        let backend = Backend::new(addr.parse()?);
        self.roster.send_modify(|up| up.push(backend.clone()));
        self.shops.push((child, backend));
        Ok(())
    }

    /// Kills a shop with SIGKILL and starts another. Returns whether that cut a request short.
    pub(crate) async fn kill(&mut self, dice: &mut fastrand::Rng) -> Result<bool> {
        let (first, count) = (dice.usize(..self.shops.len()), self.shops.len());
        let give_up = Instant::now() + AMBUSH;
        let busy = loop {
            let mut victims = (first..first + count).map(|at| at % count);
            let busy = victims.find(|&at| self.shops[at].1.is_busy());
            if busy.is_some() || Instant::now() > give_up {
                break busy;
            }
            sleep(Duration::from_millis(1)).await;
        };
        self.check()?;
        let (mut child, backend) = self.shops.remove(busy.unwrap_or(first));
        self.roster.send_modify(|up| up.retain(|other| other.addr != backend.addr));
        child.kill().await?;
        self.add().await?;
        Ok(busy.is_some())
    }

    /// Fails if a shop has ended by itself.
    pub(crate) fn check(&mut self) -> Result {
        for (child, _) in &mut self.shops {
            if let Some(status) = child.try_wait()? {
                return Err(format!("a shop ended by itself, with {status}").into());
            }
        }
        Ok(())
    }

    pub(crate) async fn stop(self) {
        self.roster.send_replace(Vec::new());
        for (mut child, _) in self.shops {
            let _already_gone = child.kill().await;
        }
    }
}
