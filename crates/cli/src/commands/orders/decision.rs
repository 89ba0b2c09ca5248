//! The subcommands of `orders` that record a person's decision.

use payloom::{
    Direction, Error, ErrorKind,
    ledger::{Ledger, OrderRecord},
};

use super::lookup::{find, latest};
use crate::{
    commands::listing,
    failure::{Failure, Result},
    next,
    output::Output,
    setup::Setup,
    values::{Amount, Operator},
};

#[derive(clap::Subcommand)]
pub(super) enum Decision {
    /// Record a refund that you made yourself; moves no money
    #[command(after_help = "Example:
  payloom orders record-refund --order A-1001 --refund-id R-1 --amount 20 --currency PHP")]
    RecordRefund {
        #[command(flatten)]
        subject: Subject,
        /// Your id for the refund, so that it counts once
        #[arg(long, value_name = "ID")]
        refund_id: String,
        #[command(flatten)]
        amount: Amount,
    },
    /// Take back a refund that was recorded and never made
    #[command(after_help = "Example:
  payloom orders undo-refund --order A-1001 --refund-id R-1 --reason 'the transfer bounced'")]
    UndoRefund {
        #[command(flatten)]
        ruling: Ruling,
        /// The id under which the refund was recorded
        #[arg(long, value_name = "ID")]
        refund_id: String,
    },
    /// Credit an open or expired order in full, on your word
    #[command(after_help = "Example:
  payloom orders mark-succeeded --order A-1002 --reason 'on the statement of 3 May'")]
    MarkSucceeded(Ruling),
    /// Fail an open or expired order, on your word
    #[command(after_help = "Example:
  payloom orders mark-failed --order A-1002 --reason 'support says it was never paid'")]
    MarkFailed {
        #[command(flatten)]
        ruling: Ruling,
        /// Even a payout that may be under way, or when its provider cannot be asked
        #[arg(long)]
        force: bool,
    },
    /// Undo the credit of an order whose provider cannot be asked, on your word
    #[command(after_help = "Example:
  payloom orders mark-reversed --order A-1002 --reason 'returned on the statement of 9 May'")]
    MarkReversed(Ruling),
    /// Take back an order's latest mark
    #[command(after_help = "Example:
  payloom orders undo-mark --order A-1002 --reason 'I meant A-1020'")]
    UndoMark(Ruling),
    /// Tell the sink that a payment's sale is undone
    #[command(after_help = "Example:\n  payloom orders cancel-sale --order A-1001")]
    CancelSale(Subject),
    /// Tell the sink that the referrer did not earn a payment's sale
    #[command(after_help = "Example:
  payloom orders decline-sale --order A-1001 --reason 'self-referral'")]
    DeclineSale(Ruling),
}

#[derive(clap::Args)]
pub(super) struct Subject {
    /// Your id for the order
    #[arg(long, value_name = "ID")]
    order: String,
    #[command(flatten)]
    operator: Operator,
}

#[derive(clap::Args)]
pub(super) struct Ruling {
    #[command(flatten)]
    subject: Subject,
    /// Why; it is kept for the record
    #[arg(long, value_name = "TEXT")]
    reason: String,
}

impl Decision {
    pub(super) async fn run(self, setup: &Setup, out: &mut Output) -> Result {
        let available = match self {
            Self::MarkFailed { force: true, .. } => setup.available().unwrap_or_default(),
            _ => setup.available()?,
        };
        listing::with_providers(setup, available.providers.clone(), async |ledger| {
            let Subject { order: id, operator } = self.subject();
            // The ledger takes a provider that it was not opened with for one that is gone.
            if self.needs_provider()
                && let order = find(setup, ledger, id).await?
                && available.provider_of(&order)?.is_none()
            {
                out.note(&format!("{} was not asked, as it is not configured", order.provider));
            }
            let order = self.apply(&operator.acting_on(ledger)?, id).await;
            let order = order.map_err(|error| self.advise(setup, error))?;
            if matches!(self, Self::MarkFailed { .. }) && order.direction == Direction::Payout {
                out.note("this does not stop the provider: make sure that it will not pay");
            }
            listing::print_order(setup, order, out);
            if let Self::RecordRefund { refund_id, .. } = &self {
                out.suggest([next::after_refund(setup, id, refund_id)]);
            }
            Ok(())
        })
        .await
    }

    fn advise(&self, setup: &Setup, error: Error) -> Failure {
        let id = &self.subject().order;
        let has_order =
            error.kind() != ErrorKind::NotFound || matches!(self, Self::UndoRefund { .. });
        let failure = Failure::from(error);
        if failure.is_about("force") {
            let advice = "Give --force only once the provider has promised not to pay.";
            failure.advising(advice).with_step(setup.order_step("Until then, ask:", "status", id))
        } else if has_order {
            failure.if_refused(setup.order_step("To see where it stands:", "orders", id))
        } else {
            failure.with_step(latest(setup))
        }
    }

    fn subject(&self) -> &Subject {
        match self {
            Self::RecordRefund { subject, .. } | Self::CancelSale(subject) => subject,
            Self::UndoRefund { ruling, .. }
            | Self::MarkSucceeded(ruling)
            | Self::MarkFailed { ruling, .. }
            | Self::MarkReversed(ruling)
            | Self::UndoMark(ruling)
            | Self::DeclineSale(ruling) => &ruling.subject,
        }
    }

    fn needs_provider(&self) -> bool {
        matches!(
            self,
            Self::MarkSucceeded(_) | Self::MarkFailed { force: false, .. } | Self::MarkReversed(_)
        )
    }

    async fn apply(&self, ledger: &Ledger, id: &str) -> payloom::Result<OrderRecord> {
        match self {
            Self::RecordRefund { refund_id, amount, .. } => {
                ledger.record_refund(id, refund_id, amount.money()?).await
            }
            Self::UndoRefund { ruling, refund_id } => {
                ledger.undo_refund(id, refund_id, &ruling.reason).await
            }
            Self::MarkSucceeded(ruling) => ledger.mark_succeeded(id, &ruling.reason).await,
            Self::MarkFailed { ruling, force: true } => {
                ledger.force_failed(id, &ruling.reason).await
            }
            Self::MarkFailed { ruling, force: false } => {
                ledger.mark_failed(id, &ruling.reason).await
            }
            Self::MarkReversed(ruling) => ledger.mark_reversed(id, &ruling.reason).await,
            Self::UndoMark(ruling) => ledger.undo_mark(id, &ruling.reason).await,
            Self::CancelSale(_) => ledger.cancel_sale(id).await,
            Self::DeclineSale(ruling) => ledger.decline_sale(id, Some(&ruling.reason)).await,
        }
    }
}
