//! A standby is promoted behind one address, while `listen` takes callbacks.

use std::{
    io::{Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU16, AtomicUsize, Ordering::SeqCst},
    },
    thread,
    time::{Duration, Instant},
};

use payloom::{
    Config, Direction, Money,
    ledger::{Expectation, Ledger},
    sandbox::SignedCallback,
};
use xtask::postgres::{Pooler, Server};

use crate::{
    http::deliver,
    program::{PATIENCE, eventually},
    shop::Shop,
};

const ORDERS: usize = 240;
const SENDERS: usize = 8;

/// An address that can move to another server. Connections stay where they were made.
#[derive(Default)]
struct Address {
    server: AtomicU16,
    /// The server from which nothing arrives any more, not even the end of a connection.
    unplugged: AtomicU16,
}

impl Address {
    fn serve(self: &Arc<Self>) -> u16 {
        let (listener, address) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::clone(self));
        let port = listener.local_addr().unwrap().port();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let port = address.server.load(SeqCst);
                let Ok(server) = TcpStream::connect((Ipv4Addr::LOCALHOST, port)) else { continue };
                let back = (server.try_clone().unwrap(), client.try_clone().unwrap());
                for (from, to) in [(client, server), back] {
                    let address = Arc::clone(&address);
                    thread::spawn(move || address.carry(port, from, to));
                }
            }
        });
        port
    }

    fn carry(&self, server: u16, mut from: TcpStream, mut to: TcpStream) {
        let mut bytes = [0; 8192];
        drop(to.set_nodelay(true));
        loop {
            let read = from.read(&mut bytes).unwrap_or(0);
            while self.unplugged.load(SeqCst) == server {
                thread::park();
            }
            if read == 0 || to.write_all(&bytes[..read]).is_err() {
                return drop(to.shutdown(Shutdown::Both));
            }
        }
    }
}

fn expect_orders(shop: &Shop, url: &str) {
    let providers = Config::from_file(shop.path("payloom.toml")).unwrap().build().unwrap();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let ledger = Ledger::open(url, providers).await.unwrap();
        for id in 0..ORDERS {
            let amount = Money::parse("5", "USD").unwrap();
            let order = Expectation::new(Direction::Payment, id.to_string(), amount).unwrap();
            ledger.expect("oc", &order).await.unwrap();
        }
        ledger.close().await;
    });
}

/// Pays every order. Like a provider, it repeats a callback until it is acknowledged, and then never.
fn fail_over(pool_mode: Option<&str>, lose_primary: impl FnOnce(&Server, &Address)) {
    let (shop, primary) = (Shop::new(), Server::start().unwrap());
    expect_orders(&shop, &primary.url());
    let standby = primary.synchronous_standby().unwrap();
    let address = Arc::new(Address { server: primary.port().into(), ..Address::default() });
    let port = address.serve();
    let pooler = pool_mode
        .map(|mode| Pooler::in_front_of(&primary, port, &format!("pool_mode = {mode}")).unwrap());
    let url = primary.url_through(pooler.as_ref().map_or(port, Pooler::port));
    let (_listen, addr) = shop.listen(&format!("--database {url}"));

    let (next, acknowledged) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let send = || {
        while let id @ ..ORDERS = next.fetch_add(1, SeqCst) {
            let paid = SignedCallback::payment("oc", &id.to_string(), "5", "USD").build().unwrap();
            let (first, mut sent) = (Instant::now(), Instant::now());
            while deliver(&addr, "oc", &paid).0 != 200 {
                assert!(first.elapsed() < PATIENCE / 2, "order {id} is never acknowledged");
                thread::sleep(Duration::from_millis(100));
                sent = Instant::now();
            }
            acknowledged.lock().unwrap().push((sent, Instant::now()));
            thread::sleep(Duration::from_millis(50));
        }
    };
    let promoted = thread::scope(|scope| {
        (0..SENDERS).for_each(|_| drop(scope.spawn(send)));
        eventually(|| (acknowledged.lock().unwrap().len() >= ORDERS / 8).then_some(()));
        lose_primary(&primary, &address);
        standby.promote().unwrap();
        address.server.store(standby.port(), SeqCst);
        Instant::now()
    });

    let acknowledged = acknowledged.into_inner().unwrap();
    let (_, first) =
        acknowledged.iter().find(|(sent, _)| *sent > promoted).expect("none came after");
    println!("it wrote again after {:?}", *first - promoted);
    assert!(*first - promoted < Duration::from_secs(15));
    let events = format!("events --type payment_succeeded --database {}", standby.url());
    let credited = shop.column(&events, "order_id");
    let mut credited: Vec<usize> = credited.split(' ').map(|id| id.parse().unwrap()).collect();
    credited.sort_unstable();
    assert_eq!(credited, Vec::from_iter(0..ORDERS));
}

fn fence(primary: &Server, _: &Address) {
    primary.set("default_transaction_read_only = on").unwrap();
}

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn no_acknowledged_callback_is_lost_when_the_primary_vanishes() {
    fail_over(None, |primary, address| {
        address.unplugged.store(primary.port(), SeqCst);
        primary.crash().unwrap();
    });
}

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn no_acknowledged_callback_is_lost_when_the_primary_stays_up_read_only() {
    fail_over(None, fence);
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer: run `cargo xtask postgres`"]
fn pgbouncer_is_made_to_let_go_of_a_read_only_primary() {
    fail_over(Some("transaction"), fence);
}
