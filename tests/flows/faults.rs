//! What the caller is told, against what the provider really did.

use std::time::Duration;

use payloom::{
    Attribution, AttributionEvent, ErrorKind, Outcome,
    sandbox::{Behaviour, Fault},
};

use crate::{World, money, payout};

/// Each provider with its endpoints for making and finding a payout.
const PAYOUTS: [(&str, &str, &str); 2] =
    [("wallets", "payout/create", "payout/query"), ("exchange", "sell/up", "order/detail")];

#[tokio::test]
async fn a_lost_reply_does_not_pay_twice() {
    for behaviour in [Behaviour::Older, Behaviour::Newer] {
        for (name, create, _) in PAYOUTS {
            for fault in [Fault::lose_reply(), Fault::bad_gateway().after_applying()] {
                let world = World::start().await;
                world.sandbox.set_behaviour(name, behaviour).unwrap();
                world.sandbox.inject(name, fault.on(create)).unwrap();
                let provider = world.providers.provider(name).unwrap();
                let order = provider.create_payout(&payout("W-1")).await.unwrap();
                let truth = world.sandbox.payout(name, "W-1").record().unwrap();
                assert_eq!(order.provider_ref, Some(truth.provider_ref));
                assert_eq!(world.orders_made("W-1"), 1, "{name} {behaviour:?}");
            }
        }
    }
}

#[tokio::test]
async fn a_payout_that_was_made_and_cannot_be_found_is_unknown_and_never_failed() {
    for (name, create, query) in PAYOUTS {
        let world = World::start().await;
        let provider = world.providers.provider(name).unwrap();
        world.sandbox.inject(name, Fault::lose_reply().on(create).times(9)).unwrap();
        if name == "exchange" {
            // It looks for the payout before sending it, and that query has to get through.
            world.sandbox.inject(name, Fault::delay_reply(Duration::ZERO).on(query)).unwrap();
        }
        world.sandbox.inject(name, Fault::bad_gateway().on(query).times(9)).unwrap();
        let error = provider.create_payout(&payout("W-1")).await.unwrap_err();
        assert_eq!(error.outcome(), Outcome::Unknown, "{error}");
        assert_eq!(world.orders_made("W-1"), 1);
    }
}

#[tokio::test]
async fn a_retry_refused_for_the_balance_that_it_took_itself_is_no_failure() {
    let world = World::start().await;
    let no_funds = r#"{"code":300501,"message":"insufficient balance","data":null}"#;
    world.sandbox.inject("wallets", Fault::lose_reply().on("payout/create")).unwrap();
    world.sandbox.inject("wallets", Fault::reply(200, no_funds).on("payout/create")).unwrap();
    let wallets = world.providers.provider("wallets").unwrap();
    assert!(wallets.create_payout(&payout("W-1")).await.unwrap().found);
    assert_eq!(world.orders_made("W-1"), 1);
}

#[tokio::test]
async fn a_true_lack_of_balance_applies_nothing() {
    for (name, ..) in PAYOUTS {
        let world = World::start().await;
        world.sandbox.set_balance(name, "CNY", "499.99").unwrap();
        let provider = world.providers.provider(name).unwrap();
        let error = provider.create_payout(&payout("W-1")).await.unwrap_err();
        assert_eq!((error.outcome(), world.orders_made("W-1")), (Outcome::NotApplied, 0));
    }
}

#[tokio::test]
async fn a_clock_that_is_six_minutes_out_is_named() {
    let sale = AttributionEvent::paid("A-1", money("1 USD"), Attribution::new()).unwrap();
    for (offset, side) in [(360, "behind"), (-360, "ahead of")] {
        let world = World::start().await;
        world.sandbox.set_clock_offset(offset).unwrap();
        let mut errors =
            vec![world.providers.sink("creators").unwrap().report(&sale).await.unwrap_err()];
        for (name, ..) in PAYOUTS {
            let provider = world.providers.provider(name).unwrap();
            errors.push(provider.create_payout(&payout("W-1")).await.unwrap_err());
        }
        for error in errors {
            assert_eq!(error.outcome(), Outcome::NotApplied, "{error}");
            assert_ne!(error.kind(), ErrorKind::Unavailable, "{error}");
            let text = error.to_string();
            assert!(text.contains("our clock") && text.contains(side), "{text}");
        }
    }
}
