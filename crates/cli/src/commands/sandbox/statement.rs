//! `sandbox statement`.

use std::net::SocketAddr;

use serde_json::Value;

use crate::{
    commands::trigger::controls,
    failure::{Failure, Result},
    output::Output,
    values,
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The sandbox's provider, such as wallets, exchange, oc or cards
    name: String,
    /// Where the sandbox listens
    #[arg(long, value_name = "HOST:PORT", default_value = values::SANDBOX_ADDR)]
    #[arg(value_parser = values::address)]
    addr: SocketAddr,
}

impl Args {
    pub(super) async fn run(self, out: &mut Output) -> Result {
        if out.is_json() {
            return Err(Failure::usage("a statement is CSV, so --json cannot be given"));
        }
        let reply = controls::send(self.addr, &[&self.name, "statement.csv"], None).await;
        let (is_done, text) = reply.ok_or_else(|| controls::absent(self.addr))?;
        if !is_done {
            let body: Value = serde_json::from_str(&text).unwrap_or_default();
            let message = body["message"].as_str().ok_or_else(|| controls::absent(self.addr))?;
            return Err(Failure::failed("sandbox_refused", message));
        }
        text.lines().for_each(|line| out.line(line));
        Ok(())
    }
}
