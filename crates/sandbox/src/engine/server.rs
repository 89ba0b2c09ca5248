//! The one task that owns the listener, every connection and every callback in flight.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::{HeaderValue, header};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use super::gateway::Hangup;
use super::shared::Shared;
use super::world::Job;
use super::{control, delivery, gateway, page};
use crate::model::step::Step;

/// Above the largest request that any provider takes, so that its own refusal is the one seen.
const LARGEST_BODY: usize = 32 << 20;

/// Serves until `stop` changes or its sender is dropped. Drops `stop` once all work has ended.
pub(crate) async fn run(
    listener: TcpListener,
    shared: Arc<Shared>,
    mut jobs: mpsc::UnboundedReceiver<Job>,
    mut stop: watch::Receiver<()>,
) {
    let router = page::routes()
        .nest("/_sandbox", control::routes())
        .fallback(gateway::receive)
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .with_state(shared.clone());
    let mut tasks = JoinSet::new();
    loop {
        tokio::select! {
            _ = stop.changed() => break,
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => {
                    tasks.spawn(serve(stream, router.clone(), shared.clone()));
                }
                // Usually a lack of file descriptors, which passes as connections close.
                Err(_) => tokio::time::sleep(Duration::from_millis(50)).await,
            },
            Some(job) = jobs.recv() => {
                tasks.spawn(work(job, shared.clone()));
            }
            Some(_) = tasks.join_next() => {}
        }
    }
    drop(listener);
    tasks.shutdown().await;
}

async fn work(job: Job, shared: Arc<Shared>) {
    match job {
        Job::Deliver(delivery) => delivery::deliver(&shared, *delivery).await,
        Job::Ask { provider, inquiry } => delivery::ask(&shared, provider, inquiry).await,
        Job::ApplyLate { provider, call, delay, reply } => {
            tokio::time::sleep(delay).await;
            let _sender_may_be_gone = reply.send(shared.world().answer(provider, &call));
        }
        Job::SettlePayout { order, after } => {
            tokio::time::sleep(after).await;
            let number = shared.world().books.orders[order].provider_ref.clone();
            while shared.world().books.unanswered.contains(&number) {
                tokio::time::sleep(std::time::Duration::from_millis(20)).await;
            }
            let mut world = shared.world();
            if world.books.orders[order].state.is_open() {
                let _open_orders_always_settle =
                    world.change(|books| books.step(order, Step::Settle, None));
            }
        }
    }
}

/// Drives hyper directly, because `axum::serve` cannot close a connection in place of a reply.
async fn serve(stream: TcpStream, router: Router, shared: Arc<Shared>) {
    let _only_an_optimisation = stream.set_nodelay(true);
    let router = TowerToHyperService::new(router);
    let service = service_fn(|request| {
        let (answer, shared) = (router.call(request), &shared);
        async move {
            let Ok(mut response) = answer.await;
            if response.extensions().get::<Hangup>().is_some() {
                return Err(io::Error::from(io::ErrorKind::ConnectionAborted));
            }
            let date = shared.world().books.now().strftime("%a, %d %b %Y %H:%M:%S GMT").to_string();
            if let Ok(date) = HeaderValue::try_from(date) {
                response.headers_mut().insert(header::DATE, date);
            }
            Ok(response)
        }
    });
    // A connection ends in an error when a fault or the client cuts it, and neither needs a report.
    let _ = http1::Builder::new().serve_connection(TokioIo::new(stream), service).await;
}
