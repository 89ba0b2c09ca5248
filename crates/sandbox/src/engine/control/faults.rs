//! `Fault` and `Chaos` over HTTP.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::Path;
use serde::Deserialize;

use super::wire::{Answer, App, done, read};
use crate::error::{Error, Result};
use crate::model::fault::{Chaos, Fault};

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Name {
    LoseReply,
    LoseRequest,
    DelayReply,
    DelayRequest,
    RateLimited,
    Conflict,
    BadGateway,
    Reply,
    DropCallback,
    RepeatCallback,
    DelayCallback,
    ReorderCallback,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FaultBody {
    fault: Name,
    on: Option<String>,
    times: Option<u32>,
    #[serde(default)]
    after_applying: bool,
    delay_ms: Option<u64>,
    status: Option<u16>,
    body: Option<String>,
}

fn needed<T>(name: &str, value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::invalid(format!("this fault needs {name}")))
}

impl FaultBody {
    fn into_fault(mut self) -> Result<Fault> {
        let mut delay = || needed("delay_ms", self.delay_ms.take()).map(Duration::from_millis);
        let mut fault = match self.fault {
            Name::LoseReply => Fault::lose_reply(),
            Name::LoseRequest => Fault::lose_request(),
            Name::DelayReply => Fault::delay_reply(delay()?),
            Name::DelayRequest => Fault::delay_request(delay()?),
            Name::RateLimited => Fault::rate_limited(delay()?),
            Name::Conflict => Fault::conflict(),
            Name::BadGateway => Fault::bad_gateway(),
            Name::Reply => Fault::reply(
                needed("status", self.status.take())?,
                &needed("body", self.body.take())?,
            ),
            Name::DropCallback => Fault::drop_callback(),
            Name::RepeatCallback => Fault::repeat_callback(),
            Name::DelayCallback => Fault::delay_callback(delay()?),
            Name::ReorderCallback => Fault::reorder_callback(),
        };
        let unused = [
            ("delay_ms", self.delay_ms.is_some()),
            ("status", self.status.is_some()),
            ("body", self.body.is_some()),
        ];
        if let Some((name, _)) = unused.iter().find(|(_, given)| *given) {
            return Err(Error::invalid(format!("this fault takes no {name}")));
        }
        if let Some(endpoint) = &self.on {
            fault = fault.on(endpoint);
        }
        if self.after_applying {
            fault = fault.after_applying();
        }
        Ok(fault.times(self.times.unwrap_or(1)))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ChaosBody {
    lost_replies: f64,
    dropped_callbacks: f64,
    repeated_callbacks: f64,
    delayed_callbacks: f64,
    longest_delay_ms: Option<u64>,
}

pub(super) async fn inject(app: App, Path(provider): Path<String>, body: Bytes) -> Answer {
    let fault = read::<FaultBody>(&body)?.into_fault()?;
    app.world().inject(&provider, fault)?;
    done()
}

pub(super) async fn chaos(app: App, body: Bytes) -> Answer {
    let body: ChaosBody = read(&body)?;
    let longest = Duration::from_millis(body.longest_delay_ms.unwrap_or(1000));
    let chaos = Chaos::new()
        .lost_replies(body.lost_replies)
        .dropped_callbacks(body.dropped_callbacks)
        .repeated_callbacks(body.repeated_callbacks)
        .delayed_callbacks(body.delayed_callbacks, longest);
    app.world().faults.set_chaos(chaos)?;
    done()
}

pub(super) async fn clear(app: App) -> Answer {
    app.world().faults.clear();
    done()
}
