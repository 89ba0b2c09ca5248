//! The callback server.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use payloom::sandbox::{Behaviour, Fault, SignedCallback};
use serde_json::Value;

use crate::{
    http::{answer, begin, deliver, head, request},
    program::{PATIENCE, eventually},
    shop::{PAYOUT, Shop},
};

const WALLETS: &str = "/callbacks/wallets";

fn paid(id: &str) -> SignedCallback {
    SignedCallback::payment("wallets", id, "5", "PHP").build().unwrap()
}

fn acknowledged() -> (u16, String) {
    (200, "success".to_owned())
}

#[test]
fn each_callback_and_event_is_one_line() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("--json");
    shop.json("expect oc --order A --amount 5 --currency USD");
    let callback = || SignedCallback::payment("oc", "A", "5", "USD");
    for (name, callback, status, disposition) in [
        ("oc", callback().forged(), 401, None),
        ("nobody", callback(), 404, None),
        ("oc", callback(), 200, Some("applied")),
    ] {
        assert_eq!(deliver(&addr, name, &callback.build().unwrap()).0, status);
        let line = listen.object_with(r#""log":"callback""#);
        assert_eq!((&line["provider"], &line["http_status"]), (&name.into(), &status.into()));
        assert_eq!(line["disposition"].as_str(), disposition);
        assert_eq!(line["error"].is_string(), status != 200);
        assert_eq!(shop.json("events").len(), usize::from(status == 200));
    }
    shop.json("orders record-refund --order A --refund-id R --amount 1 --currency USD");
    assert_eq!(listen.object_with(r#""type":"refunded""#)["log"], "event");
}

#[test]
fn health_reports_the_store_the_backlog_and_its_oldest_item() {
    let shop = Shop::new();
    let (_listen, addr) = shop.listen("");
    let health = || {
        let (status, body) = request(&addr, "GET", "/health", "");
        assert_eq!(status, 200);
        serde_json::from_str::<Value>(&body).unwrap()
    };
    let idle = health();
    assert_eq!([&idle["status"], &idle["store"]], ["ok", "sqlite"]);
    assert_eq!((&idle["backlog"], &idle["oldest_at"]), (&0.into(), &Value::Null));

    shop.sandbox.inject("creators", Fault::bad_gateway().times(1000)).unwrap();
    shop.json("expect wallets --order A --amount 5 --currency PHP --click-id C");
    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
    let behind = health();
    assert_eq!([&behind["backlog"], &behind["queued_reports"]], [1, 1]);
    assert_eq!(behind["oldest_at"], shop.first("outbox")["created_at"]);
}

#[test]
fn a_callback_that_cannot_be_stored_gets_503_and_so_does_health() {
    use payloom::{
        Providers,
        ledger::{Ledger, sqlx},
    };

    let shop = Shop::new();
    let (_listen, addr) = shop.listen("");
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let url = format!("sqlite:{}", shop.path("payloom.db").display());
        let ledger = Ledger::open(&url, Providers::new()).await.unwrap();
        let mut other = ledger.sqlite_pool().unwrap().acquire().await.unwrap();
        sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut *other).await.unwrap();
        assert_eq!(deliver(&addr, "wallets", &paid("A")).0, 503);
        // The sender may be answered before the write itself has given up.
        let unhealthy = || Some(request(&addr, "GET", "/health", "")).filter(|got| got.0 == 503);
        assert!(eventually(unhealthy).1.contains("last_write_failed"));
        sqlx::raw_sql("ROLLBACK").execute(&mut *other).await.unwrap();
    });
    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
    assert_eq!(request(&addr, "GET", "/health", "").0, 200);
}

#[test]
fn oversized_and_misdirected_requests_are_refused() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("");
    let big = " ".repeat(256 * 1024 + 1);
    assert_eq!(request(&addr, "POST", WALLETS, &big).0, 413);
    assert_eq!(request(&addr, "POST", WALLETS, &big[1..]).0, 400);
    let chunked = format!(
        "POST {WALLETS} HTTP/1.1\r\nTransfer-Encoding: chunked\r\nConnection: close\r\n\r\n\
         {:x}\r\n{big}\r\n0\r\n\r\n",
        big.len()
    );
    assert_eq!(answer(begin(&addr, &chunked)).0, 413);
    let padding = format!("X-Padding: {}\r\n", "x".repeat(40_000));
    assert_eq!(answer(begin(&addr, &head("POST", WALLETS, &padding, 0))).0, 431);
    assert_eq!(request(&addr, "GET", WALLETS, "").0, 405);
    assert_eq!(request(&addr, "POST", "/callback/wallets", "").0, 404);
    listen.line_with("POST /callback/wallets is not");
}

