//! `callback_router` and `ledger_router`, over HTTP.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use payloom::{
    Event, Status,
    axum::{callback_router, ledger_router},
    ledger::Ledger,
    sandbox::SignedCallback,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::{PATIENCE, World, drain, payment};

pub(crate) fn genuine(order_id: &str) -> String {
    SignedCallback::payment("wallets", order_id, "88.20", "CNY").build().unwrap().body().into()
}

pub(crate) async fn open_ledger(world: &World, folder: &tempfile::TempDir) -> Ledger {
    let url = format!("sqlite:{}", folder.path().join("ledger.db").display());
    Ledger::open(&url, world.providers.clone()).await.unwrap()
}

#[tokio::test]
async fn only_a_handler_that_succeeded_is_acknowledged() {
    let mut world = World::start().await;
    let calls = Arc::new(AtomicUsize::new(0));
    world.serve(callback_router(&world.providers, move |name, event: Event| {
        let call = calls.fetch_add(1, Ordering::SeqCst);
        assert_ne!(call, 2, "a bug before the handler's future");
        async move {
            assert_eq!((&*name, event.order_id()), ("wallets", Some("A-1")));
            match call {
                0 => Err("success was not stored"),
                1 => panic!("a bug in the handler"),
                _ => Ok(()),
            }
        }
    }));
    for _ in 0..3 {
        let (status, body) = world.post("wallets", genuine("A-1")).await;
        assert!(status == 500 && !body.contains("success"), "{status} {body}");
    }
    assert_eq!(world.post("wallets", genuine("A-1")).await, (200, "success".into()));
}

async fn assert_bad_callbacks_are_refused(world: &World) {
    for (name, body, status) in [
        ("wallets", genuine("A-1").replace("882000", "982000"), 401),
        ("oc", genuine("A-1"), 401),
        ("wallets", "success".into(), 400),
        ("exchange", "{}".into(), 400),
        ("creators", genuine("A-1"), 404),
        ("success", genuine("A-1"), 404),
    ] {
        let (answer, words) = world.post(name, body).await;
        assert_eq!(answer, status, "{name}");
        assert!(!words.to_lowercase().contains("success"));
    }
    // Neither body is ever finished, so only a refusal at the limit can answer these.
    let chunk =
        format!("transfer-encoding: chunked\r\n\r\n50000\r\n{}", " ".repeat(256 * 1024 + 1));
    for rest in ["content-length: 262145\r\n\r\n", &chunk] {
        assert_eq!(&status_line(world, rest).await, b"HTTP/1.1 413");
    }
}

async fn status_line(world: &World, rest: &str) -> [u8; 12] {
    let mut stream = TcpStream::connect(&world.url["http://".len()..]).await.unwrap();
    let request = format!("POST /callbacks/wallets HTTP/1.1\r\nhost: shop\r\n{rest}");
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut line = [0; 12];
    stream.read_exact(&mut line).await.unwrap();
    line
}

#[tokio::test]
async fn a_bad_callback_never_reaches_the_handler() {
    let mut world = World::start().await;
    let mut events = world.listen();
    assert_bad_callbacks_are_refused(&world).await;
    assert_eq!(drain(&mut events), []);
}

#[tokio::test]
async fn a_body_that_stalls_is_given_up() {
    let mut world = World::start().await;
    world.listen();
    assert_eq!(&status_line(&world, "content-length: 9\r\n\r\n{").await, b"HTTP/1.1 408");
}

#[tokio::test]
async fn a_forged_hint_gives_only_the_true_status() {
    let mut world = World::start().await;
    let mut events = world.listen();
    world.providers.provider("exchange").unwrap().create_payment(&payment("A-1")).await.unwrap();
    let order = world.sandbox.payment("exchange", "A-1");
    assert_eq!(order.send_forged_callback().await.unwrap(), 200);
    let events = drain(&mut events);
    assert!(!events.is_empty());
    assert!(events.iter().all(|e| matches!(e, Event::Payment(o) if o.status == Status::Pending)));
}

#[tokio::test]
async fn the_ledgers_route_acknowledges_only_what_it_stored() {
    let (mut world, folder) = (World::start().await, tempfile::tempdir().unwrap());
    let ledger = open_ledger(&world, &folder).await;
    world.serve(ledger_router(&ledger));
    assert_bad_callbacks_are_refused(&world).await;

    ledger.create_payment("wallets", &payment("A-1")).await.unwrap();
    let order = world.sandbox.payment("wallets", "A-1");
    order.settle().unwrap();
    order.wait_until_acknowledged(PATIENCE).await.unwrap();
    assert_eq!(ledger.order("A-1").await.unwrap().unwrap().status.as_str(), "succeeded");

    ledger.close().await;
    assert_eq!(world.post("wallets", genuine("A-2")).await.0, 503);
}

#[tokio::test]
async fn stray_slashes_and_a_query_do_not_lose_a_callback() {
    let (mut world, folder) = (World::start().await, tempfile::tempdir().unwrap());
    let ledger = open_ledger(&world, &folder).await;
    let handler = async |_, _| Ok::<_, String>(());
    let own = axum::routing::post(async || "the shop's own");
    world.serve(
        ledger_router(&ledger)
            .route("/callbacks/{name}/own", own)
            .nest("/plain", callback_router(&world.providers, handler)),
    );
    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let post = async |path: &str| {
        let request = client.post(format!("{}{path}", world.url)).body(genuine("A-1"));
        request.send().await.unwrap().text().await.unwrap()
    };
    for path in [
        "/callbacks/wallets/",
        "/callbacks/wallets//",
        "/callbacks//wallets",
        "//callbacks/wallets/",
        "/callbacks/wallets?shop=1",
        "/callbacks/wallets/?shop=1",
    ] {
        assert_eq!(post(path).await, "success", "{path}");
        assert_eq!(post(&format!("/plain{path}")).await, "success", "/plain{path}");
    }
    assert_eq!(post("/callbacks/wallets/own").await, "the shop's own");
}
