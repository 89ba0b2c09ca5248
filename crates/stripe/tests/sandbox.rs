//! Whole flows against the sandbox's `cards`, checked by its own records.

use payloom::sandbox::{Fault, OrderHandle, Ruling, Sandbox, credentials::CARDS_API_KEY};
use payloom_core::{
    CaptureRequest, ErrorKind, Money, Order, OrderQuery, Outcome, PaymentProvider, PaymentRequest,
    Refund, RefundRequest, Result, Status,
};
use payloom_stripe::{Settings, Stripe};
use serde_json::json;

const FLOWS: [&str; 2] = ["card", "intent"];

pub(crate) fn money(text: &str) -> Money {
    text.parse().unwrap()
}

pub(crate) fn payment(method: &str) -> PaymentRequest {
    PaymentRequest::new("A-1", money("100 USD"), method).unwrap()
}

pub(crate) fn query() -> OrderQuery {
    OrderQuery::payment("A-1").unwrap()
}

pub(crate) struct World(pub(crate) Sandbox);

impl World {
    pub(crate) async fn start() -> Self {
        Self(Sandbox::start().await.unwrap())
    }

    pub(crate) async fn paid(request: PaymentRequest) -> Self {
        let world = Self::start().await;
        world.stripe().create_payment(&request).await.unwrap();
        world.truth().settle().unwrap();
        world
    }

    fn settings(&self) -> Settings {
        let settings = Settings::new(CARDS_API_KEY).with_return_url("https://shop.example/");
        settings.with_base_url(self.0.base_url("cards").unwrap())
    }

    /// A new one each time, as after a restart.
    pub(crate) fn stripe(&self) -> Stripe {
        self.settings().build().unwrap()
    }

    pub(crate) fn truth(&self) -> OrderHandle {
        self.0.payment("cards", "A-1")
    }

    pub(crate) async fn order(&self) -> Order {
        self.stripe().find_order(&query()).await.unwrap().unwrap()
    }

    pub(crate) async fn refund(&self, id: &str, amount: &str) -> Result<Refund> {
        self.stripe().create_refund(&RefundRequest::new(query(), id, money(amount))?).await
    }
}

#[tokio::test]
async fn checkout_gives_a_link_and_an_intent_a_secret_that_is_never_shown() {
    let order = World::start().await.stripe().create_payment(&payment("auto")).await.unwrap();
    assert!(order.next_steps.link.is_some() && order.next_steps.client_secret.is_none());

    let order = World::start().await.stripe().create_payment(&payment("intent")).await.unwrap();
    let secret = order.next_steps.client_secret.clone().unwrap();
    assert!(!format!("{order:?}{}", json!(order)).contains(&secret));
}

#[tokio::test]
async fn each_currency_goes_in_stripes_own_unit() {
    for (amount, currency) in
        [("500", "JPY"), ("500", "MGA"), ("5", "ISK"), ("5.12", "KWD"), ("500.25", "HUF")]
    {
        let (world, amount) = (World::start().await, Money::parse(amount, currency).unwrap());
        let request = PaymentRequest::new("A-1", amount, "intent").unwrap();
        assert_eq!(world.stripe().create_payment(&request).await.unwrap().amount, Some(amount));
        let truth = world.truth().record().unwrap();
        assert_eq!(Money::parse(&truth.amount, &truth.currency).unwrap(), amount);
    }
    let world = World::start().await;
    for amount in ["5.124 KWD", "5.5 MGA", "5000 UGX"] {
        let request = PaymentRequest::new("A-1", money(amount), "card").unwrap();
        let error = world.stripe().create_payment(&request).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidRequest, "{error}");
    }
    assert_eq!(world.0.fault_counts().requests, 0);
}

#[tokio::test]
async fn a_repeat_after_a_restart_makes_no_second_payment_and_is_up_to_date() {
    for method in FLOWS {
        let world = World::paid(payment(method)).await;
        let again = world.stripe().create_payment(&payment(method)).await.unwrap();
        assert_eq!((again.status, again.found), (Status::Succeeded, true));

        let other = PaymentRequest::new("A-1", money("5 USD"), method).unwrap();
        let error = world.stripe().create_payment(&other).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Conflict, "{error}");
        assert_eq!(world.0.orders().len(), 1);
    }
}

#[tokio::test]
async fn a_payment_whose_every_reply_is_lost_is_found_though_search_lags() {
    for (method, endpoint) in FLOWS.into_iter().zip(["checkout/sessions", "payment_intents"]) {
        let world = World::start().await;
        world.0.set("cards", "search_lag", "3600").unwrap();
        world.0.inject("cards", Fault::lose_reply().on(endpoint).times(20)).unwrap();
        let order = world.stripe().create_payment(&payment(method)).await.unwrap();
        assert!(!order.next_steps.is_empty());
        assert_eq!(order.provider_ref, Some(world.truth().record().unwrap().provider_ref));
        assert_eq!((world.0.orders().len(), world.order().await.status), (1, Status::Pending));
    }
}

