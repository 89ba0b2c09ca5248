//! A shop that ships each paid order once, through the ledger: `cargo run --example durable_shop`.
//!
//! It needs payloom with the features `all-providers`, `axum`, `sandbox` and `sqlite`, and tokio
//! and axum. It runs against the sandbox on loopback, and keeps its database in a temporary folder.

use std::{path::Path, time::Duration};

use payloom::{
    Attribution, Config, Money, PaymentRequest, Providers,
    ledger::{EventKind, HandlerError, Ledger, OrderEvent, Sale, Transaction, sqlx},
    sandbox::{Fault, Sandbox},
};
use tokio::net::TcpListener;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The table has no unique key and needs none: this commits with the event, or not at all.
async fn ship(event: OrderEvent, mut tx: Transaction) -> Result<(), HandlerError> {
    if event.kind == EventKind::PaymentSucceeded {
        let insert = sqlx::query("INSERT INTO shipped (order_id) VALUES (?)");
        insert.bind(&event.order_id).execute(tx.sqlite()?).await?;
    }
    Ok(())
}

async fn run_shop(
    file: &Path,
    providers: Providers,
    listener: TcpListener,
    sandbox: &Sandbox,
) -> Result<(), Failure> {
    let ledger = Ledger::open(&format!("sqlite:{}", file.display()), providers).await?;
    let pool = ledger.sqlite_pool().ok_or("the ledger is not on SQLite")?;
    sqlx::query("CREATE TABLE IF NOT EXISTS shipped (order_id TEXT)").execute(pool).await?;

    let routes: axum::Router = payloom::axum::ledger_router(&ledger);
    tokio::spawn(async { axum::serve(listener, routes).await });

    // A real shop stops on `tokio::signal::ctrl_c()`.
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let workers = ledger.workers().transactional_consumer("shipping", ship);
    let workers = tokio::spawn(workers.run(stopped));

    tokio::time::timeout(Duration::from_secs(120), trade(&ledger, pool, sandbox)).await??;

    drop(stop);
    workers.await??;
    ledger.close().await;
    Ok(())
}

/// Plays three customers on a bad network, and compares the shop's table with what they paid.
async fn trade(ledger: &Ledger, pool: &sqlx::SqlitePool, sandbox: &Sandbox) -> Result<(), Failure> {
    let sale = Sale::new("creators", Attribution::new().with_click_id("CLK9"));
    for (provider, id) in [("wallets", "A-1001"), ("exchange", "A-1002"), ("wallets", "A-1003")] {
        let request = PaymentRequest::new(id, Money::parse("88.00", "CNY")?, "alipay")?;
        let order = ledger.create_attributed_payment(provider, &request, &sale).await?;
        println!("{id} is {} at {provider}", order.status);
    }

    println!("A-1001 is paid, and its callback comes twice");
    sandbox.inject("wallets", Fault::repeat_callback())?;
    sandbox.payment("wallets", "A-1001").settle()?;
    println!("A-1002 is paid, and its callback is only a hint, which a query confirms");
    sandbox.payment("exchange", "A-1002").settle()?;
    println!("A-1003 is paid 80.00 instead of 88.00");
    sandbox.payment("wallets", "A-1003").settle_for("80.00")?;
    sandbox.wait_for_callbacks(Duration::from_secs(60)).await?;

    let select = || sqlx::query_scalar::<_, String>("SELECT order_id FROM shipped ORDER BY 1");
    while select().fetch_all(pool).await?.len() < 2 || ledger.health().await?.backlog > 0 {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    let shipped = select().fetch_all(pool).await?;
    assert_eq!(shipped, ["A-1001", "A-1002"]);
    println!("Shipped, once each: {}", shipped.join(", "));

    assert_eq!(sandbox.sales().len(), 2);
    println!("Reported to Aeris: {} sales", sandbox.sales().len());

    let reviews = ledger.reviews(&Default::default()).into_vec().await?;
    assert_eq!(reviews.len(), 1);
    println!("Waiting for a person: {} is {}", reviews[0].order_id, reviews[0].kind);
    Ok(())
}

#[tokio::main]
async fn main() -> Result<(), Failure> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let shop_url = format!("http://{}", listener.local_addr()?);

    // A real shop calls `Config::from_file("payloom.toml")` instead.
    let sandbox = Sandbox::start().await?;
    sandbox.aim_callbacks(&shop_url)?;
    let providers = Config::from_toml(&sandbox.config_toml(&shop_url))?.build()?;

    let folder =
        std::env::temp_dir().join(format!("durable-shop-{}", listener.local_addr()?.port()));
    std::fs::create_dir(&folder)?;
    let result = run_shop(&folder.join("shop.db"), providers, listener, &sandbox).await;
    std::fs::remove_dir_all(&folder)?;
    result
}
