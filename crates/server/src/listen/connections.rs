//! Connections: accepting them, logging what is refused before any route, and draining them.

use std::{io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use axum::Router;
use hyper::{Request, StatusCode, body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};
use tower_service::Service;

use super::{
    limit::{ConnectionLimit, Slot},
    log::Log,
    patience::{HEADER_TIME, Patience},
};

/// It is also the size of each connection's buffer.
const HEADER_BYTES: usize = 8 * 1024;

/// Long enough for a slow body and then a slow commit.
const DRAIN_TIME: Duration = Duration::from_secs(10);

const LINGER_TIME: Duration = Duration::from_secs(1);
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);
const BACKLOG: u32 = 4096;

pub(super) fn bind(addr: SocketAddr) -> io::Result<TcpListener> {
    let socket = if addr.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restart must not wait for old connections. On Windows this would share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(addr)?;
    socket.listen(BACKLOG)
}

/// What all connections share.
#[derive(Clone)]
pub(super) struct Serving {
    pub(super) router: Router,
    pub(super) log: Log,
    pub(super) idle_timeout: Duration,
}

impl Serving {
    /// Serves until the sender of `stopping` is dropped, and then finishes the requests under way.
    pub(super) async fn serve(
        self,
        listener: TcpListener,
        most: usize,
        mut stopping: watch::Receiver<()>,
    ) {
        let (limit, mut connections) = (ConnectionLimit::new(most), JoinSet::new());
        loop {
            let (stream, slot) = tokio::select! {
                biased;
                _ = stopping.changed() => break,
                next = accept(&listener, &limit) => next,
            };
            connections.spawn(self.clone().connection(stream, Arc::new(slot), stopping.clone()));
            while connections.try_join_next().is_some() {}
        }
        drop(listener);
        drop(timeout(DRAIN_TIME, async { while connections.join_next().await.is_some() {} }).await);
    }

    async fn connection(
        self,
        mut stream: TcpStream,
        slot: Arc<Slot>,
        stopping: watch::Receiver<()>,
    ) {
        drop(stream.set_nodelay(true));
        let patience = Patience::default();
        let ended = tokio::select! {
            // What has already arrived is read first: a client is not slow because we are busy.
            biased;
            ended = self.converse(&mut stream, &slot, &patience, stopping.clone()) => ended,
            () = slot.evicted() => {
                if patience.is_in_request() {
                    self.log.warn("all connections are in use: a slow request was cut off to \
                                   make room".to_owned());
                }
                return;
            }
        };
        match ended {
            Err(error) if error.is_parse() => self.log_unreadable(&error),
            Err(error) if error.is_timeout() && patience.is_in_request() => {
                let seconds = HEADER_TIME.as_secs();
                let message = format!("a request was cut off: its headers took over {seconds} s");
                return self.log.warn(message);
            }
            Ok(()) if stopping.has_changed().is_ok() => {}
            _ => return,
        }
        // Closing with bytes unread resets the connection, and the client would not see its refusal.
        let mut sink = tokio::io::sink();
        tokio::select! {
            _ = timeout(LINGER_TIME, tokio::io::copy(&mut stream, &mut sink)) => {}
            () = slot.evicted() => {}
        }
    }

    async fn converse(
        &self,
        stream: &mut TcpStream,
        slot: &Arc<Slot>,
        patience: &Patience,
        mut stopping: watch::Receiver<()>,
    ) -> hyper::Result<()> {
        let service = service_fn(|mut request: Request<Incoming>| {
            request.extensions_mut().insert(Arc::clone(slot));
            self.router.clone().call(request)
        });
        let (reader, writer) = stream.split();
        let stream = TokioIo::new(tokio::io::join(patience.watch(reader), writer));
        let mut http = pin!(
            http1::Builder::new()
                .timer(patience.clone())
                .header_read_timeout(self.idle_timeout)
                .max_buf_size(HEADER_BYTES)
                // A callback that has arrived is stored even if its sender has stopped waiting.
                .half_close(true)
                .serve_connection(stream, service)
        );
        tokio::select! {
            biased;
            ended = http.as_mut() => ended,
            _ = stopping.changed() => {
                http.as_mut().graceful_shutdown();
                http.await
            }
        }
    }

    /// hyper has answered by itself. Its errors quote nothing of the request.
    fn log_unreadable(&self, error: &hyper::Error) {
        if error.is_parse_version_h2() {
            self.log.warn("a client spoke HTTP/2, and only HTTP/1.1 is served".to_owned());
        } else if error.is_parse_too_large() {
            let size = HEADER_BYTES / 1024;
            let message = format!("a request's head is over {size} KiB, or over 100 headers");
            self.log.refused(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, message);
        } else {
            let message = format!("a request is not valid HTTP/1.1 without TLS: {error}");
            self.log.refused(StatusCode::BAD_REQUEST, message);
        }
    }
}

async fn accept(listener: &TcpListener, limit: &Arc<ConnectionLimit>) -> (TcpStream, Slot) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return (stream, limit.admit().await),
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            // Most likely the process is out of files.
            Err(_) => {
                limit.evict_one();
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}
