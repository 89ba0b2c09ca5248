//! A scripted affiliate network. It keeps its own record of each sale.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;

use payloom_core::{
    AttributedOrder, AttributionChange, AttributionEvent, AttributionSink, AttributionStatus,
    Error, ErrorKind, Result, async_trait,
};

#[derive(Debug, Default)]
pub(crate) struct Network(Mutex<Books>);

#[derive(Debug, Default)]
struct Books {
    seen: HashSet<String>,
    sales: HashMap<String, Vec<String>>,
    refusals: HashMap<String, Error>,
    replies_to_lose: usize,
}

impl Network {
    /// Every report that counted for a sale, in order.
    pub(crate) fn history(&self, id: &str) -> Vec<String> {
        self.0.lock().unwrap().sales.get(id).cloned().unwrap_or_default()
    }

    pub(crate) fn refuse(&self, id: &str, kind: ErrorKind) {
        self.fail_with(id, Error::new(kind, "the network said no"));
    }

    pub(crate) fn fail_with(&self, id: &str, error: Error) {
        self.0.lock().unwrap().refusals.insert(id.to_owned(), error);
    }

    pub(crate) fn recover(&self) {
        self.0.lock().unwrap().refusals.clear();
    }

    pub(crate) fn lose_replies(&self, count: usize) {
        self.0.lock().unwrap().replies_to_lose = count;
    }
}

#[async_trait]
impl AttributionSink for Network {
    fn kind(&self) -> &'static str {
        "scripted"
    }

    async fn report(&self, event: &AttributionEvent) -> Result<AttributedOrder> {
        let (mut books, id) = (self.0.lock().unwrap(), event.order_id());
        if let Some(error) = books.refusals.get(id) {
            return Err(error.clone());
        }
        if books.seen.insert(event.event_id().to_owned()) {
            books.sales.entry(id.to_owned()).or_default().push(match event.change() {
                AttributionChange::Paid { amount, attribution, .. } => {
                    format!("paid {amount} {}", attribution.click_id.as_deref().unwrap_or("-"))
                }
                AttributionChange::Refunded { amount, .. } => format!("refunded {amount}"),
                AttributionChange::Cancelled => "cancelled".to_owned(),
                _ => "declined".to_owned(),
            });
        }
        if books.replies_to_lose > 0 {
            books.replies_to_lose -= 1;
            return Err(Error::new(ErrorKind::Unavailable, "the reply was lost"));
        }
        Ok(AttributedOrder::new(id, AttributionStatus::Confirmed, "confirmed"))
    }
}
