//! What a batch is asked to do, and what it answers.

use payloom_core::NextSteps;

use crate::error::{self, Result};
use crate::model::EventKind;
use crate::rules::{Details, Input, Notification, State};
use crate::store::StoredOrder;
use crate::time::Millis;

pub(crate) enum Change {
    /// Records an order unless it is there already, and then applies `input`.
    Record { state: Box<State>, details: Box<Details>, input: Option<Input> },
    /// Applies a verified callback, or keeps it if its order is unknown.
    Callback {
        notification: Notification,
        /// Its row, if it has been kept already.
        kept: Option<i64>,
    },
    /// Applies `input` to an order that must exist.
    Apply {
        order_id: String,
        input: Input,
        next_steps: Option<Box<NextSteps>>,
        /// The end of the worker's lease that this gives back.
        lease: Option<Millis>,
    },
}

impl Change {
    pub(crate) fn apply(order_id: &str, input: Input) -> Self {
        Self::Apply { order_id: order_id.to_owned(), input, next_steps: None, lease: None }
    }
}

/// What a committed change did.
#[derive(Debug, Default)]
pub(crate) struct Done {
    /// The order afterwards. A callback does not ask for it.
    pub(super) order: Option<Box<StoredOrder>>,
    /// The order that a callback was matched with.
    pub(crate) order_id: Option<String>,
    pub(crate) changed: bool,
    pub(crate) events: Vec<EventKind>,
    /// The number of the create call that may now be sent.
    pub(crate) attempt: Option<u32>,
}

impl Done {
    pub(crate) fn into_order(self) -> Result<StoredOrder> {
        self.order.map(|order| *order).ok_or_else(|| error::not_found("such order"))
    }
}
