//! `report`.

use clap::ValueEnum;
use payloom::{Attribution, AttributionEvent, Money};
use serde::Serialize;

use crate::{
    failure::{Failure, Result},
    output::{Output, text},
    setup::Setup,
    signals::irrevocable,
    view::shown,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The sink's name in the configuration
    sink: String,
    /// What happened to the order
    change: Change,
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    /// For paid, the total; for refund, the amount of this refund alone
    #[arg(long, requires = "currency", allow_negative_numbers = true)]
    amount: Option<String>,
    /// The currency, such as KRW
    #[arg(long, value_name = "CODE", requires = "amount")]
    currency: Option<String>,
    /// For refund: your id for it, so that it counts once
    #[arg(long, value_name = "ID")]
    refund_id: Option<String>,
    /// For paid: the network's id for the click
    #[arg(long, value_name = "ID")]
    click_id: Option<String>,
    /// For decline: why
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "snake_case")]
enum Change {
    Paid,
    Refund,
    Cancel,
    Decline,
}

#[derive(Serialize)]
struct Line<'a> {
    order_id: &'a str,
    sink: &'a str,
    provider_ref: &'a Option<String>,
    status: &'a str,
    raw_status: &'a str,
    net_amount: Option<Money>,
    refunded_amount: Option<Money>,
    event_id: &'a str,
}

impl Args {
    pub(crate) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let event = self.event()?;
        let sink = setup.only(&self.sink)?.sink(&self.sink).map_err(|_| {
            Failure::usage(format!("`{}` is a provider, and `report` needs a sink", self.sink))
        })?;
        let order = irrevocable(sink.report(&event)).await.map_err(|it| self.advise(it))?;
        let status = text::name(&order.status);
        let line = Line {
            order_id: &order.order_id,
            sink: &self.sink,
            provider_ref: &order.provider_ref,
            status: &status,
            raw_status: &order.raw_status,
            net_amount: order.net_amount,
            refunded_amount: order.refunded_amount,
            event_id: event.event_id(),
        };
        let fields = [
            ("Order", Some(order.order_id.clone())),
            ("Sink", Some(self.sink.clone())),
            ("Reference", shown(&order.provider_ref)),
            ("Status", Some(status.clone())),
            ("Net", shown(&order.net_amount)),
            ("Refunded", shown(&order.refunded_amount)),
        ];
        out.result(&line, &fields);
        Ok(())
    }

    fn advise(&self, failure: Failure) -> Failure {
        // A conflict says what the sink holds, and repeating would not change that.
        if !failure.is_unknown() || failure.is_conflict() {
            return failure;
        }
        let (change, Self { sink, order, .. }) = (text::name(&self.change), self);
        failure
            .opening_with(format!(
                "{sink} may or may not have taken the `{change}` report of {order}"
            ))
            .advising("Run the same command again: the report counts once.")
    }

    fn event(&self) -> Result<AttributionEvent> {
        let change = text::name(&self.change);
        // An option that was ignored would mislead: `cancel --amount 10` undoes the whole sale.
        for (flag, value, uses) in [
            ("--amount", &self.amount, &[Change::Paid, Change::Refund][..]),
            ("--refund-id", &self.refund_id, &[Change::Refund]),
            ("--click-id", &self.click_id, &[Change::Paid]),
            ("--reason", &self.reason, &[Change::Decline]),
        ] {
            if value.is_some() && !uses.contains(&self.change) {
                return Err(Failure::usage(format!("`{change}` takes no {flag}")));
            }
        }
        let missing = |flags: &str| Failure::usage(format!("`{change}` needs {flags}"));
        let money = || match (&self.amount, &self.currency) {
            (Some(amount), Some(currency)) => Ok(Money::parse(amount, currency)?),
            _ => Err(missing("--amount and --currency")),
        };
        Ok(match self.change {
            Change::Paid => {
                let click =
                    self.click_id.iter().fold(Attribution::new(), Attribution::with_click_id);
                AttributionEvent::paid(&self.order, money()?, click)
            }
            Change::Refund => {
                let id = self.refund_id.as_ref().ok_or_else(|| missing("--refund-id"))?;
                AttributionEvent::refunded(&self.order, id, money()?)
            }
            Change::Cancel => AttributionEvent::cancelled(&self.order),
            Change::Decline => AttributionEvent::declined(&self.order, self.reason.as_deref()),
        }?)
    }
}