#[test]
fn stray_slashes_and_a_query_do_not_lose_a_callback() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("--json");
    for path in ["/callbacks/wallets/", "//callbacks//wallets//", "/callbacks/wallets/?shop=1"] {
        assert_eq!(request(&addr, "POST", path, paid("A").body()), acknowledged(), "{path}");
        assert_eq!(listen.object_with(r#""log":"callback""#)["provider"], "wallets");
    }
    assert_eq!(request(&addr, "GET", "/health/", "").0, 200);
}

#[test]
fn a_payout_check_gets_the_ledgers_own_word() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("");
    shop.sandbox.set_behaviour("wallets", Behaviour::Newest).unwrap();
    shop.sandbox.set("wallets", "precheck_url", &format!("http://{addr}{WALLETS}/")).unwrap();
    shop.json(&format!("{PAYOUT} W-1 --yes"));
    listen.line_with("W-1 [200] payout check: approved");
    let guess = r#"{"out_payout_no":"W-1","payout_no":"1","account_no":"1","original_sign":"0"}"#;
    assert_eq!(request(&addr, "POST", WALLETS, guess), (200, "reject".to_owned()));
}

#[test]
fn every_refusal_is_logged() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("--json");
    let padding = format!("X-Padding: {}\r\n", "x".repeat(9000));
    let chunked = format!("POST {WALLETS} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nxyz\r\n");
    for (start, status, reason) in [
        (head("POST", WALLETS, &padding, 0), 431, "8 KiB"),
        (head("POST", WALLETS, &"A: b\r\n".repeat(101), 0), 431, "100 headers"),
        (head("GET", "/callbacks/wallets?token=hidden", "", 0), 405, "GET /callbacks/wallets"),
        (head("POST", "/health", "", 0), 405, "POST /health"),
        (head("PUT", &"/x".repeat(2000), "", 0), 404, "PUT /x/x"),
        (head("POST", "/callbacks/%ff", "", 0), 404, "%ff"),
        (head("POST", WALLETS, "Content-Length: hidden\r\n", 0), 400, "content-length"),
        ("\u{16}\u{3}\u{1}\u{2}\0\u{1}".to_owned(), 400, "TLS"),
        (chunked, 400, "broke off"),
        (head("POST", WALLETS, "", 300_000), 413, "256 KiB"),
        ("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_owned(), 0, "HTTP/2"),
    ] {
        assert_eq!(answer(begin(&addr, &start)).0, status, "{reason}");
        let line = listen.line_with("");
        assert!(line.contains(reason) && !line.contains("hidden") && line.len() < 600, "{line}");
        let line: Value = serde_json::from_str(&line).unwrap();
        assert_eq!(line["http_status"].as_u64().unwrap_or(0), u64::from(status), "{line}");
    }
}

/// Delivers a callback on `stream`, and leaves it open.
fn keep_alive(stream: &mut TcpStream) {
    let body = paid("A").body().to_owned();
    let head = format!("POST {WALLETS} HTTP/1.1\r\nContent-Length: {}\r\n\r\n", body.len());
    stream.write_all((head + &body).as_bytes()).unwrap();
    let mut reply = Vec::new();
    while !reply.ends_with(b"\r\n\r\nsuccess") {
        let mut byte = [0];
        stream.read_exact(&mut byte).expect("the connection was closed");
        reply.extend(byte);
    }
}

#[test]
fn slow_clients_are_cut_off_and_an_idle_one_outlasts_them() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("");
    let [mut idle, mut stalled] = [(); 2].map(|()| begin(&addr, ""));
    [&mut idle, &mut stalled].into_iter().for_each(keep_alive);
    let mut trickle = stalled.try_clone().unwrap();
    std::thread::spawn(move || {
        while trickle.write_all(b"P").is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
    });
    let starts = ["", "POST /callbacks/wallets HTTP/1.1\r\nHo", &head("POST", WALLETS, "", 9)];
    assert_eq!(starts.map(|start| begin(&addr, start)).map(|slow| answer(slow).0), [0, 0, 408]);
    assert_eq!(answer(stalled).0, 0);
    keep_alive(&mut idle);

    request(&addr, "GET", "/end", "");
    let lines = std::iter::repeat_with(|| listen.line_with(""));
    let log: String = lines.take_while(|line| !line.contains("/end")).collect();
    assert_eq!(["headers took over 5 s", "[408]"].map(|it| log.matches(it).count()), [2, 1]);
}

