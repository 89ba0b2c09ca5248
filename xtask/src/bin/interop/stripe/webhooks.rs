//! Webhooks that our client signs and one of Stripe's SDKs reads, and the other way round.

use std::process::Command;

use payloom::{
    Callback, CallbackRequest, ErrorKind, Event, PaymentProvider, Timestamp,
    diagnostics::{Diagnostics, SignInput},
    stripe::{Settings, Stripe},
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use xtask::Result;

use super::harness::{ask, same};
use crate::payloads;

const BODIES: usize = 200;
const SEED: u64 = 2;
const SECRET: &str = "whsec_interop_new";
const OLD_SECRET: &str = "whsec_interop_old";

/// Its name, who signs, how many seconds ago, and the amount that arrives where 1999 was signed.
type Delivery = (&'static str, &'static [&'static str], i64, &'static str);

const GENUINE: [Delivery; 3] = [
    ("one signature", &[SECRET], 0, "1999"),
    ("the first of two signatures", &[SECRET, OLD_SECRET], 0, "1999"),
    ("the second of two signatures", &[OLD_SECRET, SECRET], 0, "1999"),
];
const REFUSED: [Delivery; 3] = [
    ("a changed amount", &[OLD_SECRET, SECRET], 0, "1998"),
    ("another secret", &[OLD_SECRET], 0, "1999"),
    ("an old signature", &[SECRET], 301, "1999"),
];

#[derive(Serialize)]
struct Case {
    name: String,
    signed: String,
    signers: &'static [&'static str],
    time: i64,
    delivered: String,
    /// Made by our client.
    header: String,
    /// The reader's.
    secret: &'static str,
    /// The order's id, or none if the delivery must be refused.
    #[serde(skip)]
    wanted: Option<String>,
}

#[derive(Deserialize)]
struct Answer {
    headers: Vec<String>,
    read: Option<String>,
}

pub(super) fn exchange(language: &str, script: &mut Command) -> Result {
    let (cases, reader) = (cases()?, client(SECRET)?);
    for (case, answer) in cases.iter().zip(ask::<Answer>(script, &cases)?) {
        let failed = |fault| format!("Stripe's {language} SDK, with {}: {fault}", case.name);
        let theirs = joined(&answer.headers);
        same(&answer.read, &case.wanted).map_err(failed)?;
        same(&read(&reader, &theirs, &case.delivered).map_err(failed)?, &case.wanted)
            .map_err(failed)?;
        same(&case.header, &theirs).map_err(failed)?;
    }
    let genuine = cases.iter().filter(|case| case.wanted.is_some()).count();
    println!(
        "Stripe's {language} SDK and our client: each read {genuine} webhooks that the other signed, \
         and refused {}",
        cases.len() - genuine
    );
    Ok(())
}

fn cases() -> Result<Vec<Case>> {
    let (mut cases, now) = (Vec::new(), Timestamp::now().as_second());
    // The payloads share all of Unicode between them, so fewer would each be far larger.
    let payloads = payloads::generate(crate::PAYLOADS, SEED);
    for (index, noise) in payloads.into_iter().take(BODIES).enumerate() {
        let order_id = format!("é中😀-{index}");
        let signed = body(index, &order_id, noise);
        for delivery @ (name, signers, age, amount) in GENUINE.into_iter().chain(REFUSED) {
            let mut input = SignInput::new(signed.as_bytes());
            input.timestamp = Some(now - age);
            let sign = |secret: &&str| Ok(client(secret)?.sign(&input)?.signature);
            cases.push(Case {
                name: format!("{name} on body {index}"),
                signed: signed.clone(),
                signers,
                time: now - age,
                delivered: signed.replace("1999", amount),
                header: joined(&signers.iter().map(sign).collect::<Result<Vec<_>>>()?),
                secret: SECRET,
                wanted: GENUINE.contains(&delivery).then(|| order_id.clone()),
            });
        }
    }
    Ok(cases)
}

/// A paid intent's event, in one of four layouts. Only the first and the third end with `type`.
fn body(index: usize, order_id: &str, noise: Map<String, Value>) -> String {
    let intent = json!({
        "id": "pi_1", "status": "succeeded", "amount": 1999, "currency": "usd", "noise": noise,
        "metadata": { "payloom": "default", "payloom_flow": "intent", "order_id": order_id },
    });
    let mut event = json!({
        "id": "evt_1", "object": "event", "livemode": false, "data": { "object": intent },
        "type": "payment_intent.succeeded",
    });
    if index % 2 == 1 {
        event["unknown"] = "checkout.session.expired".into();
    }
    match index % 4 {
        0 => event.to_string(),
        1 => format!("{event:#}"),
        2 => format!("{event:#}\n").replace('\n', "\r\n"),
        _ => format!(" {event}\n").replace('😀', r"\ud83d\ude00"),
    }
}

/// One header from several of the same time, as Stripe sends while two secrets are in use.
fn joined(headers: &[String]) -> String {
    let later = headers.iter().skip(1).flat_map(|header| header.split(',').skip(1));
    headers.first().map(String::as_str).into_iter().chain(later).collect::<Vec<_>>().join(",")
}

fn read(reader: &Stripe, header: &str, body: &str) -> Result<Option<String>> {
    let request = CallbackRequest::from_pairs([("Stripe-Signature", header)], body.as_bytes());
    match reader.read_callback(&request) {
        Ok(Callback::Verified(Event::Payment(order))) => Ok(Some(order.order_id)),
        Err(error) if error.kind() == ErrorKind::UnverifiedCallback => Ok(None),
        other => Err(format!("our client read {other:?}").into()),
    }
}

fn client(secret: &str) -> payloom::Result<Stripe> {
    Settings::new("sk_test_interop")
        .with_base_url("http://127.0.0.1:1")
        .with_webhook_secret(secret)
        .build()
}
