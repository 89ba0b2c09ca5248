//! A whole create call, beside reqwest alone.

use std::{net::TcpListener, sync::Arc, time::Duration};

use axum::{Router, body::Bytes, http::header::CONTENT_TYPE, routing::post};
use payloom::PaymentProvider;
use tokio::runtime::{Builder, Runtime};
use xtask::Result;

use crate::{
    Bench, gateway,
    measure::{AT_ONCE, alternate, concurrently},
};

const ROUNDS: usize = 15;
const CALLS: usize = 10_000;
const PATH: &str = "/merchant/pay/create";
const REPLY: &str = r#"{"code":0,"message":"ok","data":{"order_no":"P20260101000001","out_order_no":"202601010001","amount":1005000,"currency":"PHP","status":"pending","pay_url":"https://pay.gateway.example/P20260101000001","qrcode_content":null,"pay_params":null,"expire_at":"2026-01-01T12:30:00Z"}}"#;

/// What the server takes for each request. A real provider takes a hundred times as long.
const SERVER_COST: Duration = Duration::from_millis(1);

pub(crate) fn run(bench: &mut Bench) -> Result {
    let [ours, bare] = compare(SERVER_COST)?;
    bench.row("calls_vs_bare_reqwest", 0.9, ours, bare);
    let [ours, bare] = compare(Duration::ZERO)?;
    println!(
        "  with a server that answers at once: {:.2} ({:.1} µs a call beside {:.1})",
        ours / bare,
        1e6 / ours,
        1e6 / bare
    );
    Ok(())
}

/// The clients have one thread and the server another.
fn compare(server_cost: Duration) -> Result<[f64; 2]> {
    let (_server, base_url) = serve(server_cost)?;
    let client = gateway::client(&base_url)?;
    let request = Arc::new(gateway::request()?);
    let body = Bytes::from(client.pay_create_body(&request)?);
    let provider: Arc<dyn PaymentProvider> = Arc::new(client);
    let ours = move |_| {
        let (provider, request) = (Arc::clone(&provider), Arc::clone(&request));
        async move { Ok(provider.create_payment(&request).await.map(drop)?) }
    };

    let url: reqwest::Url = format!("{base_url}{PATH}").parse()?;
    let reqwest = reqwest::Client::builder().no_proxy().build()?;
    let bare = move |_| {
        let post = reqwest.post(url.clone()).header(CONTENT_TYPE, "application/json");
        let sent = post.body(body.clone()).send();
        async move { Ok(sent.await?.error_for_status()?.bytes().await.map(drop)?) }
    };

    let runtime = Builder::new_current_thread().enable_all().build()?;
    alternate(ROUNDS, |side| {
        let load = match side {
            0 => runtime.block_on(concurrently(CALLS, AT_ONCE, ours.clone())),
            _ => runtime.block_on(concurrently(CALLS, AT_ONCE, bare.clone())),
        };
        Ok(load?.per_second)
    })
}

fn serve(cost: Duration) -> Result<(Runtime, String)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    listener.set_nonblocking(true)?;
    let base_url = format!("http://{}", listener.local_addr()?);
    let answer = move |_: Bytes| async move {
        if !cost.is_zero() {
            tokio::time::sleep(cost).await;
        }
        ([(CONTENT_TYPE, "application/json")], REPLY)
    };
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    runtime.spawn(async move {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        axum::serve(listener, Router::new().route(PATH, post(answer))).await
    });
    Ok((runtime, base_url))
}
