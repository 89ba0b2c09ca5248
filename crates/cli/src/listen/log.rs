//! The log's lines as text or JSON, and the library's warnings among them.

use std::fmt;

use payloom::ledger::{Disposition, EventKind};
use payloom_server::listen::{CallbackEntry, Entry, Line, Log};
use tracing::{Level, Metadata, Subscriber, field::Field};
use tracing_subscriber::{
    layer::{Context, Layer, SubscriberExt},
    registry,
};

use crate::{
    failure::{Failure, Result},
    output::{Output, text},
    setup::Setup,
    verbose::Calls,
    view::Summary,
};

/// Starts the writer, and sends it the library's warnings.
pub(super) fn start(setup: &Setup) -> Result<Log> {
    let calls = Calls::of(setup);
    let (mut out, setup) = (Output::new(setup.json), setup.clone());
    let log = Log::start(move |lines| {
        lines.iter().for_each(|line| print(line, &setup, &mut out));
        out.flush();
    });
    let log = log.map_err(|error| Failure::io("cannot start threads", &error))?;
    let traces = Traces { log: log.clone(), calls };
    drop(tracing::subscriber::set_global_default(registry().with(traces)));
    Ok(log)
}

fn print(line: &Line, setup: &Setup, out: &mut Output) {
    if out.is_json() {
        return out.object(line);
    }
    let (what, detail) = match &line.entry {
        Entry::Listening { url, database, providers } => {
            ("listening", format!("on {url} for {}, into {database}", providers.join(", ")))
        }
        Entry::Callback(CallbackEntry {
            provider,
            http_status,
            order_id,
            disposition,
            error,
            file,
        }) => {
            let outcome = match disposition {
                Some(Disposition::Kept) => "kept: no such order; `payloom expect` registers it",
                Some(Disposition::Ignored) => "ignored: no such order, or it moves no money",
                Some(Disposition::PayoutApproved) => "payout check: approved",
                Some(Disposition::PayoutRejected) => {
                    "payout check: rejected, as it is malformed, or the payout is not from this ledger or was given up"
                }
                Some(disposition) => disposition.as_str(),
                None => error.as_deref().unwrap_or_default(),
            };
            let order_id = order_id.as_deref().unwrap_or("-");
            let next = file.as_ref().map(|file| {
                let verify = setup.command(&format!("verify {provider} --explain"));
                // After a `-`, `option` would join with `=`.
                let file = if file.starts_with('-') { &format!("./{file}") } else { file };
                format!("; to see why: {verify} {}", text::option("<", file))
            });
            let next = next.unwrap_or_default();
            ("callback", format!("{provider} {order_id} [{http_status}] {outcome}{next}"))
        }
        Entry::Event(event) if event.kind == EventKind::ReviewOpened.as_str() => {
            let review = setup.order_step("", "review", &event.order_id).command;
            ("event", format!("{}; to decide: {review}", event.summary()))
        }
        Entry::Event(event) => ("event", event.summary()),
        Entry::Warning { message, http_status: None } => ("warning", message.clone()),
        Entry::Warning { message, http_status: Some(status) } => {
            ("warning", format!("[{status}] {message}"))
        }
        Entry::Stopping => ("stopping", "once the requests under way are answered".to_owned()),
        Entry::Stopped => ("stopped", String::new()),
    };
    out.line(format!("{} {what:<9} {detail}", text::time(line.time)).trim_end());
}

/// Failed queries and deliveries. Other crates' warnings are left out: they may quote a request.
struct Traces {
    log: Log,
    calls: Option<Calls>,
}

impl<S: Subscriber> Layer<S> for Traces {
    fn enabled(&self, metadata: &Metadata<'_>, context: Context<'_, S>) -> bool {
        if *metadata.level() > Level::WARN {
            return self.calls.as_ref().is_some_and(|calls| calls.enabled(metadata, context));
        }
        metadata.is_event() && metadata.target().starts_with("payloom")
    }

    fn on_event(&self, event: &tracing::Event<'_>, context: Context<'_, S>) {
        if *event.metadata().level() > Level::WARN {
            return self.calls.on_event(event, context);
        }
        let mut parts = Vec::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| match field.name() {
            "message" => parts.insert(0, format!("{value:?}:")),
            name => parts.push(format!("{name}={value:?}")),
        });
        let message = parts.join(" ").trim_end_matches(':').to_owned();
        self.log.warn(message);
    }
}
