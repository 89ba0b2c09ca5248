//! The log. A thread of its own writes it, so that a slow reader never delays a callback.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};

use payloom::{Timestamp, ledger::Disposition};
use serde::Serialize;
use tokio::sync::mpsc;
use tracing::{Level, Metadata, Subscriber, field::Field};
use tracing_subscriber::{
    layer::{Context, Layer, SubscriberExt},
    registry,
};

use crate::{
    failure::{Failure, Result},
    output::{Output, text},
    view::{EventView, Summary},
};

const QUEUED_LINES: usize = 8192;

#[derive(Serialize)]
#[serde(tag = "log", rename_all = "snake_case")]
pub(super) enum Entry {
    Listening {
        url: String,
        database: String,
        providers: Vec<String>,
    },
    Callback {
        provider: String,
        http_status: u16,
        order_id: Option<String>,
        disposition: Option<Disposition>,
        error: Option<String>,
    },
    Event(Box<EventView>),
    Warning {
        message: String,
    },
    Stopping,
    Stopped,
}

#[derive(Serialize)]
struct Line {
    time: Timestamp,
    #[serde(flatten)]
    entry: Entry,
}

#[derive(Clone)]
pub(super) struct Log {
    queue: mpsc::Sender<Line>,
    dropped: Arc<AtomicU64>,
}

impl Log {
    /// Starts the writer, and sends it the library's warnings.
    pub(super) fn start(json: bool) -> Result<Self> {
        let (queue, lines) = mpsc::channel(QUEUED_LINES);
        let log = Self { queue, dropped: Arc::default() };
        let dropped = Arc::clone(&log.dropped);
        thread::Builder::new()
            .spawn(move || write(lines, &dropped, &mut Output::new(json)))
            .map_err(|error| Failure::io("cannot start threads", &error))?;
        drop(tracing::subscriber::set_global_default(registry().with(log.clone())));
        Ok(log)
    }

    /// Logs `entry` if there is room, and otherwise counts it.
    pub(super) fn offer(&self, entry: Entry) {
        if self.queue.try_send(Line { time: Timestamp::now(), entry }).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Waits for room.
    pub(super) async fn send(&self, entry: Entry) {
        drop(self.queue.send(Line { time: Timestamp::now(), entry }).await);
    }

    /// Writes the last line, and waits until it is out.
    pub(super) async fn close(&self) {
        self.send(Entry::Stopped).await;
        self.queue.closed().await;
    }
}

fn write(mut lines: mpsc::Receiver<Line>, dropped: &AtomicU64, out: &mut Output) {
    let (mut batch, mut is_last) = (Vec::new(), false);
    while !is_last && lines.blocking_recv_many(&mut batch, 256) > 0 {
        let count = dropped.swap(0, Ordering::Relaxed);
        if count > 0 {
            let message = format!("{count} lines were dropped, because the log is read too slowly");
            Line { time: Timestamp::now(), entry: Entry::Warning { message } }.print(out);
        }
        for line in batch.drain(..) {
            is_last |= matches!(line.entry, Entry::Stopped);
            line.print(out);
        }
        out.flush();
    }
}

impl Line {
    fn print(&self, out: &mut Output) {
        if out.is_json() {
            return out.object(self);
        }
        let (what, detail) = match &self.entry {
            Entry::Listening { url, database, providers } => {
                ("listening", format!("on {url} for {}, into {database}", providers.join(", ")))
            }
            Entry::Callback { provider, http_status, order_id, disposition, error } => {
                let outcome = match disposition {
                    Some(Disposition::Kept) => "kept: no such order; `payloom expect` registers it",
                    Some(Disposition::Ignored) => "ignored: no such order, or it moves no money",
                    Some(disposition) => disposition.as_str(),
                    None => error.as_deref().unwrap_or_default(),
                };
                let order_id = order_id.as_deref().unwrap_or("-");
                ("callback", format!("{provider} {order_id} [{http_status}] {outcome}"))
            }
            Entry::Event(event) => ("event", event.summary()),
            Entry::Warning { message } => ("warning", message.clone()),
            Entry::Stopping => ("stopping", "once the requests under way are answered".to_owned()),
            Entry::Stopped => ("stopped", String::new()),
        };
        out.line(format!("{} {what:<9} {detail}", text::time(self.time)).trim_end());
    }
}

/// Failed queries and deliveries. Other crates' warnings are left out: they may quote a request.
impl<S: Subscriber> Layer<S> for Log {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        metadata.is_event()
            && *metadata.level() <= Level::WARN
            && metadata.target().starts_with("payloom")
    }

    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        let mut parts = Vec::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| match field.name() {
            "message" => parts.insert(0, format!("{value:?}:")),
            name => parts.push(format!("{name}={value:?}")),
        });
        let message = parts.join(" ").trim_end_matches(':').to_owned();
        self.offer(Entry::Warning { message });
    }
}
