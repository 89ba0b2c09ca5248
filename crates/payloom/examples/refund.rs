//! A Stripe payment and a refund of part of it, against the sandbox: `cargo run --example refund`.
//!
//! It needs payloom with the features `stripe`, `axum`, `sandbox` and `sqlite`, and tokio and axum.

use std::time::Duration;

use payloom::{
    Config, Money, PaymentRequest,
    ledger::{EventFilter, Ledger},
    sandbox::{Fault, Sandbox},
};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let shop_url = format!("http://{}", listener.local_addr()?);

    // A real shop calls `Config::from_file("payloom.toml")` instead, and keeps its ledger in a file.
    let sandbox = Sandbox::start().await?;
    let config = Config::from_toml(&sandbox.config_for(&shop_url, &[("cards", "stripe")])?)?;
    let ledger = Ledger::open("sqlite::memory:", config.build()?).await?;
    tokio::spawn(axum::serve(listener, payloom::axum::ledger_router(&ledger)).into_future());

    println!("1. A payment through Checkout");
    let request = PaymentRequest::new("A-1001", Money::parse("49.00", "USD")?, "card")?;
    let order = ledger.create_payment("cards", &request.with_subject("Two shirts")).await?;
    println!("   pay at {}", order.next_steps.link.ok_or("the order has no payment link")?);
    let payment = sandbox.payment("cards", "A-1001");
    payment.settle()?; // The customer pays.
    payment.wait_until_acknowledged(Duration::from_secs(30)).await?;

    println!("2. One shirt comes back. The reply to its refund is lost, and the shop asks twice");
    sandbox.inject("cards", Fault::lose_reply().on("refunds"))?;
    let shirt = Money::parse("24.50", "USD")?;
    let request = ledger.prepare_refund("A-1001", "R-1", Some(shirt)).await?;
    for _ in 0..2 {
        let refund = ledger.create_refund(&request).await?;
        println!("   {} of {} has {}", refund.refund_id, refund.amount, refund.status);
    }
    assert_eq!(payment.record()?.refunded_amount, "24.50");
    println!("   Stripe's own records show {} refund", sandbox.refunds().len());

    println!("3. More than remains is refused");
    let all = Money::parse("49.00", "USD")?;
    let refusal = ledger.prepare_refund("A-1001", "R-2", Some(all)).await.err();
    println!("   {}", refusal.ok_or("it was not refused")?);

    println!("4. The ledger's events");
    for event in ledger.events(&EventFilter::new()).into_vec().await? {
        println!("   {} {}", event.kind, event.amount);
    }
    ledger.close().await;
    Ok(())
}
