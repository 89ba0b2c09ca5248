use payloom_core::{
    AttributedOrder, AttributionEvent, AttributionSink, Result, async_trait,
    diagnostics::Diagnostics,
};

use crate::{Aeris, KIND, wire};

#[async_trait]
impl AttributionSink for Aeris {
    fn kind(&self) -> &'static str {
        KIND
    }

    async fn report(&self, event: &AttributionEvent) -> Result<AttributedOrder> {
        self.send(event).await
    }

    fn validate(&self, event: &AttributionEvent) -> Result<()> {
        wire::request(event).map(drop)
    }

    fn diagnostics(&self) -> Option<&dyn Diagnostics> {
        Some(self)
    }
}
