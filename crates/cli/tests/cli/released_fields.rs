//! Whatever JSON field a release printed is still printed, with the same type.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use payloom::sandbox::{Fault, SignedCallback};
use serde_json::Value;

use crate::{
    http::{deliver, request},
    program::{Ran, eventually},
    shop::{PAY, PAYOUT, Shop},
};

/// Fields whose values are words that programs match on.
const WORDS: &[&str] =
    &["direction", "disposition", "kind", "log", "outcome", "state", "status", "type", "verdict"];

/// For each kind of output, its facts: `path`, `path:type` unless it is null, and `path=word`.
#[derive(Default)]
struct Seen(BTreeMap<String, BTreeSet<String>>);

impl Seen {
    fn note(&mut self, output: &str, object: &Value) {
        describe("", object, self.0.entry(output.to_owned()).or_default());
    }

    /// Notes both streams, and gives the first result.
    fn ran(&mut self, output: &str, ran: Ran) -> Value {
        for line in ran.stderr.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
            self.note(if line.get("note").is_some() { "note" } else { output }, &line);
        }
        let objects = ran.objects();
        objects.iter().for_each(|object| self.note(output, object));
        objects.into_iter().next().unwrap_or_default()
    }

    /// Runs a command that succeeds, under the name of its first `length` words.
    #[track_caller]
    fn run(&mut self, shop: &Shop, length: usize, words: &str) -> Value {
        let output = words.split(' ').take(length).collect::<Vec<_>>().join(" ");
        self.ran(&output, shop.run(&format!("{words} --json")).exits(0))
    }

    /// Compares with `released/NAME.txt`, and leaves today's version of it in `target/tmp`.
    fn covers(&self, name: &str, released: &str) {
        let today: String = (self.0.iter())
            .flat_map(|(output, facts)| facts.iter().map(move |fact| format!("{output} {fact}\n")))
            .collect();
        fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.txt")), &today)
            .unwrap();
        let is_lost = |fact: &&str| {
            // A field that is only known to exist is satisfied by any type.
            !today.lines().any(|line| line == *fact || line.starts_with(&format!("{fact}:")))
        };
        let lost: Vec<&str> = released.lines().filter(is_lost).collect();
        assert!(!released.is_empty() && lost.is_empty(), "a release printed these: {lost:#?}");
    }
}

fn describe(path: &str, value: &Value, facts: &mut BTreeSet<String>) {
    let shape = match value {
        Value::Object(fields) => {
            for (name, value) in fields {
                describe(&format!("{path}.{name}"), value, facts);
            }
            ":object"
        }
        Value::Array(items) => {
            items.iter().for_each(|item| describe(&format!("{path}[]"), item, facts));
            ":array"
        }
        Value::String(word) => {
            if path.rsplit('.').next().is_some_and(|name| WORDS.contains(&name)) {
                facts.insert(format!("{path}={word}"));
            }
            ":string"
        }
        Value::Number(number) if number.is_f64() => ":float",
        Value::Number(_) => ":integer",
        Value::Bool(_) => ":boolean",
        Value::Null => "",
    };
    if !path.is_empty() {
        facts.insert(format!("{path}{shape}"));
    }
}

fn paid(order_id: &str) -> SignedCallback {
    SignedCallback::payment("wallets", order_id, "100.50", "PHP").build().unwrap()
}

#[test]
fn calls_print_every_released_field() {
    let (shop, mut seen) = (Shop::new(), Seen::default());
    seen.run(&shop, 1, &format!("{PAY} A"));
    seen.run(&shop, 1, "pay exchange --order X --amount 5 --currency CNY --method alipay");
    seen.run(&shop, 1, &format!("{PAYOUT} W --yes"));
    let at = shop.sandbox.addr();
    seen.run(&shop, 1, &format!("trigger settle wallets --order A --addr {at}"));
    seen.run(&shop, 1, "status wallets --order A");
    seen.run(&shop, 1, &format!("trigger refund wallets --order A --amount 20 --addr {at}"));
    seen.run(&shop, 1, &format!("trigger fail wallets --order W --payout --addr {at}"));
    seen.run(&shop, 1, "status wallets --order W --payout");
    seen.run(&shop, 1, "status exchange --order X");
    seen.run(&shop, 1, "balance wallets");
    seen.run(&shop, 1, "check");
    for (change, options) in [
        ("paid", "--order A --amount 49900 --currency KRW --click-id C"),
        ("refund", "--order A --amount 9900 --currency KRW --refund-id R"),
        ("decline", "--order A --reason x"),
        ("paid", "--order B --amount 49900 --currency KRW --click-id C"),
        ("cancel", "--order B"),
    ] {
        seen.run(&shop, 1, &format!("report creators {change} {options}"));
    }

    let refund = SignedCallback::payment("wallets", "A", "100.50", "PHP").refund("R", "20");
    let mut forged: Value = serde_json::from_str(paid("A").body()).unwrap();
    forged["sign"] = forged["sign"].as_str().unwrap().to_uppercase().into();
    for (output, words, body, status) in [
        ("sign", "sign wallets", "{}", 0),
        ("sign", "sign creators --explain", "{}\n", 0),
        ("verify", "verify wallets", paid("A").body(), 0),
        ("verify", "verify wallets --explain", refund.build().unwrap().body(), 0),
        ("verify forged", "verify wallets --explain", &forged.to_string(), 1),
    ] {
        seen.ran(output, shop.pipe(&format!("{words} --json"), body).exits(status));
    }
    let sandbox = shop.start("sandbox --addr 127.0.0.1:0 --write-config other.toml --json");
    seen.note("sandbox", &sandbox.object_with("url"));
    seen.covers("calls", include_str!("released/calls.txt"));
}

