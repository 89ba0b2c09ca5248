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
    workers.spawn(run(Sweeper(Arc::clone(writer)), stopped.clone()));
    for (name, _) in context.providers.providers() {
        let poller = Poller { writer: Arc::clone(writer), provider: name.to_owned() };
        workers.spawn(run(poller, stopped.clone()));
    }
    for (name, sink) in context.providers.sinks() {
        workers.spawn(run(Reporter::new(context, name, Arc::clone(sink)), stopped.clone()));
    }
    for (name, handler) in consumers {
        workers.spawn(run(Consumer::new(context, &name, handler), stopped.clone()));
    }
    stop.await;
    drop(stopping);
    while workers.join_next().await.is_some() {}
}
