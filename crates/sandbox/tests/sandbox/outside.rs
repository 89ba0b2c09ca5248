//! A stand-in from another crate, written with the public API alone.

use std::time::Duration;

use payloom_sandbox::stand_in::{
    Account, Call, CallbackAddress, Capability, Decimal, Event, Inquiry, Order, Profile, Reply,
    Topic, Value, json,
};
use payloom_sandbox::{
    Direction, Error, ErrorKind, Fault, OrderState, Sandbox, SignedCallback, StandIn,
};
use reqwest::RequestBuilder;

use crate::merchant::{LIMIT, Merchant, hmac, now, reply};

const SECRET: &str = "acme-secret";

/// Takes forms, finds a charge by its path, and asks the merchant before it sends a transfer.
#[derive(Default)]
struct Acme {
    approval_url: Option<String>,
    closed: bool,
    notes: usize,
}

impl Acme {
    fn create(&self, account: &mut Account<'_>, call: &Call) -> Result<Order, Error> {
        let form = call.form();
        let is_charge = call.endpoint() == "POST charges";
        let direction = if is_charge { Direction::Payment } else { Direction::Payout };
        let amount = Decimal::new(form["cents"].parse().unwrap(), 2);
        let mut order = Order::new(direction, &form["meta[id]"], amount, "eur");
        order.notify_url = form.get("notify").cloned();
        let order = account.open(order)?;
        if let (false, Some(url)) = (is_charge, &self.approval_url) {
            let question = SignedCallback::new(json!({ "may": order.order_id }).to_string());
            let mut inquiry = Inquiry::new(&order, url, question.with_header("user-agent", "acme"));
            inquiry.attempts = 3;
            inquiry.timeout = if order.order_id == "slow" { Duration::from_secs(1) } else { LIMIT };
            account.ask(inquiry)?;
        }
        Ok(order)
    }
}

impl StandIn for Acme {
    fn profile(&self) -> Profile {
        let mut profile = Profile::new("acme", "acme-pay");
        profile.base_path = "/acme/v1";
        profile.endpoints = &[
            "POST charges",
            "GET charges",
            "GET charges/{id}",
            "GET charges/count",
            "POST rpc?method=transfer.create",
        ];
        profile.payment_endpoint = Some("POST charges");
        profile.currencies = &["EUR"];
        profile.capabilities = &[Capability::Disputes];
        profile.callback_address = CallbackAddress::Console;
        profile.settings = &["approval_url"];
        profile.actions = &["close", "note"];
        profile
    }

    fn config(&self, base_url: &str, _: &str) -> Vec<(&'static str, Value)> {
        vec![("base_url", base_url.into()), ("keys", json!([{ "a b": SECRET }]))]
    }

    fn answer(&mut self, account: &mut Account<'_>, call: &Call) -> Reply {
        let found = match call.endpoint() {
            _ if self.closed => return Reply::json(503, &"closed").with_header("retry-after", "7"),
            "GET charges" | "GET charges/count" => {
                return Reply::json(200, &account.orders().count());
            }
            "GET charges/{id}" => account.order(Direction::Payment, call.parameter("id").unwrap()),
            _ => match self.create(account, call) {
                Ok(order) => Some(order),
                Err(error) => return Reply::json(400, &error.to_string()),
            },
        };
        match found {
            Some(order) => Reply::json(200, &json!({ "state": order.state, "link": order.link })),
            None => Reply::json(404, &"none"),
        }
    }

    fn callback(&self, event: &Event) -> Option<SignedCallback> {
        let says = match &event.topic {
            Topic::State => json!([event.order.state, event.order.last_failure]),
            Topic::Other { data, .. } => data.clone(),
            _ => return None,
        };
        let body = json!({ "id": event.id, "at": event.sent_at.as_second(), "says": says });
        let signature = hmac(event.secret(SECRET), &body.to_string());
        Some(SignedCallback::new(body.to_string()).with_header("acme-signature", signature))
    }

    fn hear(&mut self, account: &mut Account<'_>, inquiry: &Inquiry, answer: Result<Reply, Error>) {
        let order = account.order_by_ref(&inquiry.provider_ref).unwrap();
        match answer {
            Ok(reply) if reply.body() == b"yes" => {
                account.step(&order, payloom_sandbox::stand_in::Step::Settle)
            }
            Ok(reply) => account.fail(&order, &format!("refused with {}", reply.status())),
            Err(_) => account.fail(&order, "no answer"),
        }
        .unwrap();
    }