#[test]
fn errors_print_every_released_field() {
    let (shop, mut seen) = (Shop::new(), Seen::default());
    shop.configure("country = \"PH\"", "country = \"PH\"\nmax_attempts = 1");
    let mut fails = |output, words: &str, status| {
        seen.ran(output, shop.run(&format!("{words} --json")).exits(status));
    };
    fails("usage", "pay", 2);
    fails("configuration", "check --config missing.toml", 2);
    fails("value", "pay wallets --order A --amount 1,0 --currency PHP --method gcash", 2);
    fails("missing", "status wallets --order A", 1);
    shop.sandbox.set_balance("wallets", "PHP", "1").unwrap();
    fails("refused", &format!("{PAYOUT} W --yes"), 1);
    shop.sandbox.inject("wallets", Fault::lose_reply().times(100)).unwrap();
    fails("unknown", &format!("{PAY} A"), 3);
    seen.covers("errors", include_str!("released/errors.txt"));
}

#[test]
fn the_ledger_prints_every_released_field() {
    let (shop, mut seen) = (Shop::new(), Seen::default());
    let expect = "expect oc --amount 10 --currency USD --order";
    seen.run(&shop, 1, &format!("{expect} A --provider-ref P --expires 30m --click-id C"));
    seen.run(&shop, 1, &format!("{expect} B --payout"));
    seen.run(&shop, 1, &format!("{expect} C --click-id C"));
    seen.run(&shop, 1, &format!("{expect} D"));
    for words in [
        "mark-succeeded --order A --reason x",
        "record-refund --order A --refund-id R --amount 4 --currency USD",
        "cancel-sale --order A",
        "mark-failed --order B --reason x",
        "mark-succeeded --order C --reason x",
        "decline-sale --order C --reason x",
        "mark-succeeded --order D --reason x",
        "mark-reversed --order D --reason x",
    ] {
        seen.run(&shop, 2, &format!("orders {words}"));
    }
    seen.run(&shop, 1, &format!("{PAY} E --click-id C"));
    seen.run(&shop, 1, &format!("{PAYOUT} W --yes"));
    shop.sandbox.payment("wallets", "E").settle().unwrap();
    seen.run(&shop, 1, "status --order E");
    for (id, decision) in [("F", "accept"), ("G", "reject")] {
        shop.json(&format!("{PAY} {id}"));
        shop.sandbox.payment("wallets", id).settle_for("90").unwrap();
        shop.run(&format!("status --order {id}"));
        let id = &seen.run(&shop, 1, "review")["id"];
        seen.run(&shop, 2, &format!("review {decision} {id} --reason x"));
    }
    for words in ["orders", "events", "review --all", "outbox", "check wallets"] {
        seen.run(&shop, 1, words);
    }
    seen.run(&shop, 2, "orders --order A");
    seen.run(&shop, 2, "orders prune --before 1d --yes");
    seen.covers("ledger", include_str!("released/ledger.txt"));
}

#[cfg(unix)]
#[test]
fn listen_and_health_print_every_released_field() {
    let (shop, mut seen) = (Shop::new(), Seen::default());
    let listen = shop.start("listen --addr 127.0.0.1:0 --json");
    let logged = |seen: &mut Seen, log: &str| {
        let line = listen.object_with(&format!(r#""log":"{log}""#));
        seen.note(&format!("listen {log}"), &line);
        line
    };
    let addr = logged(&mut seen, "listening")["url"].as_str().unwrap().replace("http://", "");
    let health = || serde_json::from_str(&request(&addr, "GET", "/health", "").1).unwrap();
    seen.note("/health", &health());

    request(&addr, "POST", "/callbacks/wallets", "?");
    logged(&mut seen, "callback");
    deliver(&addr, "wallets", &paid("A"));
    logged(&mut seen, "callback");
    seen.run(&shop, 2, "orders kept");

    shop.sandbox.inject("creators", Fault::reply(422, "no").times(100)).unwrap();
    shop.json("expect wallets --order A --amount 100.50 --currency PHP --click-id C");
    let id = &shop.first("outbox --status parked")["id"];
    seen.run(&shop, 1, "outbox");
    seen.run(&shop, 2, &format!("outbox retry {id}"));
    shop.first("outbox --status parked");
    seen.run(&shop, 3, "outbox retry --all");
    shop.first("outbox --status parked");
    seen.run(&shop, 2, &format!("outbox discard {id}"));
    logged(&mut seen, "warning");

    shop.sandbox.clear_faults();
    shop.sandbox.inject("creators", Fault::bad_gateway().times(1000)).unwrap();
    shop.json("expect oc --order B --amount 10 --currency USD --click-id C");
    shop.json("orders mark-succeeded --order B --reason x");
    let event =
        eventually(|| Some(listen.object_with(r#""event""#)).filter(|e| e["order_id"] == "B"));
    seen.note("listen event", &event);
    seen.note("/health", &eventually(|| Some(health()).filter(|now| now["backlog"] != 0)));

    listen.child.signal("TERM");
    logged(&mut seen, "stopping");
    logged(&mut seen, "stopped");
    seen.covers("listen", include_str!("released/listen.txt"));
}