#[tokio::test]
async fn two_shops_on_one_account_do_not_see_each_others_orders() {
    let world = World::paid(payment("card")).await;
    let outlet = world.settings().with_shop("outlet").build().unwrap();
    assert_eq!(outlet.find_order(&query()).await.unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(outlet.create_payment(&payment("card")).await.unwrap().status, Status::Pending);
}

#[tokio::test]
async fn a_refund_is_made_once_even_after_stripe_forgets_its_key() {
    for method in FLOWS {
        let world = World::paid(payment(method)).await;
        world.0.inject("cards", Fault::lose_reply().on("refunds").times(20)).unwrap();
        assert_eq!(world.refund("R-1", "30 USD").await.unwrap().status, Status::Succeeded);
        world.0.clear_faults();
        world.0.control("cards", "forget_keys", &json!({})).unwrap();
        world.refund("R-1", "30 USD").await.unwrap();
        assert_eq!(world.refund("R-1", "31 USD").await.unwrap_err().kind(), ErrorKind::Conflict);
        assert_eq!(world.truth().record().unwrap().refunded_amount, "30.00");
    }
}

#[tokio::test]
async fn a_refund_of_too_much_or_another_currency_is_not_sent() {
    let world = World::paid(payment("card")).await;
    world.truth().refund("40").unwrap();
    for amount in ["60.01 USD", "10 EUR", "10 JPY"] {
        let error = world.refund("R-1", amount).await.unwrap_err();
        assert_eq!(error.outcome(), Outcome::NotApplied);
        assert!(error.to_string().contains("60.00 USD"), "{error}");
    }
    assert_eq!(world.0.request_count("cards", "refunds").unwrap(), 0);
}

#[tokio::test]
async fn a_hold_is_captured_in_part_once() {
    for method in FLOWS {
        let world = World::paid(payment(method).with_manual_capture()).await;
        let held = world.order().await;
        assert_eq!((held.status, held.paid_amount), (Status::Authorized, None));
        assert!(held.expires_at.is_some());

        let request = CaptureRequest::new(query()).unwrap().with_amount(money("60 USD")).unwrap();
        world.0.inject("cards", Fault::lose_reply().on("capture")).unwrap();
        for _ in 0..2 {
            let order = world.stripe().capture_payment(&request).await.unwrap();
            assert_eq!(
                (order.paid_amount, &order.provider_ref),
                (request.amount(), &held.provider_ref)
            );
        }
        assert_eq!(world.truth().record().unwrap().paid_amount, "60.00");
        assert_eq!(world.order().await.refundable_amount(), request.amount());
    }
}

#[tokio::test]
async fn a_cancel_stops_a_payment_or_a_hold_and_never_a_success() {
    for method in FLOWS {
        let unpaid = World::start().await;
        unpaid.stripe().create_payment(&payment(method)).await.unwrap();
        for (world, status) in [
            (unpaid, Status::Cancelled),
            (World::paid(payment(method).with_manual_capture()).await, Status::Cancelled),
            (World::paid(payment(method)).await, Status::Succeeded),
        ] {
            assert_eq!(world.stripe().cancel_payment(&query()).await.unwrap().status, status);
            assert_eq!(world.order().await.status, status);
        }
    }
}

#[tokio::test]
async fn a_bank_debit_is_processing_until_it_fails() {
    let world = World::start().await;
    world.stripe().create_payment(&payment("auto")).await.unwrap();
    world.truth().fail().unwrap();
    assert_eq!(world.order().await.status, Status::Pending);
    world.truth().claim_paid().unwrap();
    assert_eq!(world.order().await.status, Status::Processing);
    world.truth().fail().unwrap();
    assert_eq!(world.order().await.status, Status::Failed);
}

#[tokio::test]
async fn a_lost_dispute_takes_only_its_own_amount() {
    for (amount, ruling, status, left) in [
        ("30", Ruling::Cancel, Status::Succeeded, Some("70 USD")),
        ("30", Ruling::Complete, Status::Succeeded, Some("100 USD")),
        ("100", Ruling::Cancel, Status::Failed, None),
    ] {
        let world = World::paid(payment("card")).await;
        world.truth().dispute_for(amount).unwrap();
        assert_eq!(world.order().await.status, Status::Disputed);
        world.truth().resolve(ruling).unwrap();
        let order = world.order().await;
        assert_eq!((order.status, order.refundable_amount()), (status, left.map(money)));
    }
}

#[tokio::test]
async fn the_balance_is_read_in_each_currencys_unit() {
    let world = World::start().await;
    world.0.set_balance("cards", "JPY", "1200").unwrap();
    world.0.set_balance("cards", "USD", "12.34").unwrap();
    let balances = world.stripe().balances().await.unwrap();
    for amount in ["1200 JPY", "12.34 USD"] {
        assert!(balances.iter().any(|it| it.available == money(amount)), "{balances:?}");
    }
}
