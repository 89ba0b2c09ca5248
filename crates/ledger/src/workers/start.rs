//! Starting a worker for each provider, sink and consumer.

use std::sync::Arc;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::consume::{Consumer, Handler};
use super::poll::Poller;
use super::report::Reporter;
use super::runner::run;
use super::sweep::Sweeper;
use crate::write::Writer;

pub(crate) async fn work_until(
    writer: &Arc<Writer>,
    consumers: Vec<(String, Handler)>,
    stop: impl Future,
) {
    let context = &writer.context;
    let (stopping, stopped) = watch::channel(());
    let mut workers = JoinSet::new();
    workers.spawn(run(Sweeper::new(writer), stopped.clone()));
    for (name, _) in context.providers.providers() {
        workers.spawn(run(Poller::new(writer, name), stopped.clone()));
    }
    for (name, sink) in context.providers.sinks() {
        for name in std::iter::once(name).chain(context.providers.former_names(name)) {
            workers.spawn(run(Reporter::new(context, name, Arc::clone(sink)), stopped.clone()));
        }
    }
    for (name, handler) in consumers {
        workers.spawn(run(Consumer::new(context, &name, handler), stopped.clone()));
    }
    stop.await;
    drop(stopping);
    while workers.join_next().await.is_some() {}
}
