//! The subcommands of `orders` that record a person's decision.

use payloom::{
    Direction,
    ledger::{Ledger, OrderRecord},
};

use crate::{
    commands::listing,
    failure::Result,
    output::Output,
    setup::Setup,
    values::{Amount, Operator},
    view::{Fields, OrderView},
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
                && let order = super::find(ledger, id).await?
                && available.provider_of(&order)?.is_none()
            {
                out.note(&format!("{} was not asked, as it is not configured", order.provider));
            }
            let order = self.apply(&operator.acting_on(ledger)?, id).await?;
            if matches!(self, Self::MarkFailed { .. }) && order.direction == Direction::Payout {
                out.note("this does not stop the provider: make sure that it will not pay");
            }
            OrderView::from(order).print(out);
            Ok(())
        })
        .await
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
                ledger.mark_failed(id, &ruling.reason).await.map_err(|error| match error.field() {
                    Some("force") => error.with_advice(
                        "Wait for its event. Give --force only once the provider has promised not \
                         to pay.",
                    ),
                    _ => error,
                })
            }
            Self::MarkReversed(ruling) => ledger.mark_reversed(id, &ruling.reason).await,
            Self::UndoMark(ruling) => ledger.undo_mark(id, &ruling.reason).await,
            Self::CancelSale(_) => ledger.cancel_sale(id).await,
            Self::DeclineSale(ruling) => ledger.decline_sale(id, Some(&ruling.reason)).await,
        }
    }
}
