//! A shop whose provider `cards` is the real Stripe client, against the sandbox.

use std::sync::Arc;

use payloom_core::{PaymentRequest, Providers, RefundRequest, Result, Timestamp};
use payloom_ledger::RefundRecord;
use payloom_sandbox::credentials::{CARDS_API_KEY, CARDS_WEBHOOK_SECRET};
use payloom_sandbox::{OrderHandle, Sandbox};
use payloom_stripe::Settings;

use super::{Shop, Start, World, php, sale};

pub(crate) struct Cards {
    pub(crate) shop: Shop,
    pub(crate) sandbox: Sandbox,
}

impl std::ops::Deref for Cards {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.shop
    }
}

impl Start for Cards {
    async fn start(world: World) -> Self {
        // The sandbox stamps its objects with the real time.
        world.advance(Timestamp::now().as_second() - world.now().as_second());
        let sandbox = Sandbox::start().await.unwrap();
        Self { shop: process(&world, &sandbox).await, sandbox }
    }
}

async fn process(world: &World, sandbox: &Sandbox) -> Shop {
    let stripe = Settings::new(CARDS_API_KEY)
        .with_webhook_secret(CARDS_WEBHOOK_SECRET)
        .with_return_url("https://shop.example/")
        .with_base_url(sandbox.base_url("cards").unwrap());
    let providers = Providers::new().with_provider("cards", Arc::new(stripe.build().unwrap()));
    world.open_as(providers.and_then(|all| all.with_sink("creators", world.creators.clone()))).await
}

impl Cards {
    pub(crate) async fn another_process(&self) -> Shop {
        process(&self.shop, &self.sandbox).await
    }

    pub(crate) fn truth(&self, id: &str) -> OrderHandle {
        self.sandbox.payment("cards", id)
    }

    /// Has the payer complete a payment with attribution, and the ledger ask about it.
    pub(crate) async fn complete(&self, request: PaymentRequest) {
        self.ledger.create_attributed_payment("cards", &request, &sale()).await.unwrap();
        self.truth(request.order_id()).settle().unwrap();
        self.ledger.refresh(request.order_id()).await.unwrap();
    }
}

/// A payment of 100 PHP through Checkout.
pub(crate) fn card(id: &str) -> PaymentRequest {
    PaymentRequest::new(id, php("100"), "card").unwrap()
}

impl Shop {
    pub(crate) async fn refund(
        &self,
        id: &str,
        refund_id: &str,
        amount: &str,
    ) -> Result<RefundRecord> {
        let request = RefundRequest::new(card(id).query(), refund_id, php(amount))?;
        self.ledger.create_refund(&request).await
    }
}