    fn set(&mut self, account: &mut Account<'_>, _: &str, value: &str) -> Result<(), Error> {
        account.check_address(value)?;
        self.approval_url = Some(value.to_owned());
        Ok(())
    }

    fn control(
        &mut self,
        account: &mut Account<'_>,
        action: &str,
        order: Option<&Order>,
        body: &Value,
    ) -> Result<Value, Error> {
        match (action, order) {
            ("note", Some(order)) => {
                self.notes += 1;
                account.notify(order, body["url"].as_str(), "note", self.notes.into())?;
            }
            ("close", None) => self.closed = true,
            _ => return Err(Error::new(ErrorKind::InvalidInput, "only a note has an order")),
        }
        Ok(json!({ "notes": self.notes }))
    }
}

async fn start() -> Merchant {
    Merchant::start_with(Sandbox::builder().stand_in(Acme::default)).await
}

fn get(m: &Merchant, path: &str) -> RequestBuilder {
    m.http.get(format!("{}/{path}", m.sandbox.base_url("acme-pay").unwrap()))
}

fn post(m: &Merchant, path: &str, form: &str) -> RequestBuilder {
    m.http.post(format!("{}/{path}", m.sandbox.base_url("acme").unwrap())).body(form.to_owned())
}

#[tokio::test]
async fn an_outside_stand_in_gets_orders_faults_the_page_and_callbacks() {
    let m = start().await;
    m.sandbox.inject("acme", Fault::lose_reply().on("POST charges")).unwrap();
    assert_eq!(reply(get(&m, "charges")).await, (200, json!(0)));
    post(&m, "charges", "meta%5Bid%5D=A%2F1&cents=10050").send().await.unwrap_err();
    assert_eq!(reply(get(&m, "charges/count")).await, (200, json!(1)));
    assert_eq!(reply(get(&m, "charges/A")).await.0, 404);

    let (_, charge) = reply(get(&m, "charges/A%2F1")).await;
    m.http.post(format!("{}/pay", charge["link"].as_str().unwrap())).send().await.unwrap();
    assert_eq!(m.callbacks().await[0]["says"][0], "succeeded");
    let balance = m.sandbox.balances().pop().unwrap();
    assert_eq!([&balance.provider, &balance.available], ["acme", "100000099.50"]);
    assert_eq!(m.sandbox.request_count("acme", "charges/{id}").unwrap(), 2);

    let payment = m.sandbox.payment("acme", "A/1");
    assert_eq!(payment.dispute().unwrap().state, OrderState::Disputed);
    assert_eq!(payment.cancel().unwrap_err().kind(), ErrorKind::Unsupported);
    let config = m.sandbox.config_for(&m.shop.url, &[("cards", "acme-pay")]).unwrap();
    let expected = format!(
        "[providers.cards]\ntype = \"acme-pay\"\nbase_url = \"{}/acme/v1\"\n\
         keys = [{{ \"a b\" = \"acme-secret\" }}]\n",
        m.sandbox.url()
    );
    assert_eq!(config, expected);
}

