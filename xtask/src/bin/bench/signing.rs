//! Verifying and signing, beside the vendor's SDKs and the floor.

use std::hint::black_box;

use hmac::Mac;
use payloom::{Callback, CallbackRequest, Event, PaymentProvider, http::HeaderMap};
use serde::de::IgnoredAny;
use xtask::{Result, sdk::Sdks};

use crate::{
    Bench, gateway,
    measure::{alternate, rate},
    peer::{Peer, ROUNDS, SPAN},
};

pub(crate) fn run(bench: &mut Bench) -> Result {
    let (client, request) = (gateway::client(gateway::NOWHERE)?, gateway::request()?);
    let callback = gateway::callback(gateway::ORDER_ID);
    let body = String::from_utf8(client.pay_create_body(&request)?)?;
    let sdks = Sdks::install()?;
    let start = |command| Peer::start(command, [gateway::SECRET, &callback, &body]);
    let mut peers = [start(sdks.node("bench.mjs"))?, start(sdks.python("bench.py"))?];

    let provider: &dyn PaymentProvider = black_box(&client);
    let (headers, keyed) = (HeaderMap::new(), gateway::keyed());
    let mac = |text: &str| keyed.clone().chain_update(black_box(text)).finalize();
    let verify = || provider.read_callback(&CallbackRequest::new(&headers, callback.as_bytes()));
    let price = gateway::price()?;
    if !matches!(verify()?, Callback::Verified(Event::Payment(order)) if order.is_paid(price)) {
        return Err("the benchmark's callback is not read as paid".into());
    }

    let rates = alternate(ROUNDS, |side| match side {
        0 => Ok(rate(SPAN, verify)),
        1 | 2 => peers[side - 1].rate("verify"),
        _ => Ok(rate(SPAN, || (serde_json::from_str::<IgnoredAny>(&callback), mac(&callback)))),
    })?;
    report(bench, "verify_vs_node_sdk", 5.0, callback.len(), rates);

    let rates = alternate(ROUNDS, |side| match side {
        0 => Ok(rate(SPAN, || client.pay_create_body(black_box(&request)))),
        1 | 2 => peers[side - 1].rate("sign"),
        _ => Ok(rate(SPAN, || mac(&body))),
    })?;
    report(bench, "sign_vs_node_sdk", 8.0, body.len(), rates);
    Ok(())
}

fn report(bench: &mut Bench, key: &'static str, reach: f64, bytes: usize, rates: [f64; 4]) {
    bench.row(key, reach, rates[0], rates[1]);
    let [ours, node, python, floor] = rates.map(|rate| 1e6 / rate);
    println!(
        "  {bytes} bytes: ours {ours:.2} µs, Node {node:.2}, Python {python:.2}, floor {floor:.2}"
    );
}
