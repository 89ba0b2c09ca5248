//! The database stops answering, and its connections stay open.
#![cfg(unix)]

use std::{
    io::{Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

use payloom::sandbox::Sandbox;
use xtask::postgres::Server;

use crate::{
    program::{Ran, eventually},
    shop::{EXPECT, PAYOUT, Shop},
};

/// The way to a server. Once silent, a connection carries nothing for good.
#[derive(Default)]
struct Line {
    is_silent: AtomicBool,
    has_swallowed: AtomicBool,
}

impl Line {
    /// Gives a URL through a line that goes silent after the first answer that `is_last`.
    fn to(
        server: &Server,
        is_last: impl Fn(&str) -> bool + Clone + Send + 'static,
    ) -> (Arc<Self>, String) {
        let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.port());
        let url = server.url_through(listener.local_addr().unwrap().port());
        let line = Arc::new(Self::default());
        let shared = Arc::clone(&line);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
                let back = (server.try_clone().unwrap(), client.try_clone().unwrap());
                let (there, here, is_last) = (shared.clone(), shared.clone(), is_last.clone());
                thread::spawn(move || there.carry((client, server), |_| false));
                thread::spawn(move || here.carry(back, is_last));
            }
        });
        (line, url)
    }

    fn carry(&self, (mut from, mut to): (TcpStream, TcpStream), is_last: impl Fn(&str) -> bool) {
        let mut bytes = [0; 8192];
        while let Ok(read @ 1..) = from.read(&mut bytes) {
            if self.is_silent.load(SeqCst) {
                self.has_swallowed.store(true, SeqCst);
                loop {
                    thread::park();
                }
            }
            self.is_silent.fetch_or(is_last(&String::from_utf8_lossy(&bytes[..read])), SeqCst);
            drop(to.write_all(&bytes[..read]));
        }
        drop(to.shutdown(Shutdown::Write));
    }

    fn wait_until_stuck(&self) {
        eventually(|| self.has_swallowed.load(SeqCst).then_some(()));
    }
}

/// Whether an answer holds `words`, and came after the provider had an order.
fn once_sent(sandbox: &Sandbox, words: &'static str) -> impl Fn(&str) -> bool + Clone + use<> {
    let sandbox = sandbox.clone();
    move |answer| answer.contains(words) && !sandbox.orders().is_empty()
}

/// A shop whose ledger would wait for longer than any test does.
fn patient_shop() -> (Shop, Server) {
    let shop = Shop::new();
    shop.set("store_timeout = '10m'");
    (shop, Server::start().unwrap())
}

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn a_payout_is_printed_and_ends_though_its_ledger_cannot_be_closed() {
    let (shop, server) = patient_shop();
    let (line, url) = Line::to(&server, once_sent(&shop.sandbox, "COMMIT"));
    let mut payout = shop.start(&format!("{PAYOUT} W --yes --database {url}"));
    payout.line_with("50.00 PHP");
    assert_eq!(payout.child.exit_status(), Some(0));
    assert!(line.is_silent.load(SeqCst));
}

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn a_payout_whose_reply_cannot_be_recorded_obeys_a_signal() {
    for signal in ["TERM", "INT"] {
        let (shop, server) = patient_shop();
        let (line, url) = Line::to(&server, once_sent(&shop.sandbox, "BEGIN"));
        let mut payout = shop.start(&format!("{PAYOUT} W --yes --database {url}"));
        line.wait_until_stuck();
        payout.child.signal(signal);
        assert_eq!(payout.child.exit_status(), Some(3));
    }
}

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn follow_outlasts_a_silence_and_obeys_a_signal_during_one() {
    let (shop, server) = (Shop::new(), Server::start().unwrap());
    shop.set("store_timeout = '3s'");
    let (line, url) = Line::to(&server, |_| false);
    let fail = |id: &str| {
        let database = format!("--database {}", server.url());
        shop.json(&format!("{EXPECT} {id} {database}"));
        shop.json(&format!("orders mark-failed --order {id} --reason x {database}"));
    };
    let hush = || {
        line.has_swallowed.store(false, SeqCst);
        line.is_silent.store(true, SeqCst);
        line.wait_until_stuck();
    };
    fail("A-1");
    let mut follow = shop.start(&format!("events --follow --database {url}"));
    follow.line_with("A-1");
    hush();
    line.is_silent.store(false, SeqCst);
    fail("A-2");
    follow.line_with("A-2");
    hush();
    follow.child.signal("TERM");
    assert_eq!(follow.child.exit_status(), None, "the signal ends it");
}

#[test]
#[ignore = "needs PostgreSQL: run `cargo xtask postgres`"]
fn a_hint_reaches_the_same_ledger_without_showing_its_password() {
    let (shop, server) = (Shop::new(), Server::start().unwrap());
    let url = server.url();
    let password = url.split([':', '@']).nth(2).unwrap();
    let typed = shop.run(&format!("{PAYOUT} W --yes --database {url}")).exits(0);
    let typed = typed.hides(password).says("PGPASSWORD");
    Ran::of(&mut shop.shell(typed.hint("status"))).exits(2);
    Ran::of(shop.shell(typed.hint("status")).env("PGPASSWORD", password)).exits(0).prints("W");

    let set = Ran::of(shop.command("orders --order W").env("PAYLOOM_DATABASE", &url));
    let set = set.exits(0).hides(password);
    Ran::of(shop.shell(set.hint("status")).env("PAYLOOM_DATABASE", &url)).exits(0).prints("W");
    Ran::of(&mut shop.shell(set.hint("status"))).exits(2);
}
