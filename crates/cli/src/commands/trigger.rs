//! `trigger`.

use std::{net::SocketAddr, time::Duration};

use payloom::{
    Direction, OrderQuery,
    json::{Map, Value},
    transport::reqwest::{Client, Url, redirect::Policy},
};

use super::sandbox;
use crate::{
    failure::{Failure, Result},
    output::Output,
    values,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// What happens to the order
    step: Step,
    /// The sandbox's provider: wallets, exchange or oc
    name: String,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    /// The order is a payout
    #[arg(long)]
    payout: bool,
    /// What is refunded, or what is paid if not the amount ordered
    #[arg(long, required_if_eq("step", "refund"))]
    amount: Option<String>,
    /// Where the sandbox listens
    #[arg(long, value_name = "HOST:PORT", default_value = sandbox::DEFAULT_ADDR)]
    #[arg(value_parser = values::address)]
    addr: SocketAddr,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Step {
    Settle,
    Fail,
    Cancel,
    Expire,
    Reverse,
    Refund,
    ResendCallback,
}

impl Args {
    pub(crate) async fn run(self, out: &mut Output) -> Result {
        let action = match (self.step, &self.amount) {
            (Step::Settle, None) => "settle",
            (Step::Settle, Some(_)) => "settle_for",
            (Step::Refund, _) => "refund",
            (_, Some(_)) => return Err(Failure::usage("--amount is for settle and refund")),
            (Step::Fail, _) => "fail",
            (Step::Cancel, _) => "cancel",
            (Step::Expire, _) => "expire",
            (Step::Reverse, _) => "reverse",
            (Step::ResendCallback, _) => "resend_callback",
        };
        let direction = if self.payout { Direction::Payout } else { Direction::Payment };
        OrderQuery::new(direction, &self.order)?;
        let path = ["_sandbox", &self.name, &format!("{direction}s"), &self.order, action];
        let amount = self.amount.iter().map(|amount| ("amount".to_owned(), amount.as_str().into()));
        let answer = post(self.addr, &path, amount.collect()).await.ok_or_else(|| {
            let message = format!("no sandbox answers at {}: give --addr, or start one", self.addr);
            Failure::failed("io", message).with_next("payloom sandbox".to_owned())
        })?;
        let text = |key: &str| Some(answer.get(key)?.as_str()?.to_owned());
        if let Some(message) = text("message").filter(|_| answer.contains_key("error")) {
            return Err(Failure::failed("sandbox_refused", message));
        }
        let fields = [
            ("Order", Some(self.order.clone())),
            ("State", text("state")),
            ("Paid", text("paid_amount")),
            ("Refund", text("refund_ref")),
        ];
        out.result(&answer, &fields);
        Ok(())
    }
}

async fn post(
    addr: SocketAddr,
    path: &[&str],
    body: Map<String, Value>,
) -> Option<Map<String, Value>> {
    let mut url = Url::parse(&format!("http://{addr}")).ok()?;
    url.path_segments_mut().ok()?.extend(path);
    let client = Client::builder().no_proxy().redirect(Policy::none()).tls_certs_only([]);
    let request = client.timeout(Duration::from_secs(10)).build().ok()?.post(url);
    let reply = request.body(Value::from(body).to_string()).send().await.ok()?;
    serde_json::from_slice(&reply.bytes().await.ok()?).ok()
}