#[tokio::test]
async fn a_callback_is_written_and_signed_afresh_for_each_attempt() {
    let m = start().await;
    reply(post(&m, "charges", "meta[id]=A&cents=100")).await;
    m.shop.answer(&[(500, "")]);
    let closed = m.shop.inbox.counter.write().await;
    let note = json!({ "url": format!("{}/callbacks/notes", m.shop.url) });
    assert_eq!(m.control("acme/payments/A/note", note).await, (200, json!({ "notes": 1 })));
    while m.shop.bodies().is_empty() {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    m.sandbox.set_clock_offset(86_400).unwrap();
    drop(closed);

    let [first, second] = &m.callbacks().await[..] else { panic!("expected two attempts") };
    assert_eq!([&first["id"], &first["says"]], [&second["id"], &json!(1)]);
    assert!(first["at"].as_i64() <= Some(now()) && second["at"].as_i64() > Some(now() + 80_000));
    for (headers, body) in m.shop.inbox.received.lock().unwrap().iter() {
        assert_eq!(headers["acme-signature"], hmac(SECRET, &body.to_string()));
    }
    let record = &m.sandbox.callbacks()[0];
    assert!(record.kind == "note" && record.url.ends_with("/notes"), "{record:?}");
}

#[tokio::test]
async fn a_stand_in_acts_on_the_merchants_answer() {
    let m = start().await;
    let url = format!("{}/callbacks/approve", m.shop.url);
    m.control("acme/settings", json!({ "key": "approval_url", "value": url })).await;
    for (id, answer, says) in [
        ("W-1", (200, "yes"), json!(["succeeded", null])),
        ("W-2", (503, "no"), json!(["failed", "refused with 503"])),
    ] {
        m.shop.answer(&[answer]);
        reply(post(&m, "rpc", &format!("method=transfer.create&meta[id]={id}&cents=100"))).await;
        m.sandbox.payout("acme", id).wait_until_acknowledged(LIMIT).await.unwrap();
        let [.., question, callback] = &m.shop.bodies()[..] else { panic!("expected two posts") };
        assert_eq!([&question["may"], &callback["says"]], [&json!(id), &says]);
    }
    assert_eq!(m.shop.bodies().len(), 4, "an answer is never asked for again");
    assert_eq!(m.shop.inbox.received.lock().unwrap()[0].0["user-agent"], "acme");

    let closed = m.shop.inbox.counter.write().await;
    reply(post(&m, "rpc?method=transfer.create", "meta[id]=slow&cents=100")).await;
    while m.sandbox.payout("acme", "slow").record().unwrap().state.is_open() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    drop(closed);
    let bodies = m.callbacks().await;
    assert_eq!(bodies.iter().filter(|body| body["may"] == "slow").count(), 3);
    assert_eq!(bodies.last().unwrap()["says"], json!(["failed", "no answer"]));
}

#[tokio::test]
async fn a_stand_in_has_controls_of_its_own() {
    let m = start().await;
    for (path, status, cause) in [
        ("acme/note", 400, "only a note"),
        ("acme/open", 404, "no action"),
        ("oc/close", 422, "only the acme stand-in"),
    ] {
        let (got, body) = m.control(path, json!({})).await;
        assert!(got == status && body["message"].as_str().unwrap().contains(cause), "{body}");
    }
    m.sandbox.control("acme", "close", &json!({})).unwrap();
    let refused = get(&m, "charges").send().await.unwrap();
    assert_eq!(refused.status(), 503);
    assert_eq!(refused.headers()["retry-after"], "7");
}

#[tokio::test]
async fn the_books_refuse_what_a_stand_in_let_through() {
    let m = start().await;
    for (form, cause) in [("cents=0", "more than zero"), ("cents=1&notify=shop", "not a URL")] {
        let (status, why) = reply(post(&m, "charges", &format!("meta[id]=A&{form}"))).await;
        assert!(status == 400 && why.as_str().unwrap().contains(cause), "{why}");
    }
    assert_eq!(m.sandbox.orders(), []);
}

#[tokio::test]
async fn a_stand_in_or_setting_that_cannot_work_stops_the_start() {
    let acme = || Sandbox::builder().stand_in(Acme::default);
    for (builder, cause) in [
        (acme().stand_in(Acme::default), "shares a name"),
        (acme().set("acme", "approval", "x"), "it has approval_url"),
        (acme().set("acme", "approval_url", "x"), "not a URL"),
        (acme().set("exchange", "behaviour", "old"), "older, newer or newest"),
    ] {
        let error = builder.start().await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_stand_in_replaces_the_built_in_one_of_its_type() {
    struct Own;

    impl StandIn for Own {
        fn profile(&self) -> Profile {
            Profile::new("mine", "exchange-gateway")
        }

        fn config(&self, _: &str, _: &str) -> Vec<(&'static str, Value)> {
            Vec::new()
        }
    }

    let sandbox = Sandbox::builder().stand_in(|| Own).start().await.unwrap();
    let order = sandbox.payment("exchange-gateway", "A").create("1", "USD").unwrap();
    assert_eq!(order.provider, "mine");
    assert!(sandbox.profiles().iter().all(|profile| profile.name != "exchange"));
}

#[tokio::test]
async fn a_body_of_eight_megabytes_reaches_the_stand_in() {
    let m = start().await;
    let form = format!("meta[id]=A&cents=1&image={}", "a".repeat(8 << 20));
    assert_eq!(reply(post(&m, "charges", &form)).await.0, 200);
}
