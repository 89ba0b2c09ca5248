//! The values that the ledger gives out.

mod callback;
mod copied;
mod difference;
mod doubt;
mod event;
mod filter;
mod health;
mod history;
mod name;
mod order;
mod outbox;
mod pruned;
mod reconciled;
mod refund;
mod restored;
mod review;

pub use self::callback::{Disposition, KeptCallback, Received};
pub use self::copied::{Copied, CopyProgress};
pub use self::difference::{Difference, DifferenceKind, Resolution};
pub use self::doubt::{Doubt, DoubtKind};
pub use self::event::{EventKind, OrderEvent};
pub use self::filter::{EventFilter, OrderFilter, OutboxFilter, ReviewFilter};
pub use self::health::{Health, Unconfigured};
pub use self::history::{Action, Fact, HistoryEntry, MovementKind, ObservationSource};
pub use self::order::{OrderRecord, OrderStatus};
pub use self::outbox::{OutboxItem, OutboxKind, OutboxStatus};
pub use self::pruned::Pruned;
pub use self::reconciled::{Reconciled, Sums, Totals};
pub use self::refund::{RefundRecord, RefundStatus};
pub use self::restored::Restored;
pub use self::review::{Reported, Review, ReviewKind, ReviewStatus};
