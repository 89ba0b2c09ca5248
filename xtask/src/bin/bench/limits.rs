//! What hostile input costs: in proportion below each limit, and next to nothing past it.

use std::{
    fs, process,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{Router, body::Body, extract::Path, routing::post};
use payloom::{CallbackRequest, Config, PaymentProvider, http::HeaderMap, limits::CALLBACK_BYTES};
use xtask::Result;

use crate::{
    Bench, gateway,
    measure::{alternate, megabytes, rate},
};

const CONFIG: &str = "
providers.oc-callback = { type = 'oc-callback', merchant_uid = 'm', secret = 'k' }
providers.openapi-pay = { type = 'openapi-pay', base_url = 'http://127.0.0.1:1', merchant_no = 'M', api_key = 'k', pay_secret = 'k' }
providers.exchange-gateway = { type = 'exchange-gateway', base_url = 'http://127.0.0.1:1', merchant_id = 1, secret = 'k' }";

/// Ten times the input may cost this many times as much. Sorting adds a logarithm, and a square
/// would be 100.
const MOST_GROWTH: f64 = 20.0;
const MOST_SECONDS: f64 = 1.0;
const MOST_MEGABYTES: f64 = 50.0;

/// Gives the members of a body of about 12 bytes for each unit.
type Shape = fn(usize) -> String;

const SHAPES: [(&str, Shape); 6] = [
    ("fields", fields),
    ("nested fields", |units| format!(r#""x":{{{}}}"#, fields(units))),
    ("one string", |units| format!(r#""x":"{}""#, "a=1&b=2&c=3&".repeat(units))),
    ("escapes", |units| format!(r#""x":["{}"]"#, r"\ud83d\ude00".repeat(units))),
    ("objects to depth 32", |units| {
        let nest = format!("{}0{},", r#"{"":"#.repeat(30), "}".repeat(30));
        format!(r#""x":[{}0]"#, nest.repeat(units * 12 / nest.len()))
    }),
    ("arrays to depth 32", |units| {
        format!(r#""x":{}{}0{}"#, "[".repeat(31), "1,2,3,4,5,6,".repeat(units), "]".repeat(31))
    }),
];

fn fields(units: usize) -> String {
    let mut fields: Vec<_> = (0..units).map(|number| format!(r#""{number:07}":1"#)).collect();
    fastrand::shuffle(&mut fields);
    fields.join(",")
}

pub(crate) fn run(bench: &mut Bench) -> Result {
    fastrand::seed(1);
    let providers = Config::from_toml(CONFIG)?.build()?;
    let signature = "0".repeat(64);
    let headers = HeaderMap::from_iter([("oc-signature".parse()?, signature.parse()?)]);
    for (name, provider) in providers.providers() {
        let read =
            |body: &str| provider.read_callback(&CallbackRequest::new(&headers, body.as_bytes()));
        for (shape, members) in SHAPES {
            // Each side has many bodies, because a processor learns the branches of one small sort.
            let body = |units| format!(r#"{{"sign":"{signature}",{}}}"#, members(units));
            let sides = [vec![2_000; 100], vec![20_000; 10]];
            let sides = sides.map(|sizes| sizes.into_iter().map(body).collect::<Vec<_>>());
            let [small, large] = alternate(7, |side| {
                let mut bodies = sides[side].iter().cycle();
                Ok(rate(Duration::from_millis(50), || bodies.next().map(|body| read(body))))
            })?;
            let growth = small / large;
            println!("{name}, {shape}: 240 kB in {:.2} ms, {growth:.1} times 24 kB", 1e3 / large);
            if growth > MOST_GROWTH {
                return Err(format!("that is over {MOST_GROWTH} times").into());
            }
        }
        let too_long = " ".repeat(CALLBACK_BYTES * 256);
        refused(&format!("{name}, a 64 MiB callback"), "256 KiB", || read(&too_long))?;
        let too_deep = format!(r#"{{"x":{}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
        refused(&format!("{name}, depth 100,000"), "limit of 32", || read(&too_deep))?;
    }
    hostile_replies(bench)
}

fn hostile_replies(bench: &Bench) -> Result {
    static SPACES: [u8; 1 << 16] = [b' '; 1 << 16];
    let answer = async |Path((kind, _)): Path<(String, String)>| match kind.as_str() {
        "endless" => Body::from_stream(futures_util::stream::repeat(Ok::<_, String>(&SPACES[..]))),
        _ => Body::from("[".repeat(1 << 20)),
    };
    let listener = bench.runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
    let origin = format!("http://{}", listener.local_addr()?);
    let routes = Router::new().route("/{kind}/{*path}", post(answer));
    bench.runtime.spawn(axum::serve(listener, routes).into_future());
    for (kind, limit) in [("endless", "16 MiB"), ("deep", "limit of 32")] {
        let provider: Arc<dyn PaymentProvider> =
            Arc::new(gateway::client(&format!("{origin}/{kind}"))?);
        refused(&format!("a reply that is {kind}"), limit, || {
            bench.runtime.block_on(provider.balances())
        })?;
    }
    Ok(())
}

/// Fails unless `work` fails, naming `limit`, within the caps on time and memory.
fn refused<T>(case: &str, limit: &str, work: impl FnOnce() -> payloom::Result<T>) -> Result {
    // Sets the peak back to what is in use now.
    fs::write("/proc/self/clear_refs", "5")?;
    let (before, began) = (megabytes(process::id(), "VmHWM")?, Instant::now());
    let error = work().err().ok_or(format!("{case} was accepted"))?;
    let seconds = began.elapsed().as_secs_f64();
    let growth = megabytes(process::id(), "VmHWM")? - before;
    println!("{case}: refused in {:.3} ms and {growth:.1} MB", seconds * 1e3);
    if !error.to_string().contains(limit) || seconds > MOST_SECONDS || growth > MOST_MEGABYTES {
        return Err(format!("not refused at once and by its limit: {error}").into());
    }
    Ok(())
}
