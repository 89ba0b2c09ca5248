use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use payloom_core::json::Value;
use payloom_transport::{HttpOptions, Repeat, Request};
use tracing::{
    Dispatch, Event, Level, Subscriber, field::Field, instrument::WithSubscriber,
    subscriber::NoSubscriber,
};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::{
    post,
    server::{Server, Step, closed_port, lose, ok, reply},
    transport,
};

type Fields = BTreeMap<&'static str, String>;

#[derive(Clone, Default)]
struct Events(Arc<Mutex<Vec<Fields>>>);

impl<S: Subscriber> Layer<S> for Events {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if event.metadata().target().starts_with("payloom") {
            let (target, level) = (event.metadata().target(), *event.metadata().level());
            assert_eq!((target, level), ("payloom_transport", Level::DEBUG));
            let mut fields = Fields::new();
            event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
                fields.insert(field.name(), format!("{value:?}").replace('"', ""));
            });
            self.0.lock().unwrap().push(fields);
        }
    }
}

async fn events(call: impl Future) -> Vec<Fields> {
    // With a single dispatcher alive, tracing lets another test's thread switch a call site off.
    let _second = Dispatch::new(NoSubscriber::new());
    let events = Events::default();
    call.with_subscriber(tracing_subscriber::registry().with(events.clone())).await;
    events.0.lock().unwrap().clone()
}

fn line(event: &Fields, names: &str) -> String {
    let values = names.split(' ').map(|name| event.get(name).map_or("-", String::as_str));
    values.collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn each_attempt_is_one_event_with_nothing_private() {
    let busy = reply(503, "retry-after: 1\r\nset-cookie: PRIVATE\r\n", "PRIVATE");
    let server = Server::start([busy, lose(), ok()]).await;
    let transport = transport(&format!("{}/v1", server.url), HttpOptions::new());
    let build = |_| {
        let request = Request::post_json("pay", br#"{"account":"PRIVATE"}"#.to_vec());
        request.with_parameter("key", "PRIVATE").with_header("authorization", "PRIVATE")
    };
    let events =
        events(transport.call("payout", Repeat::Safe, build, |reply| reply.json::<Value>())).await;

    let names = "provider operation method path attempt http_status failure outcome cause";
    assert_eq!(
        Vec::from_iter(events.iter().map(|event| line(event, names))),
        [
            "acme payout POST /v1/pay 1 503 unavailable unknown -",
            "acme payout POST /v1/pay 2 - unavailable unknown the connection failed before a reply came",
            "acme payout POST /v1/pay 3 200 - - -",
        ]
    );
    assert_eq!([0, 2].map(|at| line(&events[at], "retry_in_ms")), ["1000", "-"]);
    assert!(events.iter().all(|event| event["elapsed_ms"].parse::<u64>().is_ok()));
    assert!(!format!("{events:?}").contains("PRIVATE"), "{events:?}");
}

#[tokio::test]
async fn a_link_and_a_proxys_password_stay_out_of_events() {
    let ((proxy, _held), server) = (closed_port(), Server::start([]).await);
    let options = HttpOptions::new().with_proxy(format!("http://PRIVATE:PRIVATE@{proxy}"));
    let transport = transport(&server.url, options.with_max_attempts(1));
    let build = |_| Ok(Request::get_link("/files/PRIVATE"));
    let events = events(transport.call("file", Repeat::Safe, build, |_| Ok(()))).await;
    assert_eq!(line(&events[0], "method path outcome"), "GET <link> not_applied");
    assert!(!format!("{events:?}").contains("PRIVATE"), "{events:?}");
}

#[tokio::test]
async fn a_check_and_an_abandoned_attempt_have_events_too() {
    let server = Server::start([ok(), Step::Hang]).await;
    let transport = transport(&server.url, HttpOptions::new());
    let events = events(async {
        transport.check_connection("ping").await;
        tokio::time::timeout(Duration::from_millis(50), post(&transport, Repeat::Never)).await
    });
    assert_eq!(
        Vec::from_iter(events.await.iter().map(|event| line(event, "path http_status cause"))),
        ["/ping 200 -", "/pay - the call was abandoned before a reply came"]
    );
}
