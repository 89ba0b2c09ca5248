//! `trigger`'s arguments, and the control that they ask for.

use std::{net::SocketAddr, time::Duration};

use clap::ValueEnum;
use payloom::{Direction, OrderQuery};
use serde_json::{Value, json};

use crate::{
    failure::{Failure, Result},
    values,
};

const FAULTS: &str = "For a fault";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// What happens to an order, or the fault to arm
    pub(super) step: Step,
    /// The sandbox's provider, such as wallets, exchange, oc or cards
    pub(super) name: Option<String>,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    pub(super) order: Option<String>,
    /// The order is a payout
    #[arg(long, requires = "order")]
    pub(super) payout: bool,
    /// What is ordered, refunded, disputed, or paid if not the amount ordered
    #[arg(long)]
    pub(super) amount: Option<String>,
    /// A new order's currency
    #[arg(long)]
    pub(super) currency: Option<String>,
    /// Your id for a refund, or the provider's
    #[arg(long, value_name = "ID")]
    refund: Option<String>,
    /// How a dispute ends
    #[arg(long, value_parser = ["complete", "cancel", "dismiss"])]
    ruling: Option<String>,
    /// One of the provider's own actions, such as reply_to_ticket
    #[arg(long, value_name = "NAME")]
    action: Option<String>,
    /// The action's fields, or what `reply` answers
    #[arg(long, value_name = "JSON")]
    body: Option<String>,
    /// Where the sandbox listens
    #[arg(long, value_name = "HOST:PORT", default_value = values::SANDBOX_ADDR)]
    #[arg(value_parser = values::address)]
    pub(super) addr: SocketAddr,
    /// Wait for a request to this endpoint, such as payout/create
    #[arg(long, value_name = "ENDPOINT", help_heading = FAULTS)]
    pub(super) on: Option<String>,
    /// Strike this many times [default: 1]
    #[arg(long, value_name = "N", help_heading = FAULTS)]
    pub(super) times: Option<u32>,
    /// How long to hold back, or what Retry-After says, such as 5s
    #[arg(long, value_name = "DURATION", value_parser = values::duration, help_heading = FAULTS)]
    delay: Option<Duration>,
    /// The HTTP status that `reply` answers
    #[arg(long, value_name = "CODE", help_heading = FAULTS)]
    status: Option<u16>,
    /// Apply the request first, so that the answer misleads
    #[arg(long, help_heading = FAULTS)]
    after_applying: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Step {
    /// Make an order at a provider that has no API for it, such as oc
    Create,
    /// Pay the order: in full, or --amount
    Settle,
    /// Fail an unpaid order
    Fail,
    /// Cancel an unpaid order
    Cancel,
    /// Let an unpaid payment run out
    Expire,
    /// Take a paid order's money back
    Reverse,
    /// Refund --amount of a payment
    Refund,
    /// Have the pending --refund succeed
    SettleRefund,
    /// Have the --refund fail, even after it succeeded
    FailRefund,
    /// Have the payer say that it is paid
    ClaimPaid,
    /// Have the order wait for its funds' release
    AwaitRelease,
    /// Open a dispute: of the whole order, or of --amount
    Dispute,
    /// End a dispute with --ruling
    Resolve,
    /// Send the order's callback again
    ResendCallback,
    /// Do the provider's own --action
    Control,
    /// Fault: apply the next request, and send no reply
    LoseReply,
    /// Fault: drop the next request
    LoseRequest,
    /// Fault: apply the next request, and reply after --delay
    DelayReply,
    /// Fault: apply the next request only after --delay
    DelayRequest,
    /// Fault: answer 429, asking for --delay
    RateLimited,
    /// Fault: answer 409
    Conflict,
    /// Fault: answer 502, as a proxy would
    BadGateway,
    /// Fault: answer with --status and --body
    Reply,
    /// Fault: never send the next callback
    DropCallback,
    /// Fault: send the next callback twice
    RepeatCallback,
    /// Fault: send the next callback after --delay
    DelayCallback,
    /// Fault: hold the next callback until another has been sent
    ReorderCallback,
    /// Disarm every fault, at every provider
    ClearFaults,
}

/// What a step acts on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Order,
    Requests,
    Callbacks,
    Other,
}

