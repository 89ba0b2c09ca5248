//! Checks our signer and our sandbox against the vendors' own SDKs and known answers.

mod payloads;
mod stripe;

use std::{env, fs, process::ExitCode};

use payloom::{
    Money, PaymentRequest,
    diagnostics::{Diagnostics, SignInput},
    openapi_pay::{OpenApiPay, Settings},
    sandbox::{Behaviour, Sandbox, credentials::*},
};
use serde::Deserialize;
use serde_json::{Map, Value};
use xtask::{Result, execute, output_of, sdk::Sdks};

const PAYLOADS: usize = 10_000;
const SEED: u64 = 1;
const SECRET: &str = "interop-sécret";

/// Every endpoint that the Python SDK and the sandbox both have.
const ENDPOINTS: [&str; 12] = [
    "pay/create",
    "pay/query",
    "pay/test/complete",
    "pay-methods/query",
    "countries/query",
    "balance/query",
    "payout/create",
    "payout/query",
    "payout/test/complete",
    "payout/banks/query",
    "payout/proof/query",
    "payout/receipt/query",
];

fn main() -> ExitCode {
    run().map_or_else(xtask::failure, |()| ExitCode::SUCCESS)
}

fn run() -> Result {
    match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => println!("known answers: not checked, since no --vectors FILE was given"),
        [flag, file] if flag == "--vectors" => reproduce_vectors(file)?,
        _ => return Err("usage: cargo xtask interop [--vectors FILE]".into()),
    }
    let sdks = Sdks::install()?;
    agree_with_node(&sdks)?;
    [Behaviour::Older, Behaviour::Newer, Behaviour::Newest]
        .into_iter()
        .try_for_each(|b| serve_python(&sdks, b))?;
    stripe::run()
}

fn client(secret: &str) -> payloom::Result<OpenApiPay> {
    Settings::new("http://127.0.0.1/api/open/v1", "M1", "key")
        .with_pay_secret(secret)
        .with_notify_url("https://shop.example/callbacks/wallets")
        .build()
}

#[derive(Deserialize)]
struct Vectors {
    vectors: Vec<Vector>,
}

#[derive(Deserialize)]
struct Vector {
    name: String,
    secret: String,
    payload: Box<serde_json::value::RawValue>,
    base: String,
    sign: String,
}

fn reproduce_vectors(file: &str) -> Result {
    let text = fs::read_to_string(file).map_err(|error| format!("{file}: {error}"))?;
    let Vectors { vectors } = serde_json::from_str(&text).map_err(|e| format!("{file}: {e}"))?;
    if vectors.is_empty() {
        return Err(format!("{file} holds no vectors").into());
    }
    for Vector { name, secret, payload, base, sign } in &vectors {
        let ours = client(secret)?.sign(&SignInput::new(payload.get().as_bytes()))?;
        if ours.signature != *sign || ours.signed_text != base.replace(secret, "<secret>") {
            return Err(format!("for the vector {name:?} we sign {:?}", ours.signed_text).into());
        }
    }
    println!("known answers: all {} reproduced", vectors.len());
    Ok(())
}

/// Each payload is signed twice, since what we receive and what we send take different code:
/// as a body that came in, and as the `extra` of a real create request.
fn agree_with_node(sdks: &Sdks) -> Result {
    let client = client(SECRET)?;
    let (mut bodies, mut ours) = (Vec::new(), Vec::new());
    for payload in payloads::generate(PAYLOADS, SEED) {
        let body = serde_json::to_string(&payload)?;
        ours.push(client.sign(&SignInput::new(body.as_bytes()))?.signature);
        bodies.push(body);

        let request = PaymentRequest::new("A-1", Money::parse("8.20", "PHP")?, "gcash")?;
        let request = request.with_subject(payload["text"].as_str().unwrap_or_default());
        let request = payload.into_iter().fold(request, |r, (key, value)| r.with_extra(key, value));
        let body = String::from_utf8(client.pay_create_body(&request)?)?;
        let sent: Map<String, Value> = serde_json::from_str(&body)?;
        ours.push(sent.get("sign").and_then(Value::as_str).unwrap_or_default().to_owned());
        bodies.push(body);
    }
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, bodies.join("\n"))?;
    let theirs = output_of(sdks.node("sign.mjs").arg(SECRET).arg(file.path()))?;
    let mut theirs = theirs.lines();
    if let Some((_, body)) = ours.iter().zip(&bodies).find(|(ours, _)| theirs.next() != Some(ours))
    {
        return Err(format!("the Node SDK signs this differently: {body:?}").into());
    }
    println!("Node SDK: agrees on {PAYLOADS} payloads, each as received and as sent");
    Ok(())
}

fn serve_python(sdks: &Sdks, behaviour: Behaviour) -> Result {
    let runtime = tokio::runtime::Runtime::new()?;
    let sandbox = runtime.block_on(Sandbox::builder().behaviour("wallets", behaviour).start())?;
    let credentials =
        [WALLETS_MERCHANT_NO, WALLETS_API_KEY, WALLETS_PAY_SECRET, WALLETS_PAYOUT_SECRET];
    execute(sdks.python("drive.py").arg(sandbox.url()).args(credentials))?;
    for endpoint in ENDPOINTS {
        if sandbox.request_count("wallets", endpoint)? == 0 {
            return Err(format!("the Python SDK never called {endpoint}").into());
        }
    }
    println!(
        "Python SDK: drove {} endpoints of the {behaviour:?} gateway, and verified {} callbacks",
        ENDPOINTS.len(),
        sandbox.callbacks().len()
    );
    Ok(())
}
