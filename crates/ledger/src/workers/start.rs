//! Starting a worker for each provider, sink and consumer.

use std::sync::Arc;

use payloom_core::Capability;
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::consume::{Consumer, Handler};
use super::daily::Reconciler;
use super::poll::{Duty, Poller};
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
    for (name, provider) in context.providers.providers() {
        let (settings, can) = (&context.settings, provider.capabilities());
        workers.spawn(run(Poller::new(writer, name, Duty::Polls), stopped.clone()));
        if can.has(Capability::FindOrder) && !settings.recheck.is_empty() {
            workers.spawn(run(Poller::new(writer, name, Duty::Rechecks), stopped.clone()));
        }
        if can.has(Capability::Statement) && settings.reconcile_daily {
            workers.spawn(run(Reconciler::new(writer, name), stopped.clone()));
        }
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