impl Step {
    pub(super) fn word(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    pub(super) fn target(self) -> Target {
        use Step::*;
        match self {
            Create | Settle | Fail | Cancel | Expire | Reverse | Refund | SettleRefund
            | FailRefund | ClaimPaid | AwaitRelease | Dispute | Resolve | ResendCallback => {
                Target::Order
            }
            LoseReply | LoseRequest | DelayReply | DelayRequest | RateLimited | Conflict
            | BadGateway | Reply => Target::Requests,
            DropCallback | RepeatCallback | DelayCallback | ReorderCallback => Target::Callbacks,
            Control | ClearFaults => Target::Other,
        }
    }

    /// The options that it needs, and the others that it takes.
    fn options(self) -> (&'static [&'static str], &'static [&'static str]) {
        use Step::*;
        const REQUESTS: &[&str] = &["--on", "--times", "--after-applying"];
        match (self, self.target()) {
            (Create, _) => (&["--order", "--amount", "--currency"], &[]),
            (Settle | Dispute, _) => (&["--order"], &["--amount"]),
            (Refund, _) => (&["--order", "--amount"], &[]),
            (SettleRefund | FailRefund, _) => (&["--order", "--refund"], &[]),
            (Resolve, _) => (&["--order", "--ruling"], &[]),
            (Control, _) => (&["--action"], &["--order", "--body"]),
            (DelayReply | DelayRequest | RateLimited, _) => (&["--delay"], REQUESTS),
            (Reply, _) => (&["--status", "--body"], REQUESTS),
            (DelayCallback, _) => (&["--delay"], &["--times"]),
            (_, Target::Order) => (&["--order"], &[]),
            (_, Target::Requests) => (&[], REQUESTS),
            (_, Target::Callbacks) => (&[], &["--times"]),
            (_, Target::Other) => (&[], &[]),
        }
    }
}

impl Args {
    pub(super) fn direction(&self) -> Direction {
        if self.payout { Direction::Payout } else { Direction::Payment }
    }

    fn check_options(&self) -> Result {
        let (step, (needed, optional)) = (self.step.word(), self.step.options());
        for (option, example, is_given) in [
            ("--order", "A-1001", self.order.is_some()),
            ("--amount", "100.50", self.amount.is_some()),
            ("--currency", "USD", self.currency.is_some()),
            ("--refund", "R-1", self.refund.is_some()),
            ("--ruling", "complete", self.ruling.is_some()),
            ("--action", "reply_to_ticket", self.action.is_some()),
            ("--status", "503", self.status.is_some()),
            ("--body", "'{}'", self.body.is_some()),
            ("--delay", "5s", self.delay.is_some()),
            ("--on", "", self.on.is_some()),
            ("--times", "", self.times.is_some()),
            ("--after-applying", "", self.after_applying),
        ] {
            if !is_given && needed.contains(&option) {
                let message = format!("{step} needs {option}, as in {option} {example}");
                return Err(Failure::usage(message));
            }
            if is_given && !needed.contains(&option) && !optional.contains(&option) {
                return Err(Failure::usage(format!("{step} takes no {option}")));
            }
        }
        Ok(())
    }

    /// The control's path under `/_sandbox`, and its body.
    pub(super) fn control(&self) -> Result<(Vec<String>, Value)> {
        self.check_options()?;
        let word = self.step.word();
        let mut path = match (&self.name, self.step) {
            (None, Step::ClearFaults) => {
                return Ok((vec!["faults".into(), "clear".into()], json!({})));
            }
            (Some(_), Step::ClearFaults) => {
                return Err(Failure::usage("clear-faults acts on every provider: name none"));
            }
            (None, _) => {
                let message = format!("name the provider, as in: payloom trigger {word} wallets");
                return Err(Failure::usage(message));
            }
            (Some(name), _) => vec![name.clone()],
        };
        if let Some(order) = &self.order {
            OrderQuery::new(self.direction(), order)?;
            path.extend([format!("{}s", self.direction()), order.clone()]);
        }
        let (action, mut body) = match (self.step, self.step.target()) {
            (Step::Control, _) => {
                let body = serde_json::from_str(self.body.as_deref().unwrap_or("{}"));
                let body =
                    body.map_err(|why| Failure::usage(format!("--body is not JSON: {why}")))?;
                path.extend(self.action.clone());
                return Ok((path, body));
            }
            (Step::Settle | Step::Dispute, _) if self.amount.is_some() => {
                (format!("{word}_for"), json!({ "amount": self.amount }))
            }
            (_, Target::Order) => (
                word.replace('-', "_"),
                json!({
                    "amount": self.amount,
                    "currency": self.currency,
                    "refund": self.refund,
                    "ruling": self.ruling,
                }),
            ),
            _ => ("faults".to_owned(), self.fault()),
        };
        body.as_object_mut().into_iter().for_each(|body| body.retain(|_, value| !value.is_null()));
        path.push(action);
        Ok((path, body))
    }

    fn fault(&self) -> Value {
        json!({
            "fault": self.step.word().replace('-', "_"),
            "on": self.on,
            "times": self.times,
            "after_applying": self.after_applying,
            "delay_ms": self.delay.map(|delay| u64::try_from(delay.as_millis()).unwrap_or(u64::MAX)),
            "status": self.status,
            "body": self.body,
        })
    }
}
