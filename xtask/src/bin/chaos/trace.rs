//! What the stage saw as it played one story, which neither side's records keep.

use std::ops::Range;

use payloom::ledger::OrderStatus;
use payloom::sandbox::OrderHandle;

use crate::Result;
use crate::customer::Call;
use crate::shop::{Refund, RefundAnswer};

#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    /// Each caller that asked the shop to send a refund.
    pub(crate) asked: Vec<(Refund, Call<RefundAnswer>)>,
    /// The provider's id for each refund that waited before it succeeded or failed.
    pub(crate) pending: Vec<String>,
    pub(crate) surprises: Vec<Surprise>,
    /// The status with which the shop answered a capture or a cancel.
    pub(crate) closed_as: Option<OrderStatus>,
}

/// Money that moved after a payment was final, with nothing open in the ledger to poll.
#[derive(Clone, Debug)]
pub(crate) struct Surprise {
    /// The provider's id for the refund that was made or failed. `None` for a chargeback.
    pub(crate) refund_ref: Option<String>,
    /// Which of the order's callbacks tell of it.
    pub(crate) callbacks: Range<usize>,
}

impl Trace {
    /// Notes a surprise, which the order's callbacks from `first` on tell of.
    pub(crate) fn note(
        &mut self,
        order: &OrderHandle,
        first: usize,
        refund_ref: Option<String>,
    ) -> Result {
        self.surprises.push(Surprise { refund_ref, callbacks: first..order.callbacks()?.len() });
        Ok(())
    }
}
