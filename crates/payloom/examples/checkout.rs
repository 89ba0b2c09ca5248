//! A whole checkout against the sandbox, on loopback: `cargo run --example checkout`.
//!
//! It needs payloom with the features `all-providers`, `axum` and `sandbox`, and tokio and axum.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use payloom::{
    Attribution, AttributionEvent, Config, Event, Money, Order, Payee, PaymentProvider,
    PaymentRequest, PayoutRequest, Providers,
    sandbox::{Fault, Sandbox},
};

type Failure = Box<dyn std::error::Error + Send + Sync>;

const PATIENCE: Duration = Duration::from_secs(30);

/// The shop's orders: each one's price, until it is paid. A real shop keeps them in its database,
/// or lets the ledger do it, as the example `durable_shop` does.
#[derive(Clone, Default)]
struct Shop {
    unpaid: Arc<Mutex<HashMap<(String, String), Money>>>,
}

impl Shop {
    fn expect(&self, provider: &str, order_id: &str, price: Money) {
        self.unpaid.lock().unwrap().insert((provider.into(), order_id.into()), price);
    }

    /// Runs for each verified callback. Callbacks repeat, so an order is credited only once.
    async fn on_event(self, provider: String, event: Event) -> Result<(), Failure> {
        let Event::Payment(order) = event else { return Ok(()) };
        let key = (provider, order.order_id.clone());
        let mut unpaid = self.unpaid.lock().unwrap();
        if let Some(&price) = unpaid.get(&key).filter(|&&price| order.is_paid(price)) {
            println!("   {}: verified that {} is paid, {price}", key.0, key.1);
            unpaid.remove(&key);
        }
        Ok(())
    }
}

/// The checkout knows nothing of which provider it is given.
async fn checkout(
    provider: &dyn PaymentProvider,
    order_id: &str,
    price: Money,
) -> payloom::Result<Order> {
    let request = PaymentRequest::new(order_id, price, "alipay")?.with_subject("Linen shirt");
    provider.create_payment(&request).await
}

#[tokio::main]
async fn main() -> Result<(), Failure> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let shop_url = format!("http://{}", listener.local_addr()?);

    // A real shop calls `Config::from_file("payloom.toml")` instead.
    let sandbox = Sandbox::start().await?;
    sandbox.aim_callbacks(&shop_url)?;
    let providers = Config::from_toml(&sandbox.config_toml(&shop_url))?.build()?;

    let shop = Shop::default();
    let routes = payloom::axum::callback_router(&providers, {
        let shop = shop.clone();
        move |provider, event| shop.clone().on_event(provider, event)
    });
    tokio::spawn(async { axum::serve(listener, routes).await });

    let price = Money::parse("88.00", "CNY")?;
    take_payments(&providers, &shop, price).await?;
    receive_callbacks(&sandbox, &shop, price).await?;
    report_sale(&providers, price).await?;
    lose_a_reply(&providers, &sandbox).await
}

async fn take_payments(providers: &Providers, shop: &Shop, price: Money) -> Result<(), Failure> {
    println!("1. One checkout function, two providers");
    for (name, order_id) in [("wallets", "A-1001"), ("exchange", "A-1002")] {
        // Noted first: the callback can come before the call returns.
        shop.expect(name, order_id, price);
        let provider = providers.provider(name)?;
        let order = checkout(&*provider, order_id, price).await?;
        let link = order.next_steps.link.ok_or("the order has no payment link")?;
        println!("   {name} ({}): {order_id} is {}, pay at {link}", provider.kind(), order.status);
    }
    Ok(())
}

async fn receive_callbacks(sandbox: &Sandbox, shop: &Shop, price: Money) -> Result<(), Failure> {
    println!("2. Callbacks over HTTP");
    let status = sandbox.payment("wallets", "A-1001").send_forged_callback().await?;
    assert_eq!(status, 401);
    println!("   wallets: a forged callback is refused with HTTP {status}");

    // oc-callback only sends callbacks: its orders are made elsewhere.
    shop.expect("oc", "A-1003", price);
    sandbox.payment("oc", "A-1003").create("88.00", "CNY")?;

    for (name, order_id) in [("wallets", "A-1001"), ("exchange", "A-1002"), ("oc", "A-1003")] {
        let payment = sandbox.payment(name, order_id);
        payment.settle()?; // The customer pays.
        payment.wait_until_acknowledged(PATIENCE).await?;
    }
    assert!(shop.unpaid.lock().unwrap().is_empty());
    Ok(())
}

async fn report_sale(providers: &Providers, price: Money) -> Result<(), Failure> {
    println!("3. The sale is reported to Aeris, then refunded in part");
    let sink = providers.sink("creators")?;
    for event in [
        AttributionEvent::paid("A-1001", price, Attribution::new().with_click_id("CLK9"))?,
        AttributionEvent::refunded("A-1001", "R-1", Money::parse("20.00", "CNY")?)?,
    ] {
        let sale = sink.report(&event).await?;
        let net = sale.net_amount.ok_or("the sale has no net amount")?;
        println!("   creators: A-1001 is {}, net {net}", sale.raw_status);
    }
    Ok(())
}

async fn lose_a_reply(providers: &Providers, sandbox: &Sandbox) -> Result<(), Failure> {
    println!("4. A payout's reply is lost");
    // This provider would pay twice if it were asked twice.
    sandbox.inject("exchange", Fault::lose_reply().on("sell/up"))?;

    let payee = Payee::new("0012345").with_name("Li Wei");
    let request = PayoutRequest::new("W-2001", Money::parse("500.00", "CNY")?, "bank", payee)?;
    let order = providers.provider("exchange")?.create_payout(&request).await?;
    assert!(order.found);
    println!("   exchange: no reply came, and a query found W-2001 {}", order.status);

    sandbox.payout("exchange", "W-2001").settle()?;
    let payouts = sandbox.orders().iter().filter(|order| order.order_id == "W-2001").count();
    assert_eq!(payouts, 1);
    println!("   exchange: its own records show {payouts} payout, so the payee is paid once");
    Ok(())
}
