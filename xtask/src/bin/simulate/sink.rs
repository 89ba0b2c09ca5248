//! An affiliate network as strict as Aeris: a total cannot change, and a refund cannot be undone.

use std::future::pending;
use std::sync::Arc;

use payloom_core::{
    AttributedOrder, AttributionChange, AttributionEvent, AttributionSink, AttributionStatus,
    Error, ErrorKind, Result, async_trait,
};

use crate::database::Link;
use crate::weather::Hazard;
use crate::world::{Shared, World, pesos};

#[derive(Debug)]
pub(crate) struct Network {
    pub(crate) world: Shared,
    pub(crate) link: Arc<Link>,
}

#[async_trait]
impl AttributionSink for Network {
    fn kind(&self) -> &'static str {
        "simulated"
    }

    async fn report(&self, event: &AttributionEvent) -> Result<AttributedOrder> {
        if !self.link.is_alive() {
            pending::<()>().await;
        }
        let (mut world, id) = (self.world.lock(), event.order_id());
        let taken = world.take_report(event);
        let net = world.sales.get(id).map_or(0, |sale| sale.net);
        world.tell(format_args!("the sink holds {net} of {id}, after a report: {taken:?}"));
        taken.map_err(|fault| Error::new(ErrorKind::Refused, fault))?;
        if world.strikes(Hazard::LostCalls, 20) {
            return Err(Error::new(ErrorKind::Unavailable, "no reply came"));
        }
        Ok(AttributedOrder::new(id, AttributionStatus::Confirmed, "confirmed"))
    }
}

impl World {
    fn take_report(&mut self, event: &AttributionEvent) -> Result<(), &'static str> {
        let sale = self.sales.entry(event.order_id().to_owned()).or_default();
        let is_new = sale.event_ids.is_empty();
        if sale.event_ids.contains(event.event_id()) {
            return Ok(());
        }
        match *event.change() {
            AttributionChange::Paid { amount, .. } => {
                if is_new || (sale.closed && self.weather.sink_reopens) {
                    (sale.total, sale.net, sale.closed) = (pesos(amount), pesos(amount), false);
                } else if sale.closed || sale.total != pesos(amount) {
                    return Err("the sale is closed, or has another total");
                }
            }
            _ if is_new => return Err("the sale was never paid"),
            AttributionChange::Refunded { amount, .. } if pesos(amount) > sale.net => {
                return Err("the refund is more than remains");
            }
            AttributionChange::Refunded { amount, .. } => sale.net -= pesos(amount),
            _ => (sale.net, sale.closed) = (0, true),
        }
        sale.event_ids.insert(event.event_id().to_owned());
        Ok(())
    }
}
