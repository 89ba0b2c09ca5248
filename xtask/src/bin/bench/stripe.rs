//! Reading a Stripe webhook, beside Stripe's Node SDK and the floor.

use std::hint::black_box;

use hmac::{Hmac, KeyInit, Mac};
use payloom::{
    Callback, CallbackRequest, Event, Money, PaymentProvider, Timestamp, http::HeaderMap,
    stripe::Settings,
};
use serde::de::IgnoredAny;
use sha2::Sha256;
use xtask::{Result, sdk::Sdks};

use crate::{
    Bench,
    gateway::NOWHERE,
    measure::{alternate, rate},
    peer::{Peer, ROUNDS, SPAN},
};

const SECRET: &str = "whsec_0123456789abcdef0123456789abcdef";

/// A paid Checkout Session, with made-up values in the fields of Stripe's OpenAPI file.
const BODY: &str = include_str!("stripe_event.json");

pub(crate) fn run(bench: &mut Bench) -> Result {
    let sdks = Sdks::install_stripe()?;
    let (keyed, now) =
        (Hmac::<Sha256>::new_from_slice(SECRET.as_bytes())?, Timestamp::now().as_second());
    let text = format!("{now}.{BODY}");
    let mac = || keyed.clone().chain_update(black_box(&text)).finalize().into_bytes();
    let header = format!("t={now},v1={}", hex::encode(mac()));
    let mut node = Peer::start(sdks.node("stripe/bench.mjs"), [SECRET, &header, BODY])?;

    let client = Settings::new("sk_test_bench")
        .with_base_url(NOWHERE)
        .with_webhook_secret(SECRET)
        .build()?;
    let provider: &dyn PaymentProvider = black_box(&client);
    let mut headers = HeaderMap::new();
    headers.insert("stripe-signature", header.parse()?);
    let verify =
        || provider.read_callback(&CallbackRequest::new(&headers, black_box(BODY.as_bytes())));

    let [ours, theirs, floor] = alternate(ROUNDS, |side| match side {
        0 => Ok(rate(SPAN, verify)),
        1 => node.rate("verify"),
        _ => Ok(rate(SPAN, || (serde_json::from_str::<IgnoredAny>(black_box(BODY)), mac()))),
    })?;
    // Checked last, as a signature that has grown too old is refused faster than a good one is read.
    let price = Money::parse("19.99", "EUR")?;
    if !matches!(verify()?, Callback::Verified(Event::Payment(order)) if order.is_paid(price)) {
        return Err("the benchmark's webhook is not read as paid".into());
    }
    bench.row("stripe_verify_vs_node_sdk", 3.0, ours, theirs);
    let [ours, node, floor] = [ours, theirs, floor].map(|rate| 1e6 / rate);
    println!("  {} bytes: ours {ours:.2} µs, Node {node:.2}, floor {floor:.2}", BODY.len());
    Ok(())
}
