//! A server that follows a script, byte for byte, so that it can break HTTP too.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
};

#[derive(Clone)]
pub(crate) enum Step {
    /// Sends these bytes, and keeps the connection.
    Send(String),
    /// The same, for what is not text.
    Bytes(Vec<u8>),
    /// Sends these bytes, and closes the connection.
    Close(String),
    /// Closes the connection, and accepts no more.
    Vanish,
    /// Sends a reply that never ends.
    Flood,
    Hang,
}

pub(crate) fn reply(status: u16, headers: &str, body: &str) -> Step {
    let length = body.len();
    Step::Send(format!("HTTP/1.1 {status} X\r\n{headers}content-length: {length}\r\n\r\n{body}"))
}

pub(crate) fn ok() -> Step {
    reply(200, "", "{}")
}

pub(crate) fn lose() -> Step {
    Step::Close(String::new())
}

/// An address that refuses connections. It is bound, so that nothing else can take the port.
pub(crate) fn closed_port() -> (std::net::SocketAddr, impl Sized) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    (socket.local_addr().unwrap(), socket)
}

#[derive(Clone)]
pub(crate) struct Server {
    pub(crate) url: String,
    steps: Arc<Mutex<VecDeque<Step>>>,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// Takes one step for each request, and answers 200 when they run out.
    pub(crate) async fn start(steps: impl Into<VecDeque<Step>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server =
            Self { url, steps: Arc::new(Mutex::new(steps.into())), requests: Arc::default() };
        let serving = server.clone();
        tokio::spawn(async move {
            loop {
                let (stream, _) = listener.accept().await.unwrap();
                let last = matches!(serving.steps.lock().unwrap().front(), Some(Step::Vanish));
                tokio::spawn(serving.clone().serve(BufReader::new(stream)));
                if last {
                    break;
                }
            }
        });
        server
    }

    pub(crate) fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }

    async fn serve(self, mut stream: BufReader<TcpStream>) -> Option<()> {
        loop {
            let mut request = String::new();
            while !request.ends_with("\r\n\r\n") {
                stream.read_line(&mut request).await.ok().filter(|&read| read > 0)?;
            }
            let length = request.lines().find_map(|line| line.strip_prefix("content-length: "));
            let length = length.map_or(0, |length| length.parse().unwrap());
            (&mut stream).take(length).read_to_string(&mut request).await.ok()?;
            self.requests.lock().unwrap().push(request);

            let step = self.steps.lock().unwrap().pop_front().unwrap_or_else(ok);
            match step {
                Step::Send(bytes) => stream.write_all(bytes.as_bytes()).await.ok()?,
                Step::Bytes(bytes) => stream.write_all(&bytes).await.ok()?,
                Step::Close(bytes) => return stream.write_all(bytes.as_bytes()).await.ok(),
                Step::Vanish => return None,
                Step::Hang => std::future::pending().await,
                Step::Flood => {
                    stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await.ok()?;
                    while stream.write_all(&[b' '; 1 << 16]).await.is_ok() {}
                }
            }
        }
    }
}
