//! `sandbox`.

mod statement;

use std::{
    fs::{self, File},
    io::{self, Read, Write},
    net::SocketAddr,
    path::{Path, PathBuf},
    time::Duration,
};

use payloom::{
    Timestamp,
    sandbox::{self, Sandbox, stand_in::Profile},
};
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::{
    body,
    failure::{Failure, Result},
    listen,
    output::Output,
    setup::Setup,
    signals::Signals,
    values,
};

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    /// Where to listen; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = values::SANDBOX_ADDR)]
    #[arg(value_parser = values::address)]
    addr: SocketAddr,
    /// Write a configuration that points at this sandbox
    #[arg(long, value_name = "FILE")]
    write_config: Option<PathBuf>,
    /// Send callbacks to URL/callbacks/NAME [default: where `listen` listens]
    #[arg(long, value_name = "URL")]
    callback_url: Option<String>,
    /// Let callbacks go to addresses that are not loopback
    #[arg(long)]
    allow_remote_callbacks: bool,
    /// Settle each payout after this long, such as 5s [default: never]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    settle_payouts_after: Option<Duration>,
    /// Give one provider a setting, such as exchange.behaviour=older; can be repeated
    #[arg(long, value_name = "NAME.KEY=VALUE", value_parser = setting)]
    set: Vec<[String; 3]>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print, as CSV, all that has moved at one provider of a sandbox that is running
    #[command(after_help = "Example:\n  payloom sandbox statement wallets > statement.csv")]
    Statement(statement::Args),
}

fn setting(text: &str) -> std::result::Result<[String; 3], &'static str> {
    let parts = text.split_once('=').and_then(|(path, value)| Some((path.split_once('.')?, value)));
    let ((name, key), value) = parts.ok_or("write it as in exchange.behaviour=older")?;
    Ok([name, key, value].map(str::to_owned))
}

#[derive(Serialize)]
struct Started<'a> {
    url: &'a str,
    callback_url: &'a str,
    config: Option<String>,
    next: &'a [String],
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        if let Some(Action::Statement(statement)) = self.action {
            return statement.run(out).await;
        }
        let replaces = self.write_config.as_deref().map(is_ours).transpose()?.unwrap_or(false);
        let mut signals = Signals::catch()?;
        let mut builder =
            Sandbox::builder().addr(self.addr).allow_remote_callbacks(self.allow_remote_callbacks);
        if let Some(delay) = self.settle_payouts_after {
            builder = builder.settle_payouts_after(delay);
        }
        for [name, key, value] in &self.set {
            builder = builder.set(name, key, value);
        }
        let sandbox = builder.start().await.map_err(failure)?;
        let default_url = format!("http://{}", listen::DEFAULT_ADDR);
        let callback_url = self.callback_url.as_deref().unwrap_or(&default_url);
        let callback_url = callback_url.trim_end_matches('/');
        sandbox.aim_callbacks(callback_url).map_err(failure)?;

        let mut next = Vec::new();
        if let Some(path) = &self.write_config {
            write(path, &sandbox.full_config_toml(callback_url), replaces).map_err(|error| {
                Failure::config(format!("cannot write {}: {error}", path.display()))
            })?;
            next = next_commands(setup, path, callback_url).into();
        }
        let config = self.write_config.as_ref().map(|path| path.display().to_string());
        let started = Started { url: sandbox.url(), callback_url, config, next: &next };
        announce(&started, &sandbox, out);
        if !self.addr.ip().is_loopback() {
            out.note("anyone who can reach this address can steer the sandbox");
        }

        signals.next().await;
        sandbox.shutdown().await;
        Ok(())
    }
}

fn failure(error: sandbox::Error) -> Failure {
    match error.kind() {
        sandbox::ErrorKind::Network => {
            Failure::failed("io", error.to_string()).and("Choose another address with --addr.")
        }
        _ => Failure::usage(error.to_string()),
    }
}

/// `listen`, `pay` and `events`, as they must be typed to work with this sandbox.
fn next_commands(setup: &Setup, config: &Path, callback_url: &str) -> [String; 3] {
    let mut setup = setup.clone();
    setup.config = config.to_owned();
    let addr = callback_url.strip_prefix("http://").filter(|addr| {
        *addr != listen::DEFAULT_ADDR
            && addr.replace("localhost:", "127.0.0.1:").parse::<SocketAddr>().is_ok()
    });
    // The ledger outlives the sandbox, and would answer an id from an earlier run with a dead link.
    let id = Timestamp::now().as_second() % 1_000_000;
    [
        addr.map_or_else(|| "listen".to_owned(), |addr| format!("listen --addr {addr}")),
        format!("pay wallets --order A-{id} --amount 100.50 --currency PHP --method gcash"),
        "events".to_owned(),
    ]
    .map(|words| setup.command(&words))
}

fn announce(started: &Started<'_>, sandbox: &Sandbox, out: &mut Output) {
    let name =
        |one: &Profile| format!("{}{}", one.name, if one.is_sink { " (a sink)" } else { "" });
    let names: Vec<_> = sandbox.profiles().iter().map(name).collect();
    out.result(
        started,
        &[
            ("Sandbox", Some(started.url.to_owned())),
            ("Providers", Some(names.join(", "))),
            ("Callbacks", Some(format!("{}/callbacks/NAME", started.callback_url))),
            ("Configuration", started.config.clone()),
        ],
    );
    if !out.is_json() {
        let steps = [
            "1. In a second terminal, receive callbacks:",
            "2. In a third, take a payment. Open its link, and press Pay:",
            "3. See it credited:",
        ];
        for (step, command) in steps.into_iter().zip(started.next) {
            out.line("");
            out.heading(step);
            out.line(&format!("   {command}"));
        }
        out.line("");
        if started.config.is_none() {
            out.line("For a configuration that points here, add --write-config payloom.toml.");
        }
        out.line("No real money moves. Ctrl-C stops the sandbox, and it forgets its orders.");
    }
    out.flush();
}

/// The configuration under a first line that shows whether anyone has changed it since.
fn sealed(config: &str) -> String {
    let seal = hex::encode(&Sha256::digest(config.trim())[..8]);
    format!(
        "# Test secrets from `payloom sandbox`, which replaces this file only while it is \
         unedited ({seal}).\n\n{}\n",
        config.trim()
    )
}

/// Whether there is a file to replace. It is an error if that would lose someone's work.
fn is_ours(path: &Path) -> Result<bool> {
    let refuse = |why: &str| Failure::config(format!("{} {why}", path.display()));
    if !path.exists() {
        return Ok(false);
    }
    if !path.is_file() {
        return Err(refuse("is not a file"));
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(64 * 1024).read_to_end(&mut bytes))
        .map_err(|error| refuse(&format!("exists, and cannot be read: {error}")))?;
    let is_empty = bytes.is_empty();
    let bytes = body::undo_saving(&bytes).pop().map_or(bytes, |step| step.body);
    let text = String::from_utf8_lossy(&bytes);
    if is_empty || text.split_once('\n').is_some_and(|(_, rest)| sealed(rest).trim() == text) {
        return Ok(true);
    }
    Err(refuse(
        "was not written by the sandbox, or has been edited since, so it is not overwritten. \
         Name another file, or leave out --write-config to keep using it",
    ))
}

fn write(path: &Path, config: &str, replaces: bool) -> io::Result<()> {
    let mut options = fs::OpenOptions::new();
    // People go on to put real secrets in it.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).truncate(true).create_new(!replaces).open(path)?;
    file.write_all(sealed(config).as_bytes())
}