#[test]
fn an_idle_connection_is_closed_after_75_seconds_or_as_told() {
    let shop = Shop::new();
    shop.run("listen --help").prints("75s]");
    shop.run("listen --idle-timeout 0s").exits(2).says("from 1s to 1d");
    let (_listen, addr) = shop.listen("--idle-timeout 1s");
    let mut idle = begin(&addr, "");
    keep_alive(&mut idle);
    assert_eq!(answer(idle).0, 0);
}

#[test]
fn idle_connections_keep_nobody_out() {
    let shop = Shop::new();
    let (_listen, addr) = shop.listen("--max-connections 2");
    let mut idle = [(); 2].map(|()| begin(&addr, ""));
    idle.iter_mut().for_each(keep_alive);
    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
}

#[test]
fn a_full_server_turns_out_its_slowest_client_for_a_new_one() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("--max-connections 2");
    let [first, _second] = [(); 2].map(|()| begin(&addr, &head("POST", WALLETS, "", 9)));
    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
    // Had it been left to time out, it would have been told 408.
    assert_eq!(answer(first).0, 0);
    listen.line_with("to make room");
}

#[test]
fn large_bodies_cannot_fill_the_memory_or_keep_usual_ones_out() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("");
    let unfinished = head("POST", WALLETS, "", 20_000) + &" ".repeat(10_000);
    let _held: Vec<TcpStream> = (0..40).map(|_| begin(&addr, &unfinished)).collect();
    listen.line_with("[503] too many large bodies");
    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
}

#[test]
fn callbacks_are_acknowledged_while_a_provider_hangs() {
    let shop = Shop::new();
    let (listen, addr) = shop.listen("");
    shop.sandbox.inject("exchange", Fault::delay_reply(PATIENCE).times(1000)).unwrap();
    shop.json("expect exchange --order E --amount 5 --currency CNY");
    shop.json("expect wallets --order A --amount 5 --currency PHP");
    let forged = SignedCallback::payment("exchange", "E", "5", "CNY").build().unwrap();
    for _ in 0..50 {
        assert_eq!(deliver(&addr, "exchange", &forged).0, 200);
    }
    eventually(|| shop.sandbox.request_count("exchange", "order/detail").ok().filter(|&n| n > 0));
    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
    listen.line_with("wallets A payment_succeeded");
    assert_eq!(shop.column("events", "order_id"), "A");
}

#[test]
fn a_log_that_nobody_reads_holds_up_no_callback() {
    use std::io::{BufRead, BufReader};

    let shop = Shop::new();
    let child = shop.command("listen --addr 127.0.0.1:0").spawn().unwrap();
    let mut listen = crate::program::Process(child);
    let (mut log, mut line) = (BufReader::new(listen.0.stdout.take().unwrap()), String::new());
    log.read_line(&mut line).unwrap();
    let (addr, _) = crate::http::url_in(&line);
    // More than a pipe and the log's queue hold together.
    let mut flood = begin(&addr, "");
    let mut replies = flood.try_clone().unwrap();
    let reader = std::thread::spawn(move || std::io::copy(&mut replies, &mut std::io::sink()));
    let stray = "POST /callbacks/nobody HTTP/1.1\r\nContent-Length: 0\r\n\r\n".repeat(12_000);
    flood.write_all((stray + &head("GET", "/", "", 0)).as_bytes()).unwrap();
    reader.join().unwrap().unwrap();

    assert_eq!(deliver(&addr, "wallets", &paid("A")), acknowledged());
    assert!(log.lines().take(8000).any(|line| line.unwrap().contains("lines were dropped")));
}

#[cfg(unix)]
#[test]
fn a_request_under_way_is_answered_after_a_signal_to_stop() {
    for signal in ["TERM", "INT"] {
        let shop = Shop::new();
        let (mut listen, addr) = shop.listen("");
        shop.json("expect wallets --order A --amount 5 --currency PHP");
        let callback = paid("A");
        let start = head("POST", WALLETS, "Expect: 100-continue\r\n", callback.body().len());
        let mut under_way = begin(&addr, &start);
        under_way.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

        listen.child.signal(signal);
        listen.line_with("stopping");
        under_way.write_all(callback.body().as_bytes()).unwrap();
        assert_eq!(answer(under_way), acknowledged());
        listen.line_with("payment_succeeded");
        listen.line_with("stopped");
        assert_eq!(listen.child.exit_status(), Some(0));
    }
}

#[test]
fn an_address_in_use_is_named() {
    let shop = Shop::new();
    let (_listen, addr) = shop.listen("");
    shop.run(&format!("listen --addr {addr}")).exits(1).says(&addr).says("--addr");
}
