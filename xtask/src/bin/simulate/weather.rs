//! What kind of world a run is in. Each has a few hazards, so that none hides another.

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    /// Signs its callbacks, has a query, and refuses a second order under one id.
    Signing,
    /// Sends unsigned hints, has a query, and can make two orders under one id.
    Hinting,
    /// Only sends signed callbacks.
    CallbacksOnly,
}

/// What the provider can do with refunds. One that makes them also captures and cancels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refunds {
    /// They are made only in its dashboard.
    Elsewhere,
    /// A payment's query lists them all.
    Listed,
    /// A payment has a running total, and only the shop's own can be asked about.
    Totalled,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Hazard {
    /// Requests and replies are lost, late or refused.
    LostCalls,
    /// A query may answer as of some seconds ago.
    Lag,
    /// Or as of minutes ago.
    LongLag,
    Outages,
    FalseNotFound,
    /// Callbacks are dropped, repeated and reordered.
    UnrulyCallbacks,
    Forgeries,
    Crashes,
    /// A commit fails, or succeeds and reports failure.
    BadCommits,
    TwoProcesses,
    ClockSteps,
    Restores,
    Renames,
    /// The provider's name is pointed at another merchant's account for a while.
    OtherAccount,
    Pruning,
    RetiredConsumer,
    /// The provider already has an order under the id.
    EarlierOrders,
    WrongAmounts,
    /// Outcomes change again and again, payouts' too.
    Flips,
    OddWords,
    /// A refund is known under two ids.
    RefundAliases,
    /// The operator makes a mistake, and takes it back.
    Slips,
    SharedSales,
    /// Answers leave out the sum paid.
    NoSums,
    /// An order that is paid is paid again, under another of the provider's ids.
    SecondPayments,
    /// The provider asks the shop to approve each payout.
    PayoutChecks,
    /// A refund fails, even after it has succeeded.
    FailingRefunds,
    /// Statements are applied. They are true, but may be late, overlap, or come twice.
    Statements,
}

use Hazard::*;

const HAZARDS: [Hazard; 28] = [
    LostCalls,
    Lag,
    LongLag,
    Outages,
    FalseNotFound,
    UnrulyCallbacks,
    Forgeries,
    Crashes,
    BadCommits,
    TwoProcesses,
    ClockSteps,
    Restores,
    Renames,
    OtherAccount,
    Pruning,
    RetiredConsumer,
    EarlierOrders,
    WrongAmounts,
    Flips,
    OddWords,
    RefundAliases,
    Slips,
    SharedSales,
    NoSums,
    SecondPayments,
    PayoutChecks,
    FailingRefunds,
    Statements,
];

#[derive(Clone, Debug)]
pub(crate) struct Weather {
    pub(crate) style: Style,
    pub(crate) refunds: Refunds,
    /// The provider says when each order was made and finished.
    pub(crate) dated: bool,
    /// It says which merchant's account it is. One that does not has its former names declared.
    pub(crate) names_account: bool,
    /// The sink takes a cancelled sale that is paid again.
    pub(crate) sink_reopens: bool,
    hazards: Vec<Hazard>,
}

impl Weather {
    pub(crate) fn draw(dice: &mut Rng) -> Self {
        let style = match dice.u8(..7) {
            0..3 => Style::Signing,
            3..5 => Style::Hinting,
            _ => Style::CallbacksOnly,
        };
        let percent = [0, 10, 10, 20, 20, 20, 35, 35, 35, 60][dice.usize(..10)];
        let strikes = |hazard: &Hazard| {
            let common = matches!(
                hazard,
                LostCalls
                    | Lag
                    | UnrulyCallbacks
                    | Flips
                    | PayoutChecks
                    | FailingRefunds
                    | Statements
            );
            dice.u8(..100) < percent * (1 + u8::from(common))
        };
        let hazards: Vec<_> = HAZARDS.into_iter().filter(strikes).collect();
        let names_account = dice.bool() || hazards.contains(&OtherAccount);
        let refunds = match dice.u8(..10) {
            0..3 if style != Style::CallbacksOnly => Refunds::Listed,
            3..5 if style != Style::CallbacksOnly => Refunds::Totalled,
            _ => Refunds::Elsewhere,
        };
        Self {
            style,
            refunds,
            dated: dice.bool(),
            names_account,
            sink_reopens: dice.bool(),
            hazards,
        }
    }

    pub(crate) fn has(&self, hazard: Hazard) -> bool {
        self.hazards.contains(&hazard)
    }

    /// Honest providers and a good network.
    pub(crate) fn is_calm(&self) -> bool {
        self.hazards.iter().all(|&hazard| hazard == Statements)
    }

    /// Only where a signed callback gives the sum, or nobody could ever know it.
    pub(crate) fn omits_sums(&self) -> bool {
        self.has(NoSums)
            && self.style == Style::Signing
            && !self.has(OddWords)
            && !self.has(Restores)
    }

    pub(crate) fn sends_refunds(&self) -> bool {
        self.refunds != Refunds::Elsewhere
    }

    /// Whether the provider has a call for its statement, which the workers then make each day.
    pub(crate) fn reconciles_daily(&self) -> bool {
        self.has(Statements) && self.has_query() && self.dated
    }

    pub(crate) fn has_query(&self) -> bool {
        self.style != Style::CallbacksOnly
    }
}
