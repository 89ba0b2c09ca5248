//! `--verbose`: a line on standard error for each request to a provider or sink.

use std::fmt;

use payloom::{
    Timestamp,
    json::{Map, Value},
};
use serde::Serialize;
use tracing::{
    Event, Level, Metadata, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{
    Layer,
    layer::{Context, SubscriberExt},
    registry,
};

use crate::{
    output::{Output, text::time},
    setup::Setup,
};

/// The transport puts no body, header or query string in its events. Other crates' may quote them.
const TARGET: &str = "payloom_transport";

pub(crate) struct Calls {
    json: bool,
}

impl Calls {
    /// `None` without `--verbose`.
    pub(crate) fn of(setup: &Setup) -> Option<Self> {
        setup.verbose.then_some(Self { json: setup.json })
    }

    /// For a command that has no subscriber of its own.
    pub(crate) fn subscribe(self) {
        drop(tracing::subscriber::set_global_default(registry().with(self)));
    }
}

impl<S: Subscriber> Layer<S> for Calls {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        metadata.target() == TARGET && *metadata.level() == Level::DEBUG
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        #[derive(Serialize)]
        struct Line {
            call: Call,
        }

        let mut call = Call { time: Timestamp::now(), fields: Map::new() };
        event.fields().for_each(|field| call.set(&field, Value::Null));
        event.record(&mut call);
        let mut out = Output::new(self.json);
        if self.json { out.error_object(&Line { call }) } else { out.aside(&call.summary()) }
    }
}

#[derive(Serialize)]
struct Call {
    time: Timestamp,
    #[serde(flatten)]
    fields: Map<String, Value>,
}

impl Call {
    fn set(&mut self, field: &Field, value: Value) {
        if field.name() != "message" {
            self.fields.insert(field.name().to_owned(), value);
        }
    }

    fn summary(&self) -> String {
        let mut line = format!("{} call:", time(self.time));
        for (before, name, after) in [
            (" ", "provider", ""),
            (" ", "method", ""),
            (" ", "path", ""),
            (", attempt ", "attempt", ""),
            (", ", "elapsed_ms", " ms"),
            (": HTTP ", "http_status", ""),
            (": ", "cause", ""),
            ("; ", "failure", ""),
            (", outcome ", "outcome", ""),
            ("; trying again in ", "retry_in_ms", " ms"),
        ] {
            match self.fields.get(name) {
                None | Some(Value::Null) => {}
                Some(Value::String(text)) => line += &format!("{before}{text}{after}"),
                Some(number) => line += &format!("{before}{number}{after}"),
            }
        }
        line
    }
}

impl Visit for Call {
    fn record_u64(&mut self, field: &Field, value: u64) {
        self.set(field, value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.set(field, value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.set(field, format!("{value:?}").into());
    }
}
