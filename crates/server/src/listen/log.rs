//! The log. A thread of its own writes it, so that a slow reader never delays a callback.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};

use hyper::StatusCode;
use payloom::{Timestamp, ledger::Disposition};
use serde::Serialize;
use tokio::sync::mpsc;

use crate::view::EventView;

const QUEUED_LINES: usize = 8192;

/// How much of a stranger's text goes in the log, in characters.
const LOGGED_CHARS: usize = 300;

#[derive(Debug, Serialize)]
#[serde(tag = "log", rename_all = "snake_case")]
pub enum Entry {
    Listening {
        url: String,
        database: String,
        providers: Vec<String>,
    },
    Callback(CallbackEntry),
    Event(Box<EventView>),
    Warning {
        message: String,
        /// The answer to a refused request.
        http_status: Option<u16>,
    },
    Stopping,
    Stopped,
}

#[derive(Debug, Default, Serialize)]
pub struct CallbackEntry {
    pub provider: String,
    pub http_status: u16,
    pub order_id: Option<String>,
    pub disposition: Option<Disposition>,
    pub error: Option<String>,
    /// Where a refused callback is kept.
    pub file: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Line {
    pub time: Timestamp,
    #[serde(flatten)]
    pub entry: Entry,
}

impl From<Entry> for Line {
    fn from(entry: Entry) -> Self {
        Self { time: Timestamp::now(), entry }
    }
}

#[derive(Clone, Debug)]
pub struct Log {
    queue: mpsc::Sender<Line>,
    dropped: Arc<AtomicU64>,
}

impl Log {
    /// Starts the thread, which hands `write` the lines in batches.
    pub fn start(write: impl FnMut(&[Line]) + Send + 'static) -> io::Result<Self> {
        let (queue, lines) = mpsc::channel(QUEUED_LINES);
        let log = Self { queue, dropped: Arc::default() };
        let dropped = Arc::clone(&log.dropped);
        thread::Builder::new().spawn(move || drain(lines, &dropped, write))?;
        Ok(log)
    }

    /// Logs a warning if there is room, and otherwise counts it.
    pub fn warn(&self, message: String) {
        self.offer(Entry::Warning { message, http_status: None });
    }

    /// As [`warn`](Self::warn), for a request that was answered with `status`.
    pub(super) fn refused(&self, status: StatusCode, message: String) {
        self.offer(Entry::Warning { message, http_status: Some(status.as_u16()) });
    }

    /// Logs `entry` if there is room, and otherwise counts it.
    pub(super) fn offer(&self, entry: Entry) {
        if self.queue.try_send(entry.into()).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }

    /// Waits for room.
    pub(super) async fn send(&self, entry: Entry) {
        drop(self.queue.send(entry.into()).await);
    }

    /// Writes the last line, and waits until it is out.
    pub(super) async fn close(&self) {
        self.send(Entry::Stopped).await;
        self.queue.closed().await;
    }
}

/// As much of a stranger's text as the log takes.
pub(super) fn logged(text: &str) -> String {
    text.chars().take(LOGGED_CHARS).collect()
}

fn drain(mut lines: mpsc::Receiver<Line>, dropped: &AtomicU64, mut write: impl FnMut(&[Line])) {
    let (mut batch, mut is_last) = (Vec::new(), false);
    while !is_last && lines.blocking_recv_many(&mut batch, 256) > 0 {
        let count = dropped.swap(0, Ordering::Relaxed);
        if count > 0 {
            let message = format!("{count} lines were dropped, because the log is read too slowly");
            batch.insert(0, Entry::Warning { message, http_status: None }.into());
        }
        write(&batch);
        is_last = batch.drain(..).any(|line| matches!(line.entry, Entry::Stopped));
    }
}
