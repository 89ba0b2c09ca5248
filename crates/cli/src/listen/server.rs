//! Connections: accepting them, limiting them, and draining them.

use std::{convert::Infallible, io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    net::{TcpListener, TcpSocket, TcpStream},
    sync::watch,
    task::JoinSet,
    time::{sleep, timeout},
};

use super::{
    routes::Routes,
    seats::{Seat, Seats},
};

/// For a request's line and headers. It is also how long an idle connection is kept.
const HEADER_TIME: Duration = Duration::from_secs(5);

/// It is also the size of each connection's buffer.
const HEADER_BYTES: usize = 8 * 1024;

/// Long enough for a slow body and then a slow commit.
const DRAIN_TIME: Duration = Duration::from_secs(10);

const LINGER_TIME: Duration = Duration::from_secs(1);
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);
const BACKLOG: u32 = 4096;

pub(super) fn bind(addr: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if addr.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restart must not wait for old connections. On Windows this would share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(addr)?;
    let addr = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, addr))
}

/// Serves until the sender of `stopping` is dropped, and then finishes the requests under way.
pub(super) async fn serve(
    listener: TcpListener,
    most: usize,
    routes: Arc<Routes>,
    mut stopping: watch::Receiver<()>,
) {
    let (seats, mut connections) = (Seats::new(most), JoinSet::new());
    loop {
        let (stream, seat) = tokio::select! {
            biased;
            _ = stopping.changed() => break,
            next = accept(&listener, &seats) => next,
        };
        connections.spawn(connection(stream, seat, Arc::clone(&routes), stopping.clone()));
        while connections.try_join_next().is_some() {}
    }
    drop(listener);
    drop(timeout(DRAIN_TIME, async { while connections.join_next().await.is_some() {} }).await);
}

async fn accept(listener: &TcpListener, seats: &Arc<Seats>) -> (TcpStream, Seat) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => return (stream, seats.take().await),
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
            // Most likely the process is out of files.
            Err(_) => {
                seats.turn_out_one();
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
}

async fn connection(
    mut stream: TcpStream,
    seat: Seat,
    routes: Arc<Routes>,
    stopping: watch::Receiver<()>,
) {
    drop(stream.set_nodelay(true));
    tokio::select! {
        // What has already arrived is read first: a client is not slow because we are busy.
        biased;
        () = converse(&mut stream, &seat, &routes, stopping) => {}
        () = seat.lost() => {}
    }
}

async fn converse(
    stream: &mut TcpStream,
    seat: &Seat,
    routes: &Routes,
    mut stopping: watch::Receiver<()>,
) {
    {
        let service =
            service_fn(|request| async { Ok::<_, Infallible>(routes.answer(request, seat).await) });
        let mut http = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(HEADER_TIME)
                .max_buf_size(HEADER_BYTES)
                // A callback that has arrived is stored even if its sender has stopped waiting.
                .half_close(true)
                .serve_connection(TokioIo::new(&mut *stream), service)
        );
        tokio::select! {
            biased;
            result = http.as_mut() => {
                if result.is_err_and(|error| !error.is_parse()) {
                    return;
                }
            }
            _ = stopping.changed() => {
                http.as_mut().graceful_shutdown();
                return drop(http.await);
            }
        }
    }
    // Closing with bytes unread resets the connection, and the client would not see its refusal.
    drop(timeout(LINGER_TIME, tokio::io::copy(stream, &mut tokio::io::sink())).await);
}
