//! How long a connection may wait for a request. hyper has one timeout for both the pause between
//! requests and their headers. Load balancers need the first to be long, and the defence against
//! slow clients needs the second to be short, so hyper gets a timer that tells them apart.

use std::{
    io,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::{Duration, Instant},
};

use hyper::rt::{Sleep, Timer};
use tokio::{
    io::{AsyncRead, ReadBuf},
    time,
};

/// For a request's line and headers, from their first byte. On a new connection, from its start.
pub(super) const HEADER_TIME: Duration = Duration::from_secs(5);

/// One connection's timer.
#[derive(Clone, Default)]
pub(super) struct Patience(Arc<Progress>);

#[derive(Default)]
struct Progress {
    has_waited: AtomicBool,
    /// Whether anything was read since the wait for this request began.
    has_begun: AtomicBool,
}

impl Patience {
    pub(super) fn is_in_request(&self) -> bool {
        self.0.has_begun.load(Relaxed)
    }

    /// `reader`, telling this timer when a request begins.
    pub(super) fn watch<R>(&self, reader: R) -> Watched<R> {
        Watched(reader, self.clone())
    }
}

impl Timer for Patience {
    /// hyper calls it as it starts to wait for each request. Bytes that it had read ahead do not
    /// count, which gives their sender no more time than an idle client has.
    fn sleep(&self, idle_timeout: Duration) -> Pin<Box<dyn Sleep>> {
        self.0.has_begun.store(false, Relaxed);
        let is_idle = self.0.has_waited.swap(true, Relaxed);
        let alarm = Box::pin(time::sleep(if is_idle { idle_timeout } else { HEADER_TIME }));
        Box::pin(Wait { alarm, is_idle, patience: self.clone() })
    }

    fn sleep_until(&self, deadline: Instant) -> Pin<Box<dyn Sleep>> {
        self.sleep(deadline.saturating_duration_since(Instant::now()))
    }
}

struct Wait {
    alarm: Pin<Box<time::Sleep>>,
    is_idle: bool,
    patience: Patience,
}

impl Sleep for Wait {}

impl Future for Wait {
    type Output = ();

    /// hyper polls it after each read that leaves the headers unfinished.
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.is_idle && self.patience.is_in_request() {
            self.is_idle = false;
            self.alarm.as_mut().reset(time::Instant::now() + HEADER_TIME);
        }
        self.alarm.as_mut().poll(context)
    }
}

pub(super) struct Watched<R>(R, Patience);

impl<R: AsyncRead + Unpin> AsyncRead for Watched<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let polled = Pin::new(&mut self.0).poll_read(context, buffer);
        let Self(_, Patience(progress)) = &*self;
        if buffer.filled().len() > before {
            progress.has_begun.store(true, Relaxed);
        }
        polled
    }
}
