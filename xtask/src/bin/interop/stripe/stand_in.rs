//! Has one of Stripe's SDKs drive `cards`, and compares what it did with the sandbox's own books.

use std::process::Command;

use payloom::sandbox::{CallbackState, Sandbox, credentials::*};
use xtask::{Result, execute};

/// What both scripts leave behind: each payment's id, state, amount paid and amount refunded.
const BOOKS: [&str; 6] = [
    "paid succeeded 19.98 5.00",
    "expired expired 0.00 0.00",
    "captured succeeded 1500.00 0.00",
    "cancelled cancelled 0.00 0.00",
    "disputed succeeded 10.00 0.00",
    "repeated pending 0.00 0.00",
];

pub(super) fn serve(language: &str, script: &mut Command) -> Result {
    let runtime = tokio::runtime::Runtime::new()?;
    let sandbox = runtime.block_on(Sandbox::start())?;
    execute(script.args([sandbox.url(), CARDS_API_KEY, CARDS_WEBHOOK_SECRET]))?;

    let orders = sandbox.orders().into_iter();
    let books: Vec<_> = orders
        .map(|o| format!("{} {} {} {}", o.order_id, o.state, o.paid_amount, o.refunded_amount))
        .collect();
    if books != BOOKS {
        return Err(format!("Stripe's {language} SDK left these payments: {books:#?}").into());
    }
    let profiles = sandbox.profiles();
    let cards = profiles.iter().find(|one| one.name == "cards").ok_or("there is no `cards`")?;
    for endpoint in cards.endpoints {
        if sandbox.request_count("cards", endpoint)? == 0 {
            return Err(format!("Stripe's {language} SDK never called {endpoint}").into());
        }
    }
    let events = sandbox.callbacks();
    if let Some(event) = events.iter().find(|event| event.state != CallbackState::Acknowledged) {
        return Err(format!("Stripe's {language} SDK never took {}", event.body).into());
    }
    println!(
        "Stripe's {language} SDK: drove all {} endpoints of `cards`, and verified {} events",
        cards.endpoints.len(),
        events.len()
    );
    Ok(())
}
