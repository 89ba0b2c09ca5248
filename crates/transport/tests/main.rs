//! Every test of this crate, as one binary.

mod bodies;
mod creates;
mod outcomes;
mod proxies;
mod requests;
mod server;
mod traces;
mod waits;

use payloom_core::{Result, json::Value};
use payloom_transport::{HttpOptions, Repeat, Request, Transport};

fn transport(base_url: &str, options: HttpOptions) -> Transport {
    Transport::new("acme", base_url, options).unwrap()
}

async fn post(transport: &Transport, repeat: Repeat) -> Result<Value> {
    let build = |_| Ok(Request::post_json("pay", br#"{"account":"0012345"}"#.to_vec()));
    transport.call("pay", repeat, build, |reply| reply.json()).await
}
